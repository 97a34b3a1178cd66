//! Small mathematical tools that know nothing of scenes.

mod bounds;
mod dimension;
mod random;
mod simplex;

pub use bounds::Bounds;
pub use dimension::Dimension;
pub use random::Rng;
pub(crate) use random::scramble;
pub use simplex::Simplex;
