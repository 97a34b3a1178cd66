//! Points on the patches' rims, each with the patch on the other side.

use rayon::prelude::*;
use wobtrace::glam::DVec3;

use super::super::sum::Edge;
use super::super::surface::{Patch, Surface};

/// The contacts per patch. They are evenly spaced along the rim, with the patch's box scaled to a
/// square.
const COUNT: usize = 12;

#[derive(Debug, Clone, Copy)]
pub struct Contact {
    pub position: DVec3,
    /// The length of rim that the contact stands for; in 2D, 1.
    pub length: f64,
    pub other: usize,
    /// The side of this patch's box that the contact is on, and the side of the other's.
    pub sides: [BoxSide; 2],
}

#[derive(Debug, Clone, Copy)]
pub struct BoxSide {
    /// The axis that crosses the rim, and whether this is its high end.
    pub axis: usize,
    pub is_high: bool,
}

/// Each patch's contacts. A large patch also gets its much smaller neighbours' contacts with it,
/// since its own are too sparse to find them.
pub fn contacts(surface: &Surface) -> Vec<Vec<Contact>> {
    let patches = &surface.patches;
    let mut all: Vec<Vec<Contact>> =
        (0..patches.len()).into_par_iter().map(|index| own(surface, index)).collect();
    let mut mirrored = Vec::new();
    for (index, contacts) in all.iter().enumerate() {
        let is_larger = |contact: &&Contact| {
            patches[contact.other].frame.radius > 4.0 * patches[index].frame.radius
        };
        mirrored.extend(contacts.iter().filter(is_larger).map(|&contact| {
            (
                contact.other,
                Contact { other: index, sides: [contact.sides[1], contact.sides[0]], ..contact },
            )
        }));
    }
    mirrored.into_iter().for_each(|(index, contact)| all[index].push(contact));
    all
}

fn own(surface: &Surface, index: usize) -> Vec<Contact> {
    let patch = &surface.patches[index];
    let inverse = patch.frame.inverse_half().with_z(0.0);
    let span = |edge: &Edge| {
        if patch.is_2d { 1.0 } else { (edge.length * edge.tangent * inverse).length() }
    };
    let spacing =
        if patch.is_2d { 1.0 } else { patch.rim().iter().map(span).sum::<f64>() / COUNT as f64 };
    let (mut contacts, mut next) = (Vec::with_capacity(COUNT), 0.5 * spacing);
    for edge in patch.rim() {
        while next < span(edge) {
            let position = patch.frame.global(edge.at(edge.length * next / span(edge)));
            if let Some((other, number)) = neighbour(surface, index, position) {
                let length = if patch.is_2d { 1.0 } else { edge.length * spacing / span(edge) };
                let beside = &surface.patches[other];
                let sides =
                    [side(patch, edge, position), side(beside, &beside.rim()[number], position)];
                contacts.push(Contact { position, length, other, sides });
            }
            next += spacing;
        }
        next -= span(edge);
    }
    contacts
}

/// The patch beyond a point of a rim, and its edge. One side of a sheet meets the other only where
/// the sheet ends.
fn neighbour(surface: &Surface, index: usize, position: DVec3) -> Option<(usize, usize)> {
    let patch = &surface.patches[index];
    let is_behind = |other: usize| {
        surface.is_sheet(index)
            && surface.is_sheet(other)
            && surface.patches[other].is_back != patch.is_back
    };
    let beside = |other: usize| other != index && !is_behind(other);
    let twin = |other: usize| surface.twins[index] == Some(other);
    (surface.adjacent(patch.domain, position, beside))
        .or_else(|| surface.adjacent(patch.domain, position, twin))
}

/// The side of a patch's box that a point of the rim belongs to. On a jagged rim one edge's
/// direction is unreliable, so the point's position counts too.
fn side(patch: &Patch, edge: &Edge, position: DVec3) -> BoxSide {
    let inverse = patch.frame.inverse_half().with_z(0.0);
    let outward = if patch.is_2d { edge.tangent } else { edge.tangent * inverse }
        .cross(DVec3::Z)
        .normalize_or_zero();
    let toward =
        outward + if patch.is_plane() { 0.3 } else { 3.0 } * patch.frame.local(position) * inverse;
    let axis = usize::from(!patch.is_2d && toward.y.abs() > toward.x.abs());
    BoxSide { axis, is_high: toward[axis] > 0.0 }
}
