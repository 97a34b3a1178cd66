//! `wobtrace check`.

use std::path::PathBuf;

use clap::Args;
use glam::DVec3;

use super::solve::AS_SHEET;
use super::table::{aligned, titled};
use super::terminal::Terminal;
use crate::error::Result;
use crate::integrator::Plugin;
use crate::library;
use crate::math::Dimension;
use crate::mesh::{Measures, number, place};
use crate::scene::Shape;

/// How many of a mesh's groups are named for people to read. JSON has them all.
const LISTED_GROUPS: usize = 40;

/// Load a scene or a mesh, and say what it holds and what was repaired
#[derive(Args)]
#[command(after_help = "Examples:\n  wobtrace check part.stl\n  \
                        wobtrace check scan.ply --fill-holes\n  wobtrace check scene.toml --json")]
pub(super) struct Check {
    /// A scene file or a mesh
    #[arg(value_name = "SCENE|MESH")]
    scene: PathBuf,
    /// Print JSON and not a table
    #[arg(long)]
    json: bool,
    /// Close the holes of the mesh, or of a scene's first shape, as `fill_holes = true` does
    #[arg(long)]
    fill_holes: bool,
    /// Take the mesh, or a scene's first shape, as a sheet of no thickness, as `sheet = true` does
    #[arg(long, conflicts_with = "fill_holes")]
    sheet: bool,
    /// Override a scene value, as in shape.0.scale=0.001
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl Check {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let own =
            self.fill_holes.then_some("shape.0.fill_holes=true").or(self.sheet.then_some(AS_SHEET));
        let overrides: Vec<String> =
            own.map(str::to_owned).into_iter().chain(self.overrides.clone()).collect();
        let check = library::Check::of_file(&self.scene, &overrides, plugins)?;
        Terminal::print(&if self.json { check.to_json() } else { text(&check) })?;
        check.warnings.iter().for_each(|warning| Terminal::tell(&format!("warning: {warning}")));
        check.refusal.map_or(Ok(()), Err)
    }
}

fn text(check: &library::Check) -> String {
    let dimension = check.scene.dimension();
    let mut sections = Vec::new();
    for (shape, measures) in check.shapes() {
        let mut rows = figure_rows(measures, dimension);
        rows.extend(group_row(shape));
        rows.extend(shape.repairs.iter().map(|repair| row("repaired", repair)));
        let role = match measures.volume {
            _ if check.is_sheet(shape) => " (sheet)",
            None if check.scene.problem.is_some() => " (scenery)",
            _ => "",
        };
        sections.push(format!("shape `{}`{role}\n{}", shape.name, aligned(&rows, 2)));
    }
    let problem = check.scene.problem.as_ref();
    let has_several = problem.is_some_and(|problem| problem.bodies.len() > 1);
    if check.is_united || (has_several && check.total.volume.is_some()) {
        let united = if check.is_united { ", with the bodies that meet united" } else { "" };
        let rows = figure_rows(&check.total, dimension);
        sections.push(format!("the whole solid{united}\n{}", aligned(&rows, 2)));
    }
    let [volume, area] =
        if dimension == Dimension::Two { ["area", "length"] } else { ["volume", "area"] };
    let regions = check.regions().map(|(shape, name, condition, area)| {
        [shape, name, condition, &number(area)].map(String::from).to_vec()
    });
    let media = check.media().into_iter().map(|(name, k, volume)| {
        vec![name.to_owned(), number(k), volume.map_or("unbounded".to_owned(), number)]
    });
    let contacts = check.contacts().map(|([a, b], area, conductance)| {
        vec![
            a.to_owned(),
            b.to_owned(),
            number(area),
            conductance.map_or("perfect".to_owned(), number),
        ]
    });
    let tables = [
        titled(&["medium", check.coefficient_name(), volume], media, 1),
        titled(&["contact of", "with", area, "conductance"], contacts, 2),
        titled(&["shape", "region", "condition", area], regions, 3),
    ];
    if sections.is_empty() {
        "the scene has no shapes\n".into()
    } else {
        sections.join("\n") + &tables.concat()
    }
}

fn figure_rows(measures: &Measures, dimension: Dimension) -> Vec<Vec<String>> {
    let [elements, volume, area] = match dimension {
        Dimension::Two => ["segments (2D)", "area", "perimeter"],
        Dimension::Three => ["triangles", "volume", "area"],
    };
    let noise = 1e-12 * measures.bounds.size();
    let show =
        |point: DVec3| place(point.map(|x| if x.abs() < noise { 0.0 } else { x }), dimension);
    let (min, max) = (show(measures.bounds.min), show(measures.bounds.max));
    let rows = [
        Some(row(elements, measures.elements)),
        Some(row("closed", if measures.is_closed { "yes" } else { "no" })),
        Some(row("components", measures.components)),
        (measures.cavities > 0).then(|| row("cavities", measures.cavities)),
        measures.volume.map(|value| row(volume, number(value))),
        Some(row(area, number(measures.area))),
        measures.centroid().map(|centroid| row("centroid", show(centroid))),
        Some(row("bounds", format!("{min} to {max}"))),
    ];
    rows.into_iter().flatten().collect()
}

fn group_row(shape: &Shape) -> Option<Vec<String>> {
    let groups = &shape.mesh.groups;
    let mut names: Vec<String> = (groups.iter().take(LISTED_GROUPS))
        .map(|group| format!("{:?} ({})", group.name, group.elements.len()))
        .collect();
    if groups.len() > LISTED_GROUPS {
        names.push(format!("and {} more", groups.len() - LISTED_GROUPS));
    }
    (!names.is_empty()).then(|| row("groups", names.join(", ")))
}

fn row(label: &str, value: impl ToString) -> Vec<String> {
    vec![format!("  {label}"), value.to_string()]
}
