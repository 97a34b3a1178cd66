//! One domain's two finest levels, and the samples that they give.

use wobtrace::glam::DVec3;
use wobtrace::{ConditionKind, Result, Rng, Sample, Site};

use super::gather::{self, Gatherer, remainder};
use super::level::Level;
use super::reading::Reading;
use super::space::Space;
use super::witness::Witnesses;

/// A level takes about 5 kB a patch.
pub const MAX_PATCHES: usize = 1 << 19;

#[derive(Debug)]
pub struct Cache {
    pub coarse: Level,
    pub fine: Level,
    pub witnesses: Witnesses,
}

impl Cache {
    pub fn new(space: &Space) -> Result<Self> {
        let coarse = Level::first(space)?;
        let (fine, mut witnesses) = (coarse.next(space)?, Witnesses::new(space, &coarse));
        witnesses.observe(space, &fine);
        Ok(Self { coarse, fine, witnesses })
    }

    pub fn deepen(&mut self, space: &Space) -> Result<()> {
        let finer = self.fine.next(space)?;
        self.witnesses.observe(space, &finer);
        self.coarse = std::mem::replace(&mut self.fine, finer);
        Ok(())
    }

    pub fn patches(&self) -> usize {
        self.fine.surface.patches.len()
    }

    /// The error that `f32` leaves.
    pub fn rounding(&self) -> f64 {
        5e-8 * self.fine.layers.iter().map(|layer| layer.scale).fold(0.0, f64::max)
    }

    /// Whether another level would be too large, or no better.
    pub fn is_final(&self) -> bool {
        2 * self.patches() > MAX_PATCHES + MAX_PATCHES / 2
    }

    /// One sample at each of `sites`, which are in this cache's domain.
    pub fn sample(&self, space: &Space, sites: &[Site], rng: impl Fn(&Site) -> Rng) -> Vec<Sample> {
        let points: Vec<DVec3> = sites.iter().map(|site| space.unit(site.position)).collect();
        let wants_slopes = space.job.wants_gradient() || space.job.wants_normal_derivative();
        let [fine, coarse] =
            [&self.fine, &self.coarse].map(|level| level.read(space, &points, wants_slopes));
        let (mut samples, mut gatherers, mut places) =
            (Vec::with_capacity(sites.len()), Vec::new(), Vec::new());
        for (index, site) in sites.iter().enumerate() {
            let (point, mut pair) = (points[index], [fine[index], coarse[index]]);
            let on_boundary = space.job.boundary_point(site);
            if let Some(at) = &on_boundary {
                pair.iter_mut().for_each(|reading| reading.value += remainder(space, at, reading));
            }
            let mut sample = self.judge(space, point, &pair);
            if let Some(at) = on_boundary {
                let [new, old] = [(&self.fine, 0), (&self.coarse, 1)].map(|(level, i)| {
                    level.normal_derivative(&pair[i], point, at.normal) / space.size
                });
                sample.normal_derivative = new;
                sample.normal_derivative_error =
                    (0.5 * (new - old)).hypot(0.3 * sample.gradient_error);
                sample.gradient += (new - sample.gradient.dot(at.normal)) * at.normal;
            } else if let Some((patch, distance)) = pair[0].nearest {
                let depth = distance / (gather::DEPTH * self.fine.surface.patches[patch].width());
                if depth < 1.0 {
                    let is_given =
                        self.fine.surface.patches[patch].kind == ConditionKind::Dirichlet;
                    sample.error *= if is_given { depth.powf(0.8) * 0.5 } else { 0.7 };
                    gatherers.push(Gatherer { point, patch, rng: rng(site) });
                    places.push(index);
                }
            }
            samples.push(sample);
        }
        for (index, gathered) in places.into_iter().zip(self.fine.gather(space, &mut gatherers)) {
            samples[index].value = gathered.value;
            samples[index].error = samples[index].error.hypot(gathered.noise);
        }
        samples.iter_mut().for_each(|sample| sample.error = sample.error.hypot(self.rounding()));
        samples
    }

    fn judge(&self, space: &Space, point: DVec3, [fine, coarse]: &[Reading; 2]) -> Sample {
        let around = self.witnesses.around(space, point);
        let (mut layer, mut layer_slope) = (0.0, 0.0);
        if let Some((index, distance)) = fine.nearest {
            let (patch, miss) = (&self.fine.surface.patches[index], &self.fine.misses[index]);
            for (error, side) in
                miss.errors.into_iter().zip(patch.frame.sides()).filter(|(_, side)| *side > 0.0)
            {
                let rate = 5.0 / side;
                let square = error * error * (-2.0 * rate * distance).exp();
                layer += square;
                layer_slope += square * rate * rate;
            }
        }
        let change = fine.value.distance_squared(coarse.value) / 3.0;
        let k = 0.8;
        let mut sample = Sample::from(fine.value);
        sample.error = (k * k * 0.5 * (change + around[0]) + layer * 0.5).sqrt();
        sample.gradient = fine.gradient / space.size;
        let turn = fine.gradient.distance_squared(coarse.gradient);
        sample.gradient_error =
            (k * k * 0.5 * (turn + around[1]) + layer_slope).sqrt() / space.size;
        sample
    }
}
