//! The RMS of a layer's values and errors.

use glam::DVec3;

use super::layer::Layer;
use super::sites::given_value;

/// Root mean squares over a layer's places.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Summary {
    pub count: usize,
    /// The RMS of the result, noise included.
    pub value: f64,
    /// The RMS of the result about its mean, noise included.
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

    /// The estimated RMS error over the RMS of the result less its noise. Otherwise heavy noise
    /// would pass for signal, and the error would never seem much more than 100%.
    pub fn relative_error(&self) -> f64 {
        if self.stderr == 0.0 {
            0.0
        } else {
            self.stderr / self.signal(self.value, 0.0).max(self.signal(0.0, 1.0))
        }
    }

    /// The standard error, if it is larger than what is left of the result without it.
    pub fn overwhelming_noise(&self) -> Option<f64> {
        (self.stderr > self.signal(self.value, 0.0)).then_some(self.stderr)
    }

    /// What is left of `rms` once the noise's variance is subtracted, plus `sigmas` standard
    /// deviations of that estimate.
    pub(super) fn signal(&self, rms: f64, sigmas: f64) -> f64 {
        let noise = self.stderr * self.stderr;
        ((rms * rms - noise).max(0.0) + sigmas * noise * (2.0 / self.count as f64).sqrt()).sqrt()
    }
}

impl Layer<'_> {
    /// Whether ∂u/∂n is wanted, and the boundary gives u at every site.
    pub(super) fn wants_only_normal_derivative(&self) -> bool {
        let is_given =
            |problem| self.sites.sampled.iter().all(|site| given_value(problem, site).is_some());
        self.request.normal_derivative && self.scene.problem.as_ref().is_some_and(is_given)
    }

    pub(super) fn value_summary(&self) -> Summary {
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
        let (likely, noise) =
            (truncation.signal(truncation.value, 0.0), truncation.signal(0.0, 3.0));
        (likely > noise && likely > self.value_summary().stderr).then_some(likely)
    }
}
