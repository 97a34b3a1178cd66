//! The nearest point of a surface's silhouette, as seen from the point that asks.
//!
//! An edge is on the silhouette if one of its faces is turned to the point and the other away. Each
//! box of the hierarchy bounds the planes of its edges' faces, and is skipped if all are turned the
//! same way. That serves as the normal cones of Sawhney et al. 2023 do, without trigonometry.

use glam::DVec3;

use super::hierarchy::{Hierarchy, Lanes, WIDTH};
use super::nearest::{Queue, key_limit, squared_distances};
use crate::math::{Bounds, Simplex};

/// Bounds the error of a single-precision length, relative to the coordinates.
const MARGIN: f32 = 1e-6;

/// Where two faces meet. In 2D its ends are one point.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    pub ends: [DVec3; 2],
    /// The faces' unit normals, which point away from the side that sees them.
    pub normals: [DVec3; 2],
}

pub(crate) struct SilhouetteTree {
    hierarchy: Hierarchy,
    /// For each node of the hierarchy, bounds on the planes of its faces.
    planes: Vec<Vec<Planes>>,
    /// The edges, in the order of the hierarchy's items.
    edges: Vec<Edge>,
    /// A point within this distance of a face's plane counts as in front of it.
    tolerance: f64,
    instructions: pulp::Arch,
}

/// For each lane, the least and greatest n and d of its planes n · (x − center) = d.
#[derive(Clone, Default)]
#[repr(align(32))]
struct Planes {
    center: [Lanes; 3],
    normal: [[Lanes; 2]; 3],
    offset: [Lanes; 2],
}

impl SilhouetteTree {
    pub fn new(edges: &[Edge], bounds: &Bounds, tolerance: f64) -> Self {
        let hierarchy =
            Hierarchy::new(bounds, edges.len(), |item| Bounds::around(edges[item].ends));
        let edges: Vec<Edge> = hierarchy.items.iter().map(|&item| edges[item as usize]).collect();
        let level = |level: u32| {
            let per_lane = WIDTH.pow(level);
            edges
                .chunks(WIDTH * per_lane)
                .map(|node| Planes::new(node.chunks(per_lane), &hierarchy))
                .collect()
        };
        let planes = (0..hierarchy.levels.len() as u32).map(level).collect();
        Self { hierarchy, planes, edges, tolerance, instructions: pulp::Arch::new() }
    }

    /// The nearest point of an edge that is on the silhouette from `point`, within `radius` of it.
    pub fn nearest_within(&self, point: DVec3, radius: f64) -> Option<DVec3> {
        let can_find = !self.edges.is_empty() && point.is_finite() && radius >= 0.0;
        can_find.then(|| self.instructions.dispatch(Query { tree: self, point, radius }))?
    }
}

struct Query<'a> {
    tree: &'a SilhouetteTree,
    point: DVec3,
    radius: f64,
}

impl pulp::WithSimd for Query<'_> {
    type Output = Option<DVec3>;

    // Whatever is inlined here is compiled for the widest vectors that the processor has.
    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) -> Self::Output {
        let Self { tree, point, mut radius } = self;
        let Hierarchy { levels, scale, .. } = &tree.hierarchy;
        let local = tree.hierarchy.local(point).clamp_length_max(1e18).as_vec3();
        let margin = MARGIN * (1.0 + local.abs().max_element()) + (tree.tolerance * scale) as f32;
        let limit = |radius: f64| key_limit((radius * scale).min(1e19) as f32, margin);

        let (mut best, mut path) = (None, [Queue::default(); Hierarchy::MAX_LEVELS]);
        let (mut level, mut index) = (levels.len() - 1, 0);
        'descend: loop {
            let mut distances = squared_distances(&levels[level][index], local.to_array());
            tree.planes[level][index].skip_one_sided(local.to_array(), margin, &mut distances);
            path[level].fill(&distances);
            while level < levels.len() {
                let Some(key) = path[level].pop(limit(radius)) else {
                    (level, index) = (level + 1, index / WIDTH);
                    continue;
                };
                let child = WIDTH * index + key as usize % WIDTH;
                if level > 0 {
                    (level, index) = (level - 1, child);
                    continue 'descend;
                }
                let Edge { ends, normals } = &tree.edges[child];
                let [first, second] = normals.map(|n| n.dot(ends[0] - point) >= -tree.tolerance);
                if first != second {
                    let closest = Simplex::new(ends).closest_point(point);
                    if closest.distance(point) <= radius {
                        (best, radius) = (Some(closest), closest.distance(point));
                    }
                }
            }
            return best;
        }
    }
}

impl Planes {
    fn new<'a>(lanes: impl Iterator<Item = &'a [Edge]>, hierarchy: &Hierarchy) -> Self {
        let mut planes = Self::default();
        for (lane, edges) in lanes.enumerate() {
            let place = |edge: &Edge| hierarchy.local(edge.ends[0].midpoint(edge.ends[1]));
            let center = Bounds::around(edges.iter().map(place)).center();
            let faces =
                || edges.iter().flat_map(|edge| edge.normals.map(|normal| (normal, place(edge))));
            let normals = Bounds::around(faces().map(|(normal, _)| normal));
            let offsets =
                Bounds::around(faces().map(|(normal, at)| DVec3::splat(normal.dot(at - center))));
            for axis in 0..3 {
                planes.center[axis][lane] = center[axis] as f32;
                planes.normal[axis][0][lane] = normals.min[axis] as f32;
                planes.normal[axis][1][lane] = normals.max[axis] as f32;
            }
            (planes.offset[0][lane], planes.offset[1][lane]) =
                (offsets.min.x as f32, offsets.max.x as f32);
        }
        planes
    }

    /// Makes the distance infinite for each lane whose planes all have `point` on the same side.
    #[inline(always)]
    fn skip_one_sided(&self, point: [f32; 3], margin: f32, distances: &mut Lanes) {
        for (lane, distance) in distances.iter_mut().enumerate() {
            // The interval of d − n · (x − center).
            let (mut low, mut high) = (self.offset[0][lane], self.offset[1][lane]);
            for (axis, [min, max]) in self.normal.iter().enumerate() {
                let offset = point[axis] - self.center[axis][lane];
                let (a, b) = (min[lane] * offset, max[lane] * offset);
                low -= if a > b { a } else { b };
                high -= if a > b { b } else { a };
            }
            *distance = if (low > margin) | (high < -margin) { f32::INFINITY } else { *distance };
        }
    }
}
