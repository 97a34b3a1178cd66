//! What the user is told of the truncation bias.
//!
//! The `truncation` channel shows the last step alone. Where the series converges slowly, the steps
//! that were left out add up to far more than that, which only the [model](super::model) can see.

use wobtrace::{Error, Job, Result};

use super::choice::Settings;

/// Below this, the model is too coarse to be believed.
const SMALL: f64 = 0.03;
/// From here the user is warned at once.
const LARGE: f64 = 0.1;
/// From here the result would be mostly bias.
const HUGE: f64 = 0.75;

/// The errors to expect near the boundary, as shares of the solution's variation.
#[derive(Debug, Clone, Copy, Default)]
pub struct Forecast {
    pub path_length: usize,
    pub bias: f64,
    /// Of one sample.
    pub noise: f64,
}

impl Forecast {
    /// Refuses a huge bias, unless the user chose the length.
    pub fn check(&self, settings: &Settings) -> Result<()> {
        if self.bias > HUGE && settings.path_length.is_none() {
            let advice = "use `wob-cached`, or set `path_length` yourself";
            return Err(Error::input(format!("{}; {advice}", self.finding())));
        }
        Ok(())
    }

    /// Warns of a large bias, and of a smaller one once `samples` have brought the noise below it.
    pub fn warn(&self, job: &Job, samples: u64) {
        let noise = self.noise / (samples as f64).sqrt();
        if self.bias > noise.clamp(SMALL, LARGE) {
            let advice = "use longer walks, or `wob-cached`";
            job.warn(format!("{}, which the standard error leaves out; {advice}", self.finding()));
        }
    }

    fn finding(&self) -> String {
        format!(
            "the series converges slowly here: with path_length = {} its truncation leaves a bias \
             near the boundary of about {:.0}% of the solution's variation",
            self.path_length,
            100.0 * self.bias
        )
    }
}
