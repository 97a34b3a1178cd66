//! The final gather: one step of a walk, on the boundary values that the patches miss.
//!
//! The remainder, the Dirichlet data less the layers' value, averages out over a patch, so it
//! matters only very near the boundary. A line through such a point meets the boundary ahead and
//! behind. The linear interpolant of the two hits, averaged over lines, is exact in a ball and a
//! half-space. It tends to the boundary value everywhere, at a crease and in a thin gap too.

use std::f64::consts::{PI, TAU};

use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{ConditionKind, Rng};

use super::solution::{Evaluation, Solution};
use super::sum::{Interactions, WIDTH};
use super::unit::{Hit, UnitDomain};

/// A point gathers within this share of its patch's width.
pub const DEPTH: f64 = 0.03;
/// A hit's weight falls with its distance, to 0 at this share of the patch's width.
const REACH: f64 = 0.25;
const LINES: usize = 6;

/// The number of a line, the weight of one of its hits, and that hit.
type LineHit = (usize, f64, Hit);

/// The correction to the layers' value at a point, and its sampling variance.
pub struct Gathered {
    pub change: DVec3,
    pub variance: f64,
    /// The share of the lines that met Dirichlet walls on both sides.
    pub enclosed: f64,
}

impl Solution {
    /// The factor on a patch's width in `DEPTH` and `REACH`. No polynomial fits the flux beside a
    /// jump in the data, so the remainder reaches farther there.
    pub fn stretch(&self, patch: usize) -> f64 {
        if self.level.indicators.patches[patch].is_at_jump { 8.0 } else { 1.0 }
    }

    /// Gathers at `point`, just over `patch`, where the layers give `value`. It takes more lines
    /// where the remainder is far larger than the typical indicator, as on an image or beside a
    /// jump.
    pub fn gather(
        &self,
        unit: &UnitDomain,
        point: DVec3,
        value: DVec3,
        patch: usize,
        rng: &mut Rng,
    ) -> Gathered {
        let (indicators, first) =
            (&self.level.indicators, self.gather_on(unit, (point, value), patch, LINES, rng));
        let square = first.variance.max(indicators.patches[patch].misfit.powi(2));
        let usual = 3.0 * indicators.typical + self.level.rounding();
        match ((square / (usual * usual)) as usize).min(4 << self.level.depth.min(9)) {
            0 | 1 => first,
            rounds => self.gather_on(unit, (point, value), patch, rounds * LINES, rng),
        }
    }

    /// Gathers along so many `lines`. Near a patch the layers are its polynomial plus a nearly
    /// constant `excess`, so the hits usually need no sums of their own.
    fn gather_on(
        &self,
        unit: &UnitDomain,
        (point, value): (DVec3, DVec3),
        patch: usize,
        lines: usize,
        rng: &mut Rng,
    ) -> Gathered {
        let (own, indicator) =
            (&self.level.surface.patches[patch], &self.level.indicators.patches[patch]);
        let (reach, excess) = (
            REACH * self.stretch(patch) * own.width(),
            value - self.polynomial_value(patch, point),
        );
        // A larger remainder than this means that a hit lies beyond a jump in the data. The
        // polynomial is not valid there, so the layers are then summed at the hits.
        let variation = self.level.variations.iter().sum::<f64>();
        let plausible = 20.0 * self.level.misfits(patch).map(|own| own.whole).fold(0.0, f64::max)
            + (20.0 * indicator.whole()).min(0.02 * variation)
            + self.level.rounding();
        let shift = rng.square();
        let mut hits: Vec<LineHit> = Vec::with_capacity(2 * lines);
        for line in 0..lines {
            let direction = direction(
                unit,
                own.frame.axes,
                (line as f64 + shift.x) / lines as f64,
                line as f64 * 0.618_034 + shift.y,
            );
            let mut ends = [None::<Hit>; 2];
            for hit in unit
                .hits(point, direction, reach)
                .filter(|hit| hit.distance * hit.normal.dot(direction) > 0.0)
            {
                let end = &mut ends[usize::from(hit.distance > 0.0)];
                *end = Some(
                    end.filter(|known| known.distance.abs() < hit.distance.abs()).unwrap_or(hit),
                );
            }
            let span: f64 = ends.iter().flatten().map(|hit| hit.distance.abs()).sum();
            for hit in ends.into_iter().flatten() {
                let weight = if ends.iter().all(Option::is_some) {
                    1.0 - hit.distance.abs() / span
                } else {
                    1.0
                };
                hits.push((line, weight * (1.0 - (hit.distance / reach).powi(2)), hit));
            }
        }
        hits.retain(|(_, _, hit)| unit.condition_at(hit).kind == ConditionKind::Dirichlet);
        let given = self.given(unit, &hits);
        let by_polynomial = |((_, _, hit), given): (&LineHit, &DVec3)| {
            given - self.polynomial_value(patch, hit.position)
        };
        let mut remainders: Vec<DVec3> = hits.iter().zip(&given).map(by_polynomial).collect();
        if remainders.iter().all(|misfit| misfit.abs().max_element() <= plausible) {
            remainders.iter_mut().for_each(|remainder| *remainder -= excess);
        } else {
            remainders = self
                .layers_at(unit, &hits)
                .zip(&given)
                .map(|(layers, given)| given - layers)
                .collect();
        }
        let mut terms = vec![DVec3::ZERO; lines];
        for ((line, weight, _), remainder) in hits.iter().zip(remainders) {
            terms[*line] += *weight * remainder;
        }
        let change = terms.iter().sum::<DVec3>() / lines as f64;
        let squares: f64 = terms.iter().map(|term| term.distance_squared(change) / 3.0).sum();
        let enclosed = hits.chunk_by(|a, b| a.0 == b.0).filter(|own| own.len() == 2).count() as f64
            / lines as f64;
        Gathered { change, variance: squares / (lines * (lines - 1)) as f64, enclosed }
    }

    /// The boundary values at some hits, less the particular solution.
    fn given(&self, unit: &UnitDomain, hits: &[LineHit]) -> Vec<DVec3> {
        let mut given: Vec<DVec3> =
            hits.iter().map(|(_, _, hit)| unit.condition_at(hit).value).collect();
        for (given, hits) in given.chunks_mut(WIDTH).zip(hits.chunks(WIDTH)) {
            let points: Vec<DVec3> = hits.iter().map(|(_, _, hit)| hit.position).collect();
            for (channel, jets) in
                self.level.particulars[unit.index].at(&points).iter().flatten().enumerate()
            {
                given
                    .iter_mut()
                    .enumerate()
                    .for_each(|(lane, given)| given[channel] -= jets.get(lane).0);
            }
        }
        given
    }

    fn layers_at(&self, unit: &UnitDomain, hits: &[LineHit]) -> impl Iterator<Item = DVec3> {
        let mut seen = Interactions::default();
        hits.chunks(WIDTH).flat_map(move |hits| {
            let points: Vec<DVec3> = hits.iter().map(|(_, _, hit)| unit.just_inside(hit)).collect();
            let mut evaluations = [Evaluation::default(); WIDTH];
            self.evaluate::<0>(unit, &points, self.precision, &mut seen, &mut evaluations);
            evaluations.into_iter().take(hits.len()).map(|evaluation| evaluation.value)
        })
    }
}

/// A line's direction, uniformly distributed if `rise` and `turn` are uniform in [0, 1).
fn direction(unit: &UnitDomain, [s, t, up]: [DVec3; 3], rise: f64, turn: f64) -> DVec3 {
    if unit.is_2d {
        return DVec2::from_angle(PI * rise).extend(0.0);
    }
    let around = DVec2::from_angle(TAU * turn);
    rise * up + (1.0 - rise * rise).sqrt() * (around.x * s + around.y * t)
}
