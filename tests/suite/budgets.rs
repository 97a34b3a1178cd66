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

#[cfg(target_os = "linux")]
#[test]
fn what_would_not_fit_is_refused_under_a_budget_or_a_ulimit() {
    let folder = crate::program::Folder::new();
    folder.write("s.toml", "[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x' }]");
    let program = env!("CARGO_BIN_EXE_wobtrace");
    let cases = [
        ("film.resolution=8000", "a result of 64000000 pixels"),
        ("shape.0.type=torus --set shape.0.segments=3800", "a mesh of"),
        ("shape.0.subdivide=10", "a mesh of 12582912 elements"),
    ];
    for (limit, flag) in
        [(":", "--memory=1G"), ("ulimit -v 1000000", ""), ("ulimit -d 1000000", "")]
    {
        let run = |set: &str| {
            let line = format!("{limit}; exec \"$0\" render s.toml --samples 1 --set {set} {flag}");
            let mut shell = std::process::Command::new("sh");
            let output =
                shell.args(["-c", &line, program]).current_dir(folder.path("")).output().unwrap();
            (output.status.code(), String::from_utf8(output.stderr).unwrap())
        };
        for (set, what) in cases {
            let (status, said) = run(set);
            assert!(
                status == Some(2) && said.contains(what) && said.contains("--memory"),
                "{said}"
            );
        }
        assert_eq!(run("film.resolution=16").0, Some(0), "{limit} {flag}");
    }
}
