//! The collocation points of a patch, and the test functions that weigh the residual at them.

use std::f64::consts::FRAC_PI_2;

use smallvec::SmallVec;
use wobtrace::glam::DVec3;

use super::super::sum::{Points, Row, WIDTH, gauss};
use super::super::unit::{Hit, UnitDomain};
use super::facet::Plane;
use super::patch::Patch;

/// The test functions: the polynomials in s and t up to degree 2.
pub const TESTS: usize = 6;

/// A point in [−1, 1]², and its weight.
type Place = (f64, f64, f64);

/// A quadrature rule whose points lie on the facets. Each point is a share of the way along a slice
/// of constant s, so the rule follows the patch's outline.
#[derive(Debug)]
pub struct Rule {
    pub points: SmallVec<[Points; 1]>,
    /// For each point, its weight times each test function.
    pub weights: Vec<Row>,
}

/// The distances from a patch to the walls that face it.
#[derive(Debug, Clone, Copy)]
pub struct Clearance {
    /// The distance to the wall across the domain, or infinity if that is far.
    pub thickness: f64,
    /// The distance to the wall on the outer side, or infinity if that is far.
    pub gap: f64,
}

impl Clearance {
    /// The median distances at a few points of the patch. Also returns each of those points that
    /// has a wall across the domain, paired with its hit on that wall.
    pub fn of(unit: &UnitDomain, patch: &Patch) -> (Self, Vec<(Hit, Hit)>) {
        let (mut distances, mut pairs) = ([Vec::new(), Vec::new()], Vec::new());
        let places = tensor(gauss(2 + usize::from(patch.is_2d)), patch.is_2d);
        for (own, _) in place(patch, &places) {
            let walls = unit.facing(own.position, own.normal, patch.frame.radius);
            pairs.extend(walls[0].map(|wall| (own, wall)));
            for (distances, wall) in distances.iter_mut().zip(walls) {
                distances.push(wall.map_or(f64::INFINITY, |wall| wall.distance.abs().max(1e-9)));
            }
        }
        let [thickness, gap] = distances.map(|mut distances| {
            distances.sort_by(f64::total_cmp);
            distances[(distances.len() - 1) / 2]
        });
        (Self { thickness, gap }, pairs)
    }
}

impl Rule {
    /// The collocation rule: eight points, of degree 5 on a rectangle. Other outlines get 4 × 4
    /// Gauss points on a thin wall, or if eight cannot resolve the test functions. 2D has six Gauss
    /// points.
    pub fn for_solving(patch: &Patch, clearance: Clearance, pitch: f64) -> Self {
        if patch.is_2d || is_delicate(patch, clearance) {
            return Self::new(
                patch,
                tensor(gauss(if patch.is_2d { 6 } else { 4 }), patch.is_2d),
                pitch,
            );
        }
        let (side, corner) = ((7f64 / 15.0).sqrt(), (7f64 / 9.0).sqrt());
        let (heavy, light) = (40.0 / 49.0, 9.0 / 49.0);
        let half = |sign: f64| {
            [
                (sign * corner, -corner, light),
                (sign * corner, corner, light),
                (sign * side, 0.0, heavy),
            ]
        };
        let mut places =
            [&half(-1.0)[..], &[(0.0, -side, heavy), (0.0, side, heavy)], &half(1.0)].concat();
        if !is_rectangle(patch) {
            spread_by_area(patch, &mut places);
        }
        let rule = Self::new(patch, places, pitch);
        match rule.pivots().iter().all(|&pivot| pivot > 0.025) {
            true => rule,
            false => Self::new(patch, tensor(gauss(4), false), pitch),
        }
    }

    /// The pivots of the test functions' Gram matrix under this rule. A small pivot means that the
    /// rule cannot tell a function from the earlier ones. On a rectangle the least is 4/45.
    pub fn pivots(&self) -> [f64; TESTS] {
        let mut gram = [Row::default(); TESTS];
        for weights in &self.weights {
            for (test, row) in gram.iter_mut().enumerate() {
                row.add_scaled(weights.0[test] / (weights.0[0] + f64::MIN_POSITIVE), weights);
            }
        }
        std::array::from_fn(|test| {
            let row = gram[test];
            for later in gram[test + 1..].iter_mut().filter(|_| row.0[test] > 1e-9) {
                later.add_scaled(-later.0[test] / row.0[test], &row);
            }
            row.0[test]
        })
    }

    /// The rule for checking the residual. It has degree 5 too, with outer points so near the rim
    /// that it also integrates the residual's logarithmic singularity there.
    pub fn for_checking(&self, patch: &Patch, pitch: f64) -> Self {
        const OUTER: f64 = 0.95;
        if patch.is_2d {
            // 2D points are cheap. They crowd to the ends, as on a thin wall a jump shows only
            // close by.
            let crowd = |&(node, weight): &(f64, f64)| {
                let (sin, cos) = (FRAC_PI_2 * node).sin_cos();
                (sin, FRAC_PI_2 * weight * cos)
            };
            let nodes: Vec<_> = gauss(24).iter().map(crowd).collect();
            return Self::new(patch, tensor(&nodes, true), pitch);
        } else if !patch.is_plane() && !is_rectangle(patch) {
            // Near a jagged rim the residual is mostly noise, so Gauss points are used.
            let count = 4 + usize::from(self.points.len() > 1);
            return Self::new(patch, tensor(gauss(count), false), pitch);
        }
        let square = (OUTER * OUTER / 3.0 - 0.2) / (OUTER * OUTER - 1.0 / 3.0);
        let (inner, weight) = (square.sqrt(), (1.0 / 3.0 - square) / (OUTER * OUTER - square));
        let nodes =
            [(-OUTER, weight), (-inner, 1.0 - weight), (inner, 1.0 - weight), (OUTER, weight)];
        Self::new(patch, tensor(&nodes, false), pitch)
    }

    /// Puts `places` on the facets. In a stack of thin walls `pitch` apart, it adds points within
    /// about that distance of the rim. Points farther off cannot tell one wall's rim from the next
    /// one's, and would leave a wall's patches uncoupled.
    fn new(patch: &Patch, mut places: Vec<Place>, pitch: f64) -> Self {
        let across = if patch.is_2d { &[(0.0, 2.0)] } else { gauss(2) };
        for axis in 0..2 - usize::from(patch.is_2d) {
            let strip = 0.5 * pitch / patch.frame.half[axis];
            for end in [-1.0, 1.0].into_iter().filter(|_| strip < 0.12) {
                places.extend(across.iter().map(|&(other, weight)| match axis {
                    0 => (end * (1.0 - 0.5 * strip), other, strip * weight),
                    _ => (other, end * (1.0 - 0.5 * strip), strip * weight),
                }));
            }
        }
        let placed = place(patch, &places);
        let total: f64 = placed.iter().map(|(_, weight)| weight).sum();
        let tests = |(at, weight): &(Hit, f64)| {
            let DVec3 { x: s, y: t, .. } =
                patch.frame.local(at.position) * patch.frame.inverse_half();
            let functions = [1.0, s, t, s * s - 1.0 / 3.0, s * t, t * t - 1.0 / 3.0, 0.0, 0.0];
            Row(functions.map(|function| weight / total * function))
        };
        let points: Vec<DVec3> = placed.iter().map(|(at, _)| at.position).collect();
        Self {
            points: points.chunks(WIDTH).map(Points::new).collect(),
            weights: placed.iter().map(tests).collect(),
        }
    }

    /// Adds the tests of some values at the points of `self.points[group]` to `sum`.
    #[inline(always)]
    pub fn test(&self, group: usize, values: &Row, sum: &mut Row) {
        for (weights, &value) in self.weights[group * WIDTH..].iter().zip(&values.0) {
            sum.add_scaled(value, weights);
        }
    }
}

fn is_rectangle(patch: &Patch) -> bool {
    patch.fill() > 0.97
}

fn is_delicate(patch: &Patch, clearance: Clearance) -> bool {
    !is_rectangle(patch) && clearance.thickness.min(clearance.gap) < 0.1 * patch.sides()[0]
}

/// Moves each place along s so that the same share of the area lies before it as in a rectangle.
/// Otherwise the eight points of a round or pointed patch may lie on one conic, and miss a quadratic.
fn spread_by_area(patch: &Patch, places: &mut [Place]) {
    const STRIPS: usize = 24;
    let (mut widths, half) = ([0.0; STRIPS], patch.frame.half.x);
    let station = |s: f64| {
        ((0.5 * s / half + 0.5) * STRIPS as f64 - 0.5).ceil().clamp(0.0, STRIPS as f64) as usize
    };
    for edge in patch.rim() {
        let (from, to) = (station(edge.start.x), station(edge.at(edge.length).x));
        for (strip, width) in widths.iter_mut().enumerate().take(from.max(to)).skip(from.min(to)) {
            let s = half * ((2 * strip + 1) as f64 / STRIPS as f64 - 1.0);
            *width -= edge.tangent.x.signum() * edge.at((s - edge.start.x) / edge.tangent.x).y;
        }
    }
    let widths = widths.map(|width: f64| width.max(0.02 * patch.width()));
    for (s, _, weight) in places {
        let mut left = 0.5 * (1.0 + *s) * widths.iter().sum::<f64>();
        let is_reached = |width: &f64| {
            left -= width;
            left <= 0.0
        };
        let strip = widths.iter().position(is_reached).unwrap_or(STRIPS - 1);
        *s = 2.0 * ((strip + 1) as f64 + left / widths[strip]) / STRIPS as f64 - 1.0;
        // The slice's length is multiplied in later.
        *weight *= patch.width() / widths[strip];
    }
}

/// The rule with these nodes along each axis.
fn tensor(nodes: &[(f64, f64)], is_2d: bool) -> Vec<Place> {
    let across = if is_2d { gauss(1) } else { nodes };
    nodes.iter().flat_map(|&(s, a)| across.iter().map(move |&(t, b)| (s, t, a * b))).collect()
}

/// The points of `patch` for some places, with weights that allow for each slice's length.
fn place(patch: &Patch, places: &[Place]) -> Vec<(Hit, f64)> {
    /// The cosine in a weight is at least this, so that one steep facet cannot outweigh the rest.
    const STEEPEST: f64 = 0.5;
    let (frame, mut placed) = (&patch.frame, Vec::with_capacity(places.len()));
    let across = |point: DVec3| frame.axes[1].dot(point - frame.center);
    for row in places.chunk_by(|a, b| a.0 == b.0) {
        let plane =
            Plane::through(frame.global(row[0].0 * frame.half.x * DVec3::X), frame.axes[0], 0.0);
        let sorted = |([a, b], facet): ([DVec3; 2], _)| {
            (if across(a) <= across(b) { [a, b] } else { [b, a] }, facet)
        };
        let mut slice: SmallVec<[_; 16]> = patch.section(plane).map(sorted).collect();
        slice.sort_by(|a, b| across(a.0[0]).total_cmp(&across(b.0[0])));
        let length =
            |[a, b]: &[DVec3; 2]| if patch.is_2d { 1.0 } else { across(*b) - across(*a) + 1e-30 };
        let total: f64 = slice.iter().map(|(ends, _)| length(ends)).sum();
        for &(_, t, weight) in row {
            let mut left = 0.5 * (1.0 + t) * total;
            let found = slice.iter().find(|(ends, _)| {
                left -= length(ends);
                left <= 0.0
            });
            let (position, facet) = match found {
                Some((ends, facet)) => (ends[1].lerp(ends[0], -left / length(ends)), *facet),
                // The patch has a gap there.
                None => (patch.facets[0].center, &patch.facets[0]),
            };
            let at = Hit {
                distance: 0.0,
                position,
                normal: facet.normal,
                domain: patch.domain,
                element: facet.element as usize,
            };
            // Weights by true area, not projected area, give correct means on a curved patch.
            let slope = facet.normal.dot(frame.axes[2]).max(STEEPEST);
            placed.push((at, weight * total / slope));
        }
    }
    placed
}
