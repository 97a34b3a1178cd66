//! Fixed points at which each level is compared with the one before.
//!
//! At one site that change can be near 0 by chance. The witnesses say how large it is round about,
//! however few the sites are, and how fast it shrinks from level to level.

use wobtrace::Rng;
use wobtrace::glam::DVec3;

use super::level::Level;
use super::reading::Reading;
use super::space::Space;

const COUNT: usize = 64;

#[derive(Debug)]
pub struct Witnesses {
    points: Vec<DVec3>,
    last: Vec<Reading>,
    /// The squared change of the value and of the gradient at each.
    changes: Vec<[f64; 4]>,
    /// The RMS change of the value that each level has made.
    pub history: Vec<f64>,
}

impl Witnesses {
    /// On chords from the boundary into the domain, no further than their middles.
    pub fn new(space: &Space, first: &Level) -> Self {
        let (patches, mut rng) = (&first.surface.patches, Rng::new(&[]));
        let point = |index: usize| {
            let patch = &patches[index * patches.len() / COUNT];
            let start = space.domain.point_on(patch.element, space.world(patch.tests[0]));
            let line = space.domain.line_along(start.position, -start.normal, f64::INFINITY);
            let ahead = line
                .crossings()
                .iter()
                .filter(|crossing| crossing.element != start.element && crossing.t > 0.0);
            let chord = ahead.map(|crossing| crossing.t / space.size).fold(0.6, f64::min);
            patch.tests[0] - (0.1 + 0.4 * rng.uniform()) * chord * start.normal
        };
        let points: Vec<DVec3> = (0..COUNT).map(point).collect();
        let last = first.read(space, &points, space.job.wants_gradient());
        Self { points, last, changes: Vec::new(), history: Vec::new() }
    }

    pub fn observe(&mut self, space: &Space, level: &Level) {
        let readings = level.read(space, &self.points, space.job.wants_gradient());
        let change = |(index, (new, old)): (usize, (&Reading, &Reading))| {
            let [value, gradient] = [
                new.value.distance_squared(old.value) / 3.0,
                new.gradient.distance_squared(old.gradient),
            ];
            let earlier = self
                .changes
                .get(index)
                .map_or([9.0 * value, 9.0 * gradient], |change| [change[0], change[1]]);
            [value, gradient, earlier[0], earlier[1]]
        };
        self.changes = readings.iter().zip(&self.last).enumerate().map(change).collect();
        self.history
            .push((self.changes.iter().map(|change| change[0]).sum::<f64>() / COUNT as f64).sqrt());
        self.last = readings;
    }

    /// The mean squared change of the value and of the gradient around `point`.
    pub fn around(&self, space: &Space, point: DVec3) -> [f64; 4] {
        let (mut sums, mut total) = (wobtrace::glam::DVec4::ZERO, 0.0);
        for (witness, change) in self.points.iter().zip(&self.changes) {
            let weight = (witness.distance_squared(point) + 0.01).powi(-2);
            sums += weight * wobtrace::glam::DVec4::from(*change);
            total += weight;
        }
        // Far from the bodies an error falls off as a charge's potential and field do.
        let falloff = (0.3 / point.length_squared()).min(1.0);
        let value_falloff = if space.is_flat { 1.0 } else { falloff };
        (sums / total * value_falloff * wobtrace::glam::DVec4::new(1.0, falloff, 1.0, falloff))
            .to_array()
    }
}
