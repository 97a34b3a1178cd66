//! `wobtrace compare`.

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};

use super::table::aligned;
use super::terminal::Terminal;
use crate::error::{Error, Result};
use crate::frame::{Difference, Sheet};
use crate::output::{Format, Image, Output, write_png, write_sheets};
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
type Pair<'a> = (&'a Sheet, &'a Sheet, Difference);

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
        check_same_points(&reference, judged.resolution, judged.points())
            .map_err(|error| error.within(&both))?;

        let (sheets, others) = (judged.sheets(), reference.sheets());
        let mut pairs: Vec<Pair> = Vec::new();
        for sheet in &sheets {
            match Difference::partner(sheet, &others)
                .and_then(|other| Some((other, Difference::between(sheet, other)?)))
            {
                Some((other, difference)) => pairs.push((sheet, other, difference)),
                None => Terminal::tell(&format!(
                    "warning: the layer `{}` has nothing to be compared with",
                    sheet.name
                )),
            }
        }
        if pairs.is_empty() {
            return Err(Error::input("they have no layers of one kind").within(both));
        }
        for (sheet, _, difference) in pairs.iter().filter(|pair| pair.2.not_finite > 0) {
            let (name, count) = (&sheet.name, difference.not_finite);
            Terminal::tell(&format!(
                "warning: {name}: {count} pixels are NaN or infinite, and left out"
            ));
        }
        for output in &outputs {
            // One colour bar cannot serve both solutions and light.
            let is_drawn = |pair: &&Pair| {
                output.format == Format::Exr || pair.0.is_solution() == pairs[0].0.is_solution()
            };
            let sheets: Vec<Sheet> = pairs.iter().filter(is_drawn).map(subtracted).collect();
            match output.format {
                Format::Exr => write_sheets(&output.destination, &sheets, judged.resolution)?,
                _ => {
                    write_png(&output.destination, &difference_figure(&sheets, judged.resolution))?
                }
            }
        }
        Terminal::print(&if self.json { json(&pairs) } else { table(&pairs) })
    }
}

/// Refuses a reference whose pixels are not those of a film with this `resolution` and `points`.
pub(super) fn check_same_points(
    reference: &Image,
    resolution: [usize; 2],
    points: Option<[&[f32]; 3]>,
) -> Result<()> {
    let ([width, height], [own_width, own_height]) = (reference.resolution, resolution);
    if reference.resolution != resolution {
        return Err(Error::input(format!(
            "their resolutions differ: the reference has {width} × {height} pixels, and not {own_width} × {own_height}"
        )));
    }
    let Some((own, other)) = points.zip(reference.points()) else { return Ok(()) };
    let pairs = || own.into_iter().zip(other).flat_map(|(own, other)| own.iter().zip(other));
    let reach = pairs().map(|(own, _)| own.abs()).fold(0.0, f32::max);
    // A pixel has no point if it misses the plane, or if it is of light alone and sees nothing.
    let has_point =
        |points: [&[f32]; 3], pixel: usize| points.iter().any(|values| values[pixel] != 0.0);
    let shared =
        (0..width * height).filter(|&pixel| has_point(own, pixel) && has_point(other, pixel));
    let is_moved = |&pixel: &usize| {
        (0..3).any(|axis| (own[axis][pixel] - other[axis][pixel]).abs() > 1e-5 * reach)
    };
    if 2 * shared.clone().filter(is_moved).count() > shared.count() {
        return Err(Error::input(
            "their pixels are evaluated at different points; give both the same [camera] and [plane]",
        ));
    }
    Ok(())
}

/// The values of A less those of B, where both have one.
fn subtracted(&(sheet, other, _): &Pair) -> Sheet {
    let (masks, pixels) = ([sheet, other].map(Sheet::mask), 0..sheet.len());
    let is_shared = |pixel: usize| masks[0](pixel) && masks[1](pixel);
    let channel = |name: &str| {
        let (own, other) = (sheet.channel(name)?, other.channel(name)?);
        let value = |pixel: usize| match is_shared(pixel) {
            true if name == "mask" => 1.0,
            true => own[pixel] - other[pixel],
            false => 0.0,
        };
        Some((name.to_owned(), pixels.clone().map(value).collect()))
    };
    let channels = ["u", "Y", "R", "G", "B", "mask"].into_iter().filter_map(channel).collect();
    Sheet { name: sheet.name.clone(), channels }
}

fn json(pairs: &[Pair]) -> String {
    let entry = |(sheet, other, difference): &Pair| {
        json!({
            "name": sheet.name, "against": other.name, "pixels": difference.count,
            "rms": difference.rms, "relative_rms": difference.relative(), "mean": difference.mean,
            "max": difference.max, "stderr": difference.stderr,
        })
    };
    format!("{:#}\n", json!({ "layers": pairs.iter().map(entry).collect::<Value>() }))
}

fn table(pairs: &[Pair]) -> String {
    let header = ["layer", "against", "pixels", "RMS", "relative RMS", "mean", "max", "stderr"];
    let row = |(sheet, other, difference): &Pair| {
        let Difference { count, rms, mean, max, stderr, .. } = *difference;
        let numbers = [rms, difference.relative(), mean, max, stderr].map(short);
        [sheet.name.clone(), other.name.clone(), count.to_string()]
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
