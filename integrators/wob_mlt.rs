//! A name that is reserved, and refuses every scene.

use wobtrace::{Error, Integrator, Job, Result, Rng, Sample, Site};

#[derive(serde::Deserialize, schemars::JsonSchema)]
pub struct WobMlt {}

impl Integrator for WobMlt {
    fn prepare(&mut self, _: &Job) -> Result<()> {
        Err(Error::input("it is not built yet"))
    }

    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        f64::NAN.into()
    }
}
