//! Reading `material`, `emission` and `[environment]`.

use glam::DVec3;

use super::node::{Node, Table};
use super::texture::Carrier;
use crate::error::Result;
use crate::light::{MaterialKind, Primitive, Stage, SurfaceMaterial};
use crate::problem::Problem;
use crate::scene::Shape;
use crate::texture::Texture;
use crate::view::View;

const USUAL_SMOOTH: f64 = 30.0;
const MATERIALS: &[(&str, &[&str])] = &[
    ("diffuse", &[]),
    ("mirror", &[]),
    ("metal", &["roughness"]),
    ("rough-metal", &["roughness"]),
    ("glass", &["ior"]),
];

/// Builds the scene as light sees it. `entries` are the tables of `shapes`.
pub(super) fn stage(
    root: &Table,
    entries: &[Table],
    shapes: &[Shape],
    problem: Option<&Problem>,
    view: &View,
) -> Result<Stage> {
    let primitive = |(entry, shape): (&Table, &Shape)| {
        // The cutaway takes the first face behind it for the solid's surface, so hidden faces must
        // be removed.
        let exposed = problem.and_then(|problem| {
            let body = problem.bodies.iter().position(|body| body.name == shape.name)?;
            Some(problem.solid.exposed(body, &shape.mesh))
        });
        let is_body = exposed.is_some();
        let (mesh, linings, first_sheet) =
            exposed.unwrap_or_else(|| (shape.mesh.clone(), Vec::new(), 0));
        Ok(Primitive {
            mesh,
            material: surface_material(entry, Carrier::Mesh(&shape.mesh))?,
            is_body,
            linings,
            first_sheet,
        })
    };
    let primitives = entries.iter().zip(shapes).map(primitive).collect::<Result<_>>()?;
    let environment = root.optional("environment", |node| {
        emission(&node.table(&["emission"])?.require("emission")?, Carrier::Sky)
    })?;
    Ok(Stage::new(primitives, environment.flatten(), view.cut()))
}

fn surface_material(shape: &Table, carrier: Carrier) -> Result<SurfaceMaterial> {
    let emission = shape.optional("emission", |node| emission(node, carrier))?.flatten();
    let smooth = shape.optional("smooth", smooth)?.unwrap_or(USUAL_SMOOTH);
    let Some(node) = shape.get("material") else {
        let color = Texture::number(0.8);
        return Ok(SurfaceMaterial { kind: MaterialKind::Diffuse, color, emission, smooth });
    };
    let (kind, table) = node.typed_table("material type", MATERIALS, &["color", "emission"])?;
    let (material, brightness) = match kind {
        "diffuse" => (MaterialKind::Diffuse, 0.8),
        "mirror" => (MaterialKind::Mirror, 1.0),
        "glass" => (
            MaterialKind::Glass { ior: table.optional("ior", Node::positive)?.unwrap_or(1.5) },
            1.0,
        ),
        _ => {
            let roughness = table
                .optional("roughness", |node| fraction(node, node.scalar_texture(carrier)?))?;
            (MaterialKind::Metal { roughness: roughness.unwrap_or(Texture::number(0.3)) }, 0.9)
        }
    };
    let color = table.optional("color", |node| fraction(node, node.texture(carrier)?))?;
    let emission = match table.get("emission") {
        Some(node) if shape.get("emission").is_some() => {
            return Err(node.error("give `emission` on the shape or in its material, not both"));
        }
        Some(node) => self::emission(&node, carrier)?,
        None => emission,
    };
    Ok(SurfaceMaterial {
        kind: material,
        color: color.unwrap_or(Texture::number(brightness)),
        emission,
        smooth,
    })
}

fn smooth(node: &Node) -> Result<f64> {
    if !node.is_number() {
        let is_smooth = node.flag().map_err(|_| node.expected("an angle, or true or false"))?;
        return Ok(if is_smooth { USUAL_SMOOTH } else { 0.0 });
    }
    Some(node.number()?)
        .filter(|degrees| (0.0..=180.0).contains(degrees))
        .ok_or_else(|| node.error("`smooth` is in degrees, from 0 to 180"))
}

fn fraction(node: &Node, texture: Texture) -> Result<Texture> {
    match texture.constant() {
        Some(value) if value.min_element() < 0.0 || value.max_element() > 1.0 => {
            Err(node.error(format!("`{}` must be from 0 to 1", node.key)))
        }
        _ => Ok(texture),
    }
}

/// Reads an emission, or returns `None` if it is 0.
fn emission(node: &Node, carrier: Carrier) -> Result<Option<Texture>> {
    let texture = node.texture(carrier)?;
    match texture.constant() {
        Some(value) if value.min_element() < 0.0 => {
            Err(node.error("`emission` must not be negative"))
        }
        constant => Ok((constant != Some(DVec3::ZERO)).then_some(texture)),
    }
}
