//! The flux and the mean of u over each region, which the traces hold as they are.

use wobtrace::Sample;
use wobtrace::glam::{DVec2, DVec3};

use super::cache::Cache;
use super::level::Level;
use super::space::Space;

/// ∫ u and ∫ ∂u/∂n over each of `count` regions, in the scene's units.
fn integrals(space: &Space, level: &Level, count: usize) -> Vec<DVec2> {
    let mut sums = vec![DVec2::ZERO; count];
    let units = space.size.powi(space.axes() as i32 - 2) * DVec2::new(space.size, 1.0);
    for (index, (patch, trace)) in
        level.surface.patches.iter().zip(&level.layers[0].traces).enumerate()
    {
        let own = DVec2::new(trace.value, trace.flux_at(DVec3::ZERO, patch.frame.normals[0]));
        let particular =
            level.parts.get(index).map_or(DVec2::ZERO, |[[u, q, _], ..]| DVec2::new(u.x, q.x));
        sums[patch.region] += patch.area() * units * (own + particular);
    }
    sums
}

/// Fills a sample for each region from the caches of all the domains.
pub fn sample_regions<'a>(
    caches: impl Iterator<Item = (Space<'a>, &'a Cache)>,
    samples: &mut [Sample],
) {
    let mut areas = vec![0.0; samples.len()];
    for (space, cache) in caches {
        let [fine, coarse] =
            [&cache.fine, &cache.coarse].map(|level| integrals(&space, level, samples.len()));
        for patch in &cache.fine.surface.patches {
            areas[patch.region] += patch.area() * space.size.powi(space.axes() as i32 - 1);
        }
        for ((sample, fine), coarse) in samples.iter_mut().zip(fine).zip(coarse) {
            let error = 1.0 * (fine - coarse).abs();
            sample.value += fine.x;
            sample.normal_derivative += fine.y;
            sample.error += error.x;
            sample.normal_derivative_error += error.y;
        }
    }
    for (sample, area) in samples.iter_mut().zip(areas).filter(|(_, area)| *area > 0.0) {
        sample.value /= area;
        sample.error /= area;
    }
}
