//! What a level says at a point: the layer potentials of its fields, and their error.

use std::ops::Range;
use std::sync::Arc;

use wobtrace::glam::DVec3;

use super::equation::{Field, Load};
use super::estimate::FIELDS;
use super::level::Level;
use super::sum::{Cubic, Interactions, Jets, Multipoles, Points, Precision, WIDTH, vectorized};
use super::unit::UnitDomain;

/// A level that is ready to be read.
#[derive(Debug)]
pub struct Solution {
    pub level: Arc<Level>,
    /// Of the fields, the error fields, and u = 1.
    multipoles: Multipoles,
    pub precision: Precision,
    /// The mean of each of those over each patch, and then over each domain's boundary.
    means: Vec<Vec<f64>>,
}

/// The solution at one point, in unit coordinates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Evaluation {
    /// Less the particular solution.
    pub value: DVec3,
    /// Of the mean of the channels, if it was asked for.
    pub gradient: DVec3,
    /// The squares of each error field's value and gradient.
    pub fields: [[f64; 2]; FIELDS + 1],
    /// The largest error in the value and in the gradient that a patch nearby makes there.
    pub nearby: [f64; 2],
    /// The share of the errors that spread everywhere which is left in `value`.
    pub truncation: f64,
    /// The patch whose box is nearest for its width, and that distance over the width.
    pub nearest: Option<(usize, f64)>,
}

impl Solution {
    pub fn new(level: Arc<Level>) -> Self {
        let ones = vec![Cubic::mode(0, 1.0); level.traces.len()];
        let fields = || sets(&level);
        let all: Vec<&[Cubic]> =
            fields().map(|field| &field.cubics[..]).chain([&ones[..]]).collect();
        let Level { surface, traces, .. } = &*level;
        let means = |field: &Field| {
            let mean = |span: Range<usize>| {
                let integrals =
                    span.clone().map(|own| traces[own].integrals(&field.cubics[own])[0]);
                integrals.sum::<f64>() / span.map(|own| surface.patches[own].area).sum::<f64>()
            };
            let domains = (0..field.constants.len()).map(|domain| surface.tree.span(domain));
            (0..traces.len()).map(|own| own..own + 1).chain(domains).map(mean).collect()
        };
        let precision = level.tolerances.sums.for_reading(level.surface.tree.is_2d);
        Self {
            multipoles: level.surface.multipoles(&all, precision.order),
            precision,
            means: fields().map(means).collect(),
            level: level.clone(),
        }
    }

    /// At up to [`WIDTH`] points in the domain, which should lie together. `D` is 3 for gradients.
    pub fn evaluate<const D: usize>(
        &self,
        unit: &UnitDomain,
        points: &[DVec3],
        precision: Precision,
        seen: &mut Interactions,
        out: &mut [Evaluation],
    ) {
        /// The closed form of a patch loses its digits this many radii away.
        const REMOTE: f64 = 50.0;
        let (Level { surface, .. }, targets) = (&*self.level, Points::new(points));
        surface.tree.interactions(unit.index, &[targets], precision, seen);
        let spread = points.iter().map(|point| point.distance(points[0])).fold(0.0, f64::max);
        if seen
            .near
            .iter()
            .any(|&index| spread > REMOTE * surface.patches[index as usize].frame.radius)
        {
            let half = points.len() / 2;
            self.evaluate::<D>(unit, &points[..half], precision, seen, out);
            return self.evaluate::<D>(unit, &points[half..], precision, seen, &mut out[half..]);
        }
        let mut all = [Jets::<D>::ZERO; 3 * (FIELDS + 2) + 1];
        let sums = &mut all[..=self.means.len()];
        self.multipoles.add_far_field(&surface.tree, seen, &targets, sums);
        out[..points.len()].fill(Evaluation { truncation: 1.0, ..Evaluation::default() });
        vectorized(
            #[inline(always)]
            || {
                for index in seen.near.iter().map(|&index| index as usize) {
                    let potentials = surface.patches[index].potentials::<D>(&targets);
                    for (sum, field) in sums.iter_mut().zip(sets(&self.level)) {
                        for (&coefficient, potential) in
                            field.cubics[index].0.iter().zip(&potentials)
                        {
                            sum.add_scaled(coefficient, potential);
                        }
                    }
                    sums[self.means.len()].add_scaled(1.0, &potentials[0]);
                }
            },
        );
        for (lane, (&point, out)) in points.iter().zip(out).enumerate().take(WIDTH) {
            self.look_around(point, &seen.near, out);
            self.read(unit, point, |set| sums[set].get(lane), D > 0, out);
        }
    }

    /// Finds the nearest patch, and the largest error that any makes at `point`.
    fn look_around(&self, point: DVec3, near: &[u32], out: &mut Evaluation) {
        for index in near.iter().map(|&index| index as usize) {
            let (patch, indicator) =
                (&self.level.surface.patches[index], &self.level.indicators.patches[index]);
            let distance = patch.frame.distance(point);
            let depth = distance / patch.width();
            if out.nearest.is_none_or(|nearest| depth < nearest.1) {
                out.nearest = Some((index, depth));
            }
            let causes = indicator
                .jumps
                .into_iter()
                .zip(indicator.scales)
                .chain([(indicator.misfit, indicator.misfit_scale)]);
            for (error, scale) in causes {
                // Its moments up to the second are right, so it fades as the fourth power.
                let fading = 1.0 / (1.0 + distance / (3.0 * scale));
                let left = error * (fading * fading) * (fading * fading);
                out.nearby = [out.nearby[0].max(left), out.nearby[1].max(left * fading / scale)];
            }
        }
    }

    /// The tree misses a little of the solid angle that the boundary fills. That share is made up at
    /// the nearest patch's mean, so constants are exact.
    fn read(
        &self,
        unit: &UnitDomain,
        point: DVec3,
        sum: impl Fn(usize) -> (f64, DVec3),
        wants_gradient: bool,
        out: &mut Evaluation,
    ) {
        let Level { surface, fields, loads, traces, .. } = &*self.level;
        let (angle, nearest) = (
            sum(self.means.len()),
            out.nearest.map_or(traces.len() + unit.index, |nearest| nearest.0),
        );
        let missing = f64::from(unit.domain.is_bounded()) - angle.0;
        let of = |set: usize, field: &Field| {
            let (value, gradient) = sum(set);
            let mean = match surface.patches.get(nearest).filter(|_| missing.abs() > 0.1) {
                // Rounding has put the point on that patch, or just behind it.
                Some(patch) => field.cubics[nearest].value(patch.frame.local(point)),
                None => self.means[set][nearest],
            };
            (value + missing * mean + field.constants[unit.index], gradient - mean * angle.1)
        };
        let share = 1.0 / fields.len() as f64;
        for (channel, (field, load)) in fields.iter().zip(loads).enumerate() {
            let (value, gradient) = of(channel, field);
            // One number fills all three channels.
            (channel..3).for_each(|later| out.value[later] = value + load.far_field(unit, point));
            out.gradient += share * gradient;
            if wants_gradient {
                out.gradient += share * Load::far_gradient(*load, unit, point);
            }
        }
        for (set, (_, kind, field)) in self.level.deviations().enumerate() {
            let ((value, gradient), squares) =
                (of(fields.len() + set, field), &mut out.fields[kind]);
            *squares = [
                squares[0] + share * value * value,
                squares[1] + share * gradient.length_squared(),
            ];
        }
    }

    /// One patch's own polynomials at `point`: each channel's value, and the gradient of their mean.
    pub fn polynomial(&self, patch: usize, point: DVec3) -> (DVec3, DVec3) {
        let (frame, fields) = (&self.level.surface.patches[patch].frame, &self.level.fields);
        let local = frame.local(point);
        let mean = fields.iter().fold(Cubic::ZERO, |sum, field| {
            sum + field.cubics[patch] * (1.0 / fields.len() as f64)
        });
        (self.polynomial_value(patch, point), frame.global_vector(mean.gradient(local)))
    }

    pub fn polynomial_value(&self, patch: usize, point: DVec3) -> DVec3 {
        let (local, mut value) =
            (self.level.surface.patches[patch].frame.local(point), DVec3::ZERO);
        for (channel, field) in self.level.fields.iter().enumerate() {
            let own = field.cubics[patch].value(local);
            (channel..3).for_each(|later| value[later] = own);
        }
        value
    }

    /// The squared gradient of each error field's polynomial on one patch.
    pub fn polynomial_errors(&self, patch: usize, point: DVec3) -> [f64; FIELDS + 1] {
        let (local, mut squares) =
            (self.level.surface.patches[patch].frame.local(point), [0.0; FIELDS + 1]);
        for (_, kind, field) in self.level.deviations() {
            squares[kind] += field.cubics[patch].gradient(local).length_squared()
                / self.level.fields.len() as f64;
        }
        squares
    }
}

/// The fields, and then their deviations.
fn sets(level: &Level) -> impl Iterator<Item = &Field> {
    level.fields.iter().chain(level.deviations().map(|(_, _, field)| field))
}
