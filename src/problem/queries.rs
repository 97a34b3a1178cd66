//! The geometric queries that walks make on a domain's boundary. Each builds its own index on first
//! use.

use glam::DVec3;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::condition::ConditionKind;
use super::domain::{BoundaryPoint, Domain};
use crate::embree::Hits;
use crate::math::{Rng, Simplex};
use crate::mesh::{BallSampler, Edge, NearestTree, SilhouetteTree};

/// Faces that meet at less than this angle count as flat: single-precision files bend them as much.
const FLAT: f64 = 1e-4;
/// Embree's `f32` may misplace a ray's end by this fraction of the domain's size.
const RAY_ERROR: f64 = 1e-6;

impl Domain {
    /// The point nearest to `point` of the boundary that has one of these `kinds` of condition, with
    /// its region, if it is within `radius`. A tight radius is faster, and an infinite one is allowed.
    ///
    /// The point is often on a border, where [`condition`](Self::condition) may be the next region's:
    /// read its data with [`condition_in`](Self::condition_in).
    pub fn nearest_of(
        &self,
        kinds: &[ConditionKind],
        point: DVec3,
        radius: f64,
    ) -> Option<(BoundaryPoint, usize)> {
        let mask = kinds.iter().fold(0, |mask, &kind| mask | 1 << kind as usize);
        let (tree, owners) = self.indices.nearest[mask].get_or_init(|| {
            let pieces = self.pieces().filter(|piece| kinds.contains(&piece.kind));
            let (simplices, owners): (Vec<Simplex>, _) = pieces
                .map(|piece| (piece.simplex, [piece.element as u32, piece.region as u32]))
                .unzip();
            (NearestTree::new(&simplices), owners)
        });
        let (piece, position) = tree.nearest_within(point, radius)?;
        let [element, region] = owners[piece as usize];
        Some((self.facing(point, element as usize, position), region as usize))
    }

    /// Where the ray along the unit vector `direction` first leaves the domain, within `reach`.
    ///
    /// `origin` is in the domain or on its boundary, and needs no offset: a ray that enters through
    /// a face does not hit it. The point is on its element, so that the next ray can start there.
    pub fn first_hit(&self, origin: DVec3, direction: DVec3, reach: f64) -> Option<BoundaryPoint> {
        let (margin, mut hits) = (RAY_ERROR * self.bounds().size(), Hits::new());
        self.tracer().all_hits(origin, direction, -margin, reach + margin, &mut hits);
        let local = origin - self.bounds().center();
        let exit = |&element: &u32| {
            let plane = &self.elements[element as usize];
            let cosine = plane.normal.dot(direction);
            let t = (plane.offset - plane.normal.dot(local)) / cosine;
            (cosine > 0.0 && t <= reach).then_some((t.max(0.0), element as usize))
        };
        let (t, element) = hits.iter().filter_map(exit).min_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(self.point_on(element, self.simplex(element).closest_point(origin + t * direction)))
    }

    /// The elements that share an edge with `element`, or in 2D an end.
    pub fn neighbours(&self, element: usize) -> impl Iterator<Item = usize> + '_ {
        let all = self.indices.neighbours.get_or_init(|| {
            let mut all = vec![SmallVec::new(); self.element_count()];
            for (_, elements) in self.edges() {
                for &own in &elements {
                    all[own as usize]
                        .extend(elements.iter().copied().filter(|&other| other != own));
                }
            }
            all
        });
        all[element].iter().map(|&other| other as usize)
    }

    /// The nearest point, within `radius`, of the boundary's silhouette as seen from `point`: of the
    /// edges that jut into the domain, and have one face turned to `point` and the other away.
    ///
    /// Within that distance, no part of the boundary hides another from `point`. A point on the
    /// boundary sees its own face. Faces that meet at under 1e-4 radians count as one.
    pub fn nearest_silhouette(&self, point: DVec3, radius: f64) -> Option<DVec3> {
        let tree = self.indices.silhouettes.get_or_init(|| {
            let mut edges = Vec::new();
            for (ends, elements) in self.edges() {
                for (index, &first) in elements.iter().enumerate() {
                    let pairs =
                        elements[..index].iter().map(|&second| [first, second].map(|e| e as usize));
                    edges.extend(pairs.filter_map(|faces| self.reflex_edge(ends, faces)));
                }
            }
            let bounds = self.bounds();
            let reach = bounds.magnitude();
            SilhouetteTree::new(
                &edges,
                &bounds,
                1e-10 * bounds.size() + 16.0 * f64::EPSILON * reach,
            )
        });
        tree.nearest_within(point, radius)
    }

    /// A random boundary point within `radius` of `center`, and its density by area.
    ///
    /// A draw may miss the ball and give `None`. Count that as 0, and the mean of f / density is the
    /// integral of f over the boundary in the ball. Points near the centre are likelier.
    pub fn sample_boundary_within(
        &self,
        center: DVec3,
        radius: f64,
        rng: &mut Rng,
    ) -> Option<(BoundaryPoint, f64)> {
        let sampler = self.indices.balls.get_or_init(|| {
            let simplices: Vec<Simplex> =
                (0..self.element_count()).map(|e| self.simplex(e)).collect();
            BallSampler::new(&simplices, &self.bounds())
        });
        // A ball that holds the whole boundary serves for any larger one.
        let whole = center.distance(self.bounds().center()) + self.bounds().size();
        let (element, position, density) = sampler.sample(center, radius.min(whole), rng)?;
        Some((self.point_on(element as usize, position), density))
    }

    /// Each edge's ends, and the elements that share it.
    fn edges(&self) -> Vec<([DVec3; 2], SmallVec<[u32; 2]>)> {
        let (mut edges, mut numbers) = (Vec::new(), FxHashMap::default());
        for element in 0..self.element_count() {
            let simplex = self.simplex(element);
            let corners = simplex.corners();
            for (index, &corner) in corners.iter().enumerate() {
                let ends =
                    [corner, if corners.len() == 2 { corner } else { corners[(index + 1) % 3] }];
                // Adding 0 turns −0 into 0.
                let mut key = ends.map(|end| (end + 0.0).to_array().map(f64::to_bits));
                key.sort_unstable();
                let number = *numbers.entry(key).or_insert(edges.len());
                if number == edges.len() {
                    edges.push((ends, SmallVec::new()));
                }
                edges[number].1.push(element as u32);
            }
        }
        edges
    }

    /// The edge between two faces, if it juts into the domain. Only such edges can be on a visible
    /// silhouette.
    fn reflex_edge(&self, ends: [DVec3; 2], faces: [usize; 2]) -> Option<Edge> {
        let normals = faces.map(|face| self.elements[face].normal);
        let is_reflex = normals[0].dot(self.simplex(faces[1]).center() - ends[0]) > 0.0;
        (is_reflex && normals[0].distance(normals[1]) > FLAT).then_some(Edge { ends, normals })
    }
}
