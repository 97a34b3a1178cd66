//! Between the page's controls and the scene's tables.

use glam::{DVec2, DVec3};
use serde::{Deserialize, Serialize};
use serde_json::json;
use toml::{Table, Value};

use crate::error::{Error, Result};
use crate::load::SceneFile;
use crate::math::Dimension;
use crate::view::{Isolines, Projection, Shown, View};

/// The most pixels that a film of the viewer has.
const MAX_PIXELS: usize = 1 << 22;

/// What the user has changed of the scene's view. The loader checks each value.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Changes {
    camera: Option<CameraPose>,
    plane: Option<PlanePose>,
    resolution: Option<[usize; 2]>,
    /// The only layer to draw, or an empty name for all layers.
    pub layer: Option<String>,
    layout: Option<String>,
    show: Option<String>,
    colormap: Option<String>,
    /// The colour range, or an empty list for the automatic one.
    range: Option<Vec<f64>>,
    isolines: Option<u32>,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct CameraPose {
    position: DVec3,
    look_at: DVec3,
    up: DVec3,
    /// The height of the view at `look_at`. Only an orthographic camera's can be changed.
    height: f64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct PlanePose {
    center: DVec3,
    normal: DVec3,
    up: DVec3,
    size: DVec2,
}

impl CameraPose {
    fn of(View { camera, orbit, .. }: &View) -> Self {
        let distance = (orbit.center - camera.position).dot(camera.forward).abs();
        let is_usable = orbit.axis.cross(camera.forward).length() > 1e-3;
        Self {
            position: camera.position,
            look_at: camera.position + distance * camera.forward,
            up: if is_usable { orbit.axis } else { camera.up },
            height: camera.pixel_width(distance) * camera.resolution[1] as f64,
        }
    }
}

impl PlanePose {
    fn of(View { plane, .. }: &View) -> Self {
        Self { center: plane.center, normal: plane.normal, up: plane.up, size: plane.size }
    }
}

impl Changes {
    /// The scene's view tables with these changes. Whatever has a default that depends on the
    /// camera or the plane is stated, so that it stays as it is when they move.
    pub fn tables(&self, file: &SceneFile) -> Result<Table> {
        let (view, mut tables) = (&*file.scene.view, file.view_tables()?);
        let is_head_on = view.camera.projection == Projection::Plane;
        let film = entry(&mut tables, "film");
        let resolution = self.resolution(view)?;
        set(film, "resolution", resolution);
        set(film, "paint", view.style.paint);
        self.layout.iter().for_each(|layout| set(film, "layout", layout));
        match self.layer.as_deref() {
            Some("") => drop(film.remove("layer")),
            layer => layer.into_iter().for_each(|name| set(film, "layer", name)),
        }

        let (pose, mut camera) = (self.camera.unwrap_or(CameraPose::of(view)), Table::new());
        set(&mut camera, "type", view.camera.projection);
        let length = pose.position.distance(pose.look_at);
        if !is_head_on {
            set(&mut camera, "position", rounded(pose.position, length));
            set(&mut camera, "look_at", rounded(pose.look_at, length));
            set(&mut camera, "up", rounded(pose.up, 1.0));
        }
        let fov = 2.0 * (0.5 * view.camera.span.y).atan().to_degrees();
        match view.camera.projection {
            Projection::Perspective => set(&mut camera, "fov", rounded(DVec3::splat(fov), 1.0).x),
            Projection::Orthographic => set(&mut camera, "height", pose.height),
            Projection::Plane => {}
        }
        tables.insert("camera".to_owned(), camera.into());

        self.set_planes(&mut tables, view, resolution);
        Ok(tables)
    }

    fn set_planes(&self, tables: &mut Table, view: &View, [width, height]: [usize; 2]) {
        let mut planes: Vec<Table> = match tables.remove("plane") {
            Some(Value::Array(list)) => list.iter().filter_map(Value::as_table).cloned().collect(),
            own => own.iter().filter_map(Value::as_table).cloned().collect(),
        };
        planes.resize(view.planes().count(), Table::new());
        for (table, plane) in planes.iter_mut().zip(view.planes()) {
            set(table, "center", rounded(plane.center, 1e-3 * plane.size.max_element()));
            set(table, "normal", plane.normal + 0.0);
            set(table, "up", plane.up + 0.0);
        }
        let size = self.plane.map_or(view.plane.size, |pose| pose.size);
        if view.camera.projection == Projection::Plane {
            // The pixels keep their shape on a film of other proportions.
            let pixel = view.plane.size / view.camera.film_size();
            let across = size.y * (pixel.x * width as f64) / (pixel.y * height as f64);
            set(
                &mut planes[0],
                "size",
                if self.resolution.is_some() { size.with_x(across) } else { size },
            );
        }
        if let Some(pose) = self.plane {
            set(&mut planes[0], "center", rounded(pose.center, size.max_element()));
            set(&mut planes[0], "normal", rounded(pose.normal, 1.0));
            set(&mut planes[0], "up", rounded(pose.up, 1.0));
        }
        let range =
            self.range.as_ref().map(|own| Value::try_from(own).ok().filter(|_| !own.is_empty()));
        let shared = [
            ("show", self.show.clone().map(|own| Some(own.into()))),
            ("colormap", self.colormap.clone().map(|own| Some(own.into()))),
            ("isolines", self.isolines.map(|own| Some(own.into()))),
            ("range", range),
        ];
        for (key, change) in shared {
            let Some(value) = change else { continue };
            planes.iter_mut().for_each(|table| drop(table.remove(key)));
            planes[0].extend(value.map(|value| (key.to_owned(), value)));
        }
        let planes = if planes.len() == 1 { planes.remove(0).into() } else { planes.into() };
        tables.insert("plane".to_owned(), planes);
    }

    /// The film's resolution. A scene's own is scaled down if it is too large.
    fn resolution(&self, view: &View) -> Result<[usize; 2]> {
        let shrink = (MAX_PIXELS as f64 / view.camera.pixel_count() as f64).sqrt().min(1.0);
        match self.resolution {
            None => Ok(view.camera.resolution.map(|side| ((side as f64 * shrink) as usize).max(1))),
            Some([width, height]) if width.saturating_mul(height) <= MAX_PIXELS => {
                Ok([width, height])
            }
            _ => Err(Error::input(format!("the viewer's film has at most {MAX_PIXELS} pixels"))),
        }
    }
}

/// All that the page needs to set its controls. `file` has the user's changes.
pub(super) fn describe(file: &SceneFile) -> serde_json::Value {
    let (view, style, problem) =
        (&*file.scene.view, &file.scene.view.style, file.scene.problem.as_ref());
    let has_exact = problem.is_some_and(|problem| problem.equation.exact.is_some());
    let shows = [Shown::U, Shown::Stderr, Shown::Gradient, Shown::Error];
    let shows = shows.into_iter().filter(|&show| show != Shown::Error || has_exact);
    let is_signed = matches!(style.show, Shown::Error | Shown::Truncation);
    json!({
        "name": file.path.file_name().map(|name| name.to_string_lossy()),
        "projection": view.camera.projection,
        "flat": file.scene.dimension() == Dimension::Two,
        "camera": CameraPose::of(view),
        "plane": PlanePose::of(view),
        "resolution": view.camera.resolution,
        "layers": file.layers.iter().map(|layer| &layer.name).collect::<Vec<_>>(),
        "layer": style.layer.as_deref().unwrap_or_default(),
        "layout": style.layout,
        "shows": shows.chain((style.show == Shown::Truncation).then_some(style.show)).collect::<Vec<_>>(),
        "show": style.show,
        "colormap": style.colormap.map_or(json!(if is_signed { "coolwarm" } else { "viridis" }), |own| json!(own)),
        "range": style.range,
        "isolines": match &style.isolines {
            None => 0,
            Some(Isolines::Count(count) | Isolines::Round { about: count }) => *count,
            Some(Isolines::Levels(levels)) => levels.len(),
        },
    })
}

fn entry<'a>(tables: &'a mut Table, name: &str) -> &'a mut Table {
    let own = tables.entry(name).or_insert(Table::new().into());
    own.as_table_mut().expect("a scene that has loaded has a table here")
}

/// Sets a key, unless TOML cannot hold the value.
fn set(table: &mut Table, key: &str, value: impl Serialize) {
    table.extend(Value::try_from(value).ok().map(|value| (key.to_owned(), value)));
}

/// Rounds to about 1e-9 of `length`, which is far finer than a pixel and spares the reader some
/// digits.
fn rounded(vector: DVec3, length: f64) -> DVec3 {
    let decimals = (9.0 - length.log10().floor()).clamp(0.0, 60.0) as usize;
    vector.map(|own| format!("{own:.decimals$}").parse().unwrap_or(own) + 0.0)
}
