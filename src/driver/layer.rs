//! One integrator at work on one set of sites.

use std::sync::Arc;
use std::time::Duration;

use glam::DVec3;

use super::capability_check::{check_features, layout};
use super::floating::integrator_for;
use super::sites::{Sites, condition_at, given_value};
use crate::error::{Error, Result};
use crate::film::{Estimate, Film};
use crate::frame::{Reference, Shard};
use crate::integrator::{Capabilities, Integrator, Plugin, Quantity, Request};
use crate::load::LayerSpec;
use crate::problem::ConditionKind::{Dirichlet, Floating, Interface};
use crate::scene::Scene;

/// An integrator, its sites, and what it has estimated there so far.
pub(crate) struct Layer<'a> {
    pub spec: LayerSpec,
    pub scene: &'a Scene,
    pub sites: Arc<Sites>,
    pub request: Request,
    pub integrator: Box<dyn Integrator>,
    pub capabilities: Capabilities,
    pub film: Film,
    /// The samples that the film is worth: for a replacing integrator, not the film's count of 1.
    pub samples: u64,
    /// The samples that its integrator had reached in earlier runs, where its first pass starts.
    pub(super) reached: u64,
    /// Whether that first pass is its last, so that the solver is not refined.
    pub(super) is_frozen: bool,
    /// What the integrator saved after its last whole pass.
    pub state: Vec<u8>,
    pub spent: Duration,
    /// How many light samples were NaN or infinite, and counted as black.
    pub lost_samples: u64,
    /// Which of the run's samples it takes.
    pub(super) shard: Shard,
    /// The solver that its result is checked against, if any.
    pub(super) checker: Option<LayerSpec>,
    /// That solver's results, once the layer is finished.
    pub(super) references: Vec<Reference>,
}

impl<'a> Layer<'a> {
    /// Refuses what the integrator does not claim, naming those among `plugins` that do.
    pub fn new(
        spec: &LayerSpec,
        scene: &'a Scene,
        sites: Arc<Sites>,
        request: Request,
        plugins: &[Plugin],
    ) -> Result<Self> {
        let integrator = integrator_for(spec, scene)?;
        let capabilities = integrator.capabilities();
        if spec.is_solver() {
            scene.require_problem().map_err(|error| spec.blame(error))?;
            check_features(&capabilities, scene, request, plugins)
                .map_err(|error| spec.blame(error))?;
        }
        let rows = if request.flux {
            scene.require_problem()?.region_count().pow(if request.flux_matrix { 2 } else { 1 })
        } else {
            sites.sampled.len()
        };
        let film = Film::new(layout(spec, &capabilities, scene, request)?, rows);
        let checker =
            LayerSpec::default_for(Quantity::Solution, plugins, &spec.place).filter(|other| {
                let is_wanted = spec.cross_check.unwrap_or(capabilities.is_cross_checked);
                is_wanted && spec.is_solver() && other.plugin.name != spec.plugin.name
            });
        let (spec, spent) = (spec.clone(), Duration::ZERO);
        Ok(Self {
            spec,
            scene,
            sites,
            request,
            integrator,
            capabilities,
            film,
            samples: 0,
            reached: 0,
            is_frozen: false,
            state: Vec::new(),
            spent,
            lost_samples: 0,
            shard: Shard::WHOLE,
            checker,
            references: Vec::new(),
        })
    }

    /// The layer of the first of `specs` that claims all that is needed.
    pub fn first_able(
        specs: &[LayerSpec],
        scene: &'a Scene,
        sites: &Arc<Sites>,
        request: Request,
        plugins: &[Plugin],
    ) -> Result<Self> {
        let mut refusal = None;
        for spec in specs {
            match Self::new(spec, scene, sites.clone(), request, plugins) {
                Ok(layer) => return Ok(layer),
                Err(error) => refusal = refusal.or(Some(error)),
            }
        }
        Err(refusal.unwrap_or_else(|| Error::input("the chosen integrator estimates light, not a solution; `wobtrace integrators` lists the solvers")))
    }

    /// Asks for the integrator's capabilities again, now that it has seen the scene.
    pub(super) fn refresh_capabilities(&mut self) -> Result<()> {
        self.capabilities = self.integrator.capabilities();
        let layout = layout(&self.spec, &self.capabilities, self.scene, self.request)?;
        if layout != self.film.layout && self.samples == 0 {
            self.film = Film::new(layout, self.film.rows());
        } else if layout != self.film.layout {
            let cause = "cannot resume: the stored layer has other channels, as if another release had made it";
            return Err(self.spec.blame(Error::input(cause)));
        }
        Ok(())
    }

    pub fn quantity(&self) -> Quantity {
        self.spec.plugin.quantity
    }

    pub fn is_solver(&self) -> bool {
        self.spec.is_solver()
    }

    /// The layers that a run is judged by, with their indices: the solutions, or all if there are
    /// none.
    pub fn main(layers: &[Self]) -> impl Iterator<Item = (usize, &Self)> {
        let has_solver = layers.iter().any(Self::is_solver);
        layers.iter().enumerate().filter(move |(_, layer)| layer.is_solver() == has_solver)
    }

    /// The result at each place: `None` outside the domain.
    pub(super) fn estimates(&self) -> Vec<Option<Estimate>> {
        let mut estimates = vec![None; self.sites.places];
        for (row, site) in self.sites.sampled.iter().enumerate() {
            estimates[site.index as usize] = Some(self.row_estimate(row));
        }
        for &(site, value) in &self.sites.given {
            estimates[site.index as usize] = Some(Estimate { value, ..Estimate::default() });
        }
        estimates
    }

    /// The value and the standard error of [`Self::row_estimate`], which are quicker to find.
    #[inline]
    pub(super) fn row_value(&self, row: usize) -> (DVec3, f64) {
        let site = self.scene.problem.as_ref().zip(self.sites.sampled.get(row));
        let given = site.and_then(|(problem, site)| given_value(problem, site));
        given.map_or_else(|| self.film.value(row), |value| (value, 0.0))
    }

    /// The mean of an entry of the flux matrix and its mirror image, which reciprocity makes equal.
    /// Their errors may be correlated, and half their difference is an error that was measured.
    fn symmetric_entry(&self, row: usize) -> Estimate {
        let count = self.film.rows().isqrt();
        let [a, b] = [row, row % count * count + row / count].map(|row| self.film.estimate(row));
        let stated = 0.5 * (a.flow_stderr + b.flow_stderr);
        Estimate {
            flow: 0.5 * (a.flow + b.flow),
            flow_stderr: stated.hypot(0.5 * (a.flow - b.flow)),
            ..Estimate::default()
        }
    }

    /// The estimate of one of the film's rows, with any value that the boundary condition gives put
    /// in its place.
    pub(super) fn row_estimate(&self, row: usize) -> Estimate {
        if self.request.flux_matrix {
            return self.symmetric_entry(row);
        }
        let estimate = self.film.estimate(row);
        let condition = self
            .scene
            .problem
            .as_ref()
            .zip(self.sites.sampled.get(row))
            .and_then(|(problem, site)| condition_at(problem, site));
        match condition {
            Some(given) if given.kind == Dirichlet => Estimate {
                value: given.value,
                stderr: 0.0,
                truncation: 0.0,
                truncation_stderr: 0.0,
                ..estimate
            },
            Some(given) if matches!(given.kind, Floating | Interface) => estimate,
            Some(given) if self.request.normal_derivative => Estimate {
                normal_derivative: (given.value - given.alpha * estimate.value).dot(DVec3::ONE)
                    / 3.0,
                normal_derivative_stderr: if given.alpha == 0.0 {
                    0.0
                } else {
                    given.alpha.abs() * estimate.stderr
                },
                ..estimate
            },
            _ => estimate,
        }
    }
}
