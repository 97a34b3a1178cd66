//! The exact boolean of closed surfaces, by the mesh arrangements of `manifold-rust`.
//!
//! Outlines go through it as double cones, whose equator is the result.

use glam::DVec3;
use manifold_rust::linalg::Vec3;
use manifold_rust::robust::{cells, intersection_graph};
use manifold_rust::types::{OpType, WindingRule};

use crate::math::{Bounds, Simplex};
use crate::mesh::edit::Piece;

/// The boundary of what `bodies` wind round and `cutters` do not: its vertices, and its elements
/// with their normals out of it. Each input has a number, which becomes its pieces' `parent`. Of
/// faces that coincide, the first in its list is kept.
pub(super) fn boundary(
    [bodies, cutters]: &[Vec<(u32, Simplex)>; 2],
    bounds: &Bounds,
) -> Option<(Vec<DVec3>, Vec<Piece>)> {
    let [top, bottom] = [1.0, -1.0].map(|side| bounds.center().with_z(side * bounds.size()));
    let triangles = |elements: &[(u32, Simplex)]| -> Vec<[Vec3; 3]> {
        let mut all = Vec::new();
        for (_, simplex) in elements {
            match *simplex.corners() {
                [a, b] => all.extend([[a, b, top], [b, a, bottom]]),
                ref corners => all.push([corners[0], corners[1], corners[2]]),
            }
        }
        all.into_iter().map(|own| own.map(|p| Vec3::new(p.x, p.y, p.z))).collect()
    };
    let (first, second) = (triangles(bodies), triangles(cutters));
    let graph = intersection_graph::build_graph(&first, &second);
    let complex = cells::build_cells(&graph);
    let windings = cells::windings(&graph, &complex, [&first, &second])?;
    let kept = cells::extract(&graph, &complex, &windings, OpType::Subtract, WindingRule::Positive);

    let positions: Vec<DVec3> = graph.verts_f64.iter().map(|p| DVec3::new(p.x, p.y, p.z)).collect();
    let is_flat = first.len() > bodies.len();
    let pieces = kept.into_iter().filter_map(|piece| {
        let inputs = [bodies, cutters][usize::from(piece.mesh)];
        if !is_flat {
            return Some(Piece { parent: inputs[piece.tri].0, vertices: piece.vi });
        }
        let corner = |index: usize| piece.vi[index % 3];
        let height = |index: usize| positions[corner(index) as usize].z;
        let start = (0..3).find(|&i| height(i) == 0.0 && height(i + 1) == 0.0)?;
        let vertices = [corner(start), corner(start + 1), corner(start + 1)];
        (height(start + 2) > 0.0).then(|| Piece { parent: inputs[piece.tri / 2].0, vertices })
    });
    let pieces = pieces.collect();
    Some((positions, pieces))
}
