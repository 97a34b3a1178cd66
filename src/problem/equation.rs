//! A problem as the scene states it: an equation, and bodies with conditions.

use std::sync::Arc;

use super::condition::{DataField, Region};
use super::media::{Contact, Medium};
use crate::error::Result;
use crate::math::Bounds;
use crate::mesh::{Mesh, Part, PartKind, Solid};
use crate::texture::Texture;

/// Which sides of the boundary are solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Sides {
    #[default]
    Interior,
    Exterior,
    Both,
}

impl Sides {
    pub(super) fn solves(self, is_solid: bool) -> bool {
        self == Self::Both || is_solid == (self == Self::Interior)
    }
}

/// The `[problem]` table less the choice of side, and the contacts.
#[derive(Debug, Clone, Default)]
pub(crate) struct Equation {
    pub source: Option<DataField>,
    /// Whether the source was given as a power. It has then been divided by the problem's own k.
    pub is_heated: bool,
    pub source_bounds: Option<Bounds>,
    pub far_field: Option<DataField>,
    pub exact: Option<DataField>,
    /// The coefficient of whatever has none of its own. In a scene with media it is 1 by default.
    pub coefficient: Option<Coefficient>,
    pub contacts: Vec<Contact>,
}

/// The medium's k, by which ∂u/∂n becomes a flow. The last two are relative to the vacuum's.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Coefficient {
    Conductivity(f64),
    Permittivity(f64),
    Permeability(f64),
}

impl Coefficient {
    pub fn value(self) -> f64 {
        let (Self::Conductivity(k) | Self::Permittivity(k) | Self::Permeability(k)) = self;
        k
    }

    pub fn conductivity(self) -> Option<f64> {
        matches!(self, Self::Conductivity(_)).then(|| self.value())
    }
}

impl Equation {
    /// The problem's own k.
    pub fn k(&self) -> f64 {
        self.coefficient.map_or(1.0, Coefficient::value)
    }

    /// The equation without its source, far field and exact solution.
    pub fn homogeneous(&self) -> Self {
        Self { coefficient: self.coefficient, contacts: self.contacts.clone(), ..Self::default() }
    }

    /// The textures that shape the solution.
    pub fn data(&self) -> impl Iterator<Item = &DataField> {
        self.source.iter().chain(&self.far_field)
    }
}

/// A shape that is part of the problem, with its conditions.
#[derive(Debug, Clone)]
pub(crate) struct Body {
    pub name: String,
    /// Its place in the scene file.
    pub place: String,
    pub mesh: Arc<Mesh>,
    pub regions: Vec<Region>,
    /// The body's media, in the order of their elements. Any elements before the first are a plain
    /// body.
    pub media: Vec<Medium>,
    pub is_sheet: bool,
}

impl Body {
    /// A plain body: no medium and no sheet.
    pub fn new(name: String, place: String, mesh: Arc<Mesh>, regions: Vec<Region>) -> Self {
        Self { name, place, mesh, regions, media: Vec::new(), is_sheet: false }
    }

    /// `bodies` with the value 1 on the regions `live`, and all other values and sources 0.
    pub fn with_unit_load(bodies: &[Self], live: &[usize]) -> Vec<Self> {
        let mut bodies = bodies.to_vec();
        for (index, region) in bodies.iter_mut().flat_map(|body| &mut body.regions).enumerate() {
            region.value =
                DataField::new(Texture::number(live.contains(&index).into()), String::new());
            region.total = None;
        }
        bodies.iter_mut().flat_map(|body| &mut body.media).for_each(|own| own.heating = None);
        bodies
    }

    /// What `bodies` enclose together, and how they divide space for a problem on these `sides`.
    pub fn solid(bodies: &[Self], equation: &Equation, sides: Sides) -> Result<Arc<Solid>> {
        let has_media =
            bodies.iter().any(|body| !body.media.is_empty()) || !equation.contacts.is_empty();
        match has_media || bodies.iter().any(|body| body.is_sheet) {
            true => Self::partitioned(bodies, has_media && sides == Sides::Interior),
            false => Solid::new(&Self::meshes(bodies)),
        }
        .map(Arc::new)
    }

    pub(super) fn partitioned(bodies: &[Self], are_media: bool) -> Result<Solid> {
        let parts: Vec<Part> = Self::parts(bodies).map(|(part, _)| part).collect();
        Solid::partitioned(&Self::meshes(bodies), &parts, are_media)
    }

    fn meshes(bodies: &[Self]) -> Vec<(&str, &Arc<Mesh>)> {
        bodies.iter().map(|body| (body.name.as_str(), &body.mesh)).collect()
    }

    /// The parts of all the `bodies`, each with its medium if it is one.
    pub(super) fn parts(bodies: &[Self]) -> impl Iterator<Item = (Part, Option<&Medium>)> {
        bodies.iter().enumerate().flat_map(|(body, own)| {
            let kind = if own.is_sheet { PartKind::Sheet } else { PartKind::Plain };
            let has_plain = own.media.first().is_none_or(|medium| medium.first > 0);
            let media = own.media.iter().map(move |medium| {
                (Part { body, first: medium.first, kind: PartKind::Medium }, Some(medium))
            });
            has_plain.then_some((Part { body, first: 0, kind }, None)).into_iter().chain(media)
        })
    }
}
