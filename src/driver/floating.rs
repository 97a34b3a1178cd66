//! Floating conductors, by superposition of problems that any solver of fluxes can take.
//!
//! With u₀ the solution in which they are all held at one level, and uⱼ that in which conductor j is
//! at 1 and all other data are 0, u = u₀ + Σ xⱼ uⱼ. Their net flows fix x: C x = Q − F, where Cᵢⱼ
//! and Fᵢ are the flows of uⱼ and u₀ through conductor i.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat};
use glam::DVec3;

use super::capability_check::{can_superpose, complete_flows};
use crate::error::{Error, Result};
use crate::integrator::{
    Batch, Capabilities, Feature, Integrator, Job, Pass, Request, Sample, Site,
};
use crate::load::LayerSpec;
use crate::math::Rng;
use crate::problem::{Domain, Problem};
use crate::scene::Scene;

/// The integrator of `spec`, made able to solve the floating conductors of `scene` if it has any.
pub(super) fn integrator_for(spec: &LayerSpec, scene: &Scene) -> Result<Box<dyn Integrator>> {
    let integrator = spec.instantiate()?;
    let mut capabilities = integrator.capabilities();
    if !(spec.is_solver() && scene.has_floating() && can_superpose(&capabilities)) {
        return Ok(integrator);
    }
    capabilities.features.retain(|&feature| feature != Feature::FluxMatrix);
    // The meaning of an integrator's own channels is unknown, so they cannot be superposed.
    capabilities.channels.clear();
    let (parts, conductors, level) = Default::default();
    Ok(Box::new(Superposition { spec: spec.clone(), capabilities, parts, conductors, level }))
}

struct Superposition {
    spec: LayerSpec,
    capabilities: Capabilities,
    /// u₀, and then each uⱼ.
    parts: Vec<Subproblem>,
    /// The regions of each conductor.
    conductors: Vec<Vec<usize>>,
    /// The conductors' potential in u₀. It is near the other data, so that little cancels.
    level: f64,
}

struct Subproblem {
    scene: Scene,
    integrator: Box<dyn Integrator>,
    /// The part's weight in the sum, and the error of that weight.
    weight: f64,
    weight_error: f64,
    /// Its integrals over the regions, after the last pass.
    regions: Vec<Sample>,
}

fn part_job<'a>(job: &Job<'a>, scene: &'a Scene) -> Job<'a> {
    Job { scene, request: Request { flux: true, ..job.request }, ..*job }
}

impl Subproblem {
    /// Adds this part's weighted sample to `sum`. The parts' errors may be correlated, so they add
    /// linearly.
    fn add(&self, sum: &mut Sample, own: &Sample) {
        let error = |size: f64, error: f64| self.weight.abs() * error + self.weight_error * size;
        sum.value += self.weight * own.value;
        sum.gradient += self.weight * own.gradient;
        sum.normal_derivative += self.weight * own.normal_derivative;
        sum.flow += self.weight * own.flow;
        sum.truncation += self.weight * own.truncation;
        sum.error += error(own.value.x.abs(), own.error);
        sum.gradient_error += error(own.gradient.length(), own.gradient_error);
        sum.normal_derivative_error +=
            error(own.normal_derivative.abs(), own.normal_derivative_error);
        sum.flow_error += error(own.flow.abs(), own.flow_error);
    }
}

impl Problem {
    /// The k of the domains that `region` bounds, if they have only one.
    fn coefficient_on(&self, region: usize) -> Option<f64> {
        let is_uniform = self.media.is_empty();
        let bounded = |own: &&Domain| is_uniform || own.pieces().any(|own| own.region == region);
        let mut all = self.domains.iter().filter(bounded).map(Domain::coefficient);
        all.next().filter(|&first| all.all(|k| k == first))
    }
}

impl Superposition {
    fn find_weights(&mut self, problem: &Problem) -> Result<()> {
        let count = self.conductors.len();
        let net = |i: usize, part: usize, of: fn(&Sample) -> f64| -> f64 {
            self.conductors[i].iter().map(|&region| of(&self.parts[part].regions[region])).sum()
        };
        let flux = |i, part| net(i, part, |own| own.flow);
        let error = |i, part| net(i, part, |own| own.flow_error);
        let k = problem.equation.coefficient.map_or(1.0, |k| k.value());
        let totals: Vec<f64> =
            problem.regions().map(|(_, own)| k * own.total.unwrap_or(0.0)).collect();
        let given = |i: usize| self.conductors[i].iter().map(|&own| totals[own]).sum::<f64>();

        let inverse = Mat::from_fn(count, count, |i, j| flux(i, j + 1)).partial_piv_lu().inverse();
        let weights = &inverse * Col::from_fn(count, |i| given(i) - flux(i, 0));
        // To first order, δx = C⁻¹ (δF + δC x).
        let residual = |i: usize| {
            error(i, 0) + (0..count).map(|j| error(i, j + 1) * weights[j].abs()).sum::<f64>()
        };
        let residuals: Vec<f64> = (0..count).map(residual).collect();
        for (j, part) in self.parts[1..].iter_mut().enumerate() {
            part.weight = weights[j];
            part.weight_error = (0..count).map(|i| inverse[(j, i)].abs() * residuals[i]).sum();
            if !(part.weight + part.weight_error).is_finite() {
                return Err(Error::failed("too little holds a floating conductor at a level"));
            }
        }
        Ok(())
    }

    /// The potential of the conductor that has `region`, and its error.
    fn potential(&self, region: usize) -> Option<(DVec3, f64)> {
        let part = &self.parts[1 + self.conductors.iter().position(|own| own.contains(&region))?];
        Some((DVec3::splat(self.level + part.weight), part.weight_error))
    }
}

impl Integrator for Superposition {
    fn sample(&self, _: &Job, _: &Site, _: &mut Rng) -> Sample {
        unreachable!("it samples whole batches")
    }

    fn capabilities(&self) -> Capabilities {
        self.capabilities.clone()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        if self.parts.is_empty() {
            let problem = job.scene.require_problem()?;
            (self.conductors, self.level) =
                (problem.floating.clone(), problem.magnitudes().level());
            let units = self.conductors.iter().map(|own| problem.with_unit_potential(own));
            let part = |problem: Result<Problem>| {
                let problem = problem?;
                problem.build_tracers()?;
                job.check_memory(0)?;
                let (scene, integrator) =
                    (job.scene.with_problem(problem), self.spec.instantiate()?);
                Ok(Subproblem {
                    scene,
                    integrator,
                    weight: 1.0,
                    weight_error: 0.0,
                    regions: Vec::new(),
                })
            };
            let problems = std::iter::once(problem.with_floating_held(self.level)).chain(units);
            self.parts = problems.map(part).collect::<Result<_>>()?;
        }
        self.parts.iter_mut().try_for_each(|own| own.integrator.prepare(&part_job(job, &own.scene)))
    }

    fn begin_pass(&mut self, job: &Job, pass: &Pass) -> Result<()> {
        let problem = job.scene.require_problem()?;
        for Subproblem { scene, integrator, regions, .. } in &mut self.parts {
            job.check_stop()?;
            let own = part_job(job, scene);
            *regions = vec![Sample::default(); problem.region_count()];
            let outcome = integrator.begin_pass(&own, pass).and_then(|()| {
                integrator.sample_regions(&own, &mut job.rng([pass.total, 0]), regions)
            });
            scene.require_problem()?.check_data().and(outcome)?;
            complete_flows(&self.capabilities, scene, regions);
        }
        self.find_weights(problem)
    }

    fn sample_batch(&self, job: &Job, batch: &Batch, samples: &mut [Sample]) -> Result<()> {
        for part in &self.parts {
            let mut own = vec![Sample::default(); samples.len()];
            part.integrator.sample_batch(&part_job(job, &part.scene), batch, &mut own)?;
            samples.iter_mut().zip(&own).for_each(|(sum, own)| part.add(sum, own));
        }
        for (site, sample) in batch.sites.iter().zip(samples) {
            let region = job.boundary_point(site).map(|point| job.domain(site).region(&point));
            if let Some(potential) = region.and_then(|region| self.potential(region)) {
                (sample.value, sample.error) = potential;
            }
        }
        Ok(())
    }

    fn sample_regions(&self, job: &Job, _: &mut Rng, samples: &mut [Sample]) -> Result<()> {
        for (region, sum) in samples.iter_mut().enumerate() {
            self.parts.iter().for_each(|part| part.add(sum, &part.regions[region]));
            if let Some(potential) = self.potential(region) {
                (sum.value, sum.error) = potential;
            }
            // The weights make a whole conductor's flow the given one, but for rounding.
            if self.conductors.iter().any(|own| own[..] == [region]) {
                let size = |own: &Subproblem| (own.weight * own.regions[region].flow).abs();
                sum.flow_error = 1e-12 * self.parts.iter().map(size).sum::<f64>();
                if let Some(k) = job.scene.require_problem()?.coefficient_on(region) {
                    sum.normal_derivative_error = sum.flow_error / k;
                }
            }
        }
        Ok(())
    }

    fn next_pass(&self, done: u64, shortfall: Option<f64>) -> Option<u64> {
        self.parts.iter().filter_map(|own| own.integrator.next_pass(done, shortfall)).max()
    }

    fn save(&self) -> Vec<u8> {
        let states: Vec<_> = self.parts.iter().map(|own| own.integrator.save()).collect();
        serde_json::to_vec(&states).unwrap_or_default()
    }

    fn restore(&mut self, state: &[u8]) -> Result<()> {
        let states = serde_json::from_slice::<Vec<Vec<u8>>>(state).ok();
        let states = states.filter(|states| states.len() == self.parts.len());
        let states = states.ok_or_else(|| Error::input("its saved state is damaged"))?;
        self.parts
            .iter_mut()
            .zip(states)
            .try_for_each(|(own, state)| own.integrator.restore(&state))
    }
}
