//! `wobtrace probe`.

use std::path::PathBuf;

use clap::Args;
use glam::DVec3;

use super::solve::SolveFlags;
use super::terminal::Terminal;
use crate::driver::Options;
use crate::error::{Error, Result};
use crate::integrator::Plugin;
use crate::load::SceneSource;
use crate::math::Dimension;
use crate::memory::Budget;
use crate::output::{Destination, probe_csv};
use crate::text::{PointList, short};

/// The bytes that a point's result, its cells and its line of text take.
const ROW_BYTES: usize = 700;

/// Estimate the solution at given points, as CSV
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace probe scene.toml --at 0,0.1,0.2 --gradient\n  \
                        wobtrace probe scene.toml sensors.csv --on-boundary -o readings.csv")]
pub(super) struct Probe {
    /// The scene file
    scene: PathBuf,
    /// A list of points, with columns x, y and z; other columns are kept
    #[arg(value_name = "POINTS.csv")]
    points: Option<PathBuf>,
    /// A point, after those of the list; in 2D, X,Y
    #[arg(long, value_name = "X,Y,Z", allow_hyphen_values = true)]
    at: Vec<String>,
    /// Add the gradient
    #[arg(long)]
    gradient: bool,
    /// Move each point to the nearest boundary point, and add ∂u/∂n
    #[arg(long)]
    on_boundary: bool,
    /// Write to this file and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    solve: SolveFlags,
}

impl Probe {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let (file, options, terminal) =
            self.solve.begin(SceneSource::scene, &self.scene, plugins)?;
        let list = self.point_list(file.scene.dimension())?;
        let what = format!("a table of {} points", list.points.len());
        Budget::new(options.memory).check(ROW_BYTES * list.points.len(), &what)?;
        let mut inputs = file.inputs();
        inputs.extend(self.points.as_deref());
        let destination =
            self.output.as_deref().map(|path| Destination::new(path, &inputs)).transpose()?;

        let options = Options { gradient: self.gradient, on_boundary: self.on_boundary, ..options };
        let probes = file.probe(&list.points, &options)?;
        let text = probe_csv(&file.scene, &options, &probes, &list)?;
        terminal.clear_progress();
        match &destination {
            Some(destination) => destination.write(|file| file.write_all(text.as_bytes()))?,
            None => Terminal::print(&text)?,
        }
        let results = probes
            .points
            .iter()
            .zip(&probes.estimates)
            .filter_map(|(&point, estimate)| Some((point, estimate.as_ref()?.value)));
        let true_error = file.problem()?.relative_error(results);
        let more = true_error
            .map(|error| format!(", relative RMS error against `exact` {}%", short(100.0 * error)));
        let what = self
            .output
            .as_ref()
            .map_or("probe".to_owned(), |path| format!("wrote {}", path.display()));
        terminal.conclude(&what, &probes.report, &more.unwrap_or_default())
    }

    fn point_list(&self, dimension: Dimension) -> Result<PointList> {
        let mut list = match &self.points {
            Some(path) => PointList::read(path, dimension)?,
            None if self.at.is_empty() => {
                return Err(Error::input("give the points: a POINTS.csv file, or --at X,Y,Z"));
            }
            None => PointList::default(),
        };
        for typed in &self.at {
            let numbers: Option<Vec<f64>> =
                typed.split(',').map(|number| number.trim().parse().ok()).collect();
            list.points.push(match (numbers.as_deref(), dimension) {
                (Some(&[x, y, z]), _) => DVec3::new(x, y, z),
                (Some(&[x, y]), Dimension::Two) => DVec3::new(x, y, 0.0),
                _ => {
                    let count = dimension.count();
                    return Err(Error::input(format!(
                        "--at {typed}: this scene needs {count} numbers, with commas between them"
                    )));
                }
            });
        }
        Ok(list)
    }
}
