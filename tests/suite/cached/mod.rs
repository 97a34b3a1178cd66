//! `wob-cached`.

mod answers;
mod boundary;
mod data;
mod fluxes;
mod media;
#[path = "../../../benches/sweep/parts/mod.rs"]
mod parts;
mod published;
mod stopping;
mod table;
mod thin;

use wobtrace::glam::DVec3;
use wobtrace::{Estimate, Options, SceneFile};

use crate::problems::{Accuracy, estimates, pixels};

const CACHED: &str = "type = 'wob-cached'";

/// Options that stop at this relative error.
fn error(goal: f64) -> Options {
    let mut options = Options::default();
    options.error = Some(goal);
    options
}

/// The estimates at `points`, to this relative error.
#[track_caller]
fn solve(file: &SceneFile, points: &[DVec3], goal: f64) -> Vec<Estimate> {
    estimates(file.probe(points, &error(goal)))
}

/// Asserts that the error is at most `cap`, and that 95% of the points are within three standard
/// errors. It gives the RMS standard error over the RMS error.
#[track_caller]
fn check_values(what: &str, results: &[Estimate], exact: &[f64], cap: f64) -> f64 {
    let accuracy = Accuracy::of_values(results, exact);
    let is_covered = |(result, exact): &(&Estimate, &f64)| {
        (result.value.x - *exact).abs() <= 3.0 * result.stderr
    };
    let covered = results.iter().zip(exact).filter(is_covered).count() as f64 / exact.len() as f64;
    let ratio = accuracy.stderr / accuracy.error;
    println!(
        "{what}: error {:.1e}, stderr {ratio:.1} times that, {:.1}% covered",
        accuracy.error,
        100.0 * covered
    );
    assert!(
        accuracy.error <= cap && accuracy.stderr <= cap && covered >= 0.95,
        "{what}: {accuracy:?}, {covered} covered"
    );
    ratio
}
