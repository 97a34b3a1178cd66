//! Reading where the camera and the planes are.

use glam::{DVec2, DVec3};

use super::node::{Node, Table};
use super::style::{STYLE_KEYS, key, shared, style};
use crate::error::Result;
use crate::math::Dimension;
use crate::problem::Sides;
use crate::view::{
    CameraChoices, Orbit, Paint, Plane, PlaneChoices, Projection, Shown, Style, Subject, View,
};

const PLACE_KEYS: &[&str] = &["center", "normal", "up", "size", "cutaway"];
const CAMERAS: &[(&str, &[&str])] = &[
    ("perspective", &["position", "look_at", "up", "fov"]),
    ("orthographic", &["position", "look_at", "up", "height", "fov"]),
    ("plane", &[]),
];
const MAX_PLANES: usize = 16;

/// The tables that make up a view, with their keys checked.
pub(super) struct ViewTables<'a> {
    film: Option<Table<'a>>,
    camera: Option<Table<'a>>,
    planes: Vec<Table<'a>>,
    isosurfaces: Option<Node<'a>>,
    projection: Option<Projection>,
    resolution: Option<[usize; 2]>,
    style: Style,
}

impl<'a> ViewTables<'a> {
    /// Reads all that does not depend on the shapes, so that a mistake is reported before they
    /// load.
    pub fn read(root: &Table<'a>, film: Option<Table<'a>>) -> Result<Self> {
        let camera = root.optional("camera", |node| match node.unchecked_table()?.get("type") {
            Some(_) => Ok(node.typed_table("camera type", CAMERAS, &[])?.1),
            None => node.table(&[CAMERAS[0].1, &["type"]].concat()),
        })?;
        let entries = root.get("plane").as_ref().map(Node::one_or_more).unwrap_or_default();
        if let Some(extra) = entries.get(MAX_PLANES) {
            return Err(extra.error(format!("the limit is {MAX_PLANES} planes")));
        }
        let keys = [PLACE_KEYS, STYLE_KEYS].concat();
        let planes: Vec<Table> =
            entries.iter().map(|own| own.table(&keys)).collect::<Result<_>>()?;
        let isosurfaces = root.get("isosurface");
        Ok(Self {
            film,
            camera,
            projection: match camera {
                Some(_) => key(camera, "type", Node::read)?.or(Some(Projection::Perspective)),
                None => None,
            },
            resolution: key(film, "resolution", super::film::resolution)?,
            style: style(film, &planes, isosurfaces)?,
            planes,
            isosurfaces,
        })
    }

    /// Completes the view. `has_solver` says whether the picture shows a solution, which is what a
    /// cutaway is for.
    pub fn view(mut self, subject: &Subject, has_solver: bool) -> Result<View> {
        let dimension = subject.dimension;
        let is_2d = dimension == Dimension::Two;
        self.check_style(subject, is_2d)?;
        let usual = if is_2d { Projection::Plane } else { Projection::Perspective };
        let projection = self.projection.unwrap_or(usual);
        let tiles_plane = projection == Projection::Plane;
        let camera = self.camera(subject, projection)?;
        let target = camera.look_at.unwrap_or(subject.center());
        let sight = camera.position.map(|position| target - position);
        let planes = self.planes(subject, sight, self.resolution.filter(|_| tiles_plane))?;
        let (plane, first) = (planes[0], self.planes.first().copied());

        // A thin part's section is a few lines, so its faces are painted too.
        let is_placed = ["center", "normal", "cutaway"].iter().any(|name| has(first, name));
        let is_open =
            !is_placed && !has(self.film, "paint") && !self.style.ghost && self.style.is_plain();
        if has_solver && is_open && !tiles_plane && subject.is_thin_at(&plane) {
            self.style.paint = Paint::Both;
        }
        let shows_planes = has_solver && self.style.paint != Paint::Boundary;
        let has_volume = has_solver && !self.style.isosurfaces.is_empty();
        let hides_plane = subject
            .problem
            .is_some_and(|own| own.sides != Sides::Exterior || !own.media.is_empty());
        let needs_cut = (shows_planes && (hides_plane || tiles_plane))
            || (has_volume && hides_plane)
            || shared(&self.planes, "ghost", Node::flag)? == Some(true);
        let cuts = self.planes.iter().map(|table| table.optional("cutaway", Node::flag));
        let cuts: Vec<Option<bool>> = cuts.collect::<Result<_>>()?;
        let chosen = cuts.iter().position(|&cut| cut == Some(true));
        let is_cut_away = chosen.is_some() || (needs_cut && cuts.first() != Some(&Some(false)));
        // Media in the open are cut to show the field in them, and the plane then hides the rest.
        let has_open_media = subject
            .problem
            .is_some_and(|own| own.sides == Sides::Exterior && !own.media.is_empty());
        if has_open_media && !tiles_plane && cuts.iter().all(Option::is_none) {
            self.style.ghost = shared(&self.planes, "ghost", Node::flag)?.unwrap_or(true);
        }
        self.style.ghost &= is_cut_away;
        let axis = camera.up.or(camera.position.map(|_| DVec3::Y)).unwrap_or(plane.up);
        let is_free = camera.position.is_none() && camera.height.is_none();
        let camera = if tiles_plane {
            subject.plane_camera(&plane, self.resolution, is_cut_away)
        } else {
            subject.camera(projection, &camera, &planes, self.resolution, is_cut_away, &self.style)
        };
        // Among parallel planes the cut is at the furthest, so that the body hides none.
        let depth = |&index: &usize| planes[index].height(camera.position).abs();
        let parallel = (0..planes.len())
            .rev()
            .filter(|&own| planes[own].normal.dot(plane.normal).abs() > 0.999);
        let furthest = parallel.max_by(|a, b| depth(a).total_cmp(&depth(b)));
        Ok(View {
            volume: has_volume.then(|| subject.volume(&planes, camera.pixel_count())),
            camera,
            plane,
            is_cut_away,
            style: self.style,
            other_planes: planes[1..].to_vec(),
            cut_plane: chosen.or(furthest).unwrap_or(0),
            reflects_planes: shows_planes,
            is_draft: false,
            orbit: Orbit { center: target, axis, is_free },
        })
    }

    /// The planes, of which there is at least one. A later one defaults to the axis that is least
    /// like the earlier normals.
    fn planes(
        &self,
        subject: &Subject,
        sight: Option<DVec3>,
        film: Option<[usize; 2]>,
    ) -> Result<Vec<Plane>> {
        let first = plane_choices(self.planes.first().copied(), subject.dimension, sight)?;
        let mut planes = vec![subject.plane(&first, film)];
        for &table in self.planes.iter().skip(1) {
            let mut own = plane_choices(Some(table), subject.dimension, None)?;
            let taken = planes.iter().map(|plane| plane.normal.abs()).sum::<DVec3>();
            let axis =
                DVec3::AXES[(taken + 100.0 * own.up.unwrap_or_default().abs()).min_position()];
            own.normal = own.normal.or(Some(axis));
            own.center = own.center.or(Some(planes[0].center));
            planes.push(subject.plane(&own, None));
        }
        Ok(planes)
    }

    fn check_style(&self, subject: &Subject, is_2d: bool) -> Result<()> {
        let is_inexact = subject.problem.is_some_and(|problem| problem.equation.exact.is_none());
        if let Some(second) = self.planes.get(1).filter(|_| is_2d) {
            return Err(second.node.error("a 2D scene has only one plane"));
        }
        match (self.isosurfaces, subject.problem) {
            (Some(node), _) if is_2d => {
                return Err(node.error("a 2D scene has no isosurfaces; give [plane] `isolines`"));
            }
            (Some(node), Some(problem)) if problem.is_color() => {
                return Err(
                    node.error("an isosurface needs a number at each point, and not a colour")
                );
            }
            _ => {}
        }
        shared(&self.planes, "show", |node| match self.style.show {
            Shown::Error if is_inexact => Err(node.error("the error needs `exact` in [problem]")),
            _ => Ok(()),
        })?;
        key(self.film, "paint", |node| match self.style.paint {
            Paint::Boundary | Paint::Both if is_2d => {
                Err(node.error("a 2D boundary has no surface to paint; write it with -o FILE.vtp"))
            }
            Paint::Boundary if self.style.streamlines.is_some() => {
                Err(node
                    .error("streamlines run in the plane; use paint = \"both\", or leave them out"))
            }
            _ => Ok(()),
        })?;
        Ok(())
    }

    fn camera(&self, subject: &Subject, projection: Projection) -> Result<CameraChoices> {
        let look_at = key(self.camera, "look_at", |node| node.vector(Dimension::Three))?;
        let target = look_at.unwrap_or(subject.center());
        let position = key(self.camera, "position", |node| {
            Some(node.vector(Dimension::Three)?)
                .filter(|&position| (position - target).try_normalize().is_some())
                .ok_or_else(|| node.error("the camera stands at the point that it looks at"))
        })?;
        let sight = position.map(|position| (target - position).normalize());
        let fov = key(self.camera, "fov", |node| {
            Some(node.positive()?)
                .filter(|&degrees| degrees < 180.0)
                .ok_or_else(|| node.error("`fov` is in degrees, and must be less than 180"))
        })?;
        // An orthographic camera with a `fov` sees as much at `look_at` as a perspective one would.
        let matched = fov.zip(position).filter(|_| projection == Projection::Orthographic).map(
            |(fov, position)| 2.0 * position.distance(target) * (0.5 * fov).to_radians().tan(),
        );
        Ok(CameraChoices {
            position,
            look_at,
            up: key(self.camera, "up", |node| {
                up(node, Dimension::Three, sight, "the line of sight")
            })?,
            fov,
            height: key(self.camera, "height", Node::positive)?.or(matched),
        })
    }
}

fn plane_choices(
    table: Option<Table>,
    dimension: Dimension,
    sight: Option<DVec3>,
) -> Result<PlaneChoices> {
    let is_2d = dimension == Dimension::Two;
    let normal = key(table, "normal", |node| match node.direction(Dimension::Three)? {
        normal if is_2d && normal.truncate() != DVec2::ZERO => {
            Err(node.error("a 2D scene lies in the plane z = 0, whose `normal` is [0, 0, 1]"))
        }
        normal => Ok(normal),
    })?;
    let normal = normal.or(is_2d.then_some(DVec3::Z));
    let size = |node: &Node| match node.is_number() {
        true => node.positive().map(DVec2::splat),
        false => Some(node.pair()?)
            .filter(|size| size.min_element() > 0.0)
            .ok_or_else(|| node.error("`size` must be greater than 0 both ways")),
    };
    Ok(PlaneChoices {
        sight,
        center: key(table, "center", |node| node.point(dimension))?,
        normal,
        up: key(table, "up", |node| up(node, dimension, normal, "`normal`"))?,
        size: key(table, "size", size)?,
    })
}

fn has(table: Option<Table>, name: &str) -> bool {
    table.is_some_and(|table| table.get(name).is_some())
}

fn up(node: &Node, dimension: Dimension, axis: Option<DVec3>, axis_name: &str) -> Result<DVec3> {
    let up = node.direction(dimension)?;
    if axis.is_some_and(|axis| axis.cross(up).length() <= 1e-6) {
        return Err(node.error(format!("`up` must not be parallel to {axis_name}")));
    }
    Ok(up)
}
