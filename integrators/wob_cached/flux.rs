//! The flux and the mean of u over each region, which the traces hold as they are.

use std::collections::BTreeMap;

use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{ConditionKind, Sample};

use super::cache::Cache;
use super::level::Level;
use super::space::Space;
use super::sum::Source;
use super::surface::Patch;

/// The weights of the last two changes in the error, fitted as those of a point's are.
const CHANGES: [f64; 2] = [0.55, 0.12];

/// ∫ u, ∫ ∂u/∂n and the area of each region that a domain has, in unit coordinates.
#[derive(Debug, Default)]
pub struct Totals(BTreeMap<usize, DVec3>);

impl Totals {
    pub fn of(level: &Level) -> Self {
        let mut totals = BTreeMap::new();
        for (index, (patch, trace)) in
            level.surface.patches.iter().zip(&level.layers[0].traces).enumerate()
        {
            let own = DVec2::new(trace.value, trace.flux_at(DVec3::ZERO, patch.frame.normals[0]));
            let particular =
                level.parts.get(index).map_or(DVec2::ZERO, |[[u, q, _], ..]| DVec2::new(u.x, q.x));
            *totals.entry(patch.region).or_default() +=
                patch.area() * (own + particular).extend(1.0);
        }
        Self(totals)
    }

    fn get(&self, region: usize) -> DVec3 {
        self.0.get(&region).copied().unwrap_or_default()
    }
}

/// Whether the Dirichlet data differ by a fair share of their range across one of the narrow patches
/// that miss most. A patch beside a Neumann one misses much too, but its flux is finite.
fn has_jump(space: &Space, level: &Level) -> bool {
    const SUSPECTS: usize = 16;
    let patches = level.surface.patches.iter().zip(&level.misses);
    let given = patches.filter(|(patch, _)| patch.kind == ConditionKind::Dirichlet);
    let values = given.clone().map(|(patch, _)| patch.data()[0].x);
    let range = values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min);
    let least = 0.05 * range.max(1e-3 * level.layers[0].scale);
    let mut suspects: Vec<_> = given.clone().filter(|(patch, _)| patch.width() < 1e-3).collect();
    suspects.sort_by(|a, b| b.1.square().total_cmp(&a.1.square()));
    suspects.iter().take(SUSPECTS).any(|(patch, _)| {
        let ((place, value), reach) =
            (data_near(space, patch, patch.center()), 1.5 * patch.width());
        let around = given
            .clone()
            .filter(|(other, _)| other.center().distance(place) < other.radius() + reach);
        let mut readings = around.map(|(other, _)| data_near(space, other, place));
        readings.any(|(at, other)| at.distance(place) < reach && (other - value).abs() > least)
    })
}

/// A point of `patch` near `point`, and the boundary value there.
fn data_near(space: &Space, patch: &Patch, point: DVec3) -> (DVec3, f64) {
    let (place, element) = patch.cell.snap(point);
    (place, space.condition(patch.region, element, place).value.x)
}

/// Fills a sample for each region from the caches of all the domains.
pub fn sample_regions<'a>(
    caches: impl Iterator<Item = (Space<'a>, &'a Cache)>,
    samples: &mut [Sample],
) {
    let mut areas = vec![0.0; samples.len()];
    for (space, cache) in caches {
        let units =
            space.size.powi(space.axes() as i32 - 1) * DVec3::new(1.0, 1.0 / space.size, 1.0);
        if has_jump(&space, &cache.fine) {
            space.job.warn(
                "the Dirichlet values seem to jump, and beside a jump the flux is infinite: \
                 these figures grow as the patches shrink. \
                 Put a gap or a ramp between the two values",
            );
        }
        let coarse = Totals::of(&cache.coarse);
        for (&region, &fine) in &Totals::of(&cache.fine).0 {
            let changes =
                [fine - coarse.get(region), coarse.get(region) - cache.earlier.get(region)];
            let squares: DVec3 = changes
                .iter()
                .zip(CHANGES)
                .map(|(change, weight)| (weight * change).powf(2.0))
                .sum();
            let rounding = fine.z * cache.rounding() * DVec3::new(1.0, 5.0, 0.0);
            let (total, error) =
                (units * fine, units * (squares + rounding * rounding).map(f64::sqrt));
            let sample = &mut samples[region];
            sample.value += total.x;
            sample.error += error.x;
            sample.normal_derivative += total.y;
            sample.normal_derivative_error += error.y;
            areas[region] += total.z;
        }
    }
    for (sample, area) in samples.iter_mut().zip(areas).filter(|(_, area)| *area > 0.0) {
        sample.value /= area;
        sample.error /= area;
    }
}
