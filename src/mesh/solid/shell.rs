//! One closed surface of a solid.

use std::sync::Arc;

use crate::math::Simplex;
use crate::mesh::data::Mesh;

/// One closed, connected surface.
#[derive(Debug, Clone)]
pub(crate) struct Shell {
    /// The mesh that holds its elements: a body's own, or the union of the bodies.
    pub mesh: Arc<Mesh>,
    pub elements: Vec<u32>,
    /// The index of the body that its first element belongs to.
    pub body: usize,
    /// The smallest shell that encloses it.
    pub parent: Option<usize>,
    /// How many shells enclose it: odd for a cavity.
    pub depth: usize,
    /// The volume that the shell encloses, cavities included. It is an area in 2D.
    pub volume: f64,
    /// Whether its file wound it inward.
    pub(super) was_inward: bool,
    /// The source of each element, if the mesh is a union.
    pub(super) sources: Option<Arc<[ElementSource]>>,
}

/// The input element that a shell's element is all or part of. The groups, texture coordinates and
/// attributes are read there.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ElementSource {
    pub body: u32,
    pub element: u32,
}

impl Shell {
    #[inline]
    pub fn simplex(&self, element: u32) -> Simplex {
        self.mesh.simplex(element as usize)
    }

    #[inline]
    pub fn source(&self, element: u32) -> ElementSource {
        let own = ElementSource { body: self.body as u32, element };
        self.sources.as_ref().map_or(own, |sources| sources[element as usize])
    }
}
