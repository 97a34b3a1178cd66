//! The backward estimators of Sugimoto, Chen, Jiang, Batty and Hachisuka, "A Practical
//! Walk-on-Boundary Method for Boundary Value Problems" (2023). The walks are in `walk/walker.rs`.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::{Batch, Capabilities, Feature, Integrator, Job, Pass, Result, Rng, Sample, Site};

use super::walk::{
    Formulation, Settings, Solvers, Summation, parameters, wants_dirichlet_derivative,
};

/// Walk-on-Boundary as the paper has it: short walks from each point, on the boundary alone.
///
/// It solves every kind of problem, in 2D and 3D, and is the reference for the other walks. Choose
/// it to study the method or for a few points of a compact shape; `wob-cached` is far faster.
///
/// A walk stops after `path_length` vertices. That leaves a bias, which the standard error does not
/// cover and `truncation` hints at. Longer walks cut it, but on a shape that is not convex their
/// noise grows exponentially. A run ends by measuring the bias against `wob-cached`, and warns if
/// it stands out from the noise. It refuses a series that diverges (a large Robin alpha) or that has
/// hardly begun to converge (thin or long shapes). It gives no fluxes.
///
/// ```toml
/// [[integrator]]
/// type = "wob"
/// path_length = 6
/// ```
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Wob {
    /// The equation: "double-layer" for Dirichlet problems, "direct" for Neumann problems, or
    /// "single-layer" for any. "auto" takes the first that applies. ∂u/∂n on a Dirichlet boundary
    /// always comes from the single layer.
    formulation: Formulation,
    /// The boundary vertices of a walk, from 1 to 64: the paper's M. If you set it, a large bias is
    /// a warning and never a refusal.
    #[serde(deserialize_with = "parameters::path_length")]
    #[schemars(extend("default" = 4))]
    path_length: Option<usize>,
    /// How the series is cut off: "halving" its last term, as the paper does, or by "euler" weights,
    /// which also sum a series whose terms alternate and grow. "auto" takes the one with less bias.
    summation: Summation,
    /// Single layer: the paper's k for Dirichlet boundaries, an inverse length. Too small a value
    /// leaves a bias, and too large a one diverges. By default it is chosen from the scene.
    #[serde(deserialize_with = "parameters::positive")]
    k: Option<f64>,
    /// Single layer: the chance that a walk moves on from a Dirichlet point, above 0 and below 1.
    #[serde(deserialize_with = "parameters::fraction")]
    p_k: f64,
    /// The uniform boundary points among which resampled importance sampling picks the next vertex,
    /// from 1 to 1024. The double layer does not use them.
    #[serde(deserialize_with = "parameters::count::<1, 1024, _, _>")]
    candidates: usize,
    #[serde(skip)]
    solvers: Solvers,
}

impl Default for Wob {
    fn default() -> Self {
        let Settings { formulation, path_length, summation, k, p_k, candidates, .. } =
            Settings::default();
        Self {
            formulation,
            path_length,
            summation,
            k,
            p_k,
            candidates,
            solvers: Solvers::default(),
        }
    }
}

impl Integrator for Wob {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        Capabilities::new()
            .features(&[Neumann, Robin, Mixed, Exterior, Holes, Source, FarField])
            .features(&[Gradient, NormalDerivative])
            .truncation()
            .cross_checked()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        let Self { formulation, path_length, summation, k, p_k, candidates, .. } = *self;
        let usual = Settings::default();
        let settings =
            Settings { formulation, path_length, summation, k, p_k, candidates, ..usual };
        self.solvers = Solvers::new(job, &settings)?;
        if wants_dirichlet_derivative(job) {
            job.warn(
                "∂u/∂n on a Dirichlet boundary comes from a series that converges slowly: its bias \
                 can exceed the result itself, and its standard error leaves that out; use \
                 `wob-cached` for accurate ones",
            );
        }
        Ok(())
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        self.solvers.begin_pass(job, pass)
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        self.solvers.estimator(job.domain(site), 0).sample(job, site, rng)
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        self.solvers.sample_each(job, batch, samples, |estimator, site, rng| {
            estimator.sample(job, site, rng)
        });
        Ok(())
    }
}
