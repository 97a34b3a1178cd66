//! Each case's cost to its error goals, beside the cheapest peer that met the same goal.

use std::time::Instant;

use serde::Deserialize;

use crate::Outcome;
use crate::cases::Case;
use crate::run::{Program, Run};
use crate::table::{cells_or_failure, print_header, rounded};

/// The seconds that one program has for one goal.
const TIME_LIMIT: f64 = 60.0;

/// One run of another solver.
#[derive(Deserialize)]
pub struct Peer {
    solver: Option<String>,
    #[serde(alias = "mesh")]
    case: String,
    setting: Option<String>,
    cpu_seconds: f64,
    peak_mib: f64,
    error: f64,
}

pub fn read_peers(path: &str) -> Outcome<Vec<Peer>> {
    let text = std::fs::read_to_string(path).map_err(|error| format!("{path}: {error}"))?;
    let peers: Result<_, _> = serde_json::Deserializer::from_str(&text).into_iter().collect();
    Ok(peers.map_err(|error| format!("{path}: {error}"))?)
}

pub fn measure(own: &Program, other: Option<&Program>, rows: &[(Case, Vec<f64>)], peers: &[Peer]) {
    let mut columns = "case | goal | CPU s | MiB | true error".to_owned();
    if !peers.is_empty() {
        columns += " | peer | its CPU s | its MiB | its time over ours";
    }
    if other.is_some() {
        columns += " | other build's CPU s | its MiB | its true error | its time over ours";
    }
    print_header(&columns);
    for (case, goals) in rows {
        for &goal in goals {
            let attempt = Attempt::new(own, case, goal);
            let ours = attempt.as_ref().ok().and_then(Attempt::seconds);
            let over_ours = |theirs: Option<f64>| {
                theirs.zip(ours).map(|(theirs, ours)| rounded(theirs / ours)).unwrap_or_default()
            };
            let mut cells = vec![cells_or_failure(3, attempt.map(|attempt| attempt.cells()))];
            if !peers.is_empty() {
                cells.push(cheapest(peers, case, goal).map_or("| | |".to_owned(), |peer| {
                    format!("{} | {}", peer.cells(), over_ours(Some(peer.cpu_seconds)))
                }));
            }
            if let Some(other) = other {
                let outcome = Attempt::new(other, case, goal).map(|attempt| {
                    format!("{} | {}", attempt.cells(), over_ours(attempt.seconds()))
                });
                cells.push(cells_or_failure(4, outcome));
            }
            println!("| {} | {goal:e} | {} |", case.title(), cells.join(" | "));
        }
    }
}

fn cheapest<'a>(peers: &'a [Peer], case: &Case, goal: f64) -> Option<&'a Peer> {
    let name = case.body.as_deref().unwrap_or(case.name);
    let qualified = peers.iter().filter(|peer| peer.case == name && peer.error <= goal);
    qualified.min_by(|a, b| a.cpu_seconds.total_cmp(&b.cpu_seconds))
}

impl Peer {
    fn cells(&self) -> String {
        let solver = self.solver.as_deref().unwrap_or("unnamed");
        let setting = self.setting.as_ref().map(|text| format!(" `{text}`")).unwrap_or_default();
        format!("{solver}{setting} | {} | {:.0}", rounded(self.cpu_seconds), self.peak_mib)
    }
}

/// The last run that was made for a goal, and its true error.
pub struct Attempt {
    run: Run,
    error: f64,
    goal: f64,
    /// The `--error` of that run.
    asked: f64,
}

impl Attempt {
    /// A run stops by its own estimate. While its true error misses `goal`, it is asked for less.
    pub fn new(program: &Program, case: &Case, goal: f64) -> Outcome<Self> {
        let (start, mut asked) = (Instant::now(), goal);
        loop {
            let (run, error) =
                case.solve(program, &format!("--error {asked} --time {TIME_LIMIT}"))?;
            let is_spent = asked < goal / 10.0 || start.elapsed().as_secs_f64() > TIME_LIMIT / 2.0;
            if error <= goal || run.gave_up || is_spent {
                return Ok(Self { run, error, goal, asked });
            }
            asked *= 0.7;
        }
    }

    /// The CPU time, if both the run's own estimate and its true error met the goal.
    pub fn seconds(&self) -> Option<f64> {
        (self.error <= self.goal && !self.run.gave_up).then_some(self.run.cpu)
    }

    fn cells(&self) -> String {
        let time = rounded(self.run.cpu);
        let time = match self.seconds() {
            Some(_) if self.asked < self.goal => format!("{time}, asked for {:.1e}", self.asked),
            Some(_) => time,
            None if self.run.gave_up => format!("gives up after {time}"),
            None => format!("misses after {time}"),
        };
        format!("{time} | {:.0} | {:.1e}", self.run.mib, self.error)
    }
}
