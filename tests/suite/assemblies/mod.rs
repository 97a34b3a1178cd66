//! Loads in all, terminals, extremes and floating conductors.

mod extremes;
mod floating;
mod loads;
pub mod results;
mod terminals;

use wobtrace::{Flux, Fluxes, Options, SceneFile, built_in};

#[track_caller]
fn scene(text: &str) -> SceneFile {
    SceneFile::parse(text, &built_in()).unwrap()
}

#[track_caller]
fn refusal(text: &str) -> String {
    let fluxes = SceneFile::parse(text, &built_in()).and_then(|file| file.flux(&goal(1e-2)));
    fluxes.unwrap_err().to_string()
}

pub fn goal(error: f64) -> Options {
    let mut options = Options::default();
    options.error = Some(error);
    options
}

pub fn block(name: &str, min: [f64; 3], max: [f64; 3], boundary: &str) -> String {
    format!(
        "[[shape]]\nname = '{name}'\ntype = 'box'\nmin = {min:?}\nmax = {max:?}\nboundary = [{boundary}]\n"
    )
}

pub fn region<'a>(fluxes: &'a Fluxes, name: &str) -> &'a Flux {
    fluxes.regions.iter().find(|region| region.name == name).unwrap()
}

#[track_caller]
pub fn assert_near(value: f64, stderr: f64, exact: f64, slack: f64) {
    let is_covered = (value - exact).abs() <= 3.0 * stderr + slack * exact.abs();
    assert!(is_covered && stderr <= 3e-3 * exact.abs(), "{value} ± {stderr}, not {exact}");
}
