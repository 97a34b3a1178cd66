//! How a scene is looked at: the camera, the cutting plane, and the style of the picture.

mod camera;
mod framing;
mod lattice;
mod plane;
mod section;
mod style;

use glam::DVec2;
use serde::{Deserialize, Serialize};

pub(crate) use camera::{Camera, Projection};
pub(crate) use framing::{CameraChoices, PlaneChoices, Subject};
pub(crate) use lattice::Lattice;
pub(crate) use plane::Plane;
pub(crate) use section::Section;
pub(crate) use style::{Arrangement, Colormap, Isolines, Paint, Shown, Style};

/// The most that a film may have, or an EXR that is read.
pub(crate) const MAX_PIXELS: u64 = 1 << 26;

/// The `[film]`, `[camera]` and `[plane]` tables, with every default filled in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct View {
    pub camera: Camera,
    pub plane: Plane,
    /// Whether the bodies are removed on the camera's side of the plane.
    pub is_cut_away: bool,
    pub style: Style,
}

impl View {
    /// Where a point of the film looks at the endless plane: how far along its ray, and the plane's
    /// coordinates there.
    #[inline]
    pub fn meet_plane(&self, film: DVec2) -> Option<(f64, DVec2)> {
        if self.camera.projection == Projection::Plane {
            return Some((self.plane.height(self.camera.position), self.camera.offset(film)));
        }
        let ray = self.camera.ray(film);
        let distance = -self.plane.height(ray.origin) / ray.direction.dot(self.plane.normal);
        (distance > 0.0 && distance.is_finite())
            .then(|| (distance, self.plane.coordinates(ray.at(distance))))
    }

    /// Whether the film's pixels are the points of [`Self::plane_lattice`].
    pub fn pixels_tile_plane(&self) -> bool {
        self.camera.projection == Projection::Plane && self.style.paint == Paint::Plane
    }

    /// The centres of the pixels that a `plane` camera would have.
    pub fn plane_lattice(&self) -> Lattice {
        let ([width, height], plane) = (self.camera.resolution, &self.plane);
        let pixel = plane.size / self.camera.film_size();
        Lattice {
            origin: plane.point(0.5 * (plane.size - pixel) * DVec2::new(-1.0, 1.0)),
            steps: [pixel.x * plane.right, -pixel.y * plane.up, pixel.x * plane.normal],
            counts: [width, height, 1],
        }
    }
}
