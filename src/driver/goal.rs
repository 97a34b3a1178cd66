//! How good a layer is, and how good it has to be.

use std::time::Duration;

use glam::DVec3;

use super::layer::Layer;
use super::sites::given_value;
use crate::integrator::Quantity;
use crate::load::Rules;

/// What a run is for, which decides when it stops if no rule is given.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Picture,
    Numbers,
}

/// Root mean squares over a layer's places.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Summary {
    pub count: usize,
    /// Of the result, noise included.
    pub value: f64,
    /// Of the result about its mean, noise included.
    pub spread: f64,
    pub stderr: f64,
}

impl Summary {
    pub fn of(results: impl Iterator<Item = (DVec3, f64)>) -> Self {
        // Sums are taken about the first value, so that a large mean does not swamp the spread.
        let (mut count, mut first, mut sum, mut squares, mut variance) =
            (0, None, DVec3::ZERO, 0.0, 0.0);
        results.for_each(|(value, stderr)| {
            let step = value - *first.get_or_insert(value);
            count += 1;
            sum += step;
            squares += step.length_squared();
            variance += stderr * stderr;
        });
        let share = 1.0 / count.max(1) as f64;
        let spread = ((share * squares - (share * sum).length_squared()).max(0.0) / 3.0).sqrt();
        let mean = first.unwrap_or_default() + share * sum;
        let value = spread.hypot(mean.length() / 3f64.sqrt());
        Self { count, value, spread, stderr: (share * variance).sqrt() }
    }

    /// The estimated RMS error over the RMS of the result. Left in, heavy noise would pass for
    /// result, and the error would never seem much more than 100%.
    pub fn relative_error(&self) -> f64 {
        if self.stderr == 0.0 {
            0.0
        } else {
            self.stderr / self.signal(self.value, 0.0).max(self.signal(0.0, 1.0))
        }
    }

    /// What is left of `rms` without the noise, and `doubts` standard deviations of that more.
    fn signal(&self, rms: f64, doubts: f64) -> f64 {
        let noise = self.stderr * self.stderr;
        ((rms * rms - noise).max(0.0) + doubts * noise * (2.0 / self.count as f64).sqrt()).sqrt()
    }
}

impl Layer<'_> {
    /// Of the values, or of the fluxes if that is what the layer holds. Where the boundary gives
    /// every value it is of ∂u/∂n, unless that is as sure as the values' last digits.
    pub fn summary(&self) -> Summary {
        let slopes = || {
            let estimates = (0..self.film.rows()).map(|row| self.row_estimate(row));
            Summary::of(estimates.map(|estimate| {
                (DVec3::splat(estimate.normal_derivative), estimate.normal_derivative_stderr)
            }))
        };
        if self.request.flux {
            return slopes();
        }
        let values = self.value_summary();
        let is_given = self.seeks_only_slopes();
        let size = self.scene.problem.as_ref().map_or(0.0, |problem| problem.bounds.size());
        let is_open =
            |slopes: &Summary| slopes.stderr.is_nan() || slopes.stderr * size > 1e-7 * values.value;
        is_given.then(slopes).filter(is_open).unwrap_or(values)
    }

    /// Whether ∂u/∂n is wanted, and the boundary gives u at every site.
    fn seeks_only_slopes(&self) -> bool {
        let is_given =
            |problem| self.sites.sampled.iter().all(|site| given_value(problem, site).is_some());
        self.request.normal_derivative && self.scene.problem.as_ref().is_some_and(is_given)
    }

    fn value_summary(&self) -> Summary {
        let sampled = (0..self.film.rows()).map(|row| self.row_value(row));
        Summary::of(sampled.chain(self.sites.given.iter().map(|&(_, value)| (value, 0.0))))
    }

    /// The RMS of the truncation with its own noise taken out, if that is surely above the RMS
    /// standard error.
    pub(super) fn dominant_truncation(&self) -> Option<f64> {
        let rows = (0..self.film.rows())
            .filter(|_| self.film.layout.has_truncation)
            .map(|row| self.row_estimate(row));
        let truncation = Summary::of(
            rows.map(|estimate| (DVec3::splat(estimate.truncation), estimate.truncation_stderr)),
        );
        let (likely, doubt) =
            (truncation.signal(truncation.value, 0.0), truncation.signal(0.0, 3.0));
        (likely > doubt && likely > self.value_summary().stderr).then_some(likely)
    }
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
