//! A small renderer in which Walk-on-Boundary is one more integrator.

mod error;

mod expression;

mod math;

mod mesh;

mod text;

pub use error::{Error, Result};
pub use math::{Bounds, Dimension, Rng};
