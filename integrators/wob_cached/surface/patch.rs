//! A part of the boundary that one polynomial will stand for: any number of facets, in a frame.

use std::sync::{Arc, OnceLock};

use wobtrace::glam::{DMat3, DVec3, Vec4};

use super::super::sum::{Edge, Frame, Jets, MODES, Panel, Points};
use super::super::unit::{Hit, UnitSystem};
use super::facet::{Facet, Plane};
use super::rim;

/// Ties are broken in favour of this direction, and not by rounding, so that the two faces of a thin
/// wall get the same frame.
const PREFERRED: DVec3 = DVec3::new(0.83, 0.47, 0.3);

#[derive(Debug)]
pub struct Patch {
    /// The facets, sorted by element.
    pub(super) facets: Vec<Facet>,
    /// The patch's box, with s along its longer side.
    pub frame: Frame,
    pub area: f64,
    pub(super) centroid: DVec3,
    /// The mean of n.
    pub(super) normal: DVec3,
    pub is_2d: bool,
    /// The index in the system of the domain that the patch bounds.
    pub domain: usize,
    /// On an interface or a sheet, the same facets as seen from the other side. Only fronts are cut.
    pub back: Option<Arc<Patch>>,
    pub is_back: bool,
    /// The greatest width among the patch and its ancestors. For a strip, that is the width of all
    /// the strips that were cut from one patch.
    pub breadth: f64,
    rounding: f64,
    rim: OnceLock<Vec<Edge>>,
    /// Each facet's bounding box, projected along the Dirac string: the greatest s, t, −s and −t.
    shadows: OnceLock<Vec<Vec4>>,
}

/// a bᵀ.
pub(super) fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// A unit vector near the leading eigenvector of a positive semi-definite matrix.
pub(super) fn leading_direction(matrix: DMat3) -> DVec3 {
    let mut power = matrix * (1.0 / (matrix.diagonal().element_sum() + f64::MIN_POSITIVE));
    for _ in 0..5 {
        power = power * power;
    }
    (power * PREFERRED).try_normalize().unwrap_or(DVec3::X)
}

impl Patch {
    /// Below this flatness a patch is sure to be cut, so its frame is not fitted to its rim.
    const FOLDED: f64 = 0.7;

    /// `facets` must not be empty. A first patch has the `breadth` 0.
    pub(super) fn new(
        system: &UnitSystem,
        domain: usize,
        facets: Vec<Facet>,
        breadth: f64,
    ) -> Self {
        let rounding = system.domains[domain].rounding;
        let (origin, is_2d) = (facets[0].center, facets[0].corners.len() == 2);
        let (mut area, mut moment, mut normal) = (0.0, DVec3::ZERO, DVec3::ZERO);
        for facet in &facets {
            area += facet.area;
            moment += facet.area * (facet.center - origin);
            normal += facet.area * facet.normal;
        }
        let (centroid, normal) = (origin + moment / area, normal / area);
        let up = normal.normalize_or(facets[0].normal);
        let edges =
            (!is_2d && normal.length() > Self::FOLDED).then(|| rim::edges(&facets, rounding));
        let along = match &edges {
            _ if is_2d => DVec3::Z.cross(up),
            Some(edges) if !edges.is_empty() => long_side_direction(edges, up),
            _ => longest_axis(&facets, centroid).reject_from_normalized(up),
        };
        let along = along.try_normalize().unwrap_or_else(|| up.any_orthonormal_vector());
        let corners = facets.iter().flat_map(|facet| facet.corners.iter().copied());
        let frame = Frame::around([along, up.cross(along), up], corners);
        let rim = edges.map_or_else(OnceLock::new, |edges| local_edges(&frame, &edges).into());
        let mut patch = Self {
            facets,
            frame,
            area,
            centroid,
            normal,
            is_2d,
            domain,
            back: None,
            is_back: false,
            breadth,
            rounding,
            rim,
            shadows: OnceLock::new(),
        };
        patch.breadth = breadth.max(patch.width());
        patch.back = patch.reversed(system).map(Arc::new);
        patch
    }

    /// The back of an interface or a sheet. Its s and h are reversed, so both sides have the very
    /// same box.
    fn reversed(&self, system: &UnitSystem) -> Option<Self> {
        let unit = &system.domains[self.domain];
        let twin = |facet: &Facet| unit.twin(&unit.pieces[facet.piece as usize]);
        let reversed = |facet: &Facet| {
            let element = twin(facet)?.element as u32;
            let corners = facet.corners.iter().rev().copied().collect();
            Some(Facet { corners, normal: -facet.normal, element, ..*facet })
        };
        let mut facets = self.facets.iter().map(reversed).collect::<Option<Vec<_>>>()?;
        facets.sort_by_key(|facet| facet.element);
        let [s, t, h] = self.frame.axes;
        Some(Self {
            facets,
            frame: Frame { axes: [-s, t, -h], ..self.frame },
            normal: -self.normal,
            domain: system.find(twin(&self.facets[0])?.domain).index,
            back: None,
            is_back: true,
            rim: OnceLock::new(),
            shadows: OnceLock::new(),
            ..*self
        })
    }

    /// One of the pieces that a front patch overlaps. All of them are in one region.
    pub fn piece(&self) -> usize {
        self.facets[0].piece as usize
    }

    /// One of the elements that the patch overlaps.
    pub fn element(&self) -> usize {
        self.facets[0].element as usize
    }

    pub fn rim(&self) -> &[Edge] {
        self.rim.get_or_init(|| {
            if !self.is_2d {
                return local_edges(&self.frame, &rim::edges(&self.facets, self.rounding));
            }
            let edge = |(end, sign): (DVec3, f64)| Edge {
                start: self.frame.local(end),
                tangent: sign * DVec3::Y,
                length: 0.0,
            };
            rim::ends(&self.facets).into_iter().map(edge).collect()
        })
    }

    pub fn panel(&self) -> Panel<'_> {
        Panel { frame: &self.frame, rim: self.rim(), is_2d: self.is_2d }
    }

    /// Fills in the layer potential of each mode.
    pub fn potentials<const D: usize>(&self, targets: &Points, out: &mut [Jets<D>; MODES]) {
        self.panel().potentials(targets, &|origin, ray| self.crossings(origin, ray), out);
    }

    /// The signed count of the facets that a ray crosses. `shadows` is cached, so all rays must be
    /// parallel.
    fn crossings(&self, origin: DVec3, direction: DVec3) -> f64 {
        let ray = self.frame.local_vector(direction);
        let shadow = |point: DVec3| {
            let point = self.frame.local(point);
            (point - point.z / ray.z * ray).truncate().as_vec2()
        };
        let margin = 1e-6 * self.frame.radius as f32;
        let bounds = |facet: &Facet| {
            let corners = facet.corners.iter().map(|&corner| shadow(corner));
            let most =
                corners.fold(Vec4::MIN, |most, corner| most.max(Vec4::from((corner, -corner))));
            most + margin
        };
        let (bounds, at) =
            (self.shadows.get_or_init(|| self.facets.iter().map(bounds).collect()), shadow(origin));
        let near = self
            .facets
            .iter()
            .zip(bounds)
            .filter(|(_, bounds)| bounds.cmpge(Vec4::from((at, -at))).all());
        near.map(|(facet, _)| facet.crossing(origin, direction)).sum()
    }

    /// 1 for a plane, and 0 for a closed surface.
    pub fn flatness(&self) -> f64 {
        self.normal.length()
    }

    /// Whether the patch is plane, but for the rounding of a file's coordinates.
    pub fn is_plane(&self) -> bool {
        self.flatness() > 1.0 - 1e-6
    }

    /// Its extent in s and in t. In 2D both are its length.
    pub fn sides(&self) -> [f64; 2] {
        [
            2.0 * self.frame.half.x,
            2.0 * if self.is_2d { self.frame.half.x } else { self.frame.half.y },
        ]
    }

    /// The share of its box that it covers, seen from above.
    pub fn fill(&self) -> f64 {
        self.area * self.flatness() / (self.sides()[0] * self.sides()[1])
    }

    /// Its shorter side.
    pub fn width(&self) -> f64 {
        self.sides()[0].min(self.sides()[1])
    }

    /// The typical width of its facets.
    pub fn facet_width(&self) -> f64 {
        let some = self.facets.iter().step_by(self.facets.len().div_ceil(16));
        let (sum, area) = some.fold((0.0, 0.0), |(sum, area), facet| {
            (sum + facet.area * facet.width(), area + facet.area)
        });
        sum / area
    }

    /// The covariance of the facets' normals.
    pub fn normal_covariance(&self) -> DMat3 {
        let term = |facet: &Facet| {
            outer(facet.area / self.area * (facet.normal - self.normal), facet.normal - self.normal)
        };
        self.facets.iter().map(term).sum()
    }

    /// How far a hit lies outside the patch's facets, or `None` if no facet is from the hit's
    /// element.
    pub(super) fn gap(&self, hit: &Hit) -> Option<f64> {
        let first = self.facets.partition_point(|facet| (facet.element as usize) < hit.element);
        let own =
            self.facets[first..].iter().take_while(|facet| facet.element as usize == hit.element);
        own.map(|facet| facet.excess(hit.position)).min_by(f64::total_cmp)
    }

    /// The least and the greatest height of its corners.
    pub(super) fn heights(&self, plane: &Plane) -> [f64; 2] {
        let heights = self.facets.iter().map(|facet| facet.heights(plane));
        heights.fold([f64::MAX, f64::MIN], |all, own| [all[0].min(own[0]), all[1].max(own[1])])
    }

    /// Its intersection with `plane`, facet by facet.
    pub(super) fn section(&self, plane: Plane) -> impl Iterator<Item = ([DVec3; 2], &Facet)> {
        self.facets.iter().filter_map(move |facet| Some((facet.section(&plane)?, facet)))
    }
}

fn local_edges(frame: &Frame, edges: &[[DVec3; 2]]) -> Vec<Edge> {
    let edge = |&[a, b]: &[DVec3; 2]| {
        let (tangent, length) = frame.local_vector(b - a).normalize_and_length();
        Edge { start: frame.local(a), tangent, length }
    };
    edges.iter().map(edge).collect()
}

/// The direction in which some facets spread most.
pub(super) fn longest_axis(facets: &[Facet], centroid: DVec3) -> DVec3 {
    // Among many facets one corner of each will do.
    let count = if facets.len() > 256 { 1 } else { usize::MAX };
    let mut spread = DMat3::ZERO;
    for facet in facets {
        for &corner in facet.corners.iter().take(count) {
            spread += outer(facet.area * (corner - centroid), corner - centroid);
        }
    }
    leading_direction(spread)
}

/// The direction of the longer side of a small rectangle round the rim. The candidates are the
/// longest edges, so that cuts follow a part's sides, and the rim's principal axis.
fn long_side_direction(edges: &[[DVec3; 2]], up: DVec3) -> DVec3 {
    const TRIED: usize = 4;
    /// The relative advantage that the preferred direction gets in comparing lengths or areas.
    const BIAS: f64 = 0.02;
    let step = |&[a, b]: &[DVec3; 2]| (b - a).reject_from_normalized(up);
    let bias = |direction: DVec3| 1.0 + BIAS * direction.dot(PREFERRED).powi(2);
    let mut steps: Vec<(f64, DVec3)> = edges
        .iter()
        .map(|edge| step(edge).normalize_and_length())
        .map(|(direction, length)| (length * bias(direction), direction))
        .collect();
    steps.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let perimeter: f64 = edges.iter().map(|edge| step(edge).length()).sum();
    let origin = edges[0][0];
    let center = origin
        + edges
            .iter()
            .map(|edge| step(edge).length() / perimeter * (edge[0].midpoint(edge[1]) - origin))
            .sum::<DVec3>();
    let spread = |edge: &[DVec3; 2]| {
        let (step, middle) = (step(edge), step(&[center, edge[0].midpoint(edge[1])]));
        (outer(middle, middle) + outer(step, step / 12.0)) * step.length()
    };
    let principal = leading_direction(edges.iter().map(spread).sum());
    let rectangle = |(along, handicap): (DVec3, f64)| {
        let sides = [along, up.cross(along)].map(|axis| {
            let places = edges.iter().map(|edge| (edge[0] - origin).dot(axis));
            let (low, high) =
                places.fold((0.0, 0.0), |(low, high): (f64, f64), at| (low.min(at), high.max(at)));
            (high - low, axis)
        });
        let longer = usize::from(sides[1].0 * bias(sides[1].1) > sides[0].0 * bias(sides[0].1));
        (handicap * sides[0].0 * sides[1].0 / bias(sides[longer].1), sides[longer].1)
    };
    let tried =
        steps.iter().take(TRIED).map(|step| (step.1, 1.0)).chain([(principal, 1.0 + 2.0 * BIAS)]);
    tried.map(rectangle).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(principal, |best| best.1)
}
