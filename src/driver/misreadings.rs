//! Where a capacitance matrix by shape may not be of the conductors that the user had in mind.

use super::conductors::Conductors;
use crate::math::Bounds;
use crate::problem::{ConditionKind, Region};
use crate::scene::Scene;

const BY_REGION: &str = "a `dirichlet` entry for each terminal, and `--by region`";

/// A warning for each kind of doubt. `is_mesh` says that the scene stands for a bare mesh.
pub(super) fn misreadings(scene: &Scene, conductors: &Conductors, is_mesh: bool) -> Vec<String> {
    let shells = &conductors.solid.shells;
    let name = |shell: usize| {
        conductors.regions().nth(conductors.owners[shell]).map_or("", |region| &region.name)
    };
    let mut warnings = Vec::new();
    if is_mesh && scene.shapes.iter().any(|shape| shape.mesh.is_border) {
        warnings.push(
            "the mesh is flat, so it is solved in 2D, as the section of infinitely long conductors. \
             If its faces are thin electrodes, give them a thickness; if it is a section, say so \
             in a scene with `type = \"outline\"`"
                .to_owned(),
        );
    }

    // The shells that have others in them, and the conductors' outer shells so far.
    let (mut is_filled, mut outers) = (vec![false; shells.len()], vec![0; shells.len()]);
    shells.iter().filter_map(|shell| shell.parent).for_each(|parent| is_filled[parent] = true);
    let is_lining = |index: usize| {
        let parent = shells[index].parent.filter(|_| shells[index].depth % 2 == 1);
        parent.is_some_and(|parent| conductors.owners[parent] == conductors.owners[index])
    };
    if let Some(hollow) = (0..shells.len()).find(|&own| is_lining(own) && !is_filled[own]) {
        warnings.push(format!(
            "`{}` is taken as one conductor with the walls of its cavities, so only its outer wall \
             counts. If it is a mesh of the space between conductors, use a scene with {BY_REGION}",
            name(hollow)
        ));
    }
    let is_second = |&index: &usize| {
        outers[conductors.owners[index]] += usize::from(!is_lining(index));
        outers[conductors.owners[index]] > 1
    };
    if let Some(second) = (0..shells.len()).find(is_second) {
        warnings.push(format!(
            "the separate bodies of `{}` are taken as one conductor. To tell them apart, give \
             `capacitance` the mesh file itself, or use {BY_REGION}",
            name(second)
        ));
    }

    let Some(problem) = &scene.problem else { return warnings };
    let is_divided = |regions: &[Region]| {
        regions.len() > 1 || regions.iter().any(|own| own.kind != ConditionKind::Dirichlet)
    };
    if let Some(body) = problem.bodies.iter().find(|body| is_divided(&body.regions)) {
        warnings.push(format!(
            "all of `{}` is taken as one conductor, whatever its boundary entries say. To keep \
             them, use {BY_REGION}",
            body.name
        ));
    }
    let is_near = |bounds: Bounds| {
        let (whole, reach) = (problem.bounds, problem.bounds.size());
        (bounds.min - whole.max).max(whole.min - bounds.max).max_element() < reach
    };
    let mut scenery = (scene.shapes.iter())
        .filter(|shape| problem.bodies.iter().all(|body| body.name != shape.name));
    if let Some(shape) = scenery.find(|own| is_near(own.mesh.bounds()) && own.mesh.is_closed()) {
        warnings.push(format!(
            "`{}` has no boundary entry, so it is left out. If it is a conductor, give it \
             `dirichlet = 0`; if it is a dielectric, only one that fills all of space can be \
             stated, by `permittivity` in [problem]",
            shape.name
        ));
    }
    warnings
}
