//! The flux through each region of the boundary.

use std::sync::Arc;

use serde_json::{Value, json};

use super::contacts::ContactFlow;
use super::control::Watch;
use super::error_measure::Measurand;
use super::extremes::{Extreme, SIGNS};
use super::goal::{Goal, Purpose};
use super::layer::Layer;
use super::media::{self, MediumSummary};
use super::options::{Options, Report};
use super::run::Run;
use super::sites::Sites;
use super::solvers::SolverCache;
use crate::error::{Error, Result};
use crate::integrator::{Pass, Request, Site};
use crate::load::SceneFile;
use crate::problem::{Coefficient, Location, Problem, Sides};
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
    /// The integral of k ∂u/∂n, with each face's own k: what flows into the domain.
    pub flow: f64,
    /// Its standard error.
    pub flow_stderr: f64,
    /// The area; in 2D, the length.
    pub area: f64,
    /// The mean of u over it.
    pub mean_u: f64,
    /// The standard error of that mean.
    pub mean_u_stderr: f64,
    /// The least u on it. There is none without an area, after an interruption, or from a solver
    /// that averages samples.
    pub min: Option<Extreme>,
    /// The greatest u on it, likewise.
    pub max: Option<Extreme>,
}

/// The fluxes through a whole boundary.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fluxes {
    /// The flux through each `[[shape.boundary]]` entry.
    pub regions: Vec<Flux>,
    /// The totals of each shape. Their errors are sums too, as those of regions may be correlated.
    pub shapes: Vec<Flux>,
    /// The statistics of each medium but the surroundings, if any shape is a medium.
    pub media: Vec<MediumSummary>,
    /// The flow between each pair of media that touch.
    pub contacts: Vec<ContactFlow>,
    /// The scene's `conductivity`, if it has only one. A flux times that is the heat that flows
    /// into the domain.
    pub conductivity: Option<f64>,
    /// The scene's `conductivity`, `permittivity` or `permeability`, likewise. A flux times that is
    /// the flow into the domain.
    pub coefficient: Option<f64>,
    /// How the run went.
    pub report: Report,
    /// The JSON keys of the flows: none if the scene has no coefficient.
    pub(crate) flow_names: &'static [&'static str],
}

impl Problem {
    /// Whether its coefficients are conductivities.
    pub(crate) fn conducts(&self) -> bool {
        self.equation.coefficient.and_then(Coefficient::conductivity).is_some()
    }
}

impl Fluxes {
    /// What `wobtrace flux --json` prints.
    pub fn to_json(&self) -> String {
        let with_flow = |mut entry: Value, flow: f64, stderr: f64| {
            for name in self.flow_names {
                entry[name] = json!(flow);
                entry[format!("{name}_stderr")] = json!(stderr);
            }
            entry
        };
        let with_extremes = |mut entry: Value, min: Option<Extreme>, max: Option<Extreme>| {
            for (key, extreme) in [("min", min), ("max", max)] {
                entry[format!("{key}_u")] = json!(extreme.map(|own| own.u));
                entry[format!("{key}_u_stderr")] = json!(extreme.map(|own| own.stderr));
                entry[format!("{key}_at")] = json!(extreme.map(|own| own.at));
            }
            entry
        };
        let flux = |own: &Flux| {
            let entry = json!({
                "name": own.name, "shape": own.shape, "flux": own.flux, "stderr": own.stderr,
                "area": own.area, "mean_u": own.mean_u, "mean_u_stderr": own.mean_u_stderr,
            });
            with_flow(with_extremes(entry, own.min, own.max), own.flow, own.flow_stderr)
        };
        let medium = |own: &MediumSummary| {
            let entry = json!({
                "name": own.name, "volume": own.volume,
                "mean_u": own.mean_u, "mean_u_stderr": own.mean_u_stderr,
            });
            with_extremes(entry, own.min, own.max)
        };
        let contact = |own: &ContactFlow| {
            let entry = json!({
                "between": own.between, "area": own.area, "conductance": own.conductance,
                "mean_u": own.mean_u, "mean_u_stderr": own.mean_u_stderr,
                "jump": own.jump, "jump_stderr": own.jump_stderr,
            });
            with_flow(entry, own.flow, own.flow_stderr)
        };
        let whole = json!({
            "regions": Value::from_iter(self.regions.iter().map(flux)),
            "shapes": Value::from_iter(self.shapes.iter().map(flux)),
            "media": Value::from_iter(self.media.iter().map(medium)),
            "contacts": Value::from_iter(self.contacts.iter().map(contact)),
        });
        format!("{whole:#}\n")
    }
}

impl SceneFile {
    /// Integrates ∂u/∂n over each boundary region and each shape.
    pub fn flux(&self, options: &Options) -> Result<Fluxes> {
        options.on_threads(|| self.flux_using(options, &mut SolverCache::default()))
    }

    pub(crate) fn flux_using(
        &self,
        options: &Options,
        solvers: &mut SolverCache,
    ) -> Result<Fluxes> {
        self.integrate(options, solvers, true)
    }

    /// The fluxes and the means. The extremes and the media's means, which need u at points, come
    /// only if they are wanted.
    pub(super) fn integrate(
        &self,
        options: &Options,
        solvers: &mut SolverCache,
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
        let mut media = media::unread(problem);
        let (report, extremes) = solvers.lend(&mut layers, |layers| {
            let report = run.finish_all(layers)?;
            if !wants_extremes || !layers[0].capabilities.is_replacing {
                return Ok((report, Vec::new()));
            }
            let tolerance = quadrature_tolerance(&run, &layers[0]);
            let mut evaluate = |points| self.evaluate_at(&run, &mut layers[0], points);
            let found = media::read(problem, &mut media, tolerance, &mut evaluate);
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
                    flow: estimate.flow,
                    flow_stderr: estimate.flow_stderr,
                    area,
                    mean_u: estimate.value.x,
                    mean_u_stderr: estimate.stderr,
                    min,
                    max,
                }
            })
            .collect();
        let shapes = regions.chunk_by(|a, b| a.shape == b.shape).map(total).collect();
        let k = problem.domains[0].coefficient();
        let is_uniform = problem.domains.iter().all(|own| own.coefficient() == k);
        let coefficient = problem.equation.coefficient.filter(|_| is_uniform).map(|_| k);
        Ok(Fluxes {
            regions,
            shapes,
            media: media.into_iter().map(|(_, summary)| summary).collect(),
            contacts: layers[0].contacts(problem).into_iter().map(|(_, own)| own).collect(),
            conductivity: coefficient.filter(|_| problem.conducts()),
            coefficient,
            report,
            flow_names: match problem.equation.coefficient {
                Some(_) if problem.conducts() => &["flow", "heat_flow"],
                Some(_) => &["flow"],
                None => &[],
            },
        })
    }

    /// Evaluates u at `points` with the replacing solver of `solved`, without refining it.
    fn evaluate_at(
        &self,
        run: &Run,
        solved: &mut Layer,
        points: Vec<Location>,
    ) -> Result<Vec<Extreme>> {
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
        let evaluation = |(row, site): (usize, &Site)| {
            let (value, stderr) = layer.film.value(row);
            Extreme { u: value.x, stderr, at: site.position }
        };
        outcome.map(|()| layer.sites.sampled.iter().enumerate().map(evaluation).collect())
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

/// The error that a quadrature may add to a medium's mean: a part of what a region's mean may have.
fn quadrature_tolerance(run: &Run, layer: &Layer) -> f64 {
    let goal = Goal::new(run.rules, Purpose::Numbers, layer, true);
    let mean = layer
        .error_measures(0.0, false)
        .into_iter()
        .find(|own| matches!(own.subject, Measurand::Mean(_)));
    mean.map_or(0.0, |measure| 0.3 * goal.wanted(&measure))
}

fn total(regions: &[Flux]) -> Flux {
    let sum = |term: fn(&Flux) -> f64| regions.iter().map(term).sum::<f64>();
    let (name, area) = (regions[0].shape.clone(), sum(|region| region.area));
    Flux {
        shape: name.clone(),
        name,
        flux: sum(|region| region.flux),
        stderr: sum(|region| region.stderr),
        flow: sum(|region| region.flow),
        flow_stderr: sum(|region| region.flow_stderr),
        area,
        mean_u: sum(|region| region.area * region.mean_u) / area,
        mean_u_stderr: sum(|region| region.area * region.mean_u_stderr) / area,
        min: Extreme::utmost(regions.iter().filter_map(|region| region.min), SIGNS[0]),
        max: Extreme::utmost(regions.iter().filter_map(|region| region.max), SIGNS[1]),
    }
}
