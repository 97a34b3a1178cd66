//! Limits on time and memory.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{
    Capabilities, Error, Integrator, Job, Options, Pass, Plugin, Probes, Quantity, Result, Rng,
    Sample, SceneFile, Site,
};

use crate::problems::samples;

/// Asks for the whole budget from the pass of `greedy_from` samples on, and if it `dawdles`, works
/// until it is late.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Wasteful {
    greedy_from: Option<u64>,
    dawdles: bool,
}

impl Integrator for Wasteful {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new().replacing()
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        while self.dawdles && !job.is_late() {
            std::thread::sleep(Duration::from_millis(1));
        }
        job.check_stop()?;
        let is_greedy = self.greedy_from.is_some_and(|from| pass.total() >= from);
        job.check_memory(if is_greedy { 2 * job.memory_budget() } else { 1000 })
    }

    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        1.0.into()
    }
}

fn probe(parameter: &str, options: &Options) -> Result<Probes> {
    let text = format!(
        "[[shape]]\ntype = 'box'\nboundary = [{{ dirichlet = 1 }}]\n\
         [[integrator]]\ntype = 'wasteful'\n{parameter}"
    );
    let plugins = [Plugin::new::<Wasteful>("wasteful", Quantity::Solution)];
    SceneFile::parse(&text, &plugins)?.probe(&[DVec3::ZERO], options)
}

#[test]
fn a_pass_that_does_not_fit_leaves_the_last_one_or_a_refusal() {
    let mut options = samples(64);
    options.memory = Some(64 << 30);
    let report = probe("greedy_from = 8", &options).unwrap().report;
    assert!(report.samples == 4 && report.warnings.concat().contains("--memory"), "{report:?}");
    let refusal = probe("greedy_from = 1", &options);
    assert!(matches!(&refusal, Err(Error::Memory(why)) if why.contains("--memory")), "{refusal:?}");
    assert_eq!(probe("", &options).unwrap().report.samples, 64);
}

#[test]
fn a_first_pass_hears_that_it_is_late_and_is_kept() {
    let mut options = Options::default();
    options.time = Some(Duration::from_millis(20));
    assert_eq!(probe("dawdles = true", &options).unwrap().report.samples, 1);
}
