//! The capacitance matrix, from an exterior problem with one region for each conductor.

use std::f64::consts::PI;

use super::columns::Columns;
use super::conductors::{Conductors, check_count};
use super::goal::Purpose;
use super::options::{Options, Report};
use super::run::Run;
use crate::error::{Error, Result};
use crate::film::Estimate;
use crate::integrator::Feature;
use crate::load::SceneFile;
use crate::math::Dimension;
use crate::mesh::is_mesh_file;
use crate::problem::{Body, Equation, Problem};
use crate::scene::Scene;

/// The most conductors where each needs a solve of its own, and all are in memory at once.
const MAX_SOLVES: usize = 256;
/// The bytes that a problem takes for an element, and the film and the result for an entry.
const ELEMENT_BYTES: usize = 200;
const ENTRY_BYTES: usize = 120;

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
    /// How the run went.
    pub report: Report,
    pub(super) dimension: Dimension,
    /// What the entries have been multiplied by.
    pub(super) scale: f64,
}

impl SceneFile {
    /// The capacitance matrix of the shapes that have a boundary entry, or of all if none has.
    pub fn capacitance(&self, options: &Options) -> Result<Capacitance> {
        options.on_threads(|| self.charge_conductors(options))
    }

    fn charge_conductors(&self, options: &Options) -> Result<Capacitance> {
        let run = Run::new(options, self.rules, Purpose::Numbers)?;
        let within = |error: Error| error.within(self.path.display());
        let (bodies, solid) = self.scene.bodies().map_err(within)?;
        let is_mesh = is_mesh_file(&self.path);
        let find = if is_mesh { Conductors::of_mesh } else { Conductors::of_shapes };
        let conductors = find(&bodies, &solid).map_err(within)?;
        let count = conductors.regions().count();
        if self.scene.dimension() == Dimension::Two && count < 2 {
            return Err(within(Error::input(
                "in 2D a single conductor has no capacitance; add a second one",
            )));
        }
        let bytes = |body: &Body| body.mesh.elements.len() * (ELEMENT_BYTES + body.regions.len());
        let problem_bytes: usize = conductors.bodies.iter().map(bytes).sum();
        let what = format!("a matrix of {count} conductors");
        run.budget.check(problem_bytes + count * count * ENTRY_BYTES, &what).map_err(within)?;
        let posed = |live: Option<usize>| -> Result<Scene> {
            let (bodies, solid) = (conductors.charged(live), conductors.solid.clone());
            let problem = Problem::new(bodies, solid, Equation::default(), conductors.sides)?;
            Ok(self.scene.with_problem(problem))
        };
        let scene = posed(None)?;
        let mut layers = [self.flux_layer(&scene, true)?];
        let layer = &mut layers[0];
        if !layer.capabilities.features.contains(&Feature::FluxMatrix) {
            check_count(count, MAX_SOLVES).map_err(|error| layer.spec.blame(error))?;
            run.budget.check(count * problem_bytes, &what).map_err(within)?;
            let column = |live| Ok((posed(Some(live))?, layer.spec.instantiate()?));
            layer.integrator = Box::new(Columns((0..count).map(column).collect::<Result<_>>()?));
        }

        self.scene
            .problem
            .iter()
            .flat_map(Problem::warnings)
            .for_each(|own| run.warnings.warn(own));
        let report = run.finish_all(&mut layers)?;
        // n points into a conductor, so its charge is ε₀ times its flux.
        let table = |entry: fn(Estimate) -> f64| -> Vec<Vec<f64>> {
            let at = |i: usize, j: usize| entry(layers[0].row_estimate(i * count + j)) / (4.0 * PI);
            (0..count).map(|i| (0..count).map(|j| at(i, j)).collect()).collect()
        };
        Ok(Capacitance {
            matrix: table(|estimate| estimate.normal_derivative),
            stderr: table(|estimate| estimate.normal_derivative_stderr),
            names: conductors.regions().map(|region| region.name.clone()).collect(),
            report,
            dimension: self.scene.dimension(),
            scale: 1.0,
        })
    }
}
