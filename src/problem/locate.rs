//! Where a point is with respect to a domain.

use glam::DVec3;

use super::domain::{BoundaryPoint, Domain};
use crate::math::{Dimension, Simplex};
use crate::mesh::NearestTree;

/// Within this fraction of a domain's size of its boundary, Embree's `f32` cannot be trusted.
const BLUR: f64 = 1e-5;

/// A point in a domain, or on its boundary.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Location {
    pub position: DVec3,
    pub domain: usize,
    /// The element that it is on.
    pub element: Option<u32>,
}

impl Domain {
    /// The boundary point nearest to `point`.
    #[inline]
    pub fn nearest(&self, point: DVec3) -> BoundaryPoint {
        let (element, position) = self.nearest_tree().nearest(point);
        self.facing(point, element as usize, position)
    }

    /// The boundary point at `position`. On a sheet it takes the side that faces `point`.
    #[inline]
    pub(super) fn facing(&self, point: DVec3, element: usize, position: DVec3) -> BoundaryPoint {
        let own = self.point_on(element, position);
        match self.twin(element).filter(|twin| twin.domain == self.index()) {
            Some(twin) if (position - point).dot(own.normal) < 0.0 => {
                self.point_on(twin.element, position)
            }
            _ => own,
        }
    }

    /// As [`nearest`](Self::nearest), but faster if the boundary point `known` is near.
    #[inline]
    pub fn nearer(&self, point: DVec3, known: &BoundaryPoint) -> BoundaryPoint {
        let found = self.nearest_tree().nearest_within(point, known.position.distance(point));
        found.map_or(*known, |(element, position)| self.facing(point, element as usize, position))
    }

    #[inline]
    fn nearest_tree(&self) -> &NearestTree {
        self.nearest.get_or_init(|| {
            let simplices: Vec<Simplex> =
                (0..self.element_count()).map(|e| self.simplex(e)).collect();
            NearestTree::new(&simplices)
        })
    }

    /// Whether `point` is in the domain or on its boundary.
    pub fn contains(&self, point: DVec3) -> bool {
        self.locate(point, 0.0).is_some()
    }

    /// Locates `point` in the domain. A point within `tolerance` of the boundary counts as on it.
    pub(super) fn locate(&self, point: DVec3, tolerance: f64) -> Option<Location> {
        let found = |is_inside: bool| {
            is_inside.then_some(Location { position: point, domain: self.index(), element: None })
        };
        let blur = BLUR * self.bounds().size() + tolerance;
        if self.bounds().distance(point) > blur {
            return found(!self.is_bounded());
        }
        if let Some(is_inside) = self.side_by_line(point, blur) {
            return found(is_inside);
        }
        let nearest = self.nearest(point);
        let offset = nearest.position - point;
        let height = offset.dot(nearest.normal);
        if offset.length() <= tolerance {
            Some(self.location_on(nearest))
        } else if height.abs() > (1.0 - 1e-9) * offset.length() {
            found(height > 0.0)
        } else {
            found(self.side_by_angles(point))
        }
    }

    /// Moves a point off the edges of its element, where it would have no normal.
    pub(super) fn location_on(&self, point: BoundaryPoint) -> Location {
        let simplex = self.simplex(point.element);
        let weights = simplex.barycentric(point.position).to_array();
        let margin = (0.1 * BLUR * self.bounds().size() / simplex.bounds().size()).min(0.1);
        let is_on_edge = weights[..simplex.corners().len()].iter().any(|&weight| weight < margin);
        let position =
            point.position.lerp(simplex.center(), if is_on_edge { 3.0 * margin } else { 0.0 });
        Location { position, domain: self.index(), element: Some(point.element as u32) }
    }

    /// Whether `point` is inside, by the signs of a line's crossings. `None` if the signs are
    /// inconsistent or a crossing is within `blur`.
    fn side_by_line(&self, point: DVec3, blur: f64) -> Option<bool> {
        // Directions that no mesh is likely to be aligned with.
        let directions = [
            DVec3::new(0.377_964, 0.801_784, 0.462_91),
            DVec3::new(-0.737_21, 0.294_884, 0.607_92),
        ];
        let mut sides = directions.into_iter().map(|direction| {
            let flat = self.dimension() == Dimension::Two;
            let direction = if flat { direction.with_z(0.0) } else { direction }.normalize();
            let line = self.line_along(point, direction, f64::INFINITY);
            let entries_less_exits: f64 =
                line.crossings().iter().map(|c| c.sign * c.t.signum()).sum();
            let is_clear = line.crossings().iter().all(|crossing| crossing.t.abs() > blur);
            let excess = 2.0 * f64::from(self.is_bounded()) - line.sign_sum();
            (is_clear && entries_less_exits == 0.0 && (excess == 0.0 || excess == 2.0))
                .then_some(excess == 0.0)
        });
        // One line can slip past an edge that the point is on, but hardly two.
        let first = sides.next()??;
        (sides.next()?? == first).then_some(first)
    }

    /// Whether `point` is inside, by the boundary's winding number: slow, but exact beside an edge.
    fn side_by_angles(&self, point: DVec3) -> bool {
        let turns = (0..self.element_count()).map(|own| self.simplex(own).turns_about(point));
        turns.sum::<f64>() > f64::from(self.is_bounded()) - 0.5
    }
}
