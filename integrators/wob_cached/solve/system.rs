//! The operator with its constraints, and the iteration that inverts them.
//!
//! The preconditioner is on the left, so GMRES reduces something like the error itself. On a thin
//! part a small residual may hide a large error.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::Result;

use super::super::equation::{Field, Load, Trace, Unknowns};
use super::super::sum::{Cubic, add_scaled};
use super::super::surface::{Patch, TESTS};
use super::collocation::{Block, Collocation};
use super::constraints::Constraints;
use super::gmres::{Direction, gmres};
use super::operator::Operator;
use super::preconditioner::Preconditioner;

/// The GMRES steps after which the preconditioner takes larger clusters.
const STEPS: usize = 150;
/// The most right-hand sides that are in GMRES at once.
const COLUMNS: usize = 16;
/// The most patches in a cluster. One of this size takes some seconds to factorise.
const LARGEST: usize = 1500;

pub struct System<'a> {
    operator: Operator<'a>,
    pub constraints: Constraints<'a>,
    /// The weight of each patch's unknowns, which makes GMRES's norm resemble the energy norm.
    weights: Vec<f64>,
    cluster: usize,
    preconditioner: Preconditioner<'a>,
    /// The search directions of the first solve, which later solves recycle.
    recycled: Vec<Direction>,
    /// Whether the time ran out during a solve, whose residual then says little about its error.
    pub is_cut_short: bool,
    /// The most GMRES steps that one right-hand side has taken.
    #[cfg(test)]
    pub steps: usize,
}

/// The residuals of some fields, patch by patch, and each field's excess over each constraint.
pub struct Residuals {
    pub tested: Vec<Vec<Unknowns>>,
    pub excesses: Vec<Vec<f64>>,
}

impl<'a> System<'a> {
    /// Builds the operator, and a preconditioner with clusters of up to `cluster` patches. Also
    /// returns the residuals of the layer potentials of `guesses`. `size` is that of the largest
    /// [correction](Self::correct).
    pub fn new(
        collocation: Collocation<'a>,
        traces: &'a [Arc<Trace>],
        guesses: &[&[Cubic]],
        cluster: usize,
        size: f64,
    ) -> Result<(Self, Vec<Vec<Unknowns>>)> {
        let (constraints, patches) =
            (Constraints::new(&collocation, traces), &collocation.surface.patches);
        let least = traces.iter().map(|trace| trace.coefficient).fold(f64::MAX, f64::min);
        let weight = |(patch, trace): (&Arc<Patch>, &Arc<Trace>)| {
            let contrast = if trace.is_stiff { trace.coefficient / least } else { 1.0 };
            (contrast * patch.area / patch.width()).sqrt()
        };
        let weights = patches.iter().zip(traces).map(weight).collect();
        let slack = size.recip().min(collocation.slack);
        let (operator, residuals) = Operator::new(collocation, traces, guesses, slack)?;
        let preconditioner = Preconditioner::default();
        let mut system = Self {
            operator,
            constraints,
            weights,
            cluster,
            preconditioner,
            recycled: Vec::new(),
            is_cut_short: false,
            #[cfg(test)]
            steps: 0,
        };
        system.factorize()?;
        Ok((system, residuals))
    }

    pub fn collocation(&self) -> &Collocation<'a> {
        &self.operator.collocation
    }

    fn factorize(&mut self) -> Result<()> {
        (self.preconditioner, self.recycled) = Default::default();
        let border = |pair: [usize; 2], block: &mut Block| self.constraints.border(pair, block);
        self.preconditioner = Preconditioner::new(&self.operator, self.cluster, border)?;
        self.constraints.prepare(&self.preconditioner);
        Ok(())
    }

    /// Corrects each field until its residual has fallen by the factor `goal`. If that takes too
    /// many steps, it starts again with larger clusters. Returns the largest relative residual.
    ///
    /// `size` is the correction's expected size, relative to the solution. A small correction can
    /// do with less exact products, as can the later steps of any solve (Simoncini and Szyld 2003).
    pub fn correct(
        &mut self,
        fields: &mut [Field],
        residuals: &Residuals,
        goal: f64,
        size: f64,
    ) -> Result<f64> {
        let (mut worst, system) = (0f64, self.collocation().system);
        let work = self.weights.len() * Load::all(system).len();
        for (chunk, fields) in fields.chunks_mut(COLUMNS).enumerate() {
            let columns = chunk * COLUMNS..chunk * COLUMNS + fields.len();
            let tested: Vec<Unknowns> =
                residuals.tested.iter().flat_map(|all| &all[columns.clone()]).copied().collect();
            let job = system.job;
            let outcomes = loop {
                let apply = |vectors: &[&[f64]], left: f64| {
                    job.check_memory(4 * vectors.len() * size_of_val(vectors[0]))?;
                    if system.is_rushed(work) {
                        job.check_stop().map(|()| None)
                    } else {
                        let slack = (1.0 / (size * left.sqrt())).min(self.collocation().slack);
                        self.apply(vectors, slack).map(Some)
                    }
                };
                let is_last = self.preconditioner.is_direct() || self.cluster >= LARGEST;
                let rights = self.precondition(&tested, &residuals.excesses[columns.clone()]);
                let outcomes = gmres(
                    apply,
                    rights,
                    &self.recycled,
                    goal,
                    if is_last { 4 * STEPS } else { STEPS },
                )?;
                if is_last
                    || system.is_rushed(work)
                    || outcomes.iter().all(|outcome| outcome.left() <= goal)
                {
                    break outcomes;
                }
                self.cluster = LARGEST.min(4 * self.cluster);
                self.factorize()?;
            };
            for ((field, outcome), excesses) in
                fields.iter_mut().zip(outcomes).zip(&residuals.excesses[columns])
            {
                self.subtract(field, &outcome.solution, excesses);
                self.is_cut_short |= system.is_rushed(work) && outcome.left() > goal;
                worst = if outcome.left().is_finite() {
                    worst.max(outcome.left())
                } else {
                    f64::INFINITY
                };
                #[cfg(test)]
                {
                    self.steps = self.steps.max(outcome.directions.len());
                }
                if self.recycled.is_empty() {
                    self.recycled = outcome.directions;
                }
            }
        }
        Ok(worst)
    }

    /// Subtracts a solution of GMRES from `field`, and then meets the constraints exactly, since in
    /// a good conductor the least leak would be a large flow.
    fn subtract(&self, field: &mut Field, vector: &[f64], excesses: &[f64]) {
        let (mut unknowns, constants) = self.unweighted(vector);
        let mut gaps = excesses.to_vec();
        add_scaled(&mut gaps, -1.0, &self.constraints.measure(&unknowns));
        let mut rest = vec![Unknowns::default(); unknowns.len()];
        let more = self.constraints.eliminate(&mut rest, &gaps);
        add_scaled(unknowns.as_flattened_mut(), 1.0, rest.as_flattened());
        field.add(self.collocation().surface, self.operator.traces, -1.0, &unknowns);
        add_scaled(&mut field.constants, -1.0, constants);
        add_scaled(&mut field.constants, -1.0, &more);
    }

    /// The unknowns and the constants that a vector of GMRES stands for.
    fn unweighted<'v>(&self, vector: &'v [f64]) -> (Vec<Unknowns>, &'v [f64]) {
        let (unknowns, constants) = vector.split_at(TESTS * self.weights.len());
        let unknowns = unknowns.as_chunks::<TESTS>().0.iter().zip(&self.weights);
        (unknowns.map(|(own, weight)| own.map(|entry| entry / weight)).collect(), constants)
    }

    fn apply(&self, vectors: &[&[f64]], slack: f64) -> Result<Vec<Vec<f64>>> {
        let (columns, constants): (Vec<_>, Vec<_>) =
            vectors.iter().map(|vector| self.unweighted(vector)).unzip();
        let mut unknowns = Vec::with_capacity(columns.len() * self.weights.len());
        for patch in 0..self.weights.len() {
            unknowns.extend(columns.iter().map(|column| column[patch]));
        }
        let mut tested = self.operator.apply(&unknowns, slack)?;
        for (patch, all) in tested.chunks_mut(columns.len()).enumerate() {
            for (own, constants) in all.iter_mut().zip(&constants) {
                self.constraints.add_constant(patch, constants, own);
            }
        }
        let excesses: Vec<_> = columns.iter().map(|own| self.constraints.measure(own)).collect();
        Ok(self.precondition(&tested, &excesses))
    }

    /// Applies the preconditioner and the constraints to some residuals, and gives vectors for
    /// GMRES.
    fn precondition(&self, tested: &[Unknowns], excesses: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let vector = |(mut unknowns, excesses): (Vec<Unknowns>, &Vec<f64>)| {
            let constants = self.constraints.eliminate(&mut unknowns, excesses);
            let weighted = unknowns.iter().zip(&self.weights);
            let mut vector = Vec::with_capacity(TESTS * unknowns.len() + constants.len());
            weighted.for_each(|(own, weight)| vector.extend(own.map(|entry| weight * entry)));
            vector.extend(constants);
            vector
        };
        self.preconditioner
            .solve(tested, excesses.len())
            .into_par_iter()
            .zip(excesses)
            .map(vector)
            .collect()
    }
}
