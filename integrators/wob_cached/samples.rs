//! From a cache to samples at sites.

use wobtrace::glam::DVec3;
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
        let (mut samples, mut gatherers) = (Vec::with_capacity(sites.len()), Vec::new());
        for (index, site) in sites.iter().enumerate() {
            let (point, readings) = (points[index], [fine[index], coarse[index]]);
            if let Some(at) = space.job.boundary_point(site) {
                samples.push(self.on_boundary(space, &at, readings));
                continue;
            }
            let mut sample = self.sample(space, point, &readings);
            if let Some((patch, depth, left)) = self.gathering(&readings[0]) {
                sample.error *= left;
                gatherers.push(Gatherer { index, point, patch, depth, rng: rng(site) });
            }
            samples.push(sample);
        }
        for (gathered, gatherer) in self.fine.gather(space, &mut gatherers).iter().zip(&gatherers) {
            let sample = &mut samples[gatherer.index];
            (sample.value, sample.error) = (gathered.value, sample.error.hypot(gathered.noise));
        }
        let rounding = self.rounding();
        samples.iter_mut().for_each(|sample| sample.error = sample.error.hypot(rounding));
        samples
    }

    fn sample(&self, space: &Space, point: DVec3, readings: &[Reading; 2]) -> Sample {
        let (mut sample, error) =
            (Sample::from(readings[0].value), self.error(space, point, readings));
        sample.error = error.x;
        sample.gradient = readings[0].gradient / space.size;
        sample.gradient_error = error.y.hypot(10.0 * self.rounding()) / space.size;
        sample
    }

    /// A site on the boundary is its own hit.
    fn on_boundary(&self, space: &Space, at: &BoundaryPoint, mut readings: [Reading; 2]) -> Sample {
        readings.iter_mut().for_each(|reading| reading.value += remainder(space, at, reading));
        let point = space.unit(at.position);
        let mut sample = self.sample(space, point, &readings);
        let [fine, coarse] =
            [(&self.fine, &readings[0]), (&self.coarse, &readings[1])].map(|(level, reading)| {
                level.normal_derivative(reading, point, at.normal) / space.size
            });
        sample.normal_derivative = fine;
        sample.normal_derivative_error = (0.5 * (fine - coarse)).hypot(0.6 * sample.gradient_error);
        sample.gradient += (fine - sample.gradient.dot(at.normal)) * at.normal;
        sample
    }

    /// If a point is close enough to gather: its patch, its depth, and the share of its error that is left.
    fn gathering(&self, reading: &Reading) -> Option<(usize, f64, f64)> {
        let (index, distance) = reading.nearest?;
        let patch = &self.fine.surface.patches[index];
        let depth = distance / patch.width();
        (depth < gather::DEPTH).then(|| match patch.kind {
            ConditionKind::Dirichlet => (index, depth, 0.3 * (depth / gather::DEPTH).powf(0.8)),
            _ => (index, depth, 0.73),
        })
    }
}
