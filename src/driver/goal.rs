//! When a layer is accurate enough to stop.

use std::time::Duration;

use super::gauge::{Gauge, Subject};
use super::layer::Layer;
use crate::integrator::Quantity;
use crate::load::Rules;

/// The goal for derivatives if no rule is given: they converge more slowly than values.
const SLOPE_ERROR: f64 = 0.01;

/// What a run is for, which decides when it stops if no rule is given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Picture,
    Numbers,
}

/// The stopping rules of one layer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    pub rules: Rules,
    /// Whether `rules.error` is relative to the RMS about the mean.
    pub is_about_mean: bool,
    /// Whether the user gave no rule.
    is_default: bool,
}

impl Goal {
    /// The goal of a layer under the run's `rules`. `has_solution` says whether any layer of the
    /// run is a solution, to which light is a backdrop.
    pub fn new(rules: Rules, purpose: Purpose, layer: &Layer, has_solution: bool) -> Self {
        const LIGHT_SAMPLES: u64 = 64;
        // Little of the model shows round a section that is seen head-on, and none of a 2D one.
        let is_head_on = layer.scene.view.pixels_tile_plane();
        let backdrop_samples = if is_head_on { 4 } else { 16 };
        let time = if rules.is_empty() { Rules::USUAL.time } else { rules.time };
        let counted =
            |samples: u64| Rules { samples: Some(samples), time, error: None, abs_error: None };
        let own = match layer.quantity() {
            // At a crease ∂u/∂n has no bound, so no goal for it is sure to be within reach.
            Quantity::Solution
                if (layer.seeks_only_slopes() || layer.has_only_creases())
                    && rules.samples.is_none() =>
            {
                Rules {
                    error: if rules.is_empty() { Some(SLOPE_ERROR) } else { rules.error },
                    time: rules.time.or(Some(Duration::from_secs(10))),
                    ..rules
                }
            }
            Quantity::Solution if rules.is_empty() => Rules {
                error: if purpose == Purpose::Picture { Some(0.01) } else { Rules::USUAL.error },
                time,
                ..rules
            },
            Quantity::Occlusion if has_solution => counted(
                rules.samples.map_or(backdrop_samples, |samples| samples.min(4 * backdrop_samples)),
            ),
            Quantity::Radiance if has_solution => counted(rules.samples.unwrap_or(LIGHT_SAMPLES)),
            _ if rules.is_empty() => counted(LIGHT_SAMPLES),
            _ => rules,
        };
        // The noise of N shards together is 1/√N of each one's.
        let slack = (layer.shard.count as f64).sqrt();
        let own = Rules {
            samples: own.samples.map(|samples| layer.shard.share(samples)),
            error: own.error.map(|error| slack * error),
            abs_error: own.abs_error.map(|error| slack * error),
            ..own
        };
        let is_default = rules.is_empty();
        Self { rules: own, is_about_mean: is_default && purpose == Purpose::Picture, is_default }
    }

    /// The layer's error that is furthest from the goal, and its ratio to the error that is wanted,
    /// if there is such a goal. Each result's size is enlarged by `doubts` standard errors.
    pub fn worst(&self, layer: &Layer, doubts: f64) -> Option<(Gauge, f64)> {
        self.rules.error.or(self.rules.abs_error)?;
        let shortfall = |gauge: Gauge| match gauge.stderr {
            0.0 => (gauge, 0.0),
            stderr if stderr.is_nan() => (gauge, f64::INFINITY),
            stderr => (gauge, stderr / self.wanted(&gauge)),
        };
        let gauges = layer.gauges(doubts, self.is_about_mean);
        gauges.into_iter().rev().map(shortfall).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn shortfall(&self, layer: &Layer, doubts: f64) -> Option<f64> {
        self.worst(layer, doubts).map(|(_, shortfall)| shortfall)
    }

    /// The greatest standard error that meets the goal.
    pub fn wanted(&self, gauge: &Gauge) -> f64 {
        let is_slope = matches!(gauge.subject, Subject::Gradient | Subject::NormalDerivative);
        let error = if is_slope && self.is_default { Some(SLOPE_ERROR) } else { self.rules.error };
        (error.unwrap_or(0.0) * gauge.scale).max(self.rules.abs_error.unwrap_or(0.0))
    }
}
