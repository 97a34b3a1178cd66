//! `wobtrace render`.

mod files;
mod log;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;

use super::solve::SolveFlags;
use super::terminal::Terminal;
use crate::driver::{Layer, Monitor, Purpose, Rendering, Run};
use crate::error::{Error, Result};
use crate::frame::{Difference, Frame, Shard, Sheet, Target};
use crate::integrator::Plugin;
use crate::load::SceneFile;
use crate::output::{Format, Output, read_frame};
use crate::text::{parse_duration, short};
use files::Files;
use log::Log;

/// Render a scene to pictures, layered EXRs and VTK files
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace render scene.toml\n  \
    wobtrace render scene.toml -o part.png --error 0.1% --set film.resolution=[1024,768]\n  \
    wobtrace render scene.toml -o plane.vti -o boundary.vtp\n  \
    wobtrace render scene.toml -o long.exr --time 2h --resume\n  \
    wobtrace render scene.toml -o part-3.exr --samples 4096 --shard 3/8\n  \
    wobtrace render scene.toml --time 30s --convergence error.svg")]
pub(super) struct Render {
    /// The scene file
    scene: PathBuf,
    /// A file to write: .exr, .png, .vti, .vts or .vtp [default: STEM.exr and STEM.png]
    #[arg(short, long = "output", value_name = "FILE")]
    outputs: Vec<PathBuf>,
    /// Continue from the .exr output, if it is there
    #[arg(long)]
    resume: bool,
    /// Do only part I of N, counted from 0, for `wobtrace merge` to combine
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write the outputs this often [default: after 2 s, then less often, and at least each minute]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    save_every: Option<Duration>,
    /// Log the error against samples and time, as .csv or .svg
    #[arg(long, value_name = "FILE")]
    convergence: Vec<PathBuf>,
    /// Measure the error against this picture, and not against the scene's `exact`
    #[arg(long, value_name = "FILE.exr")]
    reference: Option<PathBuf>,
    #[command(flatten)]
    solve: SolveFlags,
}

impl Render {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let (mut file, terminal) = self.solve.begin(SceneFile::open_with, &self.scene, plugins)?;
        let (options, shard) = (self.solve.options(), self.shard.unwrap_or(Shard::WHOLE));
        let mut inputs = file.inputs();
        inputs.extend(self.reference.as_deref());
        let files = Files::new(&self.output_paths(), &file, &inputs)?;
        let logs = Output::all(&self.convergence, &[Format::Csv, Format::Svg], &inputs)?;
        let mut targets = files.targets();
        self.check_flags(&files, &targets)?;
        targets.extend((!logs.is_empty() || self.reference.is_some()).then_some(Target::Picture));

        let exr = files.exr().filter(|_| self.resume);
        let stored = exr.map(|exr| read_stored(exr, &terminal)).transpose()?.flatten();
        if let Some(stored) = &stored
            && stored.origin.digest == file.digest()?
        {
            file.set_view(stored.view.clone());
        }
        let (mut rendering, mut layers) =
            Rendering::new(&file, &targets, options.seed, shard, &terminal)?;
        let mut log = Log::new(logs, self.reference.as_deref(), &rendering, &layers)?;
        if let Some((exr, stored)) = exr.zip(stored) {
            let (name, samples) = (exr.destination.path.display(), stored.samples());
            let resumed = rendering.resume(&mut layers, stored);
            resumed.map_err(|error| error.within(format!("cannot resume {name}")))?;
            terminal.note(&format!("resuming {name} from {samples} samples"));
        }
        let purpose =
            if targets.contains(&Target::Picture) { Purpose::Picture } else { Purpose::Numbers };
        let run = Run::new(&options, file.rules, purpose, &terminal)?;
        let mut next_save = Instant::now() + self.save_interval(Duration::ZERO, Duration::ZERO);
        let report = run.finish(&mut layers, |layers, index| {
            log.read(index, &layers[index]);
            let now = Instant::now();
            if now >= next_save && has_result(layers) && !terminal.is_interrupted() {
                files.write(&rendering, layers, terminal.start().elapsed())?;
                log.write()?;
                next_save =
                    Instant::now() + self.save_interval(now - terminal.start(), now.elapsed());
            }
            Ok(())
        })?;
        if report.was_interrupted && !has_result(&layers) {
            terminal.note("nothing was written, as no pass was finished");
            return Err(Error::Stopped);
        }
        let sheets = files.write(&rendering, &layers, terminal.start().elapsed())?;
        log.write()?;
        let written = Output::list(files.outputs().chain(log.outputs()));
        terminal.conclude(
            &format!("wrote {written}"),
            &report,
            &true_errors(&sheets, log.reference()),
        )
    }

    fn output_paths(&self) -> Vec<PathBuf> {
        if !self.outputs.is_empty() {
            return self.outputs.clone();
        }
        // Shards that share a folder must not overwrite each other.
        let endings = match self.shard {
            Some(Shard { index, count }) => vec![format!(".{index}-of-{count}.exr")],
            None => vec![".exr".to_owned(), ".png".to_owned()],
        };
        let named = |ending: String| {
            let mut name = self.scene.file_stem().unwrap_or_default().to_owned();
            name.push(ending);
            PathBuf::from(name)
        };
        endings.into_iter().map(named).collect()
    }

    fn check_flags(&self, files: &Files, targets: &[Target]) -> Result<()> {
        let refusal = match (files.exr(), self.resume, self.shard) {
            (None, true, _) => "--resume continues from an EXR: add -o FILE.exr",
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

fn read_stored(exr: &Output, terminal: &Terminal) -> Result<Option<Frame>> {
    let (path, name) = (&exr.destination.path, exr.destination.path.display());
    if !path.exists() {
        terminal.note(&format!("{name} is not there yet, so the run starts from the beginning"));
        return Ok(None);
    }
    read_frame(path).map(Some).map_err(|error| error.within("cannot resume"))
}

/// Whether there is anything that is worth more than the files it would replace.
fn has_result(layers: &[Layer]) -> bool {
    Layer::main(layers).any(|(_, layer)| layer.samples > 0)
}

/// The end of the closing line: each layer's error against the reference, or against `exact`.
fn true_errors(sheets: &[Sheet], reference: Option<&[Sheet]>) -> String {
    let measured =
        sheets.iter().filter_map(|sheet| Some((&sheet.name, log::measure(sheet, reference)?)));
    let measured: Vec<(&String, Difference)> = measured.filter(|(_, own)| own.count > 0).collect();
    let figure = |(name, difference): &(&String, Difference)| {
        let name = if measured.len() > 1 { format!(" ({name})") } else { String::new() };
        match difference.relative() {
            error if error.is_finite() => format!("{}%{name}", short(100.0 * error)),
            _ => format!("unknown, as that is 0 (RMS error {}){name}", short(difference.rms)),
        }
    };
    let figures: Vec<String> = measured.iter().map(figure).collect();
    match reference {
        _ if figures.is_empty() => String::new(),
        Some(_) => format!(", relative RMS error against the reference {}", figures.join(", ")),
        None => format!(", relative RMS error against `exact` {}", figures.join(", ")),
    }
}
