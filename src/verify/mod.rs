//! Checks a solver against exact solutions of every kind of problem that it claims.
//!
//! `wobtrace integrators TYPE --check` does the same from the command line. In a test:
//!
//! ```no_run
//! # let plugin = wobtrace::built_in()[0];
//! use wobtrace::verify::{Settings, check};
//!
//! check(plugin, &Settings::default()).unwrap_or_else(|failures| panic!("{failures}"));
//! ```
//!
//! Each problem is posed in 2D and in 3D, on a shape that is not convex. It passes if the standard
//! error is within [`Settings::cap`], and the error within three standard errors plus
//! [`Settings::bias`] and the truncation that the solver reports. All four are RMS figures, as
//! fractions of the exact result's RMS. A solver may refuse some of the problems, but not all.

mod cases;
mod trial;

use std::fmt;

use self::cases::Case;
use self::trial::Errors;
use crate::driver::Options;
use crate::error::{Error, Result};
use crate::integrator::{Plugin, Quantity};
use crate::load::SceneFile;

/// How hard to try, and how strictly to judge.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The solver's parameters, each as `KEY=VALUE`. None by default.
    pub parameters: Vec<String>,
    /// Only the problems whose names contain this, such as `2D` or `Robin`. All by default.
    pub only: String,
    /// The samples to take at each point: 20,000. A run ends sooner once its standard error is
    /// 0.3%, and takes up to 32 times as many if that brings it within the cap.
    pub samples: u64,
    /// The largest standard error that passes, without which noise would hide any fault: 0.1.
    pub cap: f64,
    /// The error that is allowed beyond what the solver reports: 0.005.
    pub bias: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { parameters: Vec::new(), only: String::new(), samples: 20_000, cap: 0.1, bias: 0.005 }
    }
}

/// Runs every problem, and gives a line of figures for each. If any fails, they are the message of
/// an [`Error::Failed`].
pub fn check(plugin: Plugin, settings: &Settings) -> Result<String> {
    let outcomes: Vec<Outcome> = outcomes(plugin, settings)?.collect();
    let table: String = outcomes.iter().map(|outcome| format!("{outcome}\n")).collect();
    match conclude(&outcomes) {
        Ok(summary) => Ok(table + &summary),
        Err(summary) => Err(Error::failed(table + &summary)),
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Passed,
    Refused,
    Wrong,
    Noisy,
    Broken,
}

/// How one problem went.
pub(crate) struct Outcome {
    case: Case,
    verdict: Verdict,
    detail: String,
}

/// An iterator that solves each problem when its outcome is asked for.
pub(crate) fn outcomes(
    plugin: Plugin,
    settings: &Settings,
) -> Result<impl Iterator<Item = Outcome>> {
    if plugin.quantity != Quantity::Solution {
        let name = plugin.name;
        return Err(Error::input(format!("`{name}` estimates light; the check is for solvers")));
    }
    let parameters: String = settings.parameters.iter().map(|typed| entry(typed)).collect();
    let table = format!("[[integrator]]\ntype = {:?}\n{parameters}", plugin.name);
    // With no other plug-in there is no default solver, so nothing is cross-checked.
    let open = move |case: &Case| SceneFile::parse(&format!("{table}{}", case.scene()), &[plugin]);
    let claimed = open(&Case::within(&[])[0])?.layers[0].instantiate()?.capabilities().features;
    let mut cases = Case::within(&claimed);
    cases.retain(|case| case.name().to_lowercase().contains(&settings.only.to_lowercase()));
    if cases.is_empty() {
        return Err(Error::input(format!("it claims no problem named `{}`", settings.only)));
    }
    Ok(cases.into_iter().map(move |case| {
        let errors = open(&case).and_then(|file| errors_within_cap(&case, &file, settings));
        let (verdict, detail) = match errors {
            Ok(errors) => judge(&errors, settings),
            Err(Error::Input(message)) => (Verdict::Refused, without_place(&message, plugin)),
            Err(error) => (Verdict::Broken, without_place(&error.to_string(), plugin)),
        };
        Outcome { case, verdict, detail }
    }))
}

/// Runs a case, and again with more samples if the noise is over the cap but within reach of it.
fn errors_within_cap(case: &Case, file: &SceneFile, settings: &Settings) -> Result<Errors> {
    let run = |samples, error| {
        trial::errors(case, file, &Options { samples: Some(samples), error, ..Options::default() })
    };
    let (mut samples, mut errors) = (settings.samples, run(settings.samples, Some(0.003))?);
    // Heavy tails make a short run understate its noise, so one more try may not be enough.
    while errors.stderr > settings.cap {
        let needed = 1.3 * (errors.stderr / settings.cap).powi(2) * samples as f64;
        if needed > 32.0 * settings.samples as f64 {
            break;
        }
        samples = needed.ceil() as u64;
        errors = run(samples, None)?;
    }
    Ok(errors)
}

/// Turns `KEY=VALUE` into a line of TOML. The shell takes quotes away, so a value that is not TOML
/// is a string.
fn entry(typed: &str) -> String {
    match typed.split_once('=') {
        Some((key, value)) if toml::de::DeValue::parse(value.trim()).is_err() => {
            format!("{key} = {}\n", toml::Value::from(value))
        }
        _ => format!("{typed}\n"),
    }
}

fn judge(&Errors { error, stderr, truncation }: &Errors, settings: &Settings) -> (Verdict, String) {
    let allowed = 3.0 * stderr + truncation + settings.bias;
    let verdict = match (error <= allowed, stderr <= settings.cap) {
        (true, true) => Verdict::Passed,
        (true, false) => Verdict::Noisy,
        (false, _) => Verdict::Wrong,
    };
    let [error, allowed, stderr] = [error, allowed, stderr].map(|fraction| 100.0 * fraction);
    (verdict, format!("error {error:6.2}%, allowed {allowed:6.2}%, standard error {stderr:6.2}%"))
}

/// A message without its place in a scene that the user has not seen.
fn without_place(message: &str, plugin: Plugin) -> String {
    let blamed = format!("integrator `{}`: ", plugin.name);
    message.split_once(&blamed).map_or(message, |(_, cause)| cause).to_owned()
}

/// A line that sums up, as the error if the check has failed.
pub(crate) fn conclude(outcomes: &[Outcome]) -> Result<String, String> {
    let count = |verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count();
    let (passed, refused) = (count(Verdict::Passed), count(Verdict::Refused));
    let failed = outcomes.len() - passed - refused;
    let hint = if count(Verdict::Noisy) > 0 { "; noise calls for more samples" } else { "" };
    let summary = format!("{passed} passed, {refused} refused, {failed} failed{hint}");
    if failed == 0 && passed > 0 { Ok(summary) } else { Err(summary) }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let verdict = match self.verdict {
            Verdict::Passed => "ok",
            Verdict::Refused => "refused",
            Verdict::Wrong => "WRONG",
            Verdict::Noisy => "NOISY",
            Verdict::Broken => "FAILED",
        };
        write!(f, "{:<26}{verdict:<9}{}", self.case.name(), self.detail)
    }
}
