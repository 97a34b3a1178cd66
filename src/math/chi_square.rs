//! Pearson's test of a sampler against the density that it claims.
//!
//! Each `…fit` function returns a p-value: the chance that a correct sampler would fit as badly. A
//! draw may be `None`, with whatever probability the density leaves over.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};
use statrs::distribution::{ChiSquared, ContinuousCDF};

const DRAWS: usize = 200_000;

/// The significance level is 1%, with a Bonferroni correction for a hundred tests.
#[track_caller]
pub(crate) fn assert_fits(chance: f64) {
    assert!(chance > 1e-4, "a correct sampler would fit this badly with probability {chance:e}");
}

/// The p-value of draws of an index into `probabilities`.
pub(crate) fn fit(mut draw: impl FnMut() -> Option<usize>, probabilities: &[f64]) -> f64 {
    const FEWEST_EXPECTED: f64 = 10.0;
    let cell = |probability: f64| (probability * DRAWS as f64, 0.0);
    let mut cells: Vec<(f64, f64)> = probabilities.iter().copied().map(cell).collect();
    cells.push(cell((1.0 - probabilities.iter().sum::<f64>()).max(0.0)));
    for _ in 0..DRAWS {
        cells[draw().unwrap_or(probabilities.len())].1 += 1.0;
    }
    if cells.iter().any(|&(expected, seen)| expected == 0.0 && seen > 0.0) {
        return 0.0;
    }
    // Sparse cells are pooled, the sparsest first, until the statistic's distribution holds.
    cells.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut pools: Vec<(f64, f64)> = Vec::new();
    for (expected, seen) in cells {
        match pools.last_mut() {
            Some(pool) if pool.0 < FEWEST_EXPECTED => *pool = (pool.0 + expected, pool.1 + seen),
            _ => pools.push((expected, seen)),
        }
    }
    let statistic = pools.iter().map(|(expected, seen)| (seen - expected).powi(2) / expected).sum();
    ChiSquared::new(pools.len() as f64 - 1.0).expect("two cells or more").sf(statistic)
}

/// The p-value of draws from the unit square. The density must be smooth within each of 32² cells.
pub(crate) fn square_fit(
    mut draw: impl FnMut() -> Option<DVec2>,
    density: impl Fn(DVec2) -> f64,
) -> f64 {
    const CELLS: usize = 32;
    const STEPS: usize = 16 * CELLS;
    let index = |x: f64| ((x * CELLS as f64) as usize).min(CELLS - 1);
    let cell = |point: DVec2| {
        assert!(point.abs_diff_eq(DVec2::splat(0.5), 0.5 + 1e-9), "{point} is outside the square");
        index(point.y) * CELLS + index(point.x)
    };
    let mut probabilities = vec![0.0; CELLS * CELLS];
    for step in 0..STEPS * STEPS {
        let point = (DVec2::new((step % STEPS) as f64, (step / STEPS) as f64) + 0.5) / STEPS as f64;
        probabilities[cell(point)] += density(point) / (STEPS * STEPS) as f64;
    }
    fit(|| draw().map(cell), &probabilities)
}

/// The p-value of draws of a unit vector. The density is per solid angle, and may jump at the
/// equator of `pole`.
pub(crate) fn direction_fit(
    pole: DVec3,
    mut draw: impl FnMut() -> Option<DVec3>,
    density: impl Fn(DVec3) -> f64,
) -> f64 {
    let (east, north) = pole.any_orthonormal_pair();
    let to_square = |direction: DVec3| {
        assert!((direction.length() - 1.0).abs() < 1e-9, "{direction} is not a unit vector");
        let turn = direction.dot(north).atan2(direction.dot(east)) / TAU;
        DVec2::new(turn + 0.5, direction.dot(pole).clamp(-1.0, 1.0).acos() / PI)
    };
    let in_square = |point: DVec2| {
        let (around, (sin, cos)) =
            (DVec2::from_angle(TAU * (point.x - 0.5)), (PI * point.y).sin_cos());
        density(sin * (around.x * east + around.y * north) + cos * pole) * TAU * PI * sin
    };
    square_fit(|| draw().map(to_square), in_square)
}
