//! `wobtrace check`.

use std::path::PathBuf;

use clap::Args;
use glam::DVec3;
use serde_json::{Value, json};

use super::table::aligned;
use super::terminal::Terminal;
use crate::driver::Layer;
use crate::error::Result;
use crate::integrator::{Plugin, Request};
use crate::load::SceneFile;
use crate::math::Dimension;
use crate::mesh::{Measures, Solid, is_mesh_file, number, place};
use crate::problem::{Body, ConditionKind, Problem, Sides};
use crate::scene::{Scene, Shape};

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
    /// Override a scene value, as in shape.0.scale=0.001
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<String>,
}

impl Check {
    pub fn run(&self, plugins: &[Plugin]) -> Result<()> {
        let is_mesh = is_mesh_file(&self.scene);
        // As scenery a mesh loads even if it bounds no solid, and can still be described.
        let own = [(is_mesh, "shape.0.boundary=[]"), (self.fill_holes, "shape.0.fill_holes=true")];
        let own = own.into_iter().filter(|&(is_wanted, _)| is_wanted).map(|(_, text)| text.into());
        let overrides: Vec<String> = own.chain(self.overrides.clone()).collect();
        let file = SceneFile::open_scene_or_mesh(&self.scene, &overrides, plugins)?;
        let scene = &file.scene;
        let solid = (is_mesh || scene.problem.is_some()).then(|| scene.bodies()).transpose();
        let solid = solid.map_err(|error| error.within(self.scene.display()));
        let verdict = solid.clone().and_then(|_| solvable(&file));

        let solid = solid.ok().flatten();
        let findings = Findings::new(scene, solid.as_ref().map(|(a, b)| (&**a, &**b)));
        if self.json {
            let mut object = findings.json();
            object["error"] = json!(verdict.as_ref().err().map(ToString::to_string));
            Terminal::print(&format!("{object:#}\n"))?;
        } else {
            Terminal::print(&findings.text())?;
        }
        findings.warnings.iter().for_each(|warning| Terminal::tell(&format!("warning: {warning}")));
        verdict
    }
}

/// Refuses what a run would refuse before its integrators start work.
fn solvable(file: &SceneFile) -> Result<()> {
    let Some(problem) = &file.scene.problem else { return Ok(()) };
    problem.check_solvable()?;
    file.layers.iter().try_for_each(|spec| {
        let request = Request { gradient: spec.gradient, ..Default::default() };
        Layer::new(spec, &file.scene, Default::default(), request, &file.plugins).map(drop)
    })
}

struct Findings<'a> {
    scene: &'a Scene,
    shapes: Vec<(&'a Shape, Measures)>,
    /// Of the solid, or of all the shapes if there is none.
    total: Measures,
    warnings: Vec<String>,
}

impl<'a> Findings<'a> {
    fn new(scene: &'a Scene, solid: Option<(&[Body], &'a Solid)>) -> Self {
        let measured = |shape: &'a Shape| {
            let shells = solid.iter().flat_map(|(bodies, solid)| {
                solid.shells.iter().filter(|shell| bodies[shell.mesh].name == shape.name)
            });
            (shape, Measures::new(&shape.mesh, &shells.collect::<Vec<_>>()))
        };
        let shapes: Vec<_> = scene.shapes.iter().map(measured).collect();
        let total = (shapes.iter().map(|&(_, measures)| measures))
            .filter(|measures| measures.volume.is_some() == solid.is_some())
            .fold(Measures::EMPTY, Measures::union);
        let of_solid = || solid.map_or(Vec::new(), |(_, solid)| solid.warnings.clone());
        let warnings = scene.problem.as_ref().map_or_else(of_solid, Problem::warnings);
        Self { scene, shapes, total, warnings }
    }

    fn json(&self) -> Value {
        let dimension = self.scene.dimension();
        let shape = |(shape, measures): &(&Shape, Measures)| {
            let mut object = figures(measures, dimension);
            object["name"] = json!(shape.name);
            object["repairs"] = json!(shape.repairs);
            object["groups"] = (shape.mesh.groups.iter())
                .map(|group| json!({ "name": group.name, "elements": group.elements.len() }))
                .collect();
            object
        };
        let repairs = self.scene.shapes.iter().flat_map(|shape| {
            shape.repairs.iter().map(|repair| match self.shapes.len() {
                1 => repair.clone(),
                _ => format!("{}: {repair}", shape.name),
            })
        });
        let region = |(shape, name, condition, area)| {
            json!({
                "shape": shape, "name": name, "condition": condition, "area": area,
            })
        };
        let mut object = figures(&self.total, dimension);
        object["dimension"] = json!(dimension.count());
        object["repairs"] = repairs.collect();
        object["warnings"] = json!(self.warnings);
        object["shapes"] = self.shapes.iter().map(shape).collect();
        object["regions"] = self.scene.problem.iter().flat_map(regions).map(region).collect();
        object
    }

    fn text(&self) -> String {
        let dimension = self.scene.dimension();
        let mut sections = Vec::new();
        for (shape, measures) in &self.shapes {
            let mut rows = figure_rows(measures, dimension);
            rows.extend(group_row(shape));
            rows.extend(shape.repairs.iter().map(|repair| row("repaired", repair)));
            let is_scenery = self.scene.problem.is_some() && measures.volume.is_none();
            let role = if is_scenery { " (scenery)" } else { "" };
            sections.push(format!("shape `{}`{role}\n{}", shape.name, aligned(&rows, 2)));
        }
        if let Some(problem) = &self.scene.problem {
            if problem.bodies.len() > 1 {
                let rows = figure_rows(&self.total, dimension);
                sections.push(format!("the whole solid\n{}", aligned(&rows, 2)));
            }
            let size = if dimension == Dimension::Two { "length" } else { "area" };
            let mut rows = vec![["shape", "region", "condition", size].map(String::from).to_vec()];
            rows.extend(regions(problem).map(|(shape, name, condition, area)| {
                [shape, name, condition, &number(area)].map(String::from).to_vec()
            }));
            sections.push(aligned(&rows, 3));
        }
        if sections.is_empty() { "the scene has no shapes\n".into() } else { sections.join("\n") }
    }
}

/// Each boundary entry's shape, name, condition and area.
fn regions(problem: &Problem) -> impl Iterator<Item = (&str, &str, &str, f64)> {
    let sides = if problem.sides == Sides::Both { 2.0 } else { 1.0 };
    problem.regions().zip(problem.region_areas()).map(move |((body, region), area)| {
        let condition = match region.kind {
            ConditionKind::Dirichlet => "dirichlet",
            ConditionKind::Neumann => "neumann",
            ConditionKind::Robin => "robin",
        };
        (&*body.name, &*region.name, condition, area / sides)
    })
}

fn figures(measures: &Measures, dimension: Dimension) -> Value {
    let count = |wanted| if dimension == wanted { measures.elements } else { 0 };
    let bounds = json!({ "min": measures.bounds.min, "max": measures.bounds.max });
    json!({
        "triangles": count(Dimension::Three), "segments": count(Dimension::Two),
        "vertices": measures.vertices, "closed": measures.is_closed,
        "components": measures.components, "cavities": measures.cavities,
        "volume": measures.volume, "area": measures.area, "centroid": measures.centroid(),
        "bounds": (measures.elements > 0).then_some(bounds),
    })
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
