//! Fixed points at which each level is compared with the one before.
//!
//! At one site that change can be near 0 by chance. The witnesses say how large it is round about,
//! however few the sites are, and how fast it shrinks from level to level.

use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{ConditionKind, Rng};

use super::level::Level;
use super::reading::Reading;
use super::space::Space;
use super::sum::{WIDTH, grouped};

const COUNT: usize = 64;
const SPREADING: f64 = 0.15;

#[derive(Debug)]
pub struct Witnesses {
    points: Vec<DVec3>,
    order: Vec<u32>,
    last: Vec<Reading>,
    /// How much each one counts. One within a patch's width sees that patch, and little else.
    weights: Vec<f64>,
    /// The squared change of the value and of the gradient at each, and the change before that.
    changes: Vec<[DVec2; 2]>,
    /// The squared error that a squared change implies: 1 if changes shrink at the usual rate.
    pub shrinkage: DVec2,
    /// The RMS of the last change of the value.
    pub change: f64,
    /// A change that is expected everywhere, whatever the witnesses saw.
    expected: f64,
}

impl Witnesses {
    /// On chords from the boundary into the domain, no further than their middles.
    pub fn new(space: &Space, first: &Level) -> Self {
        let (patches, mut rng) = (&first.surface.patches, Rng::new(&[]));
        let point = |index: usize| {
            let rule = &patches[index * patches.len() / COUNT].rule;
            let start = space.domain.point_on(rule.element, space.world(rule.tests[0]));
            let line = space.domain.line_along(start.position, -start.normal, f64::INFINITY);
            let ahead = line
                .crossings()
                .iter()
                .filter(|crossing| crossing.element != start.element && crossing.t > 0.0);
            let endless = if index.is_multiple_of(2) { 0.6 } else { 2.0 };
            let chord = ahead.map(|crossing| crossing.t / space.size).fold(endless, f64::min);
            rule.tests[0] - (0.1 + 0.4 * rng.uniform()) * chord * start.normal
        };
        let points: Vec<DVec3> = (0..COUNT).map(point).collect();
        let order = grouped(&points, WIDTH);
        let last = first.read(space, &points, &order, space.wants_slopes());
        let changes = vec![[DVec2::ZERO; 2]; COUNT];
        Self {
            points,
            order,
            last,
            weights: Vec::new(),
            changes,
            shrinkage: DVec2::ONE,
            change: 0.0,
            expected: 0.0,
        }
    }

    /// Takes in `level`, which follows `coarser`.
    pub fn observe(&mut self, space: &Space, level: &Level, coarser: &Level) {
        let readings = level.read(space, &self.points, &self.order, space.wants_slopes());
        let depth = |reading: &Reading| {
            reading
                .nearest
                .map_or(1.0, |(patch, distance)| distance / coarser.surface.patches[patch].width())
        };
        self.weights =
            self.last.iter().map(|old| (2.0 * depth(old)).clamp(0.01, 1.0).powi(4)).collect();
        let mut sums = [DVec2::ZERO; 2];
        for (index, (new, old)) in readings.iter().zip(&self.last).enumerate() {
            let change = new.change_from(old);
            self.changes[index] = [change, self.changes[index][0]];
            (0..2).for_each(|age| sums[age] += self.weights[index] * self.changes[index][age]);
        }
        // The ratio of two changes is noisy, so it is only partly believed.
        let least = if space.is_flat { 0.3 } else { 0.05 };
        let ratios =
            (sums[0] / (sums[1] + f64::MIN_POSITIVE)).map(|ratio| ratio.sqrt().clamp(least, 1.0));
        self.shrinkage = (ratios / 0.4).powf(0.7);
        self.change = (sums[0].x / self.weights.iter().sum::<f64>()).sqrt();
        // Four test points leave a share of what a patch misses in its mean, and where u is not
        // given that spreads far.
        self.expected = SPREADING
            * level.surface.mean(|index, patch| {
                f64::from(patch.kind != ConditionKind::Dirichlet)
                    * level.misses[index].square().sqrt()
            });
        self.last = readings;
    }

    /// The mean of the last two squared changes around each of `points`. It varies so slowly that
    /// a point can share that of the one before it in `order`.
    pub fn around(&self, space: &Space, points: &[DVec3], order: &[u32]) -> Vec<[DVec2; 2]> {
        const SHARED: f64 = 0.015;
        let (mut means, mut last) =
            (vec![[DVec2::ZERO; 2]; points.len()], (DVec3::INFINITY, [DVec2::ZERO; 2]));
        for &index in order {
            let point = points[index as usize];
            if point.distance_squared(last.0) > SHARED * SHARED {
                last = (point, self.mean_at(space, point));
            }
            means[index as usize] = last.1;
        }
        means
    }

    fn mean_at(&self, space: &Space, point: DVec3) -> [DVec2; 2] {
        let (mut sums, mut total) = ([DVec2::ZERO; 2], 0.0);
        for ((witness, weight), change) in self.points.iter().zip(&self.weights).zip(&self.changes)
        {
            let weight = weight / (witness.distance_squared(point) + 0.01).powi(3);
            sums = [sums[0] + weight * change[0], sums[1] + weight * change[1]];
            total += weight;
        }
        sums[0].x += total * self.expected * self.expected;
        sums.map(|sum| sum * space.falloff(point).powf(2.0) / total)
    }
}
