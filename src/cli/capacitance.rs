//! `wobtrace capacitance`.

use std::path::PathBuf;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;

use super::solve::SolveFlags;
use super::table::{aligned, with_error};
use super::terminal::Terminal;
use crate::driver::{self, Unit};
use crate::error::Result;
use crate::integrator::Plugin;
use crate::load::Source;
use crate::math::Dimension;

const SIGNS: &str = "Entry (i, j) is the charge on conductor i when j is at unit potential and the others at 0:\n\
                     positive on the diagonal, negative off it.";

/// Compute the Maxwell capacitance matrix of the shapes, or of a mesh's separate bodies
#[derive(Args)]
#[command(
    after_help = "Examples:\n  wobtrace capacitance part.stl --unit mm\n  wobtrace capacitance capacitor.toml --error 1e-4 --json"
)]
pub(super) struct Capacitance {
    /// A scene file or a mesh
    #[arg(value_name = "SCENE|MESH")]
    scene: PathBuf,
    /// The scene's unit of length, to give the matrix in farads too
    #[arg(long, value_parser = PossibleValuesParser::new(Unit::SYMBOLS).try_map(|own| own.parse::<Unit>()))]
    unit: Option<Unit>,
    /// Print JSON and not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solve: SolveFlags,
}

impl Capacitance {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let (file, options, terminal) =
            self.solve.begin(Source::scene_or_mesh, &self.scene, plugins)?;
        let result = file.capacitance(&options)?;
        let is_flat = file.scene.dimension() == Dimension::Two;
        let (units, si_units) = match is_flat {
            true => ("4πε₀, per unit length", "farads per metre"),
            false => ("4πε₀ × the scene's unit of length", "farads"),
        };
        let farads = self.unit.map(|unit| result.in_farads(unit));
        let text = if self.json {
            let mut object = json!({
                "names": result.names, "matrix": result.matrix, "stderr": result.stderr,
                "units": units, "signs": SIGNS.replace('\n', " "),
            });
            if let Some(farads) = farads {
                object["farads"] = json!(farads.matrix);
                object["farads_stderr"] = json!(farads.stderr);
                object["farads_units"] = json!(si_units);
            }
            format!("{object:#}\n")
        } else {
            let in_si = farads.map(|farads| format!("In {si_units}:\n{}\n", table(&farads)));
            format!(
                "Maxwell capacitance matrix, in units of {units}:\n{}\n{}{SIGNS}\n",
                table(&result),
                in_si.unwrap_or_default()
            )
        };
        terminal.clear_progress();
        Terminal::print(&text)?;
        terminal.conclude("capacitance", &result.report, "")
    }
}

fn table(result: &driver::Capacitance) -> String {
    let header = std::iter::once(String::new()).chain(result.names.iter().cloned()).collect();
    let row = |(index, name): (usize, &String)| {
        let entries = result.matrix[index].iter().zip(&result.stderr[index]);
        std::iter::once(name.clone())
            .chain(entries.map(|(value, stderr)| with_error(*value, *stderr)))
            .collect()
    };
    aligned(
        &std::iter::once(header)
            .chain(result.names.iter().enumerate().map(row))
            .collect::<Vec<_>>(),
        1,
    )
}
