//! A hybrid of boundary elements and the walk, as radiosity with a final gather is of their
//! counterparts in rendering. docs/cached.md has the method, and a map of these files.

mod block;
mod cache;
mod error;
mod flux;
mod gather;
mod gmres;
mod layers;
mod level;
mod miss;
mod precision;
mod reading;
mod samples;
mod scales;
mod space;
mod sum;
mod surface;
mod system;
mod volume;
mod witness;

use rayon::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{
    Batch, Batching, Capabilities, Domain, Error, Feature, Integrator, Job, Pass, Result, Rng,
    Sample, Site,
};

use cache::{Cache, MAX_PATCHES};
use space::Space;

/// The fast solver, for every problem that a scene can state, and for fluxes.
///
/// It solves once for the solution on patches of the boundary, reads every point from that cache,
/// and walks only on what the cache misses. Each pass doubles the patches where the error is, so
/// there is nothing to set but --error, --time or --samples. A sample is about 64 patches.
///
/// Its standard error is an estimate from the last passes, and covers the patches, the sums and the
/// walks. Sums in single precision limit it to about 1e-6 of the solution's variation. It finds a
/// tiny spot in data that are otherwise constant; on data that vary, give a spot smaller than a
/// 50th of the scene a region of its own, with `where`.
///
/// ```toml
/// [[integrator]]
/// type = "wob-cached"
/// gradient = true
/// ```
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct WobCached {
    /// One for each domain that needs it.
    #[serde(skip)]
    caches: Vec<Option<Cache>>,
    /// Those of the last pass, or `MAX_PATCHES` if no further pass would be better.
    #[serde(skip)]
    patches: usize,
}

impl WobCached {
    /// `sites` are all in one domain.
    fn samples(&self, job: &Job, sites: &[Site], rng: impl Fn(&Site) -> Rng) -> Vec<Sample> {
        let domain = job.domain(&sites[0]);
        let cache = self.caches[domain.index()].as_ref().expect("every site's domain has a cache");
        cache.samples(&Space::new(job, domain), sites, rng)
    }

    fn caches<'a>(&'a self, job: &'a Job) -> impl Iterator<Item = (Space<'a>, &'a Cache)> {
        let caches = job.scene().domains().iter().zip(&self.caches);
        caches.filter_map(|(domain, cache)| Some((Space::new(job, domain), cache.as_ref()?)))
    }
}

/// The level for a number of samples. The error estimate needs two levels before it.
fn depth(samples: u64) -> u32 {
    samples.ilog2().max(2 + samples.ilog2() / 2)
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
        ];
        Capabilities::new().features(&features).batching(Batching::Tiles(512)).replacing()
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        let domains = job.scene().domains();
        let mut is_needed = vec![job.wants_flux(); domains.len()];
        job.sites().iter().for_each(|site| is_needed[job.domain(site).index()] = true);
        self.caches.resize_with(domains.len(), || None);
        let deepen = |(slot, domain): (&mut Option<Cache>, &Domain)| {
            let space = Space::new(job, domain);
            let cache = match slot {
                Some(cache) => cache,
                None => slot.insert(Cache::new(&space)?),
            };
            // Derivatives converge more slowly than values, and get more levels.
            let depth = depth(pass.total());
            cache.deepen_to(&space, if space.wants_slopes() { depth.max(3) + 2 } else { depth })
        };
        let needed =
            self.caches.par_iter_mut().zip(domains).filter(|(_, domain)| is_needed[domain.index()]);
        needed.try_for_each(deepen)?;
        let is_final = self.caches(job).all(|(space, cache)| cache.is_final(&space));
        self.patches = match is_final {
            true => MAX_PATCHES,
            false => self
                .caches(job)
                .map(|(_, cache)| cache.patches())
                .sum::<usize>()
                .min(MAX_PATCHES - 1),
        };
        Ok(())
    }

    fn next_pass(&self, done: u64, shortfall: Option<f64>) -> Option<u64> {
        /// With fewer patches, a goal that seems out of reach may yet be met.
        const HOPEFUL: usize = 8192;
        // At best a level leaves a quarter of the error.
        let needed = self.patches as f64 * shortfall.unwrap_or(1.0).sqrt();
        if self.patches == MAX_PATCHES || (self.patches >= HOPEFUL && needed > MAX_PATCHES as f64) {
            return None;
        }
        // Usually it leaves 0.4. To fall short costs less than to overshoot.
        let levels =
            shortfall.map_or(1.0, |shortfall| (shortfall.log2() / 1.3 + 0.7).clamp(1.0, 3.0));
        let wanted = if done == 0 { 0 } else { depth(done) + levels as u32 };
        (0..u64::BITS).map(|doublings| 1 << doublings).find(|&total| depth(total) >= wanted)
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
        flux::sample_regions(self.caches(job), samples);
        Ok(())
    }

    /// The caches themselves are rebuilt, which at most doubles the next pass.
    fn save(&self) -> Vec<u8> {
        (self.patches as u64).to_le_bytes().to_vec()
    }

    fn restore(&mut self, state: &[u8]) -> Result<()> {
        let bytes = state.try_into().map_err(|_| Error::input("its saved state is damaged"))?;
        self.patches = (u64::from_le_bytes(bytes) as usize).min(MAX_PATCHES);
        Ok(())
    }
}
