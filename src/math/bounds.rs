//! Axis-aligned boxes.

use glam::DVec3;

/// An axis-aligned box.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// The corner with the least coordinates.
    pub min: DVec3,
    /// The corner with the greatest coordinates.
    pub max: DVec3,
}

impl Bounds {
    /// The box around nothing, which any point enlarges.
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };

    /// The smallest box around `points`.
    #[inline]
    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, p| bounds.union(Self { min: p, max: p }))
    }

    /// The smallest box around both boxes.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    /// The middle.
    #[inline]
    pub fn center(&self) -> DVec3 {
        0.5 * (self.min + self.max)
    }

    /// The lengths of the sides.
    #[inline]
    pub fn extent(&self) -> DVec3 {
        self.max - self.min
    }

    /// The length of the diagonal.
    #[inline]
    pub fn size(&self) -> f64 {
        self.extent().length()
    }

    /// The greatest absolute coordinate in the box, which sets the size of rounding errors there.
    pub(crate) fn magnitude(&self) -> f64 {
        self.min.abs().max(self.max.abs()).max_element()
    }

    /// How far `point` is from the box: 0 inside it.
    pub fn distance(&self, point: DVec3) -> f64 {
        (point - point.max(self.min).min(self.max)).length()
    }
}
