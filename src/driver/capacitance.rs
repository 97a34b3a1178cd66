//! The capacitance matrix, from a problem with one Dirichlet region for each conductor.

use std::f64::consts::PI;

use super::columns::Columns;
use super::conductors::by_shape;
use super::floating::integrator_for;
use super::goal::Purpose;
use super::options::{Options, Report};
use super::run::Run;
use crate::error::{Error, Result};
use crate::film::Estimate;
use crate::integrator::Feature;
use crate::load::SceneFile;
use crate::math::Dimension;
use crate::problem::{
    Body, Coefficient, ConditionKind, Domain, MAX_CONDUCTORS, Problem, check_conductor_count,
};

/// The most conductors where each needs a solve of its own, and all are in memory at once.
const MAX_SOLVES: usize = 256;
/// The bytes for each element of a problem, and for each matrix entry in the film and the result.
const ELEMENT_BYTES: usize = 200;
const ENTRY_BYTES: usize = 160;

/// The Maxwell capacitance matrix: entry (i, j) is the charge on conductor i when j is at unit
/// potential and the others at 0. Its unit is 4πε₀ times the scene's unit of length, so a sphere of
/// radius a gives a; in 2D it is 4πε₀, per unit length.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Capacitance {
    /// The conductors' names.
    pub names: Vec<String>,
    /// The matrix, row by row. It is symmetric.
    pub matrix: Vec<Vec<f64>>,
    /// The standard error of each entry.
    pub stderr: Vec<Vec<f64>>,
    /// Whether the entries are conductances instead: the currents for unit potentials, in the
    /// units of the scene's `conductivity`.
    pub is_conductance: bool,
    /// How the run went.
    pub report: Report,
    pub(super) dimension: Dimension,
    /// The factor that converts the default unit to the entries' unit.
    pub(super) scale: f64,
}

impl Problem {
    /// The factor that converts a flow to an entry: a conductance, or else a capacitance in units
    /// of 4πε₀.
    pub(super) fn matrix_unit(&self) -> f64 {
        if self.conducts() { 1.0 } else { 0.25 / PI }
    }
}

impl SceneFile {
    /// The capacitance matrix of the shapes that have a boundary entry, or of all if none has. Media
    /// are dielectrics between them.
    pub fn capacitance(&self, options: &Options) -> Result<Capacitance> {
        options.on_threads(|| {
            let run = Run::new(options, self.rules, Purpose::Numbers)?;
            let (problem, warnings) = by_shape(&self.scene, self.stands_for_mesh())
                .map_err(|error| error.within(self.path.display()))?;
            warnings.into_iter().for_each(|warning| run.warnings.warn(warning));
            self.flux_matrix(&run, problem)
        })
    }

    /// The matrix of the scene's Dirichlet entries, in its own domain. Its other conditions are
    /// kept, with their data 0. With a `conductivity` the entries are conductances.
    pub fn capacitance_by_region(&self, options: &Options) -> Result<Capacitance> {
        options.on_threads(|| {
            let run = Run::new(options, self.rules, Purpose::Numbers)?;
            let problem = self.problem()?;
            problem.refusal.clone().map_or(Ok(()), Err)?;
            problem.loader_warnings.iter().for_each(|warning| run.warnings.warn(warning.clone()));
            check_terminals(problem, self.stands_for_mesh())
                .map_err(|error| error.within(self.path.display()))?;
            self.flux_matrix(&run, problem.with_unit_load(&[])?)
        })
    }

    /// Solves for the matrix of `problem`, whose data are all 0.
    fn flux_matrix(&self, run: &Run, problem: Problem) -> Result<Capacitance> {
        let within = |error: Error| error.within(self.path.display());
        let scene = self.scene.with_problem(problem);
        let problem = scene.require_problem()?;
        if let Some(Coefficient::Permeability(_)) = problem.equation.coefficient {
            let cause =
                "a `permeability` gives no capacitance; `wobtrace flux` gives the magnetic flux";
            return Err(within(Error::input(cause)));
        }
        let (regions, count): (Vec<_>, _) = (problem.regions().collect(), problem.region_count());
        let bytes = |body: &Body| body.mesh.elements.len() * (ELEMENT_BYTES + body.regions.len());
        let problem_bytes: usize = problem.bodies.iter().map(bytes).sum();
        let what = format!("a matrix of {} conductors", regions.len());
        run.budget.check(problem_bytes + count * count * ENTRY_BYTES, &what).map_err(within)?;
        let terminals = problem.terminals();
        let mut layers = [self.flux_layer(&scene, true)?];
        let layer = &mut layers[0];
        // A shared solve has a load for each terminal of a system, and needs at least one.
        let mut has_terminal = vec![false; scene.domains().len()];
        for own in scene.domains() {
            has_terminal[own.system()] |= own.condition_kinds().contains(&ConditionKind::Dirichlet);
        }
        let is_shared = layer.capabilities.features.contains(&Feature::FluxMatrix);
        if !is_shared || !scene.domains().iter().all(|own| has_terminal[own.system()]) {
            check_conductor_count(terminals.len(), MAX_SOLVES)
                .map_err(|error| layer.spec.blame(error))?;
            run.budget.check(terminals.len() * problem_bytes, &what).map_err(within)?;
            let column = |&live: &usize| {
                let scene = scene.with_problem(problem.with_unit_load(&[live])?);
                let integrator = integrator_for(&layer.spec, &scene)?;
                Ok((live, scene, integrator))
            };
            let columns = terminals.iter().map(column).collect::<Result<_>>()?;
            layer.integrator = Box::new(Columns(columns));
        }

        let report = run.finish_all(&mut layers)?;
        let factor = problem.matrix_unit();
        let table = |entry: fn(Estimate) -> f64| -> Vec<Vec<f64>> {
            let at = |i: usize, j: usize| factor * entry(layers[0].row_estimate(i * count + j));
            terminals.iter().map(|&i| terminals.iter().map(|&j| at(i, j)).collect()).collect()
        };
        let conductivity = problem.equation.coefficient.and_then(Coefficient::conductivity);
        Ok(Capacitance {
            matrix: table(|estimate| estimate.flow),
            stderr: table(|estimate| estimate.flow_stderr),
            names: terminals.iter().map(|&index| regions[index].1.name.clone()).collect(),
            is_conductance: conductivity.is_some(),
            report,
            dimension: self.scene.dimension(),
            scale: conductivity.map_or(1.0, |k| 4.0 * PI * k),
        })
    }
}

/// Refuses regions whose matrix would be empty, zero or infinite.
fn check_terminals(problem: &Problem, is_mesh: bool) -> Result<()> {
    let count = problem.terminals().len();
    check_conductor_count(problem.regions().count(), MAX_CONDUCTORS)?;
    let leaks = problem.domains.iter().any(Domain::leaks);
    if is_mesh || count == 0 || (count == 1 && !leaks) {
        return Err(Error::input(
            "a matrix by region needs a scene with a `dirichlet` entry for each terminal, and two \
             of them unless the field can escape; `wobtrace init` lists a mesh's groups",
        ));
    }
    match problem.borders(|kinds| kinds == [ConditionKind::Dirichlet; 2]).first() {
        Some(border) => Err(Error::input(format!(
            "the terminals {}, so the flow between them is infinite; leave an insulated gap, \
             or make them one entry",
            problem.describe(border)
        ))),
        None => Ok(()),
    }
}
