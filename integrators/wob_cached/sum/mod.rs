//! Fast sums of potentials: a tree of multipole expansions, and exact integrals for what is near.
//! Nothing here knows of boundary conditions.

mod charges;
mod harmonics;
mod kernel;
mod lanes;
mod targets;
mod tree;

pub use charges::{Charges, MAX_SETS, Sums, accumulate};
pub use kernel::{Edge, Integrals, cancelling, point_kernels};
pub use lanes::{Lanes, Row, Vectors, WIDTH};
pub use targets::{Targets, Viewpoints, grouped};
pub use tree::{Interactions, Precision, Source, Tree};
