//! Whether the default solver's standard error holds, on random parts with known answers.
//!
//! `cargo bench --bench sweep` solves 330 parts and 100 assemblies to 0.1%, and fails unless the
//! figures hold. `-- FIRST COUNT` takes other seeds, `-- show SEED` prints their scenes, and `-- fit`
//! finds the weights of the standard error, on seeds that the sweep does not use.

mod fit;
mod parts;
#[allow(dead_code, reason = "the tests use more of it")]
#[path = "../../tests/suite/problems.rs"]
mod problems;
mod recorder;
#[allow(dead_code, unused_imports, reason = "its unit tests do not run here")]
#[path = "../../integrators/wob_cached/mod.rs"]
mod solver;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use wobtrace::{Options, Plugin, Quantity};

use parts::Part;

const SWEPT: [u64; 2] = [10_000_000, 330];
/// So many of those seeds also make an assembly.
const ASSEMBLIES: usize = 100;
const FITTED: [u64; 2] = [4_000_000, 990];

fn main() -> ExitCode {
    let arguments: Vec<String> =
        std::env::args().skip(1).filter(|own| !own.starts_with("--")).collect();
    let numbers: Vec<u64> = arguments.iter().filter_map(|own| own.parse().ok()).collect();
    let seeds = |default: [u64; 2]| {
        let [first, count] = numbers[..].try_into().unwrap_or(default);
        first..first + count
    };
    match arguments.first().map(String::as_str) {
        Some("fit") => fit::fit(seeds(FITTED), &options()),
        Some("show") => numbers
            .iter()
            .flat_map(|&seed| [Part::new(seed), Part::assembly(seed)])
            .for_each(|part| println!("# {:?}: {}\n{}", part.question, part.answer, part.scene)),
        _ => {
            let parts = sweep(seeds(SWEPT), Part::new);
            let assemblies = sweep(seeds(SWEPT).take(ASSEMBLIES), Part::assembly);
            // Many assemblies are solved far better than the goal, so their caution is only shown.
            if !(parts.is_some_and(|caution| caution < 4.0) && assemblies.is_some()) {
                return ExitCode::FAILURE;
            }
        }
    }
    ExitCode::SUCCESS
}

fn options() -> Options {
    let mut options = Options::default();
    (options.error, options.time) = (Some(1e-3), Some(Duration::from_secs(60)));
    options
}

/// How some errors compare with their standard errors.
struct Coverage {
    /// The share that is within three.
    within: f64,
    /// The largest error, in standard errors.
    worst: f64,
    /// The median of the standard error over the error.
    caution: f64,
}

impl Coverage {
    /// From each error over its standard error.
    fn of(mut scores: Vec<f64>) -> Self {
        scores.sort_by(f64::total_cmp);
        let within = scores.partition_point(|&score| score <= 3.0) as f64 / scores.len() as f64;
        Self { within, worst: scores[scores.len() - 1], caution: 1.0 / scores[scores.len() / 2] }
    }
}

/// Prints the figures, and gives the caution if every part is solved and the errors are covered.
fn sweep(seeds: impl Iterator<Item = u64>, part: fn(u64) -> Part) -> Option<f64> {
    let plugins = [Plugin::new::<solver::WobCached>("solver", Quantity::Solution).as_default()];
    let (mut kinds, mut failures) = (BTreeMap::<&str, Vec<(f64, f64)>>::new(), 0);
    for seed in seeds {
        let (part, start) = (part(seed), Instant::now());
        match part.solve(&plugins, &options()) {
            Ok((value, stderr, warnings)) if warnings.is_empty() && value.is_finite() => {
                let (score, seconds) = (part.score(value, stderr), start.elapsed().as_secs_f64());
                if score > 3.0 || seconds > 5.0 {
                    println!(
                        "{} {seed}: {value} ± {stderr:.1e} for {}, in {seconds:.1} s",
                        part.kind, part.answer
                    );
                }
                [part.kind, "all"]
                    .iter()
                    .for_each(|kind| kinds.entry(kind).or_default().push((score, seconds)));
            }
            outcome => {
                println!("{} {seed} FAILS: {outcome:?}", part.kind);
                failures += 1;
            }
        }
    }
    println!(
        "\n| kind | parts | within 3 stderr | worst | median stderr over error | median s |\n|---|---|---|---|---|---|"
    );
    let mut verdict = None;
    for (kind, runs) in kinds {
        let (scores, mut seconds): (Vec<f64>, Vec<f64>) = runs.into_iter().unzip();
        let Coverage { within, worst, caution } = Coverage::of(scores);
        seconds.sort_by(f64::total_cmp);
        println!(
            "| {kind} | {} | {:.1}% | {worst:.1} | {caution:.1} | {:.2} |",
            seconds.len(),
            100.0 * within,
            seconds[seconds.len() / 2]
        );
        if kind == "all" && failures == 0 && within >= 0.99 && worst <= 6.0 {
            verdict = Some(caution);
        }
    }
    println!("\n{failures} failed or warned");
    verdict
}
