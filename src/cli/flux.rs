//! `wobtrace flux`.

use std::path::PathBuf;

use clap::Args;

use super::solve::SolveFlags;
use super::table::{aligned, titled, with_error};
use super::terminal::Terminal;
use crate::driver::{self, ContactFlow, Extreme, Fluxes, MediumSummary};
use crate::error::Result;
use crate::integrator::Plugin;
use crate::load::SceneSource;
use crate::scene::Scene;
use crate::text::{short, show_point};

/// Integrate ∂u/∂n over each shape, boundary region and contact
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
        let (file, options, terminal) =
            self.solve.begin(SceneSource::scene, &self.scene, plugins)?;
        let fluxes = file.flux(&options)?;
        terminal.clear_progress();
        Terminal::print(&match self.json {
            true => fluxes.to_json(),
            false => [
                regions(&fluxes),
                extremes(&fluxes, file.scene()),
                media(&fluxes, file.scene()),
                contacts(&fluxes),
            ]
            .concat(),
        })?;
        terminal.conclude("flux", &fluxes.report, "")
    }
}

fn regions(fluxes: &Fluxes) -> String {
    if fluxes.regions.is_empty() {
        return String::new();
    }
    let flow = fluxes.flow_names.last().copied();
    let row = |name: &str, flux: &driver::Flux| {
        let numbers = [
            short(flux.area),
            with_error(flux.mean_u, flux.mean_u_stderr),
            with_error(flux.flux, flux.stderr),
        ];
        let flow = flow.map(|_| with_error(flux.flow, flux.flow_stderr));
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
    let row = |flux: &driver::Flux| {
        let cells = [flux.min?, flux.max?].into_iter().flat_map(|own| extreme(own, scene));
        Some([flux.shape.clone(), flux.name.clone()].into_iter().chain(cells).collect())
    };
    let header = ["shape", "region", "min u", "at", "max u", "at"];
    titled(&header, fluxes.regions.iter().filter_map(row), 2)
}

fn media(fluxes: &Fluxes, scene: &Scene) -> String {
    let row = |own: &MediumSummary| {
        let mean = own.mean_u.zip(own.mean_u_stderr).map(|(mean, error)| with_error(mean, error));
        let extremes = own.min.into_iter().chain(own.max).flat_map(|own| extreme(own, scene));
        [own.name.clone(), short(own.volume), mean.unwrap_or_default()]
            .into_iter()
            .chain(extremes)
            .collect()
    };
    let header = ["medium", "volume", "mean u", "min u", "at", "max u", "at"];
    titled(&header, fluxes.media.iter().map(row), 1)
}

fn contacts(fluxes: &Fluxes) -> String {
    let row = |own: &ContactFlow| {
        let numbers = [
            short(own.area),
            with_error(own.mean_u, own.mean_u_stderr),
            with_error(own.jump, own.jump_stderr),
            with_error(own.flow, own.flow_stderr),
        ];
        own.between.iter().cloned().chain(numbers).collect()
    };
    let header =
        ["from", "into", "area", "mean u", "jump", fluxes.flow_names.last().unwrap_or(&"flow")];
    titled(&header, fluxes.contacts.iter().map(row), 2)
}

fn extreme(extreme: Extreme, scene: &Scene) -> [String; 2] {
    let noise = 1e-9 * scene.bounds().size();
    let at = extreme.at.map(|x| if x.abs() < noise { 0.0 } else { x });
    [with_error(extreme.u, extreme.stderr), show_point(at, scene.dimension())]
}
