//! Turns what a file holds into a boundary in two dimensions.

use rustc_hash::FxHashMap;

use super::faces::Faces;
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};
use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::edit::ChildElement;
use crate::mesh::limits::{self, MAX_ELEMENTS};
use crate::mesh::repair::repair;
use crate::mesh::vertex_table::VertexTable;
use crate::mesh::wording::number;

/// Whether the file can be meant only as a 2D shape.
pub(super) fn is_outline(faces: &Faces) -> bool {
    let chains = if faces.polygons.len() > 0 { &faces.polygons } else { &faces.polylines };
    let bounds = Bounds::around(chains.corners.iter().map(|&v| faces.positions[v as usize]));
    // A thin plate is a solid, so here nothing but rounding counts as flat.
    !chains.corners.is_empty() && bounds.extent().z <= 1e-12 * bounds.size()
}

/// The file's triangles and its polylines; or without faces, the polylines alone.
pub(super) fn flat(mut faces: Faces) -> Result<(Mesh, Option<Mesh>)> {
    let polylines = std::mem::take(&mut faces.polylines);
    let (mut elements, mut starts) = (Vec::new(), vec![0]);
    for corners in polylines.iter() {
        elements.extend(corners.skip(1).map(|end| [end - 1, end, end].map(|c| c as u32)));
        starts.push(elements.len() as u32);
    }
    limits::check(elements.len() as u64, MAX_ELEMENTS, "segments")?;
    let lines = faces.to_mesh(Dimension::Two, polylines, elements, &starts)?;
    let lines = Mesh { positions: faces.positions.clone(), ..lines };
    if faces.polygons.len() == 0 && !lines.elements.is_empty() {
        return Ok((flatten(Mesh { notes: faces.notes, ..lines })?, None));
    }
    Ok((faces.into_triangles()?, Some(lines)))
}

/// Puts each segment of `mesh` in the groups of the line that has the same ends.
fn adopt_groups(mesh: &mut Mesh, lines: &Mesh) {
    let mut table = VertexTable::default();
    let mut ends = |mesh: &Mesh, element: u32| {
        let vertices = mesh.elements[element as usize];
        let [a, b, _] = vertices.map(|v| table.index(mesh.positions[v as usize].with_z(0.0)));
        [a.min(b), a.max(b)]
    };
    let segments: FxHashMap<_, _> =
        (0..mesh.elements.len() as u32).map(|segment| (ends(mesh, segment), segment)).collect();
    for group in &lines.groups {
        let segments = group.elements.iter().filter_map(|&line| segments.get(&ends(lines, line)));
        mesh.add_to_group(&group.name, segments.copied());
    }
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

/// The border of flat triangles, in the groups of the `lines` that lie on it.
pub(super) fn border(triangles: Mesh, lines: &Mesh) -> Result<Mesh> {
    let mut mesh = flatten(triangles)?;
    // Seams between faces are no part of the border.
    mesh.notes = repair(&mut mesh, false)?;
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
        ChildElement { parent: side.element, vertices: [from, to, to] }
    });
    mesh.replace_elements(&pieces.collect::<Vec<_>>());
    (mesh.dimension, mesh.is_border) = (Dimension::Two, true);
    mesh.drop_unused_vertices();
    adopt_groups(&mut mesh, lines);
    Ok(mesh)
}
