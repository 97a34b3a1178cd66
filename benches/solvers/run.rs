//! Runs of the command, with their cost and their output.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use tempfile::TempDir;
use wobtrace::glam::DVec3;

use crate::Outcome;

/// With this first argument the benchmark only runs a program and writes its cost to a file. The
/// system reports the peak memory of all children together, so each run needs a parent of its own.
pub const METER: &str = "--meter";

pub fn meter(program: &str, arguments: &[String]) -> Outcome<()> {
    let start = Instant::now();
    let status = Command::new(program).args(arguments).status()?;
    let (wall, usage) = (start.elapsed().as_secs_f64(), getrusage(UsageWho::RUSAGE_CHILDREN)?);
    let cpu = (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6;
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    let mib = usage.max_rss() as f64 * unit / f64::from(1 << 20);
    std::fs::write("cost.json", format!("[{cpu}, {wall}, {mib}]"))?;
    if status.success() { Ok(()) } else { Err(format!("{program} {arguments:?}: {status}").into()) }
}

pub struct Run {
    pub cpu: f64,
    pub wall: f64,
    pub mib: f64,
    pub stdout: String,
    /// Whether it warned that it had stopped short of its error goal.
    pub gave_up: bool,
}

/// A pixel in the domain.
pub struct Pixel {
    pub point: DVec3,
    pub u: f64,
    pub stderr: f64,
    /// 0 if the scene has no exact solution.
    pub error: f64,
}

/// A build of `wobtrace`, and the folder in which it runs.
pub struct Program {
    path: PathBuf,
    folder: TempDir,
}

impl Program {
    pub fn new(path: &str) -> Outcome<Self> {
        let path = Path::new(path).canonicalize().map_err(|error| format!("{path}: {error}"))?;
        Ok(Self { path, folder: tempfile::tempdir()? })
    }

    pub fn write(&self, name: &str, text: &str) -> Outcome<()> {
        Ok(std::fs::write(self.folder.path().join(name), text)?)
    }

    /// The shipped scene of this name.
    pub fn example(&self, name: &str) -> Outcome<String> {
        Ok(self.run_once(&["init", "--example", name])?.stdout)
    }

    /// Runs `command` on `scene`, on one thread unless `flags` say otherwise. The result is the
    /// quickest of five runs, or of fewer if they are long.
    pub fn run(&self, command: &str, scene: &str, flags: &str) -> Outcome<Run> {
        self.write("scene.toml", scene)?;
        let mut arguments = vec![command, "scene.toml"];
        arguments.extend(flags.split_whitespace());
        if command != "check" && !flags.contains("--threads") {
            arguments.push("--threads=1");
        }
        let start = Instant::now();
        let mut best = self.run_once(&arguments)?;
        for _ in (1..5).take_while(|_| start.elapsed().as_secs_f64() < 1.2) {
            let run = self.run_once(&arguments)?;
            if run.wall < best.wall {
                best = run;
            }
        }
        Ok(best)
    }

    fn run_once(&self, arguments: &[&str]) -> Outcome<Run> {
        let mut meter = Command::new(std::env::current_exe()?);
        meter.arg(METER).arg(&self.path).args(arguments).current_dir(self.folder.path());
        let output = meter.output()?;
        let messages = String::from_utf8_lossy(&output.stderr);
        if !output.status.success() {
            return Err(messages.trim_end().into());
        }
        let [cpu, wall, mib]: [f64; 3] =
            serde_json::from_slice(&std::fs::read(self.folder.path().join("cost.json"))?)?;
        let gave_up = messages.contains("the error goal");
        Ok(Run { cpu, wall, mib, stdout: String::from_utf8(output.stdout)?, gave_up })
    }

    /// Renders `scene` to an EXR, with one integrator.
    pub fn render(&self, scene: &str, integrator: &str, flags: &str) -> Outcome<(Run, Vec<Pixel>)> {
        let flags = format!("-o out.exr --integrator {integrator} {flags}");
        let run = self.run("render", scene, &flags)?;
        let file = self.folder.path().join("out.exr");
        let image = exr::prelude::read_first_flat_layer_from_file(file)?;
        let channel = |name: String| -> Vec<f64> {
            let found =
                image.layer_data.channel_data.list.iter().find(|channel| channel.name == *name);
            found
                .iter()
                .flat_map(|channel| channel.sample_data.values_as_f32())
                .map(f64::from)
                .collect()
        };
        let [x, y, z] = ["X", "Y", "Z"].map(|axis| channel(format!("P.{axis}")));
        let [mask, u, stderr, error] =
            ["mask", "u", "stderr", "error"].map(|name| channel(format!("{integrator}.{name}")));
        let pixel = |i: usize| Pixel {
            point: DVec3::new(x[i], y[i], z[i]),
            u: u[i],
            stderr: stderr[i],
            error: error.get(i).copied().unwrap_or(0.0),
        };
        Ok((run, (0..mask.len()).filter(|&i| mask[i] > 0.0).map(pixel).collect()))
    }
}
