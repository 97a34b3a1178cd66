//! Refuses a mesh whose elements do not join up into closed, two-sided surfaces.

use std::sync::Arc;

use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};
use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::topology::{Side, Surfaces};
use crate::mesh::wording::{counted, element_noun, number, place};

pub(super) fn closed_surfaces(mesh: &Mesh) -> Result<Arc<Surfaces>> {
    let surfaces = match &mesh.closed {
        Some(surfaces) => surfaces.clone(),
        None => Arc::new(join_up(mesh, &Edges::new(mesh))?),
    };
    if let Some(element) = mesh.collapsed_element() {
        return Err(Error::input(format!(
            "the {} at {} has collapsed: the shape is flattened, or too far away for its size",
            element_noun(mesh.dimension),
            place(mesh.simplex(element).center(), mesh.dimension)
        )));
    }
    Ok(surfaces)
}

/// The pieces of a sheet, which may be open and may branch.
pub(super) fn two_sided_surfaces(mesh: &Mesh, edges: &Edges) -> Result<Arc<Surfaces>> {
    let surfaces = Surfaces::new(mesh, edges);
    match surfaces.one_sided {
        Some(element) => Err(Error::input(format!(
            "the sheet through {} has only one side; cut it across, and make it two shapes",
            place(mesh.simplex(element as usize).center(), mesh.dimension)
        ))),
        None => Ok(Arc::new(surfaces)),
    }
}

fn join_up(mesh: &Mesh, edges: &Edges) -> Result<Surfaces> {
    let rim: Vec<Side> = edges.rim().collect();
    if !rim.is_empty() {
        return Err(Error::input(describe_opening(mesh, &rim)));
    }
    let surfaces = Surfaces::new(mesh, edges);
    if let Some(side) = surfaces.tangles.first() {
        let (noun, place) =
            (element_noun(mesh.dimension), place(side.middle(mesh), mesh.dimension));
        return Err(Error::input(format!(
            "the boundary is not a manifold: three or more {noun}s meet in {}, the first at \
             {place}, as when solids have one {noun} in common; give each solid its own, or \
             remove the inner {noun}s",
            counted(surfaces.tangles.len(), "place"),
        )));
    }
    if let Some(element) = surfaces.one_sided {
        return Err(Error::input(format!(
            "the surface through {} has only one side, so it intersects itself and has no inside",
            place(mesh.simplex(element as usize).center(), mesh.dimension)
        )));
    }
    Ok(surfaces)
}

fn describe_opening(mesh: &Mesh, rim: &[Side]) -> String {
    let [from, to] = rim[0].points(mesh).map(|point| place(point, mesh.dimension));
    if mesh.dimension == Dimension::Two {
        return format!(
            "the outline is open: {}, the first at {from}",
            counted(rim.len(), "loose end")
        );
    }
    let whole = mesh.bounds();
    if whole.extent().z <= 1e-6 * whole.size() {
        return format!(
            "the surface is open and flat: {}, the first from {from} to {to}; to solve within its \
             border in 2D, set `type = \"outline\"`, or for a conductor of no thickness `sheet = true`",
            counted(rim.len(), "boundary edge")
        );
    }
    let bounds = Bounds::around(rim.iter().flat_map(|side| side.points(mesh)));
    let axis = bounds.extent().min_position();
    let plane = match bounds.extent()[axis] <= 1e-6 * bounds.size() {
        true => format!(" on the plane {} = {}", ["x", "y", "z"][axis], number(bounds.min[axis])),
        false => String::new(),
    };
    format!(
        "the surface is open: {}{plane}, the first from {from} to {to}; close it, or set \
         `fill_holes = true` on a mesh with holes, or `sheet = true` on one of no thickness",
        counted(rim.len(), "boundary edge")
    )
}
