//! The error estimate: what each patch leaves unresolved, and what that does to the solution.

mod contacts;
mod fields;
mod indicator;
mod scale;
mod weights;

pub use fields::{FIELDS, error_fields, reciprocal_errors};
pub use indicator::{Indicators, Solved};
pub use scale::{leading_load, quadrature_doubt, variation};
pub use weights::Weights;
