//! Signals, resuming and shards, with integrators from outside the crate.
//!
//! This program is both the test and, when it starts itself, the command line with those
//! integrators. That is why it has no harness.

#[path = "../suite/render/exr.rs"]
mod exr;
mod toys;

use std::path::PathBuf;
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;

use exr::Exr;

const AS_PROGRAM: &str = "TOYS_PROGRAM";

fn main() -> ExitCode {
    if std::env::var_os(AS_PROGRAM).is_some() {
        return wobtrace::run(toys::plugins());
    }
    for kind in ["splatting", "learning", "refining"] {
        for signal in ["INT", "TERM", "KILL"] {
            a_signal_loses_nothing(kind, signal);
        }
    }
    a_time_limit_stops_a_pass_and_keeps_the_last();
    shards_split_the_samples_of_a_splatting_integrator();
    shards_split_the_sites_of_a_replacing_integrator();
    runs_of_a_replacing_integrator_keep_their_shared_error();
    println!("test result: ok. Signals, resuming and shards work for outside integrators.");
    ExitCode::SUCCESS
}

fn a_signal_loses_nothing(kind: &str, signal: &str) {
    let bench = Bench::new(kind);
    let mut command =
        bench.command("render scene.toml -o out.exr --samples 64 --save-every 0.000001");
    let mut child = command.env(toys::STALL, "").stderr(Stdio::null()).spawn().unwrap();
    while !bench.path("out.exr").exists() {
        assert!(child.try_wait().unwrap().is_none(), "{kind} ended without a save");
        std::thread::sleep(Duration::from_millis(2));
    }
    let sent = Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status();
    assert!(sent.unwrap().success());
    assert_eq!(child.wait().unwrap().code(), (signal != "KILL").then_some(130), "{kind}, {signal}");

    let saved: u64 = Exr::read(&bench.path("out.exr")).header["wobtrace.samples"].parse().unwrap();
    assert!((1..=20).contains(&saved));
    let resumed = bench.run("render scene.toml --samples 64 --resume", "out.exr");
    resumed.assert_matches(&bench.run("render scene.toml --samples 64", "whole.exr"), 0.0);
}

fn a_time_limit_stops_a_pass_and_keeps_the_last() {
    let bench = Bench::new("refining");
    let status =
        bench.command("render scene.toml -o out.exr --time 0.3").env(toys::STALL, "").status();
    assert!(status.unwrap().success());
    let exr = Exr::read(&bench.path("out.exr"));
    let samples: f64 = exr.header["wobtrace.samples"].parse().unwrap();
    assert!(samples <= 20.0 && exr["toy.total"].iter().all(|&total| total == samples));
}

fn shards_split_the_samples_of_a_splatting_integrator() {
    let bench = Bench::new("splatting");
    let parts = bench.shards("--samples 30");
    assert!(parts.iter().all(|part| part.header["wobtrace.samples"] == "10"));
    let merged = bench.run("merge 0.exr 1.exr 2.exr", "merged.exr");
    merged.assert_matches(&bench.run("render scene.toml --samples 30", "whole.exr"), 1e-6);
}

fn shards_split_the_sites_of_a_replacing_integrator() {
    let bench = Bench::new("refining");
    let parts = bench.shards("--abs-error 0.01");
    assert!(parts.iter().all(|part| part["toy.mask"].iter().sum::<f64>() == 192.0));
    let merged = bench.run("merge 2.exr 0.exr 1.exr", "merged.exr");
    merged.assert_matches(&bench.run("render scene.toml --abs-error 0.01", "whole.exr"), 1e-6);
    assert_eq!(merged.header["wobtrace.samples"], "128");
}

fn runs_of_a_replacing_integrator_keep_their_shared_error() {
    let bench = Bench::new("refining");
    bench.run("render scene.toml --samples 8", "a.exr");
    bench.run("render scene.toml --samples 32 --seed 1", "b.exr");
    let merged = bench.run("merge a.exr b.exr", "merged.exr");
    let mut errors = merged["toy.error"].iter().zip(&merged["toy.stderr"]);
    assert!(errors.all(|(error, stderr)| (error - stderr).abs() < 1e-6 && *stderr < 1.0 / 8.0));
}

/// A folder with a scene for one toy, all of whose 24² pixels are in the domain.
struct Bench(tempfile::TempDir);

impl Bench {
    fn new(kind: &str) -> Self {
        let bench = Self(tempfile::tempdir().unwrap());
        let scene = format!(
            "film.resolution = 24\ncamera.type = 'plane'\nplane.size = 1\nproblem.exact = 'x + 2'\n\
             [[shape]]\ntype = 'box'\nboundary = [{{ dirichlet = 'x + 2' }}]\n\
             [[integrator]]\ntype = '{kind}'\nname = 'toy'"
        );
        std::fs::write(bench.path("scene.toml"), scene).unwrap();
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command.args(line.split(' ')).arg("--quiet").env(AS_PROGRAM, "").current_dir(&self.0);
        command
    }

    /// Runs a command that writes the EXR `output`, and reads that.
    #[track_caller]
    fn run(&self, line: &str, output: &str) -> Exr {
        assert!(self.command(line).args(["-o", output]).status().unwrap().success(), "{line}");
        Exr::read(&self.path(output))
    }

    fn shards(&self, rule: &str) -> [Exr; 3] {
        [0, 1, 2].map(|index| {
            self.run(
                &format!("render scene.toml --shard {index}/3 {rule}"),
                &format!("{index}.exr"),
            )
        })
    }
}
