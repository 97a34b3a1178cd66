//! One small integrator for each way of being driven. None solves anything.

use std::time::Duration;

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{
    Batch, Batching, Capabilities, Integrator, Job, Pass, Plugin, Quantity, Result, Rng, Sample,
    Site,
};

/// While this variable is set, a pass that would go beyond 20 samples waits to be stopped.
pub const STALL: &str = "TOYS_STALL";

pub fn plugins() -> Vec<Plugin> {
    vec![
        Plugin::new::<Splatting>("splatting", Quantity::Solution),
        Plugin::new::<Learning>("learning", Quantity::Solution),
        Plugin::new::<Refining>("refining", Quantity::Solution),
    ]
}

fn stall(job: &Job, pass: &Pass) -> Result<()> {
    while pass.total() > 20 && std::env::var_os(STALL).is_some() {
        job.check_stop()?;
        std::thread::sleep(Duration::from_millis(2));
    }
    Ok(())
}

/// Throws each site's sample to another.
#[derive(Deserialize, JsonSchema)]
struct Splatting {}

impl Integrator for Splatting {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new().batching(Batching::Whole)
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        stall(job, pass)
    }

    fn sample(&self, _: &Job, _: &Site, rng: &mut Rng) -> Sample {
        rng.uniform().into()
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        assert_eq!(batch.sites.len(), job.sites().len());
        for site in batch.sites {
            let rng = &mut batch.rng(site);
            samples[rng.index(batch.sites.len())].value += self.sample(job, site, rng).value;
        }
        Ok(())
    }
}

/// Its samples depend on how many passes it has begun.
#[derive(Deserialize, JsonSchema)]
struct Learning {
    #[serde(skip)]
    passes: u8,
}

impl Integrator for Learning {
    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.passes += 1;
        stall(job, pass)
    }

    fn sample(&self, _: &Job, _: &Site, rng: &mut Rng) -> Sample {
        (f64::from(self.passes) + rng.uniform()).into()
    }

    fn save(&self) -> Vec<u8> {
        vec![self.passes]
    }

    fn restore(&mut self, state: &[u8]) -> Result<()> {
        self.passes = state[0];
        Ok(())
    }
}

/// Each pass gives x + 2, with an error of 1 / its sample count, and replaces the last.
#[derive(Deserialize, JsonSchema)]
struct Refining {
    #[serde(skip)]
    total: u64,
}

impl Integrator for Refining {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new().replacing().batching(Batching::Tiles(32)).channels(&["total"])
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.total = pass.total();
        stall(job, pass)
    }

    fn sample(&self, _: &Job, site: &Site, _: &mut Rng) -> Sample {
        let error = 1.0 / self.total as f64;
        let mut sample = Sample::from(site.position.x + 2.0 + error);
        (sample.error, sample.channels[0]) = (error, self.total as f64);
        sample
    }
}
