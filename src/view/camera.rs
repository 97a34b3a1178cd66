//! From points of the film to rays, and back.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::plane::Plane;
use crate::light::Ray;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Projection {
    Perspective,
    Orthographic,
    /// Orthographic, with the plane's rectangle for its film.
    Plane,
}

/// A camera. Points of the film are in pixels, from its top left corner.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Camera {
    pub projection: Projection,
    pub resolution: [usize; 2],
    pub position: DVec3,
    pub forward: DVec3,
    pub right: DVec3,
    pub up: DVec3,
    /// The width and height of the view; in perspective, at unit distance.
    pub span: DVec2,
}

/// The centre and the axis about which a turntable's camera moves.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Orbit {
    pub center: DVec3,
    /// The unit vector that is upright.
    pub axis: DVec3,
    /// Whether the camera's distance and size were left to be chosen.
    pub is_free: bool,
}

impl Camera {
    /// The camera whose pixels tile `plane`, from this `height` above it.
    pub(super) fn facing(plane: &Plane, resolution: [usize; 2], height: f64) -> Self {
        let Plane { center, normal, right, up, size } = *plane;
        let (projection, position) = (Projection::Plane, center + height * normal);
        Self { projection, resolution, position, forward: -normal, right, up, span: size }
    }

    /// How much further back the camera must stand for `points` to be well within its view; or if
    /// it is orthographic, by what fraction its view must grow.
    pub(super) fn overflow(&self, points: &[DVec3]) -> f64 {
        let excess = |&point: &DVec3| {
            let from = point - self.position;
            let aside = DVec2::new(from.dot(self.right), from.dot(self.up)).abs();
            let depth = if self.projection == Projection::Perspective {
                from.dot(self.forward)
            } else {
                1.0
            };
            (aside / (0.47 * self.span)).max_element() - depth
        };
        points.iter().map(excess).fold(0.0, f64::max)
    }

    /// The camera moved back, or widened, by an [`overflow`](Self::overflow).
    pub(super) fn backed_off(&self, overflow: f64) -> Self {
        match self.projection {
            Projection::Perspective => {
                Self { position: self.position - overflow * self.forward, ..*self }
            }
            _ => Self { span: (1.0 + overflow) * self.span, ..*self },
        }
    }

    /// How wide a pixel is at this distance.
    #[inline]
    pub fn pixel_width(&self, distance: f64) -> f64 {
        let width = self.span.y / self.resolution[1] as f64;
        if self.projection == Projection::Perspective { width * distance } else { width }
    }

    /// A measure of depth that grows by 1 for each pixel's width that `point` recedes.
    #[inline]
    pub fn depth_in_pixels(&self, point: DVec3) -> f32 {
        let depth = (point - self.position).dot(self.forward);
        let depth = if self.projection == Projection::Perspective { depth.ln() } else { depth };
        (depth / self.pixel_width(1.0)) as f32
    }

    /// The direction towards the light that shades clay and isosurfaces: above and to the left.
    pub fn key_light(&self) -> DVec3 {
        (0.9 * self.up - 0.6 * self.right - self.forward).normalize()
    }

    pub fn pixel_count(&self) -> usize {
        self.resolution[0] * self.resolution[1]
    }

    #[inline]
    pub fn film_size(&self) -> DVec2 {
        DVec2::from_array(self.resolution.map(|side| side as f64))
    }

    /// The top left corner of the pixel with this index.
    #[inline]
    pub fn corner(&self, pixel: usize) -> DVec2 {
        let width = self.resolution[0];
        DVec2::new((pixel % width) as f64, (pixel / width) as f64)
    }

    /// How far to the right of the view's middle, and above it, a point of the film is.
    #[inline]
    pub(super) fn offset(&self, film: DVec2) -> DVec2 {
        (film / self.film_size() - 0.5) * DVec2::new(self.span.x, -self.span.y)
    }

    #[inline]
    pub fn ray(&self, film: DVec2) -> Ray {
        let offset = self.offset(film);
        let aside = offset.x * self.right + offset.y * self.up;
        match self.projection {
            Projection::Perspective => Ray::new(self.position, (self.forward + aside).normalize()),
            _ => Ray::new(self.position + aside, self.forward),
        }
    }

    /// Where `point` appears, unless it is behind the camera.
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        let from = point - self.position;
        let depth =
            if self.projection == Projection::Perspective { from.dot(self.forward) } else { 1.0 };
        let offset = DVec2::new(from.dot(self.right), -from.dot(self.up)) / depth;
        (depth > 0.0).then(|| (offset / self.span + 0.5) * self.film_size())
    }
}
