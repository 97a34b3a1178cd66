//! Rays, and where they meet a surface.

use glam::DVec3;

/// A half line, or a part of one.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Ray {
    /// Where it starts.
    pub origin: DVec3,
    /// A unit vector.
    pub direction: DVec3,
    /// How far it goes.
    pub reach: f64,
}

impl Ray {
    /// An endless ray along the unit vector `direction`.
    #[inline]
    pub fn new(origin: DVec3, direction: DVec3) -> Self {
        Self { origin, direction, reach: f64::INFINITY }
    }

    /// The same ray, ending after `reach`.
    #[inline]
    #[must_use]
    pub fn within(self, reach: f64) -> Self {
        Self { reach, ..self }
    }

    /// Its point at this distance.
    #[inline]
    pub fn at(&self, distance: f64) -> DVec3 {
        self.origin + distance * self.direction
    }
}

/// A point of a surface that a ray has met.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// Where it is.
    pub position: DVec3,
    /// The face's unit normal: out of the shape, if that is closed.
    pub normal: DVec3,
    /// The unit normal of the smooth surface that the face stands for, on the same side as `normal`.
    /// Rays that are scattered about it should start from [`Stage::leave`](super::Stage::leave).
    pub shading_normal: DVec3,
    /// How far along the ray it is.
    pub distance: f64,
    pub(crate) primitive: usize,
    /// `None` on the face that a cutaway lays open.
    pub(crate) element: Option<usize>,
    /// How far from the surface a ray must start so as not to meet it again.
    pub(crate) clearance: f64,
    /// The sine of the largest angle between the face's normal and its shading normals.
    pub(crate) tilt: f32,
}

impl Hit {
    /// The normal, on the side that `ray` came from.
    #[inline]
    pub fn facing(&self, ray: &Ray) -> DVec3 {
        if self.normal.dot(ray.direction) > 0.0 { -self.normal } else { self.normal }
    }

    /// The shading normal, on the side that `ray` came from.
    #[inline]
    pub fn smooth_facing(&self, ray: &Ray) -> DVec3 {
        if self.normal.dot(ray.direction) > 0.0 {
            -self.shading_normal
        } else {
            self.shading_normal
        }
    }

    /// A ray that leaves the surface, on either side, along the unit vector `direction`.
    #[inline]
    pub fn ray(&self, direction: DVec3) -> Ray {
        let lift = self.clearance.copysign(self.normal.dot(direction));
        Ray::new(self.position + lift * self.normal, direction)
    }
}
