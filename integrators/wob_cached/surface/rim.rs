//! The rim of a set of facets: the sides that they do not share.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use wobtrace::glam::DVec3;

use super::facet::{Facet, corner_key};

/// The ends of each edge, with the facets to its left. Edges within `rounding` of one line are
/// joined, which also cancels those that meet in a T.
pub fn edges(facets: &[Facet], rounding: f64) -> Vec<[DVec3; 2]> {
    let mut open = FxHashMap::with_capacity_and_hasher(facets.len().min(4096), Default::default());
    for (number, facet) in facets.iter().enumerate() {
        let mut start = corner_key(facet.corners[facet.corners.len() - 1]);
        for (side, &corner) in facet.corners.iter().enumerate() {
            let end = corner_key(corner);
            if start != end && open.remove(&(end, start)).is_none() {
                open.insert((start, end), (number as u32, side as u32));
            }
            start = end;
        }
    }
    let side = |&(number, side): &(u32, u32)| facets[number as usize].sides().nth(side as usize);
    let mut edges: Vec<Option<[DVec3; 2]>> = open.values().map(side).collect();
    let mut leaving: FxHashMap<u64, SmallVec<[usize; 2]>> = FxHashMap::default();
    for (index, &(start, _)) in open.keys().enumerate() {
        leaving.entry(start).or_default().push(index);
    }
    for index in 0..edges.len() {
        while let Some([a, b]) = edges[index] {
            let in_line = |&next: &usize| {
                let [_, c] = edges[next].filter(|_| next != index)?;
                let longest = a.distance(b).max(b.distance(c));
                ((b - a).cross(c - b).length() <= 8.0 * rounding * longest).then_some((next, c))
            };
            let nexts = leaving.get(&corner_key(b)).into_iter().flatten();
            let Some((next, c)) = nexts.filter_map(in_line).next() else { break };
            (edges[index], edges[next]) =
                ((corner_key(a) != corner_key(c)).then_some([a, c]), None);
        }
    }
    edges.into_iter().flatten().collect()
}

/// In 2D: each end of a curve, with 1 where it stops and −1 where it starts.
pub fn ends(facets: &[Facet]) -> Vec<(DVec3, f64)> {
    let mut open: FxHashMap<u64, (DVec3, f64)> = FxHashMap::default();
    for facet in facets {
        for (&corner, sign) in facet.corners.iter().zip([-1.0, 1.0]) {
            open.entry(corner_key(corner)).or_insert((corner, 0.0)).1 += sign;
        }
    }
    open.into_values().filter(|end| end.1 != 0.0).collect()
}
