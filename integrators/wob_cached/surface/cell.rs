//! A hierarchy over the boundary. Any cell can be a patch, and those beneath it are its levels of
//! detail, so the work on a patch hardly depends on how many triangles it has.

use std::sync::{Arc, OnceLock};

use pulp::Simd;
use smallvec::SmallVec;
use wobtrace::glam::{DVec3, Vec3};

use super::super::space::Space;
use super::super::sum::{Edge, Integrals, Vectors, Viewpoints, cancelling};
use super::data::Data;
use super::facet::Facet;
use super::moments::{Frame, Moments};
use super::split::{Scatter, split};

/// A cell with no more facets than this is split only when a patch is.
const LEAF_FACETS: usize = 8;

#[derive(Debug)]
pub struct Cell {
    pub moments: Moments,
    pub data: Data,
    /// Of a ball about its centre that holds it.
    pub radius: f64,
    /// The offset and the vector area of each of the four points that stand for it.
    pub points: [(Vec3, Vec3); 4],
    content: Content,
}

#[derive(Debug)]
enum Content {
    Halves([Arc<Cell>; 2]),
    Facets(Vec<Facet>, OnceLock<Outlines>),
}

/// The facets as the kernels take them: each one's normal and number of edges, and all the edges.
type Outlines = (Vec<(Vec3, u32)>, Vec<Edge>);

impl Cell {
    /// `facets` must not be empty.
    pub fn new(space: &Space, facets: Vec<Facet>) -> Arc<Self> {
        let count = facets.len();
        if count <= LEAF_FACETS || (count > 4096 && space.job.check_stop().is_err()) {
            return Self::leaf(space, facets);
        }
        let scatter = Scatter::of(&facets);
        // Slivers are all cut and none is shed, so splitting them before there is need never ends.
        let spare = scatter.may_be_slivers().then(|| facets.clone());
        let [first, second] = split(facets, &scatter, None, false);
        if let Some(facets) = spare.filter(|_| 4 * (first.len() + second.len()) > 5 * count) {
            return Self::leaf(space, facets);
        } else if first.len().max(second.len()) >= count || first.is_empty() || second.is_empty() {
            return Self::leaf(space, first.into_iter().chain(second).collect());
        }
        let halves = match count > 512 {
            true => rayon::join(|| Self::new(space, first), || Self::new(space, second)),
            false => (Self::new(space, first), Self::new(space, second)),
        };
        Self::parent(space, halves.into())
    }

    fn leaf(space: &Space, facets: Vec<Facet>) -> Arc<Self> {
        let moments = Moments::of(&facets);
        let data = Data::of(space, &facets, moments.center, moments.area);
        let corners = facets.iter().flat_map(|facet| &facet.corners);
        let farthest =
            corners.map(|corner| corner.distance_squared(moments.center)).fold(0.0, f64::max);
        Self::finish(
            space,
            moments,
            data,
            farthest.sqrt(),
            Content::Facets(facets, OnceLock::new()),
        )
    }

    fn parent(space: &Space, halves: [Arc<Self>; 2]) -> Arc<Self> {
        let (moments, mut data) = (halves[0].moments.join(&halves[1].moments), Data::default());
        halves.iter().for_each(|half| data.add(&half.data, half.moments.center - moments.center));
        let radius =
            halves.iter().map(|half| half.reach_from(moments.center, 2)).fold(0.0, f64::max);
        Self::finish(space, moments, data, radius, Content::Halves(halves))
    }

    /// A bound on its distance from `point`, which is tighter the deeper it looks.
    fn reach_from(&self, point: DVec3, depth: u32) -> f64 {
        let own = self.moments.center.distance(point) + self.radius;
        match &self.content {
            Content::Halves([a, b]) if depth > 0 => {
                own.min(a.reach_from(point, depth - 1).max(b.reach_from(point, depth - 1)))
            }
            _ => own,
        }
    }

    fn finish(
        space: &Space,
        moments: Moments,
        data: Data,
        radius: f64,
        content: Content,
    ) -> Arc<Self> {
        let mut cell = Self { moments, data, radius, points: Default::default(), content };
        let frame = cell.frame(space);
        cell.points = Frame::POINTS.map(|at| {
            (frame.offset(at).as_vec3(), (0.25 * moments.area * frame.normal(at)).as_vec3())
        });
        Arc::new(cell)
    }

    pub fn frame(&self, space: &Space) -> Frame {
        Frame::new(&self.moments, self.grain(), space.is_flat)
    }

    /// For a plane cell, the direction of the edge along which the smallest rectangle holds it.
    /// A square has no longest axis, and its cuts should follow its sides.
    fn grain(&self) -> Option<DVec3> {
        let Content::Facets(facets, _) = &self.content else { return None };
        if facets.len() > 4 || facets[0].corners.len() < 3 || self.moments.flatness() < 1.0 - 1e-8 {
            return None;
        }
        let width = |direction: DVec3| {
            let places = facets.iter().flat_map(|facet| &facet.corners).map(|at| at.dot(direction));
            let (low, high) =
                places.fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)));
            high - low
        };
        let largest = facets.iter().max_by(|a, b| a.area.total_cmp(&b.area))?;
        let rectangle = |edge: Edge| {
            let along = edge.tangent.as_dvec3().reject_from_normalized(largest.normal).normalize();
            let across = along.cross(largest.normal);
            let (length, breadth) = (width(along), width(across));
            (length * breadth, if length >= breadth { along } else { across })
        };
        let rectangles = largest
            .outlines(largest.center)
            .flatten()
            .filter(|edge| edge.length > 0.0)
            .map(rectangle);
        rectangles.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, direction)| direction)
    }

    /// Its two halves: across `direction`, unless it already has some.
    pub fn halves(&self, space: &Space, direction: DVec3) -> Option<[Arc<Self>; 2]> {
        match &self.content {
            Content::Halves(halves) => Some(halves.clone()),
            Content::Facets(facets, _) => {
                let scatter = Scatter::of(facets);
                let halves = split(facets.clone(), &scatter, Some(direction), scatter.is_plane());
                halves
                    .iter()
                    .all(|half| !half.is_empty())
                    .then(|| halves.map(|half| Self::new(space, half)))
            }
        }
    }

    /// A point on it near `point`, and the element that it is on.
    pub fn snap(&self, point: DVec3) -> (DVec3, usize) {
        let mut best = (f64::MAX, point, 0);
        self.improve(point, &mut best);
        (best.1, best.2)
    }

    fn improve(&self, point: DVec3, best: &mut (f64, DVec3, usize)) {
        let gap = |cell: &Self| cell.moments.center.distance(point) - cell.radius;
        match &self.content {
            Content::Halves([a, b]) => {
                for half in if gap(a) <= gap(b) { [a, b] } else { [b, a] } {
                    if gap(half).max(0.0).powi(2) < best.0 {
                        half.improve(point, best);
                    }
                }
            }
            Content::Facets(facets, _) => {
                for facet in facets {
                    if facet.center.distance_squared(point)
                        > 2.0 * (best.0 + f64::from(facet.spread))
                    {
                        continue;
                    }
                    let pulled = facet.pull(point);
                    if pulled.distance_squared(point) < best.0 {
                        *best = (pulled.distance_squared(point), pulled, facet.element as usize);
                    }
                }
            }
        }
    }

    /// Its integrals about its centre, with each part of it that is `separation` radii from the targets as points.
    #[inline(always)]
    pub fn integrate<S: Simd, const D: usize>(
        &self,
        simd: S,
        targets: Viewpoints<S, D>,
        separation: f32,
        is_flat: bool,
    ) -> Integrals<S, D> {
        let mut sum = Integrals::zero(simd);
        let (mut next, mut waiting) = (Some(self), SmallVec::<[&Self; 32]>::new());
        while let Some(cell) = next {
            let (center, reach) =
                (targets.toward(cell.moments.center), cell.reach(self, separation));
            let (gaps, share) =
                (center.plain().dot(center.plain()), 0.25 * cell.moments.area as f32);
            let shift = (cell.moments.center - self.moments.center).as_vec3();
            if gaps.least() > reach * reach {
                sum.add_points((center, shift), &cell.points, share, is_flat);
            } else if let Content::Halves([first, second]) = &cell.content {
                waiting.push(first);
                waiting.push(second);
            } else {
                let far = cancelling(separation, cell.radius);
                let mut by_points = (gaps.most() > far).then_some(sum);
                sum.add_about(&cell.facet_integrals(simd, center), center.plus(-shift));
                if let Some(by_points) = &mut by_points {
                    by_points.add_points((center, shift), &cell.points, share, is_flat);
                    sum = Integrals::choose(gaps.below(gaps.splat(far)), sum, *by_points);
                }
            }
            next = waiting.pop();
        }
        sum
    }

    #[inline(always)]
    fn facet_integrals<S: Simd, const D: usize>(
        &self,
        simd: S,
        center: Vectors<S, D>,
    ) -> Integrals<S, D> {
        let mut sum = Integrals::zero(simd);
        if let Some((outlines, edges)) = self.outlines() {
            let mut rest = &edges[..];
            for &(normal, count) in outlines {
                let (own, others) = rest.split_at(count as usize);
                sum.add_facet(center, normal, own);
                rest = others;
            }
        }
        sum
    }

    /// From how far its points stand for it, as a part of `patch`. A small part's errors are small.
    #[inline(always)]
    fn reach(&self, patch: &Self, separation: f32) -> f32 {
        const LEAST: f32 = 1.4;
        let (radius, whole) = (self.radius as f32, patch.radius as f32);
        radius * (separation * (radius / whole).sqrt().min(1.0)).max(LEAST)
    }

    fn outlines(&self) -> Option<&Outlines> {
        let Content::Facets(facets, outlines) = &self.content else { return None };
        Some(outlines.get_or_init(|| {
            let mut outlines =
                (Vec::with_capacity(facets.len()), Vec::with_capacity(3 * facets.len() + 1));
            for facet in facets {
                for edges in facet.outlines(self.moments.center) {
                    outlines.0.push((facet.normal.as_vec3(), edges.len() as u32));
                    outlines.1.extend(edges);
                }
            }
            outlines
        }))
    }
}
