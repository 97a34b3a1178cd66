//! Results as files.

mod convergence;
mod csv;
mod destination;
mod exr;
mod format;
mod markup;
mod png;
mod probes;
mod vtk;
mod write;

pub(crate) use convergence::{Checkpoint, Curve, convergence_csv, convergence_svg};
pub(crate) use destination::Destination;
pub(crate) use exr::{Image, picture_channels, read_frame, write_layers};
pub(crate) use format::{Format, Output};
pub(crate) use png::{encode_png, write_png};
pub(crate) use probes::probe_csv;
pub(crate) use vtk::write_vtp;
pub(crate) use write::{vti_axes, write_lattice, write_picture};
