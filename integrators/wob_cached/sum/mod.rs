//! Layer potentials of harmonic polynomials: closed forms for what is near, and a treecode for what
//! is far. Nothing here knows of boundary conditions.

mod cubic;
mod frame;
mod gauss;
mod harmonics;
mod kernel;
mod lanes;
mod moments;
mod multipoles;
mod rows;
#[cfg(test)]
mod tests;
mod tree;

pub use cubic::{Cubic, EVEN, EXPONENTS, MODES, mode_derivatives, mode_values};
pub use frame::Frame;
pub use gauss::gauss;
pub use harmonics::terms;
pub use kernel::{Edge, Panel};
pub use moments::{Scratch, panel_moments, point_moments};
pub use multipoles::Multipoles;
pub use rows::{Jets, Points, Row, WIDTH};
pub use tree::{Interactions, Precision, Tree};

/// Runs `work` compiled for the best instruction set, so that its loops over rows are vectorised.
/// Mark it `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// sum += factor × term.
#[inline(always)]
pub fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}
