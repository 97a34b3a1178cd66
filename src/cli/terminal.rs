//! The user's terminal: results on standard output; progress, warnings and Ctrl-C beside them.

use std::io::{ErrorKind, Write};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::signals;
use crate::driver::{Monitor, Report};
use crate::error::{Error, Result};
use crate::text::short;

const BAR_STEPS: u64 = 1000;

pub(super) struct Terminal {
    pub start: Instant,
    is_quiet: bool,
    bar: ProgressBar,
}

impl Terminal {
    pub fn new(is_quiet: bool) -> Self {
        let bar = if is_quiet { ProgressBar::hidden() } else { ProgressBar::new(BAR_STEPS) };
        if let Ok(style) =
            ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed} {wide_msg}")
        {
            bar.set_style(style);
        }
        Self { start: Instant::now(), is_quiet, bar }
    }

    /// From now on signals ask the run to save and stop.
    pub fn catch_interrupts(&self) {
        signals::catch();
    }

    /// Prints a line on standard error, unless that is closed.
    pub fn tell(line: &str) {
        let _ = writeln!(std::io::stderr(), "{line}");
    }

    /// Prints a result on standard output. A broken pipe is no failure: the reader has had enough.
    pub fn print(text: &str) -> Result<()> {
        let mut output = std::io::stdout();
        match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::failed(format!("cannot write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }

    pub fn clear_progress(&self) {
        self.bar.finish_and_clear();
    }

    /// Prints the line that ends a run, with `more` at its end, and returns the run's outcome.
    pub fn conclude(&self, what: &str, report: &Report, more: &str) -> Result<()> {
        self.clear_progress();
        let error = if !report.error.is_finite() {
            "unknown".to_owned()
        } else if let Some(noise) = report.noise {
            format!("±{} (more than the result)", short(noise))
        } else {
            format!("{}%", short(100.0 * report.error))
        };
        let seconds = self.start.elapsed().as_secs_f64();
        let (samples, plural) = (report.samples, if report.samples == 1 { "" } else { "s" });
        let worst = report.worst.as_ref().map(|worst| format!(" in {worst}")).unwrap_or_default();
        let decimals = if seconds < 1.0 { 3 } else { 2 };
        self.note(&format!(
            "{what}: {samples} sample{plural} in {seconds:.decimals$} s, estimated error {error}{worst}{more}"
        ));
        if report.was_interrupted { Err(Error::Stopped) } else { Ok(()) }
    }
}

impl Monitor for Terminal {
    /// Prints a line, unless `--quiet` is given.
    fn note(&self, line: &str) {
        if !self.is_quiet {
            self.bar.suspend(|| Self::tell(line));
        }
    }

    fn is_interrupted(&self) -> bool {
        signals::is_interrupted()
    }

    fn warn(&self, message: &str) {
        self.bar.suspend(|| Self::tell(&format!("warning: {message}")));
    }

    fn progress(&self, done: f64, status: &str) {
        let left =
            Duration::try_from_secs_f64(self.start.elapsed().as_secs_f64() * (1.0 - done) / done);
        let left = left
            .ok()
            .filter(|left| left.as_secs() < 1 << 32)
            .map(|left| format!(", {} left", HumanDuration(left)));
        self.bar.set_message(format!("{status}{}", left.unwrap_or_default()));
        self.bar.set_position((done * BAR_STEPS as f64) as u64);
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.clear_progress();
    }
}
