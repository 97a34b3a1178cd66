//! The diffuse colours and images in an OBJ's material libraries.

use std::path::{Path, PathBuf};

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;

use super::file;
use super::text::{self, Cursor};
use crate::error::{Error, Result};
use crate::mesh::palette::{BaseColor, ImageData, ImageSampler, ImageSource, Palette, Wrap};
use crate::text::resolve_path;

/// The paint of each of the materials `names`, from the libraries on these `mtllib` lines.
pub(super) fn palette(libraries: &[String], names: &[String], folder: &Path) -> Palette {
    let (mut known, mut files, mut fault) = (FxHashMap::default(), Vec::new(), None);
    for line in libraries {
        // The format lists several files on a line, but exporters mean one name with spaces.
        let paths: Result<Vec<PathBuf>> =
            resolve_path(folder, line).map(|path| vec![path]).or_else(|error| {
                let each = line.split_whitespace().map(|name| resolve_path(folder, name));
                each.collect::<Result<_>>().map_err(|_| error)
            });
        for path in paths.map_err(|error| fault.get_or_insert(error).clone()).unwrap_or_default() {
            if !files.contains(&path) {
                let read = file::contents(&path).and_then(|bytes| read(&bytes, &path, &mut known));
                fault = fault.or(read.err().map(|error| error.within(path.display())));
                files.push(path);
            }
        }
    }
    let paint = |name: &String| match (known.get(name), &fault) {
        (Some(paint), _) => BaseColor::clone(paint),
        (None, Some(fault)) => BaseColor { image: Some(Err(fault.clone())), ..BaseColor::WHITE },
        (None, None) => BaseColor::WHITE,
    };
    let paints: Vec<BaseColor> = names.iter().map(paint).collect();
    files.extend(paints.iter().filter_map(|paint| match &paint.image {
        Some(Ok((ImageSource { data: ImageData::File(path), .. }, _))) => Some(path.clone()),
        _ => None,
    }));
    Palette { paints, files, ..Palette::default() }
}

/// Adds a library's materials to those `known`. The first material of each name wins.
fn read(bytes: &[u8], path: &Path, known: &mut FxHashMap<String, BaseColor>) -> Result<()> {
    let (bytes, mut found) = (text::decode(bytes), Vec::new());
    let mut cursor = Cursor::new(&bytes);
    while let keyword @ [_, ..] = cursor.word() {
        let line = cursor.rest_of_line();
        let comment = line.windows(2).position(|pair| pair[0] <= b' ' && pair[1] == b'#');
        let rest = text::name(&line[..comment.unwrap_or(line.len())]);
        match (&keyword.to_ascii_lowercase()[..], found.last_mut()) {
            (b"newmtl", _) => found.push((rest, BaseColor::WHITE)),
            (b"kd", Some((_, paint))) => {
                paint.factor = color(&rest).map_err(|error| error.within(cursor.place()))?;
            }
            (b"map_kd", Some((name, paint))) => {
                let within = |error: Error| {
                    error.within(format!("{}: material `{}`", path.display(), name.escape_debug()))
                };
                paint.image = Some(map(&rest, path.parent().unwrap_or(path)).map_err(within));
            }
            _ => {}
        }
    }
    for (name, paint) in found {
        known.entry(name).or_insert(paint);
    }
    Ok(())
}

fn color(words: &str) -> Result<DVec3> {
    let numbers = words.split_whitespace().map(|word| text::number(word.as_bytes()));
    match numbers.collect::<Result<Vec<f64>>>()?[..] {
        [grey] => text::finite(DVec3::splat(grey)),
        [r, g, b, ..] => text::finite(DVec3::new(r, g, b)),
        _ => Err(Error::input("`Kd` needs one number or three")),
    }
}

/// Parses a `map_Kd` line: its options, and then its file.
fn map(mut rest: &str, folder: &Path) -> Result<(ImageSource, ImageSampler)> {
    let split = |text| str::split_once(text, char::is_whitespace).map(|(a, b)| (a, b.trim_start()));
    let mut sampler = ImageSampler::default();
    while let Some((option, after)) = split(rest).filter(|(word, _)| word.starts_with('-')) {
        rest = after;
        let mut numbers = Vec::new();
        while let Some((number, after)) = split(rest).and_then(|(a, b)| Some((a.parse().ok()?, b)))
        {
            numbers.push(number);
            rest = after;
        }
        let pair = |default: f64| {
            DVec2::from([0, 1].map(|index| numbers.get(index).copied().unwrap_or(default)))
        };
        match option {
            "-s" if pair(1.0).is_finite() => sampler.scale = pair(1.0),
            "-o" if pair(0.0).is_finite() => sampler.offset = pair(0.0),
            "-clamp" | "-blendu" | "-blendv" | "-cc" | "-imfchan" | "-colorspace" => {
                let (word, after) = split(rest).unwrap_or_default();
                if (option, word) == ("-clamp", "on") {
                    sampler.wraps = [Wrap::Clamp; 2];
                }
                rest = after;
            }
            "-bm" | "-boost" | "-texres" => {}
            "-mm" if numbers.iter().zip([0.0, 1.0]).all(|(own, plain)| *own == plain) => {}
            "-t" if pair(0.0) == DVec2::ZERO => {}
            _ => {
                let option = text::quoted(option.as_bytes());
                return Err(Error::input(format!("the option {option} of `map_Kd` is not read")));
            }
        }
    }
    // Exporters leave paths from their own machines, while the image travels beside the library.
    let name = rest.trim_matches('"');
    let beside = |error| {
        resolve_path(folder, name.rsplit(['/', '\\']).next().unwrap_or(name)).map_err(|_| error)
    };
    let data = ImageData::File(resolve_path(folder, name).or_else(beside)?);
    Ok((ImageSource { data, ignores_tags: false }, sampler))
}
