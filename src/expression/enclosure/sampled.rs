//! A sampled estimate in place of an enclosure, for a function that can only be evaluated.

use glam::DVec3;

use super::super::interval::Interval;
use super::derivatives::ORDER;
use super::{Enclosure, Zone};

/// The fraction of a chord that is sampled. The function may jump or have a pole on the zone's
/// border.
const REACH: f64 = 0.98;

impl Zone<'_> {
    /// Estimates an enclosure from samples along chords, whose divided differences stand for the
    /// Taylor coefficients. It proves nothing: what lies between the samples is missed.
    pub fn estimate(&self, function: impl Fn(DVec3) -> f64) -> Enclosure {
        let (center, bounds) = (self.center.position, self.bounds());
        let center_value = function(center);
        let (mut range, mut terms) = (Interval::point(center_value), [0.0; ORDER]);
        let mut follow = |from: DVec3, to: DVec3| {
            let at = |step: usize| center.lerp(from.lerp(to, step as f64 / ORDER as f64), REACH);
            let mut values: [f64; ORDER + 1] = std::array::from_fn(|step| function(at(step)));
            if values.iter().any(|value| !value.is_finite()) {
                return;
            }
            for value in values {
                range = Interval { low: range.low.min(value), high: range.high.max(value) };
            }
            for order in 1..=ORDER {
                let span = 2.0 * order as f64 / ORDER as f64;
                for step in 0..=ORDER - order {
                    values[step] = (values[step + 1] - values[step]) / span;
                    terms[order - 1] = values[step].abs().max(terms[order - 1]);
                }
            }
        };
        if self.corners.is_empty() {
            let diagonals =
                DVec3::AXES.map(|axis| 1.0 - 2.0 * axis).into_iter().chain([DVec3::ONE]);
            for half in diagonals.chain(DVec3::AXES).map(|way| 0.5 * way * bounds.extent()) {
                follow(center - half, center + half);
            }
        }
        for (index, &corner) in self.corners.iter().enumerate() {
            follow(corner, self.corners[(index + 1) % self.corners.len()]);
            // The second chord runs through the centre, to the mean of the other corners.
            follow(corner, center + (center - corner) / (self.corners.len() - 1).max(1) as f64);
        }
        if !center_value.is_finite() {
            return Enclosure::constant(f64::NAN);
        }
        Enclosure { rough: 0.0, terms, ..Enclosure::within(range, center_value, None) }
    }
}
