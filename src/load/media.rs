//! Reading coefficients, the shapes' media and `[[contact]]` entries.

use super::node::{Node, Table};
use super::texture::Carrier;
use crate::error::Result;
use crate::problem::{Coefficient, Contact, Heating, Medium, Problem};
use crate::scene::Shape;
use crate::text::suggestion;
use crate::texture::Texture;

const COEFFICIENTS: [&str; 3] = ["conductivity", "permittivity", "permeability"];
const SOURCES: [&str; 2] = ["heating", "power"];
/// The keys of a `[[shape.medium]]` entry.
const KEYS: [&str; 7] =
    ["group", "name", "conductivity", "permittivity", "permeability", "heating", "power"];
/// Products and quotients of coefficients must stay within the range of `f64`.
const LEAST_COEFFICIENT: f64 = 1e-90;

/// A shape's `[[shape.medium]]` entries.
pub(super) fn entries<'a>(shape: &Table<'a>) -> Result<Vec<Table<'a>>> {
    shape.get("medium").iter().flat_map(Node::one_or_more).map(|own| own.table(&KEYS)).collect()
}

/// Those of a table's keys that make a shape a medium.
pub(super) fn keys<'a>(table: &Table<'a>) -> impl Iterator<Item = Node<'a>> {
    COEFFICIENTS.iter().chain(&SOURCES).chain(&["medium"]).filter_map(|key| table.get(key))
}

fn coefficients<'a>(table: &Table<'a>) -> impl Iterator<Item = Node<'a>> {
    COEFFICIENTS.iter().filter_map(|key| table.get(key))
}

fn positive(node: &Node) -> Result<f64> {
    match node.positive()? {
        k if k >= LEAST_COEFFICIENT => Ok(k),
        _ => Err(node.error(format!("`{}` must be at least {LEAST_COEFFICIENT:e}", node.key))),
    }
}

/// The scene's kind of coefficient, with the value that `problem` gives, or else 1.
pub(super) fn coefficient(
    problem: Option<&Table>,
    shapes: &[Table],
) -> Result<Option<Coefficient>> {
    let stated: Vec<Node> = problem.into_iter().flat_map(coefficients).collect();
    let mut all = stated.clone();
    for shape in shapes {
        all.extend(coefficients(shape).chain(entries(shape)?.iter().flat_map(coefficients)));
    }
    let Some(first) = all.first() else { return Ok(None) };
    if let Some(other) = all.iter().find(|other| other.key != first.key) {
        return Err(other.error(format!(
            "a scene has one kind of coefficient: give `{}` or `{}`, not both",
            first.key, other.key
        )));
    }
    let k = stated.first().map_or(Ok(1.0), Node::positive)?;
    Ok(Some(match first.key {
        "conductivity" => Coefficient::Conductivity(k),
        "permittivity" => Coefficient::Permittivity(k),
        _ => Coefficient::Permeability(k),
    }))
}

/// Whether `problem` gives a coefficient.
pub(super) fn is_stated(problem: Option<&Table>) -> bool {
    problem.into_iter().flat_map(coefficients).next().is_some()
}

/// The media of a shape. `usual` is the coefficient of one that has none, and `earlier` has the
/// names that are taken.
pub(super) fn media(
    table: &Table,
    shape: &Shape,
    usual: Option<f64>,
    earlier: &mut Vec<String>,
) -> Result<Vec<Medium>> {
    let entries = entries(table)?;
    if let Some(node) = table.get("power").filter(|_| !entries.is_empty()) {
        return Err(node.error("this shape has several media: give `power` to one of them"));
    }
    let medium = |own: &Table, name: &str, first: usize| {
        let given = coefficients(own).chain(coefficients(table)).next();
        let coefficient = given.as_ref().map(positive).transpose()?.or(usual).ok_or_else(|| {
            own.node.error(format!(
                "the medium `{name}` needs a `conductivity`, of its own or in [problem]"
            ))
        })?;
        let heating = heating(own)?.or(heating(table)?);
        Ok(Medium { name: name.to_owned(), place: own.node.place(), coefficient, first, heating })
    };
    // The faces that no entry has taken come first, and are a medium if the shape's own keys say
    // so.
    let is_medium = shape.solids.first() != Some(&0) && keys(table).any(|own| own.key != "medium");
    let mut media = Vec::from_iter(is_medium.then(|| medium(table, &shape.name, 0)).transpose()?);
    if shape.solids.first() == Some(&0) {
        earlier.retain(|name| *name != shape.name);
    }
    for (entry, &first) in entries.iter().zip(&shape.solids) {
        let groups = entry.require("group")?.group_names()?.join("+");
        let name = entry.optional("name", Node::text)?.unwrap_or(&groups);
        if earlier.iter().any(|other| other == name) {
            return Err(entry.node.error(format!(
                "a shape or another medium is already named `{name}`; give this one another `name`"
            )));
        }
        earlier.push(name.to_owned());
        media.push(medium(entry, name, first)?);
    }
    Ok(media)
}

fn heating(table: &Table) -> Result<Option<Heating>> {
    let (power, is_total) = match SOURCES.map(|key| table.get(key)) {
        [Some(_), Some(power)] => return Err(power.error("give `heating` or `power`, not both")),
        [Some(node), None] => (node.data(node.texture(Carrier::Space)?), false),
        [None, Some(node)] => (node.data(Texture::number(node.number()?)), true),
        [None, None] => return Ok(None),
    };
    Ok(Some(Heating { power, is_total }))
}

/// The `[[contact]]` entries, each with its `between`.
pub(super) fn contacts<'a>(
    root: &Table<'a>,
    coefficient: Option<Coefficient>,
) -> Result<Vec<(Contact, Node<'a>)>> {
    let contact = |entry: Node<'a>| {
        let table = entry.table(&["between", "conductance"])?;
        let (between, conductance) = (table.require("between")?, table.require("conductance")?);
        let [a, b] = between.one_or_more()[..] else {
            return Err(between.expected("two names, as [\"a\", \"b\"]"));
        };
        let names = [a.name()?, b.name()?];
        if names[0] == names[1] {
            return Err(b.error("a contact is between two different media"));
        }
        if coefficient.is_none() {
            return Err(conductance
                .error("a contact needs a `conductivity`, on the shapes or in [problem]"));
        }
        Ok((Contact { names, conductance: positive(&conductance)? }, between))
    };
    root.get("contact").iter().flat_map(Node::one_or_more).map(contact).collect()
}

/// Refuses a contact that has no faces, or that has those of an earlier one.
pub(super) fn check_contacts(
    contacts: &[(Contact, Node)],
    problem: &Problem,
    shapes: &[Shape],
) -> Result<()> {
    let holders =
        problem.bodies.iter().filter(|body| !body.media.is_empty()).map(|body| &*body.name);
    let mut known: Vec<&str> = problem.media.iter().map(|medium| &*medium.name).collect();
    known.extend(holders.filter(|name| !known.contains(name)).collect::<Vec<_>>());
    let mut is_taken = vec![false; problem.interfaces.len()];
    for (contact, node) in contacts {
        if let Some(name) = contact.names.iter().find(|name| !known.contains(&name.as_str())) {
            return Err(node.error(match shapes.iter().any(|shape| shape.name == *name) {
                true => format!(
                    "`{name}` is not a medium, and a contact is between two; give it a coefficient, \
                     or state the resistance of its faces as a `robin` or `convection` condition"
                ),
                false => format!("there is no medium `{name}`; {}", suggestion(name, &known)),
            }));
        }
        let ([a, b], mut is_met) = (&contact.names, false);
        for (interface, is_taken) in problem.interfaces.iter().zip(&mut is_taken) {
            if contact.is_between(interface.media.map(|own| &problem.media[own]), &problem.bodies) {
                if std::mem::replace(is_taken, true) {
                    return Err(
                        node.error(format!("`{a}` and `{b}` have a contact already; remove one"))
                    );
                }
                is_met = true;
            }
        }
        if !is_met {
            return Err(node.error(format!(
                "`{a}` and `{b}` share no face, so they have no contact; move them together or let \
                 them overlap"
            )));
        }
    }
    Ok(())
}
