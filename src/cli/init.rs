//! `wobtrace init`, whose name is reserved.

use crate::error::{Error, Result};
use crate::integrator::Plugin;

#[derive(clap::Args)]
pub(super) struct Init {}

impl Init {
    pub fn run(&self, _: &[Plugin]) -> Result<()> {
        Err(Error::input("it is not built yet"))
    }
}
