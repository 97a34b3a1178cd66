//! Text as people type it and read it.

mod file;
mod points;
mod quantity;
mod suggest;
mod syntax_hints;

pub(crate) use file::{existing_path, read_text, resolve_path};
pub(crate) use points::PointList;
pub use quantity::{parse_bytes, parse_duration};
pub(crate) use quantity::{rounded, short, show_bytes, show_point};
pub(crate) use suggest::{nearest, suggestion};
pub(crate) use syntax_hints::{mend_paths, syntax_hint};
