//! The materials: diffuse, mirror, rough metal and glass.

use std::f64::consts::PI;

use glam::{DVec2, DVec3};

use super::sampling::{Ggx, cosine_direction};
use crate::math::Rng;

/// How one point of a surface scatters light.
///
/// Its methods take the surface's outward `normal`, and unit directions that point away from the
/// surface: `outgoing` towards the viewer and `incoming` towards the light. Either side may be lit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bsdf {
    color: DVec3,
    kind: BsdfKind,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum BsdfKind {
    Diffuse,
    Mirror,
    Metal(Ggx),
    Glass { ior: f64 },
}

/// A direction in which to look for light, drawn by [`Bsdf::sample`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Scatter {
    /// A unit vector, pointing away from the surface.
    pub direction: DVec3,
    /// What to multiply the radiance from there by: f · cos θ / density.
    pub weight: DVec3,
    /// The probability per unit solid angle; `None` for a perfect reflection or refraction.
    pub density: Option<f64>,
}

impl Bsdf {
    pub(crate) fn diffuse(color: DVec3) -> Self {
        Self { color, kind: BsdfKind::Diffuse }
    }

    pub(crate) fn mirror(color: DVec3) -> Self {
        Self { color, kind: BsdfKind::Mirror }
    }

    /// A rough metal. `color` is the reflectance at normal incidence. `roughness`, from 0 to 1, is
    /// √α of GGX.
    pub(crate) fn metal(color: DVec3, roughness: f64) -> Self {
        const SMOOTHEST: f64 = 1e-4;
        Self { color, kind: BsdfKind::Metal(Ggx { alpha: roughness.powi(2).max(SMOOTHEST) }) }
    }

    /// Glass, whose `color` tints light each time that it passes through the surface.
    pub(crate) fn glass(color: DVec3, ior: f64) -> Self {
        Self { color, kind: BsdfKind::Glass { ior } }
    }

    /// Draws an incoming direction, or `None` if the path ends here.
    pub fn sample(&self, normal: DVec3, outgoing: DVec3, rng: &mut Rng) -> Option<Scatter> {
        self.sample_with(normal, outgoing, rng.square())
    }

    /// As [`sample`](Self::sample), as a map from `u` in [0, 1)².
    pub fn sample_with(&self, normal: DVec3, outgoing: DVec3, u: DVec2) -> Option<Scatter> {
        let facing = facing(normal, outgoing);
        let specular = |direction, weight| Some(Scatter { direction, weight, density: None });
        let direction = match self.kind {
            BsdfKind::Diffuse => {
                let direction = cosine_direction(facing, u);
                let density = direction.dot(facing) / PI;
                let scatter = Scatter { direction, weight: self.color, density: Some(density) };
                return (density > 0.0).then_some(scatter);
            }
            BsdfKind::Metal(ggx) => (-outgoing).reflect(ggx.visible_facet(facing, outgoing, u)),
            BsdfKind::Mirror => return specular((-outgoing).reflect(facing), self.color),
            BsdfKind::Glass { ior } => {
                // The refractive index on the viewer's side, over that on the other.
                let ratio = if facing == normal { 1.0 / ior } else { ior };
                let refracted = (-outgoing).refract(facing, ratio);
                let (cos_near, cos_far) = (outgoing.dot(facing), -refracted.dot(facing));
                return if cos_far > 0.0 && u.x >= fresnel(ratio, cos_near, cos_far) {
                    // Radiance over the square of the refractive index is constant along a ray.
                    specular(refracted, ratio * ratio * self.color)
                } else {
                    specular((-outgoing).reflect(facing), DVec3::ONE)
                };
            }
        };
        let density = self.density(normal, outgoing, direction);
        (density > 0.0).then(|| Scatter {
            direction,
            weight: self.evaluate(normal, outgoing, direction) / density,
            density: Some(density),
        })
    }

    /// The reflected and refracted directions of a mirror or glass, each with its throughput. That
    /// leaves out the change of radiance with the index, so that a colour map keeps its colours
    /// under glass.
    pub(crate) fn branches(&self, normal: DVec3, outgoing: DVec3) -> [Option<(DVec3, DVec3)>; 2] {
        let facing = facing(normal, outgoing);
        let mirrored = (-outgoing).reflect(facing);
        match self.kind {
            BsdfKind::Mirror => [Some((mirrored, self.color)), None],
            BsdfKind::Glass { ior } => {
                let ratio = if facing == normal { 1.0 / ior } else { ior };
                let refracted = (-outgoing).refract(facing, ratio);
                let (cos_near, cos_far) = (outgoing.dot(facing), -refracted.dot(facing));
                let share = if cos_far > 0.0 { fresnel(ratio, cos_near, cos_far) } else { 1.0 };
                [
                    Some((mirrored, DVec3::splat(share))),
                    Some((refracted, (1.0 - share) * self.color)),
                ]
            }
            _ => [None; 2],
        }
    }

    /// Whether it is a mirror or glass, which scatter in single directions.
    pub fn is_specular(&self) -> bool {
        matches!(self.kind, BsdfKind::Mirror | BsdfKind::Glass { .. })
    }

    /// f · cos θ, where θ is the angle of `incoming`. It is 0 for a mirror and for glass.
    pub fn evaluate(&self, normal: DVec3, outgoing: DVec3, incoming: DVec3) -> DVec3 {
        match (self.kind, cosines(normal, outgoing, incoming)) {
            (BsdfKind::Diffuse, Some((_, cos_in))) => self.color * cos_in / PI,
            (BsdfKind::Metal(ggx), Some((cos_out, cos_in))) => {
                let facet = (outgoing + incoming).normalize();
                // f = F D G₂ / (4 cos θₒ cos θᵢ), with Schlick's F.
                let reflectance = self.color.lerp(DVec3::ONE, (1.0 - facet.dot(outgoing)).powi(5));
                let facets = ggx.facet_density(normal, facet) * ggx.seen_from_both(cos_out, cos_in);
                reflectance * facets / (4.0 * cos_out)
            }
            _ => DVec3::ZERO,
        }
    }

    /// The probability per unit solid angle that [`sample`](Self::sample) draws `incoming`. It is 0
    /// for a mirror and for glass.
    pub fn density(&self, normal: DVec3, outgoing: DVec3, incoming: DVec3) -> f64 {
        match (self.kind, cosines(normal, outgoing, incoming)) {
            (BsdfKind::Diffuse, Some((_, cos_in))) => cos_in / PI,
            (BsdfKind::Metal(ggx), Some((cos_out, _))) => {
                // D G₁ / (4 cos θₒ)
                let facet = (outgoing + incoming).normalize();
                ggx.facet_density(normal, facet) * ggx.seen(cos_out) / (4.0 * cos_out)
            }
            _ => 0.0,
        }
    }
}

fn facing(normal: DVec3, outgoing: DVec3) -> DVec3 {
    if normal.dot(outgoing) < 0.0 { -normal } else { normal }
}

/// The cosines of both directions, if they are on the same side of the surface.
fn cosines(normal: DVec3, outgoing: DVec3, incoming: DVec3) -> Option<(f64, f64)> {
    let (cos_out, cos_in) = (normal.dot(outgoing), normal.dot(incoming));
    (cos_out * cos_in > 0.0).then_some((cos_out.abs(), cos_in.abs()))
}

/// The fraction of unpolarised light that a dielectric reflects.
fn fresnel(ratio: f64, cos_near: f64, cos_far: f64) -> f64 {
    let reflected = |a: f64, b: f64| ((a - b) / (a + b)).powi(2);
    0.5 * (reflected(ratio * cos_near, cos_far) + reflected(cos_near, ratio * cos_far))
}
