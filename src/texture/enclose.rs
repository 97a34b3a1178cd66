//! Rigorous bounds on a texture over a zone, and where it jumps.

use glam::DVec3;

use super::{Cells, SHIFT, Support, Texture, TextureContext};
use crate::expression::{Branch, Encloser, Enclosure, Interval, Zone};
use crate::math::Dimension;

impl<'a> TextureContext<'a> {
    /// The zone that is the hull of `corners`, which lie on this context's support, and the context
    /// at its centre.
    pub fn zone<'b>(&self, corners: &'b [DVec3]) -> (Zone<'b>, TextureContext<'a>) {
        let mut zone = Zone::hull(corners);
        let center = Self { position: zone.center.position, ..*self };
        zone.center.normal = self.normal;
        if let Support::Element(mesh, element) = self.support {
            zone.center.element = element as f64;
            if let Some(uvs) = mesh.uvs.get(element) {
                zone.center.uv = center.uv();
                zone.uv_slopes = [0, 1].map(|axis| self.slope(uvs.map(|uv| uv[axis])));
            }
        }
        (zone, center)
    }

    /// The gradient of the linear function that has these values at the element's corners.
    fn slope(&self, values: [f32; 3]) -> DVec3 {
        let Support::Element(mesh, element) = self.support else { return DVec3::ZERO };
        let (simplex, [a, b, c]) = (mesh.simplex(element), values.map(f64::from));
        let edge = |corner: usize| simplex.corners()[corner] - simplex.corners()[0];
        if mesh.dimension == Dimension::Two {
            return (b - a) * edge(1) / edge(1).length_squared();
        }
        let normal = edge(1).cross(edge(2));
        ((b - a) * edge(2) - (c - a) * edge(1)).cross(normal) / normal.length_squared()
    }
}

impl Texture {
    /// Encloses one colour channel on a zone whose centre is `context`.
    pub fn enclose(
        &self,
        encloser: &mut Encloser,
        context: &TextureContext,
        channel: usize,
    ) -> Enclosure {
        let zone = encloser.zone;
        match self {
            Self::Constant(value) => Enclosure::constant(value[channel]),
            Self::Expression(expression) => encloser.expression(expression),
            Self::Channels(channels) => channels[channel].enclose(encloser, context, 0),
            Self::Image(bitmap) => {
                let [low, high] = bitmap.extremes([0, 1].map(|axis| zone.uv(axis).range));
                encloser.noise(Interval { low: low[channel].into(), high: high[channel].into() })
            }
            Self::Checker { cells, values } => {
                let indices = [0, 1, 2].map(|axis| match *cells {
                    Cells::Count(_) if axis == 2 => Enclosure::constant(0.0),
                    Cells::Count(count) => encloser.floor(&zone.uv(axis), count, 0.0),
                    Cells::Size(size) => encloser.floor(&zone.position(axis), 1.0 / size, SHIFT),
                });
                let mut value = |parity: usize| values[parity].enclose(encloser, context, channel);
                match indices.iter().max_by(|a, b| a.range.width().total_cmp(&b.range.width())) {
                    Some(index) if !index.range.is_point() => index.either(&value(0), &value(1)),
                    _ => value(cells.parity(context)),
                }
            }
            Self::Vertex { attribute, .. } => match context.support {
                Support::Element(mesh, element) => {
                    let corners = mesh.attributes[*attribute].corners[element];
                    let slope = context.slope(corners.map(|value| value[channel]));
                    zone.linear(context.interpolate(corners)[channel], slope)
                }
                Support::Coordinates(_) => Enclosure::constant(0.0),
            },
            Self::Painted(parts) => context.paint(parts).0.enclose(encloser, context, channel),
            Self::Product(factors) => {
                let [a, b] = factors.each_ref().map(|own| own.enclose(encloser, context, channel));
                encloser.times(&a, &b)
            }
            Self::Shifted(texture, level) => {
                let known = texture.enclose(encloser, context, channel);
                encloser.plus(&known, *level)
            }
            Self::Function(function) => zone.estimate(|point| function.0(point, context.normal)),
        }
    }

    /// Identifies the smooth branch of the texture that holds at `context`.
    pub fn branch(&self, context: &TextureContext) -> Branch {
        match self {
            Self::Constant(value) if !self.is_color() => Branch::Flat(value.x),
            Self::Constant(_) | Self::Image(_) | Self::Vertex { .. } => Branch::SMOOTH,
            Self::Shifted(..) | Self::Function(_) => Branch::SMOOTH,
            Self::Expression(expression) => expression.branch(&context.variables(expression)),
            Self::Channels(channels) => {
                channels.iter().fold(Branch::SMOOTH, |all, own| all.with(own.branch(context)))
            }
            Self::Checker { cells, values } => {
                let parity = cells.parity(context);
                values[parity].branch(context).chosen(parity == 1)
            }
            Self::Product(factors) => factors[0].branch(context).times(factors[1].branch(context)),
            Self::Painted(parts) => {
                Branch::SMOOTH.with(Branch::Flat(context.paint(parts).1.into()))
            }
        }
    }

    /// The colour channels that can differ: all three, or only the first.
    pub fn channels(&self) -> std::ops::Range<usize> {
        0..if self.is_color() { 3 } else { 1 }
    }

    /// Whether it is linear on each element.
    pub fn is_linear(&self) -> bool {
        match self {
            Self::Constant(_) | Self::Vertex { .. } => true,
            Self::Shifted(texture, _) => texture.is_linear(),
            Self::Product(factors) => {
                factors.iter().all(Self::is_linear)
                    && factors.iter().any(|factor| factor.constant().is_some())
            }
            _ => false,
        }
    }

    /// Whether it reads more of an element than its position and normal.
    pub fn reads_element(&self) -> bool {
        match self {
            Self::Constant(_) => false,
            Self::Shifted(texture, _) => texture.reads_element(),
            // A function can be sampled only where the normal is known.
            Self::Function(_) => true,
            Self::Expression(expression) => expression.reads_uv() || expression.reads_element(),
            Self::Channels(channels) => channels.iter().any(Self::reads_element),
            Self::Painted(_)
            | Self::Image(_)
            | Self::Vertex { .. }
            | Self::Checker { cells: Cells::Count(_), .. } => true,
            Self::Checker { values: parts, .. } | Self::Product(parts) => {
                parts.iter().any(Self::reads_element)
            }
        }
    }
}
