//! A picture in memory.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use super::outputs::has_result;
use crate::driver::{Layer, Options, Purpose, Rendering, Report, Run, SolverCache};
use crate::error::{Error, Result};
use crate::frame::{Frame, Shard, Target};
use crate::load::SceneFile;
use crate::output::{Format, Output, encode_png, picture_channels, write_picture};
use crate::picture::Picture;

/// A rendered picture, with every channel that its EXR has.
#[derive(Debug, Clone)]
pub struct Render {
    pub(crate) frame: Frame,
    /// The scene's files, which it must not be saved over.
    inputs: Vec<PathBuf>,
    report: Report,
    /// The channels that belong to no layer, which are drawn when they are first asked for.
    own: OnceLock<Vec<(String, Vec<f32>)>>,
}

impl SceneFile {
    /// Solves the scene for its own picture. To draw several, [`solve`](Self::solve) it first.
    pub fn render(&self, options: &Options) -> Result<Render> {
        options.on_threads(|| self.draw(options, &mut SolverCache::default(), None))
    }

    pub(super) fn draw(
        &self,
        options: &Options,
        solvers: &mut SolverCache,
        mut preview: Option<&mut dyn FnMut(Render)>,
    ) -> Result<Render> {
        let (targets, shard) = ([Target::Picture], Shard::WHOLE);
        let mut run = Run::new(options, self.rules, Purpose::Picture)?;
        let (rendering, mut layers) = Rendering::within_budget(self, &targets, shard, &mut run)?;
        let render = |layers: &[Layer], report: Report| Render {
            frame: rendering.frame(layers, run.start.elapsed().as_secs_f64()),
            inputs: self.inputs().into_iter().map(Path::to_owned).collect(),
            report,
            own: OnceLock::new(),
        };
        let report = solvers.lend(&mut layers, |layers| {
            run.finish(layers, |layers, _| {
                if let Some(preview) = preview.as_mut().filter(|_| has_result(layers)) {
                    preview(render(layers, run.report(layers)));
                }
                Ok(())
            })
        })?;
        if has_result(&layers) { Ok(render(&layers, report)) } else { Err(Error::Stopped) }
    }
}

impl Render {
    /// The width and the height of each channel.
    pub fn resolution(&self) -> [usize; 2] {
        self.frame.view.camera.resolution
    }

    /// How the run went.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Each channel's name, as in the EXR, and its values row by row from the top left.
    pub fn channels(&self) -> impl Iterator<Item = (String, &[f32])> {
        let own =
            self.own.get_or_init(|| picture_channels(&self.frame, &Picture::new(&self.frame)));
        let layers = self.frame.image_layers.iter().flat_map(|image_layer| {
            image_layer
                .channels
                .iter()
                .map(|(name, values)| (format!("{}.{name}", image_layer.name), values))
        });
        let count = self.frame.view.camera.pixel_count();
        let all = own.iter().map(|(name, values)| (name.clone(), values)).chain(layers);
        all.map(move |(name, values)| (name, &values[..count]))
    }

    /// The values of one of [`channels`](Self::channels).
    pub fn channel(&self, name: &str) -> Option<&[f32]> {
        self.channels().find(|(own, _)| own == name).map(|(_, values)| values)
    }

    /// The figure, with its colour bar, as the bytes of a PNG file.
    pub fn png(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let encoded = encode_png(&mut bytes, &Picture::new(&self.frame).figure());
        encoded.map(|()| bytes).map_err(|error| Error::failed(error.to_string()))
    }

    /// Writes it as `.exr` or `.png`, or if it has a `plane` camera as `.vti` or `.vts`.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let formats = [Format::Exr, Format::Png, Format::Vti, Format::Vts];
        let outputs = Output::all(&[path.as_ref().to_owned()], &formats, &self.inputs)?;
        write_picture(outputs.iter(), &self.frame)
    }
}
