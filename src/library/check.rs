//! What a scene holds, and whether it can be solved.

use std::path::Path;

use serde_json::{Value, json};

use crate::driver::Layer;
use crate::error::{Error, Result};
use crate::integrator::{Plugin, Request};
use crate::load::SceneFile;
use crate::math::Dimension;
use crate::mesh::{Measures, is_mesh_file};
use crate::problem::{Coefficient, ConditionKind, Problem, Sides};
use crate::scene::{Scene, Shape};

/// What `wobtrace check` finds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Check {
    /// What a run would warn of before it starts.
    pub warnings: Vec<String>,
    /// Why a run would be refused, if it would.
    pub refusal: Option<Error>,
    pub(crate) scene: Scene,
    /// The measures of each shape.
    measures: Vec<Measures>,
    /// The measures of the solid, or of all the shapes if there is none.
    pub(crate) total: Measures,
    /// Whether bodies overlap or share a face, in a scene without media or sheets.
    pub(crate) is_united: bool,
}

impl SceneFile {
    /// Measures the shapes, and tries the scene as a run would, without solving anything.
    pub fn check(&self) -> Check {
        let scene = &self.scene;
        let is_solid = self.stands_for_mesh() || scene.problem.is_some();
        let solid = is_solid.then(|| scene.bodies()).transpose();
        let solid = solid.map_err(|error| error.within(self.path.display()));
        let refusal = solid.clone().and_then(|_| solvable(self)).err();
        let solid = solid.ok().flatten();
        let measured = |shape: &Shape| {
            let shells = solid.iter().flat_map(|(bodies, solid)| {
                solid.given_shells().iter().filter(|shell| bodies[shell.body].name == shape.name)
            });
            Measures::new(&shape.mesh, &shells.collect::<Vec<_>>())
        };
        let measures: Vec<Measures> = scene.shapes.iter().map(measured).collect();
        let union = solid.as_ref().and_then(|(_, solid)| Measures::of_union(solid));
        let has_volume = measures.iter().any(|own| own.volume.is_some());
        let total = union.unwrap_or_else(|| {
            (measures.iter().copied())
                .filter(|measures| measures.volume.is_some() == has_volume)
                .fold(Measures::EMPTY, Measures::union)
        });
        let of_solid = || solid.as_ref().map_or(Vec::new(), |(_, solid)| solid.warnings.clone());
        let mut warnings = scene.problem.as_ref().map_or_else(of_solid, Problem::warnings);
        warnings.extend(solid.iter().filter_map(|(_, solid)| solid.thin_gap.clone()));
        warnings.extend(scene.notes.iter().cloned());
        warnings.extend(scene.shapes.iter().filter_map(Shape::unread_image));
        Check {
            warnings,
            refusal,
            scene: scene.clone(),
            measures,
            total,
            is_united: union.is_some() && solid.is_some_and(|(_, solid)| solid.partition.is_none()),
        }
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

impl Check {
    /// Checks a scene file, or a mesh even if it bounds no solid. `overrides` are as `--set` takes
    /// them.
    pub fn of_file(path: &Path, overrides: &[String], plugins: &[Plugin]) -> Result<Self> {
        // As scenery a mesh loads whatever its state, and can still be described.
        let own = is_mesh_file(path).then(|| "shape.0.boundary=[]".to_owned());
        let overrides: Vec<String> = own.into_iter().chain(overrides.to_vec()).collect();
        Ok(SceneFile::open_scene_or_mesh(path, &overrides, plugins)?.check())
    }

    pub(crate) fn shapes(&self) -> impl Iterator<Item = (&Shape, &Measures)> {
        self.scene.shapes.iter().zip(&self.measures)
    }

    /// Each boundary entry's shape, name, condition and area.
    pub(crate) fn regions(&self) -> impl Iterator<Item = (&str, &str, &str, f64)> {
        self.scene.problem.iter().flat_map(regions)
    }

    /// Whether `shape` is solved as a sheet.
    pub(crate) fn is_sheet(&self, shape: &Shape) -> bool {
        let is_posed = |problem: &Problem| problem.bodies.iter().any(|own| own.name == shape.name);
        shape.is_sheet && self.scene.problem.as_ref().is_none_or(is_posed)
    }

    /// The key by which the scene gives k.
    pub(crate) fn coefficient_name(&self) -> &'static str {
        match self.scene.problem.as_ref().and_then(|problem| problem.equation.coefficient) {
            Some(Coefficient::Permittivity(_)) => "permittivity",
            Some(Coefficient::Permeability(_)) => "permeability",
            Some(Coefficient::Conductivity(_)) | None => "conductivity",
        }
    }

    /// Each medium's name, k and volume, unless that is infinite.
    pub(crate) fn media(&self) -> Vec<(&str, f64, Option<f64>)> {
        let Some(problem) = &self.scene.problem else { return Vec::new() };
        let media = problem.media.iter().zip(problem.medium_volumes());
        media.map(|(own, volume)| (&*own.name, own.coefficient, finite(volume))).collect()
    }

    /// Each pair of media that touch, the area on which they do, and any conductance.
    pub(crate) fn contacts(&self) -> impl Iterator<Item = ([&str; 2], f64, Option<f64>)> {
        self.scene.problem.iter().flat_map(|problem| {
            problem.interfaces.iter().filter(|own| own.media[0] < own.media[1]).map(|own| {
                (
                    own.media.map(|medium| &*problem.media[medium].name),
                    own.area,
                    finite(own.conductance),
                )
            })
        })
    }

    /// What `wobtrace check --json` prints.
    pub fn to_json(&self) -> String {
        let dimension = self.scene.dimension();
        let shape = |(shape, measures): (&Shape, &Measures)| {
            let mut object = figures(measures, dimension);
            object["name"] = json!(shape.name);
            object["sheet"] = json!(self.is_sheet(shape));
            object["repairs"] = json!(shape.repairs);
            object["groups"] = (shape.mesh.groups.iter())
                .map(|group| json!({ "name": group.name, "elements": group.elements.len() }))
                .collect();
            object
        };
        let repairs = self.scene.shapes.iter().flat_map(|shape| {
            shape.repairs.iter().map(|repair| match self.measures.len() {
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
        object["united"] = json!(self.is_united);
        object["repairs"] = repairs.collect();
        object["warnings"] = json!(self.warnings);
        object["shapes"] = self.shapes().map(shape).collect();
        object["regions"] = self.regions().map(region).collect();
        object["media"] = (self.media().into_iter())
            .map(|(name, k, volume)| json!({ "name": name, self.coefficient_name(): k, "volume": volume }))
            .collect();
        object["contacts"] = (self.contacts())
            .map(|(between, area, own)| json!({ "between": between, "area": area, "conductance": own }))
            .collect();
        object["error"] = json!(self.refusal.as_ref().map(ToString::to_string));
        format!("{object:#}\n")
    }
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

fn regions(problem: &Problem) -> impl Iterator<Item = (&str, &str, &str, f64)> {
    let sides = if problem.sides == Sides::Both { 2.0 } else { 1.0 };
    // A wall or a sheet counts once, however many of its sides are solved.
    let mut areas = vec![0.0; problem.region_count()];
    for domain in problem.domains.iter() {
        for piece in domain.pieces() {
            let sides = if domain.twin(piece.element).is_some() { 2.0 } else { sides };
            areas[piece.region] += piece.simplex.area() / sides;
        }
    }
    problem.regions().zip(areas).map(move |((body, region), area)| {
        let condition = match region.kind {
            ConditionKind::Dirichlet => "dirichlet",
            ConditionKind::Neumann => "neumann",
            ConditionKind::Robin => "robin",
            ConditionKind::Floating => "floating",
            ConditionKind::Interface => "interface",
        };
        (&*body.name, &*region.name, condition, area)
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
