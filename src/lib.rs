//! A small renderer in which Walk-on-Boundary is one more integrator.

mod error;

mod expression;

mod light;

mod math;

mod mesh;

mod text;

pub use error::{Error, Result};
pub use light::{Bsdf, Scatter, cosine_direction};
pub use math::{Bounds, Dimension, Distribution, Rng};
