//! A problem as the scene states it: an equation, and bodies with conditions.

use std::sync::Arc;

use super::condition::{Data, Region};
use crate::error::Result;
use crate::math::Bounds;
use crate::mesh::{Mesh, Solid};
use crate::texture::Texture;

/// The `[problem]` table, less the choice of side.
#[derive(Debug, Clone, Default)]
pub(crate) struct Equation {
    pub source: Option<Data>,
    pub source_bounds: Option<Bounds>,
    pub far_field: Option<Data>,
    pub exact: Option<Data>,
    pub coefficient: Option<Coefficient>,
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
    /// The textures that shape the solution.
    pub fn data(&self) -> impl Iterator<Item = &Data> {
        self.source.iter().chain(&self.far_field)
    }
}

/// A shape that is part of the boundary, with its conditions.
#[derive(Debug, Clone)]
pub(crate) struct Body {
    pub name: String,
    /// Its place in the scene file.
    pub place: String,
    pub mesh: Arc<Mesh>,
    pub regions: Vec<Region>,
}

impl Body {
    /// `bodies` with the value 1 on the regions `live`, and all other values 0.
    pub fn with_unit_load(bodies: &[Self], live: &[usize]) -> Vec<Self> {
        let mut bodies = bodies.to_vec();
        for (index, region) in bodies.iter_mut().flat_map(|body| &mut body.regions).enumerate() {
            region.value = Data::new(Texture::number(live.contains(&index).into()), String::new());
            region.total = None;
        }
        bodies
    }

    /// What `bodies` enclose together.
    pub fn solid(bodies: &[Self]) -> Result<Arc<Solid>> {
        let meshes: Vec<_> = bodies.iter().map(|body| (body.name.as_str(), &body.mesh)).collect();
        Solid::new(&meshes).map(Arc::new)
    }
}
