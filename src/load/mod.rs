//! From a scene file to a [`Scene`](crate::Scene), its integrators and its stopping rules.

mod boundary;
mod document;
mod file;
mod integrators;
mod node;
mod problem;
mod rules;
mod shape;
mod texture;

pub use file::SceneFile;
pub(crate) use integrators::LayerSpec;
pub(crate) use rules::Rules;
