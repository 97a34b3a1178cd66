//! Warnings for where a capacitance matrix by shape may not be of the conductors that the user
//! meant.

use crate::math::Bounds;
use crate::mesh::{Measures, Shell, Solid};
use crate::problem::{Body, ConditionKind, Problem, Region};
use crate::scene::Scene;

const BY_REGION: &str = "a `dirichlet` entry for each terminal, and `--by region`";

/// The warnings for plain bodies. `owners` gives each shell's conductor, as an index into `names`.
/// `is_mesh` says that the scene stands for a bare mesh.
pub(super) fn of_shells(
    scene: &Scene,
    shells: &[Shell],
    owners: &[usize],
    names: &[&str],
    is_mesh: bool,
) -> Vec<String> {
    let name = |shell: usize| names.get(owners[shell]).copied().unwrap_or("");
    let mut warnings = Vec::new();
    if is_mesh && scene.shapes.iter().any(|shape| shape.mesh.is_border) {
        warnings.push(
            "the mesh is flat, so it is solved in 2D, as the section of infinitely long conductors. \
             If its faces are thin electrodes, add `--sheet`; if it is a section, say so \
             in a scene with `type = \"outline\"`"
                .to_owned(),
        );
    }

    // The shells that have others in them, and the conductors' outer shells so far.
    let (mut is_filled, mut outers) = (vec![false; shells.len()], vec![0; shells.len()]);
    shells.iter().filter_map(|shell| shell.parent).for_each(|parent| is_filled[parent] = true);
    let is_lining = |index: usize| {
        let parent = shells[index].parent.filter(|_| shells[index].depth % 2 == 1);
        parent.is_some_and(|parent| owners[parent] == owners[index])
    };
    if let Some(hollow) = (0..shells.len()).find(|&own| is_lining(own) && !is_filled[own]) {
        warnings.push(format!(
            "`{}` is taken as one conductor with the walls of its cavities, so only its outer wall \
             counts. If it is a mesh of the space between conductors, use a scene with {BY_REGION}",
            name(hollow)
        ));
    }
    let is_second = |&index: &usize| {
        outers[owners[index]] += usize::from(!is_lining(index));
        outers[owners[index]] > 1
    };
    warnings.extend((0..shells.len()).find(is_second).map(|second| shorted(name(second))));
    warnings
}

/// The warnings for `bodies` among which there are media or sheets. `posed` is their problem by
/// shape.
pub(super) fn of_parts(bodies: &[Body], solid: &Solid, posed: &Problem) -> Vec<String> {
    let has_several = |(index, body): &(usize, &Body)| match body.is_sheet {
        true => Measures::new(&body.mesh, &[]).components > 1,
        false => {
            let outer =
                solid.given_shells().iter().filter(|own| own.body == *index && own.depth == 0);
            body.media.is_empty() && outer.count() > 1
        }
    };
    let Some((_, body)) = bodies.iter().enumerate().find(has_several) else { return Vec::new() };
    // The body's pieces may touch, and then are rightly one conductor.
    let pieces =
        Problem::of_conductors(bodies, &posed.equation, true).map(|own| own.regions().count());
    let are_apart = !pieces.is_ok_and(|count| count == posed.regions().count());
    Vec::from_iter(are_apart.then(|| shorted(&body.name)))
}

fn shorted(name: &str) -> String {
    format!(
        "the separate bodies of `{name}` are taken as one conductor. To tell them apart, give \
         `capacitance` the mesh file itself, or use {BY_REGION}"
    )
}

/// The warnings about the boundary entries that the scene's own `problem` has, or lacks.
pub(super) fn of_entries(scene: &Scene, problem: &Problem) -> Vec<String> {
    let mut warnings = Vec::new();
    let is_divided = |regions: &[Region]| {
        regions.len() > 1 || regions.iter().any(|own| own.kind != ConditionKind::Dirichlet)
    };
    if let Some(body) =
        problem.bodies.iter().find(|body| body.media.is_empty() && is_divided(&body.regions))
    {
        warnings.push(format!(
            "all of `{}` is taken as one conductor, whatever its boundary entries say. To keep \
             them, use {BY_REGION}",
            body.name
        ));
    }
    if let Some(body) =
        problem.bodies.iter().find(|own| !own.media.is_empty() && !own.regions.is_empty())
    {
        warnings.push(format!(
            "`{}` is taken as a dielectric, whatever its boundary entries say. To keep them, use {BY_REGION}",
            body.name
        ));
    }
    let is_near = |bounds: Bounds| {
        let (whole, reach) = (problem.bounds, problem.bounds.size());
        (bounds.min - whole.max).max(whole.min - bounds.max).max_element() < reach
    };
    let mut scenery = (scene.shapes.iter())
        .filter(|shape| problem.bodies.iter().all(|body| body.name != shape.name));
    if let Some(shape) =
        scenery.find(|own| is_near(own.mesh.bounds()) && (own.is_sheet || own.mesh.is_closed()))
    {
        warnings.push(format!(
            "`{}` has no boundary entry, so it is left out. If it is a conductor, give it \
             `dirichlet = 0`; if it is a dielectric, give it a `permittivity`",
            shape.name
        ));
    }
    warnings
}
