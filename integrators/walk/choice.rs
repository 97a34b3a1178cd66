//! What a user may set, and how the rest is chosen from the scene.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use wobtrace::{ConditionKind, Domain, Error, Job, Result, Rng};

use super::background::Background;
use super::model::Model;
use super::pilot::Pilot;
use super::series::{Series, TruncationRule};
use super::walker::{IntegralEquation, Walker};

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
    /// Whether one walk serves every site.
    pub shares_walks: bool,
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
            shares_walks: false,
        }
    }
}

impl Settings {
    /// The walker and the series with the least error in a long run, among those that converge.
    pub(super) fn choose(
        &self,
        job: &Job,
        domain: &Domain,
        model: &Model,
        background: &Background,
        rng: &mut Rng,
    ) -> Result<(Walker, Series)> {
        /// The model's own noise may lift an eigenvalue of size 1 this far.
        const STEADY: f64 = 1.04;
        /// A later candidate is less usual, so it must be clearly better, and any error below this
        /// counts as none.
        const SMALL_ERROR: f64 = 0.02;
        /// Noise is weighed against bias as it stands after this many samples.
        const LONG_RUN: f64 = 1e5;
        let (equations, length) = (self.equations(job, domain, model)?, self.length());
        let walker = |equation| Walker { equation, p_k: self.p_k, candidates: self.candidates };
        if let [equation @ (IntegralEquation::DoubleLayer | IntegralEquation::Direct)] =
            equations[..]
        {
            // L has no eigenvalue beyond ±1, so only the single layer can diverge.
            return Ok((walker(equation), Series::new(self.rules()[0], length)));
        }
        let trial = model.trial(equations[0], background, rng);
        let (mut best, mut least_error, mut least_growth) = (None, f64::INFINITY, f64::INFINITY);
        for equation in equations {
            let pilot = Pilot::new(domain, walker(equation), background, length);
            for &rule in self.rules() {
                let series = Series::new(rule, length);
                let noise = pilot.noise(&series, model, &trial) / LONG_RUN.sqrt();
                let error = model.bias(&trial, equation, &series).hypot(noise);
                let error = error.clamp(SMALL_ERROR, f64::MAX);
                if best.is_some() && error >= 0.9 * least_error {
                    continue;
                }
                let growth = model.operator(equation).radius(rule.damping());
                least_growth = least_growth.min(growth);
                if growth < STEADY {
                    (best, least_error) = (Some((walker(equation), series)), error);
                }
            }
        }
        best.ok_or_else(|| self.divergence(domain, model, least_growth))
    }

    /// The number of boundary vertices in a walk.
    pub fn length(&self) -> usize {
        self.path_length.unwrap_or(4)
    }

    fn equations(
        &self,
        job: &Job,
        domain: &Domain,
        model: &Model,
    ) -> Result<Vec<IntegralEquation>> {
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
                Ok(vec![IntegralEquation::Direct])
            }
            // The double layer's normal derivative is hypersingular, so that is left to the single
            // layer.
            (Formulation::Auto | Formulation::DoubleLayer, [ConditionKind::Dirichlet])
                if !job.wants_normal_derivative() =>
            {
                Ok(vec![IntegralEquation::DoubleLayer])
            }
            (Formulation::DoubleLayer, _) if kinds != [ConditionKind::Dirichlet] => {
                refuse("double-layer", "Dirichlet")
            }
            (Formulation::Direct, _) => refuse("direct", "Neumann"),
            _ => {
                let count =
                    if kinds.contains(&ConditionKind::Dirichlet) { STRENGTHS.len() } else { 1 };
                let ks = self.k.map_or_else(
                    || STRENGTHS[..count].iter().map(|strength| strength / model.lambda).collect(),
                    |k| vec![k],
                );
                Ok(ks.into_iter().map(|k| IntegralEquation::SingleLayer { k }).collect())
            }
        }
    }

    fn rules(&self) -> &'static [TruncationRule] {
        use TruncationRule::{Euler, Halving};
        match self.summation {
            Summation::Euler => &[Euler(0.5)],
            Summation::Halving => &[Halving],
            Summation::Auto => {
                &[Halving, Euler(0.5), Euler(0.65), Euler(0.8), Euler(0.4), Euler(0.3)]
            }
        }
    }

    fn divergence(&self, domain: &Domain, model: &Model, growth: f64) -> Error {
        let kinds = domain.condition_kinds();
        let advice = if self.k.is_some() && kinds.contains(&ConditionKind::Dirichlet) {
            format!("leave `k` out or keep it below {:.3e}", 2.0 / model.lambda)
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
}
