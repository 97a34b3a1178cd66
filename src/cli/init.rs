//! `wobtrace init`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::Args;

use super::table::aligned;
use super::terminal::Terminal;
use crate::error::{Error, Result};
use crate::integrator::Plugin;
use crate::math::Dimension;
use crate::mesh::{self, Measures, Mesh, NamedSolid, Solid, counted, number, place};
use crate::text::{resolve_path, short, suggestion};

/// The name and the text of each scene under `scenes/`.
const EXAMPLES: &[(&str, &str)] = &include!(concat!(env!("OUT_DIR"), "/examples.rs"));
const LISTED_GROUPS: usize = 100;

/// Print a commented scene for a mesh, or one of the example scenes
#[derive(Args)]
#[command(
    arg_required_else_help = true,
    after_help = "Examples:\n  wobtrace init part.stl > part.toml\n  wobtrace init --example\n  \
                  wobtrace init --example interior > interior.toml"
)]
pub(super) struct Init {
    /// An OBJ, STL, PLY, glTF, GLB, Gmsh, 3MF or STEP file
    #[arg(conflicts_with = "example")]
    mesh: Option<PathBuf>,
    /// Take the mesh as sheets of no thickness, in the open
    #[arg(long, requires = "mesh")]
    sheet: bool,
    /// Print this example; without a name, list them
    #[arg(long, value_name = "NAME")]
    example: Option<Option<String>>,
}

impl Init {
    pub fn run(&self, _: &[Plugin]) -> Result<()> {
        Terminal::print(&match (&self.mesh, self.example.as_ref().and_then(Option::as_deref)) {
            (Some(path), _) => scene_for(path, self.sheet)?,
            (None, Some(name)) => example(name)?.to_owned(),
            (None, None) => example_list(),
        })
    }
}

/// The example with this name, or the only one that has it in some folder.
fn example(typed: &str) -> Result<&'static str> {
    let wanted = typed.trim_start_matches("scenes/").trim_end_matches(".toml");
    let exact = EXAMPLES.iter().find(|(name, _)| *name == wanted);
    let nested: Vec<_> =
        EXAMPLES.iter().filter(|(name, _)| name.rsplit('/').next() == Some(wanted)).collect();
    match (exact, &nested[..]) {
        (Some((_, text)), _) | (None, &[(_, text)]) => Ok(text),
        _ => {
            let names: Vec<&str> = EXAMPLES.iter().map(|&(name, _)| name).collect();
            Err(Error::input(format!("unknown example `{typed}`; {}", suggestion(wanted, &names))))
        }
    }
}

/// Each name, with the first sentence of the comment that opens its scene.
fn example_list() -> String {
    let row = |(name, text): &(&str, &str)| {
        let comment: Vec<&str> =
            text.lines().map_while(|line| Some(line.strip_prefix("# ")?.trim())).collect();
        let comment = comment.join(" ");
        let summary = comment.split(". ").next().unwrap_or_default().trim_end_matches('.');
        vec![name.to_string(), summary.to_owned()]
    };
    aligned(&EXAMPLES.iter().map(row).collect::<Vec<_>>(), 2)
}

fn scene_for(path: &Path, is_sheet: bool) -> Result<String> {
    let path = match path.is_file() {
        true => path.to_owned(),
        false => resolve_path(Path::new(""), &path.to_string_lossy())?,
    };
    let name = path.file_stem().unwrap_or_default().to_string_lossy();
    let mut mesh = mesh::read_either(&path, None, is_sheet)?;
    let within = |error: Error| error.within(path.display());
    let mut repairs = mesh::repair(&mut mesh, false).map_err(within)?;
    let (file, up) = (quoted(&path_for_scene(&path)?), up_axis(&path, &mesh));
    if is_sheet {
        let measures = Measures::new(&mesh, &[]);
        return Ok(
            Template { mesh: &mesh, measures, file, repairs, has_holes: false, up }.of_sheet()
        );
    }
    let mut mesh = Arc::new(mesh);
    let mut solid = Solid::new(&[(&name, &mesh)]);
    let has_holes = solid.is_err() && !mesh.is_closed();
    if has_holes {
        repairs.extend(mesh::repair(Arc::make_mut(&mut mesh), true).map_err(within)?);
        solid = Solid::new(&[(&name, &mesh)]);
    }
    let solid = solid.map_err(within)?;
    if has_holes {
        Terminal::tell("warning: the surface is open, so the scene sets `fill_holes = true`");
    }
    let measures = Measures::of_union(&solid)
        .unwrap_or_else(|| Measures::new(&mesh, &solid.shells.iter().collect::<Vec<_>>()));
    // A file whose solids cannot be told apart is still one body.
    let is_plain = solid.given_shells().len() == 1 && mesh.groups.len() < 2 && repairs.is_empty();
    let solids = if is_plain { Vec::new() } else { mesh::list_solids(&path).unwrap_or_default() };
    let media = media(&solids, &name, mesh.dimension);
    Ok(Template { mesh: &mesh, measures, file, repairs, has_holes, up }.of_solid(&media))
}

/// An entry for each of the `solids` of the `shape`, if it has several.
fn media(solids: &[NamedSolid], shape: &str, dimension: Dimension) -> String {
    let size = if dimension == Dimension::Two { "area" } else { "volume" };
    let entry = |NamedSolid { group, volume, bounds }: &NamedSolid| {
        let [min, max] = [bounds.min, bounds.max].map(|corner| place(corner, dimension));
        let name = if group == shape {
            format!("name = {}\n", quoted(&format!("{group} (solid)")))
        } else {
            String::new()
        };
        format!(
            "\n[[shape.medium]]          # {size} {}, from {min} to {max}\ngroup = {}\n{name}conductivity = 1\n",
            number(*volume),
            quoted(group)
        )
    };
    let advice = "\n# Each solid is a medium, and may have a `power` or a `heating` too. A later one takes what they\n\
                  # share. To make them one material, remove these entries.\n";
    match solids.len() {
        0 | 1 => String::new(),
        _ => solids.iter().map(entry).fold(advice.to_owned(), |all, own| all + &own),
    }
}

/// CAD programs stand a part on z; modellers and glTF have y up. A plate that lies flat is stood on
/// its end, since a cut across it would show next to nothing.
fn up_axis(path: &Path, mesh: &Mesh) -> usize {
    let extension = path.extension().unwrap_or_default();
    let is_cad =
        ["stl", "msh", "3mf", "step", "stp"].iter().any(|own| extension.eq_ignore_ascii_case(own));
    let usual = if is_cad && mesh.dimension == Dimension::Three { 2 } else { 1 };
    let extent = mesh.bounds().extent();
    if extent[usual] < 0.1 * extent.max_element() { extent.max_position() } else { usual }
}

/// A scene names files relative to itself. So the path is relative if the scene is being saved in a
/// folder that holds the mesh, and otherwise it is absolute, which is right anywhere.
fn path_for_scene(mesh: &Path) -> Result<String> {
    let unusable = |cause: String| Error::input(cause).within(mesh.display());
    let whole = std::path::absolute(mesh).map_err(|error| unusable(error.to_string()))?;
    let output = Path::new("/dev/stdout").canonicalize().ok().filter(|output| output.is_file());
    let relative = output.and_then(|output| whole.strip_prefix(output.parent()?).ok());
    let text = relative.unwrap_or(&whole).to_str().map(str::to_owned);
    text.ok_or_else(|| unusable("a scene cannot name this file, whose path is not UTF-8".into()))
}

/// `text` as a one-line TOML string. JSON's spelling serves, except that TOML must escape DEL.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\x7f', "\\u007f")
}

struct Template<'a> {
    mesh: &'a Mesh,
    measures: Measures,
    file: String,
    repairs: Vec<String>,
    has_holes: bool,
    /// The axis at whose low end the base is.
    up: usize,
}

impl Template<'_> {
    /// The `[[shape]]` entry, without its conditions.
    fn shape(&self) -> String {
        let Self { mesh, measures, file, .. } = self;
        let (kind, noun) = match mesh.dimension {
            Dimension::Two => ("outline", "segment"),
            Dimension::Three => ("mesh", "triangle"),
        };
        let [min, max] =
            [measures.bounds.min, measures.bounds.max].map(|corner| place(corner, mesh.dimension));
        let elements = counted(measures.elements, noun);
        let repairs: String = self
            .repairs
            .iter()
            .map(|repair| format!("# Repaired on loading: {repair}.\n"))
            .collect();
        let holes =
            if self.has_holes { "fill_holes = true         # the surface is open\n" } else { "" };
        format!(
            r#"# {elements}, from {min} to {max}.
{repairs}[[shape]]
type = "{kind}"
file = {file}
{holes}# scale = 0.001           # millimetres to metres; `where` reads the scaled position
"#
        )
    }

    fn of_sheet(&self) -> String {
        let (shape, groups) = (self.shape(), self.groups());
        format!(
            r#"# Thin electrodes in the open. Put in your own values, and run
#   wobtrace render SCENE                     for a picture of the potential
#   wobtrace capacitance SCENE --by region    for the capacitances between the entries

[problem]
domain = "exterior"

{shape}sheet = true

# At each point the first entry that matches applies, on both sides. Each has one condition:
#   dirichlet = 1      u, the potential
#   floating = true    a conductor that is connected to nothing
{groups}
[[shape.boundary]]
name = "electrode"
# where = "x < 0"
dirichlet = 1
"#
        )
    }

    fn of_solid(&self, media: &str) -> String {
        let (measures, up) = (self.measures, self.up);
        let (bounds, axis) = (measures.bounds, ["x", "y", "z"][up]);
        let height = bounds.extent()[up];
        let base = to_resolution(bounds.min[up] + 0.1 * height, 1e-3 * height);
        // A fin cools over the length √(k V / h A); this makes that half of the height.
        let thickness = measures.volume.unwrap_or_default() / measures.area;
        let h = short((4.0 * thickness / height.powi(2)).min(1.0 / thickness));
        let (shape, groups) = (self.shape(), self.groups());
        format!(
            r#"# Steady heat flow from a hot base to a cooled surface. Put in your own values, and run
#   wobtrace render SCENE              for a picture of the temperature
#   wobtrace flux SCENE                for the heat flow through each region
#   wobtrace probe SCENE --at X,Y,Z    for the temperature at a point

[problem]
domain = "interior"       # or "exterior", or "both"
conductivity = 1          # k, in the mesh's unit of length
# heating = 0             # power per volume

{shape}{media}
# At each point the first entry that matches applies. Each has one condition:
#   dirichlet = 100                          u, the temperature
#   heat_flux = 5                            power per area, inward; 0 insulates
#   power = 30                               the same in all, spread evenly
#   convection = {{ h = 10, ambient = 20 }}    cooling by a fluid
#   neumann = 0                              du/dn, with n pointing out of the domain
#   robin = {{ alpha = 1, value = 0 }}         du/dn + alpha u
# A value may be an expression in quotes, such as "20 + 5 * sin(x)".
{groups}
[[shape.boundary]]
name = "base"
where = "{axis} < {base}"
dirichlet = 100

[[shape.boundary]]
name = "surface"
convection = {{ h = {h}, ambient = 20 }}

[film]
resolution = [512, 512]
# error = 0.001           # when to stop; or time = "30s", or samples = 64

# The camera and the cutting plane frame the shape by themselves. To choose the plane, add keys here.
[plane]
{plane}# colormap = "inferno"
"#,
            plane = self.plane(),
        )
    }

    fn groups(&self) -> String {
        let groups = &self.mesh.groups;
        if groups.is_empty() {
            return "# The mesh has no groups, so regions are chosen by `where`.\n".to_owned();
        }
        let mut text =
            "# In place of `where`, an entry may name one of the mesh's groups:\n".to_owned();
        for group in groups.iter().take(LISTED_GROUPS) {
            let count = counted(group.elements.len(), "element");
            text += &format!("#   group = {:<32} # {count}\n", quoted(&group.name));
        }
        if groups.len() > LISTED_GROUPS {
            text += &format!("# `wobtrace check --json` lists all {}.\n", groups.len());
        }
        text
    }

    fn plane(&self) -> String {
        let bounds = self.measures.bounds;
        let center = bounds.center().to_array().map(|x| to_resolution(x, 1e-3 * bounds.size()));
        let center = format!("# center = [{}]\n", center[..self.mesh.dimension.count()].join(", "));
        match self.mesh.dimension {
            Dimension::Two => center,
            Dimension::Three => {
                let axes = ["[1, 0, 0]", "[0, 1, 0]", "[0, 0, 1]"];
                let (up, normal) = (axes[self.up], axes[(self.up + 1) % 3]);
                format!("up = {up}\n{center}# normal = {normal}\n")
            }
        }
    }
}

/// `value` with the fewest digits that keep it within `resolution`.
fn to_resolution(value: f64, resolution: f64) -> String {
    let rounded = (0..17).filter_map(|digits| format!("{value:.digits$e}").parse::<f64>().ok());
    let near = |rounded: &f64| (rounded - value).abs() <= resolution;
    let value = std::iter::once(0.0).chain(rounded).find(near).unwrap_or(value);
    if number(value).parse() == Ok(value) { number(value) } else { format!("{value:?}") }
}
