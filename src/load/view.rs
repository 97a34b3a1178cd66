//! Reading `[camera]`, `[plane]`, and how `[film]` lays the picture out.

use glam::{DVec2, DVec3};

use super::node::{Node, Table};
use crate::error::Result;
use crate::math::Dimension;
use crate::problem::Sides;
use crate::view::{
    CameraChoices, Isolines, Paint, PlaneChoices, Projection, Shown, Style, Subject, View,
};

const PLANE_KEYS: &[&str] = &[
    "center",
    "normal",
    "up",
    "size",
    "cutaway",
    "show",
    "colormap",
    "range",
    "colorbar",
    "label",
    "isolines",
    "streamlines",
];
const CAMERAS: &[(&str, &[&str])] = &[
    ("perspective", &["position", "look_at", "up", "fov"]),
    ("orthographic", &["position", "look_at", "up", "height", "fov"]),
    ("plane", &[]),
];
const MAX_LINES: u64 = 1000;

/// The tables that make up a view, with their keys checked.
pub(super) struct ViewTables<'a> {
    film: Option<Table<'a>>,
    camera: Option<Table<'a>>,
    plane: Option<Table<'a>>,
    projection: Option<Projection>,
    resolution: Option<[usize; 2]>,
    style: Style,
}

impl<'a> ViewTables<'a> {
    /// Reads all that does not depend on the shapes, so that a slip is reported before they load.
    pub fn read(root: &Table<'a>, film: Option<Table<'a>>) -> Result<Self> {
        let camera = root.optional("camera", |node| match node.unchecked_table()?.get("type") {
            Some(_) => Ok(node.typed_table("camera type", CAMERAS, &[])?.1),
            None => node.table(&[CAMERAS[0].1, &["type"]].concat()),
        })?;
        let plane = root.optional("plane", |node| node.table(PLANE_KEYS))?;
        Ok(Self {
            film,
            camera,
            plane,
            projection: match camera {
                Some(_) => key(camera, "type", Node::read)?.or(Some(Projection::Perspective)),
                None => None,
            },
            resolution: key(film, "resolution", super::film::resolution)?,
            style: style(film, plane)?,
        })
    }

    /// `has_solver` says whether the picture shows a solution, which is what a cutaway is for.
    pub fn view(mut self, subject: &Subject, has_solver: bool) -> Result<View> {
        let dimension = subject.dimension;
        let is_flat = dimension == Dimension::Two;
        self.check_style(subject, is_flat)?;
        let usual = if is_flat { Projection::Plane } else { Projection::Perspective };
        let projection = self.projection.unwrap_or(usual);
        let tiles_plane = projection == Projection::Plane;
        let camera = self.camera(subject, projection)?;
        let target = camera.look_at.unwrap_or(subject.center());
        let sight = camera.position.map(|position| target - position);
        let plane =
            subject.plane(&self.plane(dimension, sight)?, self.resolution.filter(|_| tiles_plane));

        // A thin part's section is a few lines, so its faces are painted too.
        let is_placed = ["center", "normal", "cutaway"].iter().any(|name| has(self.plane, name));
        let is_open = !is_placed && !has(self.film, "paint") && self.style.is_plain();
        if has_solver && is_open && !tiles_plane && subject.is_thin_at(&plane) {
            self.style.paint = Paint::Both;
        }
        let hides_plane = subject.problem.is_some_and(|problem| problem.sides != Sides::Exterior);
        let needs_cut =
            has_solver && self.style.paint != Paint::Boundary && (hides_plane || tiles_plane);
        let is_cut_away = key(self.plane, "cutaway", Node::flag)?.unwrap_or(needs_cut);
        let camera = if tiles_plane {
            subject.plane_camera(&plane, self.resolution, is_cut_away)
        } else {
            subject.camera(projection, &camera, &plane, self.resolution, is_cut_away)
        };
        Ok(View { camera, plane, is_cut_away, style: self.style })
    }

    fn check_style(&self, subject: &Subject, is_flat: bool) -> Result<()> {
        let is_inexact = subject.problem.is_some_and(|problem| problem.equation.exact.is_none());
        key(self.plane, "show", |node| match self.style.show {
            Shown::Error if is_inexact => Err(node.error("the error needs `exact` in [problem]")),
            _ => Ok(()),
        })?;
        key(self.film, "paint", |node| match self.style.paint {
            Paint::Boundary | Paint::Both if is_flat => {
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

    fn plane(&self, dimension: Dimension, sight: Option<DVec3>) -> Result<PlaneChoices> {
        let is_flat = dimension == Dimension::Two;
        let normal = key(self.plane, "normal", |node| match node.direction(Dimension::Three)? {
            normal if is_flat && normal.truncate() != DVec2::ZERO => {
                Err(node.error("a 2D scene lies in the plane z = 0, whose `normal` is [0, 0, 1]"))
            }
            normal => Ok(normal),
        })?;
        let normal = normal.or(is_flat.then_some(DVec3::Z));
        let size = |node: &Node| match node.is_number() {
            true => node.positive().map(DVec2::splat),
            false => Some(node.pair()?)
                .filter(|size| size.min_element() > 0.0)
                .ok_or_else(|| node.error("`size` must be greater than 0 both ways")),
        };
        Ok(PlaneChoices {
            sight,
            center: key(self.plane, "center", |node| node.point(dimension))?,
            normal,
            up: key(self.plane, "up", |node| up(node, dimension, normal, "`normal`"))?,
            size: key(self.plane, "size", size)?,
        })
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

fn has(table: Option<Table>, name: &str) -> bool {
    table.is_some_and(|table| table.get(name).is_some())
}

/// The value under `name`, if there are such a table and such a key.
fn key<'a, T>(
    table: Option<Table<'a>>,
    name: &str,
    read: impl FnOnce(&Node<'a>) -> Result<T>,
) -> Result<Option<T>> {
    table.map_or(Ok(None), |table| table.optional(name, read))
}

fn up(node: &Node, dimension: Dimension, axis: Option<DVec3>, axis_name: &str) -> Result<DVec3> {
    let up = node.direction(dimension)?;
    if axis.is_some_and(|axis| axis.cross(up).length() <= 1e-6) {
        return Err(node.error(format!("`up` must not be parallel to {axis_name}")));
    }
    Ok(up)
}

fn style(film: Option<Table>, plane: Option<Table>) -> Result<Style> {
    let range = |node: &Node| {
        Some(node.pair()?.to_array())
            .filter(|[low, high]| low < high)
            .ok_or_else(|| node.error("`range` is [low, high], with low less than high"))
    };
    let isolines = |node: &Node| match node.list() {
        Ok(levels) if levels.len() as u64 > MAX_LINES => {
            Err(node.error(format!("the limit for `isolines` is {MAX_LINES} levels")))
        }
        Ok(levels) => {
            Ok(Some(Isolines::Levels(levels.iter().map(Node::number).collect::<Result<_>>()?)))
        }
        Err(_) => Ok(line_count(node, 12)?.map(Isolines::Count)),
    };
    Ok(Style {
        layout: key(film, "layout", name)?.unwrap_or_default(),
        columns: key(film, "columns", |node| Ok(node.count(1, 64)? as usize))?,
        paint: key(film, "paint", name)?.unwrap_or_default(),
        show: key(plane, "show", name)?.unwrap_or_default(),
        colormap: key(plane, "colormap", name)?,
        range: key(plane, "range", range)?,
        isolines: key(plane, "isolines", isolines)?.flatten(),
        streamlines: key(plane, "streamlines", |node| line_count(node, 28))?.flatten(),
        label: key(plane, "label", |node| node.text().map(str::to_owned))?,
        hides_colorbar: key(plane, "colorbar", Node::flag)? == Some(false),
    })
}

/// One of an enum's names.
fn name<T: serde::de::DeserializeOwned>(node: &Node) -> Result<T> {
    node.text().and_then(|_| node.read())
}

/// A number of lines, or `true` for the `usual` one.
fn line_count(node: &Node, usual: usize) -> Result<Option<usize>> {
    if node.is_number() {
        return Ok(Some(node.count(0, MAX_LINES)? as usize).filter(|&count| count > 0));
    }
    let is_wanted =
        node.flag().map_err(|_| node.expected("a number of lines, or true or false"))?;
    Ok(is_wanted.then_some(usual))
}
