//! Integrals that carry their magnitude and their error.

use glam::DVec3;

/// For each colour channel, ∫ f and ∫ |f|; and a bound on the error of ∫ f.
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
