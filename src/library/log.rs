//! `--convergence`: the true error after each pass.

use std::path::Path;

use crate::driver::{Layer, Rendering};
use crate::error::{Error, Result};
use crate::frame::{Difference, ImageLayer, Target};
use crate::output::{Checkpoint, Curve, Format, Image, Output, convergence_csv, convergence_svg};

pub(super) struct Log {
    outputs: Vec<Output>,
    reference: Option<Vec<ImageLayer>>,
    /// The curves of the layers whose indices are in `logged`.
    curves: Vec<Curve>,
    logged: Vec<usize>,
}

impl Log {
    /// Starts a log of the picture's solutions, or of its light if it has none.
    pub fn new(
        outputs: Vec<Output>,
        reference: Option<&Path>,
        rendering: &Rendering,
        layers: &[Layer],
    ) -> Result<Self> {
        let read = |path: &Path| {
            let image = Image::read(path)?;
            let points = rendering.points().each_ref().map(|values| &values[..]);
            let resolution = rendering.file.scene.view.camera.resolution;
            image
                .check_same_points(resolution, Some(points))
                .map_err(|error| error.within(format!("--reference {}", path.display())))?;
            Ok::<_, Error>(image.image_layers())
        };
        let reference = reference.map(read).transpose()?;
        let mut log = Self { outputs, reference, curves: Vec::new(), logged: Vec::new() };
        if log.outputs.is_empty() && log.reference.is_none() {
            return Ok(log);
        }
        for (index, layer) in Layer::main(layers) {
            let is_drawn = rendering.target(index) == Target::Picture;
            if is_drawn && measure(&layer.image_layer(), log.reference()).is_some() {
                log.logged.push(index);
                log.curves.push(Curve { layer: layer.spec.name.clone(), checkpoints: Vec::new() });
            }
        }
        match log.reference {
            _ if !log.logged.is_empty() => Ok(log),
            Some(_) => Err(Error::input(
                "the --reference has no layer of the kind that this scene renders",
            )),
            None => Err(Error::input(
                "--convergence needs `exact` in [problem], or --reference FILE.exr",
            )),
        }
    }

    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    pub fn reference(&self) -> Option<&[ImageLayer]> {
        self.reference.as_deref()
    }

    /// Measures the error of the layer with this index, which has just had a pass.
    pub fn read(&mut self, index: usize, layer: &Layer) {
        let curve = self.logged.iter().position(|&own| own == index);
        let Some(curve) = curve.filter(|_| !self.outputs.is_empty()) else { return };
        let (image_layer, samples, seconds) =
            (layer.image_layer(), layer.samples, layer.spent.as_secs_f64());
        if let Some(difference) = measure(&image_layer, self.reference()) {
            let stderr = image_layer.noise();
            self.curves[curve].checkpoints.push(Checkpoint {
                samples,
                seconds,
                difference,
                stderr,
            });
        }
    }

    /// Writes the logs. Streams are written only if `is_last`.
    pub fn write(&self, is_last: bool) -> Result<()> {
        self.outputs
            .iter()
            .filter(|output| is_last || !output.destination.is_stream())
            .try_for_each(|output| {
                let bytes = match output.format {
                    Format::Svg => convergence_svg(&self.curves).into_bytes(),
                    _ => convergence_csv(&self.curves)?,
                };
                output.destination.write(|file| file.write_all(&bytes))
            })
    }
}

/// The name, the RMS error and the relative one of each layer that can be measured.
pub(super) fn true_errors(
    image_layers: &[ImageLayer],
    reference: Option<&[ImageLayer]>,
) -> Vec<(String, f64, f64)> {
    let error = |image_layer: &ImageLayer| {
        let difference = measure(image_layer, reference).filter(|own| own.count > 0)?;
        Some((image_layer.name.clone(), difference.rms, difference.relative()))
    };
    image_layers.iter().filter_map(error).collect()
}

/// A layer's difference from its partner in the reference, or else from the exact solution.
fn measure(image_layer: &ImageLayer, reference: Option<&[ImageLayer]>) -> Option<Difference> {
    match reference {
        Some(others) => Difference::between(image_layer, Difference::partner(image_layer, others)?),
        None => Difference::from_exact(image_layer),
    }
}
