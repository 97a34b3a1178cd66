//! How a run is watched and stopped from outside.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::integrator::Supervisor;
use crate::memory::Budget;

/// Watches a run, and can cancel it. Give it in [`Options::monitor`](field@super::Options::monitor).
/// It is called from the threads that do the work.
pub trait Monitor: Send + Sync {
    /// Polled often. Once it is true the run ends with its last whole pass and says so in its
    /// report, or with [`Error::Stopped`](crate::Error::Stopped) if it has had none.
    fn is_interrupted(&self) -> bool {
        false
    }

    /// Receives each of the report's warnings as it arises.
    fn warn(&self, _message: &str) {}

    /// Receives an informative message, such as that a run is resumed.
    fn note(&self, _message: &str) {}

    /// Receives after each pass the fraction of the run that is `done`, from 0 to 1.
    fn progress(&self, _done: f64, _status: &str) {}
}

impl fmt::Debug for dyn Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Monitor")
    }
}

/// A flag that cancels the run once it is set.
impl Monitor for AtomicBool {
    fn is_interrupted(&self) -> bool {
        self.load(Ordering::Relaxed)
    }
}

/// The monitor of a run that has none.
pub(super) struct Silent;

impl Monitor for Silent {}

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

impl Monitor for Warnings<'_> {
    fn is_interrupted(&self) -> bool {
        self.monitor.is_interrupted()
    }

    fn warn(&self, message: &str) {
        Warnings::warn(self, message.to_owned());
    }
}

/// Supervises one layer's preparation or pass.
pub(super) struct Watch<'a> {
    pub warnings: &'a Warnings<'a>,
    pub layer: &'a str,
    pub deadline: Option<Instant>,
    /// Whether the layer has had a pass. A first pass is finished even if it is late, or there
    /// would be no result.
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
