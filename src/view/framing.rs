//! A good plane and camera, for whatever a scene leaves unsaid.

use glam::{DVec2, DVec3};

use super::camera::{Camera, Projection};
use super::cut::{best_cut, is_thin, widest_cut};
use super::lattice::Lattice;
use super::plane::Plane;
use super::style::Style;
use crate::math::{Bounds, Dimension};
use crate::mesh::Mesh;
use crate::problem::{Problem, Sides};

const DEFAULT_SIDE: usize = 512;
const DEFAULT_FOV: f64 = 35.0;
/// The view's size over the subject's.
const MARGIN: f64 = 1.1;

/// What is to be framed.
pub(crate) struct Subject<'a> {
    /// The meshes of the bodies, or of all shapes if there is no problem.
    meshes: Vec<&'a Mesh>,
    pub problem: Option<&'a Problem>,
    /// The box around all shapes.
    world: Bounds,
    pub dimension: Dimension,
}

/// The keys of `[plane]` that place it.
#[derive(Default)]
pub(crate) struct PlaneChoices {
    pub center: Option<DVec3>,
    pub normal: Option<DVec3>,
    pub up: Option<DVec3>,
    pub size: Option<DVec2>,
    /// The direction in which the camera looks, if that is given.
    pub sight: Option<DVec3>,
}

/// The keys of `[camera]`.
#[derive(Default)]
pub(crate) struct CameraChoices {
    pub position: Option<DVec3>,
    pub look_at: Option<DVec3>,
    pub up: Option<DVec3>,
    /// In degrees, from the top of the film to its bottom.
    pub fov: Option<f64>,
    /// The height of an orthographic view.
    pub height: Option<f64>,
}

impl<'a> Subject<'a> {
    pub fn new(shapes: Vec<&'a Mesh>, problem: Option<&'a Problem>) -> Self {
        let world = shapes.iter().map(|mesh| mesh.bounds()).reduce(Bounds::union);
        let bodies = problem.map(|problem| problem.bodies.iter().map(|body| &*body.mesh).collect());
        Self {
            world: world.unwrap_or(Bounds::around([DVec3::NEG_ONE, DVec3::ONE])),
            dimension: shapes.first().map_or(Dimension::Three, |mesh| mesh.dimension),
            meshes: bodies.unwrap_or(shapes),
            problem,
        }
    }

    /// The box in which a solution is of interest.
    pub fn surroundings(&self) -> Bounds {
        let bounds = self.bounds();
        let room = 0.5 * bounds.extent().max_element() * f64::from(self.is_seen_from_outside());
        Bounds::around([bounds.min - room, bounds.max + room])
    }

    fn bounds(&self) -> Bounds {
        self.problem.map_or(self.world, |problem| problem.bounds)
    }

    pub fn center(&self) -> DVec3 {
        self.bounds().center()
    }

    fn vertices(&self) -> impl Iterator<Item = DVec3> {
        self.meshes.iter().flat_map(|mesh| &mesh.positions).copied()
    }

    fn is_seen_from_outside(&self) -> bool {
        self.problem.is_some_and(|problem| problem.sides != Sides::Interior)
    }

    /// Completes the plane's `choices`. `film` is the resolution of a camera whose pixels are to be
    /// square on the plane.
    pub fn plane(&self, choices: &PlaneChoices, film: Option<[usize; 2]>) -> Plane {
        let plane = self.cut(choices);
        let size = choices.size.unwrap_or_else(|| {
            let reach = self.vertices().map(|vertex| plane.coordinates(vertex).abs());
            let own = 2.0 * reach.fold(DVec2::splat(1e-3 * self.bounds().size()), DVec2::max);
            let share = if self.is_seen_from_outside() { 1.0 } else { MARGIN - 1.0 };
            let size = own + share * own.max_element();
            film.map_or(size, |film| {
                let film = DVec2::from_array(film.map(|side| side as f64));
                film * (size / film).max_element()
            })
        });
        Plane { size, ..plane }
    }

    /// The plane, without its size. A normal that is left open is one of the axes.
    fn cut(&self, choices: &PlaneChoices) -> Plane {
        let middle = choices.center.unwrap_or(self.center());
        let is_free = |axis: &DVec3| choices.up.is_none_or(|up| up.dot(*axis).abs() < 0.9);
        let axes = [DVec3::Z, DVec3::X, DVec3::Y].into_iter().filter(is_free);
        // A camera that is already placed must not see the plane edge-on.
        let facing = |axis: &DVec3| choices.sight.map_or(1.0, |sight| sight.dot(*axis).abs());
        let squarest = axes.clone().map(|axis| facing(&axis)).fold(0.0, f64::max);
        let axes = axes.filter(|axis| facing(axis) >= 0.6 * squarest);
        let normals: Vec<DVec3> = choices.normal.map_or_else(|| axes.collect(), |one| vec![one]);
        let is_settled = choices.center.is_some() && choices.normal.is_some();
        // A user who gives a normal has a section in mind, which the boundary's data must not move
        // or turn.
        let choose = if choices.normal.is_some() { widest_cut } else { best_cut };
        match self.problem.filter(|own| own.dimension() == Dimension::Three && !is_settled) {
            Some(problem) => choose(problem, &normals, choices.center, choices.up),
            None => Plane::through(middle, normals[0], choices.up),
        }
    }

    /// Whether `plane` would show too little of an interior solution by itself.
    pub fn is_thin_at(&self, plane: &Plane) -> bool {
        let is_solid = self.dimension == Dimension::Three && !self.is_seen_from_outside();
        self.problem.is_some_and(|problem| is_solid && is_thin(problem, plane))
    }

    /// The camera whose pixels tile `plane`.
    pub fn plane_camera(&self, plane: &Plane, film: Option<[usize; 2]>, is_cut: bool) -> Camera {
        let sides = plane.size / plane.size.max_element() * DEFAULT_SIDE as f64;
        let clearance = self.world.size() + self.world.center().distance(plane.center);
        let usual = sides.to_array().map(|side| side.round().max(1.0) as usize);
        Camera::facing(plane, film.unwrap_or(usual), clearance * if is_cut { 1e-5 } else { 1.0 })
    }

    /// A lattice round the bodies and, outside them, the planes, about as fine as a film of so many
    /// `pixels` needs.
    pub fn volume(&self, planes: &[Plane], pixels: usize) -> Lattice {
        let corners =
            planes.iter().flat_map(Plane::corners).filter(|_| self.is_seen_from_outside());
        let reach = planes.iter().map(|plane| 0.5 * plane.size.min_element()).fold(0.0, f64::max);
        let round = Bounds::around([self.center() - reach, self.center() + reach]);
        let bounds = match self.is_seen_from_outside() {
            true => self.surroundings().union(Bounds::around(corners)).union(round),
            false => self.bounds(),
        };
        let extent = 1.07 * bounds.extent();
        let points = (1.5 * pixels as f64).clamp(24.0_f64.powi(3), 128.0_f64.powi(3));
        // A thin part has few points across it, and no more along it than a cube of twice the side.
        let counts = extent * (points / extent.element_product()).cbrt();
        let counts = counts.clamp(DVec3::splat(12.0), DVec3::splat(2.0 * points.cbrt())).round();
        let steps = extent / (counts - 1.0);
        Lattice {
            origin: bounds.center() - 0.5 * extent,
            steps: DVec3::AXES.map(|axis| axis * steps),
            counts: counts.to_array().map(|count| count as usize),
        }
    }

    /// A perspective or orthographic camera. Left to itself it sees the plane from a little above
    /// and to the right, so that the model shows beside it.
    pub fn camera(
        &self,
        projection: Projection,
        choices: &CameraChoices,
        planes: &[Plane],
        film: Option<[usize; 2]>,
        is_cut: bool,
        style: &Style,
    ) -> Camera {
        let plane = &planes[0];
        let resolution = film.unwrap_or([DEFAULT_SIDE; 2]);
        let aspect = DVec2::new(resolution[0] as f64 / resolution[1] as f64, 1.0);
        let target = choices.look_at.unwrap_or(self.center());
        let oblique = plane.normal + 0.62 * plane.right + 0.42 * plane.up;
        let backward = choices.position.map_or(oblique, |position| position - target).normalize();
        let is_usable = |up: &DVec3| up.cross(backward).length() > 1e-6;
        let chosen = choices.up.or(choices.position.map(|_| DVec3::Y));
        let up = chosen.into_iter().chain([plane.up, -plane.normal]).find(is_usable);
        // The film, as a plane through the target. Points are measured from it.
        let screen = Plane::through(target, backward, up);
        let points = self.points_in_view(planes, is_cut, style);
        let fit = |slopes: DVec2| fit(&screen, &points, slopes, choices.look_at.is_some());

        let (position, span) = if projection == Projection::Perspective {
            let span = aspect * 2.0 * (0.5 * choices.fov.unwrap_or(DEFAULT_FOV)).to_radians().tan();
            let slopes = 0.5 * span / MARGIN;
            let (middle, half) = fit(slopes);
            (screen.point(middle) + backward * (half / slopes).max_element(), span)
        } else {
            let (middle, half) = fit(DVec2::ZERO);
            let half = if choices.position.is_some() { half + middle.abs() } else { half };
            let height = choices.height.unwrap_or(2.0 * MARGIN * (half / aspect).max_element());
            let depth = points.iter().map(|&point| screen.height(point)).fold(0.0, f64::max);
            (screen.point(middle) + backward * (depth + self.bounds().size()), aspect * height)
        };
        let position = choices.position.unwrap_or(position);
        let Plane { right, up, .. } = screen;
        Camera { projection, resolution, position, forward: -backward, right, up, span }
    }

    pub(super) fn points_in_view(
        &self,
        planes: &[Plane],
        is_cut: bool,
        style: &Style,
    ) -> Vec<DVec3> {
        let shows_more = style.ghost || planes.len() > 1 || !style.isosurfaces.is_empty();
        let (plane, is_cut) = (&planes[0], is_cut && !shows_more);
        let kept = |vertex: DVec3| vertex - plane.normal * plane.height(vertex).max(0.0);
        let vertices = self.vertices().map(|vertex| if is_cut { kept(vertex) } else { vertex });
        let shows_plane = self.is_seen_from_outside() || self.meshes.is_empty() || style.axes;
        vertices.chain(planes.iter().flat_map(Plane::corners).filter(|_| shows_plane)).collect()
    }
}

/// The middle and half the size of the smallest window in `screen` through which all `points` are
/// seen, by a view whose sides close in by `slopes` towards the viewer.
fn fit(screen: &Plane, points: &[DVec3], slopes: DVec2, is_centred: bool) -> (DVec2, DVec2) {
    let reach = |side: f64| {
        let reach = |&point| side * screen.coordinates(point) + slopes * screen.height(point);
        points.iter().map(reach).fold(DVec2::NEG_INFINITY, DVec2::max)
    };
    let (high, low) = (reach(1.0), reach(-1.0));
    if is_centred { (DVec2::ZERO, high.max(low)) } else { (0.5 * (high - low), 0.5 * (high + low)) }
}
