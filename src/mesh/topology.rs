//! What is known of how elements join. `edges` and `surfaces` compute it, and a mesh caches it.

/// A half-edge: one element's use of an edge.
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

/// The connected surfaces of a mesh. Those that merely touch along an edge are kept apart.
#[derive(Debug)]
pub(super) struct Surfaces {
    pub count: usize,
    /// The surface that each element is part of, numbered by first appearance.
    pub labels: Vec<u32>,
    /// Whether each element is wound against the majority of its surface.
    pub reversed: Vec<bool>,
    /// One side of each non-manifold edge whose elements cannot be paired into surfaces.
    pub tangles: Vec<Side>,
    /// An element of a surface that has only one side, like a Möbius strip.
    pub one_sided: Option<u32>,
    /// Across each side: twice the neighbour's index, plus 1 if their windings disagree.
    pub links: Vec<[u32; 3]>,
}
