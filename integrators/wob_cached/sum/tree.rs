//! A binary tree over sources, which splits them into a near and a far field for a group of
//! targets.

use std::ops::Range;

use pulp::{Simd, WithSimd};
use smallvec::{SmallVec, smallvec};
use wobtrace::Bounds;
use wobtrace::glam::DVec3;

use super::frame::Frame;
use super::harmonics::{MAX_ORDER, MAX_ORDER_2D};
use super::lanes::Vectors;
use super::rows::{Points, WIDTH};

/// The largest ratio of a far node's radius to its distance. Beyond it an expansion converges too
/// slowly.
const MAX_OPENING: f32 = 0.65;

/// How exact the sums are.
#[derive(Debug, Clone, Copy)]
pub struct Precision {
    /// A bound on what an expansion leaves out, as a share of the sources' variation. The true
    /// error is some tens of times smaller.
    pub tolerance: f64,
    /// The highest order of an expansion.
    pub order: usize,
    squared_openings: [f32; MAX_ORDER_2D],
}

impl Precision {
    /// The highest order is about the one that meets `tolerance` at twice a node's radius.
    pub fn new(tolerance: f64, is_2d: bool) -> Self {
        let order = (-tolerance.log2()).ceil() as usize;
        Self {
            tolerance,
            order: order.saturating_sub(3).clamp(3, if is_2d { MAX_ORDER_2D } else { MAX_ORDER }),
            squared_openings: Self::squared_openings(tolerance),
        }
    }

    /// The precision for evaluation at points. No near field is stored for them, so it pays to
    /// raise the order and use expansions closer by. In 2D the tolerance is tightened too:
    /// truncation would otherwise far exceed the patches' error, and terms are cheap.
    pub fn for_evaluation(self, is_2d: bool) -> Self {
        let finer = Self::new(self.tolerance / 16.0, is_2d);
        if is_2d { finer } else { Self { order: finer.order, ..self } }
    }

    /// A smaller tolerance at the same order, so that fewer nodes count as far.
    pub fn tightened(self, factor: f64) -> Self {
        let tolerance = self.tolerance / factor;
        Self { tolerance, squared_openings: Self::squared_openings(tolerance), ..self }
    }

    /// The order at which the same far nodes have `slack` times the error, but at most 3%.
    pub fn order_with(&self, slack: f64) -> usize {
        const LOOSEST: f64 = 0.03;
        let share = (slack * self.tolerance).min(LOOSEST).ln() / self.tolerance.ln();
        ((share * (self.order + 1) as f64 - 1.0).round() as usize).clamp(2, self.order)
    }

    /// For each order from 2 on, the largest (radius/distance)² at which that order meets
    /// `tolerance`. The error is about (radius/distance)^(order + 2).
    fn squared_openings(tolerance: f64) -> [f32; MAX_ORDER_2D] {
        std::array::from_fn(|index| tolerance.powf(2.0 / (index + 4) as f64) as f32)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Node {
    pub center: DVec3,
    radius: f64,
    pub sources: Range<u32>,
    /// The index of the first child. The second child comes next.
    pub first_child: u32,
    /// Whether the sources lie almost on top of each other, as the two faces of a thin wall do.
    /// Their potentials nearly cancel, so they are never parted, and their truncation errors cancel
    /// too.
    is_bundle: bool,
}

impl Node {
    pub fn is_leaf(&self) -> bool {
        self.sources.len() == 1
    }

    fn span(&self) -> Range<usize> {
        self.sources.start as usize..self.sources.end as usize
    }
}

#[derive(Debug)]
pub struct Tree {
    /// In breadth-first order, so the roots come first.
    pub(super) nodes: Vec<Node>,
    /// The nodes at each depth.
    pub(super) depths: Vec<Range<usize>>,
    /// The box round each node.
    bounds: Vec<Bounds>,
    pub is_2d: bool,
}

/// The interaction lists of one group of targets.
#[derive(Debug, Default, Clone)]
pub struct Interactions {
    /// The far nodes, each with the order that it needs, sorted by that order.
    pub(super) far: Vec<(u32, u8)>,
    /// The highest order that was allowed.
    order: usize,
    /// The near sources, which the caller must integrate.
    pub near: Vec<u32>,
}

impl Interactions {
    /// The order at which to sum a node that needs `order`, from expansions of the order `most`. If
    /// `most` is below the highest allowed order, all nodes lose the same share of their digits.
    #[inline(always)]
    pub(super) fn order_for(&self, order: u8, most: usize) -> usize {
        let share = ((most + 2) as f32 / (self.order + 2) as f32).min(1.0);
        ((share * f32::from(order + 2) - 1.4) as u32 as usize).max(2).min(most)
    }
}

impl Tree {
    /// A tree over `sources`, which must not be empty, and the order in which it numbers them.
    pub fn new(sources: &[Frame], is_2d: bool) -> (Self, Vec<u32>) {
        Self::forest(sources, std::iter::once(0..sources.len()).collect(), is_2d)
    }

    /// Like [`new`](Self::new), but with a separate root for each of `spans`.
    pub fn forest(
        sources: &[Frame],
        mut spans: Vec<Range<usize>>,
        is_2d: bool,
    ) -> (Self, Vec<u32>) {
        let boxed = |frame: &Frame| {
            let half =
                DVec3::from_array(DVec3::AXES.map(|axis| frame.reach(axis).min(frame.radius)));
            Bounds::around([frame.center - half, frame.center + half])
        };
        let boxes: Vec<Bounds> = sources.iter().map(boxed).collect();
        let mut order: Vec<u32> = (0..sources.len() as u32).collect();
        let mut tree = Self { nodes: Vec::new(), depths: Vec::new(), bounds: Vec::new(), is_2d };
        while !spans.is_empty() {
            let depth = tree.nodes.len()..tree.nodes.len() + spans.len();
            for span in std::mem::take(&mut spans) {
                let own = &mut order[span.clone()];
                let frames = || own.iter().map(|&index| &sources[index as usize]);
                let bounds =
                    own.iter().fold(Bounds::EMPTY, |all, &index| all.union(boxes[index as usize]));
                let centers = Bounds::around(frames().map(|frame| frame.center));
                let center = if own.len() == 1 { centers.min } else { bounds.center() };
                let least = frames().map(|frame| frame.radius).fold(f64::MAX, f64::min);
                tree.nodes.push(Node {
                    center,
                    radius: frames().map(|frame| frame.farthest(center)).fold(0.0, f64::max),
                    sources: span.start as u32..span.end as u32,
                    first_child: (depth.end + spans.len()) as u32,
                    is_bundle: own.len() == 1 || (own.len() <= 16 && centers.size() < 0.25 * least),
                });
                tree.bounds.push(bounds);
                if own.len() > 1 {
                    let middle = span.start + divide(own, sources, centers.extent().max_position());
                    spans.extend([span.start..middle, middle..span.end]);
                }
            }
            tree.depths.push(depth);
        }
        (tree, order)
    }

    /// The spans of the largest nodes that have at most `most` sources, in order. No bundle is
    /// parted, so `most` = 1 gives the bundles.
    pub fn clusters(&self, most: usize) -> Vec<Range<usize>> {
        let mut clusters = Vec::new();
        let mut waiting: Vec<u32> = (0..self.depths[0].end as u32).rev().collect();
        while let Some(index) = waiting.pop() {
            let node = &self.nodes[index as usize];
            match node.is_bundle || node.sources.len() <= most {
                true => clusters.push(node.span()),
                false => waiting.extend([node.first_child + 1, node.first_child]),
            }
        }
        clusters
    }

    /// The sources under `root`.
    pub fn span(&self, root: usize) -> Range<usize> {
        self.nodes[root].span()
    }

    /// The sources under `root` whose axis-aligned boxes are within `margin` of `point`.
    pub fn around(&self, root: usize, point: DVec3, margin: f64) -> impl Iterator<Item = usize> {
        let mut waiting: SmallVec<[u32; 64]> = smallvec![root as u32];
        std::iter::from_fn(move || {
            while let Some(index) = waiting.pop() {
                let (node, bounds) = (&self.nodes[index as usize], &self.bounds[index as usize]);
                if (bounds.min - point).max(point - bounds.max).max_element() > margin {
                    continue;
                } else if node.is_leaf() {
                    return Some(node.span().start);
                }
                waiting.extend([node.first_child, node.first_child + 1]);
            }
            None
        })
    }

    /// Splits the sources under `root` into the near and the far field of all `targets` together.
    pub fn interactions(
        &self,
        root: usize,
        targets: &[Points],
        precision: Precision,
        found: &mut Interactions,
    ) {
        found.far.clear();
        found.near.clear();
        found.order = precision.order;
        pulp::Arch::new().dispatch(Traversal { tree: self, root, targets, precision, found });
    }
}

/// Sorts `indices` along `axis`, and gives the place near the middle with the widest gap between
/// two centres. That keeps the faces of a thin wall together.
fn divide(indices: &mut [u32], sources: &[Frame], axis: usize) -> usize {
    let place = |index: &u32| sources[*index as usize].center[axis];
    indices.sort_by(|a, b| place(a).total_cmp(&place(b)));
    let (count, low, high) =
        (indices.len(), place(&indices[0]), place(&indices[indices.len() - 1]));
    let merit = |&middle: &usize| {
        let (before, after) = (place(&indices[middle - 1]), place(&indices[middle]));
        let centrality = (after - low).min(high - before);
        (after - before) * centrality.powi(4) + 1e-300 * middle.min(count - middle) as f64
    };
    // The limits keep the depth logarithmic where the sources crowd together.
    let least = (count / 8).max(1);
    (least..=count - least).max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(1)
}

struct Traversal<'a> {
    tree: &'a Tree,
    root: usize,
    targets: &'a [Points],
    precision: Precision,
    found: &'a mut Interactions,
}

impl WithSimd for Traversal<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tree, root, targets, precision, found } = self;
        let mut waiting: SmallVec<[u32; 64]> = smallvec![root as u32];
        let widest = precision.squared_openings[precision.order - 2].min(MAX_OPENING * MAX_OPENING);
        let (mut far, mut starts) = (SmallVec::<[_; 256]>::new(), [0; MAX_ORDER_2D + 2]);
        while let Some(index) = waiting.pop() {
            let node = &tree.nodes[index as usize];
            let mut squared = Vectors::<S>::load(simd, &targets[0], 0).0[0].splat(f64::MAX);
            for points in targets {
                for part in 0..WIDTH / S::F64_LANES {
                    let r = Vectors::<S>::load(simd, points, part).plus(-node.center);
                    squared = squared.min(r.dot(r));
                }
            }
            let ratio = (node.radius * node.radius / squared.least()) as f32;
            if ratio <= widest {
                let order =
                    2 + precision.squared_openings.iter().filter(|&&reach| reach < ratio).count()
                        as u8;
                far.push((index, order));
                starts[usize::from(order) + 1] += 1;
            } else if node.is_bundle {
                found.near.extend(node.sources.clone());
            } else {
                waiting.push(node.first_child + 1);
                waiting.push(node.first_child);
            }
        }
        // A counting sort by order. Successive nodes then have loops of one length, whose branches
        // are well predicted.
        (1..starts.len()).for_each(|order| starts[order] += starts[order - 1]);
        found.far.resize(far.len(), (0, 0));
        for entry in far {
            let start = &mut starts[usize::from(entry.1)];
            found.far[*start] = entry;
            *start += 1;
        }
    }
}
