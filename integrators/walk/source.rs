//! The volume potential V(x) = ∫ G(x, y) source(y) dV (section 4.5.3 of the paper).

use wobtrace::glam::DVec3;
use wobtrace::{Bounds, Domain, Rng};

use super::area::thickness;
use super::step::Origin;

/// The stratified points on each stretch of a line that is in the domain.
const STRATA: usize = 4;

/// Visits points y with charges c such that Σ c f(y) estimates ∫ f source dV, with little noise
/// where f is G(x, ·) or its gradient.
pub fn for_source_charges(
    domain: &Domain,
    x: Origin,
    rng: &mut Rng,
    mut visit: impl FnMut(DVec3, DVec3),
) {
    let Some(bounds) = domain.source_bounds() else { return };
    let (dimension, origin) = (domain.dimension(), x.position());
    // From afar, most lines would miss the source.
    if bounds.distance(origin) > 0.25 * bounds.size() {
        let y = bounds.min + bounds.extent() * rng.square().extend(rng.uniform());
        let volume: f64 = bounds.extent().to_array()[..dimension.count()].iter().product();
        if domain.contains(y) {
            visit(y, volume * domain.source(y));
        }
        return;
    }
    let line = x.line(domain, rng);
    let [near, far] = span(&bounds, origin, line.direction, dimension.count());
    let from = if let Origin::Boundary(point) = &x { Some(point) } else { None };
    for [start, end] in line.intervals(domain, from) {
        let (start, step) = (start.max(near), (end.min(far) - start.max(near)) / STRATA as f64);
        let jitter = rng.uniform();
        for t in (0..STRATA)
            .filter(|_| step > 0.0)
            .map(|stratum| start + (stratum as f64 + jitter) * step)
        {
            // A whole line covers each direction twice: dV = ½ |sphere of radius t| dt.
            let y = origin + t * line.direction;
            if y != origin {
                visit(y, 0.5 * dimension.sphere_area(t.abs()) * step * domain.source(y));
            }
        }
    }
}

/// An estimate of how far the source alone moves u between the walls of a bounded domain: as in a
/// plate, by a tenth of its mean size times the thickness squared.
pub fn source_response(domain: &Domain, rng: &mut Rng) -> f64 {
    const LINES: usize = 1024;
    let mut total = 0.0;
    for _ in (0..LINES).filter(|_| domain.is_bounded() && domain.source_bounds().is_some()) {
        let x = Origin::Boundary(domain.sample_boundary(rng));
        for_source_charges(domain, x, rng, |_, charge| total += charge.length() / LINES as f64);
    }
    // The volume is half the thickness times the area.
    0.2 * total * thickness(domain).max(0.0) / domain.area()
}

/// The interval of t on which origin + t · direction is within `bounds`.
fn span(bounds: &Bounds, origin: DVec3, direction: DVec3, axes: usize) -> [f64; 2] {
    let [low, high] = [bounds.min, bounds.max].map(|corner| (corner - origin) / direction);
    (0..axes).fold([f64::NEG_INFINITY, f64::INFINITY], |[near, far], axis| {
        [near.max(low[axis].min(high[axis])), far.min(low[axis].max(high[axis]))]
    })
}
