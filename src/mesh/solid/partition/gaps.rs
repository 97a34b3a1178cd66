//! Warnings of gaps between the bodies of an assembly. In an interior problem even the thinnest gap
//! insulates.

use std::collections::BTreeMap;

use glam::DVec3;
use rustc_hash::FxHashSet;

use super::meetings::Meetings;
use crate::mesh::solid::bodies::Bodies;
use crate::mesh::solid::facing::{Facing, THIN};
use crate::mesh::wording::place;

/// The least cosine between faces that are taken for facets of one curved surface.
const GRAZING: f64 = 0.95;
/// The cosine of the least angle through which that surface must turn.
const CURVED: f64 = 0.5;

/// Returns warnings of the gaps that stay open, and one of the widest gap that was closed.
/// `is_inward` says whether a shell's normals point into its material, and `is_exposed` whether
/// part of an element bounds an interior problem.
pub(super) fn warnings(
    bodies: &Bodies,
    meetings: &Meetings,
    is_inward: impl Fn(usize) -> bool,
    is_exposed: impl Fn(u32) -> bool,
) -> (Vec<String>, Option<String>) {
    let assembly = &bodies.assembly;
    let sign = |element: u32| {
        if is_inward(assembly.shell(element as usize) as usize) { -1.0 } else { 1.0 }
    };
    // Re-express a gap between the materials, whatever the shells' winding. A sheet faces both
    // ways.
    let outward = |&facing: &Facing| {
        let Facing { elements: [a, b], gap, is_opposed, .. } = facing;
        let (gap, is_opposed) = match bodies.is_on_sheet(a) || bodies.is_on_sheet(b) {
            true => (gap.abs(), true),
            false => (sign(a) * gap, is_opposed == (sign(a) == sign(b))),
        };
        Facing { gap, is_opposed, ..facing }
    };
    let shells = |facing: &Facing| assembly.shells(facing.elements);
    let is_parted = |facing: &Facing| !meetings.touching.contains(&shells(facing));

    // A thin layer may fill a gap, and curved bodies that touch have thin ones beside that place.
    let thinnest = bodies.least_thickness();
    let is_suspect = |own: &Facing| {
        let insulates = is_parted(own) && own.elements.iter().all(|&element| is_exposed(element));
        own.gap < 0.5 * thinnest && (insulates || own.gap < THIN * assembly.scale(shells(own)).size)
    };
    let gaps: Vec<Facing> = meetings.gaps.iter().map(outward).filter(is_suspect).collect();
    let open = bodies.thinnest_gap(gaps.iter()).map(|(_, warning)| warning);

    let closed =
        meetings.contacts.iter().map(outward).filter(|own| own.is_opposed && own.gap > 0.0);
    let closed = closed.filter(is_parted).max_by_key(|own| own.gap.to_bits()).map(|own| {
        format!(
            "{} are {:.1e} apart near {}, which is put down to rounding, so they are in contact",
            bodies.who(shells(&own)),
            own.gap,
            place(own.point, assembly.dimension)
        )
    });
    (open.into_iter().chain(mismatch(bodies, &meetings.contacts, sign)).collect(), closed)
}

/// A warning of two bodies that graze each other round a curve, as a pin and its hole do when each
/// has been faceted by itself.
fn mismatch(bodies: &Bodies, contacts: &[Facing], sign: impl Fn(u32) -> f64) -> Option<String> {
    let assembly = &bodies.assembly;
    let in_contact: FxHashSet<u32> = contacts.iter().flat_map(|own| own.elements).collect();
    // For each pair of shells: how many of their meetings there are, and those that graze.
    let mut pairs = BTreeMap::<_, (usize, Vec<(DVec3, DVec3)>)>::new();
    for meeting in &bodies.meetings {
        let mut elements = meeting.elements;
        elements.sort_by_key(|&own| assembly.shell(own as usize));
        let shells @ [a, b] = assembly.shells(elements);
        if a == b || elements.iter().any(|own| in_contact.contains(own) || bodies.is_on_sheet(*own))
        {
            continue;
        }
        let [first, second] = elements.map(|own| sign(own) * assembly.normal(own as usize));
        let (count, grazes) = pairs.entry(shells).or_default();
        *count += 1;
        grazes.extend((first.dot(second) < -GRAZING).then_some((first, meeting.point)));
    }
    let (shells, (_, grazes)) = pairs.into_iter().find(|(_, (count, grazes))| {
        5 * grazes.len() > *count && grazes.iter().any(|own| own.0.dot(grazes[0].0) < CURVED)
    })?;
    Some(format!(
        "{} have different facets on a curved face near {}, which leaves gaps between them; if they \
         are meant to touch all over, let them overlap",
        bodies.who(shells),
        place(grazes[0].1, assembly.dimension)
    ))
}
