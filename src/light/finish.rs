//! One shape as light sees it: its mesh, and its `material`, `emission` and `smooth`.

use std::sync::Arc;

use glam::DVec3;

use super::material::Bsdf;
use crate::mesh::Mesh;
use crate::texture::{Spot, Texture};

/// One shape.
#[derive(Debug)]
pub(crate) struct Prop {
    pub mesh: Arc<Mesh>,
    pub finish: Finish,
    /// Whether it is part of the problem's boundary.
    pub is_body: bool,
    /// The sorted elements that line a cavity, and so have the solid outside them.
    pub linings: Vec<u32>,
    /// The first element that belongs to a free-standing sheet, with the solid on neither side.
    pub first_sheet: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Finish {
    pub material: Material,
    pub color: Texture,
    /// The radiance from both of its sides.
    pub emission: Option<Texture>,
    /// Normals are blended across edges flatter than this many degrees.
    pub smooth: f64,
}

#[derive(Debug, Clone)]
pub(crate) enum Material {
    Diffuse,
    Mirror,
    Metal { roughness: Texture },
    Glass { ior: f64 },
}

impl Finish {
    pub(super) fn bsdf(&self, spot: &Spot) -> Bsdf {
        // An albedo above 1 would keep paths alive for ever.
        let color = self.color.evaluate(spot).clamp(DVec3::ZERO, DVec3::ONE);
        match &self.material {
            Material::Diffuse => Bsdf::diffuse(color),
            Material::Mirror => Bsdf::mirror(color),
            Material::Metal { roughness } => {
                Bsdf::metal(color, roughness.evaluate(spot).x.clamp(0.0, 1.0))
            }
            Material::Glass { ior } => Bsdf::glass(color, *ior),
        }
    }
}
