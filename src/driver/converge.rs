//! Solving to a goal for the whole domain, before any probe or picture is asked for.

use std::sync::Arc;
use std::time::Instant;

use glam::DVec3;

use super::control::Monitor;
use super::layer::Layer;
use super::options::{Options, Report};
use super::solvers::SolverCache;
use crate::error::Result;
use crate::integrator::Request;
use crate::load::{SceneFile, StoppingRules};
use crate::math::Rng;
use crate::problem::{Domain, Problem};

/// About how many points u is judged at.
const MONITOR_POINTS: usize = 512;
/// The fluxes may take up to this many times the samples that u took. Some fluxes never converge.
const FLUX_ALLOWANCE: u64 = 8;

/// A monitor that passes on interrupts and progress, but no warnings.
struct ProgressOnly(Arc<dyn Monitor>);

impl Monitor for ProgressOnly {
    fn is_interrupted(&self) -> bool {
        self.0.is_interrupted()
    }

    fn progress(&self, done: f64, status: &str) {
        self.0.progress(done, status);
    }
}

impl SceneFile {
    /// Refines the first solver until u meets the goal throughout the domain, and the fluxes and
    /// means do too. A solver that averages samples at points is only checked against the scene.
    pub(crate) fn converge(&self, options: &Options, solvers: &mut SolverCache) -> Result<Report> {
        let (problem, rules) = (self.problem()?, options.rules_or(self.rules)?);
        let start = options.start.unwrap_or_else(Instant::now);
        let options =
            Options { gradient: false, on_boundary: false, start: Some(start), ..options.clone() };
        let (specs, sites) = (self.solvers(), Arc::default());
        let first =
            Layer::first_able(&specs, &self.scene, &sites, Request::default(), &self.plugins)?;
        problem.check_solvable()?;
        // The other solvers run when a question needs them, to the goal that holds then.
        solvers.keep_only(&first.spec.name);
        if !first.capabilities.is_replacing {
            return Ok(Report { time: start.elapsed(), error: f64::NAN, ..Report::default() });
        }
        let points = monitor_points(problem);
        solvers.is_frozen = false;
        let mut report = self.probe_using(&points, &options, solvers)?.report;

        let goal = StoppingRules { samples: None, time: None, ..rules };
        let has_goal = rules.is_empty() || !goal.is_empty();
        let may_go_on = rules.samples.is_none_or(|most| report.samples < most);
        if has_goal && may_go_on && !report.was_interrupted {
            let monitor = options.monitor.clone().map(|own| Arc::new(ProgressOnly(own)) as _);
            let quiet = Options { monitor, ..options };
            // An error here belongs to `flux`, and recurs when that is asked for.
            if self
                .converge_fluxes(&quiet, rules, report.samples, solvers)
                .is_ok_and(|own| own > report.samples)
            {
                solvers.is_frozen = true;
                let last = self.probe_using(&points, &quiet, solvers)?.report;
                report = Report { warnings: report.warnings, ..last };
            }
            report.was_interrupted = quiet.monitor().is_interrupted();
        }
        Ok(Report { time: start.elapsed(), ..report })
    }

    /// Refines the solver for the fluxes from `done` samples, and returns the count that it
    /// reaches.
    fn converge_fluxes(
        &self,
        options: &Options,
        rules: StoppingRules,
        done: u64,
        solvers: &mut SolverCache,
    ) -> Result<u64> {
        // First evaluate without refining. Any warning of the solver's, such as that a flux is
        // infinite, is a reason not to go on.
        solvers.is_frozen = true;
        let look =
            options.with_rules(StoppingRules { samples: Some(done), ..StoppingRules::default() });
        if self.integrate(&look, solvers, false)?.report.warnings != self.problem()?.warnings() {
            return Ok(done);
        }
        solvers.is_frozen = false;
        let most = done
            .saturating_mul(FLUX_ALLOWANCE)
            .min(rules.samples.unwrap_or(StoppingRules::MAX_SAMPLES));
        let rules = if rules.is_empty() { StoppingRules::USUAL } else { rules };
        let options = options.with_rules(StoppingRules { samples: Some(most), ..rules });
        Ok(self.integrate(&options, solvers, false)?.report.samples)
    }
}

/// Points in every domain, at all depths below its boundary. They do not depend on the seed.
fn monitor_points(problem: &Problem) -> Vec<DVec3> {
    let count = MONITOR_POINTS.div_ceil(problem.domains.len()).max(4);
    let point = |domain: &Domain, index: usize| {
        let mut rng = Rng::new(&[domain.index() as u64, index as u64]);
        let start = domain.sample_boundary(&mut rng);
        let depth = 0.5 * rng.uniform() * domain.bounds().size();
        let below = (0..24).map(|step| start.position - depth * 0.5f64.powi(step) * start.normal);
        below.into_iter().find(|&point| domain.contains(point)).unwrap_or(start.position)
    };
    let of_domain = |domain| (0..count).map(move |index| point(domain, index));
    problem.domains.iter().flat_map(of_domain).collect()
}
