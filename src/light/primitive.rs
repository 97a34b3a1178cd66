//! One shape as light sees it: its mesh, and its `material`, `emission` and `smooth`.

use std::sync::Arc;

use glam::DVec3;

use super::material::Bsdf;
use crate::mesh::Mesh;
use crate::texture::{Texture, TextureContext};

/// One shape.
#[derive(Debug)]
pub(crate) struct Primitive {
    pub mesh: Arc<Mesh>,
    pub material: SurfaceMaterial,
    /// Whether it is part of the problem's boundary.
    pub is_body: bool,
    /// The sorted elements that line a cavity, and so have the solid outside them.
    pub linings: Vec<u32>,
    /// The first element that belongs to a free-standing sheet, with the solid on neither side.
    pub first_sheet: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct SurfaceMaterial {
    pub kind: MaterialKind,
    pub color: Texture,
    /// The radiance from both of its sides.
    pub emission: Option<Texture>,
    /// Normals are blended across edges flatter than this many degrees.
    pub smooth: f64,
}

#[derive(Debug, Clone)]
pub(crate) enum MaterialKind {
    Diffuse,
    Mirror,
    Metal { roughness: Texture },
    Glass { ior: f64 },
}

impl SurfaceMaterial {
    pub(super) fn bsdf(&self, context: &TextureContext) -> Bsdf {
        // An albedo above 1 would keep paths alive for ever.
        let color = self.color.evaluate(context).clamp(DVec3::ZERO, DVec3::ONE);
        match &self.kind {
            MaterialKind::Diffuse => Bsdf::diffuse(color),
            MaterialKind::Mirror => Bsdf::mirror(color),
            MaterialKind::Metal { roughness } => {
                Bsdf::metal(color, roughness.evaluate(context).x.clamp(0.0, 1.0))
            }
            MaterialKind::Glass { ior } => Bsdf::glass(color, *ior),
        }
    }
}
