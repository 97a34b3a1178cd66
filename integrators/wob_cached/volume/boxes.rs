//! The source as a linear function on each of some boxes, which are halved where it is not one.
//!
//! A box may reach out of the domain. Its function is fitted to points inside and simply goes on,
//! since a source outside the domain adds only a harmonic function within it.

use rayon::prelude::*;
use wobtrace::glam::{DMat4, DVec3, DVec4};
use wobtrace::{Bounds, Result};

use super::super::space::Space;
use super::super::sum::Source;

const FIRST_BOXES: usize = 512;
/// How often a box is halved at first, in search of a spot.
const SEARCHES: usize = 24;
const MAX_BOXES: usize = 1 << 19;
/// Lobatto's four points and weights. The ends, drawn in a little, see what enters from a neighbour.
const RULE: [(f64, f64); 4] = [(-0.998, 1.0), (-0.447_571, 5.0), (0.447_571, 5.0), (0.998, 1.0)];

#[derive(Debug, Clone, Copy)]
pub struct Brick {
    pub center: DVec3,
    /// Half of each side. In 2D the third is 0.
    pub half: DVec3,
    /// The source at the centre, and its gradient, for each channel.
    pub source: [(f64, DVec3); 3],
    /// The RMS of what the linear function misses, and how much the source bends along each axis.
    misfit: f64,
    bends: DVec3,
    is_inside: bool,
    /// Whether its samples are all equal, but the source may differ between them.
    may_hide_spot: bool,
}

/// Equal boxes over `bounds`, less those that are wholly outside the domain.
pub fn first(space: &Space, bounds: &Bounds) -> Result<Vec<Brick>> {
    let (mut centers, mut half) =
        (vec![space.unit(bounds.center())], 0.5 * bounds.extent() / space.size);
    while centers.len() < FIRST_BOXES {
        let axis = half.max_position();
        half[axis] *= 0.5;
        centers = centers
            .iter()
            .flat_map(|&center| {
                [-1.0, 1.0].map(|side| center + side * half[axis] * DVec3::AXES[axis])
            })
            .collect();
    }
    let mut boxes: Vec<Brick> =
        centers.par_iter().filter_map(|&center| Brick::new(space, center, half, false)).collect();
    // Bounds on the source lead to a spot that no sample has hit. Beside a large one they never end.
    for _ in 0..SEARCHES {
        let doubtful: Vec<Brick> = boxes.extract_if(.., |brick| brick.may_hide_spot).collect();
        if doubtful.len() > FIRST_BOXES / 8 {
            boxes.extend(doubtful);
            break;
        }
        boxes.par_extend(doubtful.par_iter().flat_map_iter(|brick| brick.halves(space)));
    }
    space.job.check_stop().map(|()| boxes)
}

/// Twice as many boxes.
pub fn refine(space: &Space, boxes: &[Brick]) -> Result<Vec<Brick>> {
    const ROUNDS: usize = 4;
    let mut boxes = boxes.to_vec();
    let volume: f64 = boxes.iter().map(Brick::volume).sum();
    // Even a box that seems exact is halved in time, lest a small source hide in it.
    let doubt =
        1e-3 * boxes.iter().map(|brick| brick.charge().length()).sum::<f64>() / volume + 1e-200;
    let share = boxes.len().min(MAX_BOXES.saturating_sub(boxes.len())) / ROUNDS;
    for _ in 0..if share > 0 { ROUNDS } else { 0 } {
        let priority = |brick: &Brick| {
            (brick.misfit + doubt) * brick.volume() * brick.half.max_element().sqrt()
        };
        boxes.sort_by_cached_key(|brick| priority(brick).to_bits());
        let worst = boxes.split_off(boxes.len().saturating_sub(share));
        boxes.par_extend(worst.par_iter().flat_map_iter(|brick| brick.halves(space)));
        space.job.check_stop()?;
    }
    Ok(boxes)
}

impl Brick {
    /// `None` if it is surely outside the domain.
    fn new(space: &Space, center: DVec3, half: DVec3, is_inside: bool) -> Option<Self> {
        let (domain, middle) = (space.domain, space.world(center));
        let is_clear = is_inside
            || domain.nearest(middle).position.distance(middle) > half.length() * space.size;
        if space.job.check_stop().is_err() || (is_clear && !is_inside && !domain.contains(middle)) {
            return None;
        }
        let mut brick = Self {
            center,
            half,
            source: Default::default(),
            misfit: 0.0,
            bends: DVec3::ZERO,
            is_inside: is_clear,
            may_hide_spot: false,
        };
        let count = 4usize.pow(space.axes() as u32);
        let samples: Vec<Sample> =
            (0..count).filter_map(|index| brick.sample(space, index)).collect();
        brick.fit(&samples);
        if !samples.is_empty() && samples.iter().all(|sample| sample.value == samples[0].value) {
            let inner = Bounds::around(
                [-1.0, 1.0].map(|side| space.world(center + side * RULE[3].0 * half)),
            );
            let variation = domain.source_variation(&inner) * space.size * space.size;
            (brick.misfit, brick.may_hide_spot) = (0.02 * variation, variation > 0.0);
        }
        Some(brick)
    }

    /// The source at one of the rule's points, or on the boundary if that is outside the domain.
    fn sample(&self, space: &Space, index: usize) -> Option<Sample> {
        let [x, y, z] = [0, 2, 4].map(|shift| RULE[index >> shift & 3]);
        let (mut point, mut weight) =
            (space.world(self.center + self.half * DVec3::new(x.0, y.0, z.0)), x.1 * y.1 * z.1);
        if !self.is_inside && !space.domain.contains(point) {
            let nearest = space.domain.nearest(point);
            let within =
                nearest.position.lerp(space.domain.simplex(nearest.element).center(), 1e-3);
            (point, weight) = (within - 1e-7 * space.size * nearest.normal, 0.05 * weight);
        }
        let place = (space.unit(point) - self.center) * self.inverse_half();
        let is_covered = space.domain.source_bounds()?.distance(point) == 0.0;
        (is_covered && place.abs().max_element() < 3.0).then(|| Sample {
            place,
            weight,
            value: space.domain.source(point) * space.size * space.size,
        })
    }

    /// By least squares, with no slope along a direction in which the samples do not spread.
    fn fit(&mut self, samples: &[Sample]) {
        let total: f64 = samples.iter().map(|sample| sample.weight).sum();
        if total == 0.0 {
            return;
        }
        let ridge = if self.is_inside { 1e-12 } else { 1e-5 };
        let mut normal = DMat4::from_diagonal(DVec3::splat(ridge).extend(0.0));
        let mut right = [DVec4::ZERO; 3];
        for Sample { place, weight, value } in samples {
            let (basis, weight) = (place.extend(1.0), weight / total);
            let [x, y, z, w] = basis.to_array().map(|term| weight * term * basis);
            normal += DMat4::from_cols(x, y, z, w);
            (0..3).for_each(|channel| right[channel] += weight * value[channel] * basis);
        }
        let fits = right.map(|right| normal.inverse() * right);
        self.source = fits.map(|fit| (fit.w, fit.truncate() * self.inverse_half()));
        let (mut squares, mut bends) = (0.0, [DVec3::ZERO; 3]);
        for Sample { place, weight, value } in samples {
            let miss = value - DVec3::from_array(fits.map(|fit| fit.dot(place.extend(1.0))));
            squares += weight / total * miss.length_squared();
            for (axis, bend) in bends.iter_mut().enumerate() {
                // Legendre's second and third polynomials, so that a step in the middle shows too.
                let x = place[axis];
                *bend +=
                    weight / total * miss * (3.0 * x * x - 1.0 + 0.7 * (5.0 * x * x - 3.0) * x);
            }
        }
        (self.misfit, self.bends) = (squares.sqrt(), DVec3::from_array(bends.map(DVec3::length)));
    }

    /// Across the axis along which the source bends most, unless that is far the shortest.
    fn halves(&self, space: &Space) -> impl Iterator<Item = Self> {
        const THINNEST: f64 = 1.0 / 256.0;
        let longest = self.half.max_element();
        let wanted = (self.bends + 0.2 * self.misfit + 1e-200) * (self.half / longest).powf(0.25);
        let axis =
            DVec3::select(self.half.cmpge(DVec3::splat(THINNEST * longest)), wanted, DVec3::ZERO)
                .max_position();
        let step = 0.5 * self.half[axis] * DVec3::AXES[axis];
        if longest < 1e-5 {
            return [Some(Self { misfit: 0.0, may_hide_spot: false, ..*self }), None]
                .into_iter()
                .flatten();
        }
        let halves = [-step, step]
            .map(|shift| Self::new(space, self.center + shift, self.half - step, self.is_inside));
        halves.into_iter().flatten()
    }

    fn inverse_half(&self) -> DVec3 {
        self.half.map(|half| if half > 0.0 { 1.0 / half } else { 0.0 })
    }

    pub fn volume(&self) -> f64 {
        self.half.to_array().iter().filter(|&&half| half > 0.0).map(|half| 2.0 * half).product()
    }

    pub fn charge(&self) -> DVec3 {
        self.volume() * DVec3::from_array(self.source.map(|(value, _)| value))
    }
}

/// The source at a `place` in a box, which spans −1 to 1.
struct Sample {
    place: DVec3,
    weight: f64,
    value: DVec3,
}

impl Source for Brick {
    const POINTS: usize = 8;

    fn center(&self) -> DVec3 {
        self.center
    }

    /// Less than its true one, as Gauss's points stand for a box better than for a patch.
    fn radius(&self) -> f64 {
        0.8 * self.half.length()
    }

    fn point(&self, index: usize) -> DVec3 {
        let signs = DVec3::from_array(
            [0, 1, 2].map(|axis| if index >> axis & 1 == 0 { -1.0 } else { 1.0 }),
        );
        self.center + signs * self.half / 3f64.sqrt()
    }
}
