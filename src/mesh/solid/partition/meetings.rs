//! Where the shells of an assembly meet.

use glam::DVec3;
use rustc_hash::FxHashSet;

use crate::mesh::nearest::NearestTree;
use crate::mesh::solid::bodies::Bodies;
use crate::mesh::solid::contact::ContactKind;
use crate::mesh::solid::facing::Facing;

pub(super) struct Meetings {
    /// The pairs of shells that overlap or share a face.
    pub clashes: FxHashSet<[u32; 2]>,
    /// The first such pair and a point where it meets, for a message.
    pub first: Option<([u32; 2], DVec3)>,
    /// The elements that lie on each other.
    pub contacts: Vec<Facing>,
    /// For each shell, whether it so much as touches another.
    pub is_involved: Vec<bool>,
    /// The widest gap between a sheet's rim and what it is taken to touch.
    pub rim_gap: f64,
    /// The least width that rounding explains between two shells that meet, or 0 if none do.
    pub rounding: f64,
    /// The pairs of shells whose elements touch or cross as they are given.
    pub touching: FxHashSet<[u32; 2]>,
    /// The elements that are nearly in contact.
    pub gaps: Vec<Facing>,
}

impl Meetings {
    pub fn new(bodies: &Bodies) -> Self {
        let assembly = &bodies.assembly;
        let shells = |facing: &Facing| assembly.shells(facing.elements);
        let (contacts, gaps): (Vec<_>, Vec<_>) = assembly
            .facings(bodies.own_meeting(ContactKind::Flush, None))
            .into_iter()
            .partition(|own| own.is_contact);
        let mut clashes = bodies.clashes(&contacts);
        clashes.extend(contacts.iter().map(|contact| (shells(contact), contact.point)));

        // A closed shell that passes through itself a little is left as it is.
        let meetings = bodies.meetings.iter().map(|own| assembly.shells(own.elements));
        let mut pairs: FxHashSet<_> =
            meetings.filter(|&[a, b]| a != b || bodies.sheets[a as usize]).collect();
        let touching = pairs.clone();
        pairs.extend(contacts.iter().map(shells));
        let rim_gap = touches_of_rims(bodies, &mut pairs);
        let mut is_involved = vec![false; bodies.shells.len()];
        pairs.iter().flatten().for_each(|&shell| is_involved[shell as usize] = true);
        let rounding = pairs.iter().map(|&pair| assembly.scale(pair).contact()).reduce(f64::min);
        Self {
            first: clashes.first().copied(),
            clashes: clashes.into_iter().map(|clash| clash.0).filter(|[a, b]| a != b).collect(),
            contacts,
            is_involved,
            rim_gap,
            rounding: rounding.unwrap_or(0.0),
            touching,
            gaps,
        }
    }
}

/// Adds the pairs in which a sheet's rim is within rounding of another shell, and gives the widest gap.
fn touches_of_rims(bodies: &Bodies, pairs: &mut FxHashSet<[u32; 2]>) -> f64 {
    let (assembly, mut widest) = (&bodies.assembly, 0.0f64);
    if bodies.rims.is_empty() || bodies.shells.len() == 1 {
        return widest;
    }
    let simplices: Vec<_> =
        (0..assembly.element_count()).map(|own| assembly.simplex(own)).collect();
    let tree = NearestTree::new(&simplices);
    for rim in &bodies.rims {
        let [from, to] = rim.ends.map(|vertex| assembly.positions[vertex as usize]);
        for point in [from, from.midpoint(to), to] {
            for element in tree.within(point, assembly.scale([rim.shell; 2]).thin()) {
                let shell = assembly.shell(element as usize);
                let pair = [shell.min(rim.shell), shell.max(rim.shell)];
                let gap = simplices[element as usize].closest_point(point).distance(point);
                if shell != rim.shell && gap <= assembly.scale(pair).contact() {
                    pairs.insert(pair);
                    widest = widest.max(gap);
                }
            }
        }
    }
    widest
}
