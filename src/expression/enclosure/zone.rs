//! The convex set on which an expression is enclosed.

use glam::DVec3;

use super::super::interval::Interval;
use super::super::tree::Variables;

use crate::math::Bounds;

/// The convex hull of some points, or a box.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Zone<'a> {
    /// The points of the hull. Empty if the zone is the box `bounds`.
    pub(super) corners: &'a [DVec3],
    bounds: Bounds,
    /// The variables at a point well inside.
    pub center: Variables,
    /// The gradients of the texture coordinates.
    pub uv_slopes: [DVec3; 2],
    /// For a box round many elements: half the extent of one, and the range of their normals.
    pub(super) elements: Option<(DVec3, Bounds)>,
    /// Whether every discontinuous operation keeps its value at the centre. That suits a piece that
    /// has been cut along the jumps and only grazes them.
    pub is_frozen: bool,
}

impl<'a> Zone<'a> {
    pub fn hull(corners: &'a [DVec3]) -> Self {
        let mut zone = Self { corners, ..Self::filling(Bounds::around(corners.iter().copied())) };
        let mean = corners.iter().sum::<DVec3>() / corners.len() as f64;
        zone.center.position = mean.max(zone.bounds.min).min(zone.bounds.max);
        zone
    }

    pub fn filling(bounds: Bounds) -> Self {
        let center = Variables { position: bounds.center(), ..Variables::default() };
        let uv_slopes = [DVec3::ZERO; 2];
        Self { corners: &[], bounds, center, uv_slopes, elements: None, is_frozen: false }
    }

    /// A box round elements that reach `step` from their centres. The quadrature error then refers
    /// to one element. The elements' numbers and texture coordinates are unknown.
    pub fn around_elements(bounds: Bounds, step: DVec3, normals: Bounds) -> Self {
        let mut zone = Self { elements: Some((step, normals)), ..Self::filling(bounds) };
        zone.center.normal = normals.center();
        zone
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The range of slope · (x − centre).
    #[inline]
    pub(super) fn span(&self, slope: DVec3) -> Interval {
        if self.corners.is_empty() {
            let high = 0.5 * slope.abs().dot(self.bounds.extent());
            return Interval { low: -high, high };
        }
        self.corners.iter().fold(Interval::point(0.0), |span, corner| {
            let height = slope.dot(corner - self.center.position);
            Interval { low: span.low.min(height), high: span.high.max(height) }
        })
    }
}
