//! Gmsh's kinds of element, and the boundary of a mesh of them.

use std::collections::BTreeMap;

use crate::error::{Error, Result};
use crate::mesh::read::faces::{Chains, Faces};
use crate::mesh::wording::counted;

/// A kind of element. Its corners are its first nodes.
#[derive(Clone, Copy)]
pub(super) struct Kind {
    pub dimension: i64,
    pub corners: usize,
    pub nodes: usize,
}

impl Kind {
    pub fn new(code: i64) -> Result<Self> {
        // For each shape: its dimension, its corners, and its codes with their numbers of nodes.
        type Shape = (i64, usize, &'static [(i64, usize)]);
        const SHAPES: [Shape; 8] = [
            (0, 1, &[(15, 1)]),
            (1, 2, &[(1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
            (2, 3, &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
            (2, 4, &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25)]),
            (3, 4, &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56)]),
            (3, 5, &[(7, 5), (14, 14), (19, 13)]),
            (3, 6, &[(6, 6), (13, 18), (18, 15)]),
            (3, 8, &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
        ];
        let kind = SHAPES.iter().find_map(|&(dimension, corners, codes)| {
            let &(_, nodes) = codes.iter().find(|(known, _)| *known == code)?;
            Some(Self { dimension, corners, nodes })
        });
        kind.ok_or_else(|| {
            Error::input(format!("element type {code} is not read; mesh with a lower order"))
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
    pub kind: Kind,
    pub vertices: [u32; 8],
    /// The tag of its entity in version 4, and of its physical group in version 2.
    pub owner: i64,
}

impl Cell {
    /// The same for every copy of it: version 2 repeats an element for each of its groups.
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
pub(super) fn add_boundary(cells: &[Cell], names: &Names, faces: &mut Faces) -> Result<()> {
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
    let (mut kept, mut inner) = (Vec::new(), 0);
    for same in uses.chunk_by(|a, b| a.key == b.key) {
        let mut volumes = same.iter().filter(|one| one.of_volume).map(|one| cell(one).identity());
        match volumes.next().is_some_and(|first| volumes.any(|other| other != first)) {
            true => inner += usize::from(!same[0].of_volume),
            false => kept.push(same),
        }
    }
    kept.sort_unstable_by_key(|same| (same[0].of_volume, same[0].cell, same[0].face));
    for same in kept {
        let Cell { kind, vertices, .. } = cell(&same[0]);
        let chains: &mut Chains =
            if kind.dimension == 1 { &mut faces.polylines } else { &mut faces.polygons };
        chains.corners.extend(kind.faces()[same[0].face as usize].iter().map(|&c| vertices[c]));
        chains.end()?;
        let owners = same.iter().map(|one| (cell(one).kind.dimension, cell(one).owner));
        for name in owners.filter_map(|owner| names.get(&owner)).flatten() {
            chains.name_since(chains.len() - 1, name);
        }
    }
    if inner > 0 {
        faces.notes.push(format!("left out {} inside the meshed volume", counted(inner, "face")));
    }
    if cells.iter().any(|cell| cell.kind.nodes > cell.kind.corners) {
        faces.notes.push("flattened the curved elements between their corners".to_owned());
    }
    Ok(())
}
