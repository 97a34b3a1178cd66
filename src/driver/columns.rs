//! The flux matrix from an integrator that estimates only fluxes: one problem for each column.

use crate::error::Result;
use crate::integrator::{Capabilities, Integrator, Job, Pass, Request, Sample, Site};
use crate::math::Rng;
use crate::scene::Scene;

/// Each terminal's region, the scene in which it alone is at 1, and the integrator that solves that.
pub(super) struct Columns(pub Vec<(usize, Scene, Box<dyn Integrator>)>);

fn column_job<'a>(job: &Job<'a>, scene: &'a Scene) -> Job<'a> {
    Job { scene, request: Request { flux_matrix: false, ..job.request }, ..*job }
}

impl Integrator for Columns {
    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        unreachable!("a job for fluxes has no sites")
    }

    fn capabilities(&self) -> Capabilities {
        self.0[0].2.capabilities()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        self.0.iter_mut().try_for_each(|(_, scene, own)| own.prepare(&column_job(job, scene)))
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.0.iter_mut().try_for_each(|(_, scene, own)| {
            job.check_stop()?;
            own.begin_pass(&column_job(job, scene), pass)
        })
    }

    fn sample_flux_matrix(&self, job: &Job, rng: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        let count = samples.len().isqrt();
        for (j, scene, own) in &self.0 {
            let mut column = vec![Sample::default(); count];
            own.sample_regions(&column_job(job, scene), rng, &mut column)?;
            column.into_iter().enumerate().for_each(|(i, sample)| samples[i * count + j] = sample);
        }
        Ok(())
    }

    fn next_pass(&self, done: u64, shortfall: Option<f64>) -> Option<u64> {
        self.0.iter().filter_map(|(_, _, own)| own.next_pass(done, shortfall)).max()
    }
}
