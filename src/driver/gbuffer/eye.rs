//! What one ray from the camera sees.

use glam::{DVec2, DVec3};

use crate::error::Result;
use crate::frame::{Coverage, Ink};
use crate::light::{Hit, Ray, Stage};
use crate::math::Dimension;
use crate::problem::{Location, Problem, Sides};
use crate::scene::Scene;
use crate::view::{OutlineKind, Paint, Projection, Section, View};

/// A ray is followed through at most this many mirrors and panes, and while its throughput is above
/// `FAINTEST`.
const SPECULAR_DEPTH: usize = 10;
const FAINTEST: f64 = 0.003;

/// Traces the G-buffer's rays from the camera.
pub(super) struct Eye<'a> {
    pub view: &'a View,
    /// The problem, or `None` if no solution is drawn.
    pub problem: Option<&'a Problem>,
    /// Each plane's section of the boundary, if planes are drawn.
    pub sections: Vec<Section<'a>>,
    /// The surfaces, or `None` if no shape can hide the plane and none is to be drawn behind it.
    pub stage: Option<&'a Stage>,
    /// The direction towards the light by which clay is shaded.
    pub light: DVec3,
    /// Whether planes show in mirrors and through glass.
    reflects: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SurfaceKind {
    #[default]
    Nothing,
    Bare,
    /// A mirror or glass, in which a plane may show.
    Specular,
    Painted,
    /// The plane with this index.
    Plane(u8),
}

#[derive(Clone, Copy)]
pub(super) struct EyeSample {
    /// The ray's coverage, in which each fraction is 0 or 255.
    pub coverage: Coverage,
    /// The evaluation point, or the origin if there is none.
    pub point: DVec3,
    /// The point's location in the problem, if it is on the first plane.
    pub location: Option<Location>,
    pub record: HitRecord,
}

/// What is kept of the sample through a pixel's centre, where rays are traced.
#[derive(Clone, Copy, Default)]
pub(super) struct HitRecord {
    pub surface: SurfaceKind,
    pub ghost: u8,
    /// See [`DrawingBuffers::pixel_depth`](crate::frame::DrawingBuffers::pixel_depth). It is NaN
    /// where there is no shape.
    pub pixel_depth: f32,
    /// The distance to `surface`.
    pub distance: f64,
}

impl<'a> Eye<'a> {
    /// `is_lit` says whether the model is drawn by its radiance.
    pub fn new(
        scene: &'a Scene,
        view: &'a View,
        stage: &'a Stage,
        [has_solver, has_light, is_lit]: [bool; 3],
    ) -> Result<Self> {
        let problem = scene.problem.as_ref().filter(|_| has_solver);
        let shows_only_plane = view.pixels_tile_plane()
            && view.is_cut_away
            && view.other_planes.is_empty()
            && view.volume.is_none()
            && !has_light;
        let is_traced = scene.dimension() == Dimension::Three && !shows_only_plane;
        is_traced.then(|| stage.build()).transpose()?;
        let cut = problem.filter(|_| view.style.paint != Paint::Boundary);
        let sections = view.planes().filter_map(|plane| Some(Section::new(cut?, *plane)));
        Ok(Self {
            view,
            problem,
            sections: sections.collect(),
            stage: is_traced.then_some(stage),
            light: view.camera.key_light(),
            reflects: is_lit && view.reflects_planes && stage.has_specular(),
        })
    }

    #[inline]
    pub fn look(&self, film: DVec2) -> EyeSample {
        let view = self.view;
        let meeting = view.meet_plane(film).filter(|(_, on_plane)| view.plane.covers(*on_plane));
        let section = self.sections.first();
        let location = section.zip(meeting).and_then(|(section, (_, at))| section.locate(at));
        let shows_plane = section.is_some() || view.camera.projection == Projection::Plane;
        let on_plane = meeting.filter(|_| shows_plane).map(|(_, at)| view.plane.point(at));
        let point = on_plane.unwrap_or_default();

        let Some(stage) = self.stage else {
            // What an exterior domain leaves of the plane is a body's section.
            let is_outer = self.problem.is_some_and(|problem| problem.sides == Sides::Exterior);
            let body = all(is_outer && meeting.is_some() && location.is_none());
            let section = all(location.is_some());
            let coverage =
                Coverage { section, bare: body, model: body, shade: 200, ..Coverage::default() };
            return EyeSample { coverage, point, location, record: HitRecord::default() };
        };
        let first = location.and(meeting).map(|(distance, _)| (0, distance));
        let (coverage, record, hit) = self.trace(stage, &view.camera.ray(film), first);
        let is_on_shape = coverage.painted > 0 || (self.problem.is_none() && !shows_plane);
        let point = hit.filter(|_| is_on_shape).map_or(point, |hit| hit.position);
        EyeSample { coverage, point, location, record }
    }

    /// Traces one ray. `first` is where it meets the solution on the first plane.
    fn trace(
        &self,
        stage: &Stage,
        ray: &Ray,
        first: Option<(u8, f64)>,
    ) -> (Coverage, HitRecord, Option<Hit>) {
        let hit = stage.intersect(ray);
        // A face that lies in the plane does not hide it.
        let reach = hit.map_or(f64::INFINITY, |hit| hit.distance + hit.clearance);
        let is_cut_face = hit.is_some_and(|hit| hit.element.is_none()) && self.view.cut_plane == 0;
        let first = first.filter(|first| first.1 <= reach || is_cut_face);
        let plane = self.meet_planes(ray, first.map_or(reach, |first| first.1), 1).or(first);
        let paints = self.problem.is_some() && self.view.style.paint != Paint::Plane;
        let (surface, distance) = match (plane, hit) {
            (Some((index, distance)), _) => (SurfaceKind::Plane(index), distance),
            (_, Some(hit)) if paints && stage.is_on_body(&hit) => {
                (SurfaceKind::Painted, hit.distance)
            }
            (_, Some(hit)) if self.reflects && stage.bsdf(&hit).is_specular() => {
                (SurfaceKind::Specular, hit.distance)
            }
            (_, Some(hit)) => (SurfaceKind::Bare, hit.distance),
            _ => (SurfaceKind::Nothing, f64::INFINITY),
        };
        let facing = hit.map_or(0.0, |hit| 0.5 + 0.5 * hit.smooth_facing(ray).dot(self.light));
        let coverage = Coverage {
            section: all(plane.is_some()),
            painted: all(surface == SurfaceKind::Painted),
            bare: all(matches!(surface, SurfaceKind::Bare | SurfaceKind::Specular)),
            model: all(hit.is_some()),
            shade: (255.0 * facing * facing) as u8,
            outline: 0,
        };
        let ghost = if self.view.style.ghost { ghost(stage, &ray.within(distance)) } else { 0 };
        let pixel_depth =
            hit.map_or(f32::NAN, |hit| self.view.camera.depth_in_pixels(hit.position));
        (coverage, HitRecord { surface, ghost, pixel_depth, distance }, hit)
    }

    /// The index and the distance of the nearest solution within `reach`, on any plane but the
    /// first `skipped`.
    fn meet_planes(&self, ray: &Ray, reach: f64, skipped: usize) -> Option<(u8, f64)> {
        let planes = self.view.planes().zip(&self.sections).enumerate().skip(skipped);
        let met = planes.filter_map(|(index, (plane, section))| {
            let (distance, at) = plane.meet(&ray.within(reach))?;
            section.locate(at).map(|_| (index as u8, distance))
        });
        met.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Follows every branch of `ray` through mirrors and glass, and reports where each meets a
    /// plane: the plane's index, the point, and how much of its colour comes back.
    pub fn follow(&self, ray: Ray, report: &mut impl FnMut(u8, DVec3, DVec3)) {
        let Some(stage) = self.stage else { return };
        let mut pending = smallvec::SmallVec::<[_; 16]>::from_slice(&[(ray, DVec3::ONE, 0)]);
        while let Some((ray, weight, depth)) = pending.pop() {
            let hit = stage.intersect(&ray);
            let reach = hit.map_or(f64::INFINITY, |hit| hit.distance + hit.clearance);
            if let Some((index, distance)) = self.meet_planes(&ray, reach, 0) {
                report(index, ray.at(distance), weight);
            } else if let Some(hit) = hit.filter(|_| depth < SPECULAR_DEPTH) {
                let branches = stage.bsdf(&hit).branches(hit.shading_normal, -ray.direction);
                for (direction, share) in branches.into_iter().flatten() {
                    if (weight * share).max_element() > FAINTEST {
                        pending.push((stage.leave(&hit, direction), weight * share, depth + 1));
                    }
                }
            }
        }
    }

    pub fn locate(&self, sample: &EyeSample) -> Option<Location> {
        match self.problem {
            Some(problem) if sample.coverage.painted > 0 => Some(problem.snap(sample.point)),
            _ => sample.location,
        }
    }

    /// The coverage of the lines on the planes. Where rays are traced the walls show by themselves,
    /// and a line is drawn only in the pixels that see its plane.
    pub fn outline(&self, scene: &Scene, coverage: &[Coverage], records: &[HitRecord]) -> Vec<u8> {
        let camera = &self.view.camera;
        let is_2d = scene.dimension() == Dimension::Two;
        let width = Ink::fine_width(camera.resolution) * if is_2d { 1.8 } else { 1.0 };
        let stroke = |ink: &mut Ink, [a, b]: [DVec3; 2], width: f64| {
            if let Some((a, b)) = camera.project(a).zip(camera.project(b)) {
                ink.stroke([a, b], width);
            }
        };
        let mut all = Ink::new(camera.resolution);
        for (index, (plane, section)) in (0..).zip(self.view.planes().zip(&self.sections)) {
            let mut ink = Ink::new(camera.resolution);
            for &(border, ends) in &section.outline {
                let weight = match border {
                    OutlineKind::Wall if !records.is_empty() => continue,
                    OutlineKind::Wall => 1.0,
                    OutlineKind::Interface if is_2d => 0.8,
                    OutlineKind::Interface => 1.0,
                    OutlineKind::Sheet => 2.0,
                };
                stroke(&mut ink, ends.map(|end| plane.point(end)), weight * width);
            }
            for (pixel, (cover, own)) in all.cover.iter_mut().zip(ink.cover).enumerate() {
                let seen = match records.get(pixel).map(|record| record.surface) {
                    Some(SurfaceKind::Plane(other)) if other != index => 0,
                    Some(_) => coverage[pixel].section,
                    None => u8::MAX,
                };
                *cover = ((u16::from(own) * u16::from(seen) / 255) as u8).max(*cover);
            }
        }
        let is_body = |name: &str| {
            self.problem.is_some_and(|own| own.bodies.iter().any(|body| body.name == name))
        };
        for shape in scene.shapes.iter().filter(|shape| is_2d && !is_body(&shape.name)) {
            for &[a, b, _] in &shape.mesh.elements {
                stroke(&mut all, [a, b].map(|end| shape.mesh.positions[end as usize]), width);
            }
        }
        all.cover
    }
}

/// The opacity of what the cutaway has removed along `ray`. Like a thin veil's, it is greatest at
/// the rim, and so leaves the colours behind its middle as they are.
fn ghost(stage: &Stage, ray: &Ray) -> u8 {
    let clear = |hit: Hit| 0.94 - 0.5 * (1.0 - hit.shading_normal.dot(ray.direction).abs()).powi(3);
    (255.0 * (1.0 - stage.removed_hits(ray).take(6).map(clear).product::<f64>())) as u8
}

#[inline]
fn all(is_seen: bool) -> u8 {
    if is_seen { u8::MAX } else { 0 }
}
