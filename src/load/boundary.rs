//! Reading `[[shape.boundary]]` entries.

use super::node::{Node, Table};
use super::texture::Carrier;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::problem::{Coefficient, ConditionKind, DataField, Region, Sides};
use crate::scene::Shape;
use crate::text::suggestion;
use crate::texture::Texture;

const CONDITIONS: [&str; 8] =
    ["dirichlet", "neumann", "robin", "heat_flux", "convection", "power", "current", "charge"];
/// The conditions that give ∫ k ∂u/∂n over the region.
const TOTALS: [&str; 3] = ["power", "current", "charge"];
/// The conditions that give k ∂u/∂n at each point.
const FLOWS: [&str; 2] = ["heat_flux", "convection"];

/// What is needed to convert a flow to a normal derivative.
#[derive(Clone, Copy)]
pub(super) struct FlowUnits {
    pub coefficient: Option<Coefficient>,
    pub sides: Sides,
}

impl FlowUnits {
    /// 1/k, for a value `node` that is stated as a flow.
    pub fn resistivity(self, node: &Node) -> Result<f64> {
        let is_vacuum =
            node.key == "charge" || (TOTALS.contains(&node.key) && self.sides == Sides::Exterior);
        match self.coefficient {
            Some(coefficient) => Ok(1.0 / coefficient.value()),
            None if is_vacuum => Ok(1.0),
            None => Err(node.error(format!("`{}` needs `conductivity` in [problem]", node.key))),
        }
    }
}

/// Whether the table of a shape has a boundary entry.
pub(super) fn has_boundary(shape: &Table) -> bool {
    shape.get("boundary").is_some_and(|entries| !entries.one_or_more().is_empty())
}

/// The regions of `shape`, whose `boundary` key is `entries`.
pub(super) fn regions(entries: &Node, shape: &Shape, units: FlowUnits) -> Result<Vec<Region>> {
    let entries = entries.one_or_more();
    let keys = [&CONDITIONS[..], &["floating", "name", "where", "group"]].concat();
    let mut regions: Vec<Region> = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        let (table, carrier) = (entry.table(&keys)?, Carrier::Mesh(&shape.mesh));
        let name = match table.optional("name", Node::text)? {
            Some(name) if regions.iter().any(|region| region.name == name) => {
                return Err(table
                    .require("name")?
                    .error(format!("this shape already has a region named `{name}`")));
            }
            Some(name) => name.to_owned(),
            None if entries.len() == 1 => shape.name.clone(),
            None => format!("{}.{index}", shape.name),
        };
        let (kind, value, alpha) = condition(&table, carrier, units)?;
        if shape.is_sheet && !matches!(kind, ConditionKind::Dirichlet | ConditionKind::Floating) {
            return Err(entry.error(format!(
                "`{}` is a sheet, which takes only `dirichlet` or `floating = true`; for any other \
                 condition give it a thickness",
                shape.name
            )));
        }
        let total = TOTALS.iter().find_map(|key| table.get(key));
        let total = total.map(|node| Ok(node.number()? * units.resistivity(&node)?));
        // A Robin condition with alpha = 0 is a Neumann condition, and is checked as one.
        let alpha =
            alpha.filter(|alpha| alpha.texture.constant().is_none_or(|alpha| alpha.x != 0.0));
        regions.push(Region {
            name,
            place: entry.place(),
            filter: table.optional("where", |filter| filter.expression(carrier))?,
            members: table.optional("group", |groups| members(groups, &shape.mesh))?,
            kind: if kind == ConditionKind::Robin && alpha.is_none() {
                ConditionKind::Neumann
            } else {
                kind
            },
            value,
            alpha,
            total: total.transpose()?,
            is_flow: FLOWS.iter().chain(&TOTALS).any(|key| table.get(key).is_some()),
        });
    }
    Ok(regions)
}

/// The entry's kind, value and alpha.
fn condition(
    table: &Table,
    carrier: Carrier,
    units: FlowUnits,
) -> Result<(ConditionKind, DataField, Option<DataField>)> {
    let given: Vec<Node> = CONDITIONS.iter().filter_map(|key| table.get(key)).collect();
    let floating = table.optional("floating", |node| Ok(node.flag()?.then_some(*node)))?.flatten();
    // A floating conductor may be given its net flow, and nothing else.
    let given = match (floating, &given[..]) {
        (Some(node), []) => {
            return Ok((ConditionKind::Floating, node.data(Texture::number(0.0)), None));
        }
        (Some(node), [only]) if !TOTALS.contains(&only.key) => vec![node, *only],
        _ => given,
    };
    let node = match given[..] {
        [node] => node,
        [] => {
            return Err(table.node.error(format!(
                "a boundary entry needs one of: {}, or `floating = true`",
                CONDITIONS.join(", ")
            )));
        }
        [first, second, ..] => {
            return Err(second.error(format!(
                "`{}` and `{}` each need a [[shape.boundary]] entry of their own",
                first.key, second.key
            )));
        }
    };
    Ok(match node.key {
        "dirichlet" => (ConditionKind::Dirichlet, node.data(node.texture(carrier)?), None),
        "neumann" => (ConditionKind::Neumann, node.data(node.texture(carrier)?), None),
        "heat_flux" => (
            ConditionKind::Neumann,
            node.data(node.texture(carrier)?.times(Texture::number(units.resistivity(&node)?))),
            None,
        ),
        // The value follows once the region's area is known.
        key if TOTALS.contains(&key) => (
            if floating.is_some() { ConditionKind::Floating } else { ConditionKind::Neumann },
            node.data(Texture::number(0.0)),
            None,
        ),
        "robin" => {
            let table = node.table(&["alpha", "value"])?;
            let (alpha, value) = (table.require("alpha")?, table.require("value")?);
            (
                ConditionKind::Robin,
                value.data(value.texture(carrier)?),
                Some(alpha.data(alpha.scalar_texture(carrier)?)),
            )
        }
        _ => {
            let table = node.table(&["h", "ambient"])?;
            let (h, ambient) = (table.require("h")?, table.require("ambient")?);
            let alpha =
                h.scalar_texture(carrier)?.times(Texture::number(units.resistivity(&node)?));
            if alpha.constant().is_some_and(|alpha| alpha.x < 0.0) {
                return Err(h.error("the heat transfer coefficient `h` must not be negative"));
            }
            (
                ConditionKind::Robin,
                node.data(ambient.texture(carrier)?.times(alpha.clone())),
                Some(h.data(alpha)),
            )
        }
    })
}

impl Node<'_> {
    /// This value as a name. Gmsh's physical groups may have a number for one.
    pub fn name(&self) -> Result<String> {
        Ok(if self.is_number() { self.number()?.to_string() } else { self.text()?.to_owned() })
    }

    pub fn group_names(&self) -> Result<Vec<String>> {
        self.one_or_more().iter().map(Self::name).collect()
    }
}

/// For each element, whether it is in one of the named groups.
pub(super) fn members(groups: &Node, mesh: &Mesh) -> Result<Vec<bool>> {
    let names: Vec<&str> = mesh.groups.iter().map(|group| group.name.as_str()).collect();
    let mut members = vec![false; mesh.elements.len()];
    for node in groups.one_or_more() {
        let name = node.name()?;
        if !names.contains(&name.as_str()) {
            return Err(node
                .error(format!("the mesh has no group `{name}`; {}", suggestion(&name, &names))));
        }
        for &element in
            mesh.groups.iter().filter(|group| group.name == name).flat_map(|group| &group.elements)
        {
            members[element as usize] = true;
        }
    }
    Ok(members)
}
