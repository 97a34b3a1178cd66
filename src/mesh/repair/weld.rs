//! Joins the vertices on either side of a crack.

use glam::{DVec3, I64Vec3};
use rustc_hash::FxHashMap;

use crate::math::Dimension;
use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;

/// A cell's side, in crack widths. Most searches then stay within one cell.
const CELL: f64 = 16.0;
/// How many of a cell's vertices to compare with, which keeps a crowded cell from taking long.
const SEARCHED: usize = 256;

/// Merges the vertices of unpaired edges that are within `width` of each other, and says how
/// many went. The rest of the mesh keeps its detail, however fine.
pub(super) fn weld(mesh: &mut Mesh, edges: &Edges, width: f64, resolution: f64) -> usize {
    // How far each vertex may move: not so far as to close a small hole or collapse an edge.
    let mut reaches = vec![0.0f64; mesh.positions.len()];
    for side in edges.unpaired().map(|sides| sides[0]) {
        let length = match (mesh.dimension, side.points(mesh)) {
            (Dimension::Two, _) => mesh.simplex(side.element as usize).area(),
            (Dimension::Three, [a, b]) => a.distance(b),
        };
        for vertex in side.ends {
            let reach = &mut reaches[vertex as usize];
            *reach = reach.max((0.1 * length).max(2.0 * resolution).min(width));
        }
    }
    // The odd offset keeps round coordinates away from the cells' walls.
    let origin = mesh.bounds().min - 0.381 * CELL * width;
    let cell = |point: DVec3| ((point - origin) / (CELL * width)).as_i64vec3();
    // The kept vertices of each cell form a list, from the latest to the earliest.
    let mut latest: FxHashMap<I64Vec3, u32> = FxHashMap::default();
    let mut earlier = vec![None; mesh.positions.len()];
    let mut targets: Vec<u32> = (0..mesh.positions.len() as u32).collect();
    let mut welded = 0;
    for (vertex, &point) in mesh.positions.iter().enumerate().filter(|&(v, _)| reaches[v] > 0.0) {
        let (low, high) = (cell(point - reaches[vertex]), cell(point + reaches[vertex]));
        let cells = (low.x..=high.x).flat_map(|x| {
            (low.y..=high.y).flat_map(move |y| (low.z..=high.z).map(move |z| I64Vec3::new(x, y, z)))
        });
        let members = |cell| {
            let first = latest.get(&cell).copied();
            std::iter::successors(first, |&other| earlier[other as usize]).take(SEARCHED)
        };
        let nearest = cells
            .flat_map(members)
            .map(|other| (mesh.positions[other as usize].distance(point), other))
            .filter(|&(distance, other)| distance <= reaches[vertex].min(reaches[other as usize]))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        match nearest {
            Some((_, other)) => (targets[vertex], welded) = (other, welded + 1),
            None => earlier[vertex] = latest.insert(cell(point), vertex as u32),
        }
    }
    mesh.renumber(&targets);
    welded
}
