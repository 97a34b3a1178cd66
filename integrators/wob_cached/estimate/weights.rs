//! The weights of the parts of a standard error.

use super::fields::FIELDS;

/// The parts join in quadrature.
#[derive(Debug, Clone, Copy)]
pub struct Weights {
    /// Of each error field, and of the change since the level before.
    pub fields: [f64; FIELDS + 1],
    /// Of what the patches near a point leave unresolved.
    pub nearby: f64,
}

impl Default for Weights {
    /// Set on the parts that `cargo bench --bench sweep -- fit` lists, and checked on others.
    fn default() -> Self {
        Self { fields: [1.4, 0.3, 0.5, 0.1], nearby: 1.0 }
    }
}
