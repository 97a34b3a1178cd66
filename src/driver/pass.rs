//! One pass over a layer's sites, spread over the threads.
//!
//! How the work is divided depends on the sites and the samples alone, and the parts are added in
//! a fixed order, so the result is the same on any number of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::capability_check::complete_flows;
use super::layer::Layer;
use super::sites::Sites;
use crate::error::{Error, Result};
use crate::film::Film;
use crate::integrator::{Batch, Batching, Job, Pass, Sample, Supervisor};
use crate::math::Rng;
use crate::text::show_point;

/// With fewer tiles than this, a pass's samples are divided among tasks too.
const LEAST_TASKS: usize = 32;

impl<'a> Layer<'a> {
    pub(super) fn prepare(&mut self, seed: u64, supervisor: &dyn Supervisor) -> Result<()> {
        let sites = self.sites.clone();
        let job = self.job(&sites, seed, supervisor);
        let mut outcome = self.integrator.prepare(&job);
        if self.samples > 0 {
            outcome = outcome.and_then(|()| self.integrator.restore(&self.state));
        }
        self.explain(outcome)?;
        self.refresh_capabilities()
    }

    /// Adds a pass to the film, or leaves the film as it was.
    pub(super) fn run_pass(
        &mut self,
        pass: &Pass,
        seed: u64,
        supervisor: &dyn Supervisor,
    ) -> Result<()> {
        let sites = self.sites.clone();
        let job = self.job(&sites, seed, supervisor);
        let outcome =
            self.integrator.begin_pass(&job, pass).and_then(|()| self.sample_all(&job, pass));
        let tiles = self.explain(outcome)?;
        let (mut row, kept) = (0, if self.capabilities.is_replacing { 0 } else { self.film.count });
        for (tile, lost) in tiles {
            self.film.merge_rows(row, kept, &tile);
            self.lost_samples += lost;
            row += tile.rows();
        }
        self.film.count = kept + pass.count;
        self.samples = pass.total;
        self.state = self.integrator.save();
        Ok(())
    }

    /// The layer's job. It borrows `sites` and not the layer, so that the integrator can be
    /// borrowed mutably.
    fn job<'j>(&self, sites: &'j Sites, seed: u64, supervisor: &'j dyn Supervisor) -> Job<'j>
    where
        'a: 'j,
    {
        Job { scene: self.scene, sites: &sites.sampled, request: self.request, seed, supervisor }
    }

    /// Adds the integrator's name to an error. A texture that gave NaN takes priority, as the
    /// likely cause.
    fn explain<T>(&self, outcome: Result<T>) -> Result<T> {
        if let Some(problem) = &self.scene.problem {
            problem.check_data()?;
        }
        outcome.map_err(|error| self.spec.blame(error))
    }

    /// A film for each tile, and how many of its samples were lost.
    fn sample_all(&self, job: &Job, pass: &Pass) -> Result<Vec<(Film, u64)>> {
        let rows = self.film.rows();
        let tile = match self.capabilities.batching {
            Batching::Tiles(size) if !self.request.flux => size.max(1),
            _ => rows.max(1),
        };
        let tiles: Vec<Range<usize>> =
            (0..rows).step_by(tile).map(|start| start..rows.min(start + tile)).collect();
        let parts = (LEAST_TASKS.div_ceil(tiles.len().max(1)) as u64).min(pass.count);
        // Each part has a film of its own, and each thread a tile of samples.
        let samples =
            tile.min(rows) * rayon::current_num_threads().min(tiles.len() * parts as usize);
        let films = parts as usize * Film::bytes(self.film.layout, rows);
        job.supervisor.budget().check(films + samples * size_of::<Sample>(), "a pass's film")?;
        let sample_tile = |rows: &Range<usize>| {
            let part = |index: usize| {
                let [from, to] = [index, index + 1].map(|bound| pass.count * bound as u64 / parts);
                self.sample_rows(
                    job,
                    rows.clone(),
                    &Pass { first: pass.first + from * pass.stride, count: to - from, ..*pass },
                )
            };
            let parts: Vec<Result<(Film, u64)>> =
                (0..parts as usize).into_par_iter().with_max_len(1).map(part).collect();
            let mut parts = parts.into_iter();
            let first =
                parts.next().unwrap_or_else(|| Ok((Film::new(self.film.layout, rows.len()), 0)))?;
            parts.try_fold(first, |(mut film, lost), part| {
                let (other, more) = part?;
                film.merge(&other);
                Ok((film, lost + more))
            })
        };
        // The first error in the tiles' order is reported, whichever thread met one first.
        let done: Vec<Result<(Film, u64)>> =
            tiles.par_iter().with_max_len(1).map(sample_tile).collect();
        done.into_iter().collect()
    }

    fn sample_rows(&self, job: &Job, rows: Range<usize>, pass: &Pass) -> Result<(Film, u64)> {
        let (mut film, mut lost) = (Film::new(self.film.layout, rows.len()), 0);
        let mut samples = vec![Sample::default(); rows.len()];
        let sites = job.sites.get(rows.clone()).unwrap_or_default();
        for (step, sample) in pass.samples().enumerate() {
            // Reading the clock would take as long as a few points' samples do.
            if rows.len() >= 16 || step % 16 == 0 {
                job.check_stop()?;
            }
            samples.fill(Sample::default());
            let rng = || Rng::new(&[job.seed, sample]);
            if self.request.flux_matrix {
                self.integrator.sample_flux_matrix(job, &mut rng(), &mut samples)?;
            } else if self.request.flux {
                self.integrator.sample_regions(job, &mut rng(), &mut samples)?;
            } else {
                self.integrator.sample_batch(
                    job,
                    &Batch { sites, sample, seed: job.seed },
                    &mut samples,
                )?;
            }
            if self.request.flux {
                complete_flows(&self.capabilities, self.scene, &mut samples);
            }
            let mut spoilt = None;
            film.add(&samples, |row| {
                lost += 1;
                spoilt = Some(row);
            });
            if let Some(row) = spoilt.filter(|_| self.is_solver()) {
                let place = sites.get(row).map_or(format!("region {row}"), |site| {
                    format!(
                        "point {} {}",
                        site.index,
                        show_point(site.position, self.scene.dimension())
                    )
                });
                return Err(Error::failed(format!(
                    "sample {sample} at {place} with seed {} is NaN or infinite",
                    job.seed
                )));
            }
        }
        Ok((film, lost))
    }
}
