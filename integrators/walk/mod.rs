//! What the walks of Sugimoto et al. 2023 share. docs/method.md maps the equations to this code.
//!
//! A solution is split into a [background](background), which is known, and a harmonic rest. The
//! rest is a potential of a density x on the boundary, which solves x = T x + b: the walks of
//! [`Walker`] sample the terms Tʲ b, and a [`Series`] weighs them. A [`Solver`] joins these.

mod area;
mod background;
mod calibration;
mod choice;
mod estimate;
mod matrix;
mod model;
pub mod parameters;
mod patches;
mod series;
mod solver;
mod source;
mod step;
mod walker;

pub use choice::{Formulation, Settings, Summation};
pub use solver::Solvers;
