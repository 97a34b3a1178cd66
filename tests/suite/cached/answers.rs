//! Single answers to 0.1%, each with its standard error.

use wobtrace::glam::DVec3;
use wobtrace::{Fluxes, SceneFile};

use super::error;
use crate::problems::scene;

/// `within` is the share by which the reference itself is unsure.
#[track_caller]
pub fn check((value, stderr): (f64, f64), reference: f64, within: f64) {
    let is_covered = (value - reference).abs() <= 3.0 * stderr + within * reference.abs();
    assert!(is_covered && stderr <= 3e-3 * reference.abs(), "{value} ± {stderr} for {reference}");
}

#[track_caller]
pub fn fluxes(file: &SceneFile) -> Fluxes {
    let found = file.flux(&error(1e-3)).unwrap();
    assert_eq!(found.report.warnings.concat(), "");
    found
}

/// Through the first region.
#[track_caller]
pub fn flux(text: &str) -> (f64, f64) {
    let first = &fluxes(&scene(text)).regions[0];
    (first.flux, first.stderr)
}

/// On the first region.
#[track_caller]
pub fn mean(file: &SceneFile) -> (f64, f64) {
    let first = &fluxes(file).regions[0];
    (first.mean_u, first.mean_u_stderr)
}

#[track_caller]
pub fn value(text: &str, point: [f64; 3]) -> (f64, f64) {
    let found = scene(text).probe(&[DVec3::from(point)], &error(1e-3)).unwrap();
    assert_eq!(found.report.warnings.concat(), "");
    (found.estimates[0].unwrap().value.x, found.estimates[0].unwrap().stderr)
}

#[track_caller]
pub fn capacitance(text: &str, [i, j]: [usize; 2]) -> (f64, f64) {
    let found = scene(text).capacitance(&error(1e-3)).unwrap();
    assert_eq!(found.report.warnings.concat(), "");
    assert_eq!(found.matrix[i][j], found.matrix[j][i]);
    (found.matrix[i][j], found.stderr[i][j])
}
