//! `wobtrace flux`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::solve::SolveFlags;
use super::table::{aligned, with_error};
use super::terminal::Terminal;
use crate::driver::{self, Fluxes};
use crate::error::Result;
use crate::integrator::Plugin;
use crate::load::SceneFile;
use crate::text::short;

/// Integrate ∂u/∂n over each shape and each boundary region
#[derive(Args)]
#[command(
    after_help = "Examples:\n  wobtrace flux heat-sink.toml\n  wobtrace flux heat-sink.toml --error 0.002 --json"
)]
pub(super) struct Flux {
    /// The scene file
    scene: PathBuf,
    /// Print JSON and not a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    solve: SolveFlags,
}

impl Flux {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let (file, terminal) = self.solve.begin(SceneFile::open_with, &self.scene, plugins)?;
        let fluxes = file.flux_with(&self.solve.options(), &terminal)?;
        let conductivity = file.problem()?.equation.conductivity;
        terminal.clear_progress();
        Terminal::print(&if self.json {
            json(&fluxes, conductivity)
        } else {
            table(&fluxes, conductivity)
        })?;
        terminal.conclude("flux", &fluxes.report, "")
    }
}

fn json(fluxes: &Fluxes, conductivity: Option<f64>) -> String {
    let entry = |flux: &driver::Flux| {
        let mut entry = json!({
            "name": flux.name, "shape": flux.shape, "flux": flux.flux, "stderr": flux.stderr,
            "area": flux.area, "mean_u": flux.mean_u, "mean_u_stderr": flux.mean_u_stderr,
        });
        if let Some(k) = conductivity {
            entry["heat_flow"] = json!(k * flux.flux);
            entry["heat_flow_stderr"] = json!(k * flux.stderr);
        }
        entry
    };
    let list = |fluxes: &[driver::Flux]| fluxes.iter().map(entry).collect::<Value>();
    format!("{:#}\n", json!({ "regions": list(&fluxes.regions), "shapes": list(&fluxes.shapes) }))
}

fn table(fluxes: &Fluxes, conductivity: Option<f64>) -> String {
    let row = |name: &str, flux: &driver::Flux| {
        let numbers = [
            short(flux.area),
            with_error(flux.mean_u, flux.mean_u_stderr),
            with_error(flux.flux, flux.stderr),
        ];
        let heat = conductivity.map(|k| with_error(k * flux.flux, k * flux.stderr));
        [flux.shape.clone(), name.to_owned()].into_iter().chain(numbers).chain(heat).collect()
    };
    let header = ["shape", "region", "area", "mean u", "flux"]
        .into_iter()
        .chain(conductivity.map(|_| "heat_flow"));
    let mut rows: Vec<Vec<String>> = vec![header.map(String::from).collect()];
    for (regions, shape) in fluxes.regions.chunk_by(|a, b| a.shape == b.shape).zip(&fluxes.shapes) {
        rows.extend(regions.iter().map(|region| row(&region.name, region)));
        rows.extend((regions.len() > 1).then(|| row("(total)", shape)));
    }
    let heat = if conductivity.is_some() { "; heat_flow is positive into the domain" } else { "" };
    format!(
        "{}\nflux is the integral of ∂u/∂n, with n out of the domain{heat}.\n",
        aligned(&rows, 2)
    )
}
