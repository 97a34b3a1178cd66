//! Measures a finished layer's bias, by comparing it with the default solver at the same sites.
//!
//! A standard error covers noise alone. No result is taken from the comparison: it only warns.

use std::sync::Arc;
use std::time::Duration;

use glam::DVec3;

use super::control::Monitor;
use super::layer::Layer;
use super::run::Run;
use super::sites::Sites;
use crate::error::{Error, Result};
use crate::film::Estimate;
use crate::load::{LayerSpec, Rules};
use crate::text::{rounded, show_point};

/// Of more sites than this, an evenly spread subset is compared.
const MAX_SITES: usize = 4096;
/// Bounds the reference's work where it converges slowly, as ∂u/∂n does beside a crease.
const MAX_REFERENCE_SAMPLES: u64 = 16;
/// Bounds it on data with thousands of jumps, in a run that has no time limit of its own.
const MAX_REFERENCE_TIME: Duration = Duration::from_secs(10);
/// A difference of this many standard errors is an outlier. It is under 4, so that the reference's
/// own error does not hide a result that is 4 from the exact one.
const OUTLIER: f64 = 3.7;
/// Noise makes one Gaussian result in 5,000 an outlier, and more of a skewed one.
const SITES_PER_CHANCE_OUTLIER: usize = 200;
/// Up to this many samples, no site's standard error is believed to be below the RMS of all.
const FEW_SAMPLES: f64 = 256.0;
/// A difference below this share of the result is not worth a warning.
const NEGLIGIBLE: f64 = 2e-3;

/// A result's components and standard error.
type Reading = (DVec3, f64);

/// One of the things that a layer estimates.
struct Output {
    name: &'static str,
    read: fn(&Estimate) -> Reading,
    /// How many of a reading's components are shown.
    components: usize,
    /// A difference that rounding alone explains.
    rounding: f64,
}

/// A layer's reading beside the reference's.
#[derive(Clone, Copy)]
struct Pair {
    position: DVec3,
    own: Reading,
    reference: Reading,
}

impl Pair {
    fn difference(&self) -> f64 {
        self.own.0.distance(self.reference.0)
    }
}

/// Passes on an interrupt, but none of the reference's warnings or progress.
struct Muted<'a>(&'a dyn Monitor);

impl Monitor for Muted<'_> {
    fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }
}

impl Run<'_> {
    /// A warning for each output of `layer` that is further from its reference than noise explains.
    pub(super) fn cross_check(&self, layer: &Layer) -> Vec<String> {
        let has_errors = layer.samples > 1 || layer.capabilities.is_replacing;
        let is_due = has_errors && !layer.sites.sampled.is_empty();
        let Some(spec) = layer.reference.as_ref().filter(|_| is_due) else { return Vec::new() };
        let stride = layer.sites.sampled.len().div_ceil(MAX_SITES);
        let reference = match self.solve_reference(layer, spec, stride) {
            Ok(reference) => reference,
            Err(Error::Stopped) => return Vec::new(),
            Err(error) => return vec![format!("its bias could not be measured: {error}")],
        };
        let warning = |output: Output| {
            let pairs = reference.sites.sampled.iter().enumerate().map(|(row, site)| Pair {
                position: site.position,
                own: (output.read)(&layer.row_estimate(row * stride)),
                reference: (output.read)(&reference.row_estimate(row)),
            });
            output.warning(&pairs.collect::<Vec<_>>(), layer, &spec.name)
        };
        outputs(layer).filter_map(warning).collect()
    }

    /// The reference at every `stride`th site, with an error well below the layer's.
    fn solve_reference<'l>(
        &self,
        layer: &Layer<'l>,
        spec: &LayerSpec,
        stride: usize,
    ) -> Result<Layer<'l>> {
        let monitor = Muted(self.warnings.monitor);
        if monitor.is_interrupted() {
            return Err(Error::Stopped);
        }
        let sampled = layer.sites.sampled.iter().step_by(stride).copied().collect();
        let sites = Arc::new(Sites { places: layer.sites.places, sampled, ..Sites::default() });
        let mut layers = [Layer::new(spec, layer.scene, sites, layer.request, &[])?];
        let rules = Rules {
            samples: Some(MAX_REFERENCE_SAMPLES),
            time: Some(self.rules.time.map_or(MAX_REFERENCE_TIME, |time| time / 10)),
            error: Some(0.1 * NEGLIGIBLE),
            abs_error: layer
                .gauges(0.0, false)
                .iter()
                .map(|gauge| 0.1 * gauge.stderr)
                .find(|&goal| goal > 0.0),
        };
        self.nested(rules, &monitor).finish_all(&mut layers)?;
        let [reference] = layers;
        Ok(reference)
    }
}

fn outputs(layer: &Layer) -> impl Iterator<Item = Output> {
    let size = layer.scene.problem.as_ref().map_or(1.0, |problem| problem.bounds.size());
    let rounding = 1e-5 * layer.value_summary().value;
    let value = match layer.scene.is_color() {
        // The standard error of a colour is the RMS over its channels.
        true => Output {
            name: "u",
            read: |e| (e.value, 3f64.sqrt() * e.stderr),
            components: 3,
            rounding,
        },
        false => Output {
            name: "u",
            read: |e| (e.value.x * DVec3::X, e.stderr),
            components: 1,
            rounding,
        },
    };
    let gradient = Output {
        name: "∇u",
        read: |e| (e.gradient, e.gradient_stderr),
        components: layer.scene.dimension().count(),
        rounding: rounding / size,
    };
    let normal_derivative = Output {
        name: "∂u/∂n",
        read: |e| (e.normal_derivative * DVec3::X, e.normal_derivative_stderr),
        components: 1,
        rounding: rounding / size,
    };
    let request = layer.request;
    [(true, value), (request.gradient, gradient), (request.normal_derivative, normal_derivative)]
        .into_iter()
        .filter_map(|(is_wanted, output)| is_wanted.then_some(output))
}

impl Output {
    fn warning(&self, pairs: &[Pair], layer: &Layer, reference: &str) -> Option<String> {
        let mean =
            |term: fn(&Pair) -> f64| pairs.iter().map(term).sum::<f64>() / pairs.len() as f64;
        let variance = mean(|pair| pair.own.1.powi(2));
        // The first term of Student's correction, for a standard error from few samples.
        let freedom =
            if layer.film.count > 1 { (layer.film.count - 1) as f64 } else { f64::INFINITY };
        let limit = OUTLIER * (1.0 + (OUTLIER * OUTLIER + 1.0) / (4.0 * freedom));
        // A few skewed samples can agree by chance, so a site's noise is taken to be near the typical one.
        let least_noise = (variance * (FEW_SAMPLES / freedom).min(1.0)).sqrt();
        let is_outlier = |pair: &&Pair| {
            let (value, error) = pair.reference;
            let unresolved = (2.0 * error).max(NEGLIGIBLE * value.length()).max(self.rounding);
            pair.difference() > (limit * pair.own.1.max(least_noise)).max(unresolved)
        };
        let outliers: Vec<&Pair> = pairs.iter().filter(is_outlier).collect();
        // One site is enough if it is far off, even by the typical noise: its own may be too small.
        let is_far =
            |pair: &&Pair| pair.difference() > 1.6 * limit * pair.own.1.max(variance.sqrt());
        if outliers.len() <= pairs.len() / SITES_PER_CHANCE_OUTLIER && !outliers.iter().any(is_far)
        {
            return None;
        }

        let worst = outliers.iter().max_by(|a, b| a.difference().total_cmp(&b.difference()))?;
        let mut finding = format!(
            "{} is off by {} at {}: it is {} ± {}, where `{reference}` finds {}",
            self.name,
            rounded(worst.difference(), 2),
            show_point(worst.position, layer.scene.dimension()),
            self.show(worst.own.0),
            rounded(worst.own.1, 2),
            self.show(worst.reference.0),
        );
        if pairs.len() > 1 {
            finding += &format!(". {} of {} points compared are off", outliers.len(), pairs.len());
            // E[difference²] = bias² + variance.
            let bias = (mean(|pair| pair.difference().powi(2)) - variance).sqrt();
            let share = bias / mean(|pair| pair.reference.0.length_squared()).sqrt();
            if share.is_finite() {
                let [bias, percent] = [bias, 100.0 * share].map(|figure| rounded(figure, 2));
                finding += &format!(
                    ", and the RMS bias is about {bias}, or {percent}% of the result's RMS"
                );
            }
        }
        Some(format!("{finding}. The standard error does not cover that; use `{reference}`"))
    }

    fn show(&self, reading: DVec3) -> String {
        let parts = reading.to_array().map(|component| rounded(component, 4));
        match self.components {
            1 => parts[0].clone(),
            count => format!("({})", parts[..count].join(", ")),
        }
    }
}
