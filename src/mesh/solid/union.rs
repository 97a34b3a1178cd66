//! Unites shells that overlap or share faces, into one mesh that knows where its elements came from.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::arrangement::{Arrangement, ArrangementPlan};
use super::bodies::Bodies;
use super::closure::closed_surfaces;
use super::face::{Face, Label};
use super::facing::Facing;
use super::roles::{is_solid, roles};
use super::shell::Shell;
use crate::error::Result;

use crate::mesh::data::Mesh;
use crate::mesh::limits;

/// Returns the exposed surface of `bodies`, and the parent of each of its elements. `clashes` are
/// the pairs of shells that overlap or share a face, and `contacts` the elements that lie on each
/// other. It also sets the `depth` of each of the `shells`: 1 for a cavity, or else 0.
pub(super) fn unite(
    bodies: &Bodies,
    shells: &mut [Shell],
    clashes: &FxHashSet<[u32; 2]>,
    contacts: &[Facing],
) -> Result<(Mesh, Vec<u32>)> {
    let (assembly, roles) = (&bodies.assembly, roles(shells, &bodies.enclosures, clashes));
    shells.iter_mut().zip(&roles).for_each(|(shell, role)| shell.depth = role.is_cavity().into());
    let bounds = assembly.bounds();
    let rounding = clashes.iter().map(|&pair| assembly.scale(pair).contact()).reduce(f64::min);
    let plan = ArrangementPlan {
        ranks: (0..shells.len() as u32).map(Some).collect(),
        inward: roles.iter().map(|role| role.is_reversed).collect(),
        contacts,
        rim_gap: 0.0,
        width: rounding.unwrap_or(limits::resolution(&bounds)),
    };
    let (positions, faces) = Arrangement::new(bodies, &plan)?
        .faces(|cell| Label { is_solid: is_solid(&roles, cell.iter()), part: None });
    let outward =
        |own: Face| if own.labels[0].is_solid { own } else { own.reversed(assembly.dimension) };
    let mut pieces = faces.into_iter().map(outward).collect();

    let mut mesh = Mesh { positions, ..Mesh::empty(assembly.dimension) };
    close(&mut mesh, &mut pieces, limits::LEAST_SHARE * bounds.size())?;
    Ok((mesh, pieces.into_iter().map(|piece| piece.parent).collect()))
}

/// Makes `pieces` the elements of `mesh`, each surface facing away from what it encloses. Pockets
/// between bodies are dropped if they are smaller than `least`.
fn close(mesh: &mut Mesh, pieces: &mut Vec<Face>, least: f64) -> Result<()> {
    mesh.elements = pieces.iter().map(|piece| piece.vertices).collect();
    let surfaces = closed_surfaces(mesh)?;
    let boxes = surfaces.boxes(mesh);
    if boxes.iter().any(|own| own.size() < least) {
        let mut labels = surfaces.labels.iter();
        pieces.retain(|_| labels.next().is_some_and(|&own| boxes[own as usize].size() >= least));
        return close(mesh, pieces, least);
    }
    let volumes = surfaces.volumes(mesh);
    for (element, &label) in surfaces.labels.iter().enumerate() {
        if volumes[label as usize] < 0.0 {
            mesh.flip(element);
        }
    }
    mesh.drop_unused_vertices();
    mesh.closed = Some(Arc::clone(&surfaces));
    Ok(())
}
