//! Separates solids that touch and share vertices, as those of an STL file do.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::topology::Side;

/// The least cosine between the directions in which two faces that coincide leave an edge.
const COINCIDENT: f64 = 1.0 - 1e-8;

/// Gives each solid its own vertices, if the file lists them one after another and some have faces
/// in common. Says whether it did.
pub(super) fn separate(mesh: &mut Mesh, edges: &Edges) -> bool {
    let crowded = || edges.iter().filter(|sides| sides.len() > 2);
    if crowded().next().is_none() || !edges.are_paired() {
        return false;
    }
    // A second copy of a solid, and a run that encloses nothing, are left to be dropped.
    let (mut solids, mut known) = (vec![None; mesh.elements.len()], FxHashMap::default());
    for run in closed_runs(mesh).into_iter().filter(|run| has_volume(mesh, run.clone())) {
        let key = |&(mut vertices): &[u32; 3]| {
            let corners = &mut vertices[..mesh.dimension.count()];
            corners.sort_unstable();
            BuildHasherDefault::<DefaultHasher>::default().hash_one(corners)
        };
        let key = mesh.elements[run.clone()].iter().map(key).fold(0, u64::wrapping_add);
        solids[run.clone()].fill(Some(*known.entry(key).or_insert(run.start)));
    }
    let away = |side: &Side| {
        let [from, to] = side.points(mesh);
        let offset = mesh.simplex(side.element as usize).center() - from;
        offset.reject_from_normalized((to - from).normalize_or_zero()).normalize_or_zero()
    };
    let coincide = |a: &Side, b: &Side| {
        let [first, second] = [a, b].map(|side| solids[side.element as usize]);
        first.zip(second).is_some_and(|(a, b)| a != b) && away(a).dot(away(b)) > COINCIDENT
    };
    // A few sides of an edge are enough to tell, however many it has.
    let has_pair =
        |sides: &[Side]| sides.iter().take(8).any(|a| sides.iter().any(|b| coincide(a, b)));
    if !crowded().any(has_pair) {
        return false;
    }
    give_own_vertices(mesh, solids);
    true
}

/// Gives each solid its own vertices, duplicates included, if the file lists them one after
/// another.
pub(in crate::mesh) fn separate_all(mesh: &mut Mesh) {
    let mut solids = vec![None; mesh.elements.len()];
    for run in closed_runs(mesh).into_iter().filter(|run| has_volume(mesh, run.clone())) {
        solids[run.clone()].fill(Some(run.start));
    }
    give_own_vertices(mesh, solids);
}

fn give_own_vertices(mesh: &mut Mesh, solids: Vec<Option<usize>>) {
    let (mut positions, mut copies) = (Vec::new(), FxHashMap::default());
    for (vertices, solid) in mesh.elements.iter_mut().zip(solids) {
        for vertex in vertices {
            *vertex = *copies.entry((*vertex, solid)).or_insert_with(|| {
                positions.push(mesh.positions[*vertex as usize]);
                positions.len() as u32 - 1
            });
        }
    }
    mesh.positions = positions;
}

/// The shortest runs of elements that pass each of their edges as often in either direction.
fn closed_runs(mesh: &Mesh) -> Vec<Range<usize>> {
    let (mut runs, mut open, mut start) = (Vec::new(), FxHashMap::<_, i32>::default(), 0);
    for element in 0..mesh.elements.len() {
        for corner in 0..mesh.dimension.count() {
            let side = Side::new(mesh, element as u32, corner as u8);
            let balance = open.entry(side.ends).or_default();
            *balance += if side.forward { 1 } else { -1 };
            if *balance == 0 {
                open.remove(&side.ends);
            }
        }
        if open.is_empty() {
            runs.push(std::mem::replace(&mut start, element + 1)..element + 1);
        }
    }
    if open.is_empty() { runs } else { Vec::new() }
}

fn has_volume(mesh: &Mesh, run: Range<usize>) -> bool {
    let apex = mesh.simplex(run.start).center();
    let simplices = run.map(|element| mesh.simplex(element));
    let (net, gross) = simplices.fold((0.0, 0.0), |(net, gross), own| {
        let reach = own.center() - apex;
        (net + reach.dot(own.vector_area()), gross + reach.length() * own.area())
    });
    f64::abs(net) > 1e-9 * gross
}
