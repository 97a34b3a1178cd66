//! Reading how the picture looks, from `[film]`, `[plane]` and `[[isosurface]]`.

use glam::Vec3;

use super::node::{Node, Table};
use crate::error::Result;
use crate::view::{Arrows, Background, Isolines, Isosurface, Spacing, Style, Tonemap};

/// The keys of `[plane]` that all planes share.
pub(super) const STYLE_KEYS: &[&str] = &[
    "show",
    "colormap",
    "range",
    "scale",
    "colorbar",
    "label",
    "isolines",
    "isoline_labels",
    "streamlines",
    "arrows",
    "axes",
    "extremes",
    "ghost",
    "shadows",
];
const MAX_LINES: u64 = 1000;
const MAX_ISOSURFACES: usize = 16;

/// The value under `name`, if there are such a table and such a key.
pub(super) fn key<'a, T>(
    table: Option<Table<'a>>,
    name: &str,
    read: impl FnOnce(&Node<'a>) -> Result<T>,
) -> Result<Option<T>> {
    table.map_or(Ok(None), |table| table.optional(name, read))
}

/// As [`key`], for a key that any of the `planes` may give for them all.
pub(super) fn shared<'a, T: PartialEq>(
    planes: &[Table<'a>],
    name: &str,
    read: impl Fn(&Node<'a>) -> Result<T>,
) -> Result<Option<T>> {
    let mut nodes = planes.iter().filter_map(|table| table.get(name));
    let first = nodes.next().as_ref().map(&read).transpose()?;
    for node in nodes {
        if Some(read(&node)?) != first {
            return Err(
                node.error(format!("all planes share `{name}`, and an earlier one has another"))
            );
        }
    }
    Ok(first)
}

pub(super) fn style(
    film: Option<Table>,
    planes: &[Table],
    isosurfaces: Option<Node>,
) -> Result<Style> {
    let scale = shared(planes, "scale", name)?.unwrap_or_default();
    let range = |node: &Node| match node.pair()?.to_array() {
        [low, high] if low >= high => {
            Err(node.error("`range` is [low, high], with low less than high"))
        }
        [low, _] if low <= 0.0 && scale == Spacing::Log => {
            Err(node.error("the `range` of a logarithmic scale must be above 0"))
        }
        range => Ok(range),
    };
    let exposure = |node: &Node| {
        Some(node.number()?)
            .filter(|stops| stops.abs() <= 60.0)
            .ok_or_else(|| node.error("`exposure` is in stops, from -60 to 60"))
    };
    let flag = |key: &str| shared(planes, key, Node::flag);
    let isosurfaces = isosurfaces.as_ref().map(self::isosurfaces).transpose()?.unwrap_or_default();
    Ok(Style {
        layer: key(film, "layer", |node| node.text().map(str::to_owned))?,
        layout: key(film, "layout", name)?.unwrap_or_default(),
        columns: key(film, "columns", |node| Ok(node.count(1, 64)? as usize))?,
        paint: key(film, "paint", name)?.unwrap_or_default(),
        background: key(film, "background", background)?,
        exposure: key(film, "exposure", exposure)?.unwrap_or_default(),
        tonemap: key(film, "tonemap", name::<Tonemap>)?.unwrap_or_default(),
        show: shared(planes, "show", name)?.unwrap_or_default(),
        colormap: shared(planes, "colormap", name)?,
        range: shared(planes, "range", range)?,
        scale,
        isolines: shared(planes, "isolines", isolines)?.flatten(),
        isoline_labels: flag("isoline_labels")?,
        streamlines: shared(planes, "streamlines", |node| line_count(node, 28))?.flatten(),
        arrows: shared(planes, "arrows", name::<Arrows>)?.unwrap_or_default(),
        label: shared(planes, "label", |node| node.text().map(str::to_owned))?,
        hides_colorbar: flag("colorbar")? == Some(false),
        axes: flag("axes")? == Some(true),
        extremes: flag("extremes")? == Some(true),
        // Further planes and isosurfaces stand out of the section, and need the body round them to
        // be understood.
        ghost: flag("ghost")?.unwrap_or(planes.len() > 1 || !isosurfaces.is_empty()),
        has_shadows: flag("shadows")? != Some(false),
        isosurfaces,
    })
}

fn isolines(node: &Node) -> Result<Option<Isolines>> {
    match node.list() {
        Ok(levels) if levels.len() as u64 > MAX_LINES => {
            Err(node.error(format!("the limit for `isolines` is {MAX_LINES} levels")))
        }
        Ok(levels) => {
            Ok(Some(Isolines::Levels(levels.iter().map(Node::number).collect::<Result<_>>()?)))
        }
        Err(_) if node.flag() == Ok(true) => Ok(Some(Isolines::Round { about: 16 })),
        Err(_) => Ok(line_count(node, 0)?.map(Isolines::Count)),
    }
}

fn isosurfaces(node: &Node) -> Result<Vec<Isosurface>> {
    let opacity = |node: &Node| {
        Some(node.number()?)
            .filter(|opacity| (0.0..=1.0).contains(opacity))
            .ok_or_else(|| node.error("`opacity` must be from 0 to 1"))
    };
    let entries = node.one_or_more();
    if entries.len() > MAX_ISOSURFACES {
        return Err(node.error(format!("the limit is {MAX_ISOSURFACES} isosurfaces")));
    }
    let usual = if entries.len() > 1 { 0.5 } else { 1.0 };
    let one = |entry: &Node| {
        let table = entry.table(&["level", "opacity"])?;
        let level = table.require("level")?.number()?;
        Ok(Isosurface { level, opacity: table.optional("opacity", opacity)?.unwrap_or(usual) })
    };
    entries.iter().map(one).collect()
}

fn background(node: &Node) -> Result<Background> {
    let wrong = || {
        node.error(
            "`background` is \"transparent\", \"white\", \"black\", \"#rrggbb\", or a linear colour \
             such as 0.5 or [0, 0, 0.1], from 0 to 1",
        )
    };
    let color = match (node.text(), node.list()) {
        (Ok("transparent"), _) => return Ok(Background::Transparent),
        (Ok("white"), _) => Vec3::ONE,
        (Ok("black"), _) => Vec3::ZERO,
        (Ok(text), _) => {
            let is_hex = |own: &&str| own.len() == 6 && own.chars().all(|c| c.is_ascii_hexdigit());
            let digits = text.strip_prefix('#').filter(is_hex).ok_or_else(wrong)?;
            let [_, bytes @ ..] =
                u32::from_str_radix(digits, 16).map_err(|_| wrong())?.to_be_bytes();
            Vec3::from_array(bytes.map(crate::view::from_srgb))
        }
        (_, Ok(_)) => node.vector(crate::math::Dimension::Three)?.as_vec3(),
        _ => Vec3::splat(node.number().map_err(|_| wrong())? as f32),
    };
    let is_valid = color.min_element() >= 0.0 && color.max_element() <= 1.0;
    is_valid.then_some(Background::Color(color)).ok_or_else(wrong)
}

/// One of an enum's names.
fn name<T: serde::de::DeserializeOwned>(node: &Node) -> Result<T> {
    node.text().and_then(|_| node.read())
}

/// A number of lines, or `true` for the `usual` one.
fn line_count(node: &Node, usual: usize) -> Result<Option<usize>> {
    if node.is_number() {
        return Ok(Some(node.count(0, MAX_LINES)? as usize).filter(|&count| count > 0));
    }
    let is_wanted =
        node.flag().map_err(|_| node.expected("a number of lines, or true or false"))?;
    Ok(is_wanted.then_some(usual))
}
