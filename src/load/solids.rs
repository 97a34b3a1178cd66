//! Taking a mesh apart into the solids that its `[[shape.medium]]` entries name.

use super::boundary::members;
use super::node::Table;
use crate::error::{Error, Result};
use crate::mesh::{Mesh, Solids};

/// A repaired mesh.
pub(super) struct RepairedMesh {
    pub mesh: Mesh,
    pub repairs: Vec<String>,
    /// The first element of each `[[shape.medium]]` entry's solids. Solids with no entry come
    /// first.
    pub firsts: Vec<usize>,
}

/// Gives each entry's solids faces and vertices of their own, also where they touch others.
pub(super) fn apart(
    mut solids: Solids,
    entries: &[Table],
    fill_holes: bool,
    blame: impl Fn(Error) -> Error,
) -> Result<RepairedMesh> {
    let groups = entries.iter().map(|entry| entry.require("group")).collect::<Result<Vec<_>>>()?;
    let names = groups.iter().map(|own| own.group_names()).collect::<Result<Vec<_>>>()?;
    solids.number_for(&names.concat(), fill_holes).map_err(&blame)?;
    let mut repairs = std::mem::take(&mut solids.mesh.notes);
    let (mut is_left, mut parts) = (vec![true; solids.mesh.elements.len()], Vec::new());
    let mut count = 0;
    for (node, names) in groups.iter().zip(&names) {
        if names.is_empty() {
            return Err(node.expected("the name of a group, or a list of them"));
        }
        let (elements, name) = (chosen(&members(node, &solids.mesh)?), names.join("+"));
        count += elements.len();
        node.check_mesh_memory(count)?;
        let (part, mended) = solids.part(&elements, fill_holes).map_err(|error| {
            node.error(format!(
                "a medium's group must hold whole solids, which `wobtrace init` lists; in `{name}` {error}"
            ))
        })?;
        elements.iter().for_each(|&element| is_left[element as usize] = false);
        repairs.extend(mended.iter().map(|own| format!("{own}, in `{name}`")));
        parts.push(part);
    }
    let rest = is_left.contains(&true).then(|| solids.part(&chosen(&is_left), fill_holes));
    let rest = rest.transpose().map_err(|error| {
        blame(Error::input(format!(
            "the faces that no [[shape.medium]] has bound no solid, so give every solid an entry: {error}"
        )))
    })?;
    let (mut mesh, mended) = rest.unwrap_or_else(|| (parts[0].subset(&[]), Vec::new()));
    repairs.extend(mended);
    let firsts = parts.into_iter().map(|part| mesh.append(part)).collect();
    Ok(RepairedMesh { mesh, repairs, firsts })
}

fn chosen(members: &[bool]) -> Vec<u32> {
    (0..).zip(members).filter(|(_, is_member)| **is_member).map(|(element, _)| element).collect()
}
