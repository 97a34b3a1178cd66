//! Which elements meet where. In 2D an "edge" is the vertex at which segments meet.

use glam::DVec3;

use super::data::Mesh;
use crate::math::Dimension;

/// One element's use of an edge.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Side {
    /// The edge's vertices, the lesser first. They are equal in 2D.
    pub ends: [u32; 2],
    pub element: u32,
    /// The element's corner at which this side starts.
    pub corner: u8,
    /// Two neighbours are wound alike if this differs between their sides.
    pub forward: bool,
}

impl Side {
    /// The vertices in the order in which the element passes them.
    pub fn directed(&self) -> [u32; 2] {
        let [low, high] = self.ends;
        if self.forward { [low, high] } else { [high, low] }
    }

    pub fn points(&self, mesh: &Mesh) -> [DVec3; 2] {
        self.ends.map(|vertex| mesh.positions[vertex as usize])
    }

    pub fn middle(&self, mesh: &Mesh) -> DVec3 {
        let [a, b] = self.points(mesh);
        a.midpoint(b)
    }
}

/// All the sides of a mesh, with those of one edge together.
#[derive(Default)]
pub(super) struct Edges {
    sides: Vec<Side>,
}

impl Edges {
    pub fn new(mesh: &Mesh) -> Self {
        // A counting sort by the first end leaves only a few sides to sort by the second.
        let mut starts = vec![0u32; mesh.positions.len() + 1];
        for_each_side(mesh, |side| starts[side.ends[0] as usize + 1] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut sides = vec![Side::default(); starts[mesh.positions.len()] as usize];
        for_each_side(mesh, |side| {
            let next = &mut starts[side.ends[0] as usize];
            sides[*next as usize] = side;
            *next += 1;
        });
        for bucket in sides.chunk_by_mut(|a, b| a.ends[0] == b.ends[0]) {
            bucket.sort_by_key(|side| side.ends[1]);
        }
        Self { sides }
    }

    /// The sides at each edge, in the order of their elements.
    pub fn iter(&self) -> impl Iterator<Item = &[Side]> {
        self.sides.chunk_by(|a, b| a.ends == b.ends)
    }

    /// The sides that have their edge to themselves.
    pub fn rim(&self) -> impl Iterator<Item = Side> {
        self.iter().filter(|sides| sides.len() == 1).map(|sides| sides[0])
    }

    /// The edges that an odd number of elements share, which no closed surface has.
    pub fn unpaired(&self) -> impl Iterator<Item = &[Side]> {
        self.iter().filter(|sides| sides.len() % 2 == 1)
    }
}

fn for_each_side(mesh: &Mesh, mut visit: impl FnMut(Side)) {
    for (element, &[a, b, c]) in (0..).zip(&mesh.elements) {
        let mut side = |corner, from: u32, to: u32, forward| {
            visit(Side { ends: [from.min(to), from.max(to)], element, corner, forward });
        };
        if mesh.dimension == Dimension::Two {
            side(0, a, a, true);
            side(1, b, b, false);
        } else {
            side(0, a, b, a < b);
            side(1, b, c, b < c);
            side(2, c, a, c < a);
        }
    }
}

impl Mesh {
    /// Whether the elements pair up along every edge, so that the mesh has an inside.
    pub fn is_closed(&self) -> bool {
        Edges::new(self).unpaired().next().is_none()
    }
}
