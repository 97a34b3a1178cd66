//! The enclosures of an expression's variables on a zone.

use glam::DVec3;

use super::super::interval::Interval;
use super::arithmetic::Enclosure;
use super::zone::Zone;

impl Zone<'_> {
    /// The linear function with this value at the centre.
    pub fn linear(&self, value: f64, slope: DVec3) -> Enclosure {
        let span = self.span(slope);
        let range = Interval { low: value + span.low, high: value + span.high };
        Enclosure::linear(range, value, slope, 0.5 * span.width())
    }

    pub fn position(&self, axis: usize) -> Enclosure {
        let range = Interval { low: self.bounds().min[axis], high: self.bounds().max[axis] };
        let step = self.elements.map_or(0.5 * range.width(), |(step, _)| step[axis]);
        Enclosure::linear(range, self.center.position[axis], DVec3::AXES[axis], step)
    }

    pub fn uv(&self, axis: usize) -> Enclosure {
        self.linear(self.center.uv[axis], self.uv_slopes[axis])
    }

    pub(super) fn variable(&self, index: usize) -> Enclosure {
        match (index, self.elements) {
            (0..3, _) => self.position(index),
            (3..6, Some((_, normals))) => {
                let range = Interval { low: normals.min[index - 3], high: normals.max[index - 3] };
                Enclosure::unknown_constant(range)
            }
            (3..7, _) => Enclosure::constant(self.center.values()[index]),
            _ => self.uv(index - 7),
        }
    }
}
