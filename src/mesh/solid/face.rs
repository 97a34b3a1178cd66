//! Faces that know what lies on either side of them.

use crate::math::Dimension;

/// What fills a cell of space.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Label {
    /// Whether an interior problem is solved in the cell. Faces across which this changes have
    /// conditions.
    pub is_solid: bool,
    /// The part whose medium fills the cell.
    pub part: Option<u32>,
}

impl Label {
    pub const EMPTY: Self = Self { is_solid: false, part: None };
    pub const SOLID: Self = Self { is_solid: true, part: None };
}

/// An element between two labels, or one of a sheet.
#[derive(Debug, Clone, Copy)]
pub(super) struct Face {
    /// The given element that it is all or part of.
    pub parent: u32,
    pub vertices: [u32; 3],
    /// The labels behind the face and in front of it, where its normal points.
    pub labels: [Label; 2],
    pub is_sheet: bool,
}

impl Face {
    pub fn is_needed(&self) -> bool {
        self.is_sheet || self.labels[0] != self.labels[1]
    }

    pub fn reversed(self, dimension: Dimension) -> Self {
        let ([a, b, c], [behind, front]) = (self.vertices, self.labels);
        let vertices = if dimension == Dimension::Two { [b, a, a] } else { [a, c, b] };
        Self { vertices, labels: [front, behind], ..self }
    }

    /// Merges two faces that have the same vertices and nothing between them: A|B and B|C make A|C.
    /// The lesser parent is kept.
    pub fn joined(self, other: Self, dimension: Dimension) -> Option<Self> {
        let (kept, other) = if other.parent < self.parent { (other, self) } else { (self, other) };
        let [a, b, c] = kept.vertices;
        let is_alike = |face: &Self| match dimension {
            Dimension::Two => face.vertices == kept.vertices,
            Dimension::Three => [[a, b, c], [b, c, a], [c, a, b]].contains(&face.vertices),
        };
        let other = [other, other.reversed(dimension)].into_iter().find(is_alike)?;
        let mut orders = [[kept.labels, other.labels], [other.labels, kept.labels]].into_iter();
        let [lower, upper] = orders.find(|[lower, upper]| lower[1] == upper[0])?;
        Some(Self { labels: [lower[0], upper[1]], ..kept })
    }
}
