//! Flat, convex parts of the boundary.

use smallvec::SmallVec;
use wobtrace::glam::DVec3;
use wobtrace::{Piece, Simplex};

use super::super::space::Space;
use super::super::sum::Edge;

type Corners = SmallVec<[DVec3; 3]>;

/// A convex polygon, or a segment, within one element.
#[derive(Debug, Clone)]
pub struct Facet {
    pub corners: Corners,
    pub normal: DVec3,
    pub center: DVec3,
    pub area: f64,
    /// The squared distance from the centre to the farthest corner.
    pub spread: f32,
    pub element: u32,
    pub region: u32,
}

impl Facet {
    pub fn of(space: &Space, piece: &Piece) -> Option<Self> {
        let corners = piece.simplex.corners().iter().map(|&corner| space.unit(corner)).collect();
        let normal = space.domain.point_on(piece.element, DVec3::ZERO).normal;
        Self::new(corners, normal, [piece.element as u32, piece.region as u32])
    }

    /// `None` if it has no area.
    fn new(corners: Corners, normal: DVec3, [element, region]: [u32; 2]) -> Option<Self> {
        let mut facet =
            Self { corners, normal, center: DVec3::ZERO, area: 0.0, spread: 0.0, element, region };
        let (area, moment) =
            facet.simplices().fold((0.0, DVec3::ZERO), |(area, moment), simplex| {
                let own = simplex.area();
                (area + own, moment + own * simplex.center())
            });
        (facet.area, facet.center) = (area, moment / area);
        let distances = facet.corners.iter().map(|corner| corner.distance_squared(facet.center));
        facet.spread = distances.fold(0.0, f64::max) as f32;
        (area > 0.0).then_some(facet)
    }

    pub fn simplices(&self) -> impl Iterator<Item = Simplex> + '_ {
        let corners = &self.corners[..];
        (0..corners.len().max(3) - 2).map(move |index| match corners {
            [_, _] => Simplex::new(corners),
            _ => Simplex::new(&[corners[0], corners[index + 1], corners[index + 2]]),
        })
    }

    /// Its parts below and above the zero of `height`. A corner within `slack` counts as on it.
    pub fn clip(self, height: impl Fn(DVec3) -> f64, slack: f64) -> [Option<Self>; 2] {
        let snapped =
            |&corner: &DVec3| Some(height(corner)).filter(|h| h.abs() > slack).unwrap_or(0.0);
        let heights: SmallVec<[f64; 8]> = self.corners.iter().map(snapped).collect();
        if heights.iter().all(|&height| height <= 0.0) {
            return [Some(self), None];
        } else if heights.iter().all(|&height| height >= 0.0) {
            return [None, Some(self)];
        }
        let count = self.corners.len();
        [-1.0, 1.0].map(|side| {
            let mut corners = Corners::new();
            for (index, &corner) in self.corners.iter().enumerate() {
                let next = (index + 1) % count;
                corners.extend((side * heights[index] >= 0.0).then_some(corner));
                if heights[index] * heights[next] < 0.0 && (count > 2 || index == 0) {
                    let share = heights[index] / (heights[index] - heights[next]);
                    corners.push(corner + share * (self.corners[next] - corner));
                }
            }
            Self::new(corners, self.normal, [self.element, self.region])
        })
    }

    /// The edges, about `origin`, of a fan of quadrilaterals and a triangle. A segment is one edge.
    pub fn outlines(&self, origin: DVec3) -> impl Iterator<Item = SmallVec<[Edge; 4]>> + '_ {
        let count = self.corners.len();
        (1..count.max(3) - 1).step_by(2).map(move |second| {
            let mut corners = SmallVec::<[DVec3; 4]>::from_slice(&self.corners[..1]);
            corners.extend_from_slice(&self.corners[second..count.min(second + 3)]);
            let edge = |index: usize| {
                let (start, end) = (corners[index], corners[(index + 1) % corners.len()]);
                let (tangent, length) = (end - start).normalize_and_length();
                Edge {
                    start: (start - origin).as_vec3(),
                    tangent: tangent.as_vec3(),
                    length: length as f32,
                    outward: tangent.cross(self.normal).as_vec3(),
                    fan: (start - corners[0]).cross(end - corners[0]).dot(self.normal) as f32,
                }
            };
            (0..if count == 2 { 1 } else { corners.len() }).map(edge).collect()
        })
    }

    /// A point a little within its rim: below `point` if that will do, or else nearer the centre.
    pub fn pull(&self, point: DVec3) -> DVec3 {
        const INSIDE: f64 = 0.97;
        let offset = (point - self.center).reject_from_normalized(self.normal);
        let mut excess: f64 = INSIDE;
        let mut start = self.corners[self.corners.len() - 1];
        for &end in &self.corners {
            let outward = match self.corners.len() {
                2 => end - start,
                _ => (end - start).cross(self.normal),
            };
            excess = excess.max(offset.dot(outward) / (end - self.center).dot(outward));
            start = end;
        }
        self.center + offset * (INSIDE / excess)
    }
}
