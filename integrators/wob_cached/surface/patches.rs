//! All the patches of one level, and the searches among them.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;
use wobtrace::glam::DVec3;

use super::super::sum::{Cubic, Multipoles, Tree, panel_moments};
use super::super::unit::Hit;
use super::patch::Patch;

/// Patches, in the order of their tree, which has a root for each domain.
#[derive(Debug)]
pub struct Surface {
    pub patches: Vec<Arc<Patch>>,
    /// For each patch of an interface or a sheet, the one on its other side.
    pub twins: Vec<Option<usize>>,
    pub tree: Tree,
}

impl Surface {
    /// A point within this distance of a patch may count as on it, as where a needle was dropped.
    const MARGIN: f64 = 1e-6;

    /// The surface of `fronts` and their backs, and for each patch the index of its front in
    /// `fronts`.
    pub fn new(fronts: &[Arc<Patch>]) -> (Self, Vec<u32>) {
        let mut all: Vec<(u32, &Arc<Patch>)> = Vec::with_capacity(fronts.len());
        for (index, front) in (0..).zip(fronts) {
            all.extend(std::iter::once(front).chain(&front.back).map(|patch| (index, patch)));
        }
        all.sort_by_key(|(_, patch)| patch.domain);
        let frames: Vec<_> = all.iter().map(|(_, patch)| patch.frame).collect();
        let start = |domain: usize| all.partition_point(|(_, patch)| patch.domain < domain);
        let spans = (0..=all[all.len() - 1].1.domain).map(|own| start(own)..start(own + 1));
        let (tree, order) = Tree::forest(&frames, spans.collect(), fronts[0].is_2d);
        let (order, patches): (Vec<u32>, Vec<Arc<Patch>>) =
            order.iter().map(|&index| all[index as usize]).map(|(i, own)| (i, own.clone())).unzip();
        let (mut twins, mut firsts) = (vec![None; patches.len()], vec![None; fronts.len()]);
        for (index, &front) in order.iter().enumerate() {
            if let Some(first) = firsts[front as usize].replace(index) {
                (twins[index], twins[first]) = (Some(first), Some(index));
            }
        }
        (Self { patches, twins, tree }, order)
    }

    /// Clusters of at most `most` neighbouring patches, which may span several domains.
    pub fn clusters(&self, most: usize) -> Vec<Vec<usize>> {
        if self.tree.span(0).len() == self.patches.len() {
            return self.tree.clusters(most).into_iter().map(Vec::from_iter).collect();
        }
        let frames: Vec<_> = self.patches.iter().map(|patch| patch.frame).collect();
        let (tree, order) = Tree::new(&frames, self.tree.is_2d);
        let members = |span: Range<usize>| order[span].iter().map(|&own| own as usize).collect();
        tree.clusters(most).into_iter().map(members).collect()
    }

    /// Whether a patch is one side of a sheet within a domain.
    pub fn is_sheet(&self, index: usize) -> bool {
        self.twins[index]
            .is_some_and(|twin| self.patches[twin].domain == self.patches[index].domain)
    }

    /// The expansions of some sets of traces.
    pub fn multipoles(&self, sets: &[&[Cubic]], order: usize) -> Multipoles {
        Multipoles::new(&self.tree, sets.len(), order, |index, scratch, moments| {
            let cubics: SmallVec<[Cubic; 4]> = sets.iter().map(|set| set[index]).collect();
            panel_moments(&self.patches[index].panel(), &cubics, order, scratch, moments);
        })
    }

    fn touching(&self, domain: usize, point: DVec3) -> impl Iterator<Item = usize> {
        let is_close =
            move |&index: &usize| self.patches[index].frame.distance(point) <= Self::MARGIN;
        self.tree.around(domain, point, Self::MARGIN).filter(is_close)
    }

    /// The patch that a hit is on.
    pub fn locate(&self, hit: &Hit) -> Option<usize> {
        // Embree may name an element that the line just misses.
        const BLUR: f64 = 1e-6;
        let gap = |index: usize| Some((self.patches[index].gap(hit)?, index));
        let gaps = self.tree.around(hit.domain, hit.position, BLUR).filter_map(gap);
        gaps.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
    }

    /// A patch of `domain` that passes `is_wanted` and has `point` on its rim, and the number of
    /// that edge.
    pub fn adjacent(
        &self,
        domain: usize,
        point: DVec3,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<(usize, usize)> {
        let mut best = (Self::MARGIN, None);
        for index in self.touching(domain, point).filter(|&index| is_wanted(index)) {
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
