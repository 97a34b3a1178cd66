//! The options of a run, and its report.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::control::{Monitor, Silent};
use crate::error::{Error, Result};
use crate::load::StoppingRules;

/// How to solve. With no stopping rule here, the scene's apply, or else the default ones.
///
/// ```
/// let mut options = wobtrace::Options::default();
/// options.error = Some(1e-3);
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Stop after this many samples at each point.
    pub samples: Option<u64>,
    /// Stop after this long, preparation included.
    pub time: Option<Duration>,
    /// Stop once the estimated RMS error is this fraction of the result's RMS.
    pub error: Option<f64>,
    /// Stop once the estimated RMS error is this small, in the result's own units.
    pub abs_error: Option<f64>,
    /// The bytes that the whole process may hold. By default it is most of what the machine has
    /// free; a cgroup's limit and the ulimits apply either way.
    pub memory: Option<usize>,
    /// Chooses the random numbers.
    pub seed: u64,
    /// When probing: estimate the gradient too.
    pub gradient: bool,
    /// When probing: move each point to the nearest boundary point, and estimate ∂u/∂n too.
    pub on_boundary: bool,
    /// Work on this many threads, and not on one for each core. The values stay the same.
    pub threads: Option<usize>,
    /// Receives progress and warnings, and can cancel.
    pub monitor: Option<Arc<dyn Monitor>>,
    /// When `time` counts from, if that is before the run.
    pub(crate) start: Option<Instant>,
}

// A run only sends messages to its monitor, so a panic leaves no broken state there.
impl UnwindSafe for Options {}
impl RefUnwindSafe for Options {}

impl Options {
    pub(crate) fn monitor(&self) -> &dyn Monitor {
        self.monitor.as_deref().unwrap_or(&Silent)
    }

    pub(crate) fn with_rules(
        &self,
        StoppingRules { samples, time, error, abs_error }: StoppingRules,
    ) -> Self {
        Self { samples, time, error, abs_error, ..self.clone() }
    }

    /// Its own stopping rules if it has any, and else the scene's.
    pub(crate) fn rules_or(&self, scene: StoppingRules) -> Result<StoppingRules> {
        let Self { samples, time, error, abs_error, .. } = *self;
        if samples.is_some_and(|samples| !(1..=StoppingRules::MAX_SAMPLES).contains(&samples)) {
            return Err(Error::input(format!(
                "`samples` must be from 1 to {}",
                StoppingRules::MAX_SAMPLES
            )));
        }
        for (name, goal) in [("error", error), ("abs_error", abs_error)] {
            if goal.is_some_and(|goal| !goal.is_finite() || goal <= 0.0) {
                return Err(Error::input(format!("`{name}` must be a finite number above 0")));
            }
        }
        let own = StoppingRules { samples, time, error, abs_error };
        Ok(if own.is_empty() { scene } else { own })
    }
}

/// How a run went.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Report {
    /// The samples taken at each point.
    pub samples: u64,
    /// How long it took.
    pub time: Duration,
    /// The greatest estimated error of anything in the result, as a fraction: for values at points,
    /// their RMS error over their RMS.
    pub error: f64,
    /// What has that error, in words, unless it is the values at the points.
    pub worst: Option<String>,
    /// That error in the result's own units, if it is larger than the result.
    pub(crate) noise: Option<f64>,
    /// What the user should know: an error goal that was not met, a bias that dominates.
    pub warnings: Vec<String>,
    /// Whether the monitor cancelled it, so that the result is that of the last whole pass.
    pub was_interrupted: bool,
}
