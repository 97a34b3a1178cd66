//! The discretisation: the boundary as patches, whose number follows the accuracy that is wanted
//! and not the mesh. It holds no data and no solution.

mod components;
mod cuts;
mod facet;
mod imprint;
mod patch;
mod quality;
mod refine;
mod rim;
mod rule;
mod samples;

use std::sync::Arc;

use smallvec::SmallVec;
use wobtrace::glam::DVec3;

use super::sum::{Cubic, Multipoles, Tree, panel_moments};
use super::unit::Hit;

pub use patch::Patch;
pub use quality::{Quality, first_patches};
pub use refine::{Demand, refine};
pub use rule::{Clearance, Rule, TESTS};
pub use samples::Node;

/// Patches, in the order of their tree.
#[derive(Debug)]
pub struct Surface {
    pub patches: Vec<Arc<Patch>>,
    pub tree: Tree,
}

impl Surface {
    /// A point that is this near a patch may be on it, as where a needle was left out.
    const MARGIN: f64 = 1e-6;

    /// Also gives the index that each patch had in `patches`.
    pub fn new(patches: &[Arc<Patch>]) -> (Self, Vec<u32>) {
        let frames: Vec<_> = patches.iter().map(|patch| patch.frame).collect();
        let (tree, order) = Tree::new(&frames, patches[0].is_2d);
        let patches = order.iter().map(|&index| patches[index as usize].clone()).collect();
        (Self { patches, tree }, order)
    }

    /// The expansions of some sets of traces.
    pub fn multipoles(&self, sets: &[&[Cubic]], order: usize) -> Multipoles {
        Multipoles::new(&self.tree, sets.len(), order, |index, scratch, moments| {
            let cubics: SmallVec<[Cubic; 4]> = sets.iter().map(|set| set[index]).collect();
            panel_moments(&self.patches[index].panel(), &cubics, order, scratch, moments);
        })
    }

    fn touching(&self, point: DVec3) -> impl Iterator<Item = usize> {
        let is_close =
            move |&index: &usize| self.patches[index].frame.distance(point) <= Self::MARGIN;
        self.tree.around(point, Self::MARGIN).filter(is_close)
    }

    /// The patch that a hit is on.
    pub fn locate(&self, hit: &Hit) -> Option<usize> {
        // Embree may name an element that the line just misses.
        const BLUR: f64 = 1e-6;
        let gap = |index: usize| Some((self.patches[index].gap(hit)?, index));
        let gaps = self.tree.around(hit.position, BLUR).filter_map(gap);
        gaps.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
    }

    /// The patch that passes `is_wanted` and has a point on its rim, and the edge that it is on.
    pub fn adjacent(
        &self,
        point: DVec3,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<(usize, usize)> {
        let mut best = (Self::MARGIN, None);
        for index in self.touching(point).filter(|&index| is_wanted(index)) {
            let local = self.patches[index].frame.local(point);
            for (number, edge) in self.patches[index].rim().iter().enumerate() {
                let distance = edge.distance(local);
                if distance < best.0 {
                    best = (distance, Some((index, number)));
                }
            }
        }
        best.1
    }
}
