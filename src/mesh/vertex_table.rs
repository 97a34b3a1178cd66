//! Gives equal points one index.

use glam::DVec3;
use rustc_hash::FxHashMap;

/// The distinct points seen so far, in order of first appearance.
#[derive(Default)]
pub(super) struct VertexTable {
    pub positions: Vec<DVec3>,
    indices: FxHashMap<[u64; 3], u32>,
}

impl VertexTable {
    pub fn index(&mut self, point: DVec3) -> u32 {
        // Adding 0 turns -0 into 0. Swapping bytes puts the bits that vary where the hash mixes.
        let point = point + 0.0;
        let key = point.to_array().map(|x| x.to_bits().swap_bytes());
        *self.indices.entry(key).or_insert_with(|| {
            self.positions.push(point);
            self.positions.len() as u32 - 1
        })
    }
}
