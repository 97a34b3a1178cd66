//! The final gather: one step of a walk, on the boundary values that the cache misses.
//!
//! The remainder averages out over a patch, so only points very near the boundary feel it. A line
//! through such a point meets the boundary ahead and behind. Taking either with the chance that
//! linear interpolation gives it is exact in a ball and a half-space, and tends to the boundary
//! value everywhere, at a crease and in a thin gap too.

use std::f64::consts::TAU;

use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{BoundaryPoint, ConditionKind, Rng};

use super::level::Level;
use super::reading::Reading;
use super::space::Space;
use super::sum::{Interactions, WIDTH};

/// A point gathers within this share of the nearest patch's width.
pub const DEPTH: f64 = 0.06;
/// Within this share, the cache at a hit is taken from its tangent at the point. That is smooth
/// across the patches' rims, where the cache itself jumps and would add noise. Far hits are then
/// discounted, as beside a hollow crease some lines pass the near faces at any depth.
const TOUCHING: f64 = 1e-3;
/// With the point itself, its hits fill half of a group.
const LINES: usize = WIDTH / 2 - 1;

/// The solution at a gatherer's point, and the variance that the lines leave.
#[derive(Debug, Clone, Copy)]
pub struct Gathered {
    pub index: usize,
    pub value: DVec3,
    pub variance: f64,
}

/// A point that gathers, with its nearest patch.
pub struct Gatherer {
    /// Its place among the caller's points.
    pub index: usize,
    pub point: DVec3,
    pub patch: usize,
    /// Its distance over the patch's width.
    pub depth: f64,
    pub rng: Rng,
}

/// For each line, a hit and how far it has faded.
type Hits = [Option<(BoundaryPoint, f64)>; LINES];

impl Gatherer {
    fn is_touching(&self) -> bool {
        self.depth < TOUCHING
    }

    /// `readings` are the cache's at the point and then at each of its `hits`.
    fn combine(&self, space: &Space, hits: &Hits, readings: &[Reading]) -> Gathered {
        /// A touching point discounts hits that are more than this many times its distance away.
        const FAR: f64 = 100.0;
        let distance = readings[0].nearest.map_or(0.0, |(_, distance)| distance) + 1e-12;
        let terms: [(f64, DVec3); LINES] = std::array::from_fn(|line| match hits[line] {
            None => (f64::from(!self.is_touching()), DVec3::ZERO),
            Some((at, fade)) if !self.is_touching() => {
                (1.0, fade * remainder(space, &at, &readings[1 + line]))
            }
            Some((at, _)) => {
                let step = space.unit(at.position) - self.point;
                let value = readings[0].value + readings[0].gradient.dot(step);
                (
                    (FAR * distance / (step.length() + 1e-15)).min(1.0),
                    remainder(space, &at, &Reading { value, ..readings[1 + line] }),
                )
            }
        });
        let total = terms.iter().map(|(weight, _)| weight).sum::<f64>() + f64::MIN_POSITIVE;
        let mean = terms.iter().map(|(weight, term)| weight / total * term).sum::<DVec3>();
        let squares: f64 = terms
            .iter()
            .map(|(weight, term)| (weight / total * (term - mean)).length_squared() / 3.0)
            .sum();
        Gathered {
            index: self.index,
            value: readings[0].value + mean,
            variance: squares * LINES as f64 / (LINES - 1) as f64,
        }
    }
}

impl Level {
    pub fn gather(&self, space: &Space, gatherers: &mut [Gatherer]) -> Vec<Gathered> {
        let (mut gathered, mut seen) = (Vec::new(), Interactions::default());
        for pair in gatherers.chunks_mut(2) {
            // A point is read again with its hits, so that the tree's error cancels between them.
            let (mut points, mut hits) = (Vec::with_capacity(WIDTH), Vec::with_capacity(WIDTH));
            for gatherer in &mut *pair {
                let own = self.hits(space, gatherer);
                points.push(gatherer.point);
                points.extend(
                    own.map(|hit| hit.map_or(gatherer.point, |(at, _)| space.unit(at.position))),
                );
                hits.push(own);
            }

            let readings = match pair.iter().any(Gatherer::is_touching) {
                true => self.read_group::<3>(space, &points, &mut seen),
                false => self.read_group::<0>(space, &points, &mut seen),
            };
            let each = pair.iter().zip(&hits).zip(readings.chunks(1 + LINES));
            gathered.extend(
                each.map(|((gatherer, hits), readings)| gatherer.combine(space, hits, readings)),
            );
        }
        gathered
    }

    /// A hit and its weight for each of some lines, which are stratified about the patch's normal.
    fn hits(&self, space: &Space, gatherer: &mut Gatherer) -> Hits {
        let (patch, rng) = (&self.surface.patches[gatherer.patch], &mut gatherer.rng);
        let (origin, reach) = (space.world(gatherer.point), patch.width() * space.size);
        let normal = space.domain.point_on(patch.rule.element, origin).normal;
        let ((first, second), shift) = (normal.any_orthonormal_pair(), rng.square());
        std::array::from_fn(|line| {
            let rise = (line as f64 + shift.x) / LINES as f64;
            let direction = if space.is_flat {
                DVec2::from_angle(0.5 * TAU * rise).extend(0.0)
            } else {
                let around = DVec2::from_angle(TAU * (0.618_034 * line as f64 + shift.y));
                rise * normal + (1.0 - rise * rise).sqrt() * (around.x * first + around.y * second)
            };
            let line = space.domain.line_along(origin, direction, reach);
            let exits = |side: f64| {
                line.crossings()
                    .iter()
                    .filter(move |crossing| crossing.sign > 0.0 && side * crossing.t > 0.0)
            };
            let [ahead, behind] =
                [1.0, -1.0].map(|side| exits(side).min_by(|a, b| a.t.abs().total_cmp(&b.t.abs())));
            let crossing = match (ahead, behind) {
                (Some(ahead), Some(behind)) if rng.uniform() * (ahead.t - behind.t) < ahead.t => {
                    behind
                }
                _ => ahead.or(behind)?,
            };
            let fade = (1.0 - (crossing.t / reach).powi(2)).max(0.0);
            Some((space.domain.crossing_point(&line, crossing), fade))
        })
    }
}

/// u less the cache's value, at a boundary point where the cache gave `reading`.
pub fn remainder(space: &Space, point: &BoundaryPoint, reading: &Reading) -> DVec3 {
    let condition = space.domain.condition(point);
    match condition.kind {
        ConditionKind::Dirichlet => condition.value - reading.value,
        // The layers supply half of what a trace lacks, which one more step of the equation doubles.
        _ => reading.residual,
    }
}
