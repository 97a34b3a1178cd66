//! The default solver, with a record of the parts of each standard error that it gives.

use std::f64::consts::PI;
use std::sync::{Mutex, MutexGuard, PoisonError};

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{Batch, Capabilities, Integrator, Job, Pass, Result, Rng, Sample, Site};

use crate::solver::{Weights, WobCached};

pub const WEIGHTS: usize = 6;
/// Runs stop by these weights, so that a fit does not depend on the one before.
pub const START: [f64; WEIGHTS] = [1.5, 0.5, 0.5, 0.05, 0.5, 0.5];

pub static READINGS: Mutex<Vec<Reading>> = Mutex::new(Vec::new());

/// The answer at one point, or for the first region, after so many samples.
pub struct Reading {
    pub position: DVec3,
    pub samples: u64,
    pub value: f64,
    /// Its variance with no weights, and what each weight adds to that.
    pub floor: f64,
    pub parts: [f64; WEIGHTS],
}

pub fn weights([fields @ .., nearby, spread]: [f64; WEIGHTS]) -> Weights {
    Weights { fields, nearby, spread }
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Recorder {
    #[serde(skip)]
    solver: Mutex<WobCached>,
    #[serde(skip)]
    samples: u64,
    #[serde(skip)]
    has_regions: bool,
}

impl Recorder {
    fn solver(&self) -> MutexGuard<'_, WobCached> {
        self.solver.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Has `fill` give `samples` for each weight alone, and records the `answer` of the first few: one
    /// for each of `positions`.
    fn record(
        &self,
        positions: &[DVec3],
        samples: &mut [Sample],
        answer: impl Fn(&Sample) -> [f64; 2],
        fill: impl Fn(&WobCached, &mut [Sample]) -> Result<()>,
    ) -> Result<()> {
        let mut solver = self.solver();
        let mut answers = |own: [f64; WEIGHTS]| -> Result<Vec<[f64; 2]>> {
            solver.weights = weights(own);
            samples.fill(Sample::default());
            fill(&solver, samples)?;
            Ok(samples.iter().map(&answer).collect())
        };
        let reading = |(&position, [value, error]): (&DVec3, [f64; 2])| Reading {
            position,
            samples: self.samples,
            value,
            floor: error * error,
            parts: [0.0; WEIGHTS],
        };
        let mut readings: Vec<_> =
            positions.iter().zip(answers([0.0; WEIGHTS])?).map(reading).collect();
        for index in 0..WEIGHTS {
            let alone = answers(std::array::from_fn(|own| f64::from(own == index)))?;
            for (reading, [_, error]) in readings.iter_mut().zip(alone) {
                reading.parts[index] = (error * error - reading.floor).max(0.0);
            }
        }
        READINGS.lock().unwrap_or_else(PoisonError::into_inner).extend(readings);
        answers(START).map(drop)
    }
}

fn flux(sample: &Sample) -> [f64; 2] {
    [sample.normal_derivative, sample.normal_derivative_error]
}

impl Integrator for Recorder {
    fn capabilities(&self) -> Capabilities {
        self.solver().capabilities()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        self.solver().prepare(job)
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.samples = pass.total();
        self.has_regions |= job.wants_flux();
        self.solver().begin_pass(job, pass)
    }

    fn next_pass(&self, done: u64, shortfall: Option<f64>) -> Option<u64> {
        self.solver().next_pass(done, shortfall)
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.solver().sample(job, site, rng)
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        // A run for fluxes reads points too, for its extremes.
        if self.has_regions {
            return self.solver().sample_batch(job, batch, samples);
        }
        let positions: Vec<DVec3> = batch.sites.iter().map(|site| site.position).collect();
        let value = |sample: &Sample| [sample.value.x, sample.error];
        self.record(&positions, samples, value, |solver, out| solver.sample_batch(job, batch, out))
    }

    fn sample_regions(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        self.record(&[DVec3::ZERO], samples, flux, |solver, out| {
            solver.sample_regions(job, &mut Rng::new(&[]), out)
        })
    }

    fn sample_flux_matrix(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        let capacitance = |sample: &Sample| flux(sample).map(|own| own / (4.0 * PI));
        self.record(&[DVec3::ZERO], samples, capacitance, |solver, out| {
            solver.sample_flux_matrix(job, &mut Rng::new(&[]), out)
        })
    }
}
