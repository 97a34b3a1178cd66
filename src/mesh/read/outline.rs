//! Turns what a file holds into a boundary in two dimensions.

use super::faces::Faces;
use crate::math::Dimension;
use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::limits::{self, MAX_ELEMENTS};
use crate::mesh::repair::repair;
use crate::mesh::wording::number;
use crate::{Error, Result};

/// The file's polylines, unless they are only marks on faces; otherwise the faces' border.
pub(super) fn outline(mut faces: Faces) -> Result<Mesh> {
    let polylines = std::mem::take(&mut faces.polylines);
    let (mut elements, mut starts) = (Vec::new(), vec![0]);
    for corners in polylines.iter() {
        elements.extend(corners.skip(1).map(|end| [end - 1, end, end].map(|c| c as u32)));
        starts.push(elements.len() as u32);
    }
    limits::check(elements.len() as u64, MAX_ELEMENTS, "segments")?;
    if elements.is_empty() {
        return border(faces.into_triangles()?);
    }
    let polygons = std::mem::take(&mut faces.polygons);
    let lines = faces.to_mesh(Dimension::Two, polylines, elements, &starts)?;
    let lines = Mesh { positions: faces.positions.clone(), ..lines };
    if polygons.len() == 0 || lines.is_closed() {
        return flatten(lines);
    }
    border(Faces { polygons, ..faces }.into_triangles()?)
}

/// Moves a mesh that is parallel to the plane z = 0 into it.
fn flatten(mut mesh: Mesh) -> Result<Mesh> {
    mesh.drop_unused_vertices();
    let bounds = mesh.bounds();
    if bounds.extent().z > 1e-6 * bounds.size() {
        return Err(Error::input(format!(
            "an outline must be flat in x and y, but its z runs from {} to {}",
            number(bounds.min.z),
            number(bounds.max.z)
        )));
    }
    mesh.positions.iter_mut().for_each(|position| position.z = 0.0);
    Ok(mesh)
}

fn border(triangles: Mesh) -> Result<Mesh> {
    let mut mesh = flatten(triangles)?;
    // Seams between faces are no part of the border.
    repair(&mut mesh, false)?;
    for element in 0..mesh.elements.len() {
        if mesh.simplex(element).vector_area().z < 0.0 {
            mesh.flip(element);
        }
    }
    let mut rim: Vec<_> = Edges::new(&mesh).rim().collect();
    if rim.is_empty() {
        return Err(Error::input("the faces have no border to use as an outline"));
    }
    rim.sort_by_key(|side| side.element);
    let pieces = rim.iter().map(|side| {
        let [from, to] = side.directed();
        crate::mesh::edit::Piece { parent: side.element, vertices: [from, to, to] }
    });
    mesh.replace_elements(&pieces.collect::<Vec<_>>());
    mesh.dimension = Dimension::Two;
    mesh.drop_unused_vertices();
    Ok(mesh)
}
