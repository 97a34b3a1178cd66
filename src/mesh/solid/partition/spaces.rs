//! The connected spaces that labelled faces bound.

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::math::{Bounds, DisjointSets};
use crate::mesh::data::Mesh;
use crate::mesh::edges::Edges;
use crate::mesh::solid::face::Label;
use crate::mesh::surfaces::angle_about_edge;
use crate::mesh::topology::Side;
use crate::mesh::wording::place;

/// One side of a face, which belongs to the space on that side.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct HalfFace {
    /// Whether the space is in front of the face, whose normal then points into it.
    pub is_flipped: bool,
    pub face: u32,
}

impl HalfFace {
    pub fn index(self) -> usize {
        2 * self.face as usize + usize::from(self.is_flipped)
    }

    pub fn twin(self) -> Self {
        Self { is_flipped: !self.is_flipped, ..self }
    }
}

/// One closed, connected surface of a space.
#[derive(Debug, Clone)]
pub(crate) struct SpaceBorder {
    /// Its half-faces, with the flipped ones last.
    pub halves: Vec<HalfFace>,
    /// The signed volume that it encloses: negative if the space lies round it, and 0 for a sheet.
    pub volume: f64,
    pub area: f64,
    pub bounds: Bounds,
}

/// A connected part of space that has one label.
#[derive(Debug, Clone)]
pub(crate) struct Space {
    pub label: Label,
    /// The space's borders. If it is bounded, the outer one comes first.
    pub borders: Vec<SpaceBorder>,
}

/// All the spaces, of which the first is the unbounded one. `labels` are those of each face.
pub(super) fn spaces(mesh: &Mesh, labels: &[[Label; 2]]) -> Result<Vec<Space>> {
    let label = |half: HalfFace| labels[half.face as usize][usize::from(half.is_flipped)];
    let (outers, holes): (Vec<_>, Vec<_>) =
        borders(mesh, label).into_iter().partition(|border| border.volume > 0.0);
    let outer_of = |hole: &SpaceBorder| {
        let area = |half: &&HalfFace| mesh.simplex(half.face as usize).area().to_bits();
        let probe = *hole.halves.iter().max_by_key(area).unwrap_or(&hole.halves[0]);
        let point = mesh.simplex(probe.face as usize).center();
        let mut around: Vec<usize> = (0..outers.len())
            .filter(|&own| label(outers[own].halves[0]) == label(probe))
            .filter(|&own| outers[own].bounds.distance(point) == 0.0)
            .filter(|&own| outers[own].halves.binary_search(&probe.twin()).is_err())
            .collect();
        around.sort_by(|&a, &b| outers[a].volume.total_cmp(&outers[b].volume));
        let is_bounded = label(probe) != Label::EMPTY;
        let is_only = is_bounded && around.len() == 1;
        match around.into_iter().find(|&own| is_only || outers[own].encloses(mesh, point)) {
            Some(outer) => Ok(outer + 1),
            None if !is_bounded => Ok(0),
            None => Err(Error::input(format!(
                "a surface near {} is turned inside out",
                place(point, mesh.dimension)
            ))),
        }
    };
    let owners: Vec<Result<usize>> = holes.par_iter().map(outer_of).collect();
    let mut spaces = vec![Space { label: Label::EMPTY, borders: Vec::new() }];
    spaces.extend(
        outers.into_iter().map(|own| Space { label: label(own.halves[0]), borders: vec![own] }),
    );
    for (hole, owner) in holes.into_iter().zip(owners) {
        spaces[owner?].borders.push(hole);
    }
    Ok(spaces)
}

fn borders(mesh: &Mesh, label: impl Fn(HalfFace) -> Label) -> Vec<SpaceBorder> {
    let mut sets = DisjointSets::new(2 * mesh.elements.len());
    for sides in Edges::new(mesh).iter() {
        let both = |side: &Side| {
            [false, true].map(|is_flipped| (*side, HalfFace { is_flipped, face: side.element }))
        };
        let mut halves: SmallVec<[_; 8]> = sides.iter().flat_map(both).collect();
        halves.sort_by_key(|&(_, half)| label(half));
        for same in halves.chunk_by_mut(|a, b| label(a.1) == label(b.1)) {
            link(mesh, same, &mut sets);
        }
    }
    let (mut borders, mut numbers) = (Vec::<SpaceBorder>::new(), FxHashMap::default());
    for is_flipped in [false, true] {
        for half in (0..mesh.elements.len() as u32).map(|face| HalfFace { is_flipped, face }) {
            let set = sets.find(half.index());
            let number = *numbers.entry(set).or_insert(borders.len());
            if number == borders.len() {
                borders.push(SpaceBorder {
                    halves: Vec::new(),
                    volume: 0.0,
                    area: 0.0,
                    bounds: Bounds::EMPTY,
                });
            }
            let (border, simplex) = (&mut borders[number], mesh.simplex(half.face as usize));
            border.halves.push(half);
            border.area += simplex.area();
            border.bounds = border.bounds.union(simplex.bounds());
            if sets.find(half.twin().index()) != set {
                let apex = mesh.simplex(border.halves[0].face as usize).corners()[0];
                let cone = (simplex.corners()[0] - apex).dot(simplex.vector_area());
                border.volume +=
                    if is_flipped { -cone } else { cone } / mesh.dimension.count() as f64;
            }
        }
    }
    borders
}

/// Unites the half-faces of one label at an edge, in the pairs that bound a wedge of that label.
fn link(mesh: &Mesh, halves: &mut [(Side, HalfFace)], sets: &mut DisjointSets) {
    // Going round the edge, a wedge lies between a backward side and the next, which is forward.
    let is_forward = |(side, half): &(Side, HalfFace)| side.forward != half.is_flipped;
    if halves.len() > 2 {
        let angle = |own: &(Side, HalfFace)| angle_about_edge(mesh, &own.0);
        halves.sort_by(|a, b| {
            let by_face = (a.1.face, !is_forward(a)).cmp(&(b.1.face, !is_forward(b)));
            angle(a).total_cmp(&angle(b)).then(by_face)
        });
        halves.rotate_left(usize::from(is_forward(&halves[0])));
    }
    // Where rounding has spoilt the order, one surface through them all is still closed.
    let alternate = halves.iter().enumerate().all(|(i, own)| is_forward(own) == (i % 2 == 1));
    for group in halves.chunks(if alternate { 2 } else { halves.len() }) {
        group.iter().for_each(|own| sets.unite(group[0].1.index(), own.1.index()));
    }
}

impl SpaceBorder {
    fn encloses(&self, mesh: &Mesh, point: DVec3) -> bool {
        let turns = |half: &HalfFace| {
            let turns = mesh.simplex(half.face as usize).turns_about(point);
            if half.is_flipped { -turns } else { turns }
        };
        self.halves.iter().map(turns).sum::<f64>() > 0.5
    }
}
