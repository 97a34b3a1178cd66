//! Backward walks, next-event estimation, and the two joined by multiple importance sampling:
//! Sugimoto et al. 2023, section 5, "MIS estimator".

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use wobtrace::glam::DVec3;
use wobtrace::{
    Batch, BoundaryPoint, Capabilities, Domain, Feature, Integrator, Job, Pass, Result, Rng,
    Sample, Site,
};

use super::walk::{
    ByValue, Estimator, Origin, Settings, Solvers, Sum, follow_line, line_kernel, parameters,
};

/// Double-layer walks that also connect each vertex to a point picked by its boundary value, as a
/// path tracer connects to lamps.
///
/// Choose it over `wob` for Dirichlet data that differ from one value only on small spots. It solves
/// Dirichlet problems alone, on both sides, with the truncation bias and the refusals of `wob`, and
/// gives no derivatives.
///
/// ```toml
/// [[integrator]]
/// type = "wob-bidir"
/// strategy = "mis"
/// ```
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct WobBidir {
    /// How the boundary data are found: where the walk lands ("backward"), by the connections
    /// ("next-event"), or by both under the balance heuristic ("mis").
    strategy: Strategy,
    /// The boundary vertices of a path, from 1 to 64. If you set it, a large bias is a warning and
    /// never a refusal.
    #[serde(deserialize_with = "parameters::path_length")]
    #[schemars(extend("default" = 4))]
    path_length: Option<usize>,
    #[serde(skip)]
    solvers: Solvers,
    /// For each domain, a sampler of the boundary in proportion to its data.
    #[serde(skip)]
    lamps: Vec<ByValue>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Strategy {
    Backward,
    NextEvent,
    #[default]
    Mis,
}

impl Integrator for WobBidir {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        Capabilities::new()
            .features(&[Exterior, Holes, Source, FarField])
            .truncation()
            .cross_checked()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        let settings = Settings { path_length: self.path_length, ..Settings::default() };
        self.solvers = Solvers::new(job, &settings)?;
        self.lamps = self.solvers.for_each_domain(job, |estimator| match self.strategy {
            Strategy::Backward => ByValue::default(),
            _ => ByValue::new(estimator),
        });
        Ok(())
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.solvers.begin_pass(job, pass)
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.walk(&self.solvers.estimator(job.domain(site), 0), job, site, rng)
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        self.solvers.sample_each(job, batch, samples, |estimator, site, rng| {
            self.walk(estimator, job, site, rng)
        });
        Ok(())
    }
}

impl WobBidir {
    /// u = Σ wⱼ L (−L)ʲ u_D, where the last L of each term is sampled by the strategy.
    fn walk(&self, estimator: &Estimator, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let Estimator { domain, series, background, .. } = *estimator;
        let data = |y: &BoundaryPoint, rng: &mut Rng| {
            background.data(domain, y, &domain.condition(y), rng)
        };
        let (mut x, mut weight, mut sum) = (Origin::Inside(site.position), 1.0, Sum::default());
        for order in 0..series.length() {
            if self.strategy != Strategy::Backward {
                // Connect to a lamp. No visibility test is needed, as the kernel has no such term.
                let (y, density) = self.lamps[domain.index()].sample(domain, rng);
                let kernel = line_kernel(domain, x.position(), &y);
                if kernel.is_normal() {
                    let share = self.lamp_share(domain, x, &y);
                    sum += series.term(order, weight * share * kernel / density * data(&y, rng));
                }
            }
            if self.strategy == Strategy::NextEvent && order + 1 == series.length() {
                break;
            }
            // Walk on, and count the data there with the share that is left.
            let Some((y, factor)) = follow_line(domain, x, rng) else { break };
            if self.strategy != Strategy::NextEvent {
                let share = 1.0 - self.lamp_share(domain, x, &y);
                sum += series.term(order, weight * share * factor * data(&y, rng));
            }
            (x, weight) = (Origin::Boundary(y), -weight * factor);
        }
        estimator.with_background(job, site, sum, DVec3::ZERO, rng)
    }

    /// The weight of the connections, for the step from `x` to `y`.
    fn lamp_share(&self, domain: &Domain, x: Origin, y: &BoundaryPoint) -> f64 {
        match self.strategy {
            Strategy::Backward => 0.0,
            Strategy::NextEvent => 1.0,
            Strategy::Mis => {
                // A walk's density is |kernel| over the crossings of its line. Their number on a
                // convex shape saves tracing it, and the two shares still add up to 1.
                let crossings = if matches!(x, Origin::Inside(_)) { 2.0 } else { 1.0 };
                let by_line = line_kernel(domain, x.position(), y).abs() / crossings;
                let by_value = self.lamps[domain.index()].density(domain, y);
                if by_line.is_finite() { by_value / (by_value + by_line) } else { 0.0 }
            }
        }
    }
}
