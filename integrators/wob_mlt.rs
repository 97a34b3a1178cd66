//! Primary sample space Metropolis (Kelemen et al. 2002) on the double-layer walks: Sugimoto et al.
//! 2023, section 5, "Markov chain Monte Carlo".

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{
    Batch, Batching, Bounds, Capabilities, Feature, Integrator, Job, Pass, Result, Rng, Sample,
    Site,
};

use super::walk::{Settings, Solvers, Sum, gray, parameters};

/// Metropolis sampling over the points and their walks, in proportion to the size of a walk's result.
///
/// Choose it over `wob` for a picture in which few walks find the data that matter. It solves
/// Dirichlet problems alone, on either side or both at once, with the truncation bias and the
/// refusals of `wob`, and gives no derivatives.
///
/// A sample is one whole chain, which costs about `mutations` + 1 samples of `wob`. Chains are
/// independent and start in equilibrium, so they add no bias and their spread is the standard error.
/// A point that no chain has visited yet has a standard error of 0.
///
/// ```toml
/// [[integrator]]
/// type = "wob-mlt"
/// mutations = 16
/// ```
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default)]
pub struct WobMlt {
    /// The length of a chain, in steps for each point: from 1 to 4096.
    #[serde(deserialize_with = "parameters::count::<1, 4096, _, _>")]
    mutations: usize,
    /// The chance that a step proposes a new point and walk, and not a nearby one: above 0 and
    /// below 1.
    #[serde(deserialize_with = "parameters::fraction")]
    large_step: f64,
    /// The boundary vertices of a walk, from 1 to 64. If you set it, a large bias is a warning and
    /// never a refusal.
    #[serde(deserialize_with = "parameters::path_length")]
    #[schemars(extend("default" = 4))]
    path_length: Option<usize>,
    #[serde(skip)]
    solvers: Solvers,
    /// The sites' places in the batch, in an order that keeps neighbours together.
    #[serde(skip)]
    order: Vec<usize>,
}

impl Default for WobMlt {
    fn default() -> Self {
        Self {
            mutations: 8,
            large_step: 0.2,
            path_length: None,
            solvers: Solvers::default(),
            order: Vec::new(),
        }
    }
}

/// The length of a primary sample: one number for the site, and three for each of the walk's first
/// eight steps. Whatever else a walk draws is new at each step of the chain.
const NUMBERS: usize = 25;

/// A point of primary sample space, and the walk that it gives.
#[derive(Clone, Copy, Default)]
struct State {
    numbers: [f64; NUMBERS],
    site: usize,
    result: Sum,
    /// The target function: the chain's density is in proportion to this.
    size: f64,
}

impl Integrator for WobMlt {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        Capabilities::new()
            .features(&[Exterior, Holes, Source, FarField])
            .truncation()
            .cross_checked()
            .batching(Batching::Whole)
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        self.solvers = Solvers::new(job, &self.settings())?;
        self.order = (0..job.sites().len()).collect();
        arrange(&mut self.order, job.sites());
        Ok(())
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.solvers.begin_pass(job, pass)
    }

    /// A chain of no steps, on one site, is a plain walk.
    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.solvers.estimator(job.domain(site), 0).sample(job, site, rng)
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        // The calibration has the keys from 0 up.
        let [rng, walks] = [0, 1].map(|stream: u64| job.rng([!stream, batch.sample]));
        let steered = NUMBERS.min(1 + 3 * self.settings().length());
        let sums = Chain { mlt: self, job, batch, rng, walks, steered }.run()?;
        let mut sums = sums.into_iter();
        self.solvers.sample_each(job, batch, samples, |estimator, site, rng| {
            estimator.with_background(job, site, sums.next().unwrap_or_default(), DVec3::ZERO, rng)
        });
        Ok(())
    }
}

impl WobMlt {
    fn settings(&self) -> Settings {
        Settings { path_length: self.path_length, ..Settings::default() }
    }
}

/// Sorts `order` as the leaves of a k-d tree, so that a run of n sites is about √n pixels across.
fn arrange(order: &mut [usize], sites: &[Site]) {
    if order.len() > 2 {
        let axis =
            Bounds::around(order.iter().map(|&site| sites[site].position)).extent().max_position();
        let (middle, along) = (order.len() / 2, |site: &usize| sites[*site].position[axis]);
        order.select_nth_unstable_by(middle, |a, b| along(a).total_cmp(&along(b)));
        let (low, high) = order.split_at_mut(middle);
        arrange(low, sites);
        arrange(high, sites);
    }
}

struct Chain<'a> {
    mlt: &'a WobMlt,
    job: &'a Job<'a>,
    batch: &'a Batch<'a>,
    /// The stream for the chain's own choices.
    rng: Rng,
    /// The stream that replays a state's numbers to its walk.
    walks: Rng,
    /// How many of a state's numbers are in use.
    steered: usize,
}

impl Chain<'_> {
    /// An unbiased estimate, at each site, of the solution less the background.
    fn run(&mut self) -> Result<Vec<Sum>> {
        let mut sums = vec![Sum::default(); self.batch.sites.len()];
        let (mut current, total) = self.start()?;
        let steps = if total > 0.0 { self.mlt.mutations * sums.len() } else { 0 };
        for step in 0..steps {
            self.check_stop(step)?;
            let proposed = self.propose(&current);
            let chance = (proposed.size / current.size).min(1.0);
            // Both states count, each by the chance that it is next. Their signs stay in `result`.
            for (state, share) in [(&proposed, chance), (&current, 1.0 - chance)] {
                if share > 0.0 {
                    sums[state.site] +=
                        state.result * (share * total / (state.size * steps as f64));
                }
            }
            if self.rng.uniform() < chance {
                current = proposed;
            }
        }
        Ok(sums)
    }

    /// Bootstraps the chain. One plain walk from each site gives the total size, and one of them
    /// picked by its size is a start that needs no burn-in.
    fn start(&mut self) -> Result<(State, f64)> {
        let (mut chosen, mut total, count) = (State::default(), 0.0, self.batch.sites.len());
        for site in 0..count {
            self.check_stop(site)?;
            let mut numbers = self.fresh_numbers();
            numbers[0] = (site as f64 + numbers[0]) / count as f64;
            let state = self.walk(numbers);
            total += state.size;
            if self.rng.uniform() * total < state.size {
                chosen = state;
            }
        }
        Ok((chosen, total))
    }

    /// Both kinds of step are symmetric, so the sizes alone decide whether one is accepted.
    fn propose(&mut self, current: &State) -> State {
        if self.rng.uniform() < self.mlt.large_step {
            let numbers = self.fresh_numbers();
            return self.walk(numbers);
        }
        let mut numbers = current.numbers;
        // From 2 to 128 places in the order, which is up to about ten pixels.
        let count = self.batch.sites.len() as f64;
        let site_step = (1.0 + 6.0 * self.rng.uniform()).exp2() / count;
        // Steps of all scales from 1/1024 to 1/16, as Kelemen's are.
        let walk_step = (-4.0 - 6.0 * self.rng.uniform()).exp2();
        for (index, number) in numbers[..self.steered].iter_mut().enumerate() {
            let step = if index == 0 { site_step } else { walk_step };
            let moved = *number + step * (2.0 * self.rng.uniform() - 1.0);
            *number = (moved - moved.floor()).min(1.0 - f64::EPSILON);
        }
        self.walk(numbers)
    }

    fn fresh_numbers(&mut self) -> [f64; NUMBERS] {
        let mut numbers = [0.0; NUMBERS];
        numbers[..self.steered].fill_with(|| self.rng.uniform());
        numbers
    }

    fn walk(&mut self, numbers: [f64; NUMBERS]) -> State {
        self.walks.replay(&numbers[..self.steered]);
        let site = self.mlt.order[self.walks.index(self.mlt.order.len())];
        let place = &self.batch.sites[site];
        let estimator = self.mlt.solvers.estimator(self.job.domain(place), self.batch.sample);
        let (result, _) = estimator.rest_inside(place.position, false, &mut self.walks);
        // The terms of a walk can cancel, and it must still be visited for its truncation.
        let size = gray(result.value.abs()) + 0.1 * result.truncation.abs();
        State { numbers, site, result, size }
    }

    fn check_stop(&self, step: usize) -> Result<()> {
        if step % 4096 == 4095 { self.job.check_stop() } else { Ok(()) }
    }
}
