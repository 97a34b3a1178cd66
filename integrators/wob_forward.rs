//! The forward (adjoint) estimator of Sugimoto et al. 2023, section 4.4.3, and their reuse of its
//! walks as virtual point lights.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use wobtrace::glam::DVec3;
use wobtrace::{
    Batch, Batching, BoundaryPoint, Capabilities, ConditionKind, Domain, Error, Feature,
    Integrator, Job, Pass, Result, Rng, Sample, Site,
};

use super::walk::{
    ByValue, Estimator, Formulation, IntegralEquation, Origin, Settings, Solvers, Step, Sum,
    Summation, follow_kernel, follow_line, for_candidates, gradient_point, gray, green, parameters,
    single_layer_kernel, wants_dirichlet_derivative,
};

/// Walk-on-Boundary run forwards, like light tracing: a walk starts at the boundary data, and leaves
/// a charge of the single layer at each vertex.
///
/// Choose it for Neumann data that are 0 on most of the boundary or, with `reuse`, for a smooth field
/// and gradient from few walks. It takes every condition, on both sides, with the truncation bias
/// and the refusals of `wob`. It gives no fluxes, and no ∂u/∂n on a Dirichlet boundary.
///
/// ```toml
/// [[integrator]]
/// type = "wob-forward"
/// reuse = true
/// gradient = true
/// ```
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct WobForward {
    /// Where walks start: in proportion to the size of the boundary "value", or "uniform".
    start: Start,
    /// Whether each walk is connected to every point. That is far cheaper and gives a smooth field,
    /// but all points share their errors, so the noise is in `stderr` and not to be seen.
    reuse: bool,
    /// The boundary vertices of a walk, from 1 to 64. If you set it, a large bias is a warning and
    /// never a refusal.
    #[serde(deserialize_with = "parameters::path_length")]
    #[schemars(extend("default" = 4))]
    path_length: Option<usize>,
    /// How the series is cut off, as for `wob`: "halving", "euler" or "auto".
    summation: Summation,
    /// The paper's k for Dirichlet boundaries, as for `wob`. By default it is chosen from the scene.
    #[serde(deserialize_with = "parameters::positive")]
    k: Option<f64>,
    #[serde(skip)]
    solvers: Solvers,
    /// For each domain, the sampler of the walks' first points.
    #[serde(skip)]
    starts: Vec<ByValue>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Start {
    #[default]
    Value,
    Uniform,
}

/// One walk's sample of the single layer: u = Σ charge · G(x, position) − level.
#[derive(Default)]
struct Charges {
    all: Vec<(DVec3, Sum)>,
    level: Sum,
}

impl Integrator for WobForward {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        Capabilities::new()
            .features(&[Neumann, Robin, Mixed, Exterior, Holes, Source, FarField])
            .features(&[Gradient, NormalDerivative])
            .truncation()
            .cross_checked()
            .batching(Batching::Tiles(if self.reuse { 1024 } else { 256 }))
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        if wants_dirichlet_derivative(job) {
            return Err(Error::input(
                "forward walks never land on a given point, so they cannot give ∂u/∂n on a Dirichlet \
                 boundary; use `wob-cached` or `wob`",
            ));
        }
        let settings = Settings {
            formulation: Formulation::SingleLayer,
            path_length: self.path_length,
            summation: self.summation,
            k: self.k,
            finds_level: true,
            shares_walks: self.reuse,
            ..Settings::default()
        };
        self.solvers = Solvers::new(job, &settings)?;
        self.starts = self.solvers.for_each_domain(job, |estimator| match self.start {
            Start::Value => ByValue::new(estimator),
            Start::Uniform => ByValue::default(),
        });
        Ok(())
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.solvers.begin_pass(job, pass)
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let estimator = self.solvers.estimator(job.domain(site), 0);
        self.walk(&estimator, rng).connect(&estimator, job, site, rng)
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        let (mut charges, mut walked_in) = (Charges::default(), None);
        self.solvers.sample_each(job, batch, samples, |estimator, site, rng| {
            let domain = estimator.domain.index() as u64;
            if !self.reuse {
                charges = self.walk(estimator, rng);
            } else if walked_in.replace(domain) != Some(domain) {
                // Every batch repeats the same walk. The calibration has the keys from 0 up.
                charges = self.walk(estimator, &mut job.rng([!domain, batch.sample]));
            }
            charges.connect(estimator, job, site, rng)
        });
        Ok(())
    }
}

impl WobForward {
    /// Samples the terms Tʲ b from the right: b first, and then one T after another.
    fn walk(&self, estimator: &Estimator, rng: &mut Rng) -> Charges {
        let Estimator { domain, walker, series, background, .. } = *estimator;
        let IntegralEquation::SingleLayer { k } = walker.equation else {
            unreachable!("`prepare` asks for the single layer")
        };
        let (mut y, density) = self.starts[domain.index()].sample(domain, rng);
        let condition = domain.condition(&y);
        let gain = walker.equation.gain(condition.kind) / density;
        let mut charge = gain * background.data(domain, &y, &condition, rng);

        // A pure Neumann solution is reported with the mean 0 over the boundary.
        let is_floating = domain.is_bounded() && is_neumann(domain);
        let mut charges =
            Charges { all: Vec::with_capacity(series.length()), ..Charges::default() };
        if is_floating && domain.source_bounds().is_some() {
            let x = Origin::Boundary(domain.sample_boundary(rng));
            charges.level = background.value(domain, x, rng).into();
        }
        if charge == DVec3::ZERO {
            return charges;
        }
        for order in 0..series.length() {
            if order > 0 {
                let Some((x, factor)) = step(estimator, k, y, rng) else { break };
                (y, charge) = (x, charge * factor);
            }
            let term = series.term(order, charge);
            charges.all.push((y.position, term));
            if is_floating {
                charges.level += term * mean_green(domain, y, rng);
            }
        }
        charges
    }
}

/// Samples the x of T(x, y).
fn step(estimator: &Estimator, k: f64, y: BoundaryPoint, rng: &mut Rng) -> Step {
    let Estimator { domain, walker, .. } = *estimator;
    // T is then L*, whose size is the density with which lines from y cross at x.
    if is_neumann(domain) {
        return follow_line(domain, Origin::Boundary(y), rng);
    }
    let (moves, inverse_probability) = walker.roulette(&domain.condition(&y), rng);
    if !moves {
        return Some((y, inverse_probability));
    }
    let kernel = |x: &BoundaryPoint| single_layer_kernel(domain, k, x, &domain.condition(x), &y);
    let (x, factor) = follow_kernel(domain, Origin::Boundary(y), walker.candidates, rng, kernel)?;
    Some((x, inverse_probability * factor))
}

fn is_neumann(domain: &Domain) -> bool {
    domain.condition_kinds() == [ConditionKind::Neumann]
}

/// A sample of the mean of G(·, y) over the boundary.
fn mean_green(domain: &Domain, y: BoundaryPoint, rng: &mut Rng) -> f64 {
    const POINTS: usize = 8;
    let mut integral = 0.0;
    for_candidates(domain, Origin::Boundary(y), POINTS, rng, |x, weight| {
        integral += weight * green(domain, x.position, y.position);
    });
    integral / domain.area()
}

impl Charges {
    /// Their potential at `site`, with the background.
    fn connect(&self, estimator: &Estimator, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let (domain, mut rest, mut gradient) = (estimator.domain, self.level * -1.0, DVec3::ZERO);
        for &(y, charge) in &self.all {
            rest += charge * green(domain, site.position, y);
        }
        if job.wants_gradient() {
            let x = gradient_point(job, site);
            for &(y, charge) in &self.all {
                gradient += gray(charge.value) * domain.green_gradient(x, y);
            }
        }
        estimator.with_background(job, site, rest, gradient, rng)
    }
}
