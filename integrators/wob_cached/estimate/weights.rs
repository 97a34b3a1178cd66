//! The weights of the parts of a standard error.

use super::fields::FIELDS;

/// The weighted parts add in quadrature.
#[derive(Debug, Clone, Copy)]
pub struct Weights {
    /// The weight of each error field, and of the change since the level before.
    pub fields: [f64; FIELDS + 1],
    /// The weight of the indicators of the patches near a point, or in a region.
    pub nearby: f64,
    /// The weight of the mean indicator where u is not given, whose error spreads through a body.
    pub spread: f64,
}

impl Default for Weights {
    /// `cargo bench --bench sweep -- fit` fits them anew.
    fn default() -> Self {
        Self { fields: [1.12, 1.83, 0.35, 0.06], nearby: 0.53, spread: 0.41 }
    }
}
