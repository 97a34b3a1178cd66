//! The discretisation: the boundary as patches, whose number follows the accuracy that is wanted
//! and not the mesh. It holds no data and no solution.

mod components;
mod cuts;
mod facet;
mod imprint;
mod patch;
mod patches;
mod quality;
mod refine;
mod rim;
mod rule;
mod samples;

pub use patch::Patch;
pub use patches::Surface;
pub use quality::{Quality, first_patches};
pub use refine::{Demand, refine};
pub use rule::{Clearance, Rule, TESTS};
pub use samples::QuadraturePoint;
