//! Rendering to files: saving on the way, resuming and shards.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::files::Files;
use super::log::{Log, true_errors};
use crate::driver::{Layer, Monitor, Options, Purpose, Rendering, Report, Run, SolverCache};
use crate::error::{Error, Result};
use crate::frame::{Frame, Shard, Target};
use crate::load::SceneFile;
use crate::output::{Format, Output, read_frame};

/// The files that a render is to write, and how.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Outputs {
    /// The extension of each picks its format: `.exr`, `.png`, `.vti`, `.vts` or `.vtp`.
    pub paths: Vec<PathBuf>,
    /// Continue from the `.exr` among them, if it is there.
    pub resume: bool,
    /// Do only part I of N, counted from 0, for `wobtrace merge` to combine.
    pub shard: Option<(u64, u64)>,
    /// Write them this often. By default that is after 2 s, then less often, and at least each minute.
    pub save_every: Option<Duration>,
    /// Logs of the error against samples and time, as `.csv` or `.svg`.
    pub convergence: Vec<PathBuf>,
    /// An EXR to measure the error against, in place of the scene's `exact`.
    pub reference: Option<PathBuf>,
}

/// What a render to files did.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Written {
    /// The files, logs included.
    pub paths: Vec<PathBuf>,
    /// How the run went.
    pub report: Report,
    /// Each layer that has a reference or an `exact` to be measured against: its name, its RMS
    /// error, and that as a fraction of the true RMS.
    pub true_errors: Vec<(String, f64, f64)>,
}

impl Outputs {
    /// These files, written afresh.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { paths: paths.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    fn check(&self, files: &Files, targets: &[Target], shard: Shard) -> Result<()> {
        let refusal = match (files.exr(), self.resume, self.shard) {
            _ if self.paths.is_empty() => "there is no file to write",
            _ if !shard.is_valid() => {
                "a shard is I of N, with I from 0 to N − 1 and N at most 100000"
            }
            (None, true, _) => "--resume continues from an EXR: add -o FILE.exr",
            (Some(stored), true, _) if stored.destination.is_stream() => {
                "--resume continues from a file, and cannot read a pipe or a device back"
            }
            (None, _, Some(_)) => "a shard is merged from its EXR: add -o FILE.exr",
            (_, _, Some(_)) if targets.iter().any(|&target| target != Target::Picture) => {
                "--shard divides the picture alone; write a grid or the boundary in a run of its own"
            }
            _ => return Ok(()),
        };
        Err(Error::input(refusal))
    }

    /// Saves grow rarer as a run goes on, and never take more than a tenth of its time.
    fn save_interval(&self, elapsed: Duration, last_save: Duration) -> Duration {
        let usual = (elapsed / 4).clamp(Duration::from_secs(2), Duration::from_secs(60));
        self.save_every.unwrap_or(usual.max(10 * last_save))
    }
}

impl SceneFile {
    /// Renders to files, as `wobtrace render` does. If it is interrupted, it saves what it has.
    pub fn write(&self, outputs: &Outputs, options: &Options) -> Result<Written> {
        options.on_threads(|| self.write_using(outputs, options, &mut SolverCache::default()))
    }

    pub(super) fn write_using(
        &self,
        outputs: &Outputs,
        options: &Options,
        solvers: &mut SolverCache,
    ) -> Result<Written> {
        let monitor = options.monitor();
        let shard = outputs.shard.map_or(Shard::WHOLE, |(index, count)| Shard { index, count });
        let (mut inputs, reference) = (self.inputs(), outputs.reference.as_deref());
        inputs.extend(reference);
        let files = Files::new(&outputs.paths, self, &inputs)?;
        let logs = Output::all(&outputs.convergence, &[Format::Csv, Format::Svg], &inputs)?;
        let mut targets = files.targets();
        outputs.check(&files, &targets, shard)?;
        targets.extend((!logs.is_empty() || reference.is_some()).then_some(Target::Picture));
        let purpose =
            if targets.contains(&Target::Picture) { Purpose::Picture } else { Purpose::Numbers };
        let mut run = Run::new(options, self.rules, purpose)?;

        let exr = files.exr().filter(|_| outputs.resume);
        let stored = exr.map(|exr| read_stored(exr, monitor)).transpose()?.flatten();
        let mut file = self.clone();
        if let Some(stored) = stored.as_ref().filter(|own| own.provenance.digest == self.digest()) {
            file.set_view(stored.view.clone());
        }
        let (mut rendering, mut layers) =
            Rendering::within_budget(&file, &targets, shard, &mut run)?;
        let mut log = Log::new(logs, reference, &rendering, &layers)?;
        if let Some((exr, stored)) = exr.zip(stored) {
            let (name, samples) = (exr.destination.path.display(), stored.samples());
            let resumed = rendering.resume(&mut layers, stored);
            resumed.map_err(|error| error.within(format!("cannot resume {name}")))?;
            monitor.note(&format!("resuming {name} from {samples} samples"));
        }

        let after = |wait: Duration| Instant::now().checked_add(wait);
        let mut next_save = after(outputs.save_interval(Duration::ZERO, Duration::ZERO));
        let report = solvers.lend(&mut layers, |layers| {
            run.finish(layers, |layers, index| {
                log.read(index, &layers[index]);
                let now = Instant::now();
                let is_due = next_save.is_some_and(|own| now >= own) && !run.is_over();
                if is_due && has_result(layers) {
                    files.write(&rendering, layers, run.start.elapsed(), false)?;
                    log.write(false)?;
                    next_save = after(outputs.save_interval(now - run.start, now.elapsed()));
                }
                Ok(())
            })
        })?;
        if report.was_interrupted && !has_result(&layers) {
            monitor.note("nothing was written, as no pass was finished");
            return Err(Error::Stopped);
        }
        let image_layers = files.write(&rendering, &layers, run.start.elapsed(), true)?;
        log.write(true)?;
        let paths = files.outputs().chain(log.outputs()).map(|own| own.destination.path.clone());
        Ok(Written {
            paths: paths.collect(),
            report,
            true_errors: true_errors(&image_layers, log.reference()),
        })
    }
}

fn read_stored(exr: &Output, monitor: &dyn Monitor) -> Result<Option<Frame>> {
    let (path, name) = (&exr.destination.path, exr.destination.path.display());
    if !path.exists() {
        monitor.note(&format!("{name} is not there yet, so the run starts from the beginning"));
        return Ok(None);
    }
    read_frame(path).map(Some).map_err(|error| error.within("cannot resume"))
}

/// Whether any main layer has had a pass, and so is worth more than the files that it would
/// replace.
pub(super) fn has_result(layers: &[Layer]) -> bool {
    Layer::main(layers).any(|(_, layer)| layer.samples > 0)
}
