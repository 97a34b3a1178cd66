//! The fundamental solution, the source and the far field, as a domain sees them.

use glam::DVec3;

use super::domain::Domain;
use crate::math::Bounds;
use crate::texture::TextureContext;

impl Domain {
    /// The fundamental solution G at the distance r: 1/(4πr), or −ln(r/ℓ)/2π in 2D.
    ///
    /// ℓ is twice the domain's size. The single layer is then regular on every curve, the unit
    /// circle included, and G is positive between any two boundary points.
    #[inline]
    pub fn green(&self, r: f64) -> f64 {
        self.dimension().green(r, 2.0 * self.bounds().size())
    }

    /// The gradient of G(x, y) with respect to x. With respect to y it is the opposite.
    #[inline]
    pub fn green_gradient(&self, x: DVec3, y: DVec3) -> DVec3 {
        let r = x.distance(y);
        (y - x) / (r * self.dimension().sphere_area(r))
    }

    /// A box outside which the source is 0 in this domain, or `None` for Laplace's equation.
    pub fn source_bounds(&self) -> Option<Bounds> {
        self.equation.source.as_ref()?;
        let own = self.is_bounded().then(|| self.bounds());
        match (self.equation.source_bounds, own) {
            (Some(stated), Some(own)) => {
                let both = Bounds { min: stated.min.max(own.min), max: stated.max.min(own.max) };
                both.extent().to_array()[..self.dimension().count()]
                    .iter()
                    .all(|&side| side > 0.0)
                    .then_some(both)
            }
            (stated, own) => stated.or(own),
        }
    }

    /// The right-hand side of Δu = source at `point`, which must be in the domain.
    #[inline]
    pub fn source(&self, point: DVec3) -> DVec3 {
        let is_beyond =
            self.equation.source_bounds.is_some_and(|bounds| bounds.distance(point) > 0.0);
        let source = self.equation.source.as_ref().filter(|_| !is_beyond);
        source.map_or(DVec3::ZERO, |source| source.evaluate(&TextureContext::in_space(point)))
    }

    /// The source, if it has one value in all of the domain.
    pub fn uniform_source(&self) -> Option<DVec3> {
        match &self.equation.source {
            Some(source) => source
                .texture
                .constant()
                .filter(|_| self.source_bounds() == Some(self.bounds()) && self.is_bounded()),
            None => Some(DVec3::ZERO),
        }
    }

    /// Whether [`far_field`](Self::far_field) is anything but 0.
    pub fn has_far_field(&self) -> bool {
        !self.is_bounded() && self.equation.far_field.is_some()
    }

    /// The harmonic function that u approaches far away. It is 0 in a bounded domain.
    #[inline]
    pub fn far_field(&self, point: DVec3) -> DVec3 {
        let field = self.equation.far_field.as_ref().filter(|_| !self.is_bounded());
        field.map_or(DVec3::ZERO, |field| field.evaluate(&TextureContext::in_space(point)))
    }

    /// The derivative of the far field along the unit vector `direction`, by central differences.
    pub fn far_field_slope(&self, point: DVec3, direction: DVec3) -> DVec3 {
        let step = 1e-4 * self.bounds().size();
        (self.far_field(point + step * direction) - self.far_field(point - step * direction))
            / (2.0 * step)
    }
}
