//! Mends what exporters and scanners get wrong, and says what was mended.

mod flaps;
mod holes;
mod junctions;
mod solids;
mod strays;
mod weld;

use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(super) use self::solids::separate_all;
use super::data::Mesh;
use super::edges::Edges;
use super::limits;
use super::solid::nesting_depths;
use super::topology::{Side, Surfaces};
use super::wording::{counted, element_noun};
use crate::error::{Error, Result};
use crate::math::{Dimension, Simplex};

/// The widths of crack to close, relative to the mesh's size. The narrowest go first, so that no
/// vertex moves further than it must.
const CRACK_WIDTHS: [f64; 5] = [0.0, 1e-7, 1e-6, 1e-5, 1e-4];

/// Makes the mesh as nearly closed and consistently wound as it can, with every closed surface
/// facing away from what it encloses. Returns a sentence for each kind of repair made.
pub(crate) fn repair(mesh: &mut Mesh, fill_holes: bool) -> Result<Vec<String>> {
    mend(mesh, fill_holes, &CRACK_WIDTHS)
}

/// As [`repair`], for a mesh that is meant to be open: its narrow slots are not welded as cracks.
pub(crate) fn repair_sheet(mesh: &mut Mesh, fill_holes: bool) -> Result<Vec<String>> {
    mend(mesh, fill_holes, &CRACK_WIDTHS[..3])
}

fn mend(mesh: &mut Mesh, fill_holes: bool, cracks: &[f64]) -> Result<Vec<String>> {
    mesh.closed = None;
    mesh.drop_unused_vertices();
    let bounds = mesh.bounds();
    limits::check_size(&bounds)?;
    let mut work = Work::new(mesh, limits::resolution(&bounds));
    work.close_cracks(cracks, bounds.size());
    work.orient();
    if fill_holes && work.mesh.closed.is_none() && work.mesh.dimension == Dimension::Three {
        work.fill_holes(bounds.size());
    }
    let tally = work.tally;
    if mesh.elements.is_empty() {
        let noun = element_noun(mesh.dimension);
        return Err(Error::input(format!(
            "every {noun} is empty: its corners are in line or equal"
        )));
    }
    mesh.drop_unused_vertices();
    Ok(mesh.notes.drain(..).chain(tally.sentences(mesh.dimension)).collect())
}

#[derive(Default)]
struct Tally {
    welded: usize,
    empty: usize,
    duplicates: usize,
    flaps: usize,
    junctions: usize,
    flipped: usize,
    strays: usize,
    holes: usize,
}

impl Tally {
    fn sentences(&self, dimension: Dimension) -> Vec<String> {
        let noun = element_noun(dimension);
        let repairs = [
            ("welded", self.welded, "split vertex".to_owned(), ""),
            ("dropped", self.empty, format!("empty {noun}"), ""),
            ("dropped", self.duplicates, format!("duplicate {noun}"), ""),
            ("dropped", self.flaps, format!("opposite {noun} pair"), " with nothing between"),
            ("closed", self.junctions, "T-junction".to_owned(), ""),
            ("flipped", self.flipped, noun.to_owned(), " to orient the boundary"),
            ("dropped", self.strays, "stray face".to_owned(), ""),
            ("filled", self.holes, "hole".to_owned(), ""),
        ];
        let made = repairs.into_iter().filter(|&(_, count, ..)| count > 0);
        made.map(|(verb, count, noun, end)| format!("{verb} {}{end}", counted(count, &noun)))
            .collect()
    }
}

/// A mesh under repair, which has no empty or duplicate element, and its current edges.
struct Work<'a> {
    mesh: &'a mut Mesh,
    edges: Edges,
    resolution: f64,
    tally: Tally,
}

impl<'a> Work<'a> {
    fn new(mesh: &'a mut Mesh, resolution: f64) -> Self {
        let mut work = Self { mesh, edges: Edges::default(), resolution, tally: Tally::default() };
        work.clean();
        work
    }

    /// Drops empty and duplicate elements after a change. Where an empty one held the surface
    /// together, that leaves a crack of no width.
    fn clean(&mut self) {
        self.edges = Edges::default();
        let (mesh, resolution) = (&*self.mesh, self.resolution);
        let is_empty = |element| is_empty(&mesh.simplex(element), resolution);
        let empty: Vec<bool> = (0..mesh.elements.len()).map(is_empty).collect();
        self.tally.empty += self.mesh.drop_elements(&empty);
        self.find_edges();
        if solids::separate(self.mesh, &self.edges) {
            self.find_edges();
        }
        let (duplicates, doubled) = drop_duplicates(self.mesh, &self.edges);
        if duplicates > 0 {
            self.find_edges();
            let flaps = flaps::drop(self.mesh, &self.edges, &doubled);
            self.tally.duplicates += duplicates - flaps;
            self.tally.flaps += flaps;
            if flaps > 0 {
                self.find_edges();
            }
        }
    }

    fn find_edges(&mut self) {
        // Free the old edges first, since they are the largest thing in memory.
        self.edges = Edges::default();
        self.edges = Edges::new(self.mesh);
    }

    fn close_cracks(&mut self, widths: &[f64], size: f64) {
        // Welding goes first: a vertex beside the end of an edge is no T-junction.
        for welding in [true, false, false] {
            for share in widths {
                let width = share * size + 2.0 * self.resolution;
                if self.edges.are_paired() {
                    return;
                }
                let (count, total) = if welding {
                    let welded = weld::weld(self.mesh, &self.edges, width, self.resolution);
                    (welded, &mut self.tally.welded)
                } else {
                    let closed = junctions::close(self.mesh, &self.edges, width, self.resolution);
                    (closed, &mut self.tally.junctions)
                };
                *total += count;
                if count > 0 {
                    self.clean();
                }
            }
        }
    }

    fn fill_holes(&mut self, size: f64) {
        self.find_edges();
        self.tally.strays = strays::drop(self.mesh, &self.edges);
        self.find_edges();
        self.tally.holes = holes::fill(self.mesh, &self.edges, self.resolution);
        self.clean();
        self.close_cracks(&CRACK_WIDTHS, size);
        self.orient();
    }

    /// Winds each surface consistently, and closed ones outward. This leaves `edges` out of date.
    fn orient(&mut self) {
        let mut surfaces = Surfaces::new(self.mesh, &self.edges);
        let is_closed = surfaces.are_closed(self.mesh.dimension);
        let mut inward: Vec<bool> = surfaces.volumes(self.mesh).iter().map(|&v| v < 0.0).collect();
        if !is_closed {
            for side in self.edges.rim().chain(surfaces.tangles.iter().copied()) {
                inward[surfaces.labels[side.element as usize] as usize] = false;
            }
        }
        // A file is right to wind a cavity inward, so turning that round is no repair.
        let depths = match surfaces.count > 1 && inward.contains(&true) {
            true => nesting_depths(self.mesh, &surfaces),
            false => vec![0; surfaces.count],
        };
        for (element, reversed) in surfaces.reversed.iter_mut().enumerate() {
            let (label, reversed) = (surfaces.labels[element] as usize, std::mem::take(reversed));
            if reversed != inward[label] {
                self.mesh.flip(element);
            }
            self.tally.flipped +=
                usize::from(reversed != (inward[label] && depths[label] % 2 == 0));
        }
        self.mesh.inward = inward;
        self.mesh.closed = is_closed.then(|| Arc::new(surfaces));
    }
}

/// Whether a triangle's height, or a segment's length, is within `resolution` of nothing.
#[inline]
fn is_empty(simplex: &Simplex, resolution: f64) -> bool {
    let squared_base = match simplex.corners().len() {
        2 => 1.0,
        _ => 0.25 * simplex.bounds().extent().length_squared(),
    };
    simplex.vector_area().length_squared() <= resolution * resolution * squared_base
}

/// Drops each element that has the vertices of an earlier one, in either winding; the earlier one
/// joins its groups. Returns the number dropped and, for each element that is left, whether it had
/// a copy in the other winding.
fn drop_duplicates(mesh: &mut Mesh, edges: &Edges) -> (usize, Vec<bool>) {
    let mut originals = FxHashMap::default();
    let mut opposites = Vec::new();
    let corners = mesh.dimension.count();
    let opposite = |side: &Side| {
        let corner = if side.corner == 0 { corners - 1 } else { side.corner as usize - 1 };
        (mesh.elements[side.element as usize][corner], side.element)
    };
    let may_repeat = |sides: &&[Side]| match sides {
        [a, b] => opposite(a).0 == opposite(b).0,
        _ => sides.len() > 2,
    };
    for sides in edges.iter().filter(may_repeat) {
        opposites.clear();
        opposites.extend(sides.iter().map(opposite));
        opposites.sort_unstable();
        for same in opposites.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1) {
            originals.extend(same[1..].iter().map(|&(_, copy)| (copy, same[0].1)));
        }
    }
    if originals.is_empty() {
        return (0, Vec::new());
    }
    let mut doubled = vec![false; mesh.elements.len()];
    for (&copy, &original) in &originals {
        let [a, b] = [copy, original].map(|element| mesh.simplex(element as usize).vector_area());
        doubled[original as usize] |= a.dot(b) < 0.0;
    }
    for group in &mut mesh.groups {
        group.add(group.elements.iter().filter_map(|e| originals.get(e).copied()).collect());
    }
    let is_copy: Vec<bool> =
        (0..mesh.elements.len() as u32).map(|e| originals.contains_key(&e)).collect();
    let kept = doubled.into_iter().zip(&is_copy).filter(|(_, is_copy)| !**is_copy);
    (mesh.drop_elements(&is_copy), kept.map(|(is_doubled, _)| is_doubled).collect())
}
