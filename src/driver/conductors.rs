//! Which parts of a scene are the conductors of its capacitance matrix.

use std::sync::Arc;

use super::conductor_warnings::{of_entries, of_parts, of_shells};
use crate::error::{Error, Result};
use crate::math::{Dimension, DisjointSets};
use crate::mesh::{Shell, Solid};
use crate::problem::{
    Body, ConditionKind, Equation, MAX_CONDUCTORS, Problem, Region, Sides, check_conductor_count,
};
use crate::scene::Scene;

/// The problem that has a Dirichlet region for each of the scene's conductors, and warnings where
/// those may not be what the user meant. `is_mesh` says that the scene stands for a bare mesh.
pub(super) fn by_shape(scene: &Scene, is_mesh: bool) -> Result<(Problem, Vec<String>)> {
    let (bodies, solid) = scene.bodies()?;
    let own = scene.problem.as_ref();
    let conducts = own.is_some_and(Problem::conducts);
    if conducts && own.is_some_and(|own| !own.media.is_empty()) {
        return Err(Error::input(
            "media with a `conductivity` have no capacitance; give them a `permittivity` instead, \
             or use `--by region` for the conductances between the `dirichlet` entries",
        ));
    }
    let equation =
        own.filter(|_| !conducts).map_or_else(Equation::default, |own| own.equation.homogeneous());
    let (problem, mut warnings) = if solid.partition.is_some() {
        if bodies.iter().all(|body| body.media.first().is_some_and(|own| own.first == 0)) {
            return Err(Error::input(
                "every shape is a dielectric, so there is no conductor; add a shape with `dirichlet = 0` \
                 and no `permittivity`, or use `--by region` for the media's own `dirichlet` entries",
            ));
        }
        let problem = Problem::of_conductors(&bodies, &equation, is_mesh)?;
        let warnings = if is_mesh { Vec::new() } else { of_parts(&bodies, &solid, &problem) };
        (problem, warnings)
    } else {
        let find = if is_mesh { Conductors::of_mesh } else { Conductors::of_shapes };
        let Conductors { bodies, solid, sides, owners } = find(&bodies, &solid)?;
        let mut warnings = own.map_or(Vec::new(), Problem::warnings);
        let regions = bodies.iter().flat_map(|body| &body.regions);
        let names: Vec<&str> = regions.map(|region| &*region.name).collect();
        warnings.extend(of_shells(scene, &solid.shells, &owners, &names, is_mesh));
        (Problem::new(bodies, solid, equation, sides)?, warnings)
    };
    if scene.dimension() == Dimension::Two && problem.regions().count() < 2 {
        return Err(Error::input("in 2D a single conductor has no capacitance; add a second one"));
    }
    warnings.extend(own.into_iter().flat_map(|own| of_entries(scene, own)));
    Ok((problem, warnings))
}

/// Bodies whose Dirichlet regions are the conductors, and the sides on which there is a field.
struct Conductors {
    bodies: Vec<Body>,
    solid: Arc<Solid>,
    sides: Sides,
    /// For each shell, the number of its conductor.
    owners: Vec<usize>,
}

impl Conductors {
    /// One conductor for each of `bodies`, or for each set of them that is united.
    fn of_shapes(bodies: &[Body], solid: &Arc<Solid>) -> Result<Self> {
        // Each body's conductor goes by the first body in it.
        let mut sets = DisjointSets::new(bodies.len());
        for shell in &solid.shells {
            for &element in &shell.elements {
                sets.unite(shell.body, shell.source(element).body as usize);
            }
        }
        let firsts: Vec<usize> = (0..bodies.len()).map(|body| sets.find(body)).collect();
        let owners: Vec<usize> = solid.shells.iter().map(|shell| firsts[shell.body]).collect();
        let name = |first: usize| {
            let own = bodies.iter().zip(&firsts).filter(|(_, own)| **own == first);
            own.map(|(body, _)| body.name.as_str()).collect::<Vec<_>>().join("+")
        };
        // One shape directly inside another, like a cable's core in its sheath, has a field between
        // them. Solving both sides finds it, and adds none inside a conductor.
        let is_sheathed = |(shell, owner): (&Shell, &usize)| {
            shell.depth % 2 == 1 && shell.parent.is_some_and(|parent| owners[parent] != *owner)
        };
        let has_sheath = solid.shells.iter().zip(&owners).any(is_sheathed);
        let sides = if has_sheath { Sides::Both } else { Sides::Exterior };
        Self::new(bodies, solid, sides, &owners, |_, first| name(first))
    }

    /// One conductor for each outer surface of a bare mesh, with the walls of its cavities.
    fn of_mesh(bodies: &[Body], solid: &Arc<Solid>) -> Result<Self> {
        let outer = |(index, shell): (usize, &Shell)| {
            shell.parent.filter(|_| shell.depth % 2 == 1).unwrap_or(index)
        };
        let owners: Vec<usize> = solid.shells.iter().enumerate().map(outer).collect();
        let is_alone = owners.iter().all(|&owner| owner == owners[0]);
        let name = |number: usize, _| match is_alone {
            true => bodies[0].name.clone(),
            false => format!("{}.{number}", bodies[0].name),
        };
        Self::new(bodies, solid, Sides::Exterior, &owners, name)
    }

    /// Makes one conductor of the shells that have the same entry in `owners`. `name` is given its
    /// number and that owner.
    fn new(
        bodies: &[Body],
        solid: &Arc<Solid>,
        sides: Sides,
        owners: &[usize],
        name: impl Fn(usize, usize) -> String,
    ) -> Result<Self> {
        let bare = |body: &Body| Body { regions: Vec::new(), ..body.clone() };
        // A region lies on one body, and a conductor may lie on several that are united.
        let (mut bodies, solid) = match solid.as_one_body() {
            Some((mesh, solid)) => (vec![Body { mesh, ..bare(&bodies[0]) }], Arc::new(solid)),
            None => (bodies.iter().map(bare).collect(), solid.clone()),
        };
        let mut distinct = owners.to_vec();
        distinct.sort_unstable();
        distinct.dedup();
        check_conductor_count(distinct.len(), MAX_CONDUCTORS)?;
        for (number, owner) in distinct.iter().copied().enumerate() {
            let own = solid.shells.iter().zip(owners).filter(|(_, own)| **own == owner);
            let shells: Vec<&Shell> = own.map(|(shell, _)| shell).collect();
            let body = &mut bodies[shells[0].body];
            let mut members = vec![false; body.mesh.elements.len()];
            for &element in shells.iter().flat_map(|shell| &shell.elements) {
                members[element as usize] = true;
            }
            body.regions.push(Region {
                members: members.contains(&false).then_some(members),
                ..Region::new(name(number, owner), ConditionKind::Dirichlet)
            });
        }
        let owners = owners.iter().map(|own| distinct.partition_point(|other| other < own));
        Ok(Self { bodies, solid, sides, owners: owners.collect() })
    }
}
