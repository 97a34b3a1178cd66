//! How good a layer has to be.

use std::time::Duration;

use super::layer::Layer;
use super::summary::Summary;
use crate::integrator::Quantity;
use crate::load::Rules;

/// What a run is for, which decides when it stops if no rule is given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Picture,
    Numbers,
}

/// When one layer is finished.
#[derive(Debug, Clone, Copy)]
pub(super) struct Goal {
    pub rules: Rules,
    /// Whether `rules.error` is relative to the RMS about the mean.
    pub is_about_mean: bool,
}

impl Goal {
    /// `has_solution` says whether any layer of the run is a solution, to which light is a backdrop.
    pub fn new(rules: Rules, purpose: Purpose, layer: &Layer, has_solution: bool) -> Self {
        const LIGHT_SAMPLES: u64 = 64;
        // Little of the model shows round a section that is seen head-on, and none of a 2D one.
        let is_head_on = layer.scene.view.pixels_tile_plane();
        let backdrop_samples = if is_head_on { 4 } else { 16 };
        let time = if rules.is_empty() { Some(Duration::from_secs(60)) } else { rules.time };
        let counted =
            |samples: u64| Rules { samples: Some(samples), time, error: None, abs_error: None };
        let own = match layer.quantity() {
            // At a crease ∂u/∂n has no bound, so no goal for it is sure to be within reach.
            Quantity::Solution if layer.seeks_only_slopes() && rules.samples.is_none() => Rules {
                error: if rules.is_empty() { Some(0.01) } else { rules.error },
                time: rules.time.or(Some(Duration::from_secs(10))),
                ..rules
            },
            Quantity::Solution if rules.is_empty() => Rules {
                error: Some(if purpose == Purpose::Picture { 0.01 } else { 0.001 }),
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
        Self { rules: own, is_about_mean: rules.is_empty() && purpose == Purpose::Picture }
    }

    /// The layer's error over the error that is wanted, if there is such a goal. With `doubts`,
    /// the result is taken to be as large as its noise could hide.
    pub fn shortfall(&self, layer: &Layer, doubts: f64) -> Option<f64> {
        self.rules.error.or(self.rules.abs_error)?;
        let of = |summary: Summary| {
            let whole = summary.signal(summary.value, doubts);
            // A constant solution has no spread, and needs no more digits than its file holds.
            let scale = if self.is_about_mean {
                summary.signal(summary.spread, doubts).max(1e-4 * whole)
            } else {
                whole
            };
            let wanted =
                (self.rules.error.unwrap_or(0.0) * scale).max(self.rules.abs_error.unwrap_or(0.0));
            if summary.stderr == 0.0 { 0.0 } else { summary.stderr / wanted }
        };
        let main = of(layer.summary());
        // Where the fluxes are given, the regions' means are what is sought, unless they are 0.
        let means = layer
            .request
            .flux
            .then(|| layer.value_summary())
            .filter(|means| means.value > 3.0 * means.stderr);
        Some(if main.is_nan() {
            f64::INFINITY
        } else {
            means.map_or(main, |means| main.max(of(means)))
        })
    }
}
