//! Small mathematical tools that know nothing of scenes.

mod bounds;
#[cfg(test)]
pub(crate) mod chi_square;
mod dimension;
mod disjoint_sets;
mod distribution;
mod quadrature;
mod random;
#[cfg(test)]
mod sampler_tests;
mod simplex;
mod sobol;

pub use bounds::Bounds;
pub use dimension::Dimension;
pub(crate) use disjoint_sets::DisjointSets;
pub use distribution::Distribution;
pub use random::Rng;
pub(crate) use random::scramble;
pub use simplex::Simplex;
pub use sobol::Sampler;
