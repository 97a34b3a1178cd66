//! The problem of a capacitance matrix by shape, among media or with sheets.

use std::sync::Arc;

use super::bvp::Problem;
use super::condition::{ConditionKind, Region};
use super::equation::{Body, Equation, Sides};
use crate::error::{Error, Result};
use crate::math::DisjointSets;
use crate::mesh::{ElementSource, NearestTree, Partition};

/// The most conductors, whose matrix has a million entries.
pub(crate) const MAX_CONDUCTORS: usize = 1024;

/// Refuses more conductors than `limit`.
pub(crate) fn check_conductor_count(count: usize, limit: usize) -> Result<()> {
    if count > limit {
        return Err(Error::input(format!("the conductors are more than the limit of {limit}")));
    }
    Ok(())
}

impl Problem {
    /// The problem outside the plain `bodies`, with the media as dielectrics and all data 0. Each
    /// plain body or sheet is a Dirichlet region; with `by_piece`, each separate piece of one is.
    /// Conductors that touch are one region.
    pub fn of_conductors(bodies: &[Body], equation: &Equation, by_piece: bool) -> Result<Self> {
        let mut bodies = Body::with_unit_load(bodies, &[]);
        bodies.iter_mut().for_each(|body| body.regions.clear());
        let mut solid = Body::partitioned(&bodies, false)?;
        // A conductor round another, like a cable's sheath, has a field on both sides.
        let sheaths = solid.partition.as_ref().map_or(Vec::new(), |own| own.sheaths.clone());
        if !sheaths.is_empty() {
            for &sheath in &sheaths {
                let body = &mut bodies[sheath];
                if !body.media.is_empty() {
                    return Err(Error::input(format!(
                        "`{}` has media, and a conductor round another; make that a shape of its own",
                        body.name
                    )));
                }
                body.is_sheet = true;
            }
            solid = Body::partitioned(&bodies, false)?;
        }
        if let Some(partition) = solid.partition.as_mut().map(Arc::make_mut) {
            let conductors = conductors(partition, by_piece);
            check_conductor_count(conductors.len(), MAX_CONDUCTORS)?;
            // A region lies on one body, and a conductor may lie on several.
            let region = |(number, faces): (usize, &Vec<usize>)| {
                let mut own: Vec<u32> =
                    faces.iter().map(|&face| partition.sources[face].body).collect();
                own.sort_unstable();
                own.dedup();
                let name = own
                    .iter()
                    .map(|&own| &*bodies[own as usize].name)
                    .collect::<Vec<_>>()
                    .join("+");
                let name = if by_piece && conductors.len() > 1 {
                    format!("{name}.{number}")
                } else {
                    name
                };
                let mut members = vec![false; partition.sources.len()];
                faces.iter().for_each(|&face| members[face] = true);
                Region { members: Some(members), ..Region::new(name, ConditionKind::Dirichlet) }
            };
            let regions = conductors.iter().enumerate().map(region).collect();
            for &face in conductors.iter().flatten() {
                partition.sources[face] =
                    ElementSource { body: bodies.len() as u32, element: face as u32 };
            }
            bodies.push(Body::new(
                "conductors".into(),
                bodies[0].place.clone(),
                partition.mesh.clone(),
                regions,
            ));
        }
        Self::new(bodies, Arc::new(solid), equation.homogeneous(), Sides::Exterior)
    }
}

/// The faces of each conductor, in the order of the bodies and their elements.
fn conductors(partition: &Partition, by_piece: bool) -> Vec<Vec<usize>> {
    let Partition { mesh, sources, labels, sheets, .. } = partition;
    let is_held =
        |&face: &usize| sheets[face] || labels[face][0].is_solid != labels[face][1].is_solid;
    let mut faces: Vec<usize> = (0..sources.len()).filter(is_held).collect();
    faces.sort_by_key(|&face| (sources[face].body, sources[face].element));
    let tree = NearestTree::new(&faces.iter().map(|&face| mesh.simplex(face)).collect::<Vec<_>>());
    let (mut sets, mut firsts) = (DisjointSets::new(faces.len()), vec![None; mesh.positions.len()]);
    for (index, &face) in faces.iter().enumerate() {
        if !by_piece && index > 0 && sources[faces[index - 1]].body == sources[face].body {
            sets.unite(index - 1, index);
        }
        for vertex in mesh.elements[face].map(|vertex| vertex as usize) {
            let first = *firsts[vertex].get_or_insert(index);
            sets.unite(first, index);
            // Sheets that abut in one plane need share no vertex.
            if first == index && sheets[face] && partition.rounding > 0.0 {
                let near = tree.within(mesh.positions[vertex], partition.rounding);
                near.for_each(|other| sets.unite(index, other as usize));
            }
        }
    }
    let mut conductors = vec![Vec::new(); faces.len()];
    faces.into_iter().enumerate().for_each(|(index, face)| conductors[sets.find(index)].push(face));
    conductors.retain(|faces| !faces.is_empty());
    conductors
}
