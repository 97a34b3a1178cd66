//! Removes the ledges and slivers that an exact boolean makes of rounding.
//!
//! Merging two vertices, and splitting every element on an edge, both leave the border of each label
//! closed.

use std::collections::BinaryHeap;

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::math::Dimension;
use crate::mesh::solid::face::Face;

/// The most times that one edge is split, or a needle just under the width would flip for ever. A
/// sliver gets one more split for each halving of its height, so the thickest in a cycle is left.
const MOST_REPEATS: u32 = 4;
/// A needle that has used up its splits has its short edge collapsed, if that is under this many
/// widths.
const NEEDLE: f64 = 16.0;
/// The most repairs for each element, which ends any longer cycle of them.
const MOST_REPAIRS: usize = 16;

/// Repairs by priority: edge collapses first, then splits from the longest edge down.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Repair {
    Split { length: u64, edge: [u32; 2], at: u32, turns: u32 },
    Merge { kept: u32, gone: u32 },
}

struct SliverRemover<'a> {
    dimension: Dimension,
    positions: &'a [DVec3],
    shells: &'a [Option<u32>],
    width: f64,
    pieces: Vec<Option<Face>>,
    /// For each vertex, the pieces that have or had it.
    around: Vec<SmallVec<[u32; 8]>>,
    waiting: BinaryHeap<(Repair, u32)>,
}

/// Removes the pieces thinner than `width`. `shells` gives each input vertex's shell: a thin piece
/// between vertices of one shell is that shell's own detail, and stays.
pub(super) fn remove(
    dimension: Dimension,
    positions: &[DVec3],
    shells: &[Option<u32>],
    pieces: Vec<Face>,
    width: f64,
) -> Vec<Face> {
    let (around, waiting) = (vec![SmallVec::new(); positions.len()], BinaryHeap::new());
    let mut surface =
        SliverRemover { dimension, positions, shells, width, pieces: Vec::new(), around, waiting };
    let mut allowance = MOST_REPAIRS * pieces.len();
    pieces.into_iter().for_each(|piece| surface.add(piece));
    let mut splits = FxHashMap::<_, u32>::default();
    while let Some((repair, piece)) = surface.waiting.pop().filter(|_| allowance > 0) {
        if surface.pieces[piece as usize].is_none() {
            continue;
        }
        allowance -= 1;
        match repair {
            Repair::Merge { kept, gone } => surface.replace(&[gone], kept),
            Repair::Split { edge, at, turns, .. } => {
                let count = splits.entry((edge, at)).or_default();
                *count += 1;
                if *count <= turns {
                    surface.replace(&edge, at);
                } else if let Some(Repair::Merge { kept, gone }) =
                    edge.iter().find_map(|&end| surface.merge([end, at], NEEDLE * width))
                {
                    surface.replace(&[gone], kept);
                }
            }
        }
    }
    surface.pieces.into_iter().flatten().collect()
}

impl SliverRemover<'_> {
    /// Collapses a vertex or splits an edge: each piece that has all the `old` vertices becomes one
    /// copy for each of them, with `new` in its place.
    fn replace(&mut self, old: &[u32], new: u32) {
        let has_all = |piece: &mut Face| old.iter().all(|own| piece.vertices.contains(own));
        let near = self.around[old[0] as usize].iter();
        let taken: Vec<Face> =
            near.filter_map(|&index| self.pieces[index as usize].take_if(has_all)).collect();
        for piece in taken {
            for &gone in old {
                let vertices = piece.vertices.map(|own| if own == gone { new } else { own });
                self.add(Face { vertices, ..piece });
            }
        }
    }

    /// Adds a piece, unless it has no area. One that lies on another is merged with it.
    fn add(&mut self, piece: Face) {
        let [a, b, c] = piece.vertices;
        if a == b || (self.dimension == Dimension::Three && (b == c || c == a)) {
            return;
        }
        let fewest = piece.vertices.into_iter().min_by_key(|&v| self.around[v as usize].len());
        for &other in &self.around[fewest.unwrap_or(a) as usize] {
            let other = &mut self.pieces[other as usize];
            if let Some(both) = other.and_then(|other| other.joined(piece, self.dimension)) {
                *other = Some(both).filter(Face::is_needed);
                return;
            }
        }
        let index = self.pieces.len() as u32;
        self.pieces.push(Some(piece));
        for &vertex in &piece.vertices[..self.dimension.count()] {
            self.around[vertex as usize].push(index);
        }
        self.waiting.extend(self.repair(piece.vertices).map(|repair| (repair, index)));
    }

    /// Whether both are distinct input vertices of one shell. A new vertex may round onto an input
    /// vertex.
    fn is_given(&self, a: u32, b: u32) -> bool {
        let [a, b] = [a, b].map(|own| (self.shells[own as usize], self.positions[own as usize]));
        a.0.is_some() && a.0 == b.0 && a.1 != b.1
    }

    /// The collapse of an edge that the boolean made, if it is under `width`. An input vertex is
    /// kept.
    fn merge(&self, mut edge @ [a, b]: [u32; 2], width: f64) -> Option<Repair> {
        let length = self.positions[a as usize].distance(self.positions[b as usize]);
        edge.sort_by_key(|&own| self.shells[own as usize]);
        let [gone, kept] = edge;
        (a != b && length < width && !self.is_given(a, b)).then_some(Repair::Merge { kept, gone })
    }

    fn repair(&self, [a, b, c]: [u32; 3]) -> Option<Repair> {
        let point = |vertex: u32| self.positions[vertex as usize];
        let length = |[from, to, _]: &[u32; 3]| point(*from).distance(point(*to));
        let turns = [[a, b, c], [b, c, a], [c, a, b]];
        let merge = turns.iter().find_map(|&[from, to, _]| self.merge([from, to], self.width));
        if merge.is_some() {
            return merge;
        }
        let longest @ [from, to, at] =
            turns.into_iter().max_by(|a, b| length(a).total_cmp(&length(b)))?;
        let height = (point(b) - point(a)).cross(point(c) - point(a)).length() / length(&longest);
        let is_made = !(self.is_given(a, b) && self.is_given(b, c));
        (self.dimension == Dimension::Three && is_made && height < self.width).then(|| {
            let edge = [from.min(to), from.max(to)];
            let turns = MOST_REPEATS + (self.width / height).log2().min(16.0) as u32;
            Repair::Split { length: length(&longest).to_bits(), edge, at, turns }
        })
    }
}
