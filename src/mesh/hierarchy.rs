//! A bounding volume hierarchy of width eight that needs no pointers: every node but the last of
//! its level is full, so lane `k` of node `i` is node `8 i + k` of the level below.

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
        let corner = |[x, y, z]: &[Lanes; 3]| Vec3A::new(x[lane], y[lane], z[lane]);
        [corner(&self.min), corner(&self.max)]
    }

    fn hull(&self) -> Corners {
        let union = |a: Corners, b: Corners| [a[0].min(b[0]), a[1].max(b[1])];
        (1..WIDTH).map(|lane| self.lane(lane)).fold(self.lane(0), union)
    }

    /// A bit for each lane whose box meets that in a lane of `other`.
    #[inline]
    fn overlaps(&self, other: &Self, lane: usize) -> u32 {
        let half = |start: usize| {
            let along = |axis: usize| {
                let load = |lanes: &Lanes| Vec4::from_slice(&lanes[start..]);
                load(&self.min[axis]).cmple(Vec4::splat(other.max[axis][lane]))
                    & load(&self.max[axis]).cmpge(Vec4::splat(other.min[axis][lane]))
            };
            (along(0) & along(1) & along(2)).bitmask() << start
        };
        half(0) | half(4)
    }

    /// A bit for each lane whose box meets the ray within `reach` of its origin.
    fn pierced(&self, origin: Vec3A, inverse_direction: Vec3A, reach: f32) -> u64 {
        let pierced = |lane: usize| {
            let [min, max] = self.lane(lane);
            let [a, b] = [min - PADDING, max + PADDING].map(|c| (c - origin) * inverse_direction);
            min.x <= max.x && a.min(b).max_element().max(0.0) <= a.max(b).min_element().min(reach)
        };
        (0..WIDTH).map(|lane| u64::from(pierced(lane)) << lane).sum()
    }
}

#[inline]
fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// A visitor of the pairs of items whose boxes overlap.
pub(super) trait PairSearch {
    /// Whether a pair needs no visit. It is asked of every pair, and should not branch.
    fn is_exempt(&self, a: u32, b: u32) -> bool;

    fn visit(&mut self, a: u32, b: u32);

    /// Whether to skip the pairs that are left.
    fn has_enough(&self) -> bool;
}

/// Boxes around items, in local coordinates that put them all within a unit cube.
pub(super) struct Hierarchy {
    /// The nodes of each level, from the leaves up to the root.
    pub levels: Vec<Vec<Node>>,
    /// The item in each lane of the lowest level.
    pub items: Vec<u32>,
    /// Local units per world unit.
    pub scale: f64,
    center: DVec3,
}

impl Hierarchy {
    /// Levels enough for any number of items that `u32` can count.
    pub const MAX_LEVELS: usize = 11;

    /// Builds the hierarchy over `count` items, whose boxes all lie within `bounds`.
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
            let below = tasks.iter().flat_map(|&pair| self.child_pairs(level, pair)).collect();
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
        if level > 0 {
            return self
                .child_pairs(level, pair)
                .for_each(|p| self.item_pairs(level - 1, p, search));
        }
        let item = |bit: usize, which: usize| self.items[children(pair, bit)[which]];
        let is_wanted = |bit: usize| !search.is_exempt(item(bit, 0), item(bit, 1));
        let wanted =
            set_bits(self.meeting_lanes(0, pair)).map(|bit| u64::from(is_wanted(bit)) << bit);
        for bit in set_bits(wanted.sum()) {
            search.visit(item(bit, 0), item(bit, 1));
        }
    }

    fn child_pairs(&self, level: usize, pair: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
        set_bits(self.meeting_lanes(level, pair)).map(move |bit| children(pair, bit))
    }

    /// Bit `8 i + j` is set if lane `i` of the first node meets lane `j` of the second.
    #[inline]
    fn meeting_lanes(&self, level: usize, [a, b]: [usize; 2]) -> u64 {
        const ABOVE_DIAGONAL: u64 = 0x0080_c0e0_f0f8_fcfe;
        const DIAGONAL: u64 = 0x8040_2010_0804_0201;
        let (first, second) = (&self.levels[level][a], &self.levels[level][b]);
        let mut mask = 0;
        for lane in 0..WIDTH {
            mask |= u64::from(second.overlaps(first, lane)) << (WIDTH * lane);
        }
        // Within one node each pair counts once. A child node is paired with itself, but an item is
        // not.
        match (a == b, level) {
            (false, _) => mask,
            (true, 0) => mask & ABOVE_DIAGONAL,
            (true, _) => mask & (ABOVE_DIAGONAL | DIAGONAL),
        }
    }
}

#[inline]
fn children([a, b]: [usize; 2], bit: usize) -> [usize; 2] {
    [WIDTH * a + bit / WIDTH, WIDTH * b + bit % WIDTH]
}

/// Sorts the items in k-d order, so that every aligned run of 8, 64, 512… of them is compact.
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
    let least = min[axis];
    match axis {
        0 => centers.select_nth_unstable_by_key(split, |(center, _)| (center.x - least).to_bits()),
        1 => centers.select_nth_unstable_by_key(split, |(center, _)| (center.y - least).to_bits()),
        _ => centers.select_nth_unstable_by_key(split, |(center, _)| (center.z - least).to_bits()),
    };
    let (left, right) = centers.split_at_mut(split);
    if left.len() < PARALLEL_ITEMS {
        arrange(left);
        arrange(right);
    } else {
        rayon::join(|| arrange(left), || arrange(right));
    }
}
