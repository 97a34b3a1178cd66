//! `wobtrace capacitance`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueEnum};
use serde_json::json;

use super::solve::{AS_SHEET, SolveFlags};
use super::table::{aligned, with_error};
use super::terminal::Terminal;
use crate::driver::{self, Unit};
use crate::error::{Error, Result};
use crate::integrator::Plugin;
use crate::load::SceneSource;
use crate::math::Dimension;

const SIGNS: &str = "Entry (i, j) is the charge on conductor i when j is at unit potential and the others at 0:\n\
                     positive on the diagonal, negative off it.";

const CURRENTS: &str = "Entry (i, j) is the current in through terminal i when j is at unit potential and the others at 0:\n\
                        positive on the diagonal, negative off it.";

/// What a row of the matrix stands for.
#[derive(Clone, Copy, ValueEnum)]
enum By {
    /// Each shape, or each separate body of a mesh, seen from outside
    Shape,
    /// Each `dirichlet` entry, in the scene's own domain; with a conductivity, the conductances
    Region,
}

/// Compute the Maxwell capacitance matrix of the shapes, or of a mesh's separate bodies
#[derive(Args)]
#[command(
    after_help = "Examples:\n  wobtrace capacitance part.stl --unit mm\n  wobtrace capacitance capacitor.toml --error 1e-4 --json\n  wobtrace capacitance air.toml --by region\n  wobtrace capacitance pads.obj --sheet"
)]
pub(super) struct Capacitance {
    /// A scene file or a mesh
    #[arg(value_name = "SCENE|MESH")]
    scene: PathBuf,
    /// What the conductors are
    #[arg(long, value_enum, default_value = "shape")]
    by: By,
    /// Take each separate piece of the mesh, or a scene's first shape, as a sheet of no thickness
    #[arg(long)]
    sheet: bool,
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
        let flags = self.solve.clone().with_override(self.sheet.then_some(AS_SHEET));
        let (file, options, terminal) =
            flags.begin(SceneSource::scene_or_mesh, &self.scene, plugins)?;
        let medium = file.scene.problem.as_ref().and_then(|own| own.equation.coefficient);
        let result = match self.by {
            By::Shape => file.capacitance(&options)?,
            By::Region
                if self.unit.is_some() && medium.is_some_and(|k| k.conductivity().is_some()) =>
            {
                return Err(Error::input(
                    "--unit gives farads, and with a `conductivity` the matrix is of conductances, \
                     in that key's own units; leave the flag out",
                ));
            }
            By::Region => file.capacitance_by_region(&options)?,
        };
        let (title, signs) = match result.is_conductance {
            true => ("Conductance matrix", CURRENTS),
            false => ("Maxwell capacitance matrix", SIGNS),
        };
        let is_2d = file.scene.dimension() == Dimension::Two;
        let (units, si_units) = match is_2d {
            true if result.is_conductance => ("the conductivity's unit, per unit length", ""),
            false if result.is_conductance => {
                ("the conductivity's unit × the scene's unit of length", "")
            }
            true => ("4πε₀, per unit length", "farads per metre"),
            false => ("4πε₀ × the scene's unit of length", "farads"),
        };
        let farads = self.unit.map(|unit| result.in_farads(unit));
        let text = if self.json {
            let mut object = json!({
                "names": result.names, "matrix": result.matrix, "stderr": result.stderr,
                "units": units, "signs": signs.replace('\n', " "),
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
                "{title}, in units of {units}:\n{}\n{}{signs}\n",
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
