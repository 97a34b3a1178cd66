//! CPU time to a given error, for whole runs of the `wobtrace` command on one thread.
//!
//! `cargo bench --bench solvers -- [MESH]... [PEER.jsonl]` measures the meshes, or else two generated
//! shapes. Each line of PEER.jsonl is another solver's result on the smooth case, from this machine:
//! `{"mesh": "spot", "cpu_seconds": 1.5, "peak_mib": 720, "error": 0.00055}`.

mod cases;
mod run;
mod scaling;
mod speed;

use std::path::Path;
use std::process::ExitCode;

use cases::Body;
use run::Bench;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.split_first() {
        Some((first, command)) if first == run::METER => run::meter(command),
        _ => measure(&arguments),
    };
    outcome.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn measure(arguments: &[String]) -> Outcome<()> {
    let (mut bodies, mut peers) = (Vec::new(), Vec::new());
    for path in arguments.iter().filter(|argument| !argument.starts_with("--")).map(Path::new) {
        if path.extension().is_some_and(|extension| extension == "jsonl") {
            for line in std::fs::read_to_string(path)?.lines() {
                peers.push(serde_json::from_str(line)?);
            }
        } else {
            bodies.push(Body::mesh(path)?);
        }
    }
    if bodies.is_empty() {
        bodies = vec![Body::lobed(80), Body::new("star", "type = 'star'")];
    }
    let (bench, mut targets) = (Bench::new()?, Targets::default());
    speed::measure(&bench, &bodies, &peers, &mut targets)?;
    scaling::measure(&bench, &bodies[0], &mut targets)?;
    targets.print();
    Ok(())
}

/// Ratios, each with its target and its value on every body.
#[derive(Default)]
struct Targets(Vec<(&'static str, &'static str, Vec<f64>)>);

impl Targets {
    fn add(&mut self, what: &'static str, target: &'static str, ratio: f64) {
        match self.0.iter_mut().find(|row| row.0 == what) {
            Some(row) => row.2.push(ratio),
            None => self.0.push((what, target, vec![ratio])),
        }
    }

    fn print(&self) {
        println!("\n| ratio | target | geometric mean | each |\n|---|---|---|---|");
        for (what, target, ratios) in &self.0 {
            let mean =
                (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
            let each: Vec<String> = ratios.iter().copied().map(rounded).collect();
            println!("| {what} | {target} | {} | {} |", rounded(mean), each.join(", "));
        }
    }
}

/// To three digits.
fn rounded(number: f64) -> String {
    let decimals = 2.0 - number.log10().floor();
    let unit = 10f64.powf(-decimals);
    format!("{:.*}", decimals.clamp(0.0, 9.0) as usize, (number / unit).round() * unit)
}
