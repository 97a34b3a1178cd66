//! Ambient occlusion.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{Batch, Error, Integrator, Job, Result, Rng, Sample, Site, cosine_direction};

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
        self.openness(job, site, rng.square(), rng.square()).into()
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        for (site, sample) in batch.sites.iter().zip(samples) {
            let mut sampler = job.dithered_sampler(site, batch.sample);
            sample.value =
                DVec3::splat(self.openness(job, site, sampler.square(), sampler.square()));
        }
        Ok(())
    }
}

impl AmbientOcclusion {
    /// The visibility, 1 or 0, of the direction that `upward` picks at the point that `within`
    /// picks.
    fn openness(&self, job: &Job, site: &Site, upward: DVec2, within: DVec2) -> f64 {
        let (stage, ray) = (job.scene().stage(), job.camera_ray(site, within));
        let is_shaded = stage.intersect(&ray).is_some_and(|hit| {
            let upward = stage.leave(&hit, cosine_direction(hit.smooth_facing(&ray), upward));
            stage.is_blocked(&upward.within(self.distance.unwrap_or(f64::INFINITY)))
        });
        f64::from(!is_shaded)
    }
}
