//! Directions by the cosine and by the GGX distribution of microfacets, and indices by weight.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

/// Maps [0, 1)² to unit vectors on the side of the unit vector `normal`, with density cos θ / π.
pub fn cosine_direction(normal: DVec3, u: DVec2) -> DVec3 {
    at_height(normal, (1.0 - u.y).sqrt(), u.x)
}

/// The unit vector whose component along `axis` is `height`, this fraction of a turn around it.
fn at_height(axis: DVec3, height: f64, turn: f64) -> DVec3 {
    let (tangent, bitangent) = axis.any_orthonormal_pair();
    let around = (1.0 - height * height).max(0.0).sqrt() * DVec2::from_angle(TAU * turn);
    around.x * tangent + around.y * bitangent + height * axis
}

/// The GGX microfacet distribution (Walter et al. 2007), with Smith's masking (Heitz 2014). Cosines
/// are with the surface's normal, and positive.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Ggx {
    pub alpha: f64,
}

impl Ggx {
    /// D = α² / (π (α² cos²θ + sin²θ)²).
    pub fn facet_density(self, normal: DVec3, facet: DVec3) -> f64 {
        let spread =
            (self.alpha * normal.dot(facet)).powi(2) + normal.cross(facet).length_squared();
        (self.alpha / spread).powi(2) / PI
    }

    /// Λ = (√(1 + α² tan²θ) − 1) / 2: the area of facets that are hidden, over that which is seen.
    fn hidden(self, cos: f64) -> f64 {
        0.5 * ((1.0 + self.alpha.powi(2) * (1.0 / (cos * cos) - 1.0)).sqrt() - 1.0)
    }

    /// G₁: the fraction of facets seen from one direction.
    pub fn seen(self, cos: f64) -> f64 {
        1.0 / (1.0 + self.hidden(cos))
    }

    /// G₂: the fraction seen from both of two directions.
    pub fn seen_from_both(self, cos_a: f64, cos_b: f64) -> f64 {
        1.0 / (1.0 + self.hidden(cos_a) + self.hidden(cos_b))
    }

    /// The normal of a facet, drawn by its area as seen from `view` (Dupuy and Benyoub 2023).
    pub fn visible_facet(self, normal: DVec3, view: DVec3, u: DVec2) -> DVec3 {
        let stretch = |v: DVec3| {
            let along = v.dot(normal) * normal;
            (along + self.alpha * (v - along)).normalize()
        };
        // Stretched, the surface is a hemisphere, which mirrors the view evenly into a cap.
        let view = stretch(view);
        let mirrored = at_height(normal, 1.0 - u.y * (1.0 + view.dot(normal)), u.x);
        stretch(view + mirrored)
    }
}

/// Draws an index by inverting the sums of weights. Unlike an alias table it keeps neighbouring
/// numbers together, so that evenly spread numbers give evenly spread samples.
#[derive(Debug)]
pub(super) struct Cumulative(Vec<f64>);

impl Cumulative {
    /// Returns `None` if the sum of the weights is 0 or not finite.
    pub fn new(weights: impl Iterator<Item = f64>) -> Option<Self> {
        let mut sums = vec![0.0];
        weights.for_each(|weight| sums.push(sums[sums.len() - 1] + weight));
        let total = sums[sums.len() - 1];
        sums.iter_mut().for_each(|sum| *sum /= total);
        (total > 0.0 && total.is_finite()).then_some(Self(sums))
    }

    /// The index that `u` picks, and where in [0, 1) of that index's share it fell.
    pub fn sample(&self, u: f64) -> (usize, f64) {
        let index = self.0.partition_point(|&sum| sum <= u).clamp(1, self.0.len() - 1) - 1;
        (index, (u - self.0[index]) / self.probability(index))
    }

    pub fn probability(&self, index: usize) -> f64 {
        self.0[index + 1] - self.0[index]
    }
}
