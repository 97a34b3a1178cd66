//! The command line.

mod capacitance;
mod check;
mod flux;
mod init;
mod integrators;
mod probe;
mod solve;
mod table;
mod terminal;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};
use crate::integrator::Plugin;
use terminal::Terminal;

/// Renders scenes, and solves Laplace and Poisson problems in them by Walk-on-Boundary.
#[derive(Parser)]
#[command(version, propagate_version = true, arg_required_else_help = true)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Probe(probe::Probe),
    Flux(flux::Flux),
    Capacitance(capacitance::Capacitance),
    Check(check::Check),
    Init(init::Init),
    Integrators(integrators::Integrators),
}

/// Runs the whole command line with `plugins` as its integrators, and gives the exit status.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     wobtrace::run(wobtrace::built_in())
/// }
/// ```
pub fn run(plugins: Vec<Plugin>) -> ExitCode {
    match dispatch(Arguments::parse().command, &plugins) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let label = if error == Error::Stopped { "" } else { "error: " };
            Terminal::tell(&format!("{label}{error}"));
            ExitCode::from(error.exit_status())
        }
    }
}

fn dispatch(command: Command, plugins: &[Plugin]) -> Result<()> {
    match command {
        Command::Probe(command) => command.run(plugins),
        Command::Flux(command) => command.run(plugins),
        Command::Capacitance(command) => command.run(plugins),
        Command::Check(command) => command.run(plugins),
        Command::Init(command) => command.run(plugins),
        Command::Integrators(command) => command.run(plugins),
    }
}
