//! The flux through each region of the boundary.

use std::sync::Arc;

use glam::DVec3;
use serde_json::{Value, json};

use super::control::Watch;
use super::extremes::{Extreme, SIGNS, extremes};
use super::goal::Purpose;
use super::layer::Layer;
use super::options::{Options, Report};
use super::run::Run;
use super::sites::Sites;
use super::solvers::Solvers;
use crate::error::{Error, Result};
use crate::integrator::{Pass, Request, Site};
use crate::load::SceneFile;
use crate::problem::{Coefficient, Location, Sides};
use crate::scene::Scene;

/// The integral of ∂u/∂n over a region or a shape, with n out of the domain.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Flux {
    /// The region's name, or the shape's.
    pub name: String,
    /// The shape's name.
    pub shape: String,
    /// The integral.
    pub flux: f64,
    /// Its standard error.
    pub stderr: f64,
    /// The area; in 2D, the length.
    pub area: f64,
    /// The mean of u over it.
    pub mean_u: f64,
    /// The standard error of that mean.
    pub mean_u_stderr: f64,
    /// The least u on it. There is none without an area, after an interruption, or from a solver
    /// that averages samples.
    pub min: Option<Extreme>,
    /// The greatest, likewise.
    pub max: Option<Extreme>,
}

/// The fluxes through a whole boundary.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fluxes {
    /// One for each `[[shape.boundary]]` entry.
    pub regions: Vec<Flux>,
    /// The totals of each shape. Their errors are sums too, as those of regions may be correlated.
    pub shapes: Vec<Flux>,
    /// The scene's `conductivity`. A flux times that is the heat that flows into the domain.
    pub conductivity: Option<f64>,
    /// The scene's `conductivity`, `permittivity` or `permeability`. A flux times that is the flow
    /// into the domain.
    pub coefficient: Option<f64>,
    /// How the run went.
    pub report: Report,
}

impl Fluxes {
    /// What `wobtrace flux --json` prints.
    pub fn to_json(&self) -> String {
        let entry = |flux: &Flux| {
            let mut entry = json!({
                "name": flux.name, "shape": flux.shape, "flux": flux.flux, "stderr": flux.stderr,
                "area": flux.area, "mean_u": flux.mean_u, "mean_u_stderr": flux.mean_u_stderr,
            });
            for (key, extreme) in [("min", flux.min), ("max", flux.max)] {
                entry[format!("{key}_u")] = json!(extreme.map(|own| own.u));
                entry[format!("{key}_u_stderr")] = json!(extreme.map(|own| own.stderr));
                entry[format!("{key}_at")] = json!(extreme.map(|own| own.at));
            }
            for (key, k) in [("flow", self.coefficient), ("heat_flow", self.conductivity)] {
                let Some(k) = k else { continue };
                entry[key] = json!(k * flux.flux);
                entry[format!("{key}_stderr")] = json!(k * flux.stderr);
            }
            entry
        };
        let list = |fluxes: &[Flux]| fluxes.iter().map(entry).collect::<Value>();
        format!("{:#}\n", json!({ "regions": list(&self.regions), "shapes": list(&self.shapes) }))
    }
}

impl SceneFile {
    /// Integrates ∂u/∂n over each boundary region and each shape.
    pub fn flux(&self, options: &Options) -> Result<Fluxes> {
        options.on_threads(|| self.flux_using(options, &mut Solvers::default()))
    }

    pub(crate) fn flux_using(&self, options: &Options, solvers: &mut Solvers) -> Result<Fluxes> {
        self.integrate(options, solvers, true)
    }

    /// The fluxes and the means, and the extremes only if they are wanted.
    pub(super) fn integrate(
        &self,
        options: &Options,
        solvers: &mut Solvers,
        wants_extremes: bool,
    ) -> Result<Fluxes> {
        let refuse = |message: &str| Err(Error::input(message).within(self.path.display()));
        let problem = self.problem()?;
        if problem.sides == Sides::Both {
            return refuse(
                "with domain = \"both\" each wall has two fluxes; choose a side with --set problem.domain=interior or exterior",
            );
        }
        if problem.is_color() {
            return refuse(
                "a flux is a number, and this scene's data are colours; solve one channel at a time",
            );
        }
        let mut layers = [self.flux_layer(&self.scene, false)?];
        let run = Run::new(options, self.rules, Purpose::Numbers)?;
        let (report, extremes) = solvers.lend(&mut layers, |layers| {
            let report = run.finish_all(layers)?;
            if !wants_extremes || !layers[0].capabilities.is_replacing {
                return Ok((report, Vec::new()));
            }
            let found = extremes(problem, |points| self.read_off(&run, &mut layers[0], points));
            let found =
                if found.as_ref().err() == Some(&Error::Stopped) { Vec::new() } else { found? };
            Ok((run.report(layers), found))
        })?;

        let rows = problem.regions().zip(problem.region_areas()).enumerate();
        let regions: Vec<Flux> = rows
            .map(|(row, ((body, region), &area))| {
                let estimate = layers[0].film.estimate(row);
                let [min, max] = extremes.get(row).copied().unwrap_or_default();
                Flux {
                    name: region.name.clone(),
                    shape: body.name.clone(),
                    flux: estimate.normal_derivative,
                    stderr: estimate.normal_derivative_stderr,
                    area,
                    mean_u: estimate.value.x,
                    mean_u_stderr: estimate.stderr,
                    min,
                    max,
                }
            })
            .collect();
        let shapes = regions.chunk_by(|a, b| a.shape == b.shape).map(total).collect();
        let conductivity = problem.equation.coefficient.and_then(Coefficient::conductivity);
        let coefficient = problem.equation.coefficient.map(Coefficient::value);
        Ok(Fluxes { regions, shapes, conductivity, coefficient, report })
    }

    /// u and its standard error at `points`, from what the replacing solver of `solved` has reached.
    fn read_off(
        &self,
        run: &Run,
        solved: &mut Layer,
        points: Vec<Location>,
    ) -> Result<Vec<(f64, f64)>> {
        let places = points.len();
        let sampled = points.into_iter().enumerate().map(|(place, own)| Site::at(place, own));
        let sites = Arc::new(Sites { places, sampled: sampled.collect(), ..Sites::default() });
        let mut layer =
            Layer::new(&solved.spec, solved.scene, sites, Request::default(), &self.plugins)?;
        let (warnings, budget) = (&run.warnings, &run.budget);
        let watch =
            Watch { warnings, layer: &solved.spec.name, deadline: None, has_result: true, budget };
        let pass = Pass { first: 0, stride: 1, count: 1, total: solved.samples };
        std::mem::swap(&mut layer.integrator, &mut solved.integrator);
        let outcome =
            layer.prepare(run.seed, &watch).and_then(|()| layer.run_pass(&pass, run.seed, &watch));
        std::mem::swap(&mut layer.integrator, &mut solved.integrator);
        let reading = |(value, stderr): (DVec3, f64)| (value.x, stderr);
        outcome.map(|()| (0..places).map(|row| reading(layer.film.value(row))).collect())
    }

    /// A layer of regions, for the first of the file's solvers that estimates fluxes.
    pub(super) fn flux_layer<'a>(&self, scene: &'a Scene, flux_matrix: bool) -> Result<Layer<'a>> {
        let request = Request { flux: true, flux_matrix, ..Request::default() };
        let mut solvers = self.solvers();
        // A scene that names a solver for its picture can still be asked for its fluxes.
        solvers.extend(self.default_solver());
        Layer::first_able(&solvers, scene, &Arc::default(), request, &self.plugins)
    }
}

fn total(regions: &[Flux]) -> Flux {
    let sum = |term: fn(&Flux) -> f64| regions.iter().map(term).sum::<f64>();
    let (name, area) = (regions[0].shape.clone(), sum(|region| region.area));
    Flux {
        shape: name.clone(),
        name,
        flux: sum(|region| region.flux),
        stderr: sum(|region| region.stderr),
        area,
        mean_u: sum(|region| region.area * region.mean_u) / area,
        mean_u_stderr: sum(|region| region.area * region.mean_u_stderr) / area,
        min: Extreme::utmost(regions.iter().filter_map(|region| region.min), SIGNS[0]),
        max: Extreme::utmost(regions.iter().filter_map(|region| region.max), SIGNS[1]),
    }
}
