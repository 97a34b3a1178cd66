//! Unites shells that overlap or share faces, into one mesh that knows where its elements came from.

mod boolean;
mod roles;
mod slivers;
mod swell;

use std::sync::Arc;

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::assembly::Assembly;
use super::closure::closed_surfaces;
use super::facing::Facing;
use super::shell::Shell;
use crate::error::{Error, Result};
use crate::math::{Bounds, Simplex};
use crate::mesh::data::Mesh;
use crate::mesh::edit::Piece;
use crate::mesh::limits;
use crate::mesh::vertex_table::VertexTable;

/// A ledge that swelling leaves is at most so many times as wide as the furthest vertex moved.
const LEDGE: f64 = 4.0;

/// The exposed surface of the `shells` of `assembly`, and for each of its elements the one that it
/// is part of. `clashes` are the pairs of shells that overlap or share a face, and `contacts` the
/// elements that lie on each other. It sets the `depth` of each shell: 1 for a cavity, or else 0.
pub(super) fn unite(
    assembly: &Assembly,
    shells: &mut [Shell],
    enclosures: &[Vec<u32>],
    clashes: &FxHashSet<[u32; 2]>,
    contacts: &[Facing],
) -> Result<(Mesh, Vec<u32>)> {
    let roles = roles::roles(shells, enclosures, clashes);
    shells.iter_mut().zip(&roles).for_each(|(shell, role)| shell.depth = role.is_cavity().into());
    let role = |element: usize| roles[assembly.shell(element) as usize];
    let sign = |element: usize| if role(element).is_reversed { -1.0 } else { 1.0 };
    let moves = swell::displacements(assembly, contacts, sign);

    // The later element comes first, so that it is the one kept.
    let (dimension, mut operands) = (assembly.dimension, [Vec::new(), Vec::new()]);
    let (mut table, mut given) = (VertexTable::default(), Vec::new());
    for element in (0..assembly.element_count()).rev() {
        let vertices = assembly.vertices(element);
        let swollen = |vertex: u32| {
            let step = moves.get(&[assembly.shell(element), vertex]);
            assembly.positions[vertex as usize] + step.copied().unwrap_or_default()
        };
        for vertex in vertices {
            if table.index(swollen(vertex)) as usize == given.len() {
                given.push((assembly.positions[vertex as usize], assembly.shell(element)));
            }
        }
        let corners = &mut vertices.map(swollen)[..dimension.count()];
        if role(element).is_reversed {
            corners.reverse();
        }
        operands[usize::from(role(element).is_cutter)]
            .push((element as u32, Simplex::new(corners)));
    }
    let bounds = Bounds::around(assembly.positions.iter().copied());
    let (positions, pieces) = boolean::boundary(&operands, &bounds)
        .ok_or_else(|| Error::input("their inside could not be told from their outside"))?;

    // The vertices that were given go back to where they were.
    let restored = |point: DVec3| match given.get(table.index(point) as usize) {
        Some(&(position, shell)) => (position, Some(shell)),
        None => (point, None),
    };
    let (positions, owners): (Vec<_>, Vec<_>) = positions.into_iter().map(restored).unzip();
    let rounding = clashes.iter().map(|&pair| assembly.scale(pair).contact()).reduce(f64::min);
    let width = (moves.values().map(|own| LEDGE * own.length()))
        .fold(rounding.unwrap_or(limits::resolution(&bounds)), f64::max);
    let mut pieces = slivers::remove(dimension, &positions, &owners, pieces, width);
    pieces.sort_by_key(|piece| piece.parent);

    let mut mesh = Mesh { positions, ..Mesh::empty(dimension) };
    close(&mut mesh, &mut pieces, limits::LEAST_SHARE * bounds.size())?;
    Ok((mesh, pieces.into_iter().map(|piece| piece.parent).collect()))
}

/// Makes `pieces` the elements of `mesh`, each surface facing away from what it encloses. The
/// pockets that are left between bodies go if they are smaller than `least`.
fn close(mesh: &mut Mesh, pieces: &mut Vec<Piece>, least: f64) -> Result<()> {
    mesh.elements = pieces.iter().map(|piece| piece.vertices).collect();
    let surfaces = closed_surfaces(mesh)?;
    let boxes = surfaces.boxes(mesh);
    if boxes.iter().any(|own| own.size() < least) {
        let mut labels = surfaces.labels.iter();
        pieces.retain(|_| labels.next().is_some_and(|&own| boxes[own as usize].size() >= least));
        return close(mesh, pieces, least);
    }
    let volumes = surfaces.volumes(mesh);
    for (element, &label) in surfaces.labels.iter().enumerate() {
        if volumes[label as usize] < 0.0 {
            mesh.flip(element);
        }
    }
    mesh.drop_unused_vertices();
    mesh.closed = Some(Arc::clone(&surfaces));
    Ok(())
}
