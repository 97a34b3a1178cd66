//! The boundary integral equation on the patches, for many right-hand sides at once.

mod collocation;
mod constraints;
mod gmres;
mod operator;
mod preconditioner;
mod system;
#[cfg(test)]
mod tests;

pub use collocation::Collocation;
pub use system::{Residuals, System};
