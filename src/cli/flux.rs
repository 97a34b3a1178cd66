//! `wobtrace flux`.

use std::path::PathBuf;

use clap::Args;

use super::solve::SolveFlags;
use super::table::{aligned, with_error};
use super::terminal::Terminal;
use crate::driver::{self, Fluxes};
use crate::error::Result;
use crate::integrator::Plugin;
use crate::load::Source;
use crate::scene::Scene;
use crate::text::{short, show_point};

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
        let (file, options, terminal) = self.solve.begin(Source::scene, &self.scene, plugins)?;
        let fluxes = file.flux(&options)?;
        terminal.clear_progress();
        Terminal::print(&match self.json {
            true => fluxes.to_json(),
            false => table(&fluxes) + &extremes(&fluxes, file.scene()),
        })?;
        terminal.conclude("flux", &fluxes.report, "")
    }
}

fn table(fluxes: &Fluxes) -> String {
    let coefficient = fluxes.coefficient;
    let flow =
        coefficient.map(|_| if fluxes.conductivity.is_some() { "heat_flow" } else { "flow" });
    let row = |name: &str, flux: &driver::Flux| {
        let numbers = [
            short(flux.area),
            with_error(flux.mean_u, flux.mean_u_stderr),
            with_error(flux.flux, flux.stderr),
        ];
        let flow = coefficient.map(|k| with_error(k * flux.flux, k * flux.stderr));
        [flux.shape.clone(), name.to_owned()].into_iter().chain(numbers).chain(flow).collect()
    };
    let header = ["shape", "region", "area", "mean u", "flux"].into_iter().chain(flow);
    let mut rows: Vec<Vec<String>> = vec![header.map(String::from).collect()];
    for (regions, shape) in fluxes.regions.chunk_by(|a, b| a.shape == b.shape).zip(&fluxes.shapes) {
        rows.extend(regions.iter().map(|region| row(&region.name, region)));
        rows.extend((regions.len() > 1).then(|| row("(total)", shape)));
    }
    let sign = flow.map(|flow| format!("; {flow} is positive into the domain")).unwrap_or_default();
    format!(
        "{}\nflux is the integral of ∂u/∂n, with n out of the domain{sign}.\n",
        aligned(&rows, 2)
    )
}

fn extremes(fluxes: &Fluxes, scene: &Scene) -> String {
    let noise = 1e-9 * scene.bounds().size();
    let row = |flux: &driver::Flux| {
        let cells = [flux.min?, flux.max?].into_iter().flat_map(|own| {
            let at = own.at.map(|x| if x.abs() < noise { 0.0 } else { x });
            [with_error(own.u, own.stderr), show_point(at, scene.dimension())]
        });
        Some([flux.shape.clone(), flux.name.clone()].into_iter().chain(cells).collect())
    };
    let header = ["shape", "region", "min u", "at", "max u", "at"].map(String::from).to_vec();
    let rows: Vec<_> =
        std::iter::once(header).chain(fluxes.regions.iter().filter_map(row)).collect();
    if rows.len() > 1 { format!("\n{}", aligned(&rows, 2)) } else { String::new() }
}
