//! Kajiya's path tracer, with Veach's multiple importance sampling.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{
    Batch, Bsdf, Capabilities, Dimension, Error, Hit, Integrator, Job, Result, Rng, Sample, Site,
    Stage,
};

/// Russian roulette starts after this many bounces.
const SAFE_BOUNCES: u32 = 4;

/// A path tracer with next-event estimation, multiple importance sampling and Russian roulette.
///
/// Choose it for a lit picture of the shapes, with their materials, lamps and environment. Beside
/// a solver, the solution's planes show in its mirrors and through its glass. It needs a 3D scene. Caustics of small lamps converge
/// slowly.
///
/// ```toml
/// [[integrator]]
/// type = "path"
/// max_bounces = 1   # direct light only
/// ```
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct PathTracer {
    /// The most times that light is scattered on its way to the camera. By default there is no
    /// limit, and so no bias.
    max_bounces: Option<u32>,
    #[serde(skip)]
    reflects_planes: bool,
}

impl Integrator for PathTracer {
    fn capabilities(&self) -> Capabilities {
        let hidden = ["hidden.R", "hidden.G", "hidden.B"];
        Capabilities::new().channels(if self.reflects_planes { &hidden } else { &[] })
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        self.reflects_planes = job.reflects_planes();
        if job.scene().dimension() == Dimension::Two {
            return Err(Error::input(
                "2D shapes have no surface to light; give one a [[shape.boundary]] entry and use a solver",
            ));
        }
        if !job.scene().stage().has_light() {
            job.warn(
                "nothing emits light; give a shape an `emission` or add an [environment], or to \
                 solve a problem give a shape a [[shape.boundary]] entry",
            );
        }
        Ok(())
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.trace(job, site, || rng.square())
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        for (site, sample) in batch.sites.iter().zip(samples) {
            let mut sampler = job.sampler(site, batch.sample);
            *sample = self.trace(job, site, || sampler.square());
        }
        Ok(())
    }
}

impl PathTracer {
    /// One path, steered by the points of [0, 1)² that `square` gives.
    fn trace(&self, job: &Job, site: &Site, mut square: impl FnMut() -> DVec2) -> Sample {
        let stage = job.scene().stage();
        let mut ray = job.camera_ray(site, square());
        let (mut radiance, mut throughput) = (DVec3::ZERO, DVec3::ONE);
        // The specular part of the throughput, which the roulette ignores: glass scales radiance
        // down on entry and up on exit.
        let mut specular = 1.0;
        // The density of the last direction, if sampling a light could have found it too.
        let mut density = None;
        // The radiance so far, once mirrors and glass alone have led the path to a solution's plane.
        let (mut before_plane, mut seeks_plane) = (None, self.reflects_planes);
        for bounces in 0.. {
            let hit = stage.intersect(&ray);
            seeks_plane &= density.is_none();
            if seeks_plane && bounces > 0 && job.meets_plane(&ray, hit.as_ref()) {
                (before_plane, seeks_plane) = (Some(radiance), false);
            }
            let emitted = stage.emission(&ray, hit.as_ref());
            if emitted != DVec3::ZERO {
                let other = || stage.highlight_density(&ray, hit.as_ref());
                radiance += throughput * emitted * density.map_or(1.0, |own| share(own, other()));
            }
            let Some(hit) = hit.filter(|_| self.max_bounces != Some(bounces)) else { break };

            let (bsdf, outgoing) = (stage.bsdf(&hit), -ray.direction);
            let (for_light, for_material) = (square(), square());
            if !bsdf.is_specular() {
                radiance += throughput * direct_light(stage, &hit, &bsdf, outgoing, for_light);
            }

            let normal = hit.shading_normal;
            let Some(scatter) = bsdf.sample_with(normal, outgoing, for_material) else { break };
            throughput *= scatter.weight;
            (ray, density) = (stage.leave(&hit, scatter.direction), scatter.density);

            if density.is_none() {
                specular *= scatter.weight.max_element();
            }
            // Even a path between perfect mirrors must end.
            let survival = (throughput.max_element() / specular).min(0.97);
            if throughput == DVec3::ZERO {
                break;
            } else if bounces >= SAFE_BOUNCES {
                if square().x >= survival {
                    break;
                }
                throughput /= survival;
            }
        }
        let mut sample = Sample::from(radiance);
        if let Some(before) = before_plane {
            (radiance - before).write_to_slice(&mut sample.channels);
        }
        sample
    }
}

/// Next-event estimation: the light that one sample of the lamps sends along `outgoing`.
fn direct_light(stage: &Stage, hit: &Hit, bsdf: &Bsdf, outgoing: DVec3, u: DVec2) -> DVec3 {
    let Some(light) = stage.sample_highlight(hit, u) else { return DVec3::ZERO };
    let scattered =
        bsdf.evaluate(hit.shading_normal, outgoing, light.ray.direction) * light.radiance;
    if scattered == DVec3::ZERO || stage.is_blocked(&light.ray) {
        return DVec3::ZERO;
    }
    let other = bsdf.density(hit.shading_normal, outgoing, light.ray.direction);
    scattered * share(light.density, other) / light.density
}

/// The power heuristic: p² / (p² + q²).
fn share(own: f64, other: f64) -> f64 {
    1.0 / (1.0 + (other / own).powi(2))
}
