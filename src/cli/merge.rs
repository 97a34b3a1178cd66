//! `wobtrace merge`.

use std::path::PathBuf;

use clap::Args;

use super::terminal::Terminal;
use crate::driver::{Monitor, Report, Summary};
use crate::error::Result;
use crate::frame::Merger;
use crate::output::{Format, Output, read_frame, write_picture};

/// Combine the shards of a run, or runs with different seeds
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace merge part-*.exr -o whole.exr -o whole.png\n  \
                        wobtrace merge long.exr -o long.png")]
pub(super) struct Merge {
    /// Files that `wobtrace render` or `wobtrace merge` wrote from one scene
    #[arg(value_name = "PART.exr", required = true)]
    parts: Vec<PathBuf>,
    /// A file to write: .exr, .png, or with a `plane` camera .vti or .vts
    #[arg(short, long = "output", value_name = "FILE", required = true)]
    outputs: Vec<PathBuf>,
    /// Print only warnings and errors
    #[arg(long, short)]
    quiet: bool,
}

impl Merge {
    pub fn run(&self) -> Result<()> {
        let terminal = Terminal::new(self.quiet);
        let formats = [Format::Exr, Format::Png, Format::Vti, Format::Vts];
        let outputs = Output::all(&self.outputs, &formats, &self.parts)?;
        let name = |path: &PathBuf| path.display().to_string();
        let mut merger = Merger::new(&name(&self.parts[0]), read_frame(&self.parts[0])?)?;
        for part in &self.parts[1..] {
            merger.add(&name(part), &read_frame(part)?)?;
        }
        let frame = merger.finish()?;
        write_picture(outputs.iter(), &frame)?;
        frame.warnings().for_each(|warning| terminal.warn(&warning));

        let summaries = || frame.main_layers().map(|(layer, _)| Summary::of(layer.results()));
        let errors = summaries().map(|summary| summary.relative_error());
        let error = errors.max_by(f64::total_cmp).unwrap_or(0.0);
        let noise = summaries().filter_map(|summary| summary.overwhelming_noise()).reduce(f64::max);
        let report = Report { samples: frame.samples(), error, noise, ..Report::default() };
        terminal.conclude(&format!("wrote {}", Output::list(&outputs)), &report, "")
    }
}
