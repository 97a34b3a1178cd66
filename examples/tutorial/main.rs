//! wobtrace's whole command line, with one more integrator.

mod spheres;

use wobtrace::{Plugin, Quantity};

fn main() -> std::process::ExitCode {
    let mut plugins = wobtrace::built_in();
    plugins.push(Plugin::new::<spheres::Spheres>("spheres", Quantity::Solution));
    wobtrace::run(plugins)
}
