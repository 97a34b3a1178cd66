//! From a solution to samples at sites.

use wobtrace::glam::DVec3;
use wobtrace::{Bounds, Job, Rng, Sample, Site};

use super::estimate::Weights;
use super::gather;
use super::solution::{Evaluation, Solution};
use super::sum::{Interactions, Precision, WIDTH};
use super::unit::{Hit, UnitDomain};

/// The polynomials do not quite meet, so the layers' gradient is singular at a patch's rim. Between
/// these shares of the width it gives way to that of the patch's own polynomial.
const BLEND: [f64; 2] = [0.04, 0.12];

/// The RMS error of the sums at a point, over their tolerance times the solution's variation.
const TRUNCATION: f64 = 0.018;
/// The error on a patch's rim, over its RMS: √7 for Legendre's third polynomial, and twice that in a corner.
const RIM: f64 = 4.0;
/// So few points cost little, and an RMS says little of each. They get tighter sums.
const FEW: usize = 64;

impl Solution {
    /// One sample at each of `sites`, which are in the domain `unit`.
    pub fn samples(
        &self,
        job: &Job,
        unit: &UnitDomain,
        sites: &[Site],
        weights: Weights,
        rng: impl Fn(&Site) -> Rng,
    ) -> Vec<Sample> {
        let wants_gradient = job.wants_gradient() || job.wants_normal_derivative();
        let feet: Vec<Option<Hit>> =
            sites.iter().map(|site| on_boundary(job, unit, site)).collect();
        let inside = |(site, foot): (&Site, &Option<Hit>)| {
            foot.map_or(unit.unit(site.position), |foot| unit.just_inside(&foot))
        };
        let points: Vec<DVec3> = sites.iter().zip(&feet).map(inside).collect();
        let (mut samples, mut seen) =
            (vec![Sample::default(); sites.len()], Interactions::default());
        let sharper = if sites.len() <= FEW { 16.0 } else { 1.0 };
        let precision =
            Precision { tolerance: self.precision.tolerance / sharper, ..self.precision };
        for indices in grouped(&points).chunks(WIDTH) {
            let (mut group, mut evaluations) =
                ([DVec3::ZERO; WIDTH], [Evaluation::default(); WIDTH]);
            group.iter_mut().zip(indices).for_each(|(point, &index)| *point = points[index]);
            let group = &group[..indices.len()];
            match wants_gradient {
                true => self.evaluate::<3>(unit, group, precision, &mut seen, &mut evaluations),
                false => self.evaluate::<0>(unit, group, precision, &mut seen, &mut evaluations),
            }
            let particular = self.level.particulars[unit.index].at(group);
            for (lane, (&index, evaluation)) in indices.iter().zip(&mut evaluations).enumerate() {
                let (point, foot) = (points[index], feet[index]);
                let variance = self
                    .correct(unit, point, foot, wants_gradient, evaluation, || rng(&sites[index]));
                for (channel, jets) in particular.iter().flatten().enumerate() {
                    evaluation.value[channel] += jets.get(lane).0;
                    evaluation.gradient += jets.get(lane).1 / 3.0;
                }
                let [error, gradient_error] = self.errors(unit, point, evaluation, weights);
                let sample = &mut samples[index];
                (sample.value, sample.error) = (evaluation.value, error.hypot(variance.sqrt()));
                if wants_gradient {
                    (sample.gradient, sample.gradient_error) =
                        (evaluation.gradient / unit.size, gradient_error / unit.size);
                    sample.normal_derivative =
                        foot.map_or(0.0, |foot| sample.gradient.dot(foot.normal));
                    sample.normal_derivative_error = foot.map_or(0.0, |_| sample.gradient_error);
                }
            }
        }
        samples
    }

    /// Improves an evaluation next to the boundary, and gives the variance that this adds.
    fn correct(
        &self,
        unit: &UnitDomain,
        point: DVec3,
        foot: Option<Hit>,
        wants_gradient: bool,
        at: &mut Evaluation,
        rng: impl Fn() -> Rng,
    ) -> f64 {
        let is_given = |patch: usize| self.level.traces[patch].is_given;
        let is_close = |&(patch, depth): &(usize, f64)| {
            (wants_gradient && depth < BLEND[1])
                || (depth < gather::DEPTH * self.stretch(patch) && is_given(patch))
        };
        let below = || self.below(unit, point, at.nearest.filter(is_close)?.0);
        let Some(hit) = foot.or_else(below) else { return 0.0 };
        // A sheet's polynomials hold only the jump in ∂u/∂n.
        let surface = &self.level.surface;
        let Some(patch) = surface.locate(&hit).filter(|&own| !surface.is_sheet(own)) else {
            return 0.0;
        };
        if foot.is_some() {
            // What a polynomial misses is largest at the rim, where a search for extremes finds it.
            let frame = &surface.patches[patch].frame;
            let place = (frame.local(point) * frame.inverse_half()).truncate().abs().max_element();
            at.nearby[0] *= 1.0 + (RIM - 1.0) * place.min(1.0).powi(4);
        }
        let depth =
            hit.normal.dot(hit.position - point).abs() / self.level.surface.patches[patch].width();
        let trust = ((depth - BLEND[0]) / (BLEND[1] - BLEND[0])).clamp(0.0, 1.0);
        if wants_gradient && trust < 1.0 {
            let own = self.polynomial(patch, point).1;
            at.gradient = if trust > 0.0 { own.lerp(at.gradient, trust) } else { own };
            for (squares, own) in at.fields.iter_mut().zip(self.polynomial_errors(patch, point)) {
                squares[1] =
                    if trust > 0.0 { own + trust * trust * (squares[1] - own) } else { own };
            }
        }
        let depth = depth / self.stretch(patch);
        if depth >= gather::DEPTH || foot.is_some() || !is_given(patch) {
            return 0.0;
        }
        let gathered = self.gather(unit, point, at.value, patch, &mut rng());
        // What the gather leaves of the patches' error vanishes at the boundary, and in a thin gap.
        let left = (depth / gather::DEPTH).powf(0.8) * (1.0 - 0.95 * gathered.enclosed).powi(2);
        at.value += gathered.change;
        at.nearby[0] *= left;
        at.fields.iter_mut().for_each(|squares| squares[0] *= left * left);
        at.truncation = left;
        gathered.variance
    }

    /// The nearest boundary point on the line through `point` along a patch's normal.
    fn below(&self, unit: &UnitDomain, point: DVec3, patch: usize) -> Option<Hit> {
        let (frame, width) =
            (&self.level.surface.patches[patch].frame, self.level.surface.patches[patch].width());
        let hits = unit.hits(
            point,
            frame.axes[2],
            BLEND[1] * self.stretch(patch) * width + 2.0 * frame.half.z,
        );
        let exits = hits.filter(|hit| hit.distance * hit.normal.dot(frame.axes[2]) >= 0.0);
        exits.min_by(|a, b| a.distance.abs().total_cmp(&b.distance.abs()))
    }

    /// The standard errors of the value and of the gradient.
    fn errors(
        &self,
        unit: &UnitDomain,
        point: DVec3,
        at: &Evaluation,
        weights: Weights,
    ) -> [f64; 2] {
        let level = &*self.level;
        // Far from the bodies an error falls off as a charge's potential and field do, but in 2D a
        // constant stays.
        let share = (0.5 / point.length()).min(1.0);
        let falloff = [1.0, share].map(|factor| factor * if unit.is_2d { 1.0 } else { share });
        let variation = level.variations.iter().sum::<f64>() / level.variations.len() as f64;
        let truncation = TRUNCATION
            * self.precision.tolerance
            * level.variations_within[unit.index]
            * at.truncation;
        // Outside a body errors drain away, and cannot add up.
        let loose = f64::from(unit.domain.is_bounded()) * level.indicators.loose[unit.index];
        let spread = weights.spread * loose * at.truncation;
        let doubt = spread.hypot(level.doubt * variation + level.rounding());
        let source =
            level.particulars[unit.index].volume().map_or([0.0; 2], |volume| volume.error(point));
        // The sums' errors vary over about the distance to the patches.
        let rate = at.nearest.map_or(10.0, |(patch, depth)| {
            1.0 / ((1.0 + depth) * level.surface.patches[patch].frame.radius)
        });
        [0, 1].map(|order| {
            let fields: f64 = at
                .fields
                .iter()
                .zip(weights.fields)
                .map(|(squares, weight)| weight * weight * squares[order])
                .sum();
            let everywhere =
                falloff[order] * truncation.hypot(doubt) * if order == 0 { 1.0 } else { rate };
            (fields
                + (weights.nearby * at.nearby[order]).powi(2)
                + everywhere.powi(2)
                + source[order].powi(2))
            .sqrt()
        })
    }
}

fn on_boundary(job: &Job, unit: &UnitDomain, site: &Site) -> Option<Hit> {
    let at = job.boundary_point(site)?;
    Some(Hit {
        distance: 0.0,
        position: unit.unit(at.position),
        normal: at.normal,
        domain: unit.index,
        element: at.element,
    })
}

/// An order of `points` in which each run of [`WIDTH`] lies close together.
fn grouped(points: &[DVec3]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..points.len()).collect();
    let mut waiting = vec![&mut order[..]];
    while let Some(indices) = waiting.pop() {
        if indices.len() > WIDTH {
            let axis =
                Bounds::around(indices.iter().map(|&index| points[index])).extent().max_position();
            let middle = WIDTH * (indices.len().div_ceil(WIDTH) / 2);
            indices.select_nth_unstable_by(middle, |&a, &b| {
                points[a][axis].total_cmp(&points[b][axis])
            });
            waiting.extend(<[_; 2]>::from(indices.split_at_mut(middle)));
        }
    }
    order
}
