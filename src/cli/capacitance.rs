//! `wobtrace capacitance`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::json;

use super::solve::SolveFlags;
use super::table::{aligned, with_error};
use super::terminal::Terminal;
use crate::driver;
use crate::error::Result;
use crate::integrator::Plugin;
use crate::load::SceneFile;
use crate::math::Dimension;

/// 4πε₀, in farads per metre.
const FOUR_PI_EPSILON: f64 = 4.0 * std::f64::consts::PI * 8.854_187_818_8e-12;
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
    #[arg(long)]
    unit: Option<Unit>,
    /// Print JSON and not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solve: SolveFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Unit {
    M,
    Cm,
    Mm,
    Um,
    In,
}

impl Unit {
    fn metres(self) -> f64 {
        match self {
            Self::M => 1.0,
            Self::Cm => 1e-2,
            Self::Mm => 1e-3,
            Self::Um => 1e-6,
            Self::In => 0.0254,
        }
    }
}

impl Capacitance {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let (file, terminal) =
            self.solve.begin(SceneFile::open_scene_or_mesh, &self.scene, plugins)?;
        let result = file.capacitance_with(&self.solve.options(), &terminal)?;
        let is_flat = file.scene.dimension() == Dimension::Two;
        let (units, si_units) = match is_flat {
            true => ("4πε₀, per unit length", "farads per metre"),
            false => ("4πε₀ × the scene's unit of length", "farads"),
        };
        let to_si =
            self.unit.map(|unit| FOUR_PI_EPSILON * if is_flat { 1.0 } else { unit.metres() });
        let text = if self.json {
            let scaled = |matrix: &[Vec<f64>], factor: f64| -> Vec<Vec<f64>> {
                matrix.iter().map(|row| row.iter().map(|entry| entry * factor).collect()).collect()
            };
            let mut object = json!({
                "names": result.names, "matrix": result.matrix, "stderr": result.stderr,
                "units": units, "signs": SIGNS.replace('\n', " "),
            });
            if let Some(factor) = to_si {
                object["farads"] = json!(scaled(&result.matrix, factor));
                object["farads_stderr"] = json!(scaled(&result.stderr, factor));
                object["farads_units"] = json!(si_units);
            }
            format!("{object:#}\n")
        } else {
            let in_si = to_si.map(|factor| format!("In {si_units}:\n{}\n", table(&result, factor)));
            format!(
                "Maxwell capacitance matrix, in units of {units}:\n{}\n{}{SIGNS}\n",
                table(&result, 1.0),
                in_si.unwrap_or_default()
            )
        };
        terminal.clear_progress();
        Terminal::print(&text)?;
        terminal.conclude("capacitance", &result.report, "")
    }
}

fn table(result: &driver::Capacitance, factor: f64) -> String {
    let header = std::iter::once(String::new()).chain(result.names.iter().cloned()).collect();
    let row = |(index, name): (usize, &String)| {
        let entries = result.matrix[index].iter().zip(&result.stderr[index]);
        std::iter::once(name.clone())
            .chain(entries.map(|(value, stderr)| with_error(factor * value, factor * stderr)))
            .collect()
    };
    aligned(
        &std::iter::once(header)
            .chain(result.names.iter().enumerate().map(row))
            .collect::<Vec<_>>(),
        1,
    )
}
