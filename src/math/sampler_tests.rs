use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

use super::chi_square::{assert_fits, direction_fit, fit, square_fit};
use super::{Dimension, Distribution, Rng, Simplex};

#[test]
fn numbers_are_uniform_within_a_stream_and_across_keys() {
    let mut rng = Rng::new(&[1]);
    assert_fits(square_fit(|| Some(rng.square()), |_| 1.0));
    assert_fits(fit(|| Some(rng.index(7)), &[1.0 / 7.0; 7]));
    let first = |key| Rng::new(&[0, key]).uniform();
    let mut neighbours = (0..).step_by(2).map(|key| DVec2::new(first(key), first(key + 1)));
    assert_fits(square_fit(|| neighbours.next(), |_| 1.0));
}

#[test]
fn directions_are_uniform() {
    let mut rng = Rng::new(&[2]);
    let mut in_space = |tilt: f64| {
        let density = |direction: DVec3| (1.0 + tilt * direction.z) / (4.0 * PI);
        direction_fit(DVec3::X, || Some(rng.direction(Dimension::Three)), density)
    };
    assert_fits(in_space(0.0));
    assert!(in_space(0.1) < 1e-9);
    let sector = || {
        let direction = rng.direction(Dimension::Two);
        assert!(direction.z == 0.0 && (direction.length() - 1.0).abs() < 1e-12);
        Some(((direction.y.atan2(direction.x) / TAU + 0.5) * 100.0) as usize % 100)
    };
    assert_fits(fit(sector, &[0.01; 100]));
}

#[test]
fn points_of_a_simplex_are_uniform() {
    let mut rng = Rng::new(&[3]);
    let corners = [DVec3::new(1.0, 2.0, 0.0), DVec3::new(4.0, 1.0, 0.0), DVec3::new(0.0, 3.0, 5.0)];
    let (segment, triangle) = (Simplex::new(&corners[..2]), Simplex::new(&corners));
    let twentieth = || Some((20.0 * segment.barycentric(segment.point(rng.square())).y) as usize);
    assert_fits(fit(twentieth, &[0.05; 20]));
    // The distance from the third corner, and the bearing from it.
    let unfolded = || {
        let weights = triangle.barycentric(triangle.point(rng.square()));
        Some(DVec2::new(1.0 - weights.z, weights.x / (1.0 - weights.z)))
    };
    assert_fits(square_fit(unfolded, |point| 2.0 * point.x));
}

#[test]
fn a_distribution_draws_by_weight() {
    let mut rng = Rng::new(&[4]);
    let weights: Vec<f64> = (0..500).map(|i| f64::from(i % 5) * rng.uniform().powi(6)).collect();
    let distribution = Distribution::new(&weights).unwrap();
    assert_eq!(distribution.total(), weights.iter().sum::<f64>());
    let claimed: Vec<f64> = (0..500).map(|index| distribution.probability(index)).collect();
    assert_eq!(claimed[7], weights[7] / distribution.total());
    let mut draw = || Some(distribution.sample(rng.uniform()));
    assert_fits(fit(&mut draw, &claimed));
    let flattened: Vec<f64> = claimed.iter().map(|p| 0.97 * p + 0.03 / 500.0).collect();
    assert!(fit(&mut draw, &flattened) < 1e-9);
}

#[test]
fn a_distribution_needs_weight_and_never_draws_what_has_none() {
    for weights in [&[][..], &[0.0, 0.0], &[2.0, -1.0], &[f64::NAN], &[f64::INFINITY]] {
        assert!(Distribution::new(weights).is_none());
    }
    let middle = Distribution::new(&[0.0, 1e-300, 0.0]).unwrap();
    assert_eq!([0.0, 0.5, 1.0 - f64::EPSILON].map(|u| middle.sample(u)), [1; 3]);
}
