//! `wobtrace integrators`, whose name is reserved.

use crate::error::{Error, Result};
use crate::integrator::Plugin;

#[derive(clap::Args)]
pub(super) struct Integrators {}

impl Integrators {
    pub fn run(&self, _: &[Plugin]) -> Result<()> {
        Err(Error::input("it is not built yet"))
    }
}
