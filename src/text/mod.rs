//! Text as people type it and read it.

mod suggest;

pub(crate) use suggest::{nearest, suggestion};
