//! The boundary points at which the solution's derivatives have no limit.

use std::f64::consts::TAU;

use glam::DVec3;

use super::domain::{BoundaryPoint, Domain};
use crate::math::Dimension;

/// The distance within which a point is on a crease, as a fraction of the domain's size. People
/// type about six digits.
const REACH: f64 = 1e-6;
/// The least angle of a crease, in radians. Rounding to `f32` bends a flat face by less.
const LEAST_ANGLE: f64 = 1e-3;

impl Domain {
    /// Whether the boundary bends at `point`, or its condition changes in kind.
    pub(crate) fn is_at_crease(&self, point: &BoundaryPoint) -> bool {
        let (reach, simplex) = (REACH * self.bounds().size(), self.simplex(point.element));
        let along = (simplex.corners()[1] - simplex.corners()[0]).normalize();
        let steps = if self.dimension() == Dimension::Two { 2 } else { 8 };
        let kind = self.region_at(point).kind;
        // Step each way in the tangent plane, and see whether the boundary is still there.
        (0..steps).any(|step| {
            let (sin, cos) = (TAU * f64::from(step) / f64::from(steps)).sin_cos();
            let beside: DVec3 =
                point.position + reach * (cos * along + sin * point.normal.cross(along));
            let is_off = |position: DVec3| position.distance(beside) > LEAST_ANGLE * reach;
            let own = simplex.closest_point(beside);
            let nearest =
                if is_off(own) { self.nearest(beside) } else { self.point_on(point.element, own) };
            is_off(nearest.position) || self.region_at(&nearest).kind != kind
        })
    }
}
