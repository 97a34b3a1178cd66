//! From a solution to samples at sites.

use wobtrace::glam::DVec3;
use wobtrace::{Bounds, Job, Rng, Sample, Site};

use super::estimate::Weights;
use super::gather;
use super::interpolate::Interpolant;
use super::solution::{Evaluation, Solution};
use super::sum::{Interactions, WIDTH};
use super::unit::{Hit, UnitDomain};

/// Neighbouring polynomials do not quite meet, so the layers' gradient is singular at a patch's
/// rim. Between these depths, as shares of the width, it is blended into the patch's own gradient.
const BLEND: [f64; 2] = [0.04, 0.12];

/// The RMS error of the sums at a point, over their tolerance times the solution's variation.
const TRUNCATION: f64 = 0.018;
/// The error on a patch's rim, over its RMS: √7 for Legendre's P₃, and twice that in a corner.
const RIM: f64 = 4.0;
/// The error in the gradient of a patch's own polynomial, over that of the layers at the same depth. The
/// layers average it over the rim and the facets' corners, where it peaks.
const OWN_GRADIENT: f64 = 2.0;
/// Up to this many points get tighter sums: they cost little, and each one's own error matters.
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
        let mut samples = vec![Sample::default(); sites.len()];
        let finish = |indices: &[usize], group: &[DVec3], evaluations: &mut [Evaluation]| {
            let particular = self.level.particulars[unit.index].at(group);
            for (lane, (&index, evaluation)) in indices.iter().zip(evaluations).enumerate() {
                let (point, foot) = (points[index], feet[index]);
                let variance = self
                    .correct(unit, point, foot, wants_gradient, evaluation, || rng(&sites[index]));
                for (channel, jets) in particular.iter().flatten().enumerate() {
                    evaluation.value[channel] += jets.get(lane).0;
                    evaluation.gradient += jets.get(lane).1 / 3.0;
                }
                let variance = variance + self.variance(unit, point, evaluation, weights, 0);
                let sample = &mut samples[index];
                (sample.value, sample.error) = (evaluation.value, variance.sqrt());
                if wants_gradient {
                    let error = self.variance(unit, point, evaluation, weights, 1).sqrt();
                    (sample.gradient, sample.gradient_error) =
                        (evaluation.gradient / unit.size, error / unit.size);
                    sample.normal_derivative =
                        foot.map_or(0.0, |foot| sample.gradient.dot(foot.normal));
                    sample.normal_derivative_error = foot.map_or(0.0, |_| sample.gradient_error);
                }
            }
        };
        match wants_gradient {
            true => self.evaluate_all::<3>(unit, &points, finish),
            false => self.evaluate_all::<0>(unit, &points, finish),
        }
        samples
    }

    /// Hands `finish` the indices, the positions and the evaluations of `points`, a group at a
    /// time. The points are split as in a k-d tree, until a cell can be interpolated or is one SIMD
    /// group.
    fn evaluate_all<const D: usize>(
        &self,
        unit: &UnitDomain,
        points: &[DVec3],
        mut finish: impl FnMut(&[usize], &[DVec3], &mut [Evaluation]),
    ) {
        let precision =
            if points.len() <= FEW { self.precision.tightened(16.0) } else { self.precision };
        // The default weights, so that fitting the weights does not change which points are
        // interpolated.
        let variances = |point: DVec3, at: &Evaluation| {
            [0, D.min(1)].map(|order| self.variance(unit, point, at, Weights::default(), order))
        };
        let mut order: Vec<usize> = (0..points.len()).collect();
        let (mut seen, mut cell) = (Interactions::default(), Vec::new());
        let mut evaluations = [Evaluation::default(); WIDTH];
        let mut waiting = vec![(&mut order[..], if points.len() <= FEW { 0 } else { usize::MAX })];
        while let Some((indices, mut most)) = waiting.pop() {
            cell.clear();
            cell.extend(indices.iter().map(|&index| points[index]));
            if (Interpolant::<D>::LEAST..most).contains(&cell.len()) {
                match Interpolant::<D>::new(self, unit, &cell, precision, variances) {
                    Ok(interpolant) => {
                        for (indices, group) in indices.chunks(WIDTH).zip(cell.chunks(WIDTH)) {
                            interpolant.evaluate(self, unit, group, &mut evaluations);
                            finish(indices, group, &mut evaluations);
                        }
                        continue;
                    }
                    Err(count) => most = count,
                }
            }
            if cell.len() <= WIDTH {
                self.evaluate::<D>(unit, &cell, precision, &mut seen, &mut evaluations);
                finish(indices, &cell, &mut evaluations);
                continue;
            }
            let axis = Bounds::around(cell.iter().copied()).extent().max_position();
            let middle = WIDTH * (indices.len().div_ceil(WIDTH) / 2);
            indices.select_nth_unstable_by(middle, |&a, &b| {
                points[a][axis].total_cmp(&points[b][axis])
            });
            waiting.extend(<[_; 2]>::from(indices.split_at_mut(middle)).map(|own| (own, most)));
        }
    }

    /// Next to the boundary, blends the gradient and adds the gather. Returns the gather's
    /// variance.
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
            // A polynomial's error is largest at the rim, which is where a search for extremes ends
            // up.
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
            at.nearby[1] *= OWN_GRADIENT + (1.0 - OWN_GRADIENT) * trust;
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
        // The share of the patches' error that survives the gather. It vanishes at the boundary,
        // and nearly so in a thin gap.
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

    /// The squared standard error of the value (`order` 0) or of the gradient (`order` 1).
    #[inline]
    fn variance(
        &self,
        unit: &UnitDomain,
        point: DVec3,
        at: &Evaluation,
        weights: Weights,
        order: usize,
    ) -> f64 {
        let level = &*self.level;
        // Far from the bodies an error falls off like a point charge's potential and field. In 2D
        // the error of the constant at infinity remains.
        let share = (0.25 / point.length_squared()).min(1.0);
        let falloff = [1.0, share][order] * if unit.is_2d { 1.0 } else { share };
        let truncation =
            TRUNCATION * self.precision.tolerance * level.variations_within[unit.index];
        // In an unbounded domain the patches' errors decay, and do not add up.
        let loose = f64::from(unit.domain.is_bounded()) * level.indicators.loose[unit.index];
        let everywhere = (truncation.powi(2) + (weights.spread * loose).powi(2))
            * at.truncation.powi(2)
            + self.doubt.powi(2);
        // The sums' errors vary over about the distance to the patches.
        let rate = match at.nearest {
            _ if order == 0 => 1.0,
            Some((patch, depth)) => {
                1.0 / ((1.0 + depth) * level.surface.patches[patch].frame.radius)
            }
            None => 10.0,
        };
        let volume = level.particulars[unit.index].volume();
        let source = volume.map_or(0.0, |volume| volume.error(point)[order]);
        let fields = at.fields.iter().zip(weights.fields);
        fields.map(|(squares, weight)| weight * weight * squares[order]).sum::<f64>()
            + (weights.nearby * at.nearby[order]).powi(2)
            + falloff * rate * rate * everywhere
            + source.powi(2)
            + at.interpolation[order]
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
