//! The number of dimensions of a problem, and the measures that depend on it.

use std::f64::consts::{PI, TAU};

/// Whether a problem lives in the plane z = 0 or in space. Vectors have three components in both.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dimension {
    /// The plane z = 0, where boundary elements are segments.
    Two,
    /// Space, where boundary elements are triangles.
    Three,
}

impl Dimension {
    /// 2 or 3: the number of axes, and of an element's corners.
    #[inline]
    pub fn count(self) -> usize {
        match self {
            Self::Two => 2,
            Self::Three => 3,
        }
    }

    /// The measure of the sphere of this radius: 2πr, or 4πr².
    pub fn sphere_area(self, radius: f64) -> f64 {
        match self {
            Self::Two => 2.0 * PI * radius,
            Self::Three => 4.0 * PI * radius * radius,
        }
    }

    /// The fundamental solution at the distance r: 1/(4πr), or in 2D −ln(r/ℓ)/2π with ℓ = `unit`.
    pub(crate) fn green(self, r: f64, unit: f64) -> f64 {
        match self {
            Self::Two => -(r / unit).ln() / TAU,
            Self::Three => 1.0 / (2.0 * TAU * r),
        }
    }
}
