//! What a program can ask of a scene. The command line and the Python module are its clients.

mod check;
mod files;
mod log;
mod outputs;
mod render;
mod solution;
mod turntable;

pub use check::Check;
pub use outputs::{Outputs, Written};
pub use render::Render;
pub use solution::Solution;
