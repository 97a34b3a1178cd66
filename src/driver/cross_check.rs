//! Solves again at a finished layer's sites with the default solver, to measure the layer's bias.

use std::sync::Arc;
use std::time::Duration;

use super::control::Monitor;
use super::layer::Layer;
use super::run::Run;
use super::sites::Sites;
use crate::error::{Error, Result};
use crate::frame::{Measured, Reference};
use crate::load::{LayerSpec, StoppingRules};
use crate::math::Dimension;

/// The most sites that are compared. A larger layer gives an evenly spread subset.
const MAX_SITES: usize = 4096;
/// The limit on the reference's samples, for where it converges slowly, as ∂u/∂n does beside a
/// crease.
const MAX_REFERENCE_SAMPLES: u64 = 16;
/// The limit on the reference's time in a short run that has none of its own. Data with thousands
/// of jumps reach it.
const MAX_REFERENCE_TIME: Duration = Duration::from_secs(10);

/// Passes on an interrupt, but none of the reference's warnings or progress.
struct Muted<'a>(&'a dyn Monitor);

impl Monitor for Muted<'_> {
    fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }
}

impl Run<'_> {
    /// Finds `layer`'s references, and gives a warning for each that shows a bias or could hide one.
    pub(super) fn cross_check(&self, layer: &mut Layer) -> Vec<String> {
        let has_errors = layer.samples > 1 || layer.capabilities.is_replacing;
        let is_due = has_errors && !layer.sites.sampled.is_empty();
        let Some(spec) = layer.checker.as_ref().filter(|_| is_due) else { return Vec::new() };
        let stride = layer.sites.sampled.len().div_ceil(MAX_SITES);
        layer.references = match self.solve_reference(layer, spec, stride) {
            Ok(solved) => references(layer, &solved, stride),
            Err(Error::Stopped) => return Vec::new(),
            Err(error) => return vec![format!("its bias could not be measured: {error}")],
        };
        let warning = |own: &Reference| own.warning(&layer.film, |row| layer.row_estimate(row));
        layer.references.iter().filter_map(warning).collect()
    }

    /// Solves for the reference at every `stride`th site, to an error well below that of all the
    /// shards together.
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
        let Sites { places, are_listed, .. } = *layer.sites;
        let sites = Arc::new(Sites { places, are_listed, sampled, ..Sites::default() });
        let mut layers = [Layer::new(spec, layer.scene, sites, layer.request, &[])?];
        let unlimited = MAX_REFERENCE_TIME.max(layer.spent / 10);
        let rules = StoppingRules {
            samples: Some(MAX_REFERENCE_SAMPLES),
            time: Some(self.rules.time.map_or(unlimited, |time| time / 10)),
            error: Some(0.1 * Reference::NEGLIGIBLE),
            // The last error measure is of a derivative if there is one, and those converge last.
            abs_error: layer
                .error_measures(0.0, false)
                .iter()
                .rev()
                .map(|measure| 0.1 * measure.stderr / (layer.shard.count as f64).sqrt())
                .find(|&goal| goal > 0.0),
        };
        self.nested(rules, &monitor).finish_all(&mut layers)?;
        let [reference] = layers;
        Ok(reference)
    }
}

/// The reference from `solved` for each quantity that `layer` estimates.
fn references(layer: &Layer, solved: &Layer, stride: usize) -> Vec<Reference> {
    let size = layer.scene.problem.as_ref().map_or(1.0, |problem| problem.bounds.size());
    let rounding = 1e-5 * layer.value_summary().value;
    let wanted = [
        (true, Measured::Value, rounding),
        (layer.request.gradient, Measured::Gradient, rounding / size),
        (layer.request.normal_derivative, Measured::NormalDerivative, rounding / size),
    ];
    let reference = |(_, measured, rounding): (bool, Measured, f64)| {
        let sites = solved.sites.sampled.iter().enumerate().map(|(row, site)| {
            let found = measured.read(&solved.row_estimate(row), layer.film.layout.is_color);
            (row * stride, site.position, found)
        });
        let (solver, is_2d) = (solved.spec.name.clone(), layer.scene.dimension() == Dimension::Two);
        Reference { solver, measured, is_flat: is_2d, rounding, sites: sites.collect() }
    };
    wanted.into_iter().filter(|own| own.0).map(reference).collect()
}
