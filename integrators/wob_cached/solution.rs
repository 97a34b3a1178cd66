//! Evaluation of a level at points: the layer potentials of its fields, and their errors.

use std::ops::Range;
use std::sync::Arc;

use wobtrace::glam::DVec3;

use super::equation::Field;
use super::estimate::FIELDS;
use super::level::Level;
use super::sum::{
    Cubic, Interactions, Jets, Multipoles, Points, Precision, Row, WIDTH, vectorized,
};
use super::surroundings::Surroundings;
use super::unit::UnitDomain;

/// The layer potentials of u = 1 (the solid angle), of up to three channels, and of their
/// deviations.
pub type LayerPotentials<const D: usize> = [Jets<D>; 3 * (FIELDS + 2) + 1];

/// A level, with the expansions that evaluation at points needs.
#[derive(Debug)]
pub struct Solution {
    pub level: Arc<Level>,
    /// The expansions of u = 1 and the fields, and at a lower order those of the deviations.
    multipoles: [Multipoles; 2],
    pub precision: Precision,
    /// The error that the data and rounding leave everywhere.
    pub doubt: f64,
    /// The cubics of the fields and their deviations, patch by patch.
    cubics: Vec<Cubic>,
    /// The mean of each field over each patch, and then over each domain's boundary.
    means: Vec<Vec<f64>>,
}

/// The solution at one point, in unit coordinates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Evaluation {
    /// Each channel's u, without the particular solution.
    pub value: DVec3,
    /// The gradient of the channels' mean, if it was asked for.
    pub gradient: DVec3,
    /// The squared value and gradient of each kind of deviation, averaged over the channels.
    pub fields: [[f64; 2]; FIELDS + 1],
    /// The largest error in the value and in the gradient that a patch nearby makes there.
    pub nearby: [f64; 2],
    /// The variances of the value and of the gradient that interpolation adds.
    pub interpolation: [f64; 2],
    /// The share of the global errors (truncation and spread) that the gather leaves in `value`.
    pub truncation: f64,
    /// The near patch with the least distance over its width, and that ratio.
    pub nearest: Option<(usize, f64)>,
}

impl Solution {
    pub fn new(level: Arc<Level>) -> Self {
        let ones = vec![Cubic::mode(0, 1.0); level.traces.len()];
        let fields = || sets(&level);
        let all: Vec<&[Cubic]> =
            [&ones[..]].into_iter().chain(fields().map(|field| &field.cubics[..])).collect();
        let (exact, rough) = all.split_at(1 + level.fields.len());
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
        let precision = level.tolerances.sums.for_evaluation(level.surface.tree.is_2d);
        Self {
            multipoles: [(exact, precision.order), (rough, precision.order_with(f64::MAX))]
                .map(|(sets, order)| surface.multipoles(sets, order)),
            precision,
            doubt: level.doubt * level.variations.iter().sum::<f64>() / level.loads.len() as f64
                + level.rounding(),
            cubics: (0..traces.len())
                .flat_map(|index| fields().map(move |field| field.cubics[index]))
                .collect(),
            means: fields().map(means).collect(),
            level: level.clone(),
        }
    }

    /// Evaluates up to [`WIDTH`] points, which should lie close together. `D` is 3 for gradients,
    /// or 0.
    pub fn evaluate<const D: usize>(
        &self,
        unit: &UnitDomain,
        points: &[DVec3],
        precision: Precision,
        seen: &mut Interactions,
        out: &mut [Evaluation],
    ) {
        let (surface, targets) = (&self.level.surface, Points::new(points));
        surface.tree.interactions(unit.index, &[targets], precision, seen);
        let spread = points.iter().map(|point| point.distance(points[0])).fold(0.0, f64::max);
        if self.is_too_wide(spread, seen) {
            let half = points.len() / 2;
            self.evaluate::<D>(unit, &points[..half], precision, seen, out);
            return self.evaluate::<D>(unit, &points[half..], precision, seen, &mut out[half..]);
        }
        let around = Surroundings::new(&self.level, &targets, &seen.near);
        self.read(unit, points, &self.layers::<D>(unit, &targets, seen, &around), &around, out);
    }

    /// Whether points that are `spread` apart are too far apart to share one near field.
    pub fn is_too_wide(&self, spread: f64, seen: &Interactions) -> bool {
        /// The closed form of a patch loses its digits this many radii away.
        const REMOTE: f64 = 50.0;
        let radius = |&index: &u32| self.level.surface.patches[index as usize].frame.radius;
        seen.near.iter().any(|index| spread > REMOTE * radius(index))
    }

    /// How many fields and deviations there are.
    pub fn set_count(&self) -> usize {
        self.means.len()
    }

    /// Green's representation of every field at `targets`.
    pub fn layers<const D: usize>(
        &self,
        unit: &UnitDomain,
        targets: &Points,
        seen: &Interactions,
        around: &Surroundings,
    ) -> LayerPotentials<D> {
        let (Level { surface, traces, .. }, count) = (&*self.level, self.set_count());
        let (mut all, [exact, rough]): (LayerPotentials<D>, _) =
            ([Jets::ZERO; _], &self.multipoles);
        exact.add_far_field(&surface.tree, seen, targets, &mut all);
        rough.add_far_field(&surface.tree, seen, targets, &mut all[exact.sets..]);
        let ([angles, sums @ ..], mut potentials) = (&mut all, [Jets::ZERO; _]);
        vectorized(
            #[inline(always)]
            || {
                for index in seen.near.iter().map(|&index| index as usize) {
                    surface.patches[index].potentials(targets, &mut potentials);
                    for (sum, cubic) in sums.iter_mut().zip(&self.cubics[index * count..][..count])
                    {
                        sum.add_combination(&cubic.0, &potentials);
                    }
                    angles.add_scaled(1.0, &potentials[0]);
                }
            },
        );
        // Truncation loses a little of the boundary's solid angle. Adding the lost share times the
        // nearest patch's mean makes constants exact.
        for lane in 0..WIDTH {
            let (angle, rate) = angles.get(lane);
            let missing = f64::from(unit.domain.is_bounded()) - angle;
            let nearest = around.nearest(lane).map_or(traces.len() + unit.index, |own| own.0);
            for (set, field) in sets(&self.level).enumerate() {
                let mean = match surface.patches.get(nearest).filter(|_| missing.abs() > 0.1) {
                    // Rounding has put the point on that patch, or just behind it.
                    Some(patch) => {
                        field.cubics[nearest].value(patch.frame.local(targets.get(lane)))
                    }
                    None => self.means[set][nearest],
                };
                sums[set].add_at(lane, missing * mean + field.constants[unit.index], -mean * rate);
            }
        }
        all
    }

    /// Turns the layer potentials at `points` into values and errors.
    pub fn read<const D: usize>(
        &self,
        unit: &UnitDomain,
        points: &[DVec3],
        layers: &LayerPotentials<D>,
        around: &Surroundings,
        out: &mut [Evaluation],
    ) {
        let (loads, share) = (&self.level.loads, 1.0 / self.level.loads.len() as f64);
        let mut squares = [[Row::default(); 2]; FIELDS + 1];
        for (jets, (_, kind, _)) in layers[1 + loads.len()..].iter().zip(self.level.deviations()) {
            squares[kind][0].add_square(share, &jets.value);
            jets.gradient.iter().for_each(|row| squares[kind][1].add_square(share, row));
        }
        for (lane, (&point, out)) in points.iter().zip(out).enumerate() {
            *out = Evaluation {
                fields: squares.each_ref().map(|own| [own[0].0[lane], own[1].0[lane]]),
                nearby: around.errors.each_ref().map(|own| own.0[lane]),
                truncation: 1.0,
                nearest: around.nearest(lane),
                ..Evaluation::default()
            };
            for (channel, (jets, load)) in layers[1..].iter().zip(loads).enumerate() {
                let (value, gradient) = jets.get(lane);
                // A scalar problem's one value fills all three channels.
                let value = value + load.far_field(unit, point);
                (channel..3).for_each(|later| out.value[later] = value);
                if D > 0 {
                    out.gradient += share * (gradient + load.far_gradient(unit, point));
                }
            }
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

    /// The squared gradient of each kind of deviation, from one patch's own polynomials.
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
