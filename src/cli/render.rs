//! `wobtrace render`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;

use super::solve::SolveFlags;
use crate::error::Result;
use crate::frame::Shard;
use crate::integrator::Plugin;
use crate::library::Outputs;
use crate::load::SceneSource;
use crate::text::{parse_duration, short};

/// Render a scene to pictures, layered EXRs and VTK files
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace render scene.toml\n  \
    wobtrace render scene.toml -o part.png --error 0.1% --set film.resolution=[1024,768]\n  \
    wobtrace render scene.toml --turntable 90 -o frame.png\n  \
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
    /// Write N frames of one turn of the camera, from one solve, as FILE.0000.png and so on
    #[arg(long, value_name = "N")]
    turntable: Option<usize>,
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
        let (file, options, terminal) =
            self.solve.begin(SceneSource::scene, &self.scene, plugins)?;
        let outputs = Outputs {
            paths: self.output_paths(),
            resume: self.resume,
            shard: self.shard.map(|shard| (shard.index, shard.count)),
            save_every: self.save_every,
            convergence: self.convergence.clone(),
            reference: self.reference.clone(),
        };
        let written = match self.turntable {
            Some(count) => file.write_turntable(count, &outputs, &options)?,
            None => file.write(&outputs, &options)?,
        };
        let mut names: Vec<String> =
            written.paths.iter().map(|path| path.display().to_string()).collect();
        if self.turntable.is_some() && names.len() > 3 {
            names.splice(1..names.len() - 1, ["…".to_owned()]);
        }
        let more = self.true_errors(&written.true_errors);
        terminal.conclude(&format!("wrote {}", names.join(", ")), &written.report, &more)
    }

    fn output_paths(&self) -> Vec<PathBuf> {
        if !self.outputs.is_empty() {
            return self.outputs.clone();
        }
        // Shards that share a folder must not overwrite each other.
        let endings = match self.shard {
            Some(Shard { index, count }) => vec![format!(".{index}-of-{count}.exr")],
            None if self.turntable.is_some() => vec![".png".to_owned()],
            None => vec![".exr".to_owned(), ".png".to_owned()],
        };
        let named = |ending: String| {
            let mut name = self.scene.file_stem().unwrap_or_default().to_owned();
            name.push(ending);
            PathBuf::from(name)
        };
        endings.into_iter().map(named).collect()
    }

    /// The end of the closing line: each layer's error against the reference, or against `exact`.
    fn true_errors(&self, errors: &[(String, f64, f64)]) -> String {
        let figure = |(name, rms, relative): &(String, f64, f64)| {
            let name = if errors.len() > 1 { format!(" ({name})") } else { String::new() };
            match relative.is_finite() {
                true => format!("{}%{name}", short(100.0 * relative)),
                false => format!("unknown, as that is 0 (RMS error {}){name}", short(*rms)),
            }
        };
        let figures: Vec<String> = errors.iter().map(figure).collect();
        match self.reference {
            _ if figures.is_empty() => String::new(),
            Some(_) => format!(", relative RMS error against the reference {}", figures.join(", ")),
            None => format!(", relative RMS error against `exact` {}", figures.join(", ")),
        }
    }
}
