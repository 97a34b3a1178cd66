//! The places that a picture should not miss: the boundary's regions, peaks of the data, and the
//! way that the far field runs.

use glam::DVec3;

use super::plane::Plane;
use crate::math::Bounds;
use crate::problem::{Domain, Piece, Problem};
use crate::texture::TextureContext;

/// A region with less of the boundary's area than this should be cut through its middle.
const SMALL_REGION: f64 = 0.2;
/// A peak is at least this many times the data's typical size.
const PEAK_RATIO: f64 = 20.0;
/// The halvings that close in on a peak: about 13 along each of three axes.
const HALVINGS: usize = 40;

pub(super) struct Landmarks<'a> {
    problem: &'a Problem,
    regions: Vec<Extent>,
    peaks: Vec<DVec3>,
    /// The direction in which the far field rises across the bodies, or 0.
    drift: DVec3,
}

#[derive(Clone, Copy)]
struct Extent {
    area: f64,
    /// The integral of the position over it.
    moment: DVec3,
    bounds: Bounds,
}

impl<'a> Landmarks<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let empty = Extent { area: 0.0, moment: DVec3::ZERO, bounds: Bounds::EMPTY };
        let mut regions = vec![empty; problem.region_count()];
        for Piece { simplex, region, .. } in problem.domains.iter().flat_map(Domain::pieces) {
            let (own, area) = (&mut regions[region], simplex.area());
            own.area += area;
            own.moment += area * simplex.center();
            own.bounds = own.bounds.union(simplex.bounds());
        }
        let peaks =
            problem.domains.iter().take(8).flat_map(|own| [flux_peak(own), source_peak(own)]);
        let (center, reach) = (problem.bounds.center(), problem.bounds.size());
        let field = problem.equation.far_field.as_ref();
        let rise = |axis: DVec3| {
            let far = |side: f64| {
                let context = TextureContext::in_space(center + side * reach * axis);
                field.map_or(0.0, |own| own.texture.evaluate(&context).element_sum())
            };
            far(1.0) - far(-1.0)
        };
        let drift = DVec3::from_array(DVec3::AXES.map(rise)).normalize_or_zero();
        Self { problem, regions, peaks: peaks.flatten().collect(), drift }
    }

    /// The points that a cut may be moved to: the peaks, then the small regions, smallest first.
    pub fn anchors(&self) -> Vec<DVec3> {
        let mut small: Vec<_> = self.regions.iter().filter(|own| self.is_small(own)).collect();
        small.sort_by(|a, b| a.area.total_cmp(&b.area));
        self.peaks.iter().copied().chain(small.iter().map(|own| own.moment / own.area)).collect()
    }

    /// How many landmarks `plane` misses.
    pub fn missed(&self, plane: &Plane) -> usize {
        let tolerance = 1e-9 * self.problem.bounds.size();
        let mut is_cut = vec![false; self.regions.len()];
        for piece in self.problem.domains.iter().flat_map(Domain::pieces) {
            let heights = piece.simplex.corners().iter().map(|&corner| plane.height(corner));
            is_cut[piece.region] |= heights.clone().any(|height| height > tolerance)
                && heights.clone().any(|height| height <= tolerance);
        }
        let is_missed = |&(own, is_cut): &(&Extent, bool)| {
            let slack = 0.1 * own.bounds.extent().dot(plane.normal.abs());
            let is_grazed = self.is_small(own) && plane.height(own.moment / own.area).abs() > slack;
            own.area > 0.0 && (!is_cut || is_grazed)
        };
        // A plane that lies in a face would show a peak on it, and nothing of the solid.
        let bounds = self.problem.bounds;
        let half = 0.5 * bounds.extent().dot(plane.normal.abs());
        let is_tangent = plane.height(bounds.center()).abs() > 0.999 * half;
        let is_off = |peak: &&DVec3| is_tangent || plane.height(**peak).abs() > 1e-3 * half;
        self.regions.iter().zip(is_cut).filter(is_missed).count()
            + self.peaks.iter().filter(is_off).count()
            + usize::from(plane.normal.dot(self.drift).abs() > 0.9)
    }

    fn is_small(&self, region: &Extent) -> bool {
        let whole: f64 = self.problem.domains.iter().map(Domain::area).sum();
        region.area > 0.0 && region.area < SMALL_REGION * whole
    }
}

/// Where the boundary's values stand far above those on most of it, if anywhere.
fn flux_peak(domain: &Domain) -> Option<DVec3> {
    let value = |piece: &Piece, position: DVec3| {
        let point = domain.point_on(piece.element, position);
        domain.condition_in(piece.region, &point).value.abs().max_element()
    };
    let variation = |piece: &Piece| domain.value_variation(piece.element, &piece.simplex);
    // A fine mesh has a piece on any peak, so only a coarse one needs bounds.
    let is_coarse = domain.element_count() < 4096;
    let promise = |piece: &Piece| match is_coarse {
        true => variation(piece),
        false => value(piece, piece.simplex.center()),
    };
    let ranked = domain.pieces().map(|piece| (promise(&piece), piece));
    let halves = |piece: &Piece| piece.simplex.bisect().map(|simplex| Piece { simplex, ..*piece });
    let piece = descend(ranked.filter(|own| own.0 > 0.0).collect(), halves, |part| {
        variation(part) + value(part, part.simplex.center())
    })?;
    let part = piece.simplex;
    let others = domain.pieces().filter(|other| other.region == piece.region);
    let (sum, area) = others.fold((0.0, 0.0), |(sum, area), other| {
        let own = other.simplex.area();
        (sum + own * value(&other, other.simplex.center()), area + own)
    });
    (value(&piece, part.center()) > PEAK_RATIO * sum / area).then(|| part.center())
}

/// Where the source stands far above its typical value, if anywhere.
fn source_peak(domain: &Domain) -> Option<DVec3> {
    const SIDE: usize = 8;
    let bounds = domain.source_bounds().filter(|own| domain.source_variation(own) > 0.0)?;
    let value = |point: DVec3| domain.source(point).abs().max_element();
    let halves = |whole: &Bounds| {
        let (axis, mut halves) = (whole.extent().max_position(), [*whole; 2]);
        (halves[0].max[axis], halves[1].min[axis]) = (whole.center()[axis], whole.center()[axis]);
        halves
    };
    let part = descend(vec![(0.0, bounds)], halves, |own| {
        domain.source_variation(own) + value(own.center())
    })?;
    let samples = (0..SIDE.pow(3)).map(|index| {
        let cell = [index % SIDE, index / SIDE % SIDE, index / SIDE / SIDE].map(|own| own as f64);
        value(bounds.min + bounds.extent() * (DVec3::from_array(cell) + 0.5) / SIDE as f64)
    });
    let typical = samples.sum::<f64>() / SIDE.pow(3) as f64;
    let is_inside = domain.is_bounded() || domain.bounds().distance(part.center()) == 0.0;
    (is_inside && value(part.center()) > PEAK_RATIO * typical).then(|| part.center())
}

/// A beam search for the small part with the highest score by `promise`. `parts` come with their
/// scores.
fn descend<T: Copy>(
    mut parts: Vec<(f64, T)>,
    halves: impl Fn(&T) -> [T; 2],
    promise: impl Fn(&T) -> f64,
) -> Option<T> {
    const BEAM: usize = 8;
    for _ in 0..HALVINGS {
        if parts.len() > BEAM {
            parts.select_nth_unstable_by(BEAM, |a, b| b.0.total_cmp(&a.0));
        }
        let next = parts.iter().take(BEAM).flat_map(|(_, own)| halves(own));
        parts = next.map(|own| (promise(&own), own)).filter(|own| !own.0.is_nan()).collect();
    }
    parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, part)| part)
}
