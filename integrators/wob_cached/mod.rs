//! A boundary element method with a final gather, as radiosity has in rendering. docs/cached.md has
//! the method, and a map of these files.

mod cache;
mod equation;
mod estimate;
mod flux;
mod gather;
mod interpolate;
mod level;
mod samples;
mod solution;
mod solve;
mod start;
mod sum;
mod surface;
mod surroundings;
mod tolerances;
mod unit;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{
    Batch, Batching, Capabilities, ConditionKind, Dimension, Domain, Error, Feature, Integrator,
    Job, Pass, Result, Rng, Sample, Site,
};

use cache::{Cache, MAX_PATCHES, is_final};
use equation::Load;
pub use estimate::Weights;
use level::Level;
use unit::UnitSystem;

/// The fast solver, for every problem that a scene can state, and for fluxes and capacitances.
///
/// It is a boundary element method. It solves once for the solution on patches of the boundary, reads
/// every point from them, and walks only on what they miss. Each pass doubles the patches where the
/// error is, so there is nothing to set but --error, --time or --samples.
///
/// Its standard error is estimated from what the patches leave unresolved: the residual between the
/// collocation points, the jumps between patches, and their misfit to the data.
///
/// ```toml
/// [[integrator]]
/// type = "wob-cached"
/// gradient = true
/// ```
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct WobCached {
    /// The cache of each system of coupled domains, at the index of the system's first domain.
    #[serde(skip)]
    caches: Vec<Option<Cache>>,
    /// How many patches the last pass had, or `MAX_PATCHES` if no further pass would be better.
    #[serde(skip)]
    patches: usize,
    #[serde(skip)]
    is_2d: bool,
    /// The weights of the standard error's parts. Only the benchmark that fits them changes them.
    #[serde(skip)]
    pub weights: Weights,
}

impl WobCached {
    /// One sample at each of `sites`, which must all be in one domain.
    fn samples(&self, job: &Job, sites: &[Site], rng: impl Fn(&Site) -> Rng) -> Vec<Sample> {
        let domain = job.domain(&sites[0]);
        let cache = self.caches[domain.system()].as_ref();
        let (cache, solution) = cache
            .and_then(|cache| Some((cache, cache.solution.as_ref()?)))
            .expect("every site's domain is solved");
        solution.samples(job, cache.unit(job).find(domain.index()), sites, self.weights, rng)
    }

    fn levels<'a>(&'a self, job: &'a Job) -> impl Iterator<Item = (UnitSystem<'a>, &'a Level)> {
        let caches = self.caches.iter().flatten();
        caches.filter_map(|cache| Some((cache.unit(job), &**cache.level.as_ref()?)))
    }
}

impl Integrator for WobCached {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        let features = [
            Neumann,
            Robin,
            Mixed,
            Exterior,
            Holes,
            Source,
            FarField,
            Gradient,
            NormalDerivative,
            Flux,
            FluxMatrix,
            Media,
            Sheets,
        ];
        Capabilities::new().features(&features).batching(Batching::Tiles(512)).replacing()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        self.is_2d = job.scene().domains()[0].dimension() == Dimension::Two;
        Ok(())
    }

    /// Each doubling of the samples is one more level.
    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        let domains = job.scene().domains();
        // A system without a terminal adds nothing to a flux matrix.
        let has_loads = |domain: &Domain| {
            !job.wants_flux_matrix() || domain.condition_kinds().contains(&ConditionKind::Dirichlet)
        };
        let mut is_needed = vec![false; domains.len()];
        let loaded = domains.iter().filter(|domain| job.wants_flux() && has_loads(domain));
        for domain in loaded.chain(job.sites().iter().map(|site| job.domain(site))) {
            is_needed[domain.system()] = true;
        }
        self.caches.resize_with(domains.len(), || None);
        let deepen = |(system, slot): (usize, &mut Option<Cache>)| {
            slot.get_or_insert_with(|| Cache::new(job, system)).deepen_to(job, pass.total().ilog2())
        };
        let needed =
            self.caches.par_iter_mut().enumerate().filter(|(system, _)| is_needed[*system]);
        needed.try_for_each(deepen)?;
        if self.levels(job).any(|(_, level)| level.is_cut_short) {
            job.warn(
                "the time ran out during the first solve, so the result is little more than a \
                 guess; allow more --time",
            );
        }
        let is_done = self.levels(job).all(|(unit, level)| is_final(&unit, level));
        self.patches = match is_done {
            true => MAX_PATCHES,
            false => self
                .levels(job)
                .map(|(_, level)| level.traces.len())
                .sum::<usize>()
                .min(MAX_PATCHES - 1),
        };
        Ok(())
    }

    fn next_pass(&self, done: u64, shortfall: Option<f64>) -> Option<u64> {
        /// Below this many patches, refinement goes on even if the goal seems out of reach.
        const FEW_PATCHES: usize = 4096;
        // At best a level divides the error by 2³, or in 2D by 2⁶.
        let (shortfall, best) =
            (shortfall.unwrap_or(1.0).max(1.0), if self.is_2d { 6.0 } else { 3.0 });
        let needed = self.patches as f64 * shortfall.powf(1.0 / best);
        if self.patches == MAX_PATCHES
            || (self.patches >= FEW_PATCHES && needed > MAX_PATCHES as f64)
        {
            return None;
        }
        // Assume a faster rate still: one more pass costs less than one level too many.
        let levels = (shortfall.log2() / (best + 1.0) + 1.0).min(3.0) as u32;
        Some(if done == 0 { 1 } else { 1 << (done.ilog2() + levels).min(63) })
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.samples(job, &[*site], |_| rng.clone())[0]
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        let domain = |index: &usize| job.domain(&batch.sites[*index]).index();
        let mut order: Vec<usize> = (0..batch.sites.len()).collect();
        order.sort_by_key(domain);
        for indices in order.chunk_by(|a, b| domain(a) == domain(b)) {
            let sites: Vec<Site> = indices.iter().map(|&index| batch.sites[index]).collect();
            let own = self.samples(job, &sites, |site| batch.rng(site));
            indices.iter().zip(own).for_each(|(&index, sample)| samples[index] = sample);
        }
        Ok(())
    }

    fn sample_regions(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        let mut areas = vec![0.0; samples.len()];
        for (unit, level) in self.levels(job) {
            if level.indicators.has_jump {
                job.warn(
                    "the Dirichlet values jump, and beside a jump the flux is infinite: \
                     these figures grow as the patches shrink. \
                     Put a gap or a ramp between the two values",
                );
            }
            for total in level.totals(&unit, 0, self.weights) {
                total.add_to(&mut samples[total.region]);
                areas[total.region] += total.area;
            }
        }
        for (sample, area) in samples.iter_mut().zip(areas).filter(|(_, area)| *area > 0.0) {
            sample.value /= area;
            sample.error /= area;
        }
        Ok(())
    }

    fn sample_flux_matrix(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        let regions = samples.len().isqrt();
        for (unit, level) in self.levels(job) {
            for (number, load) in level.loads.iter().enumerate() {
                let Load::Terminal(column) = *load else { continue };
                level
                    .totals(&unit, number, self.weights)
                    .iter()
                    .for_each(|total| total.add_to(&mut samples[total.region * regions + column]));
            }
        }
        Ok(())
    }

    /// Saves only the count of patches. Rebuilding the levels at most doubles the next pass's time.
    fn save(&self) -> Vec<u8> {
        (self.patches as u64).to_le_bytes().to_vec()
    }

    fn restore(&mut self, state: &[u8]) -> Result<()> {
        let bytes = state.try_into().map_err(|_| Error::input("its saved state is damaged"))?;
        self.patches = (u64::from_le_bytes(bytes) as usize).min(MAX_PATCHES);
        Ok(())
    }
}
