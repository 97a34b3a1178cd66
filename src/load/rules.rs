//! Reading when a run is to stop.

use std::time::Duration;

use super::node::{Node, Table};
use crate::error::Result;
use crate::text::parse_duration;

/// Stopping rules. The first that is met ends the run.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct StoppingRules {
    pub samples: Option<u64>,
    pub time: Option<Duration>,
    /// The RMS error as a fraction of the result's RMS.
    pub error: Option<f64>,
    pub abs_error: Option<f64>,
}

impl StoppingRules {
    /// The keys of `[film]` that state them.
    pub const KEYS: [&str; 4] = ["samples", "time", "error", "abs_error"];
    pub const MAX_SAMPLES: u64 = 1 << 48;

    /// The default rules for the commands that print numbers.
    pub const USUAL: Self = Self {
        samples: None,
        time: Some(Duration::from_secs(60)),
        error: Some(1e-3),
        abs_error: None,
    };

    pub(super) fn read(film: &Table) -> Result<Self> {
        let time = |node: &Node| {
            let text =
                if node.is_number() { node.number()?.to_string() } else { node.text()?.to_owned() };
            parse_duration(&text).map_err(|message| node.error(message))
        };
        Ok(Self {
            samples: film.optional("samples", |node| node.count(1, Self::MAX_SAMPLES))?,
            time: film.optional("time", time)?,
            error: film.optional("error", Node::positive)?,
            abs_error: film.optional("abs_error", Node::positive)?,
        })
    }

    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}
