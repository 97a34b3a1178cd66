//! The plug-in interface: what an integrator implements, and all that it is told.

mod capabilities;
mod job;
mod plugin;
mod sample;

pub use capabilities::{Batching, Capabilities, Feature};
pub use job::{Batch, Job, Pass, Site};
pub(crate) use job::{Request, Supervisor};
pub use plugin::{Plugin, Quantity};
pub use sample::Sample;

use crate::error::{Error, Result};
use crate::math::Rng;

/// Estimates light or a solution, one sample at a time.
///
/// Only [`sample`](Self::sample) is required. The implementing struct is also the integrator's
/// parameters: derive `Deserialize` and `JsonSchema` on it, with `#[serde(default)]`,
/// and mark what it computes for itself `#[serde(skip)]`. Then list it as a [`Plugin`].
///
/// The driver calls [`prepare`](Self::prepare) once, and then for each pass
/// [`begin_pass`](Self::begin_pass) and, from many threads, [`sample_batch`](Self::sample_batch).
/// It averages the samples, keeps their standard error, stops, resumes and writes the files.
/// For results to be repeatable, draw random numbers only from the streams that it hands out.
pub trait Integrator: Send + Sync {
    /// One sample at one site: a pixel, a probe point or a point on the boundary.
    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample;

    /// What it can solve, what it adds to the output, and how it wants to be driven. By default:
    /// Laplace's equation with Dirichlet data inside bodies without cavities.
    ///
    /// The driver refuses any scene that needs more. It asks again after `prepare`.
    fn capabilities(&self) -> Capabilities {
        Capabilities::new()
    }

    /// Shared work before the run. Refuse a scene or a parameter here, with [`Error::input`].
    /// Long work should call [`Job::check_stop`] now and then.
    fn prepare(&mut self, _job: &Job) -> Result<()> {
        Ok(())
    }

    /// Shared work before a pass.
    fn begin_pass(&mut self, _job: &Job, _pass: &Pass) -> Result<()> {
        Ok(())
    }

    /// One sample at each site of a batch, for an integrator that treats sites together or splats
    /// from one to another. `samples` has a zero sample for each site.
    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        for (site, sample) in batch.sites.iter().zip(samples) {
            *sample = self.sample(job, site, &mut batch.rng(site));
        }
        Ok(())
    }

    /// With [`Feature::Flux`]: one sample for each boundary region, numbered as by
    /// [`Domain::region`](crate::Domain::region). `value` is the region's mean of u, and
    /// `normal_derivative` its integral of ∂u/∂n.
    fn sample_regions(&self, _job: &Job, _rng: &mut Rng, _samples: &mut [Sample]) -> Result<()> {
        Err(Error::failed("it claims to estimate fluxes, but has no `sample_regions`"))
    }

    /// With [`Feature::FluxMatrix`]: for n regions, `samples[i * n + j].normal_derivative` is the
    /// flux through region i when Dirichlet region j is at 1 and all other data are 0. The values
    /// that the scene gives are to be ignored.
    fn sample_flux_matrix(
        &self,
        _job: &Job,
        _rng: &mut Rng,
        _samples: &mut [Sample],
    ) -> Result<()> {
        Err(Error::failed("it claims to estimate a flux matrix, but has no `sample_flux_matrix`"))
    }

    /// For an integrator whose passes [replace](Capabilities::replacing) each other: the sample
    /// count of the pass to follow one of `done` samples, or `None` if no pass is worth its while.
    /// `shortfall` is the estimated error over the error wanted, if there is such a goal.
    fn next_pass(&self, done: u64, _shortfall: Option<f64>) -> Option<u64> {
        Some(done.saturating_mul(2).max(1))
    }

    /// What a resumed run needs and cannot rebuild, taken after each pass.
    fn save(&self) -> Vec<u8> {
        Vec::new()
    }

    /// Takes back what [`save`](Self::save) gave. A resumed run calls it after `prepare`, and
    /// before `next_pass` or `begin_pass`.
    fn restore(&mut self, _state: &[u8]) -> Result<()> {
        Ok(())
    }
}
