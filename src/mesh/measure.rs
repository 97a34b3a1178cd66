//! The figures that describe meshes, and the solid that they bound.

use glam::DVec3;

use super::data::Mesh;
use super::edges::Edges;
use super::solid::{Shell, Solid};
use super::topology::Surfaces;
use crate::math::Bounds;

/// The measures of one mesh, or of several together. In 2D an area is a length, and a volume an
/// area.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Measures {
    pub elements: usize,
    pub vertices: usize,
    pub is_closed: bool,
    /// The number of connected surfaces.
    pub components: usize,
    pub cavities: usize,
    pub area: f64,
    pub bounds: Bounds,
    /// The volume that the mesh adds to a solid: negative for a cavity, and `None` if it bounds no
    /// solid.
    pub volume: Option<f64>,
    /// The integral of position over that volume.
    moment: DVec3,
}

impl Measures {
    pub const EMPTY: Self = Self {
        elements: 0,
        vertices: 0,
        is_closed: true,
        components: 0,
        cavities: 0,
        area: 0.0,
        bounds: Bounds::EMPTY,
        volume: None,
        moment: DVec3::ZERO,
    };

    /// Measures a repaired mesh. `shells` is empty unless the mesh is part of a solid.
    pub fn new(mesh: &Mesh, shells: &[&Shell]) -> Self {
        let surface = Self {
            elements: mesh.elements.len(),
            vertices: mesh.positions.len(),
            area: (0..mesh.elements.len()).map(|element| mesh.simplex(element).area()).sum(),
            bounds: mesh.bounds(),
            ..Self::EMPTY
        };
        if shells.is_empty() {
            let edges = Edges::new(mesh);
            let is_closed = edges.are_paired();
            return Self { is_closed, components: Surfaces::new(mesh, &edges).count, ..surface };
        }
        shells.iter().map(|shell| Self::of_shell(shell)).fold(surface, Self::union)
    }

    /// Measures a whole solid, if its bodies had to be united.
    pub fn of_union(solid: &Solid) -> Option<Self> {
        let mesh = &solid.parts.as_ref().and(solid.shells.first())?.mesh;
        Some(Self::new(mesh, &solid.shells.iter().collect::<Vec<_>>()))
    }

    /// Measures the volume that a shell encloses, as cones from one of its points to each element.
    fn of_shell(shell: &Shell) -> Self {
        let mesh = &shell.mesh;
        let apex = mesh.simplex(shell.elements[0] as usize).center();
        let (mut weight, mut moment) = (0.0, DVec3::ZERO);
        for &element in &shell.elements {
            let simplex = mesh.simplex(element as usize);
            let reach = simplex.center() - apex;
            let cone = reach.dot(simplex.vector_area());
            weight += cone;
            moment += cone * reach;
        }
        // A cone's centroid is d / (d + 1) of the way to its base.
        let dimensions = mesh.dimension.count() as f64;
        let is_cavity = shell.depth % 2 == 1;
        let centroid = apex + moment / weight * dimensions / (dimensions + 1.0);
        let volume = if is_cavity { -shell.volume } else { shell.volume };
        Self {
            components: 1,
            cavities: is_cavity.into(),
            volume: Some(volume),
            moment: volume * centroid,
            ..Self::EMPTY
        }
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            elements: self.elements + other.elements,
            vertices: self.vertices + other.vertices,
            is_closed: self.is_closed && other.is_closed,
            components: self.components + other.components,
            cavities: self.cavities + other.cavities,
            area: self.area + other.area,
            bounds: self.bounds.union(other.bounds),
            volume: self.volume.into_iter().chain(other.volume).reduce(|a, b| a + b),
            moment: self.moment + other.moment,
        }
    }

    pub fn centroid(&self) -> Option<DVec3> {
        self.volume.map(|volume| self.moment / volume)
    }
}
