//! What a user may set, and how the rest is chosen from the scene.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use wobtrace::{ConditionKind, Domain, Error, Job, Result, Rng};

use super::background::Background;
use super::model::Model;
use super::series::{Rule, Series};
use super::walker::Equation;

/// Which boundary integral equation is walked.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Formulation {
    #[default]
    Auto,
    DoubleLayer,
    Direct,
    SingleLayer,
}

/// How the terms of the series are weighed.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Summation {
    #[default]
    Auto,
    Halving,
    Euler,
}

/// The parameters of a walk, as `wob` documents them.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    pub formulation: Formulation,
    pub path_length: Option<usize>,
    pub summation: Summation,
    pub k: Option<f64>,
    pub p_k: f64,
    pub candidates: usize,
    /// Whether the integrator itself brings a pure Neumann solution to a boundary mean of 0.
    pub finds_level: bool,
}

impl Default for Settings {
    fn default() -> Self {
        let (formulation, summation) = Default::default();
        Self {
            formulation,
            path_length: None,
            summation,
            k: None,
            p_k: 2.0 / 3.0,
            candidates: 16,
            finds_level: false,
        }
    }
}

impl Settings {
    pub const PATH_LENGTH: usize = 4;

    /// The equation and the series with the least truncation bias, among those that converge.
    pub(super) fn choose(
        &self,
        job: &Job,
        domain: &Domain,
        model: &Model,
        background: &Background,
        rng: &mut Rng,
    ) -> Result<(Equation, Series)> {
        /// The model's own noise may lift an eigenvalue of size 1 this far.
        const STEADY: f64 = 1.04;
        /// A later candidate is noisier or less usual, so it must be clearly better, and any bias
        /// below this is as good as none.
        const SMALL_BIAS: f64 = 0.02;
        let equations = self.equations(job, domain, model)?;
        let trial = model.trial(equations[0], background, rng);
        let (mut best, mut least_bias, mut least_growth) = (None, f64::INFINITY, f64::INFINITY);
        for &equation in &equations {
            let operator = model.operator(equation);
            for &rule in self.rules(equation) {
                let series = Series::new(rule, self.path_length.unwrap_or(Self::PATH_LENGTH));
                let bias = model.bias(&trial, equation, &series).clamp(SMALL_BIAS, f64::MAX);
                if best.is_some() && bias >= 0.85 * least_bias {
                    continue;
                }
                // L has no eigenvalue beyond ±1, so only the single layer can diverge.
                let growth = if matches!(equation, Equation::SingleLayer { .. }) {
                    operator.radius(series.rule.damping())
                } else {
                    1.0
                };
                least_growth = least_growth.min(growth);
                if growth < STEADY {
                    (best, least_bias) = (Some((equation, series)), bias);
                }
            }
        }
        best.ok_or_else(|| self.divergence(domain, model, least_growth))
    }

    fn equations(&self, job: &Job, domain: &Domain, model: &Model) -> Result<Vec<Equation>> {
        /// Values of k λ, where λ is the largest eigenvalue of S.
        const STRENGTHS: [f64; 7] = [1.4, 1.0, 0.7, 1.7, 1.9, 2.4, 3.0];
        let kinds = domain.condition_kinds();
        let refuse = |name: &str, kind: &str| {
            Err(Error::input(format!(
                "formulation = \"{name}\" needs {kind} conditions on the whole boundary; use \"auto\" or \"single-layer\""
            )))
        };
        match (self.formulation, kinds) {
            (Formulation::Auto | Formulation::Direct, [ConditionKind::Neumann]) => {
                Ok(vec![Equation::Direct])
            }
            // The double layer's normal derivative is hypersingular, so that is left to the single layer.
            (Formulation::Auto | Formulation::DoubleLayer, [ConditionKind::Dirichlet])
                if !job.wants_normal_derivative() =>
            {
                Ok(vec![Equation::DoubleLayer])
            }
            (Formulation::DoubleLayer, _) if kinds != [ConditionKind::Dirichlet] => {
                refuse("double-layer", "Dirichlet")
            }
            (Formulation::Direct, _) => refuse("direct", "Neumann"),
            _ => {
                let count =
                    if kinds.contains(&ConditionKind::Dirichlet) { STRENGTHS.len() } else { 1 };
                let lambda = model.largest_eigenvalue();
                let ks = self.k.map_or_else(
                    || STRENGTHS[..count].iter().map(|strength| strength / lambda).collect(),
                    |k| vec![k],
                );
                Ok(ks.into_iter().map(|k| Equation::SingleLayer { k }).collect())
            }
        }
    }

    fn rules(&self, equation: Equation) -> &'static [Rule] {
        use Rule::{Euler, Halving};
        match (self.summation, equation) {
            (Summation::Euler, _) => &[Euler(0.5)],
            (Summation::Halving, _)
            | (Summation::Auto, Equation::DoubleLayer | Equation::Direct) => &[Halving],
            (Summation::Auto, _) => {
                &[Halving, Euler(0.5), Euler(0.65), Euler(0.8), Euler(0.4), Euler(0.3)]
            }
        }
    }

    fn divergence(&self, domain: &Domain, model: &Model, growth: f64) -> Error {
        let kinds = domain.condition_kinds();
        let advice = if self.k.is_some() && kinds.contains(&ConditionKind::Dirichlet) {
            format!("leave `k` out or keep it below {:.3e}", 2.0 / model.largest_eigenvalue())
        } else if self.summation != Summation::Auto {
            "leave `summation` out".to_owned()
        } else if kinds.contains(&ConditionKind::Robin) {
            "the Robin alpha is negative, or too large for a body of this size: change it"
                .to_owned()
        } else {
            "give the whole boundary one kind of condition".to_owned()
        };
        Error::input(format!(
            "the walks' series diverges, each term being {growth:.2} times the last; {advice}, or use `wob-cached`"
        ))
    }

    /// Warns of a large truncation bias, and refuses a huge one unless the user chose the length.
    pub(super) fn judge(&self, job: &Job, bias: f64) -> Result<()> {
        const LARGE: f64 = 0.1;
        const HUGE: f64 = 0.5;
        let finding = format!(
            "the series converges slowly here: with path_length = {} the bias near the boundary is about {:.0}% of the solution's variation",
            self.path_length.unwrap_or(Self::PATH_LENGTH),
            100.0 * bias
        );
        if bias > HUGE && self.path_length.is_none() {
            return Err(Error::input(format!(
                "{finding}; use `wob-cached`, or set `path_length` yourself"
            )));
        }
        if bias > LARGE {
            job.warn(format!(
                "{finding}, which the standard error leaves out; use longer walks, or `wob-cached`"
            ));
        }
        Ok(())
    }
}
