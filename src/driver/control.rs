//! How a run is watched and stopped from outside.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::integrator::Supervisor;
use crate::memory::Budget;

/// Whoever started a run: the command line, or nobody.
pub(crate) trait Monitor: Sync {
    /// When the work began, which `--time` counts from.
    fn start(&self) -> Instant;

    fn is_interrupted(&self) -> bool {
        false
    }

    fn warn(&self, _message: &str) {}

    /// `done` is the share of the run that is behind it.
    fn progress(&self, _done: f64, _status: &str) {}
}

/// The monitor of a library call.
pub(crate) struct Silent(pub Instant);

impl Monitor for Silent {
    fn start(&self) -> Instant {
        self.0
    }
}

/// Warnings, each passed on once.
pub(crate) struct Warnings<'a> {
    pub monitor: &'a dyn Monitor,
    said: Mutex<Vec<String>>,
}

impl<'a> Warnings<'a> {
    pub fn new(monitor: &'a dyn Monitor) -> Self {
        Self { monitor, said: Mutex::default() }
    }

    pub fn warn(&self, message: String) {
        let mut said = self.said.lock().unwrap_or_else(PoisonError::into_inner);
        if !said.contains(&message) {
            self.monitor.warn(&message);
            said.push(message);
        }
    }

    pub fn all(&self) -> Vec<String> {
        self.said.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

/// Supervises one layer's preparation or pass.
pub(super) struct Watch<'a> {
    pub warnings: &'a Warnings<'a>,
    pub layer: &'a str,
    pub deadline: Option<Instant>,
    /// A first pass is finished even if it is late, or there would be no result at all.
    pub has_result: bool,
    pub budget: &'a Budget,
}

impl Supervisor for Watch<'_> {
    fn should_stop(&self) -> bool {
        self.warnings.monitor.is_interrupted() || (self.has_result && self.is_late())
    }

    fn is_late(&self) -> bool {
        self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    fn budget(&self) -> &Budget {
        self.budget
    }

    fn warn(&self, message: String) {
        self.warnings.warn(format!("{}: {message}", self.layer));
    }
}
