//! The rectangle on which a solution is shown.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use crate::light::Ray;

/// A rectangle in space. `right`, `up` and `normal` are orthonormal, and right-handed in that
/// order.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Plane {
    pub center: DVec3,
    pub normal: DVec3,
    pub right: DVec3,
    pub up: DVec3,
    pub size: DVec2,
}

impl Plane {
    /// A plane without a size yet. `up` must not be parallel to the unit vector `normal`.
    pub fn through(center: DVec3, normal: DVec3, up: Option<DVec3>) -> Self {
        let up = up.unwrap_or(if normal.y.abs() > 0.99 { DVec3::Z } else { DVec3::Y });
        let right = up.cross(normal).normalize();
        Self { center, normal, right, up: normal.cross(right), size: DVec2::ZERO }
    }

    #[inline]
    pub fn height(&self, point: DVec3) -> f64 {
        (point - self.center).dot(self.normal)
    }

    #[inline]
    pub fn coordinates(&self, point: DVec3) -> DVec2 {
        DVec2::new((point - self.center).dot(self.right), (point - self.center).dot(self.up))
    }

    #[inline]
    pub fn point(&self, coordinates: DVec2) -> DVec3 {
        self.center + (coordinates.x * self.right + coordinates.y * self.up)
    }

    #[inline]
    pub fn covers(&self, coordinates: DVec2) -> bool {
        coordinates.abs().cmple(0.5 * self.size).all()
    }

    /// The distance along `ray` to the rectangle, and the plane's coordinates there.
    #[inline]
    pub fn meet(&self, ray: &Ray) -> Option<(f64, DVec2)> {
        let distance = -self.height(ray.origin) / ray.direction.dot(self.normal);
        let at = (distance > 0.0 && distance <= ray.reach)
            .then(|| self.coordinates(ray.at(distance)))?;
        self.covers(at).then_some((distance, at))
    }

    pub fn corners(&self) -> [DVec3; 4] {
        [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]
            .map(|corner| self.point(DVec2::from_array(corner) * self.size))
    }

    /// The segment in which it cuts a triangle, which runs counter-clockwise round a solid that the
    /// triangle's normal points out of. Triangles that share an edge give exactly the same point on
    /// it, so the segments of a closed surface close up.
    #[inline]
    pub(super) fn cut(&self, corners: &[DVec3]) -> Option<[DVec2; 2]> {
        let heights = [0, 1, 2].map(|corner| self.height(corners[corner]));
        let on_edge = |below: usize, above: usize| {
            let share = heights[below] / (heights[below] - heights[above]);
            self.coordinates(corners[below]).lerp(self.coordinates(corners[above]), share)
        };
        let edge = |goes_up: bool| {
            let is_above = |corner: usize| heights[corner] > 0.0;
            [(0, 1), (1, 2), (2, 0)]
                .into_iter()
                .find(|&(from, to)| is_above(from) != goes_up && is_above(to) == goes_up)
        };
        let (down, up) = (edge(false)?, edge(true)?);
        Some([on_edge(down.1, down.0), on_edge(up.0, up.1)])
    }
}
