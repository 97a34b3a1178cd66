//! From a scene file to a [`Scene`](crate::Scene), its integrators and its stopping rules.

mod arrays;
mod boundary;
mod built;
mod digest;
mod document;
mod file;
mod film;
mod grid;
mod integrators;
mod light;
mod media;
mod node;
mod problem;
mod rules;
mod shape;
mod solids;
mod source;
mod style;
mod texture;
mod value;
mod view;

pub use file::SceneFile;
pub(crate) use integrators::LayerSpec;
pub(crate) use rules::StoppingRules;
pub(crate) use source::SceneSource;
pub use value::{Dict, Value};
