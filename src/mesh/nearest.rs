//! Closest-point queries. Single precision rules simplices out eight at a time, with a margin for
//! its rounding, and double precision decides between the few that are left.

use glam::{DVec2, DVec3};
use smallvec::SmallVec;

use super::hierarchy::{Hierarchy, Lanes, Node, WIDTH};
use crate::math::{Bounds, Simplex};

/// Bounds the error of a single-precision distance, relative to the coordinates.
const MARGIN: f64 = 1e-6;

/// Finds the point of a set of simplices that is closest to a given one.
pub(crate) struct NearestTree {
    hierarchy: Hierarchy,
    /// The packets and the simplices are in the order of the hierarchy's items.
    packets: Vec<Packet>,
    simplices: Vec<Simplex>,
    instructions: pulp::Arch,
}

impl NearestTree {
    pub fn new(simplices: &[Simplex]) -> Self {
        let bounds = simplices.iter().map(Simplex::bounds).fold(Bounds::EMPTY, Bounds::union);
        let hierarchy = Hierarchy::new(&bounds, simplices.len(), |item| simplices[item].bounds());
        let simplices: Vec<_> = hierarchy.items.iter().map(|&i| simplices[i as usize]).collect();
        let packets = simplices.chunks(WIDTH).map(|few| Packet::new(few, &hierarchy)).collect();
        Self { hierarchy, packets, simplices, instructions: pulp::Arch::new() }
    }

    /// The index of the nearest simplex, and its closest point. That point is NaN if there are no
    /// simplices or `point` is not finite.
    pub fn nearest(&self, point: DVec3) -> (u32, DVec3) {
        self.nearest_within(point, f64::INFINITY).unwrap_or((0, DVec3::NAN))
    }

    /// The indices of all the simplices that are at most `radius` from `point`.
    pub fn within(&self, point: DVec3, radius: f64) -> impl Iterator<Item = u32> {
        let Hierarchy { levels, items, scale, .. } = &self.hierarchy;
        let local = self.hierarchy.local(point).as_vec3().to_array();
        let limit = ((radius * scale + MARGIN) as f32).powi(2);
        let (mut found, mut stack) = (Vec::new(), vec![(levels.len() - 1, 0)]);
        while let Some((level, index)) = stack.pop() {
            let distances = squared_distances(&levels[level][index], local);
            let near = (0..WIDTH).filter(|&lane| distances[lane] <= limit);
            for child in near.map(|lane| WIDTH * index + lane) {
                if level == 0 { found.push(child) } else { stack.push((level - 1, child)) }
            }
        }
        let is_near =
            move |&own: &usize| self.simplices[own].closest_point(point).distance(point) <= radius;
        found.into_iter().filter(is_near).map(|own| items[own])
    }

    /// As `nearest`, if that is at most `radius` away. A tight radius makes the search faster.
    pub fn nearest_within(&self, point: DVec3, radius: f64) -> Option<(u32, DVec3)> {
        if self.simplices.is_empty() || !point.is_finite() || radius < 0.0 {
            return None;
        }
        self.instructions.dispatch(Query { tree: self, point, radius })
    }
}

struct Query<'a> {
    tree: &'a NearestTree,
    point: DVec3,
    radius: f64,
}

impl pulp::WithSimd for Query<'_> {
    type Output = Option<(u32, DVec3)>;

    // Whatever is inlined here is compiled for the widest vectors that the processor has.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let Self { tree, point, radius } = self;
        let Hierarchy { levels, items, scale, .. } = &tree.hierarchy;
        let local = tree.hierarchy.local(point);
        let margin = (MARGIN * (0.5 + local.abs().max_element())) as f32;
        let local = local.as_vec3().clamp(glam::Vec3::splat(-1e18), glam::Vec3::splat(1e18));
        let local = local.to_array();

        let mut limit = key_limit((radius * scale) as f32, margin);
        let mut finalists: SmallVec<[(u32, usize); 16]> = SmallVec::new();
        let mut path = [Queue::default(); Hierarchy::MAX_LEVELS];
        let (mut level, mut index) = (levels.len() - 1, 0);
        'descend: loop {
            path[level].fill(&match level {
                0 => tree.packets[index].squared_distances(local),
                _ => squared_distances(&levels[level][index], local),
            });
            while level < levels.len() {
                let Some(key) = path[level].pop(limit) else {
                    (level, index) = (level + 1, index / WIDTH);
                    continue;
                };
                let child = WIDTH * index + key as usize % WIDTH;
                if level > 0 && child < levels[level - 1].len() {
                    (level, index) = (level - 1, child);
                    continue 'descend;
                }
                if level == 0 && child < items.len() {
                    limit = limit.min(key_limit(f32::from_bits(key).sqrt(), margin));
                    finalists.push((key, child));
                }
            }
            break;
        }

        let (mut best, mut best_squared) = (None, radius * radius);
        for &(_, child) in finalists.iter().filter(|finalist| finalist.0 <= limit) {
            let closest = tree.simplices[child].closest_point(point);
            let squared = closest.distance_squared(point);
            if squared <= best_squared {
                (best, best_squared) = (Some((items[child], closest)), squared);
            }
        }
        best
    }
}

/// The largest queue key that may still be nearest, given a candidate at `distance` ± `margin`.
#[inline(always)]
pub(super) fn key_limit(distance: f32, margin: f32) -> u32 {
    (distance + 2.0 * margin).powi(2).to_bits() | (WIDTH as u32 - 1)
}

/// A node's lanes, nearest first. A key is a squared distance with the lane in its lowest bits.
#[derive(Clone, Copy, Default)]
pub(super) struct Queue {
    keys: [u32; WIDTH],
    /// The keys below this have been popped.
    floor: u32,
}

impl Queue {
    #[inline(always)]
    pub fn fill(&mut self, squared_distances: &Lanes) {
        for (lane, (key, squared)) in self.keys.iter_mut().zip(squared_distances).enumerate() {
            *key = squared.to_bits() & !(WIDTH as u32 - 1) | lane as u32;
        }
        self.floor = 0;
    }

    /// The next key, unless it is over `limit`.
    #[inline(always)]
    pub fn pop(&mut self, limit: u32) -> Option<u32> {
        // Subtracting wraps the popped keys round to above all the others.
        let mut gap = u32::MAX;
        for key in self.keys {
            gap = gap.min(key.wrapping_sub(self.floor));
        }
        let key = u64::from(gap) + u64::from(self.floor);
        if key > u64::from(limit) {
            return None;
        }
        self.floor = (key as u32).wrapping_add(1);
        Some(key as u32)
    }
}

// Unlike `f32::max` and `f32::min`, these are one instruction each.
#[inline(always)]
fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// The square of how far `x` is outside the interval.
#[inline(always)]
fn squared_excess(x: f32, min: f32, max: f32) -> f32 {
    let excess = x - lesser(greater(x, min), max);
    excess * excess
}

#[inline(always)]
pub(super) fn squared_distances(node: &Node, [x, y, z]: [f32; 3]) -> Lanes {
    let mut distances = [0.0; WIDTH];
    for (lane, distance) in distances.iter_mut().enumerate() {
        *distance = squared_excess(x, node.min[0][lane], node.max[0][lane])
            + squared_excess(y, node.min[1][lane], node.max[1][lane])
            + squared_excess(z, node.min[2][lane], node.max[2][lane]);
    }
    distances
}

/// Eight triangles, each in its own orthonormal frame, where even a sliver is well conditioned.
/// Its longest edge, the base, runs along x from the origin, and its apex is at y ≥ 0, z = 0.
/// A segment is a triangle whose apex is an end of its base.
#[derive(Default)]
#[repr(align(32))]
struct Packet {
    origin: [Lanes; 3],
    axes: [[Lanes; 3]; 3],
    base: Lanes,
    /// From each end of the base to the apex: the direction's x and y, and the length.
    legs: [[Lanes; 3]; 2],
}

impl Packet {
    fn new(simplices: &[Simplex], hierarchy: &Hierarchy) -> Self {
        let mut packet = Self::default();
        for lane in 0..WIDTH {
            let store = |rows: &mut [Lanes; 3], value: DVec3| {
                (0..3).for_each(|row| rows[row][lane] = value[row] as f32);
            };
            let corners = simplices[lane.min(simplices.len() - 1)].corners();
            let corner = |i: usize| hierarchy.local(corners[i % corners.len()]);
            let length = |i: &usize| corner(*i).distance(corner(i + 1));
            let start = (0..3).max_by(|i, j| length(i).total_cmp(&length(j))).unwrap_or(0);
            let (origin, base) = (corner(start), length(&start));
            let x = (corner(start + 1) - origin).normalize_or(DVec3::X);
            let apex = corner(start + 2) - origin;
            // `u` and `v` are exactly orthogonal to x, however thin the triangle is.
            let (u, v) = x.any_orthonormal_pair();
            let turn = DVec2::new(apex.dot(u), apex.dot(v)).normalize_or(DVec2::X);
            let y = turn.x * u + turn.y * v;
            let apex = DVec2::new(apex.dot(x), apex.dot(y));
            store(&mut packet.origin, origin);
            for (rows, axis) in packet.axes.iter_mut().zip([x, y, x.cross(y)]) {
                store(rows, axis);
            }
            packet.base[lane] = base as f32;
            for (rows, leg) in packet.legs.iter_mut().zip([apex, apex - base * DVec2::X]) {
                store(rows, leg.normalize_or(DVec2::Y).extend(leg.length()));
            }
        }
        packet
    }

    #[inline(always)]
    fn squared_distances(&self, point: [f32; 3]) -> Lanes {
        let mut distances = [0.0; WIDTH];
        for (lane, distance) in distances.iter_mut().enumerate() {
            let offset = |axis: usize| point[axis] - self.origin[axis][lane];
            let (dx, dy, dz) = (offset(0), offset(1), offset(2));
            let project = |[x, y, z]: &[Lanes; 3]| dx * x[lane] + dy * y[lane] + dz * z[lane];
            let (x, y, z) =
                (project(&self.axes[0]), project(&self.axes[1]), project(&self.axes[2]));
            // How far the point is to the left of a leg, and its squared distance from it.
            let leg = |x: f32, [cos, sin, length]: &[Lanes; 3]| {
                let (along, left) = (x * cos[lane] + y * sin[lane], y * cos[lane] - x * sin[lane]);
                (left, left * left + squared_excess(along, 0.0, length[lane]))
            };
            let (left_of_first, first) = leg(x, &self.legs[0]);
            let (left_of_second, second) = leg(x - self.base[lane], &self.legs[1]);
            let beside = squared_excess(x, 0.0, self.base[lane]);
            let inside = (y > 0.0) & (left_of_first < 0.0) & (left_of_second > 0.0);
            let in_plane = lesser(beside + y * y, lesser(first, second));
            *distance = z * z + if inside { beside } else { in_plane };
        }
        distances
    }
}
