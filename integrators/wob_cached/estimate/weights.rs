//! The weights of the parts of a standard error.

use super::fields::FIELDS;

/// The parts join in quadrature.
#[derive(Debug, Clone, Copy)]
pub struct Weights {
    /// Of each error field, and of the change since the level before.
    pub fields: [f64; FIELDS + 1],
    /// Of what the patches near a point, or in a region, leave unresolved.
    pub nearby: f64,
    /// Of the mean error of the patches where u is not given, which spreads through a body.
    pub spread: f64,
}

impl Default for Weights {
    /// What `cargo bench --bench sweep -- fit` prints.
    fn default() -> Self {
        Self { fields: [1.43, 0.87, 0.26, 0.11], nearby: 0.55, spread: 0.50 }
    }
}
