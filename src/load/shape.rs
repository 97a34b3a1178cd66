//! Reading `[[shape]]` entries.

use std::path::Path;
use std::sync::Arc;

use glam::{DAffine3, DVec2, DVec3};
use rustc_hash::FxHashSet;

use super::boundary::has_boundary;
use super::node::{Node, Table};
use super::solids::{RepairedMesh, apart};
use super::{arrays, media};
use crate::error::{Error, Result};
use crate::math::Dimension;
use crate::mesh::{self, Form, Mesh, ReadOptions, Solids, generate};
use crate::scene::Shape;

const TYPES: &[(&str, &[&str])] = &[
    ("mesh", &["file", "fill_holes", "segments", "vertices", "faces", "groups", "medium"]),
    ("sphere", &["center", "radius", "segments"]),
    ("box", &["min", "max"]),
    ("torus", &["major_radius", "minor_radius", "segments"]),
    ("cylinder", &["radius", "height", "segments"]),
    ("star", &["inner_radius", "outer_radius"]),
    ("extrusion", &["points", "height"]),
    ("rectangle", &["size"]),
    ("disc", &["radius", "segments"]),
    ("knot", &["radius", "tube_radius", "segments"]),
    ("lobed", &["radius", "lobes", "amplitude", "segments"]),
    ("polygon", &["points"]),
    ("polyline", &["points"]),
    ("circle", &["center", "radius", "segments"]),
    ("flower", &["radius", "lobes", "amplitude", "segments"]),
    ("outline", &["file", "segments", "medium"]),
];
const COMMON: &[&str] = &[
    "name",
    "normalize",
    "scale",
    "rotate",
    "translate",
    "subdivide",
    "material",
    "emission",
    "smooth",
    "boundary",
    "sheet",
    "conductivity",
    "permittivity",
    "permeability",
    "heating",
    "power",
];

/// The keys that give a mesh without a file.
const ARRAYS: [&str; 3] = ["vertices", "faces", "groups"];
/// The peak bytes for each element while its solid, domain and ray tracer are made.
const ELEMENT_BYTES: usize = 400;
/// The bytes that a reader needs for each byte of its file.
const READING_BYTES: usize = 3;

impl Node<'_> {
    /// Refuses this many more `elements` if they would not fit the memory budget.
    pub fn check_mesh_memory(&self, elements: usize) -> Result<()> {
        let what = format!("{}: a mesh of {elements} elements", self.place());
        self.document.budget.check(elements.saturating_mul(ELEMENT_BYTES), &what)
    }
}

/// The scene's shapes, and the table of each.
pub(super) fn shapes<'a>(root: &Table<'a>) -> Result<(Vec<Shape>, Vec<Table<'a>>)> {
    let (mut shapes, mut tables): (Vec<Shape>, _) = (Vec::new(), Vec::new());
    let (mut names, mut elements) = (FxHashSet::default(), 0);
    for entry in root.get("shape").iter().flat_map(Node::one_or_more) {
        let (kind, table) = entry.typed_table("shape type", TYPES, COMMON)?;
        let name = name(kind, &table, &names)?;
        names.insert(name.clone());
        if let ("mesh" | "outline", Some(node)) = (kind, table.get("segments"))
            && !table.optional("file", Node::path)?.is_some_and(|own| mesh::is_curved_file(&own))
        {
            return Err(
                node.error("only a STEP file takes `segments`: a mesh has its facets already")
            );
        }
        let is_sheet = is_sheet(kind, &table)?;
        let RepairedMesh { mut mesh, repairs, firsts } = match table.get("file") {
            Some(file) => read(kind, &table, &file, is_sheet)?,
            None if ARRAYS.iter().any(|key| table.get(key).is_some()) => {
                repaired(arrays::solids(&table)?, &table, |error| entry.blame(error))?
            }
            None => {
                let mesh = generated(kind, &table)?.map_err(|error| entry.blame(error))?;
                RepairedMesh { mesh, repairs: Vec::new(), firsts: Vec::new() }
            }
        };
        if shapes.first().is_some_and(|first| first.mesh.dimension != mesh.dimension) {
            return Err(table.require("type")?.error("a scene cannot mix 2D and 3D shapes"));
        }
        let levels = table.optional("subdivide", |node| node.count(0, 24))?.unwrap_or(0);
        let count = mesh
            .subdivided_count(levels as u32, elements)
            .map_err(|error| table.get("subdivide").unwrap_or(entry).blame(error))?;
        entry.check_mesh_memory((elements + count) as usize)?;
        let children = count as usize / mesh.elements.len();
        mesh.subdivide(count);
        elements += mesh.elements.len() as u64;
        mesh.transform(placement(&table, &mesh)?);
        check_precision(&mesh).map_err(|error| entry.blame(error))?;
        shapes.push(Shape {
            name,
            place: entry.place(),
            mesh: Arc::new(mesh),
            repairs,
            solids: firsts.iter().map(|first| first * children).collect(),
            is_sheet,
        });
        tables.push(table);
    }
    Ok((shapes, tables))
}

/// The name given, or else the file's or the type's, numbered if it is taken.
fn name(kind: &str, table: &Table, earlier: &FxHashSet<String>) -> Result<String> {
    let is_taken = |name: &str| earlier.contains(name);
    if let Some(node) = table.get("name") {
        let name = node.text()?;
        return if is_taken(name) {
            Err(node.error(format!("another shape is already named `{name}`")))
        } else {
            Ok(name.to_owned())
        };
    }
    let file = table.optional("file", Node::path)?;
    let stem = file
        .as_deref()
        .and_then(Path::file_stem)
        .map_or(kind.into(), |stem| stem.to_string_lossy());
    let numbered = (2..).map(|number| format!("{stem}-{number}"));
    Ok(std::iter::once(stem.to_string())
        .chain(numbered)
        .find(|name| !is_taken(name))
        .unwrap_or_default())
}

/// Whether the shape has no thickness. A rectangle or a disc with no condition is only scenery.
fn is_sheet(kind: &str, table: &Table) -> Result<bool> {
    let is_planar = matches!(kind, "rectangle" | "disc");
    let is_open = kind == "polyline" || (is_planar && has_boundary(table));
    let is_sheet = table.optional("sheet", |node| match node.flag()? {
        false if is_open => {
            Err(node.error(format!("a `{kind}` encloses nothing, so it can only be a sheet")))
        }
        is_sheet => Ok(is_sheet),
    })?;
    let is_sheet = is_sheet.unwrap_or(is_open);
    match media::keys(table).next().filter(|_| is_sheet || is_planar) {
        Some(node) => Err(node.error(format!(
            "a sheet has no volume, so it takes no `{}`; give it a thickness, or a boundary entry \
             with `dirichlet` or `floating = true`",
            node.key
        ))),
        None => Ok(is_sheet),
    }
}

fn read(kind: &str, table: &Table, file: &Node, is_sheet: bool) -> Result<RepairedMesh> {
    if let Some(other) = ARRAYS.iter().find_map(|key| table.get(key)) {
        return Err(other.error(format!("give a mesh a `file` or `{}`, not both", other.key)));
    }
    let path = file.path()?;
    let size = path.metadata().map_or(0, |own| own.len() as usize);
    let what = format!("{}: reading it", path.display());
    file.document.budget.check(size.saturating_mul(READING_BYTES), &what)?;
    let segments = table.optional("segments", |node| Ok(node.count(8, 2000)? as u32))?;
    let form = match kind {
        "outline" => Form::Outline,
        _ if !file.document.stands_for_mesh => Form::Triangles,
        _ if is_sheet => Form::Sheet,
        _ => Form::Either,
    };
    let options = ReadOptions { form, segments, is_apart: !media::entries(table)?.is_empty() };
    let solids = mesh::read(&path, options).map_err(|error| file.blame(error))?;
    repaired(solids, table, |error| file.blame(error.within(path.display())))
}

fn repaired(solids: Solids, table: &Table, blame: impl Fn(Error) -> Error) -> Result<RepairedMesh> {
    let fill_holes = table.optional("fill_holes", Node::flag)?.unwrap_or(false);
    table.node.check_mesh_memory(solids.mesh.elements.len())?;
    let entries = media::entries(table)?;
    if !entries.is_empty() {
        return apart(solids, &entries, fill_holes, blame);
    }
    let mut mesh = solids.whole().map_err(&blame)?;
    let is_sheet = table.optional("sheet", Node::flag)? == Some(true);
    let repair = if is_sheet { mesh::repair_sheet } else { mesh::repair };
    let repairs = repair(&mut mesh, fill_holes).map_err(blame)?;
    Ok(RepairedMesh { mesh, repairs, firsts: Vec::new() })
}

/// Generates a built-in shape. The outer error comes from a key, and the inner one from the
/// generator.
fn generated(kind: &str, table: &Table) -> Result<Result<Mesh>> {
    let length = |key: &str, default: f64| {
        Ok::<_, Error>(table.optional(key, Node::positive)?.unwrap_or(default))
    };
    let point = |key: &str, dimension: Dimension, default: f64| {
        Ok::<_, Error>(
            table.optional(key, |node| node.point(dimension))?.unwrap_or(DVec3::splat(default)),
        )
    };
    let count = |key: &str| table.optional(key, |node| Ok(node.count(1, 1 << 24)? as u32));
    let points = || -> Result<Vec<DVec2>> {
        table
            .require("points")?
            .list()?
            .iter()
            .map(|point| Ok(point.point(Dimension::Two)?.truncate()))
            .collect()
    };
    let amplitude = || Ok::<_, Error>(table.optional("amplitude", Node::number)?.unwrap_or(0.25));
    let (radius, segments, lobes) =
        (length("radius", 1.0)?, count("segments")?, count("lobes")?.unwrap_or(5));
    // These shapes have at least segments² / 5 triangles. With more segments, the generator's own
    // limit refuses them.
    if let ("sphere" | "lobed" | "torus" | "knot", Some(segments @ ..=10_000)) = (kind, segments) {
        table.node.check_mesh_memory((segments * segments / 5) as usize)?;
    }
    Ok(match kind {
        "sphere" => generate::sphere(point("center", Dimension::Three, 0.0)?, radius, segments),
        "box" => generate::cuboid(
            point("min", Dimension::Three, -0.5)?,
            point("max", Dimension::Three, 0.5)?,
        ),
        "torus" => {
            generate::torus(length("major_radius", 1.0)?, length("minor_radius", 0.25)?, segments)
        }
        "cylinder" => generate::cylinder(radius, length("height", 1.0)?, segments),
        "star" => generate::star(length("inner_radius", 0.5)?, length("outer_radius", 1.0)?),
        "extrusion" => generate::extrusion(&points()?, length("height", 1.0)?),
        "rectangle" => {
            generate::rectangle(table.optional("size", Node::pair)?.unwrap_or(DVec2::ONE))
        }
        "disc" => generate::disc(radius, segments),
        "knot" => generate::knot(radius, length("tube_radius", 0.15 * radius)?, segments),
        "lobed" => generate::lobed(radius, lobes, amplitude()?, segments),
        "polygon" => generate::polygon(&points()?),
        "polyline" => generate::polyline(&points()?),
        "circle" => {
            generate::circle(point("center", Dimension::Two, 0.0)?.truncate(), radius, segments)
        }
        "flower" => generate::flower(radius, lobes, amplitude()?, segments),
        "mesh" => {
            return Err(table
                .node
                .error("a shape of type `mesh` needs a `file`, or `vertices` and `faces`"));
        }
        _ => return Err(table.node.error(format!("a shape of type `{kind}` needs a `file`"))),
    })
}

/// The shape's transform: normalize, scale, rotate and translate, in that order.
fn placement(table: &Table, mesh: &Mesh) -> Result<DAffine3> {
    let (dimension, mut map) = (mesh.dimension, DAffine3::IDENTITY);
    if table.optional("normalize", Node::flag)? == Some(true) {
        let bounds = mesh.bounds();
        map = DAffine3::from_scale(DVec3::splat(1.0 / bounds.extent().max_element()))
            * DAffine3::from_translation(-bounds.center());
    }
    if let Some(node) = table.get("scale") {
        let scale =
            if node.is_number() { DVec3::splat(node.number()?) } else { node.vector(dimension)? };
        let scale = if dimension == Dimension::Two { scale.with_z(1.0) } else { scale };
        if scale.abs().min_element() == 0.0 {
            return Err(node.error("`scale` must not be 0 on any axis"));
        }
        map = DAffine3::from_scale(scale) * map;
    }
    for node in table.get("rotate").iter().flat_map(Node::one_or_more) {
        let rotate = node.table(&["axis", "degrees"])?;
        let axis =
            rotate.optional("axis", |axis| axis.direction(Dimension::Three))?.unwrap_or(DVec3::Z);
        if dimension == Dimension::Two && axis.truncate() != DVec2::ZERO {
            return Err(node.error("a 2D shape can turn only about the axis [0, 0, 1]"));
        }
        map = DAffine3::from_axis_angle(axis, rotate.require("degrees")?.number()?.to_radians())
            * map;
    }
    let shift = table.optional("translate", |node| node.point(dimension))?;
    Ok(DAffine3::from_translation(shift.unwrap_or_default()) * map)
}

/// Refuses a shape whose form its own coordinates can no longer hold.
fn check_precision(mesh: &Mesh) -> Result<()> {
    let bounds = mesh.bounds();
    let (size, reach) = (bounds.size(), bounds.magnitude());
    if !(1e-30..=1e30).contains(&size) {
        return Err(Error::input(format!(
            "the shape's size is {size:e}; the limits are 1e-30 and 1e30"
        )));
    }
    if reach > 1e10 * size || mesh.collapsed_element().is_some() {
        return Err(Error::input(format!(
            "the shape is {size:e} across and {reach:e} from the origin, where rounding spoils it; move it closer"
        )));
    }
    Ok(())
}
