//! `--convergence`: the true error after each pass.

use std::path::Path;

use crate::driver::{Layer, Rendering};
use crate::error::{Error, Result};
use crate::frame::{Difference, Sheet, Target};
use crate::output::{Curve, Format, Image, Output, Reading, convergence_csv, convergence_svg};

pub(super) struct Log {
    outputs: Vec<Output>,
    reference: Option<Vec<Sheet>>,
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
            Ok::<_, Error>(image.sheets())
        };
        let reference = reference.map(read).transpose()?;
        let mut log = Self { outputs, reference, curves: Vec::new(), logged: Vec::new() };
        if log.outputs.is_empty() && log.reference.is_none() {
            return Ok(log);
        }
        for (index, layer) in Layer::main(layers) {
            let is_drawn = rendering.target(index) == Target::Picture;
            if is_drawn && measure(&layer.sheet(), log.reference()).is_some() {
                log.logged.push(index);
                log.curves.push(Curve { layer: layer.spec.name.clone(), readings: Vec::new() });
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

    pub fn reference(&self) -> Option<&[Sheet]> {
        self.reference.as_deref()
    }

    /// Measures the error of the layer with this index, which has just had a pass.
    pub fn read(&mut self, index: usize, layer: &Layer) {
        let curve = self.logged.iter().position(|&own| own == index);
        let Some(curve) = curve.filter(|_| !self.outputs.is_empty()) else { return };
        let (sheet, samples, seconds) = (layer.sheet(), layer.samples, layer.spent.as_secs_f64());
        if let Some(difference) = measure(&sheet, self.reference()) {
            let stderr = sheet.noise();
            self.curves[curve].readings.push(Reading { samples, seconds, difference, stderr });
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
    sheets: &[Sheet],
    reference: Option<&[Sheet]>,
) -> Vec<(String, f64, f64)> {
    let error = |sheet: &Sheet| {
        let difference = measure(sheet, reference).filter(|own| own.count > 0)?;
        Some((sheet.name.clone(), difference.rms, difference.relative()))
    };
    sheets.iter().filter_map(error).collect()
}

/// A layer's difference from its partner in the reference, or else from the exact solution.
fn measure(sheet: &Sheet, reference: Option<&[Sheet]>) -> Option<Difference> {
    match reference {
        Some(others) => Difference::between(sheet, Difference::partner(sheet, others)?),
        None => Difference::from_exact(sheet),
    }
}
