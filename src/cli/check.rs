//! `wobtrace check`, whose name is reserved.

use crate::error::{Error, Result};
use crate::integrator::Plugin;

#[derive(clap::Args)]
pub(super) struct Check {}

impl Check {
    pub fn run(&self, _: &[Plugin]) -> Result<()> {
        Err(Error::input("it is not built yet"))
    }
}
