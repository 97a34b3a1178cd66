//! The mesh that every reader and generator produces.

use std::path::PathBuf;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3};

use super::palette::{BaseColor, Palette};
use super::topology::Surfaces;
use crate::math::{Bounds, Dimension, Simplex};

/// Triangles in space, or segments in the plane z = 0.
#[derive(Debug, Clone)]
pub(crate) struct Mesh {
    pub dimension: Dimension,
    pub positions: Vec<DVec3>,
    /// Indices into `positions`. A segment from a to b is `[a, b, b]`.
    pub elements: Vec<[u32; 3]>,
    /// Texture coordinates at each element's corners. Empty if the mesh has none.
    pub uvs: Vec<[Vec2; 3]>,
    pub attributes: Vec<Attribute>,
    pub groups: Vec<Group>,
    pub palette: Arc<Palette>,
    /// Each element's index into the palette. An element with no valid index is white.
    pub paints: Vec<u32>,
    /// The external data files that the mesh's file refers to.
    pub buffers: Vec<PathBuf>,
    /// Whether it is the border of flat faces, which may have been meant as a surface.
    pub is_border: bool,
    /// What the reader changed or left out, until `repair` reports it.
    pub notes: Vec<String>,
    /// The connected surfaces, cached if `repair` found them closed and no element has changed
    /// since.
    pub(super) closed: Option<Arc<Surfaces>>,
    /// For each of its surfaces, whether it was wound inward before `repair`.
    pub(super) inward: Vec<bool>,
}

/// Named values at the vertices, such as `color`.
#[derive(Debug, Clone)]
pub(crate) struct Attribute {
    pub name: String,
    /// False if the three components of every value are one number.
    pub is_color: bool,
    /// The values at each element's corners, so that welding keeps seams.
    pub corners: Vec<[Vec3; 3]>,
}

/// A named set of elements. Groups may overlap.
#[derive(Debug, Clone)]
pub(crate) struct Group {
    pub name: String,
    pub elements: Vec<u32>,
}

impl Group {
    pub fn new(name: String, elements: Vec<u32>) -> Self {
        let mut group = Self { name, elements };
        group.add(Vec::new());
        group
    }

    /// Adds elements, and keeps the list sorted and free of duplicates.
    pub fn add(&mut self, elements: Vec<u32>) {
        self.elements.extend(elements);
        self.elements.sort();
        self.elements.dedup();
    }
}

impl Mesh {
    pub fn empty(dimension: Dimension) -> Self {
        Self {
            dimension,
            positions: Vec::new(),
            elements: Vec::new(),
            uvs: Vec::new(),
            attributes: Vec::new(),
            groups: Vec::new(),
            palette: Arc::default(),
            paints: Vec::new(),
            buffers: Vec::new(),
            is_border: false,
            notes: Vec::new(),
            closed: None,
            inward: Vec::new(),
        }
    }

    #[inline]
    pub fn simplex(&self, element: usize) -> Simplex {
        let [a, b, c] = self.elements[element];
        let position = |vertex: u32| self.positions[vertex as usize];
        Simplex::from_padded([position(a), position(b), position(c)], self.dimension)
    }

    /// The paints that some element has, with their places in the palette.
    pub fn paints_in_use(&self) -> impl Iterator<Item = (usize, &BaseColor)> {
        let mut is_used = vec![false; self.palette.paints.len()];
        for &paint in &self.paints {
            is_used.get_mut(paint as usize).into_iter().for_each(|own| *own = true);
        }
        self.palette.paints.iter().enumerate().filter(move |&(index, _)| is_used[index])
    }

    /// An element that has no area, and so no normal.
    pub fn collapsed_element(&self) -> Option<usize> {
        (0..self.elements.len()).find(|&e| self.simplex(e).vector_area().length_squared() == 0.0)
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.positions.iter().copied())
    }
}
