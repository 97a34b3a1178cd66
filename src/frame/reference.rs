//! Another solver's results at some of a layer's sites, and the bias that they show.
//!
//! A standard error covers noise alone. No result is taken from the comparison: it only warns.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use crate::film::{Estimate, Film};
use crate::math::Dimension;
use crate::text::{rounded, show_point};

/// A difference of this many standard errors is an outlier. It is under 4, so that the reference's
/// own error does not hide a result that is 4 from the exact one.
const OUTLIER: f64 = 3.7;
/// Noise makes one Gaussian result in 5,000 an outlier, and more of a skewed one.
const SITES_PER_CHANCE_OUTLIER: usize = 200;
/// Up to this many samples, no site's standard error is believed to be below the RMS of all.
const FEW_SAMPLES: f64 = 256.0;
/// The user is told if the reference could hide a bias of this share of the result.
const SERIOUS: f64 = 0.02;
/// The most sites that an EXR's header stores.
const STORED_SITES: usize = 512;

/// A result's components and standard error.
type Measurement = (DVec3, f64);

/// The quantity that is compared.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Measured {
    Value,
    Gradient,
    NormalDerivative,
}

/// The results of `solver` for one quantity, at some of a layer's sites.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Reference {
    pub solver: String,
    pub measured: Measured,
    pub is_flat: bool,
    /// A difference that rounding alone explains.
    pub rounding: f64,
    /// Each site's row in the layer's film, its position, and the result there.
    pub sites: Vec<(usize, DVec3, Measurement)>,
}

/// A layer's result beside the reference's.
struct Pair {
    position: DVec3,
    own: Measurement,
    reference: Measurement,
}

impl Pair {
    fn difference(&self) -> f64 {
        self.own.0.distance(self.reference.0)
    }
}

impl Measured {
    pub fn read(self, estimate: &Estimate, is_color: bool) -> Measurement {
        match self {
            // The standard error of a colour is the RMS over its channels.
            Self::Value if is_color => (estimate.value, 3f64.sqrt() * estimate.stderr),
            Self::Value => (estimate.value.x * DVec3::X, estimate.stderr),
            Self::Gradient => (estimate.gradient, estimate.gradient_stderr),
            Self::NormalDerivative => {
                (estimate.normal_derivative * DVec3::X, estimate.normal_derivative_stderr)
            }
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Value => "u",
            Self::Gradient => "∇u",
            Self::NormalDerivative => "∂u/∂n",
        }
    }
}

impl Reference {
    /// A difference below this share of the result is not worth a warning.
    pub const NEGLIGIBLE: f64 = 2e-3;

    /// The subset of the sites that is stored. It leaves out infinite values, which JSON lacks.
    pub fn thinned(&self) -> Self {
        let spread = self.sites.iter().step_by(self.sites.len().div_ceil(STORED_SITES).max(1));
        let finite = spread.filter(|(.., (value, error))| value.is_finite() && error.is_finite());
        let rounding = self.rounding.min(f64::MAX);
        Self { rounding, sites: finite.copied().collect(), solver: self.solver.clone(), ..*self }
    }

    /// A warning if the `estimate`s of `film`'s rows are further from the reference than noise
    /// explains, or if the reference is too inaccurate to tell.
    pub fn warning(&self, film: &Film, estimate: impl Fn(usize) -> Estimate) -> Option<String> {
        let pair = |&(row, position, reference): &(usize, DVec3, Measurement)| {
            let own = (row < film.rows()).then(|| estimate(row))?;
            Some(Pair { position, own: self.measured.read(&own, film.layout.is_color), reference })
        };
        let pairs: Vec<Pair> = self.sites.iter().filter_map(pair).collect();
        let variance = mean(&pairs, |pair| pair.own.1.powi(2));
        // The first term of Student's correction, for a standard error from few samples.
        let freedom = if film.count > 1 { (film.count - 1) as f64 } else { f64::INFINITY };
        let limit = OUTLIER * (1.0 + (OUTLIER * OUTLIER + 1.0) / (4.0 * freedom));
        // A few skewed samples can agree by chance, so a site's noise is taken to be near the
        // typical one.
        let least_noise = (variance * (FEW_SAMPLES / freedom).min(1.0)).sqrt();
        let allowance = |pair: &Pair, share: f64| {
            let noise = limit * pair.own.1.max(least_noise);
            noise.max(share * pair.reference.0.length()).max(self.rounding)
        };
        let is_outlier = |pair: &&Pair| {
            pair.difference() > allowance(pair, Self::NEGLIGIBLE).max(2.0 * pair.reference.1)
        };
        let outliers: Vec<&Pair> = pairs.iter().filter(is_outlier).collect();
        // One site is enough if it is far off, even by the typical noise: its own may be too small.
        let is_far =
            |pair: &&Pair| pair.difference() > 1.6 * limit * pair.own.1.max(variance.sqrt());
        let by_chance = pairs.len() / SITES_PER_CHANCE_OUTLIER;
        if outliers.len() > by_chance || outliers.iter().any(is_far) {
            return self.bias(&pairs, &outliers, film.layout.is_color);
        }
        let is_blind = |pair: &&Pair| 2.0 * pair.reference.1 > allowance(pair, SERIOUS);
        let blind: Vec<&Pair> = pairs.iter().filter(is_blind).collect();
        let worst = blind.iter().max_by(|a, b| a.reference.1.total_cmp(&b.reference.1))?;
        (blind.len() > by_chance).then(|| {
            format!(
                "the bias of {} could not be measured at {} of {} points: at {} `{}` came only to \
                 within {}, where the standard error is {}",
                self.measured.name(),
                blind.len(),
                pairs.len(),
                show_point(worst.position, self.dimension()),
                self.solver,
                rounded(worst.reference.1, 2),
                rounded(worst.own.1, 2),
            )
        })
    }

    fn bias(&self, pairs: &[Pair], outliers: &[&Pair], is_color: bool) -> Option<String> {
        let show = |components: DVec3| {
            let parts = components.to_array().map(|component| rounded(component, 4));
            match self.measured {
                Measured::Value if is_color => format!("({})", parts.join(", ")),
                Measured::Gradient => format!("({})", parts[..self.dimension().count()].join(", ")),
                _ => parts[0].clone(),
            }
        };
        let worst = outliers.iter().max_by(|a, b| a.difference().total_cmp(&b.difference()))?;
        let mut finding = format!(
            "{} is off by {} at {}: it is {} ± {}, where `{}` finds {}",
            self.measured.name(),
            rounded(worst.difference(), 2),
            show_point(worst.position, self.dimension()),
            show(worst.own.0),
            rounded(worst.own.1, 2),
            self.solver,
            show(worst.reference.0),
        );
        if pairs.len() > 1 {
            finding += &format!(". {} of {} points compared are off", outliers.len(), pairs.len());
            // E[difference²] = bias² + variance.
            let bias = mean(pairs, |pair| pair.difference().powi(2) - pair.own.1.powi(2)).sqrt();
            let share = bias / mean(pairs, |pair| pair.reference.0.length_squared()).sqrt();
            if share.is_finite() {
                let [bias, percent] = [bias, 100.0 * share].map(|figure| rounded(figure, 2));
                finding += &format!(
                    ", and the RMS bias is about {bias}, or {percent}% of the result's RMS"
                );
            }
        }
        Some(format!("{finding}. The standard error does not cover that; use `{}`", self.solver))
    }

    fn dimension(&self) -> Dimension {
        if self.is_flat { Dimension::Two } else { Dimension::Three }
    }
}

fn mean(pairs: &[Pair], term: fn(&Pair) -> f64) -> f64 {
    pairs.iter().map(term).sum::<f64>() / pairs.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::film::Layout;

    #[test]
    fn a_reference_that_could_hide_a_bias_says_so() {
        let layout = Layout {
            is_color: false,
            has_gradient: false,
            has_normal_derivative: false,
            has_flow: false,
            has_truncation: false,
            channels: 0,
            is_averaged: true,
        };
        let film = Film { count: 10_000, ..Film::new(layout, 1) };
        let own = Estimate { value: DVec3::ONE, stderr: 0.001, ..Estimate::default() };
        let told = |value: f64, error: f64| {
            let sites = vec![(0, DVec3::ZERO, (value * DVec3::X, error))];
            let (solver, measured) = ("other".to_owned(), Measured::Value);
            let reference = Reference { solver, measured, is_flat: true, rounding: 0.0, sites };
            reference.warning(&film, |_| own)
        };
        assert!(told(1.05, 0.001).unwrap().starts_with("u is off by 0.05 "));
        assert!(told(1.05, 0.03).unwrap().contains("could not be measured at 1 of 1 points"));
        assert_eq!(told(1.0, 0.005), None);
    }
}
