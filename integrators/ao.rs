//! Ambient occlusion.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{Error, Integrator, Job, Result, Rng, Sample, Site, cosine_direction};

/// Ambient occlusion: the share of the sky that a surface sees, weighted by the cosine.
///
/// It is 1 where a surface is open, and where a pixel sees none. Choose it to show a model's form
/// behind a solution, or without setting up lamps. It ignores materials, so glass is opaque to it.
///
/// ```toml
/// [[integrator]]
/// type = "ao"
/// distance = 0.5
/// ```
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct AmbientOcclusion {
    /// Only surfaces this near cast shade. By default all do, which leaves a closed room black.
    distance: Option<f64>,
}

impl Integrator for AmbientOcclusion {
    fn prepare(&mut self, _: &Job) -> Result<()> {
        if self.distance.is_none_or(|distance| distance > 0.0) {
            return Ok(());
        }
        Err(Error::input("`distance` must be greater than 0"))
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let (stage, ray) = (job.scene().stage(), job.camera_ray(site, rng.square()));
        let is_shaded = stage.intersect(&ray).is_some_and(|hit| {
            let upward = hit.ray(cosine_direction(hit.facing(&ray), rng.square()));
            stage.is_blocked(&upward.within(self.distance.unwrap_or(f64::INFINITY)))
        });
        f64::from(!is_shaded).into()
    }
}
