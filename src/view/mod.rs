//! How a scene is looked at: the camera, the cutting plane, and the style of the picture.

mod camera;
mod cut;
mod framing;
mod landmarks;
mod lattice;
mod orbit;
mod plane;
mod section;
mod style;

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};

use crate::light::Cutaway;

pub(crate) use camera::{Camera, Orbit, Projection};
pub(crate) use framing::{CameraChoices, PlaneChoices, Subject};
pub(crate) use lattice::Lattice;

pub(crate) use plane::Plane;
pub(crate) use section::{OutlineKind, Section};
pub(crate) use style::{
    Arrows, Background, Colormap, Isolines, Isosurface, Paint, PanelLayout, Shown, Spacing, Style,
    Tonemap, from_srgb,
};

/// The most pixels in a film, or in an EXR that is read.
pub(crate) const MAX_PIXELS: u64 = 1 << 26;

/// The `[film]`, `[camera]` and `[plane]` tables, with every default filled in.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct View {
    pub camera: Camera,
    pub plane: Plane,
    /// Whether the bodies are removed on the camera's side of the plane.
    pub is_cut_away: bool,
    pub style: Style,
    /// The planes after the first.
    #[serde(default)]
    pub other_planes: Vec<Plane>,
    /// The index of the plane at which the bodies are cut away.
    #[serde(default)]
    pub cut_plane: usize,
    /// Whether planes show in mirrors and through glass. In the first release's runs they do not.
    #[serde(default)]
    pub reflects_planes: bool,
    /// The points among which isosurfaces are found, if there are any. Its steps are along x, y, z.
    #[serde(default)]
    pub volume: Option<Lattice>,
    /// Whether speed matters more than smooth edges and shadows.
    #[serde(skip)]
    pub is_draft: bool,
    #[serde(skip)]
    pub orbit: Orbit,
}

impl View {
    /// The half of space from which the bodies are removed, if they are.
    pub fn cut(&self) -> Option<Cutaway> {
        let plane = self.planes().nth(self.cut_plane).filter(|_| self.is_cut_away)?;
        let side = if plane.height(self.camera.position) < 0.0 { -1.0 } else { 1.0 };
        Some(Cutaway { point: plane.center, normal: side * plane.normal })
    }

    #[inline]
    pub fn planes(&self) -> impl Iterator<Item = &Plane> {
        std::iter::once(&self.plane).chain(&self.other_planes)
    }

    /// A rough upper bound on the places in the picture. A chart has up to twice the film's pixels.
    pub fn most_places(&self) -> usize {
        let volume = self.volume.as_ref().map_or(0, Lattice::len);
        (1 + 2 * self.other_planes.len()) * self.camera.pixel_count() + volume
    }

    /// The same style, on a film whose pixels tile `plane`.
    pub fn head_on(&self, plane: Plane, resolution: [usize; 2]) -> Self {
        let camera = Camera::facing(&plane, resolution, plane.size.max_element());
        Self { camera, plane, ..self.clone() }
    }

    /// Whether its pixels are evaluated where those of `other` are, but for rounding.
    pub fn is_like(&self, other: &Self) -> bool {
        let vectors = |Self { camera, plane, .. }: &Self| {
            [camera.position - plane.center, camera.forward, camera.up, plane.normal, plane.up]
        };
        let scale = self.camera.position.length() + self.plane.center.length();
        let is_near = |(a, b): (DVec3, DVec3)| a.distance(b) <= 1e-6 * a.length();
        self.style.paint == other.style.paint
            && self.plane.center.distance(other.plane.center) <= 1e-12 * scale
            && vectors(self).into_iter().zip(vectors(other)).all(is_near)
    }

    /// Where the ray through a point of the film meets the unbounded plane: the distance, and the
    /// plane's coordinates.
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
