//! A hybrid of boundary elements and the walk, like radiosity with a final gather.

mod cache;
mod flux;
mod gather;
mod gmres;
mod layers;
mod level;
mod reading;
mod space;
mod sum;
mod surface;
mod system;
mod volume;
mod witness;

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{
    Batch, Batching, Capabilities, Feature, Integrator, Job, Pass, Result, Rng, Sample, Site,
};

use cache::Cache;
use space::Space;

/// The fast solver, for every problem that a scene can state.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct WobCached {
    /// One for each domain that needs it.
    #[serde(skip)]
    caches: Vec<Option<Cache>>,
}

impl WobCached {
    fn cache(&self, job: &Job, site: &Site) -> &Cache {
        self.caches[job.domain(site).index()].as_ref().expect("every site's domain has a cache")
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
        ];
        Capabilities::new().features(&features).batching(Batching::Tiles(512)).replacing()
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        let domains = job.scene().domains();
        let mut is_needed = vec![job.wants_flux(); domains.len()];
        job.sites().iter().for_each(|site| is_needed[job.domain(site).index()] = true);
        self.caches.resize_with(domains.len(), || None);
        for (slot, domain) in
            self.caches.iter_mut().zip(domains).filter(|(_, domain)| is_needed[domain.index()])
        {
            let space = Space::new(job, domain);
            let cache = match slot {
                Some(cache) => cache,
                None => slot.insert(Cache::new(&space)?),
            };
            while cache.fine.depth < 2 + pass.total().ilog2() && !cache.is_final() {
                cache.deepen(&space)?;
            }
        }
        Ok(())
    }

    fn next_pass(&self, done: u64, shortfall: Option<f64>) -> Option<u64> {
        if done > 0 && self.caches.iter().flatten().all(Cache::is_final) {
            return None;
        }
        // A level leaves about 0.4 of the error. Falling short costs less than overshooting.
        let levels =
            shortfall.map_or(1.0, |shortfall| (shortfall.log2() / 1.3 + 0.6).clamp(1.0, 4.0));
        Some(done.checked_ilog2().map_or(1, |level| 1 << (level + levels as u32)))
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.cache(job, site).sample(&Space::new(job, job.domain(site)), &[*site], |_| rng.clone())
            [0]
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        let domain = |index: &usize| job.domain(&batch.sites[*index]).index();
        let mut order: Vec<usize> = (0..batch.sites.len()).collect();
        order.sort_by_key(domain);
        for indices in order.chunk_by(|a, b| domain(a) == domain(b)) {
            let sites: Vec<Site> = indices.iter().map(|&index| batch.sites[index]).collect();
            let own = self.cache(job, &sites[0]).sample(
                &Space::new(job, job.domain(&sites[0])),
                &sites,
                |site| batch.rng(site),
            );
            indices.iter().zip(own).for_each(|(&index, sample)| samples[index] = sample);
        }
        Ok(())
    }

    fn sample_regions(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        let caches = job.scene().domains().iter().zip(&self.caches);
        flux::sample_regions(
            caches.filter_map(|(domain, cache)| Some((Space::new(job, domain), cache.as_ref()?))),
            samples,
        );
        Ok(())
    }
}
