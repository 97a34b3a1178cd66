//! What each pixel sees: where it is evaluated, and how it is to be blended.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::control::Monitor;
use super::sites::{BAND, tile_order};
use crate::error::{Error, Result};
use crate::frame::{Guide, Ink};
use crate::integrator::Site;
use crate::light::Stage;
use crate::math::Dimension;
use crate::problem::{Location, Problem, Sides};
use crate::scene::Scene;
use crate::view::{Paint, Projection, Section, View};

/// A pixel on an edge is looked at in so many places each way.
const SUBPIXELS: usize = 4;

pub(super) struct Survey {
    pub points: [Vec<f32>; 3],
    pub guide: Vec<Guide>,
    /// The pixels whose point is in a domain.
    pub located: Vec<Site>,
}

/// Looks through the camera.
struct Eye<'a> {
    view: &'a View,
    /// `None` if no solution is drawn.
    problem: Option<&'a Problem>,
    section: Option<Section<'a>>,
    /// `None` if no shape can hide the plane, and none is to be drawn behind it.
    stage: Option<&'a Stage>,
    light: DVec3,
}

/// What one ray sees.
#[derive(Clone, Copy)]
struct Glimpse {
    /// Each share is all or nothing.
    guide: Guide,
    /// The evaluation point, or the origin if there is none.
    point: DVec3,
    /// That of the point, if it is on the plane.
    location: Option<Location>,
}

impl Survey {
    /// Rays are traced only if the view needs them, or if `has_light`.
    pub fn new(
        scene: &Scene,
        has_solver: bool,
        has_light: bool,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let eye = Eye::new(scene, has_solver, has_light)?;
        let (count, width) = (eye.view.camera.pixel_count(), eye.view.camera.resolution[0]);
        let (mut points, mut guide) =
            ([0; 3].map(|_| vec![0.0; count]), vec![Guide::default(); count]);
        let check_stop = || if monitor.is_interrupted() { Err(Error::Stopped) } else { Ok(()) };
        let [xs, ys, zs] = points.each_mut().map(|values| values.par_chunks_mut(BAND * width));
        let bands = (xs, ys, zs, guide.par_chunks_mut(BAND * width)).into_par_iter().enumerate();
        let bands = bands.map(|(band, (xs, ys, zs, guide))| {
            let mut located = Vec::with_capacity(if has_solver { guide.len() } else { 0 });
            tile_order([width, guide.len() / width]).for_each(|[x, y]| {
                let (own, y) = (y * width + x, band * BAND + y);
                let glimpse = eye.look(DVec2::new(x as f64, y as f64) + 0.5);
                [xs[own], ys[own], zs[own]] = glimpse.point.as_vec3().to_array();
                guide[own] = glimpse.guide;
                located
                    .extend(eye.locate(&glimpse).map(|location| Site::at(y * width + x, location)));
            });
            check_stop().map(|()| located)
        });
        let located = bands.collect::<Result<Vec<_>>>()?.concat();

        let edges = (0..count / width).into_par_iter().map(|y| {
            let edges = (0..width).filter(|&x| is_on_edge(&guide, width, [x, y]));
            let blended = edges.map(|x| (y * width + x, eye.blend(DVec2::new(x as f64, y as f64))));
            check_stop().map(|()| blended.collect::<Vec<_>>())
        });
        for (pixel, blended) in edges.collect::<Result<Vec<_>>>()?.into_iter().flatten() {
            guide[pixel] = blended;
        }
        if eye.stage.is_none() && has_solver {
            let ink = eye.outline(scene);
            guide.iter_mut().zip(ink.cover).for_each(|(guide, cover)| guide.outline = cover);
        }
        Ok(Self { points, located, guide })
    }
}

impl<'a> Eye<'a> {
    fn new(scene: &'a Scene, has_solver: bool, has_light: bool) -> Result<Self> {
        let (view, problem) = (&*scene.view, scene.problem.as_ref().filter(|_| has_solver));
        let shows_only_plane = view.pixels_tile_plane() && view.is_cut_away && !has_light;
        let is_traced = scene.dimension() == Dimension::Three && !shows_only_plane;
        let stage = is_traced.then_some(scene.stage());
        stage.map(Stage::build).transpose()?;
        let section = problem.filter(|_| view.style.paint != Paint::Boundary);
        let camera = &view.camera;
        Ok(Self {
            view,
            problem,
            section: section.map(|problem| Section::new(problem, view.plane)),
            stage,
            light: (0.9 * camera.up - 0.6 * camera.right - camera.forward).normalize(),
        })
    }

    #[inline]
    fn look(&self, film: DVec2) -> Glimpse {
        let (view, all) = (self.view, |is_seen: bool| if is_seen { u8::MAX } else { 0 });
        let meeting = view.meet_plane(film).filter(|(_, on_plane)| view.plane.covers(*on_plane));
        let location =
            self.section.as_ref().zip(meeting).and_then(|(section, (_, at))| section.locate(at));
        let shows_plane = self.section.is_some() || view.camera.projection == Projection::Plane;
        let on_plane = meeting.filter(|_| shows_plane).map(|(_, at)| view.plane.point(at));

        let Some(stage) = self.stage else {
            // What an exterior domain leaves of the plane is a body's section.
            let is_outer = self.problem.is_some_and(|problem| problem.sides == Sides::Exterior);
            let body = all(is_outer && meeting.is_some() && location.is_none());
            let section = all(location.is_some());
            let guide = Guide { section, bare: body, model: body, shade: 200, ..Guide::default() };
            return Glimpse { guide, point: on_plane.unwrap_or_default(), location };
        };
        let ray = view.camera.ray(film);
        let hit = stage.intersect(&ray);
        // A face that lies in the plane does not hide it.
        let is_hidden = hit.zip(meeting).is_some_and(|(hit, (distance, _))| {
            hit.distance + hit.clearance < distance && hit.element.is_some()
        });
        let is_section = location.is_some() && !is_hidden;
        let paints = self.problem.is_some() && view.style.paint != Paint::Plane && !is_section;
        let painted = hit.filter(|hit| paints && stage.is_on_body(hit));
        let facing = hit.map_or(0.0, |hit| 0.5 + 0.5 * hit.facing(&ray).dot(self.light));
        let guide = Guide {
            section: all(is_section),
            painted: all(painted.is_some()),
            bare: all(hit.is_some() && !is_section && painted.is_none()),
            model: all(hit.is_some()),
            shade: (255.0 * facing * facing) as u8,
            outline: 0,
        };
        let surface = painted.or(hit.filter(|_| self.problem.is_none() && !shows_plane));
        let point = surface.map(|hit| hit.position).or(on_plane).unwrap_or_default();
        Glimpse { guide, point, location }
    }

    fn locate(&self, glimpse: &Glimpse) -> Option<Location> {
        match self.problem {
            Some(problem) if glimpse.guide.painted > 0 => Some(problem.snap(glimpse.point)),
            _ => glimpse.location,
        }
    }

    /// The mean of many glimpses of a pixel, no two in one row or column of it.
    fn blend(&self, corner: DVec2) -> Guide {
        const COUNT: usize = SUBPIXELS * SUBPIXELS;
        let (mut sums, mut lit) = ([0; Guide::BYTES], 0);
        for index in 0..COUNT {
            let other = index % SUBPIXELS * SUBPIXELS + index / SUBPIXELS;
            let offset = (DVec2::new(index as f64, other as f64) + 0.5) / COUNT as f64;
            let guide = self.look(corner + offset).guide;
            sums.iter_mut().zip(guide.to_bytes()).for_each(|(sum, byte)| *sum += usize::from(byte));
            lit += if guide.model > 0 { usize::from(guide.shade) } else { 0 };
        }
        let mean = Guide::from_bytes(sums.map(|sum| (sum / COUNT) as u8));
        let hits = (usize::from(mean.model) * COUNT).div_ceil(255);
        Guide { shade: (lit / hits.max(1)) as u8, ..mean }
    }

    /// The shapes of a 2D scene, or the section of a 3D one.
    fn outline(&self, scene: &Scene) -> Ink {
        let (camera, plane) = (&self.view.camera, &self.view.plane);
        let is_flat = scene.dimension() == Dimension::Two;
        let width = Ink::fine_width(camera.resolution) * if is_flat { 1.8 } else { 1.0 };
        let mut ink = Ink::new(camera.resolution);
        let mut stroke = |a: DVec3, b: DVec3| {
            if let Some((a, b)) = camera.project(a).zip(camera.project(b)) {
                ink.stroke([a, b], width);
            }
        };
        if is_flat {
            for mesh in scene.shapes.iter().map(|shape| &shape.mesh) {
                let end = |vertex: u32| mesh.positions[vertex as usize];
                mesh.elements.iter().for_each(|&[a, b, _]| stroke(end(a), end(b)));
            }
        } else if let Some(section) = &self.section {
            section.outline.iter().for_each(|&[a, b]| stroke(plane.point(a), plane.point(b)));
        }
        ink
    }
}

/// Whether a neighbour sees something else, or a face at another angle.
#[inline]
fn is_on_edge(guide: &[Guide], width: usize, [x, y]: [usize; 2]) -> bool {
    let (pixel, own) = (y * width + x, guide[y * width + x]);
    let differs = |other: &Guide| {
        (other.section, other.painted, other.model) != (own.section, own.painted, own.model)
            || other.shade.abs_diff(own.shade) > 20
    };
    (x > 0 && differs(&guide[pixel - 1]))
        || (x + 1 < width && differs(&guide[pixel + 1]))
        || (y > 0 && differs(&guide[pixel - width]))
        || guide.get(pixel + width).is_some_and(differs)
}
