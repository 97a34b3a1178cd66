//! The command line.

mod capacitance;
mod check;
mod compare;
mod flux;
mod init;
mod integrators;
mod merge;
mod probe;
mod render;
mod signals;
mod solve;
mod table;
mod terminal;
mod view;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::error::{Error, Result};
use crate::integrator::Plugin;
use terminal::Terminal;

/// Renders scenes, and solves Laplace and Poisson problems in them.
#[derive(Parser)]
#[command(version, propagate_version = true, arg_required_else_help = true)]
#[command(
    after_help = "Examples:\n  wobtrace init part.stl > part.toml\n  wobtrace render part.toml\n  \
                        wobtrace probe part.toml --at 0,0,0 --gradient\n  wobtrace flux part.toml\n\n\
                        `wobtrace COMMAND --help` tells more."
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Render(render::Render),
    View(view::View),
    Probe(probe::Probe),
    Flux(flux::Flux),
    Capacitance(capacitance::Capacitance),
    Check(check::Check),
    Init(init::Init),
    Integrators(integrators::Integrators),
    Merge(merge::Merge),
    Compare(compare::Compare),
}

/// Runs the whole command line with `plugins` as its integrators, and gives the exit status.
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     wobtrace::run(wobtrace::built_in())
/// }
/// ```
pub fn run(plugins: Vec<Plugin>) -> ExitCode {
    ExitCode::from(run_with(&plugins, std::env::args_os()))
}

/// As [`run`], with these `arguments`, the first of which is the program's name.
pub fn run_with(plugins: &[Plugin], arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments.command,
        Err(usage) => {
            // If the terminal is closed, there is nobody to tell.
            let _ = usage.print();
            return usage.exit_code() as u8;
        }
    };
    match dispatch(command, plugins) {
        Ok(()) => 0,
        Err(error) => {
            let label = if error == Error::Stopped { "" } else { "error: " };
            Terminal::tell(&format!("{label}{error}"));
            error.exit_status()
        }
    }
}

fn dispatch(command: Command, plugins: &[Plugin]) -> Result<()> {
    match command {
        Command::Render(command) => command.run(plugins),
        Command::View(command) => command.run(plugins),
        Command::Merge(command) => command.run(),
        Command::Compare(command) => command.run(),
        Command::Probe(command) => command.run(plugins),
        Command::Flux(command) => command.run(plugins),
        Command::Capacitance(command) => command.run(plugins),
        Command::Check(command) => command.run(plugins),
        Command::Init(command) => command.run(plugins),
        Command::Integrators(command) => command.run(plugins),
    }
}
