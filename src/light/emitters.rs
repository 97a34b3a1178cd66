//! The probabilities by which lamps and the environment are sampled.

use glam::DVec3;

use super::primitive::Primitive;
use super::sampling::Cumulative;
use super::sky::SkySampler;
use crate::texture::{Support, Texture, TextureContext};

/// A distribution over the lamps' elements and the sky, by power.
#[derive(Debug)]
pub(super) struct Emitters {
    /// The number of each lamp's first element, and the lamp's index among the primitives.
    pub lamps: Vec<(usize, usize)>,
    pub elements: Option<Cumulative>,
    pub sky: Option<SkySampler>,
    pub sky_share: f64,
}

impl Emitters {
    /// With `is_compensated`, the sky is sampled only where it is brighter than its mean.
    pub fn new(
        primitives: &[Primitive],
        environment: Option<&Texture>,
        is_compensated: bool,
    ) -> Self {
        let (mut lamps, mut powers) = (Vec::new(), Vec::new());
        for (index, primitive) in primitives.iter().enumerate() {
            let Some(emission) = &primitive.material.emission else { continue };
            let simplices = (0..primitive.mesh.elements.len()).map(|e| primitive.mesh.simplex(e));
            let radiances = simplices.clone().enumerate().map(|(element, simplex)| {
                let (position, normal) = (simplex.center(), simplex.vector_area().normalize());
                let support = Support::Element(&primitive.mesh, element);
                emission.evaluate(&TextureContext { position, normal, support })
            });
            lamps.push((powers.len(), index));
            powers.extend(weights(radiances).zip(simplices).map(|(w, face)| w * face.area()));
        }
        let sky = environment.and_then(|own| SkySampler::new(own, is_compensated));
        let elements = Cumulative::new(powers.into_iter());
        let sky_share = if elements.is_some() { 0.5 } else { 1.0 } * f64::from(sky.is_some());
        Self { lamps, elements, sky, sky_share }
    }
}

/// Sampling weights for elements. One that is dark at its centre may be bright elsewhere, so each
/// gets part of the mean.
fn weights(radiances: impl Iterator<Item = DVec3>) -> impl Iterator<Item = f64> {
    let size = |radiance: DVec3| Some(radiance.abs().element_sum()).filter(|sum| sum.is_finite());
    let sizes: Vec<f64> = radiances.map(|radiance| size(radiance).unwrap_or(0.0)).collect();
    let floor = 0.1 * sizes.iter().sum::<f64>() / sizes.len() as f64;
    sizes.into_iter().map(move |size| size + floor)
}
