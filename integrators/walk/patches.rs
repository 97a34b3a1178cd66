//! The boundary in a hundred or so patches, and the operators L and S between them.

use std::collections::BTreeMap;

use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, Bounds, ConditionKind, Domain, Piece, Rng};

use super::area::BoundaryPart;
use super::matrix::Matrix;
use super::step::green;

const PATCHES: f64 = 128.0;
const POINTS_PER_PATCH: usize = 64;
const LINES_PER_POINT: usize = 3;

/// A compact part of one wall with one kind of condition, known by uniform points on it.
#[derive(Debug)]
pub struct CoarsePatch {
    pub points: Vec<BoundaryPoint>,
    pub area: f64,
    pub kind: ConditionKind,
}

/// A k-d tree whose leaves are patches.
#[derive(Debug)]
enum Node {
    Leaf(usize),
    Split { axis: usize, at: f64, halves: Box<[Node; 2]> },
}

/// Patches that cover a domain's boundary.
#[derive(Debug)]
pub struct CoarsePatches {
    pub all: Vec<CoarsePatch>,
    /// One tree for each wall and kind.
    trees: BTreeMap<(usize, u8), Node>,
}

impl CoarsePatches {
    pub fn new(domain: &Domain, rng: &mut Rng) -> Self {
        let mut groups: BTreeMap<(usize, u8), Vec<Piece>> = BTreeMap::new();
        for piece in domain.pieces() {
            groups
                .entry((domain.wall_of(piece.element), piece.kind as u8))
                .or_default()
                .push(piece);
        }
        let mut patches = Self { all: Vec::new(), trees: BTreeMap::new() };
        for (key, pieces) in groups {
            let kind = pieces[0].kind;
            let Some(part) = BoundaryPart::new(pieces) else { continue };
            let count = (PATCHES * part.area / domain.area()).round().max(1.0) as usize;
            let mut points = part.samples(domain, count * POINTS_PER_PATCH, rng);
            let tree = patches.split(domain, &mut points, part.area / count as f64, kind);
            patches.trees.insert(key, tree);
        }
        patches
    }

    fn split(
        &mut self,
        domain: &Domain,
        points: &mut [BoundaryPoint],
        area: f64,
        kind: ConditionKind,
    ) -> Node {
        if points.len() == POINTS_PER_PATCH {
            self.all.push(CoarsePatch { points: points.to_vec(), area, kind });
            return Node::Leaf(self.all.len() - 1);
        }
        let spread = |axis: &usize| {
            let values = || points.iter().map(|point| coordinate(domain, point, *axis));
            let mean = values().sum::<f64>() / points.len() as f64;
            values().map(|value| (value - mean).powi(2)).sum::<f64>()
        };
        let axis = (0..3).max_by(|a, b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
        let middle = points.len() / POINTS_PER_PATCH / 2 * POINTS_PER_PATCH;
        points.select_nth_unstable_by(middle, |a, b| {
            coordinate(domain, a, axis).total_cmp(&coordinate(domain, b, axis))
        });
        let at = coordinate(domain, &points[middle], axis);
        let halves = <[_; 2]>::from(points.split_at_mut(middle))
            .map(|half| self.split(domain, half, area, kind));
        Node::Split { axis, at, halves: Box::new(halves) }
    }

    fn find(&self, domain: &Domain, point: &BoundaryPoint) -> Option<usize> {
        let kind = if let [only] = domain.condition_kinds() {
            *only
        } else {
            domain.condition(point).kind
        };
        let mut node = self.trees.get(&(domain.wall_of(point.element), kind as u8))?;
        loop {
            match node {
                Node::Leaf(index) => return Some(*index),
                Node::Split { axis, at, halves } => {
                    node = &halves[usize::from(coordinate(domain, point, *axis) >= *at)]
                }
            }
        }
    }

    /// The mean of `function` over each patch.
    pub fn means(&self, mut function: impl FnMut(&BoundaryPoint) -> DVec3) -> Vec<DVec3> {
        let total = |patch: &CoarsePatch| patch.points.iter().map(&mut function).sum::<DVec3>();
        self.all.iter().map(total).map(|total| total / POINTS_PER_PATCH as f64).collect()
    }

    /// Takes from `field` its mean over each hole's wall, as the charges in the holes do.
    pub fn center_on_holes(&self, domain: &Domain, field: &mut [DVec3]) {
        let wall = |patch: &CoarsePatch| domain.wall_of(patch.points[0].element);
        let mut totals = vec![(DVec3::ZERO, 0.0); domain.walls().len()];
        for (value, patch) in field.iter().zip(&self.all) {
            totals[wall(patch)].0 += patch.area * value;
            totals[wall(patch)].1 += patch.area;
        }
        for (value, patch) in field.iter_mut().zip(&self.all) {
            let (total, area) = totals[wall(patch)];
            *value -= f64::from(domain.walls()[wall(patch)].is_hole) * total / area;
        }
    }

    /// The variance of the Dirichlet data within a patch, averaged over the whole boundary.
    pub fn fine_variance(&self, domain: &Domain) -> f64 {
        let variance = |patch: &CoarsePatch| {
            let values: Vec<DVec3> =
                patch.points.iter().map(|point| domain.condition(point).value).collect();
            let mean = values.iter().sum::<DVec3>() / POINTS_PER_PATCH as f64;
            let squares: f64 = values.iter().map(|value| value.distance_squared(mean)).sum();
            patch.area * squares / POINTS_PER_PATCH as f64
        };
        let given = self.all.iter().filter(|patch| patch.kind == ConditionKind::Dirichlet);
        given.map(variance).sum::<f64>() / domain.area()
    }

    /// The matrix of L: entry (i, j) is the mean over patch i of L applied to the function that is
    /// 1 on patch j.
    pub fn line_matrix(&self, domain: &Domain, rng: &mut Rng) -> Matrix {
        let mut signs = vec![vec![0.0; self.all.len()]; self.all.len()];
        for (patch, row) in self.all.iter().zip(&mut signs) {
            for point in patch.points.iter().flat_map(|point| [point; LINES_PER_POINT]) {
                let line = domain.line_from(point, rng);
                for crossing in line.crossings() {
                    if let Some(other) = self.find(domain, &domain.crossing_point(&line, crossing))
                    {
                        row[other] += crossing.sign;
                    }
                }
            }
        }
        Matrix::from_fn(self.all.len(), |i, j| {
            signs[i][j] / (POINTS_PER_PATCH * LINES_PER_POINT) as f64
        })
    }

    /// The matrix of S, in the same sense as [`Self::line_matrix`].
    pub fn green_matrix(&self, domain: &Domain) -> Matrix {
        let boxes: Vec<Bounds> = self
            .all
            .iter()
            .map(|patch| Bounds::around(patch.points.iter().map(|point| point.position)))
            .collect();
        let mean_green = |i: usize, j: usize| {
            let is_near = boxes[i].distance(boxes[j].center()) < boxes[j].size();
            let pairs = if is_near { 8 * POINTS_PER_PATCH } else { POINTS_PER_PATCH / 2 };
            // The strides pair each point with others, and never with itself.
            let pair = |n: usize| {
                let (first, second) = (2 * n + n / 32, 2 * n + n / 32 + 1 + 3 * (n / 32));
                green(
                    domain,
                    self.all[i].points[first % POINTS_PER_PATCH].position,
                    self.all[j].points[second % POINTS_PER_PATCH].position,
                )
            };
            (0..pairs).map(pair).sum::<f64>() / pairs as f64
        };
        let upper =
            Matrix::from_fn(self.all.len(), |i, j| if i <= j { mean_green(i, j) } else { 0.0 });
        Matrix::from_fn(self.all.len(), |i, j| upper[[i.min(j), i.max(j)]] * self.all[j].area)
    }
}

/// A point's coordinate after the boundary is pushed out along its normals, which separates the two
/// faces of a thin wall.
fn coordinate(domain: &Domain, point: &BoundaryPoint, axis: usize) -> f64 {
    let outward = if domain.walls()[domain.wall_of(point.element)].is_hole { -0.05 } else { 0.05 };
    (point.position[axis] - domain.bounds().center()[axis]) / domain.bounds().size()
        + outward * point.normal[axis]
}
