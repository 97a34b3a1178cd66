//! Which elements meet where. In 2D an "edge" is the vertex at which segments meet.

use glam::DVec3;

use super::data::Mesh;
use super::topology::Side;
use crate::math::Dimension;

impl Side {
    #[inline]
    pub fn new(mesh: &Mesh, element: u32, corner: u8) -> Self {
        let vertices = &mesh.elements[element as usize];
        let from = vertices[usize::from(corner)];
        if mesh.dimension == Dimension::Two {
            return Self { ends: [from; 2], element, corner, forward: corner == 0 };
        }
        let to = vertices[[1, 2, 0][usize::from(corner)]];
        Self { ends: [from.min(to), from.max(to)], element, corner, forward: from < to }
    }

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
    /// Whether every edge has exactly two sides, as in most meshes.
    are_twins: bool,
}

impl Edges {
    pub fn new(mesh: &Mesh) -> Self {
        // Counting sorts, by the second end and then the first, have no branches to guess wrong.
        let mut starts = vec![[0u32; 2]; mesh.positions.len() + 1];
        for_each_side(mesh, |Side { ends: [low, high], .. }| {
            starts[low as usize + 1][0] += 1;
            starts[high as usize + 1][1] += 1;
        });
        for vertex in 1..starts.len() {
            starts[vertex] = [0, 1].map(|end| starts[vertex][end] + starts[vertex - 1][end]);
        }
        let mut place = |side: &Side, end: usize| {
            let next = &mut starts[side.ends[end] as usize][end];
            std::mem::replace(next, *next + 1) as usize
        };
        let mut by_second = vec![0; mesh.elements.len() * mesh.dimension.count()];
        for_each_side(mesh, |side| {
            by_second[place(&side, 1)] = 4 * side.element + u32::from(side.corner);
        });
        let mut sides = vec![Side::default(); by_second.len()];
        for code in by_second {
            let side = Side::new(mesh, code / 4, (code % 4) as u8);
            sides[place(&side, 0)] = side;
        }
        let (pairs, rest) = sides.as_chunks::<2>();
        let are_twins = rest.is_empty()
            && pairs.iter().all(|[a, b]| a.ends == b.ends)
            && pairs.array_windows().all(|[[a, _], [b, _]]| a.ends != b.ends);
        Self { sides, are_twins }
    }

    /// The sides at each edge, in the order of their elements.
    pub fn iter(&self) -> impl Iterator<Item = &[Side]> {
        let mut rest = &self.sides[..];
        std::iter::from_fn(move || {
            let ends = rest.first()?.ends;
            let count = || rest.iter().take_while(|side| side.ends == ends).count();
            let count = if self.are_twins { 2 } else { count() };
            rest.split_off(..count)
        })
    }

    /// Whether an even number of elements share every edge.
    pub fn are_paired(&self) -> bool {
        self.are_twins || self.unpaired().next().is_none()
    }

    /// The sides at boundary edges, which only one element uses.
    pub fn rim(&self) -> impl Iterator<Item = Side> {
        self.iter().filter(|sides| sides.len() == 1).map(|sides| sides[0])
    }

    /// The edges that an odd number of elements share, which no closed surface has.
    pub fn unpaired(&self) -> impl Iterator<Item = &[Side]> {
        self.iter().filter(|sides| sides.len() % 2 == 1)
    }
}

#[inline]
fn for_each_side(mesh: &Mesh, mut visit: impl FnMut(Side)) {
    for element in 0..mesh.elements.len() as u32 {
        visit(Side::new(mesh, element, 0));
        visit(Side::new(mesh, element, 1));
        if mesh.dimension == Dimension::Three {
            visit(Side::new(mesh, element, 2));
        }
    }
}

impl Mesh {
    /// Whether the elements pair up along every edge, so that the mesh has an inside.
    pub fn is_closed(&self) -> bool {
        self.closed.is_some() || Edges::new(self).are_paired()
    }
}
