//! From a cache to samples at sites.

use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{BoundaryPoint, ConditionKind, Rng, Sample, Site};

use super::cache::Cache;
use super::gather::{self, Gatherer, remainder};
use super::reading::Reading;
use super::space::Space;
use super::sum::{WIDTH, grouped};

impl Cache {
    /// One sample at each of `sites`, which are in this cache's domain.
    pub fn samples(
        &self,
        space: &Space,
        sites: &[Site],
        rng: impl Fn(&Site) -> Rng,
    ) -> Vec<Sample> {
        let points: Vec<DVec3> = sites.iter().map(|site| space.unit(site.position)).collect();
        let order = grouped(&points, WIDTH);
        let [fine, coarse] = [&self.fine, &self.coarse]
            .map(|level| level.read(space, &points, &order, space.wants_slopes()));
        let around = self.witnesses.around(space, &points, &order);
        let (mut samples, mut gatherers) = (Vec::with_capacity(sites.len()), Vec::new());
        for (index, site) in sites.iter().enumerate() {
            let (point, readings) = (points[index], [fine[index], coarse[index]]);
            if let Some(at) = space.job.boundary_point(site) {
                samples.push(self.on_boundary(space, &at, around[index], readings));
                continue;
            }
            let mut sample = self.sample(space, point, around[index], &readings);
            if let Some((patch, depth)) = self.gathering(&readings[0]) {
                sample.error *= self.left_by_gather(patch, depth);
                let key = rng(site).uniform().to_bits();
                let gatherer =
                    |round| Gatherer { index, point, patch, depth, rng: Rng::new(&[key, round]) };
                gatherers.extend((0..self.rounds(patch)).map(gatherer));
            }
            samples.push(sample);
        }
        let gathered = self.fine.gather(space, &mut gatherers);
        for rounds in gathered.chunk_by(|a, b| a.index == b.index) {
            let (sample, count) = (&mut samples[rounds[0].index], rounds.len() as f64);
            let variance = rounds.iter().map(|round| round.variance).sum::<f64>() / (count * count);
            sample.value = rounds.iter().map(|round| round.value).sum::<DVec3>() / count;
            sample.error = sample.error.hypot(variance.sqrt());
        }
        samples
    }

    fn sample(
        &self,
        space: &Space,
        point: DVec3,
        around: [DVec2; 2],
        readings: &[Reading; 2],
    ) -> Sample {
        let (mut sample, error) =
            (Sample::from(readings[0].value), self.error(space, around, readings));
        let rounding = self.rounding() * space.falloff(point);
        sample.error = error.x.hypot(rounding.x);
        sample.gradient = readings[0].gradient / space.size;
        sample.gradient_error = (error.y + 10.0 * rounding.y) / space.size;
        sample
    }

    /// A site on the boundary is its own hit.
    fn on_boundary(
        &self,
        space: &Space,
        at: &BoundaryPoint,
        around: [DVec2; 2],
        mut readings: [Reading; 2],
    ) -> Sample {
        readings.iter_mut().for_each(|reading| reading.value += remainder(space, at, reading));
        let point = space.unit(at.position);
        let mut sample = self.sample(space, point, around, &readings);
        let [fine, coarse] =
            [(&self.fine, &readings[0]), (&self.coarse, &readings[1])].map(|(level, reading)| {
                level.normal_derivative(reading, point, at.normal) / space.size
            });
        sample.normal_derivative = fine;
        sample.normal_derivative_error = (0.5 * (fine - coarse)).hypot(0.6 * sample.gradient_error);
        sample.gradient += (fine - sample.gradient.dot(at.normal)) * at.normal;
        sample
    }

    /// If a point is close enough to gather: its patch, and its distance over that patch's width.
    fn gathering(&self, reading: &Reading) -> Option<(usize, f64)> {
        let (patch, distance) = reading.nearest?;
        let depth = distance / self.fine.surface.patches[patch].width();
        (depth < gather::DEPTH).then_some((patch, depth))
    }

    /// The share of the cache's error that a gather leaves. It vanishes where u is given.
    fn left_by_gather(&self, patch: usize, depth: f64) -> f64 {
        match self.fine.surface.patches[patch].kind {
            ConditionKind::Dirichlet => 0.3 * (depth / gather::DEPTH).powf(0.8),
            _ => 0.73,
        }
    }

    /// How often a point gathers: more often where its patch misses far more than most, as at a jump.
    fn rounds(&self, patch: usize) -> u64 {
        let usual = 20.0 * (self.witnesses.change + self.rounding());
        ((self.fine.misses[patch].square() / (usual * usual)) as u64)
            .clamp(1, 1 << self.fine.depth.min(11))
    }
}
