//! When a layer is accurate enough to stop.

use std::time::Duration;

use super::error_measure::{ErrorMeasure, Measurand};
use super::layer::Layer;
use crate::integrator::Quantity;
use crate::load::StoppingRules;

/// The goal for derivatives if no rule is given: they converge more slowly than values.
const DERIVATIVE_ERROR: f64 = 0.01;

/// What a run is for, which decides when it stops if no rule is given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Picture,
    Numbers,
}

/// The stopping rules of one layer.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    pub rules: StoppingRules,
    /// Whether `rules.error` is relative to the RMS about the mean.
    pub is_about_mean: bool,
    /// Whether the user gave no rule.
    is_default: bool,
}

impl Goal {
    /// The goal of a layer under the run's `rules`. `has_solution` says whether any layer of the
    /// run is a solution, to which light is a backdrop.
    pub fn new(rules: StoppingRules, purpose: Purpose, layer: &Layer, has_solution: bool) -> Self {
        const LIGHT_SAMPLES: u64 = 64;
        // Little of the model shows round a section that is seen head-on, and none of a 2D one.
        let is_head_on = layer.scene.view.pixels_tile_plane();
        let backdrop_samples = if is_head_on { 4 } else { 16 };
        let time = if rules.is_empty() { StoppingRules::USUAL.time } else { rules.time };
        let counted = |samples: u64| StoppingRules {
            samples: Some(samples),
            time,
            error: None,
            abs_error: None,
        };
        let own = match layer.quantity() {
            // At a crease ∂u/∂n has no bound, so no goal for it is sure to be within reach.
            Quantity::Solution
                if (layer.wants_only_normal_derivative() || layer.has_only_creases())
                    && rules.samples.is_none() =>
            {
                StoppingRules {
                    error: if rules.is_empty() { Some(DERIVATIVE_ERROR) } else { rules.error },
                    time: rules.time.or(Some(Duration::from_secs(10))),
                    ..rules
                }
            }
            Quantity::Solution if rules.is_empty() => StoppingRules {
                error: if purpose == Purpose::Picture {
                    Some(0.01)
                } else {
                    StoppingRules::USUAL.error
                },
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
        let own = StoppingRules {
            samples: own.samples.map(|samples| layer.shard.share(samples)),
            error: own.error.map(|error| slack * error),
            abs_error: own.abs_error.map(|error| slack * error),
            ..own
        };
        let is_default = rules.is_empty();
        Self { rules: own, is_about_mean: is_default && purpose == Purpose::Picture, is_default }
    }

    /// The layer's error that is furthest from the goal, and its ratio to the error that is wanted,
    /// if there is such a goal. Each result's size is enlarged by `sigmas` standard errors.
    pub fn worst(&self, layer: &Layer, sigmas: f64) -> Option<(ErrorMeasure, f64)> {
        self.rules.error.or(self.rules.abs_error)?;
        let shortfall = |measure: ErrorMeasure| match measure.stderr {
            0.0 => (measure, 0.0),
            stderr if stderr.is_nan() => (measure, f64::INFINITY),
            stderr => (measure, stderr / self.wanted(&measure)),
        };
        let error_measures = layer.error_measures(sigmas, self.is_about_mean);
        error_measures.into_iter().rev().map(shortfall).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn shortfall(&self, layer: &Layer, sigmas: f64) -> Option<f64> {
        self.worst(layer, sigmas).map(|(_, shortfall)| shortfall)
    }

    /// The greatest standard error that meets the goal.
    pub fn wanted(&self, measure: &ErrorMeasure) -> f64 {
        let is_derivative =
            matches!(measure.subject, Measurand::Gradient | Measurand::NormalDerivative);
        let error = if is_derivative && self.is_default {
            Some(DERIVATIVE_ERROR)
        } else {
            self.rules.error
        };
        (error.unwrap_or(0.0) * measure.scale).max(self.rules.abs_error.unwrap_or(0.0))
    }
}
