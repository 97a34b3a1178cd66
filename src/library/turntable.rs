//! Pictures from all round, of one solution.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::outputs::{Outputs, Written};
use super::solution::Solution;
use crate::driver::{Monitor, Options};
use crate::error::{Error, Result};
use crate::load::SceneFile;
use crate::output::{Format, Output, write_picture};
use crate::picture::Picture;
use crate::view::{Paint, Projection, View};

const MAX_FRAMES: usize = 10_000;
/// The colour bar's range is found from drafts at this many angles.
const DRAFT_ANGLES: usize = 6;

/// Passes on only a cancellation, since the first frame has given the warnings.
struct InterruptOnly(Options);

impl Monitor for InterruptOnly {
    fn is_interrupted(&self) -> bool {
        self.0.monitor().is_interrupted()
    }
}

impl SceneFile {
    /// Writes `count` frames of one turn of the camera, as `wobtrace render --turntable` does:
    /// `a.png` becomes `a.0000.png` and so on. They share one solve and one colour bar.
    pub fn write_turntable(
        &self,
        count: usize,
        outputs: &Outputs,
        options: &Options,
    ) -> Result<Written> {
        self.check_turntable(count, outputs)?;
        let files = |frame: usize| {
            let paths: Vec<PathBuf> =
                outputs.paths.iter().map(|own| numbered(own, frame)).collect();
            Output::all(&paths, &[Format::Exr, Format::Png], &self.inputs())
        };
        let files: Vec<Vec<Output>> = (0..count).map(files).collect::<Result<_>>()?;
        let mut views = self.scene.view.turntable(count, &self.subject());
        let seeing = |view: View| {
            let mut file = self.clone();
            file.set_view(view);
            file
        };
        let solution = Solution::unsolved(self, options);
        let mut render = solution.draw(&seeing(views[0].clone()), options, false, None)?;
        let mut report = render.report().clone();
        let monitor = Some(Arc::new(InterruptOnly(options.clone())) as _);
        let later = Options { monitor, start: None, ..options.clone() };

        let mut range = Picture::new(&render.frame).range();
        // A painted boundary shows other values on its far side.
        if self.scene.view.style.paint != Paint::Plane && self.scene.view.style.range.is_none() {
            for view in views.iter().step_by(count.div_ceil(DRAFT_ANGLES)).skip(1) {
                let draft = solution.draw(&seeing(view.draft(None)), &later, true, None)?;
                let both = range.zip(Picture::new(&draft.frame).range());
                range = both.map(|(a, b)| [a[0].min(b[0]), a[1].max(b[1])]);
            }
        }
        views.iter_mut().for_each(|view| view.style.range = range);
        render.frame.view.style.range = range;

        let mut paths = Vec::new();
        for (frame, (view, files)) in views.into_iter().zip(&files).enumerate() {
            if frame > 0 {
                render = solution.draw(&seeing(view), &later, true, None)?;
            }
            report.was_interrupted = render.report().was_interrupted;
            if report.was_interrupted {
                return Err(Error::Stopped);
            }
            write_picture(files.iter(), &render.frame)?;
            paths.extend(files.iter().map(|own| own.destination.path.clone()));
            report.error = report.error.max(render.report().error);
            let done = frame + 1;
            options
                .monitor()
                .progress(done as f64 / count as f64, &format!("frame {done} of {count}"));
        }
        Ok(Written { paths, report, true_errors: Vec::new() })
    }

    fn check_turntable(&self, count: usize, outputs: &Outputs) -> Result<()> {
        let is_logged = !outputs.convergence.is_empty() || outputs.reference.is_some();
        let refusal = if !(1..=MAX_FRAMES).contains(&count) {
            &format!("a turntable has from 1 to {MAX_FRAMES} frames")
        } else if outputs.paths.is_empty() {
            "there is no file to write"
        } else if outputs.resume || outputs.shard.is_some() || is_logged {
            "a turntable cannot be resumed, sharded or logged"
        } else if self.scene.view.camera.projection == Projection::Plane {
            "a `plane` camera cannot go round; give [camera] another `type`"
        } else {
            return Ok(());
        };
        Err(Error::input(refusal))
    }
}

fn numbered(path: &Path, frame: usize) -> PathBuf {
    let mut ending = std::ffi::OsString::from(format!("{frame:04}."));
    ending.push(path.extension().unwrap_or_default());
    path.with_extension(ending)
}
