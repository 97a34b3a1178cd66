//! Drops the scraps that a scanner leaves beside a surface, or hanging from it.

use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::topology::Surfaces;

/// An open surface with less than this fraction of the mesh's area is a scrap, not a body with
/// holes.
const SCRAP: f64 = 1e-3;

/// Drops the scraps, and returns the number of elements dropped.
pub(super) fn drop(mesh: &mut Mesh, edges: &Edges) -> usize {
    let surfaces = Surfaces::new(mesh, edges);
    let (mut areas, mut sizes) = (vec![0.0; surfaces.count], vec![0; surfaces.count]);
    for (element, &label) in surfaces.labels.iter().enumerate() {
        areas[label as usize] += mesh.simplex(element).area();
        sizes[label as usize] += 1;
    }
    let whole: f64 = areas.iter().sum();
    let mut is_scrap = vec![false; surfaces.count];
    for side in edges.rim() {
        let label = surfaces.labels[side.element as usize] as usize;
        // One triangle can enclose nothing, however its rim is covered.
        is_scrap[label] = areas[label] < SCRAP * whole || sizes[label] == 1;
    }
    // A mesh that is mostly scraps has fallen apart, and must be refused as open.
    let lost: f64 = areas.iter().zip(&is_scrap).filter(|own| *own.1).map(|own| own.0).sum();
    if lost > 0.05 * whole {
        return 0;
    }
    let unwanted: Vec<bool> = surfaces.labels.iter().map(|&own| is_scrap[own as usize]).collect();
    mesh.drop_elements(&unwanted)
}
