//! Drops pairs of coincident, opposite faces that stick out of a surface or separate two solids.

use rustc_hash::FxHashMap;

use super::super::data::Mesh;
use super::super::edges::Edges;
use super::super::topology::Side;

/// Drops each sheet of `doubled` elements that leaves an edge unpaired, and hangs from a surface
/// which is whole without it. Says how many elements went. A mesh that is two-sided all over stays.
pub(super) fn drop(mesh: &mut Mesh, edges: &Edges, doubled: &[bool]) -> usize {
    let mut around: FxHashMap<u32, Vec<&[Side]>> = FxHashMap::default();
    let is_doubled = |side: &&Side| doubled[side.element as usize];
    for sides in edges.iter() {
        for side in sides.iter().filter(is_doubled) {
            around.entry(side.element).or_default().push(sides);
        }
    }
    let mut unwanted = vec![false; doubled.len()];
    for seed in (0..doubled.len() as u32).filter(|&element| doubled[element as usize]) {
        let (mut sheet, mut waiting) = (Vec::new(), vec![seed]);
        let (mut is_free, mut hangs, mut is_needed) = (false, false, false);
        while let Some(element) = waiting.pop() {
            let Some(own) = around.remove(&element) else { continue };
            sheet.push(element);
            for sides in own {
                let plain = sides.len() - sides.iter().filter(is_doubled).count();
                is_free |= sides.len() % 2 == 1;
                hangs |= plain >= 2;
                is_needed |= plain % 2 == 1;
                if plain == 0 {
                    waiting.extend(sides.iter().filter(is_doubled).map(|side| side.element));
                }
            }
        }
        for element in sheet {
            unwanted[element as usize] = is_free && hangs && !is_needed;
        }
    }
    mesh.drop_elements(&unwanted)
}
