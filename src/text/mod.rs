//! Text as people type it and read it.

mod file;
mod points;
mod quantity;
mod slips;
mod suggest;

pub(crate) use file::{existing_path, read_text, resolve_path};
pub(crate) use points::PointList;
pub use quantity::{parse_bytes, parse_duration};
pub(crate) use quantity::{rounded, short, show_bytes, show_point};
pub(crate) use slips::{mend_paths, toml_slip};
pub(crate) use suggest::{nearest, suggestion};
