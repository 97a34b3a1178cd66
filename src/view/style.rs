//! What the picture shows, and how. Stored files hold these, so their names are fixed.

use glam::Vec3;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Style {
    /// The only layer to render, but for the light behind it if it is a solution.
    pub layer: Option<String>,
    pub layout: PanelLayout,
    /// How many panels stand in a row.
    pub columns: Option<usize>,
    pub paint: Paint,
    pub show: Shown,
    pub colormap: Option<Colormap>,
    pub range: Option<[f64; 2]>,
    pub isolines: Option<Isolines>,
    /// Roughly how many streamlines fit across the picture.
    pub streamlines: Option<usize>,
    /// The colour bar's heading.
    pub label: Option<String>,
    pub hides_colorbar: bool,
    pub scale: Spacing,
    /// Whether isolines are labelled. By default they are where the film has room.
    pub isoline_labels: Option<bool>,
    pub arrows: Arrows,
    pub axes: bool,
    pub extremes: bool,
    /// Whether what the cutaway removes stays as a faint shell.
    pub ghost: bool,
    /// Whether the shapes cast shadows on the planes.
    pub has_shadows: bool,
    pub isosurfaces: Vec<Isosurface>,
    /// The background. By default it is white behind clay, and the environment behind radiance.
    pub background: Option<Background>,
    /// The model's light is multiplied by 2 to this power.
    pub exposure: f64,
    pub tonemap: Tonemap,
}

impl Style {
    /// Whether it shows values alone, which the boundary has as well as the plane.
    pub fn is_plain(&self) -> bool {
        self.show != Shown::Gradient && self.streamlines.is_none()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum PanelLayout {
    #[default]
    Overlay,
    SideBySide,
}

/// Where the solution is evaluated.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Paint {
    #[default]
    Plane,
    Boundary,
    Both,
}

/// What is colour-mapped.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Shown {
    #[default]
    U,
    Error,
    Stderr,
    Truncation,
    /// The gradient's length.
    Gradient,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Colormap {
    Viridis,
    Inferno,
    Magma,
    Plasma,
    Cividis,
    Turbo,
    Coolwarm,
    Spectral,
    #[serde(alias = "grey")]
    Gray,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub(crate) enum Isolines {
    /// This many, evenly spaced within the range.
    Count(usize),
    Levels(Vec<f64>),
    /// At most about this many, at round values.
    Round {
        about: usize,
    },
}

/// How values are spread along the colour bar.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Spacing {
    #[default]
    Linear,
    Log,
}

/// Which way along the gradient streamlines point.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Arrows {
    #[default]
    Up,
    Down,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Isosurface {
    pub level: f64,
    pub opacity: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Background {
    Transparent,
    /// In linear light.
    Color(Vec3),
}

/// How radiance above 1 is brought into a PNG's range.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Tonemap {
    #[default]
    Soft,
    #[serde(alias = "linear")]
    None,
    Reinhard,
    #[serde(alias = "aces")]
    Filmic,
}

/// Decodes an sRGB byte to a linear value.
pub(crate) fn from_srgb(byte: u8) -> f32 {
    match f32::from(byte) / 255.0 {
        value @ ..=0.04045 => value / 12.92,
        value => ((value + 0.055) / 1.055).powf(2.4),
    }
}
