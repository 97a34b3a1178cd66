//! Bounds on how much the data vary, which show a feature that lies between any samples of them.

use super::domain::Domain;
use crate::expression::{Expression, Variables};
use crate::math::{Bounds, Simplex};
use crate::texture::{Spot, Texture};

impl Domain {
    /// At least the difference between any two boundary values on `part`, which lies on `element`
    /// and in one region. It is 0 if that is unknown, as of an image.
    pub fn value_variation(&self, element: usize, part: &Simplex) -> f64 {
        let region = self.region_at(&self.point_on(element, part.center()));
        variation(&region.value.texture, &|expression| self.extremes(element, part, expression))
    }

    /// The same of the source, within `bounds`.
    pub fn source_variation(&self, bounds: &Bounds) -> f64 {
        let extremes = |expression: &Expression| {
            [bounds.min, bounds.max].map(|corner| Spot::in_space(corner).variables(expression))
        };
        self.equation.source.as_ref().map_or(0.0, |source| variation(&source.texture, &extremes))
    }

    /// The least and the greatest of each variable that `expression` reads on `part`.
    pub(super) fn extremes(
        &self,
        element: usize,
        part: &Simplex,
        expression: &Expression,
    ) -> [Variables; 2] {
        let at = |corner| self.spot(&self.point_on(element, corner)).variables(expression);
        let [mut low, mut high] = [at(part.corners()[0]); 2];
        for own in part.corners()[1..].iter().map(|&corner| at(corner)) {
            (low.position, low.uv) = (low.position.min(own.position), low.uv.min(own.uv));
            (high.position, high.uv) = (high.position.max(own.position), high.uv.max(own.uv));
        }
        [low, high]
    }
}

fn variation(texture: &Texture, extremes: &impl Fn(&Expression) -> [Variables; 2]) -> f64 {
    match texture {
        Texture::Expression(expression) => {
            let [low, high] = extremes(expression);
            expression.width_over(&low, &high).unwrap_or(0.0)
        }
        Texture::Channels(channels) => {
            channels.iter().map(|channel| variation(channel, extremes)).fold(0.0, f64::max)
        }
        // Data that are stated in terms of heat have a constant factor.
        Texture::Product(factors) => {
            let size =
                |factor: &Texture| factor.constant().map_or(0.0, |value| value.abs().max_element());
            let [a, b] = &**factors;
            variation(a, extremes) * size(b) + variation(b, extremes) * size(a)
        }
        _ => 0.0,
    }
}
