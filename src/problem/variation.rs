//! Bounds on how much the data vary, which show a feature that lies between any samples of them.

use glam::DVec3;

use super::domain::Domain;
use crate::expression::{Encloser, Zone};
use crate::math::{Bounds, Simplex};
use crate::texture::{Texture, TextureContext};

impl Domain {
    /// An upper bound on the range of the boundary value, and of alpha, on `part`, which lies on
    /// `element` and in one region. It is 0 if no bound is known, as at a pole.
    pub fn value_variation(&self, element: usize, part: &Simplex) -> f64 {
        let region = self.region_at(&self.point_on(element, part.center()));
        let (zone, context) =
            self.context(&self.point_on(element, DVec3::ZERO)).zone(part.corners());
        let widths = region.data().map(|data| variation(&data.texture, &zone, &context));
        self.scale_of(region) * widths.fold(0.0, f64::max)
    }

    /// An upper bound on the range of the source within `bounds`, or 0 if none is known.
    pub fn source_variation(&self, bounds: &Bounds) -> f64 {
        let (zone, context) = (Zone::filling(*bounds), TextureContext::in_space(bounds.center()));
        self.equation
            .source
            .as_ref()
            .map_or(0.0, |source| variation(&source.texture, &zone, &context))
    }
}

fn variation(texture: &Texture, zone: &Zone, context: &TextureContext) -> f64 {
    let width = |channel| texture.enclose(&mut Encloser::new(zone), context, channel).range.width();
    texture.channels().map(width).filter(|width| width.is_finite()).fold(0.0, f64::max)
}
