//! The capacitance matrix, from an exterior problem with one region for each conductor.

use std::f64::consts::PI;

use super::columns::Columns;
use super::goal::Purpose;
use super::options::{Options, Report};
use super::run::Run;
use crate::error::{Error, Result};
use crate::film::Estimate;
use crate::integrator::Feature;
use crate::load::SceneFile;
use crate::math::Dimension;
use crate::mesh::{Shell, Solid, is_mesh_file};
use crate::problem::{Body, ConditionKind, Data, Equation, Problem, Region, Sides};
use crate::scene::Scene;
use crate::texture::Texture;

/// The most conductors, whose matrix has a million entries.
const MAX_CONDUCTORS: usize = 1024;
/// The same where each needs a solve of its own, and all are in memory at once.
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

/// A shape, or one of the separate bodies of a bare mesh.
struct Conductor {
    name: String,
    body: usize,
    members: Option<Vec<bool>>,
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
        let conductors = if is_mesh_file(&self.path) {
            separate_bodies(&bodies[0], &solid)
        } else {
            whole_shapes(&bodies)
        };
        if self.scene.dimension() == Dimension::Two && conductors.len() < 2 {
            return Err(within(Error::input(
                "in 2D a single conductor has no capacitance; add a second one",
            )));
        }
        check_count(conductors.len(), MAX_CONDUCTORS).map_err(within)?;
        // One shape directly inside another, like a cable's core in its sheath, has a field between
        // them. Solving both sides finds it, and adds none inside a conductor.
        let is_sheathed = |shell: &Shell| {
            shell.depth % 2 == 1
                && shell.parent.is_some_and(|parent| solid.shells[parent].mesh != shell.mesh)
        };
        let sides =
            if solid.shells.iter().any(is_sheathed) { Sides::Both } else { Sides::Exterior };
        let count = conductors.len();
        let elements: usize = bodies.iter().map(|body| body.mesh.elements.len()).sum();
        let problem_bytes =
            elements * (ELEMENT_BYTES + if is_mesh_file(&self.path) { count } else { 0 });
        let what = format!("a matrix of {count} conductors");
        run.budget.check(problem_bytes + count * count * ENTRY_BYTES, &what).map_err(within)?;
        let posed = |live: Option<usize>| -> Result<Scene> {
            let bodies = charged(&bodies, &conductors, live);
            let problem = Problem::new(bodies, solid.clone(), Equation::default(), sides)?;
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
            names: conductors.into_iter().map(|conductor| conductor.name).collect(),
            report,
            dimension: self.scene.dimension(),
            scale: 1.0,
        })
    }
}

fn check_count(count: usize, limit: usize) -> Result<()> {
    if count > limit {
        return Err(Error::input(format!("the conductors are more than the limit of {limit}")));
    }
    Ok(())
}

fn whole_shapes(bodies: &[Body]) -> Vec<Conductor> {
    bodies
        .iter()
        .enumerate()
        .map(|(body, shape)| Conductor { name: shape.name.clone(), body, members: None })
        .collect()
}

/// Each outer surface with the walls of its cavities.
fn separate_bodies(mesh: &Body, solid: &Solid) -> Vec<Conductor> {
    let outers: Vec<usize> = (0..solid.shells.len())
        .filter(|&index| solid.shells[index].depth.is_multiple_of(2))
        .collect();
    let conductor = |(number, &outer): (usize, &usize)| {
        let name =
            if outers.len() == 1 { mesh.name.clone() } else { format!("{}.{number}", mesh.name) };
        let mut members = vec![false; mesh.mesh.elements.len()];
        let own = solid
            .shells
            .iter()
            .enumerate()
            .filter(|(index, shell)| *index == outer || shell.parent == Some(outer));
        own.flat_map(|(_, shell)| &shell.elements)
            .for_each(|&element| members[element as usize] = true);
        Conductor { name, body: 0, members: Some(members) }
    };
    outers.iter().enumerate().take(MAX_CONDUCTORS + 1).map(conductor).collect()
}

/// The bodies with one region for each conductor: `live` at 1 and the others at 0.
fn charged(bodies: &[Body], conductors: &[Conductor], live: Option<usize>) -> Vec<Body> {
    let mut bodies: Vec<Body> =
        bodies.iter().map(|body| Body { regions: Vec::new(), ..body.clone() }).collect();
    for (index, conductor) in conductors.iter().enumerate() {
        bodies[conductor.body].regions.push(Region {
            name: conductor.name.clone(),
            place: String::new(),
            filter: None,
            members: conductor.members.clone(),
            kind: ConditionKind::Dirichlet,
            value: Data::new(Texture::number(f64::from(Some(index) == live)), String::new()),
            alpha: None,
        });
    }
    bodies
}
