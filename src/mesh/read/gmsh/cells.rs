//! Gmsh's kinds of element, and the boundary of a mesh of them.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::error::{Error, Result};
use crate::mesh::read::faces::{Chains, Faces};
use crate::mesh::wording::counted;

/// A kind of element. Its corners are its first nodes.
#[derive(Clone, Copy)]
pub(super) struct CellKind {
    pub dimension: i64,
    pub corners: usize,
    pub nodes: usize,
}

impl CellKind {
    pub fn new(code: i64) -> Result<Self> {
        // For each shape: its dimension, its corners, its codes, and their numbers of nodes.
        type Shape = (i64, usize, &'static [i64], &'static [usize]);
        #[rustfmt::skip]
        const SHAPES: [Shape; 8] = [
            (0, 1, &[15], &[1]),
            (1, 2, &[1, 8, 26, 27, 28, 62, 63, 64, 65, 66],
                   &[2, 3,  4,  5,  6,  7,  8,  9, 10, 11]),
            (2, 3, &[2, 9, 20, 21, 22, 23, 24, 25, 42, 43, 44, 45, 46, 52, 53, 54, 55, 56],
                   &[3, 6,  9, 10, 12, 15, 15, 21, 28, 36, 45, 55, 66, 18, 21, 24, 27, 30]),
            (2, 4, &[3, 10, 16, 36, 37, 38, 39, 40, 41, 47, 48, 49,  50,  51, 57, 58, 59, 60, 61],
                   &[4,  9,  8, 16, 25, 36, 12, 16, 20, 49, 64, 81, 100, 121, 24, 28, 32, 36, 40]),
            (3, 4, &[4, 11, 29, 30, 31, 32, 33, 71,  72,  73,  74,  75, 79, 80, 81, 82, 83, 137],
                   &[4, 10, 20, 35, 56, 22, 28, 84, 120, 165, 220, 286, 34, 40, 46, 52, 58,  16]),
            (3, 5, &[7, 14, 19, 118, 119, 120, 121, 122, 123, 124, 125, 126, 127, 128, 129, 130, 131],
                   &[5, 14, 13,  30,  55,  91, 140, 204, 285, 385,  21,  29,  37,  45,  53,  61,  69]),
            (3, 6, &[6, 13, 18, 90, 91, 106, 107, 108, 109, 110, 111, 112, 113, 114, 115, 116, 117],
                   &[6, 18, 15, 40, 75, 126, 196, 288, 405, 550,  24,  33,  42,  51,  60,  69,  78]),
            (3, 8, &[5, 12, 17, 92,  93,  94,  95,  96,  97,   98, 99, 100, 101, 102, 103, 104, 105],
                   &[8, 27, 20, 64, 125, 216, 343, 512, 729, 1000, 32,  44,  56,  68,  80,  92, 104]),
        ];
        let kind = SHAPES.iter().find_map(|&(dimension, corners, codes, nodes)| {
            let nodes = nodes[codes.iter().position(|&known| known == code)?];
            Some(Self { dimension, corners, nodes })
        });
        kind.ok_or_else(|| {
            Error::input(format!("element type {code} is not read; mesh with the usual elements"))
        })
    }

    /// The corners of each face of a volume, wound outward; or of the element itself.
    fn faces(self) -> &'static [&'static [usize]] {
        match (self.dimension, self.corners) {
            (2, 3) => &[&[0, 1, 2]],
            (2, _) => &[&[0, 1, 2, 3]],
            (3, 4) => &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3]],
            (3, 5) => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            (3, 6) => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            (3, _) => &[
                &[0, 3, 2, 1],
                &[4, 5, 6, 7],
                &[0, 1, 5, 4],
                &[1, 2, 6, 5],
                &[2, 3, 7, 6],
                &[3, 0, 4, 7],
            ],
            (1, _) => &[&[0, 1]],
            _ => &[],
        }
    }
}

/// An element, by its corners.
pub(super) struct Cell {
    pub kind: CellKind,
    pub vertices: [u32; 8],
    /// The tag of its entity in version 4, and of its physical group in version 2.
    pub owner: i64,
}

impl Cell {
    /// The cell's sorted vertices, which identify it: version 2 repeats an element for each of its
    /// groups.
    fn identity(&self) -> [u32; 8] {
        let mut vertices = self.vertices;
        vertices.sort_unstable();
        vertices
    }
}

/// The names of the groups of each owner, by dimension and tag.
pub(super) type Names = BTreeMap<(i64, i64), Vec<String>>;

/// A face of a cell, keyed by its sorted vertices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    key: [u32; 4],
    of_volume: bool,
    cell: u32,
    face: u8,
}

/// Adds the line and surface elements, but for those between two volumes, and then the outer faces
/// of volumes that they leave uncovered. Gmsh saves only the elements of physical groups.
///
/// Volumes that `are_apart` keep the faces between them if their groups differ, and share no vertex.
pub(super) fn add_boundary(
    cells: &[Cell],
    names: &Names,
    are_apart: bool,
    faces: &mut Faces,
) -> Result<()> {
    let mut uses = Vec::new();
    for (index, cell) in (0..).zip(cells) {
        for (face, corners) in (0..).zip(cell.kind.faces()) {
            let mut key =
                [0, 1, 2, 3].map(|i| corners.get(i).map_or(u32::MAX, |&c| cell.vertices[c]));
            key.sort_unstable();
            uses.push(Use { key, of_volume: cell.kind.dimension == 3, cell: index, face });
        }
    }
    uses.sort_unstable();
    let cell = |one: &Use| &cells[one.cell as usize];
    let groups =
        |one: &Use| names.get(&(cell(one).kind.dimension, cell(one).owner)).into_iter().flatten();
    let (mut kept, mut inner, mut solids) = (Vec::new(), 0, BTreeMap::new());
    for same in uses.chunk_by_mut(|a, b| a.key == b.key) {
        let (surfaces, volumes) = same.split_at_mut(same.partition_point(|one| !one.of_volume));
        volumes.sort_by_key(|one| cell(one).identity());
        let (surfaces, volumes) = (&*surfaces, &*volumes);
        // The volume on each side, and the number of its set of groups.
        let mut solid = |copies: &[Use]| {
            let own: BTreeSet<&String> =
                copies.iter().flat_map(groups).filter(|_| are_apart).collect();
            let count = solids.len();
            *solids.entry(own).or_insert(count)
        };
        let sides = volumes.chunk_by(|a, b| cell(a).identity() == cell(b).identity());
        let sides: SmallVec<[_; 2]> = sides.map(|copies| (copies, solid(copies))).collect();
        match sides[..] {
            [] => kept.push((surfaces[0], None, surfaces, volumes)),
            [(_, solid), _, ..] if sides.iter().all(|side| side.1 == solid) => {
                inner += usize::from(!surfaces.is_empty())
            }
            _ => kept.extend(sides.iter().map(|&(copies, solid)| {
                let shape = surfaces.first().filter(|_| !are_apart).unwrap_or(&copies[0]);
                (*shape, are_apart.then_some(solid), surfaces, copies)
            })),
        }
    }
    kept.sort_unstable_by_key(|(one, solid, ..)| (*solid, one.of_volume, one.cell, one.face));
    let mut copies = FxHashMap::default();
    for (one, solid, surfaces, volumes) in kept {
        let Cell { kind, vertices, .. } = cell(&one);
        let chains: &mut Chains =
            if kind.dimension == 1 { &mut faces.polylines } else { &mut faces.polygons };
        for vertex in kind.faces()[one.face as usize].iter().map(|&corner| vertices[corner]) {
            let copy = || {
                faces.positions.push(faces.positions[vertex as usize]);
                faces.positions.len() as u32 - 1
            };
            chains.corners.push(
                solid.map_or(vertex, |own| *copies.entry((own, vertex)).or_insert_with(copy)),
            );
        }
        chains.end()?;
        for name in surfaces.iter().chain(volumes).flat_map(groups) {
            chains.name_since(chains.len() - 1, name);
        }
    }
    faces.volumes = solids.into_keys().flatten().cloned().collect();
    if inner > 0 {
        faces.notes.push(format!("left out {} inside the meshed volume", counted(inner, "face")));
    }
    if cells.iter().any(|cell| cell.kind.nodes > cell.kind.corners) {
        faces.notes.push("flattened the curved elements between their corners".to_owned());
    }
    Ok(())
}
