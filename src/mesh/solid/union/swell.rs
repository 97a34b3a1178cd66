//! Moves faces that are in contact a little way outward, so that an exact boolean finds no gap
//! between those that are opposed, and finds the later body on top where they are flush.

use glam::DVec3;
use rustc_hash::FxHashMap;

use crate::math::Bounds;
use crate::mesh::limits;
use crate::mesh::solid::assembly::Assembly;
use crate::mesh::solid::facing::Facing;

/// The least step, as a share of the size of the whole.
const LEAST_STEP: f64 = 1e-12;
/// A chain of flush bodies climbs a step for each: this many, or as far as the resolution.
const MOST_STEPS: f64 = 8.0;
/// Rounds of projection onto the faces' half-spaces. A sharp corner needs the most.
const ROUNDS: usize = 64;

/// How far to move a shell's vertex, by the indices of both. `sign` is −1 for an element whose normal points into its material.
pub(super) fn displacements(
    assembly: &Assembly,
    contacts: &[Facing],
    sign: impl Fn(usize) -> f64,
) -> FxHashMap<[u32; 2], DVec3> {
    let bounds = Bounds::around(assembly.positions.iter().copied());
    let noise = contacts.iter().map(|contact| contact.gap.abs()).fold(0.0, f64::max);
    let step = 1.5 * noise + LEAST_STEP * bounds.size() + 16.0 * limits::rounding(&bounds);
    let most = (MOST_STEPS * step).max(limits::resolution(&bounds));

    let is_flush = |contact: &&Facing| {
        let [a, b] = contact.elements.map(|element| sign(element as usize));
        contact.is_opposed == (a != b)
    };
    let mut flush: Vec<_> =
        contacts.iter().filter(is_flush).map(|own| assembly.shells(own.elements)).collect();
    flush.sort_unstable();
    let mut heights = vec![step; assembly.volumes.len()];
    for [earlier, later] in flush.into_iter().filter(|[a, b]| a != b) {
        let above = (heights[earlier as usize] + step).min(most);
        heights[later as usize] = heights[later as usize].max(above);
    }

    let mut elements: Vec<u32> = contacts.iter().flat_map(|contact| contact.elements).collect();
    elements.sort_unstable();
    elements.dedup();
    let mut moves = FxHashMap::<_, DVec3>::default();
    for _ in 0..ROUNDS {
        for element in elements.iter().map(|&element| element as usize) {
            let normal = sign(element) * assembly.normal(element);
            let height = heights[assembly.shell(element) as usize];
            for vertex in assembly.vertices(element) {
                let own = moves.entry([assembly.shell(element), vertex]).or_default();
                *own += (height - own.dot(normal)).max(0.0) * normal;
            }
        }
    }
    moves
}
