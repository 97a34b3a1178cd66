//! `wobtrace compare`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::table::aligned;
use super::terminal::Terminal;
use crate::error::{Error, Result};
use crate::frame::{Difference, ImageLayer};
use crate::output::{Format, Image, Output, write_layers, write_png};
use crate::picture::difference_figure;
use crate::text::short;

/// Measure how far each layer of one EXR is from another's
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace compare quick.exr reference.exr\n  \
                        wobtrace compare quick.exr reference.exr -o difference.png --json")]
pub(super) struct Compare {
    /// The file to judge
    #[arg(value_name = "A.exr")]
    judged: PathBuf,
    /// The reference; each layer of A is paired with its namesake, or else the first of its kind
    #[arg(value_name = "B.exr")]
    reference: PathBuf,
    /// Write A − B, as .png or .exr
    #[arg(short, long = "output", value_name = "FILE")]
    outputs: Vec<PathBuf>,
    /// Print JSON and not a table
    #[arg(long)]
    json: bool,
}

/// A layer of A, its partner in B, and how they differ.
type Pair<'a> = (&'a ImageLayer, &'a ImageLayer, Difference);

impl Compare {
    pub fn run(&self) -> Result<()> {
        let outputs = Output::all(
            &self.outputs,
            &[Format::Png, Format::Exr],
            &[&self.judged, &self.reference],
        )?;
        let (judged, reference) = (Image::read(&self.judged)?, Image::read(&self.reference)?);
        let both =
            format!("cannot compare {} with {}", self.judged.display(), self.reference.display());
        reference
            .check_same_points(judged.resolution, judged.points())
            .map_err(|error| error.within(&both))?;

        let (layers, others) = (judged.image_layers(), reference.image_layers());
        let mut pairs: Vec<Pair> = Vec::new();
        for layer in &layers {
            match Difference::partner(layer, &others)
                .and_then(|other| Some((other, Difference::between(layer, other)?)))
            {
                Some((other, difference)) => pairs.push((layer, other, difference)),
                None => Terminal::tell(&format!(
                    "warning: the layer `{}` has nothing to be compared with",
                    layer.name
                )),
            }
        }
        if pairs.is_empty() {
            return Err(Error::input("they have no layers of one kind").within(both));
        }
        for (layer, _, difference) in pairs.iter().filter(|pair| pair.2.not_finite > 0) {
            let (name, count) = (&layer.name, difference.not_finite);
            Terminal::tell(&format!(
                "warning: {name}: {count} pixels are NaN or infinite, and left out"
            ));
        }
        for output in &outputs {
            // One colour bar cannot serve both solutions and light.
            let is_drawn = |pair: &&Pair| {
                output.format == Format::Exr || pair.0.is_solution() == pairs[0].0.is_solution()
            };
            let layers: Vec<ImageLayer> = pairs
                .iter()
                .filter(is_drawn)
                .map(|pair| Difference::image_layer(pair.0, pair.1))
                .collect();
            match output.format {
                Format::Exr => write_layers(&output.destination, &layers, judged.resolution)?,
                _ => {
                    write_png(&output.destination, &difference_figure(&layers, judged.resolution))?
                }
            }
        }
        Terminal::print(&if self.json { json(&pairs) } else { table(&pairs) })
    }
}

fn json(pairs: &[Pair]) -> String {
    let entry = |(layer, other, difference): &Pair| {
        json!({
            "name": layer.name, "against": other.name, "pixels": difference.count,
            "rms": difference.rms, "relative_rms": difference.relative(), "mean": difference.mean,
            "max": difference.max, "stderr": difference.stderr,
        })
    };
    format!("{:#}\n", json!({ "layers": pairs.iter().map(entry).collect::<Value>() }))
}

fn table(pairs: &[Pair]) -> String {
    let header = ["layer", "against", "pixels", "RMS", "relative RMS", "mean", "max", "stderr"];
    let row = |(layer, other, difference): &Pair| {
        let Difference { count, rms, mean, max, stderr, .. } = *difference;
        let numbers = [rms, difference.relative(), mean, max, stderr].map(short);
        [layer.name.clone(), other.name.clone(), count.to_string()]
            .into_iter()
            .chain(numbers)
            .collect()
    };
    let rows: Vec<Vec<String>> =
        std::iter::once(header.map(String::from).into()).chain(pairs.iter().map(row)).collect();
    format!(
        "{}\nThe figures are of A − B; stderr is the RMS that their noise alone would give.\n",
        aligned(&rows, 2)
    )
}
