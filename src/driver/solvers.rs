//! Solvers that outlive a run, so that the next one goes on from what they have solved.

use super::layer::Layer;
use crate::error::Result;
use crate::integrator::Integrator;

/// The kept integrators, whose passes replace each other. Those that average have nothing to keep.
#[derive(Default)]
pub(crate) struct SolverCache {
    kept: Vec<Kept>,
    /// Whether a run only evaluates them, and does not refine them.
    pub is_frozen: bool,
}

struct Kept {
    /// The name of the integrator's layer.
    name: String,
    integrator: Box<dyn Integrator>,
    samples: u64,
}

impl SolverCache {
    /// Does `work` with the kept integrators in their layers, and then takes them back, even if it
    /// fails.
    pub fn lend<'a, T>(
        &mut self,
        layers: &mut [Layer<'a>],
        work: impl FnOnce(&mut [Layer<'a>]) -> Result<T>,
    ) -> Result<T> {
        for layer in layers.iter_mut() {
            if let Some(index) = self.kept.iter().position(|own| own.name == layer.spec.name) {
                let Kept { integrator, samples, .. } = self.kept.swap_remove(index);
                (layer.integrator, layer.reached) = (integrator, samples);
                layer.is_frozen = self.is_frozen;
            }
        }
        let outcome = work(layers);
        for layer in
            layers.iter_mut().filter(|own| own.is_solver() && own.capabilities.is_replacing)
        {
            let (name, samples) = (layer.spec.name.clone(), layer.samples.max(layer.reached));
            if samples > 0 && self.kept.iter().all(|own| own.name != name) {
                let integrator =
                    std::mem::replace(&mut layer.integrator, layer.spec.instantiate()?);
                self.kept.push(Kept { name, integrator, samples });
            }
        }
        outcome
    }

    /// Drops all but the solver of this name.
    pub fn keep_only(&mut self, name: &str) {
        self.kept.retain(|own| own.name == name);
    }
}
