//! Walk on spheres (Muller 1956), as small as it can be.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{Capabilities, Error, Feature, Integrator, Job, Result, Rng, Sample, Site};

/// Jumps from sphere to sphere until the boundary is near, and takes its value there.
///
/// It solves Dirichlet problems inside bodies, which may have cavities. Stopping short of the
/// boundary leaves a bias of about `shell` times the change of u across the domain.
///
/// ```toml
/// [[integrator]]
/// type = "spheres"
/// shell = 1e-3
/// ```
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Spheres {
    /// How near the boundary a walk ends, as a fraction of the domain's size.
    shell: f64,
}

impl Default for Spheres {
    fn default() -> Self {
        Self { shell: 1e-4 }
    }
}

impl Integrator for Spheres {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new().features(&[Feature::Holes]).channels(&["steps"])
    }

    fn prepare(&mut self, _job: &Job) -> Result<()> {
        if !(1e-6..1.0).contains(&self.shell) {
            return Err(Error::input("`shell` must be from 1e-6 to 1"));
        }
        Ok(())
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let domain = job.domain(site);
        let shell = self.shell * domain.bounds().size();
        let (mut x, mut steps) = (site.position, 0.0);
        loop {
            let nearest = domain.nearest(x);
            let radius = nearest.position.distance(x);
            if radius < shell {
                let mut sample = Sample::from(domain.condition(&nearest).value);
                sample.channels[0] = steps;
                return sample;
            }
            // u(x) is the mean of u over any sphere about x that lies in the domain.
            x += radius * rng.direction(domain.dimension());
            steps += 1.0;
        }
    }
}
