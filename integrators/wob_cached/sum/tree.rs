//! A tree over sources, which tells those that are far from some targets from those that are near.

use std::ops::{Deref, Range};

use pulp::{Simd, WithSimd};
use wobtrace::Bounds;
use wobtrace::glam::DVec3;

use super::harmonics::MAX_ORDER;
use super::lanes::{Row, WIDTH};
use super::targets::{Targets, halve};

/// How exact the sums are.
#[derive(Debug, Clone, Copy)]
pub struct Precision {
    /// A bound on what an expansion leaves out. The true error is some hundred times smaller.
    tolerance: f32,
    pub(super) order: usize,
    /// Points stand for a source from this many of its radii away.
    pub separation: f32,
}

impl Precision {
    /// Each step up in `grade` halves the expansions' errors.
    pub fn new(grade: f32, separation: f32) -> Self {
        let grade = grade.min(14.0);
        Self {
            tolerance: 8e-3 * (-grade).exp2(),
            order: ((4.0 + 0.55 * grade) as usize).min(MAX_ORDER),
            separation,
        }
    }
}

/// Something that a few weighted points stand for, when seen from afar.
pub trait Source {
    /// How many points: 4, 8 or 16.
    const POINTS: usize;

    fn center(&self) -> DVec3;
    fn radius(&self) -> f64;
    fn point(&self, index: usize) -> DVec3;
}

#[derive(Debug, Clone, Default)]
pub(super) struct Node {
    pub center: DVec3,
    /// Of the ball around its points.
    pub radius: f32,
    /// The radius of its largest source, and how far out a source's centre lies at most.
    largest: f32,
    farthest: f32,
    pub leaves: Range<u32>,
    children: Range<u32>,
}

/// [`WIDTH`] points, about their own centre.
#[derive(Debug, Clone)]
pub(super) struct Leaf {
    pub center: DVec3,
    pub offsets: [Row; 3],
}

#[derive(Debug, Clone)]
pub struct Tree {
    pub(super) nodes: Vec<Node>,
    pub(super) leaves: Vec<Leaf>,
    /// Each source's centre, and its radius.
    sources: Vec<(DVec3, f32)>,
    pub(super) points_per_source: usize,
    pub precision: Precision,
    pub is_flat: bool,
}

/// How one group of targets sees the sources.
#[derive(Debug, Default, Clone)]
pub struct Interactions {
    /// Nodes, with the order of their expansions.
    pub(super) far: Vec<(u32, u8)>,
    /// Sources that are taken as points.
    pub(super) middle: Vec<u32>,
    /// Sources that the caller must integrate.
    pub near: Vec<u32>,
}

impl Tree {
    /// A tree over `sources`, which must not be empty, and the order in which it numbers them.
    pub fn new<T: Source>(
        sources: &[impl Deref<Target = T>],
        precision: Precision,
        is_flat: bool,
    ) -> (Self, Vec<u32>) {
        let centers: Vec<DVec3> = sources.iter().map(|source| source.center()).collect();
        let mut order: Vec<u32> = (0..sources.len() as u32).collect();
        let per_leaf = WIDTH / T::POINTS;
        let nodes = branch(&mut order, &centers, per_leaf);
        let sorted = || order.iter().map(|&index| &*sources[index as usize]);
        let points: Vec<DVec3> =
            sorted().flat_map(|source| (0..T::POINTS).map(|index| source.point(index))).collect();
        let mut tree = Self {
            nodes,
            leaves: points.chunks(WIDTH).map(Leaf::new).collect(),
            sources: sorted().map(|source| (source.center(), source.radius() as f32)).collect(),
            points_per_source: T::POINTS,
            precision,
            is_flat,
        };
        for node in &mut tree.nodes {
            node.enclose(&points, &tree.sources, per_leaf);
        }
        (tree, order)
    }

    /// The same tree at another precision.
    pub fn with_precision(&self, precision: Precision) -> Self {
        Self { precision, ..self.clone() }
    }

    /// Each node's sources and how many children it has, in breadth-first order.
    pub fn families(&self) -> impl Iterator<Item = (Range<usize>, usize)> {
        self.nodes.iter().map(|node| (self.sources_of(node), node.children.len()))
    }

    #[inline(always)]
    fn sources_of(&self, node: &Node) -> Range<usize> {
        node.span(WIDTH / self.points_per_source, self.sources.len())
    }

    /// Sorts all the sources into `found`.
    pub fn interactions(&self, targets: &Targets, found: &mut Interactions) {
        found.far.clear();
        found.middle.clear();
        found.near.clear();
        pulp::Arch::new().dispatch(Traversal { tree: self, targets, found });
    }

    /// The order that serves for `node` at the squared distance `gap`, if any does.
    #[inline(always)]
    fn order(&self, node: &Node, gap: f32) -> Option<u8> {
        /// An expansion converges slowly within this many radii.
        const CLOSEST: f32 = 1.5;
        let reach =
            (node.farthest + self.precision.separation * node.largest).max(CLOSEST * node.radius);
        if gap <= reach * reach {
            return None;
        }
        let ratio = node.radius / gap.sqrt();
        // A small node holds little charge, and its neighbours' values are much like its own.
        let mut error = node.radius.sqrt() * ratio * ratio;
        for order in 2..=self.precision.order {
            error *= ratio;
            if error <= self.precision.tolerance {
                return Some(order as u8);
            }
        }
        None
    }
}

/// The nodes, each with up to four children, in breadth-first order.
fn branch(order: &mut [u32], centers: &[DVec3], per_leaf: usize) -> Vec<Node> {
    let mut nodes = Vec::new();
    let mut waiting = std::collections::VecDeque::from([(0, order)]);
    while let Some((mut start, indices)) = waiting.pop_front() {
        let leaves = start..start + indices.len().div_ceil(per_leaf) as u32;
        let first = (nodes.len() + 1 + waiting.len()) as u32;
        if indices.len() > per_leaf {
            for half in halve(indices, centers, per_leaf) {
                let parts = match half.len() > per_leaf {
                    true => halve(half, centers, per_leaf),
                    false => [half, &mut []],
                };
                for part in parts.into_iter().filter(|part| !part.is_empty()) {
                    let count = (part.len() / per_leaf) as u32;
                    waiting.push_back((start, part));
                    start += count;
                }
            }
        }
        let children = first..(nodes.len() + 1 + waiting.len()) as u32;
        nodes.push(Node { leaves, children, ..Node::default() });
    }
    nodes
}

impl Node {
    fn span(&self, per_leaf: usize, count: usize) -> Range<usize> {
        self.leaves.start as usize * per_leaf..count.min(self.leaves.end as usize * per_leaf)
    }

    fn enclose(&mut self, points: &[DVec3], sources: &[(DVec3, f32)], per_leaf: usize) {
        let points = &points[self.span(WIDTH, points.len())];
        let center = Bounds::around(points.iter().copied()).center();
        let farthest =
            points.iter().map(|point| point.distance_squared(center)).fold(0.0, f64::max);
        (self.center, self.radius) = (center, (farthest.sqrt() as f32).max(1e-12));
        for (own, radius) in &sources[self.span(per_leaf, sources.len())] {
            self.farthest = self.farthest.max(own.distance(center) as f32);
            self.largest = self.largest.max(*radius);
        }
    }
}

impl Leaf {
    fn new(points: &[DVec3]) -> Self {
        let center = Bounds::around(points.iter().copied()).center();
        let mut offsets = [Row::default(); 3];
        for (lane, &point) in points.iter().enumerate() {
            (0..3).for_each(|axis| offsets[axis].0[lane] = (point - center)[axis] as f32);
        }
        Self { center, offsets }
    }
}

struct Traversal<'a> {
    tree: &'a Tree,
    targets: &'a Targets,
    found: &'a mut Interactions,
}

impl WithSimd for Traversal<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tree, targets, found } = self;
        let mut waiting = smallvec::SmallVec::<[u32; 64]>::from_slice(&[0]);
        while let Some(index) = waiting.pop() {
            let node = &tree.nodes[index as usize];
            if let Some(order) = tree.order(node, targets.gap(simd, node.center)) {
                found.far.push((index, order));
            } else if !node.children.is_empty() {
                for child in node.children.clone() {
                    waiting.push(child);
                }
            } else {
                for source in tree.sources_of(node) {
                    let (center, radius) = tree.sources[source];
                    let is_near =
                        targets.gap(simd, center) < (tree.precision.separation * radius).powi(2);
                    if is_near { &mut found.near } else { &mut found.middle }.push(source as u32);
                }
            }
        }
    }
}
