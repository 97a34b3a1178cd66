//! The ready check passes a sound solver, and finds each way of being unsound.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::verify::{Settings, check};
use wobtrace::{
    Capabilities, Error, Feature, Integrator, Job, Plugin, Quantity, Result, Rng, Sample, Site,
    built_in,
};

use super::spheres::Spheres;
use super::tutorial_plugin;
use crate::program::Folder;

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Faulty {
    fault: String,
}

impl Integrator for Faulty {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        let boast: &[Feature] = &[Neumann, Robin, Source, Gradient];
        Capabilities::new().features(if self.fault == "boasts" { boast } else { &[] })
    }

    fn prepare(&mut self, _: &Job) -> Result<()> {
        if self.fault == "refuses" { Err(Error::input("not today")) } else { Ok(()) }
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let value = Spheres::default().sample(job, site, rng).value;
        Sample::from(match &self.fault[..] {
            "biased" => 1.08 * value,
            "noisy" => value + 1e3 * (rng.uniform() - 0.5),
            "undefined" => f64::NAN * value,
            _ => value,
        })
    }
}

fn settings(only: &str, parameter: &str) -> Settings {
    let mut settings = Settings::default();
    (settings.only, settings.parameters) = (only.to_owned(), vec![parameter.to_owned()]);
    settings.samples = 4000;
    settings
}

#[test]
fn a_sound_solver_passes_what_it_claims() {
    let report = check(tutorial_plugin(), &settings("", "shell=1e-3")).unwrap();
    assert!(report.contains("3D cavity") && report.ends_with("4 passed, 0 refused, 0 failed"));
}

#[test]
fn each_fault_is_found() {
    for (fault, verdict, summary) in [
        ("biased", "WRONG", "0 passed, 0 refused, 1 failed"),
        ("noisy", "NOISY", "0 passed, 0 refused, 1 failed"),
        ("undefined", "FAILED", "0 passed, 0 refused, 1 failed"),
        ("refuses", "not today", "0 passed, 1 refused, 0 failed"),
        ("boasts", "2D gradient               WRONG", "1 passed, 0 refused, 5 failed"),
    ] {
        let plugin = Plugin::new::<Faulty>("faulty", Quantity::Solution);
        match check(plugin, &settings("2D", &format!("fault={fault}"))) {
            Err(Error::Failed(report)) if report.contains(verdict) && report.contains(summary) => {}
            other => panic!("{fault}: {other:?}"),
        }
    }
}

#[test]
fn a_misspelt_parameter_is_bad_input() {
    let outcome = check(tutorial_plugin(), &settings("", "shel=0.1"));
    assert!(matches!(outcome, Err(Error::Input(why)) if why.contains("did you mean `shell`")));
}

#[test]
fn every_built_in_solver_passes() {
    let mut solvers = 0;
    for plugin in built_in() {
        // A problem that is too noisy at this count gets more by itself. On a cavity or on
        // mixed data these walks would need minutes for the usual cap; they have sharper tests.
        let mut settings = Settings::default();
        settings.samples = 4000;
        if ["wob", "wob-forward", "wob-bidir", "wob-mlt"].contains(&plugin.name()) {
            settings.cap *= 2.0;
        }
        match check(plugin, &settings) {
            Ok(_) => solvers += 1,
            Err(Error::Input(why)) if why.contains("estimates light") => {}
            Err(report) => panic!("{}:\n{report}", plugin.name()),
        }
    }
    assert!(solvers >= 8);
}

#[test]
fn the_figures_do_not_depend_on_the_threads() {
    let [one, three] = ["1", "3"].map(|threads| {
        let arguments = ["integrators", "wos", "--check", "--only", "2D Dir", "--threads", threads];
        Folder::new().succeed(&[&arguments[..], &["--samples", "500"]].concat()).stdout
    });
    assert!(one == three && one.contains("1 passed"), "{one}{three}");
}
