//! Reading `[problem]`, and joining it to the shapes' boundary entries.

use super::boundary::{FlowUnits, has_boundary, regions};
use super::media;
use super::node::{Node, Table};
use super::texture::Carrier;
use crate::error::Result;
use crate::math::Dimension;
use crate::problem::{Body, Coefficient, DataField, Equation, Medium, Problem, Sides};
use crate::scene::Shape;
use crate::texture::Texture;

const KEYS: &[&str] = &[
    "domain",
    "source",
    "source_bounds",
    "far_field",
    "exact",
    "conductivity",
    "permittivity",
    "permeability",
    "heating",
];

/// The scene's problem, if any of its shapes has a boundary entry or is a medium. `entries` are
/// their tables.
pub(super) fn problem(
    root: &Table,
    entries: &[Table],
    shapes: &[Shape],
) -> Result<Option<Problem>> {
    let table = root.optional("problem", |node| node.table(KEYS))?;
    let dimension = shapes.first().map_or(Dimension::Three, |shape| shape.mesh.dimension);
    let coefficient = media::coefficient(table.as_ref(), entries)?;
    let domain = table.and_then(|table| table.get("domain"));
    let sides = sides(domain, entries, shapes)?;
    let units = FlowUnits { coefficient, sides };
    let equation = table.map(|table| equation(&table, dimension, units)).transpose()?;
    let contacts = media::contacts(root, coefficient)?;
    let equation = Equation {
        coefficient,
        contacts: contacts.iter().map(|(contact, _)| contact.clone()).collect(),
        ..equation.unwrap_or_default()
    };

    // A permittivity and a permeability are relative and default to 1, but a conductivity has no
    // default.
    let is_stated = media::is_stated(table.as_ref());
    let usual = coefficient.filter(|k| is_stated || k.conductivity().is_none());
    let (mut bodies, mut names) = (Vec::new(), shapes.iter().map(|own| own.name.clone()).collect());
    for (entry, shape) in entries.iter().zip(shapes) {
        let regions = entry.optional("boundary", |node| regions(node, shape, units))?;
        let media = media::media(entry, shape, usual.map(Coefficient::value), &mut names)?;
        let body = Body { media, ..shape.body(regions.unwrap_or_default()) };
        bodies.extend(Some(body).filter(|own| !own.regions.is_empty() || !own.media.is_empty()));
    }
    if bodies.is_empty() {
        return match contacts.first() {
            Some((_, node)) => Err(node.error("no shape is a medium; give them a `conductivity`")),
            None => Ok(None),
        };
    }
    let has_media = bodies.iter().any(|body| !body.media.is_empty()) || !contacts.is_empty();
    if let Some(node) = domain.filter(|_| has_media && sides == Sides::Both) {
        return Err(node.error(
            "domain = \"both\" takes no media: \"exterior\" solves inside every medium and round it, \
             and a body with `sheet = true` has the domain on both sides",
        ));
    }
    let pose = |sides| {
        let solid = Body::solid(&bodies, &equation, sides);
        let solid = solid.map_err(|error| error.within(root.node.document.name()))?;
        Problem::new(bodies.clone(), solid, equation.clone(), sides)
    };
    // `capacitance` needs no `domain`, so bare dielectrics are refused only when they are solved.
    let is_dielectric = has_media
        && matches!(coefficient, Some(Coefficient::Permittivity(_)))
        && bodies.iter().all(|body| body.media.is_empty() || body.regions.is_empty());
    let mut problem = match pose(sides) {
        Err(error) if domain.is_none() && is_dielectric => {
            let mut problem = pose(Sides::Exterior).map_err(|_| error.clone())?;
            problem.refusal = Some(error);
            problem
        }
        problem => problem?,
    };
    media::check_contacts(&contacts, &problem, shapes)?;
    if usual.is_none() && sides == Sides::Interior {
        problem.loader_warnings = without_conductivity(&problem);
    }
    let is_idle = |own: &&Shape| own.is_sheet && bodies.iter().all(|body| body.name != own.name);
    problem.loader_warnings.extend(shapes.iter().filter(is_idle).map(
        |Shape { place, name, .. }| {
            format!(
                "{place}: the sheet `{name}` has no boundary entry, so only light sees it; give it \
             `dirichlet` or `floating = true`"
            )
        },
    ));
    Ok(Some(problem))
}

/// The sides that are solved. Sheets alone have no inside, so for them the default is the outside.
fn sides(domain: Option<Node>, entries: &[Table], shapes: &[Shape]) -> Result<Sides> {
    let is_posed =
        |(entry, _): &(&Table, &Shape)| has_boundary(entry) || media::keys(entry).next().is_some();
    let mut posed = entries.iter().zip(shapes).filter(is_posed).peekable();
    let are_sheets = posed.peek().is_some() && posed.all(|(_, shape)| shape.is_sheet);
    let Some(node) = domain else {
        return Ok(if are_sheets { Sides::Exterior } else { Sides::Interior });
    };
    match node.read()? {
        Sides::Interior if are_sheets => Err(node
            .error("sheets have no inside: add a body round them, or set domain = \"exterior\"")),
        sides => Ok(sides),
    }
}

/// A warning for each plain body that is solved among media.
fn without_conductivity(problem: &Problem) -> Vec<String> {
    let is_plain = |medium: &&Medium| {
        problem.bodies.iter().flat_map(|body| &body.media).all(|own| own.name != medium.name)
    };
    let warning = |Medium { place, name, .. }: &Medium| {
        format!(
            "{place}: `{name}` is solved with a conductivity of 1; give it or [problem] one. It \
             would be a cavity only if it lay wholly within the other bodies, clear of their outer walls"
        )
    };
    problem.media.iter().filter(is_plain).map(warning).collect()
}

/// Reads the equation, except for its coefficient and its contacts.
fn equation(table: &Table, dimension: Dimension, units: FlowUnits) -> Result<Equation> {
    let sides = units.sides;
    let field = |node: &Node| Ok(node.data(node.texture(Carrier::Space)?));
    let unless_zero = |data: Option<DataField>| {
        data.filter(|data| data.texture.constant() != Some(glam::DVec3::ZERO))
    };

    let source = unless_zero(match (table.get("source"), table.get("heating")) {
        (Some(_), Some(heating)) => {
            return Err(heating.error("give `source` or `heating`, not both"));
        }
        (None, Some(heating)) => {
            let factor = Texture::number(-units.resistivity(&heating)?);
            Some(heating.data(heating.texture(Carrier::Space)?.times(factor)))
        }
        (source, None) => source.as_ref().map(field).transpose()?,
    });
    let source_bounds =
        table.optional("source_bounds", |node| node.table(&["min", "max"])?.bounds(dimension))?;
    if source.is_some() && source_bounds.is_none() && sides != Sides::Interior {
        let node = table.get("source").map_or_else(|| table.require("heating"), Ok)?;
        return Err(node.error("outside a body a source must end somewhere: add source_bounds = { min = […], max = […] } to [problem]"));
    }
    let far_field = unless_zero(table.optional("far_field", field)?);
    if far_field.is_some() && sides == Sides::Interior {
        return Err(table.require("far_field")?.error(
            "`far_field` means nothing inside a body: add domain = \"exterior\" to [problem]",
        ));
    }
    let exact = table.optional("exact", field)?;
    let is_heated = table.get("heating").is_some();
    Ok(Equation { source, is_heated, source_bounds, far_field, exact, ..Equation::default() })
}
