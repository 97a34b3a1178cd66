//! Hands a result to the writer that an output's format asks for.

use super::exr::write_frame;
use super::format::{Format, Output};
use super::png::write_png;
use super::vtk::{write_vti, write_vts};
use crate::error::{Error, Result};
use crate::frame::{Frame, ImageLayer, MediumMap};
use crate::picture::Picture;
use crate::view::Lattice;

/// Writes a frame to each of `outputs`. Only one whose pixels tile the plane can go to VTK.
pub(crate) fn write_picture<'a>(
    outputs: impl Iterator<Item = &'a Output>,
    frame: &Frame,
) -> Result<()> {
    let picture = Picture::new(frame);
    let write = |output: &Output| match output.format {
        Format::Exr => write_frame(&output.destination, frame, &picture),
        Format::Png => write_png(&output.destination, &picture.figure()),
        _ if frame.view.pixels_tile_plane()
            && frame.image_layers.iter().any(ImageLayer::is_solution) =>
        {
            write_lattice(
                output,
                &frame.view.plane_lattice(),
                &frame.image_layers,
                &frame.buffers.media,
            )
        }
        _ => Err(Error::input(format!(
            "cannot write {}: only a solution seen by a `plane` camera has its points in a grid",
            output.destination.path.display()
        ))),
    };
    let outcomes: Vec<Result<()>> = outputs.map(write).collect();
    outcomes.into_iter().collect()
}

/// Writes a `.vti` or a `.vts`.
pub(crate) fn write_lattice(
    output: &Output,
    lattice: &Lattice,
    layers: &[ImageLayer],
    media: &MediumMap,
) -> Result<()> {
    match output.format {
        Format::Vti => {
            write_vti(&output.destination, lattice, vti_axes(output, lattice)?, layers, media)
        }
        _ => write_vts(&output.destination, lattice, layers, media),
    }
}

/// The axes along which a `.vti` would run. It refuses a lattice that is tilted.
pub(crate) fn vti_axes(output: &Output, lattice: &Lattice) -> Result<[usize; 3]> {
    let path = &output.destination.path;
    lattice.axes().ok_or_else(|| {
        Error::input(format!(
            "cannot write {}: the plane is tilted, and a .vti runs along the axes; write {} instead",
            path.display(),
            path.with_extension("vts").display()
        ))
    })
}
