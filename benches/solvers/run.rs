//! One run of the command, with its cost and its pixels.

use std::process::{Command, Stdio};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use tempfile::TempDir;
use wobtrace::glam::DVec3;

use crate::Outcome;

/// With this first argument the benchmark only runs the command, so that its use is told apart.
pub const METER: &str = "--meter";

pub fn meter(arguments: &[String]) -> Outcome<()> {
    let start = Instant::now();
    let status = Command::new(env!("CARGO_BIN_EXE_wobtrace"))
        .args(arguments)
        .stdout(Stdio::null())
        .status()?;
    let (wall, usage) = (start.elapsed().as_secs_f64(), getrusage(UsageWho::RUSAGE_CHILDREN)?);
    let cpu = (usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6;
    let unit = if cfg!(target_os = "macos") { 1.0 } else { 1024.0 };
    println!("[{cpu}, {wall}, {}]", usage.max_rss() as f64 * unit / f64::from(1 << 20));
    if status.success() { Ok(()) } else { Err(format!("wobtrace {arguments:?} failed").into()) }
}

#[derive(Clone, Copy)]
pub struct Cost {
    pub cpu: f64,
    pub wall: f64,
    pub mib: f64,
}

/// A pixel in the domain.
pub struct Pixel {
    pub point: DVec3,
    pub u: f64,
    pub stderr: f64,
    /// 0 if the scene has no exact solution.
    pub error: f64,
}

/// The RMS of `part` over that of the solution.
pub fn relative(pixels: &[Pixel], part: impl Fn(&Pixel) -> f64) -> f64 {
    let squares =
        |part: &dyn Fn(&Pixel) -> f64| pixels.iter().map(|pixel| part(pixel).powi(2)).sum::<f64>();
    (squares(&part) / squares(&|pixel| pixel.u - pixel.error)).sqrt()
}

pub struct Bench(TempDir);

impl Bench {
    pub fn new() -> Outcome<Self> {
        Ok(Self(tempfile::tempdir()?))
    }

    /// The least cost of some runs of `command` on `scene`: five, or fewer if they are long.
    pub fn cost(&self, command: &str, scene: &str, flags: &str) -> Outcome<Cost> {
        std::fs::write(self.0.path().join("scene.toml"), scene)?;
        let (mut best, start) =
            (Cost { cpu: f64::MAX, wall: f64::MAX, mib: f64::MAX }, Instant::now());
        for _ in (0..5).take_while(|_| start.elapsed().as_secs_f64() < 1.2) {
            let mut meter = Command::new(std::env::current_exe()?);
            meter.args([METER, command, "scene.toml"]).args(flags.split_whitespace());
            let output = meter.current_dir(self.0.path()).output()?;
            if !output.status.success() {
                return Err(String::from_utf8_lossy(&output.stderr).into());
            }
            let [cpu, wall, mib]: [f64; 3] = serde_json::from_slice(&output.stdout)?;
            best =
                Cost { cpu: best.cpu.min(cpu), wall: best.wall.min(wall), mib: best.mib.min(mib) };
        }
        Ok(best)
    }

    /// Renders `scene` with one integrator: on one thread, unless `flags` say otherwise.
    pub fn render(
        &self,
        scene: &str,
        integrator: &str,
        flags: &str,
    ) -> Outcome<(Cost, Vec<Pixel>)> {
        let threads = if flags.contains("--threads") { "" } else { "--threads 1" };
        let cost = self.cost(
            "render",
            scene,
            &format!("-o out.exr --integrator {integrator} {threads} {flags}"),
        )?;
        let image = exr::prelude::read_first_flat_layer_from_file(self.0.path().join("out.exr"))?;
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
        Ok((cost, (0..mask.len()).filter(|&i| mask[i] > 0.0).map(pixel).collect()))
    }
}
