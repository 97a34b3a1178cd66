//! CPU time to a given error, for whole runs of the `wobtrace` command, as Markdown tables.
//!
//! `cargo bench --bench solvers -- [NAME]... [MESH]... [PEERS.jsonl]... [--other=PROGRAM]`
//!
//! - A NAME chooses one of the [`SECTIONS`], or one of the [`PEER_CASES`]. By default all are run.
//! - The meshes take the place of two generated shapes. `data` and `scaling` use only the first.
//! - Each line of PEERS.jsonl is one run of another solver on this machine. Its `case` is a case's
//!   name, or for the smooth case a mesh's, and `solver` and `setting` are optional:
//!   `{"solver": "ngsolve", "case": "spot", "setting": "order 3", "cpu_seconds": 1.5,
//!   "peak_mib": 720, "error": 0.00055}`.
//! - PROGRAM is another build of `wobtrace`, such as an older release, which gets the same runs.

mod bodies;
mod cases;
mod goals;
mod run;
mod scaling;
mod scenes;
mod table;
mod walks;

use std::path::Path;
use std::process::ExitCode;

use bodies::Body;
use cases::Case;
use run::Program;

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// One table each. `data` has the mixed, wavy, spiky and exterior cases, and `walks` is the slowest.
const SECTIONS: [&str; 5] = ["peers", "data", "scaling", "scenes", "walks"];
const PEER_CASES: [&str; 7] = ["smooth", "sink", "chip", "bus4", "bus8", "l-shape", "stack"];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match arguments.as_slice() {
        [first, program, arguments @ ..] if first == run::METER => run::meter(program, arguments),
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
    let own = Program::new(env!("CARGO_BIN_EXE_wobtrace"))?;
    let (mut names, mut bodies, mut peers, mut other) = (Vec::new(), Vec::new(), Vec::new(), None);
    // Cargo passes `--bench` to every benchmark.
    for argument in arguments.iter().map(String::as_str).filter(|&word| word != "--bench") {
        if SECTIONS.contains(&argument) || PEER_CASES.contains(&argument) {
            names.push(argument);
        } else if let Some(path) = argument.strip_prefix("--other=") {
            other = Some(Program::new(path)?);
        } else if argument.ends_with(".jsonl") {
            peers.extend(goals::read_peers(argument)?);
        } else {
            bodies.push(Body::mesh(Path::new(argument))?);
        }
    }
    if bodies.is_empty() {
        bodies = vec![Body::lobed(80), Body::new("star", "type = 'star'")];
    }
    let (other, is_chosen) = (other.as_ref(), |name| names.is_empty() || names.contains(&name));
    let first = &bodies[0];

    let mut rows = peer_rows(&bodies);
    rows.retain(|(case, _)| is_chosen("peers") || is_chosen(case.name));
    if !rows.is_empty() {
        goals::measure(&own, other, &rows, &peers);
    }
    if is_chosen("data") {
        let cases = [first.mixed(), first.wavy(&own)?, first.spiky()?, first.exterior()?];
        goals::measure(&own, other, &cases.map(|case| (case, vec![1e-3])), &[]);
    }
    if is_chosen("scaling") {
        scaling::measure(&own, other, first);
    }
    if is_chosen("scenes") {
        scenes::measure(&own, other)?;
    }
    if is_chosen("walks") {
        walks::measure(&own, &bodies)?;
    }
    Ok(())
}

/// The cases on which other solvers are measured too, each with its error goals.
fn peer_rows(bodies: &[Body]) -> Vec<(Case, Vec<f64>)> {
    let smooth = bodies.iter().map(|body| (body.smooth(), vec![1e-3, 1e-5, 1e-6]));
    let others = [
        (Case::sink(), vec![1e-3, 1e-4, 1e-6]),
        (Case::chip(), vec![1e-4, 1e-5]),
        (Case::bus4(), vec![1e-2]),
        (Case::bus8(), vec![1e-3]),
        (Case::l_shape(), vec![1e-9]),
        (Case::stack(), vec![1e-3, 1e-5]),
    ];
    smooth.chain(others).collect()
}
