//! Sums that keep their own size and error.

use glam::DVec3;

/// An integral for each colour channel, that of the integrand's absolute value, and how far the
/// first may be off.
#[derive(Clone, Copy, Default)]
pub(super) struct Integral {
    pub signed: DVec3,
    pub absolute: DVec3,
    pub error: f64,
}

impl Integral {
    pub fn of(value: DVec3) -> Self {
        Self { signed: value, absolute: value.abs(), error: 0.0 }
    }
}

impl std::iter::Sum for Integral {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            signed: a.signed + b.signed,
            absolute: a.absolute + b.absolute,
            error: a.error + b.error,
        })
    }
}
