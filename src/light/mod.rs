//! How surfaces scatter light.

mod material;
mod sampling;
#[cfg(test)]
mod tests;

pub use material::{Bsdf, Scatter};
pub use sampling::cosine_direction;
