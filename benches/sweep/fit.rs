//! Fits the weights of the standard error's parts: the least cautious ones that still cover the error.

use std::f64::consts::PI;
use std::sync::Mutex;

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{
    Capabilities, Integrator, Job, Options, Pass, Plugin, Quantity, Result, Rng, Sample, Site,
};

use crate::Coverage;
use crate::parts::Part;
use crate::solver::{Weights, WobCached};

const WEIGHTS: usize = 5;

/// One pass's answer, what its variance is with no weights, and what each weight adds to that.
type Record = (f64, f64, [f64; WEIGHTS]);

static RECORDS: Mutex<Vec<Record>> = Mutex::new(Vec::new());

fn weights([fields @ .., nearby]: [f64; WEIGHTS]) -> Weights {
    Weights { fields, nearby }
}

/// The solver, which records the parts of its error after every pass.
#[derive(Default, Deserialize, JsonSchema)]
#[serde(default)]
struct Recorder {
    #[serde(skip)]
    solver: WobCached,
}

impl Recorder {
    /// The answer to a part's question, and its variance.
    fn answer(&self, job: &Job) -> Result<(f64, f64)> {
        let mut rng = Rng::new(&[]);
        if let [site] = job.sites() {
            let sample = self.solver.sample(job, site, &mut rng);
            return Ok((sample.value.x, sample.error.powi(2)));
        }
        // No part has more than three regions.
        let (mut samples, unit) =
            ([Sample::default(); 9], if job.wants_flux_matrix() { 4.0 * PI } else { 1.0 });
        match job.wants_flux_matrix() {
            true => self.solver.sample_flux_matrix(job, &mut rng, &mut samples)?,
            false => self.solver.sample_regions(job, &mut rng, &mut samples)?,
        }
        Ok((
            samples[0].normal_derivative / unit,
            (samples[0].normal_derivative_error / unit).powi(2),
        ))
    }
}

impl Integrator for Recorder {
    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.solver.begin_pass(job, pass)?;
        self.solver.weights = weights([0.0; WEIGHTS]);
        let ((value, floor), mut parts) = (self.answer(job)?, [0.0; WEIGHTS]);
        for (index, part) in parts.iter_mut().enumerate() {
            self.solver.weights = weights(std::array::from_fn(|own| f64::from(own == index)));
            *part = (self.answer(job)?.1 - floor).max(0.0);
        }
        self.solver.weights = Weights::default();
        RECORDS.lock().expect("no holder panics").push((value, floor, parts));
        Ok(())
    }

    fn capabilities(&self) -> Capabilities {
        self.solver.capabilities()
    }

    fn next_pass(&self, done: u64, shortfall: Option<f64>) -> Option<u64> {
        self.solver.next_pass(done, shortfall)
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.solver.sample(job, site, rng)
    }

    fn sample_regions(&self, job: &Job, rng: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        self.solver.sample_regions(job, rng, samples)
    }

    fn sample_flux_matrix(&self, job: &Job, rng: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        self.solver.sample_flux_matrix(job, rng, samples)
    }
}

/// Every pass counts, the first too. The bounds are tighter than the sweep's, for other shapes' sake.
pub fn fit(seeds: std::ops::Range<u64>, options: &Options) {
    let plugins = [Plugin::new::<Recorder>("solver", Quantity::Solution).as_default()];
    let mut records = Vec::new();
    for seed in seeds {
        let (part, start) = (Part::new(seed), std::time::Instant::now());
        if let Err(error) = part.solve(&plugins, options) {
            println!("{} {seed} FAILS: {error}", part.kind);
        }
        for (value, floor, parts) in RECORDS.lock().expect("no holder panics").drain(..) {
            let shares =
                [value - part.answer, floor.sqrt()].into_iter().chain(parts.map(f64::sqrt));
            let shares: Vec<String> =
                shares.map(|own| format!("{:9.1e}", own / part.answer.abs())).collect();
            println!(
                "{:6}{seed:4}{} {:.2} s",
                part.kind,
                shares.concat(),
                start.elapsed().as_secs_f64()
            );
            records.push(((value - part.answer).abs(), floor, parts));
        }
    }
    let coverage = |weights: &[f64; WEIGHTS]| {
        let variance = |parts: &[f64; WEIGHTS]| {
            parts.iter().zip(weights).map(|(part, weight)| part * weight * weight).sum::<f64>()
        };
        Coverage::of(
            records
                .iter()
                .map(|(error, floor, parts)| error / (floor + variance(parts)).sqrt())
                .collect(),
        )
    };
    let steps = [0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.7, 1.0, 1.4, 2.0];
    let grid = (0..steps.len().pow(WEIGHTS as u32)).map(|index| {
        std::array::from_fn(|digit| steps[index / steps.len().pow(digit as u32) % steps.len()])
    });
    let covering = grid
        .map(|weights| (coverage(&weights), weights))
        .filter(|(own, _)| own.within >= 0.995 && own.worst < 4.5);
    match covering.min_by(|a, b| a.0.caution.total_cmp(&b.0.caution)) {
        Some((own, found)) => println!(
            "{:?}: worst {:.1}, median stderr over error {:.1}",
            weights(found),
            own.worst,
            own.caution
        ),
        None => println!("no weights cover these errors"),
    }
}
