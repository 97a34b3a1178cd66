//! What the walks of Sugimoto et al. 2023 share. docs/method.md maps the equations to this code.
//!
//! A solution is split into a [`background`], which is known, and a harmonic rest. The
//! rest is a potential of a density x on the boundary, which solves x = T x + b: the walks of
//! [`walker`] sample the terms Tʲ b, and a [`series`] weighs them. [`Solvers`] joins these.

mod area;
mod background;
mod by_value;
mod calibration;
mod choice;
mod estimate;
mod forecast;
mod matrix;
mod model;
pub mod parameters;
mod patches;
mod pilot;
mod series;
mod solver;
mod source;
mod step;
mod walker;

pub use area::thickness;
pub use by_value::ByValue;
pub use choice::{Formulation, Settings, Summation};
pub use estimate::{Estimator, gradient_point, wants_dirichlet_derivative};
pub use series::{Sum, gray};
pub use solver::Solvers;
pub use step::{Origin, Step, follow_kernel, follow_line, for_candidates, green, line_kernel};
pub use walker::{IntegralEquation, single_layer_kernel};
