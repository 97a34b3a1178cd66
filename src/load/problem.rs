//! Reading `[problem]`, and joining it to the shapes' boundary entries.

use super::boundary::{Medium, regions};
use super::node::{Node, Table};
use super::texture::Carrier;
use crate::error::Result;
use crate::math::Dimension;
use crate::problem::{Body, Coefficient, Data, Equation, Problem, Sides};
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

/// The scene's problem, if any of its shapes has a boundary entry. `entries` are their tables.
pub(super) fn problem(
    root: &Table,
    entries: &[Table],
    shapes: &[Shape],
) -> Result<Option<Problem>> {
    let table = root.optional("problem", |node| node.table(KEYS))?;
    let dimension = shapes.first().map_or(Dimension::Three, |shape| shape.mesh.dimension);
    let (equation, sides) =
        table.map(|table| equation(&table, dimension)).transpose()?.unwrap_or_default();

    let medium = Medium { coefficient: equation.coefficient, sides };
    let mut bodies = Vec::new();
    for (entry, shape) in entries.iter().zip(shapes) {
        let regions = entry.optional("boundary", |node| regions(node, shape, medium))?;
        bodies.extend(
            regions.filter(|regions| !regions.is_empty()).map(|regions| shape.body(regions)),
        );
    }
    if bodies.is_empty() {
        return Ok(None);
    }
    let solid = Body::solid(&bodies).map_err(|error| error.within(root.node.document.name()))?;
    Problem::new(bodies, solid, equation, sides).map(Some)
}

fn equation(table: &Table, dimension: Dimension) -> Result<(Equation, Sides)> {
    let sides: Sides = table.optional("domain", Node::read)?.unwrap_or_default();
    let coefficient = coefficient(table)?;
    let field = |node: &Node| Ok(node.data(node.texture(Carrier::Space)?));
    let unless_zero =
        |data: Option<Data>| data.filter(|data| data.texture.constant() != Some(glam::DVec3::ZERO));

    let source = unless_zero(match (table.get("source"), table.get("heating")) {
        (Some(_), Some(heating)) => {
            return Err(heating.error("give `source` or `heating`, not both"));
        }
        (None, Some(heating)) => {
            let factor = Texture::number(-Medium { coefficient, sides }.resistivity(&heating)?);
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
    Ok((Equation { source, source_bounds, far_field, exact, coefficient }, sides))
}

fn coefficient(table: &Table) -> Result<Option<Coefficient>> {
    let kinds = [Coefficient::Conductivity, Coefficient::Permittivity, Coefficient::Permeability];
    let keys = ["conductivity", "permittivity", "permeability"];
    let mut given = keys.iter().zip(kinds).filter_map(|(key, kind)| Some((table.get(key)?, kind)));
    match (given.next(), given.next()) {
        (Some((first, _)), Some((second, _))) => Err(second.error(format!(
            "a scene has one kind of coefficient: give `{}` or `{}`, not both",
            first.key, second.key
        ))),
        (first, _) => first.map(|(node, kind)| node.positive().map(kind)).transpose(),
    }
}
