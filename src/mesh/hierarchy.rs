//! A hierarchy of boxes, eight to a node, that needs no pointers: every node but the last of its
//! level is full, so lane `k` of node `i` is node `8 i + k` of the level below.

use std::array::from_fn;

use glam::{DVec3, Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use crate::math::Bounds;

pub(super) const WIDTH: usize = 8;
pub(super) type Lanes = [f32; WIDTH];

/// Fewer items than this are not worth sharing between threads.
const PARALLEL_ITEMS: usize = 2048;
/// How many parts the search for pairs is split into.
const SEARCHES: usize = 32;
/// Added to every box, in local units, to cover the rounding to `f32`.
const PADDING: f32 = 4e-7;

/// Eight boxes, by axis. An unused lane has an empty box.
#[derive(Clone, Copy)]
#[repr(align(32))]
pub(super) struct Node {
    pub min: [Lanes; 3],
    pub max: [Lanes; 3],
}

type Corners = [Vec3A; 2];

impl Node {
    const EMPTY: Self =
        Self { min: [[f32::INFINITY; WIDTH]; 3], max: [[f32::NEG_INFINITY; WIDTH]; 3] };

    fn new(boxes: impl Iterator<Item = Corners>) -> Self {
        let mut node = Self::EMPTY;
        for (lane, [min, max]) in boxes.enumerate() {
            for axis in 0..3 {
                (node.min[axis][lane], node.max[axis][lane]) = (min[axis], max[axis]);
            }
        }
        node
    }

    #[inline]
    fn lane(&self, lane: usize) -> Corners {
        [&self.min, &self.max].map(|[x, y, z]| Vec3A::new(x[lane], y[lane], z[lane]))
    }

    fn hull(&self) -> Corners {
        let union = |a: Corners, b: Corners| [a[0].min(b[0]), a[1].max(b[1])];
        (1..WIDTH).map(|lane| self.lane(lane)).fold(self.lane(0), union)
    }

    /// A bit for each lane whose box meets this one.
    #[inline]
    fn overlaps(&self, [min, max]: Corners) -> u32 {
        let half = |start: usize| {
            let along = |axis: usize| {
                let load = |lanes: &Lanes| Vec4::from_slice(&lanes[start..]);
                load(&self.min[axis]).cmple(Vec4::splat(max[axis]))
                    & load(&self.max[axis]).cmpge(Vec4::splat(min[axis]))
            };
            (along(0) & along(1) & along(2)).bitmask() << start
        };
        half(0) | half(4)
    }

    /// A bit for each lane whose box meets the ray within `reach` of its origin.
    fn pierced(&self, origin: Vec3A, inverse_direction: Vec3A, reach: f32) -> u32 {
        let pierced = |lane: usize| {
            let [min, max] = self.lane(lane);
            let [a, b] = [min - PADDING, max + PADDING].map(|c| (c - origin) * inverse_direction);
            min.x <= max.x && a.min(b).max_element().max(0.0) <= a.max(b).min_element().min(reach)
        };
        (0..WIDTH).map(|lane| u32::from(pierced(lane)) << lane).sum()
    }
}

fn set_bits(mut mask: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// Looks at pairs of items that may meet.
pub(super) trait PairSearch {
    fn visit(&mut self, a: u32, b: u32);

    /// Whether to skip the pairs that are left.
    fn has_enough(&self) -> bool;
}

/// Boxes around items, in local coordinates that put them all within a unit cube.
pub(super) struct Hierarchy {
    /// From the items' own boxes up to the root.
    pub levels: Vec<Vec<Node>>,
    /// The item in each lane of the lowest level.
    pub items: Vec<u32>,
    /// Local units per world unit.
    pub scale: f64,
    center: DVec3,
}

impl Hierarchy {
    /// Over `count` items, all within `bounds`.
    pub fn new(bounds: &Bounds, count: usize, item: impl Fn(usize) -> Bounds + Sync) -> Self {
        let scale = Some(bounds.extent().max_element().recip()).filter(|scale| scale.is_normal());
        let (scale, center) = (scale.unwrap_or(1.0), bounds.center());
        let mut tree = Self { levels: Vec::new(), items: Vec::new(), scale, center };
        let local = |point: DVec3| tree.local(point).as_vec3a();
        let boxes: Vec<Corners> = (0..count)
            .into_par_iter()
            .with_min_len(PARALLEL_ITEMS)
            .map(&item)
            .map(|own| [local(own.min) - PADDING, local(own.max) + PADDING])
            .collect();
        let mut centers: Vec<_> =
            boxes.iter().map(|&[min, max]| Vec3::from(min + max)).zip(0..).collect();
        arrange(&mut centers);
        tree.items = centers.iter().map(|&(_, item)| item).collect();
        let leaf = |items: &[u32]| Node::new(items.iter().map(|&item| boxes[item as usize]));
        let mut level: Vec<Node> = tree.items.chunks(WIDTH).map(leaf).collect();
        while level.len() > 1 {
            let above = level.chunks(WIDTH).map(|nodes| Node::new(nodes.iter().map(Node::hull)));
            let above = above.collect();
            tree.levels.push(std::mem::replace(&mut level, above));
        }
        level.resize(1, Node::EMPTY);
        tree.levels.push(level);
        tree
    }

    #[inline]
    pub fn local(&self, point: DVec3) -> DVec3 {
        (point - self.center) * self.scale
    }

    /// Visits the items whose boxes the ray meets within `reach`. Its origin is within the bounds
    /// and its direction is a unit vector.
    pub fn along(&self, origin: DVec3, direction: DVec3, reach: f64, mut visit: impl FnMut(u32)) {
        let origin = self.local(origin).as_vec3a();
        let inverse = direction.recip().clamp(DVec3::splat(-1e30), DVec3::splat(1e30)).as_vec3a();
        let mut stack = vec![(self.levels.len() - 1, 0)];
        while let Some((level, index)) = stack.pop() {
            let node = &self.levels[level][index];
            for lane in set_bits(node.pierced(origin, inverse, (reach * self.scale) as f32)) {
                match level {
                    0 => visit(self.items[WIDTH * index + lane]),
                    _ => stack.push((level - 1, WIDTH * index + lane)),
                }
            }
        }
    }

    /// Gives every pair of items whose boxes meet to one of several searches, which do not depend
    /// on the number of threads.
    pub fn pairs<S: PairSearch + Send>(&self, start: impl Fn() -> S + Sync) -> Vec<S> {
        let mut level = self.levels.len() - 1;
        let mut tasks = vec![[0, 0]];
        while level > 0 && tasks.len() < 8 * SEARCHES {
            let mut below = Vec::new();
            tasks.iter().for_each(|&pair| self.child_pairs(level, pair, |pair| below.push(pair)));
            (tasks, level) = (below, level - 1);
        }
        let run = |tasks: &[[usize; 2]]| {
            let mut search = start();
            tasks.iter().for_each(|&pair| self.item_pairs(level, pair, &mut search));
            search
        };
        tasks.par_chunks(tasks.len().div_ceil(SEARCHES).max(1)).map(run).collect()
    }

    fn item_pairs(&self, level: usize, pair: [usize; 2], search: &mut impl PairSearch) {
        if search.has_enough() {
            return;
        }
        match level {
            0 => self.child_pairs(0, pair, |[a, b]| search.visit(self.items[a], self.items[b])),
            _ => self.child_pairs(level, pair, |pair| self.item_pairs(level - 1, pair, search)),
        }
    }

    #[inline]
    fn child_pairs(&self, level: usize, [a, b]: [usize; 2], mut visit: impl FnMut([usize; 2])) {
        let (first, second) = (&self.levels[level][a], &self.levels[level][b]);
        // Within one node each pair counts once, and only an item is not paired with itself.
        let skipped = |lane: usize| if a == b { lane + usize::from(level == 0) } else { 0 };
        let rows: [u64; WIDTH] = from_fn(|lane| {
            u64::from(second.overlaps(first.lane(lane)) >> skipped(lane) << skipped(lane))
        });
        let mut mask = rows.iter().rev().fold(0, |mask, row| mask << WIDTH | row);
        while mask != 0 {
            let bit = mask.trailing_zeros() as usize;
            visit([WIDTH * a + bit / WIDTH, WIDTH * b + bit % WIDTH]);
            mask &= mask - 1;
        }
    }
}

/// Orders the items so that every aligned run of 8, 64, 512… of them is compact.
fn arrange(centers: &mut [(Vec3, u32)]) {
    if centers.len() <= WIDTH {
        return;
    }
    let run = WIDTH.pow((centers.len() - 1).ilog(WIDTH));
    let split = centers.len().div_ceil(run) / 2 * run;
    let points = centers.iter().map(|&(center, _)| Vec3A::from(center));
    let (min, max) = points
        .fold((Vec3A::INFINITY, Vec3A::NEG_INFINITY), |(min, max), p| (min.min(p), max.max(p)));
    let axis = (max - min).max_position();
    // Positive floats are ordered as their bits are.
    let key = |(center, _): &(Vec3, u32)| (center.as_ref()[axis] - min[axis]).to_bits();
    centers.select_nth_unstable_by_key(split, key);
    let (left, right) = centers.split_at_mut(split);
    if left.len() < PARALLEL_ITEMS {
        arrange(left);
        arrange(right);
    } else {
        rayon::join(|| arrange(left), || arrange(right));
    }
}
