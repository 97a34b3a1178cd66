//! The boundary as patches, whose number follows the accuracy that is wanted and not the mesh.

mod cell;
mod data;
mod facet;
mod moments;
mod patch;
mod refine;
mod rule;
mod split;
mod trace;

pub use moments::Frame;
pub use patch::Patch;
pub use refine::{first_patches, refine};
pub use trace::Trace;
