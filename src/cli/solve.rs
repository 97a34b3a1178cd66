//! The flags of every command that solves.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;

use super::terminal::Terminal;
use crate::driver::{Monitor, Options, usual_threads};
use crate::error::{Error, Result};
use crate::integrator::Plugin;
use crate::load::{LayerSpec, SceneFile, SceneSource, StoppingRules};
use crate::text::{parse_bytes, parse_duration};

/// What `--sheet` stands for.
pub(super) const AS_SHEET: &str = "shape.0.sheet=true";

#[derive(Args, Clone)]
#[command(next_help_heading = "Solving")]
pub(super) struct SolveFlags {
    /// Stop after N samples per point
    #[arg(long, value_name = "N", value_parser = parse_samples)]
    samples: Option<u64>,
    /// Stop after this long (90, 30s, 5m, 2h), preparation included
    #[arg(long, value_parser = parse_duration)]
    time: Option<Duration>,
    /// Stop once the estimated RMS error is this fraction of the result's RMS (0.01 or 1%)
    #[arg(long, value_name = "FRACTION", value_parser = parse_fraction)]
    error: Option<f64>,
    /// Stop once the estimated RMS error is this small, in the result's own units
    #[arg(long, value_name = "ERROR", value_parser = parse_positive)]
    abs_error: Option<f64>,
    /// Hold at most this much memory (4G, 512M) [default: most of what is free and allowed]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<usize>,
    /// Use this integrator alone, with its defaults, in place of the scene's
    #[arg(long, value_name = "TYPE")]
    integrator: Option<String>,
    /// Override a scene value, as in film.resolution=[256,256] or shape.0.radius=2
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
    /// Choose the random numbers
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Use this many threads, and not one for each core; the values stay the same
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,
    /// Print only results, warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

impl SolveFlags {
    /// With one more `--set`, before the user's own.
    pub fn with_override(mut self, own: Option<&str>) -> Self {
        self.overrides.splice(..0, own.map(str::to_owned));
        self
    }

    /// Starts the clock and the threads, and loads the scene that `open` finds at `path`.
    pub fn begin(
        &self,
        open: fn(&Path) -> Result<SceneSource>,
        path: &Path,
        plugins: &[Plugin],
    ) -> Result<(SceneFile, Options, Arc<Terminal>)> {
        let terminal = Arc::new(Terminal::new(self.quiet));
        start_threads(self.threads)?;
        let mut overrides = self.overrides.clone();
        // Overrides of an integrator apply to the one that the command line chose.
        if let Some(name) = &self.integrator {
            LayerSpec::named(name, plugins, "")?;
            overrides.insert(
                0,
                format!("integrator=[{{ type = {} }}]", toml::Value::from(name.as_str())),
            );
        }
        let mut file = SceneFile::load(open(path)?.overridden(&overrides), plugins, self.memory)?;
        if self.integrator.is_some() {
            file.keep_only_first_layer();
        }
        file.repairs().iter().for_each(|repair| terminal.note(repair));
        terminal.catch_interrupts();
        let Self { samples, time, error, abs_error, memory, seed, .. } = *self;
        let (monitor, start) = (Some(terminal.clone() as _), Some(terminal.start));
        let options = Options {
            samples,
            time,
            error,
            abs_error,
            memory,
            seed,
            monitor,
            start,
            ..Options::default()
        };
        Ok((file, options, terminal))
    }
}

/// Starts the pool that all parallel work runs on: by default, one thread for each core.
pub(super) fn start_threads(threads: Option<u16>) -> Result<()> {
    // This thread is one of the pool's, which spares a hand-over for every parallel loop.
    let pool = rayon::ThreadPoolBuilder::new().use_current_thread();
    let started = pool.num_threads(threads.map_or_else(usual_threads, usize::from)).build_global();
    // A program that has set up a pool of its own keeps it.
    if let (Some(threads), Err(error)) = (threads, started) {
        return Err(Error::failed(format!("cannot start {threads} threads: {error}")));
    }
    Ok(())
}

fn parse_positive(text: &str) -> Result<f64, String> {
    let number =
        text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0);
    number.ok_or_else(|| "expected a number greater than 0, with a decimal point".to_owned())
}

fn parse_fraction(text: &str) -> Result<f64, String> {
    text.strip_suffix('%')
        .map_or_else(|| parse_positive(text), |percent| Ok(parse_positive(percent)? / 100.0))
}

fn parse_samples(text: &str) -> Result<u64, String> {
    let count = parse_positive(&text.replace('_', ""))
        .ok()
        .filter(|count| count.fract() == 0.0 && *count <= StoppingRules::MAX_SAMPLES as f64);
    count
        .map(|count| count as u64)
        .ok_or_else(|| format!("expected a whole number from 1 to {}", StoppingRules::MAX_SAMPLES))
}
