//! What the picture shows, and how. Stored files hold these, so their names are fixed.

use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Style {
    pub layout: Arrangement,
    /// How many panels stand in a row.
    pub columns: Option<usize>,
    pub paint: Paint,
    pub show: Shown,
    pub colormap: Option<Colormap>,
    pub range: Option<[f64; 2]>,
    pub isolines: Option<Isolines>,
    /// About how many fit across the picture.
    pub streamlines: Option<usize>,
    /// The colour bar's heading.
    pub label: Option<String>,
    pub hides_colorbar: bool,
}

impl Style {
    /// Whether it shows values alone, which the boundary has as well as the plane.
    pub fn is_plain(&self) -> bool {
        self.show != Shown::Gradient && self.streamlines.is_none()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Arrangement {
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
    /// Its length.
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
}
