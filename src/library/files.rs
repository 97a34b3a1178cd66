//! The files that a render writes, and the target that each needs.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::driver::{Layer, Rendering};
use crate::error::Result;
use crate::frame::{ImageLayer, Target};
use crate::load::{LayerSpec, SceneFile};
use crate::output::{Format, Output, vti_axes, write_lattice, write_picture, write_vtp};

pub(super) struct Files(Vec<(Output, Target)>);

impl Files {
    pub fn new(paths: &[PathBuf], file: &SceneFile, inputs: &[&Path]) -> Result<Self> {
        let formats = [Format::Exr, Format::Png, Format::Vti, Format::Vts, Format::Vtp];
        let outputs = Output::all(paths, &formats, inputs)?;
        let view = &file.scene.view;
        let picture_serves = view.pixels_tile_plane()
            && outputs.iter().any(|output| matches!(output.format, Format::Exr | Format::Png))
            && file.drawn_layers().iter().any(LayerSpec::is_solver);
        let with_target = |output: Output| {
            let target = match output.format {
                Format::Vtp => Target::Boundary,
                Format::Vti if file.grid.is_some() => Target::Grid,
                Format::Vti | Format::Vts if !picture_serves => Target::Plane,
                _ => Target::Picture,
            };
            if output.format == Format::Vti && target != Target::Grid {
                vti_axes(&output, &view.plane_lattice())?;
            }
            Ok((output, target))
        };
        outputs.into_iter().map(with_target).collect::<Result<_>>().map(Self)
    }

    pub fn outputs(&self) -> impl Iterator<Item = &Output> {
        self.0.iter().map(|(output, _)| output)
    }

    pub fn targets(&self) -> Vec<Target> {
        self.0.iter().map(|(_, target)| *target).collect()
    }

    pub fn exr(&self) -> Option<&Output> {
        self.outputs().find(|output| output.format == Format::Exr)
    }

    /// Writes the files, and returns the layers of the run's first target. Streams are written only
    /// if `is_last`.
    pub fn write(
        &self,
        rendering: &Rendering,
        layers: &[Layer],
        elapsed: Duration,
        is_last: bool,
    ) -> Result<Vec<ImageLayer>> {
        let (file, first) = (rendering.file, rendering.target(0));
        let frame =
            (first == Target::Picture).then(|| rendering.frame(layers, elapsed.as_secs_f64()));
        let due = || self.0.iter().filter(|(output, _)| is_last || !output.destination.is_stream());
        // One file that cannot be written must not cost the others.
        let mut outcome = frame.as_ref().map_or(Ok(()), |frame| {
            let own = due().filter(|(_, target)| *target == Target::Picture);
            write_picture(own.map(|(output, _)| output), frame)
        });
        for (output, target) in due().filter(|(_, target)| *target != Target::Picture) {
            let (image_layers, media) =
                (rendering.image_layers(layers, *target), rendering.media(*target));
            outcome = outcome.and(match (target, &rendering.boundary_mesh, &file.grid) {
                (Target::Boundary, Some(boundary_mesh), _) => {
                    write_vtp(&output.destination, file.problem()?, boundary_mesh, &image_layers)
                }
                (Target::Grid, _, Some(grid)) => write_lattice(output, grid, &image_layers, &media),
                _ => write_lattice(output, &file.scene.view.plane_lattice(), &image_layers, &media),
            });
        }
        outcome.map(|()| {
            frame.map_or_else(|| rendering.image_layers(layers, first), |frame| frame.image_layers)
        })
    }
}
