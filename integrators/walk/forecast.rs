//! Warns of the forecast truncation bias before any walk is taken.
//!
//! The [model](super::model) is too coarse to give the bias at a point, which the driver measures
//! when the run ends. But it saves a long run whose result would be mostly bias.

use wobtrace::{Error, Job, Result};

use super::choice::Settings;

/// A bias above this fraction of the solution's variation gets a warning.
const LARGE: f64 = 0.1;
/// Above this fraction the result would be mostly bias.
const HUGE: f64 = 0.75;

/// Warns of a large RMS `bias` on the boundary, and refuses a huge one unless the user chose the
/// walks' length.
pub fn announce(job: &Job, settings: &Settings, bias: f64) -> Result<()> {
    let finding = format!(
        "the series converges slowly here: with path_length = {} its truncation is forecast to \
         leave a bias near the boundary of roughly {:.0}% of the solution's variation",
        settings.length(),
        100.0 * bias
    );
    if bias > HUGE && settings.path_length.is_none() {
        let advice = "use `wob-cached`, or set `path_length` yourself";
        return Err(Error::input(format!("{finding}; {advice}")));
    }
    if bias > LARGE {
        let advice = "use longer walks, or `wob-cached`";
        job.warn(format!("{finding}, which the standard error leaves out; {advice}"));
    }
    Ok(())
}
