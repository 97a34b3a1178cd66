//! Small mathematical tools that know nothing of scenes.

mod bounds;
mod cut;
mod dimension;
mod random;
mod simplex;

pub use bounds::Bounds;
pub(crate) use cut::cut;
pub use dimension::Dimension;
pub use random::Rng;
pub(crate) use random::scramble;
pub use simplex::Simplex;
