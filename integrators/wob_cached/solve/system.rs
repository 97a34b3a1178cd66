//! The operator with the constant and its constraint, and the iteration that inverts them.
//!
//! The preconditioner is on the left, so GMRES reduces something like the error itself. On a thin
//! part a small residual may hide a large error.

use std::sync::Arc;

use wobtrace::{Error, Result};

use super::super::equation::{Constraint, Field, Load, Trace, Unknowns};
use super::super::sum::Cubic;
use super::super::surface::TESTS;
use super::collocation::Collocation;
use super::gmres::{Direction, dot, gmres};
use super::operator::Operator;
use super::preconditioner::Preconditioner;

/// The steps that one size of cluster is given.
const STEPS: usize = 150;
/// The most right-hand sides that are in GMRES at once.
const COLUMNS: usize = 16;
/// No cluster is made larger than this, which takes some seconds to factorise.
const LARGEST: usize = 1500;
/// The most that a product's error may be, over that of a residual's sums.
const SLACK: f64 = 30.0;

pub struct System<'a> {
    operator: Operator<'a>,
    pub constraint: Constraint,
    /// The tests of a constant 1, and the constraint's row.
    ones: Vec<Unknowns>,
    row: Vec<Unknowns>,
    /// What the row is multiplied by in a direct factorisation.
    shift: f64,
    /// Of each patch's unknowns in the norm, which is then like the energy's.
    weights: Vec<f64>,
    cluster: usize,
    preconditioner: Preconditioner,
    /// What the preconditioner makes of `ones`.
    response: Vec<Unknowns>,
    /// The directions of the first solve, from which the others start.
    known: Vec<Direction>,
    /// Whether the time ran out in a solve. Its residual then says little of its error.
    pub is_cut_short: bool,
    /// The most that any solve has taken.
    #[cfg(test)]
    pub steps: usize,
}

/// The residuals of some fields, patch by patch, and by how much each exceeds the constraint.
pub struct Residuals {
    pub tested: Vec<Vec<Unknowns>>,
    pub excesses: Vec<f64>,
}

impl<'a> System<'a> {
    /// Also gives the residuals of the layers of `guesses`. Clusters have up to `cluster` patches.
    pub fn new(
        collocation: Collocation<'a>,
        traces: &'a [Arc<Trace>],
        guesses: &[&[Cubic]],
        cluster: usize,
    ) -> Result<(Self, Vec<Vec<Unknowns>>)> {
        let (constraint, patches) =
            (Constraint::of(collocation.unit), &collocation.surface.patches);
        let row: Vec<Unknowns> = traces
            .iter()
            .map(|trace| trace.basis.each_ref().map(|function| constraint.measure(trace, function)))
            .collect();
        let is_loose = |trace: &Arc<Trace>| !trace.is_stiff && trace.alpha == 0.0;
        if constraint == Constraint::Flux && traces.iter().all(is_loose) {
            return Err(Error::input(
                "the Robin alpha is 0 everywhere, so nothing fixes the level of u; write `neumann` instead",
            ));
        }
        let shift = if constraint == Constraint::None {
            0.0
        } else {
            1.0 / row.iter().map(|own| own[0].abs()).sum::<f64>()
        };
        let ones: Vec<Unknowns> =
            (0..traces.len()).map(|patch| collocation.test(patch, |_| 1.0)).collect();
        let weights = patches.iter().map(|patch| (patch.area / patch.width()).sqrt()).collect();
        let (operator, residuals) = Operator::new(collocation, traces, guesses)?;
        let preconditioner = Preconditioner::default();
        let mut system = Self {
            operator,
            constraint,
            ones,
            row,
            shift,
            weights,
            cluster,
            preconditioner,
            response: Vec::new(),
            known: Vec::new(),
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
        let shifted: Vec<Unknowns> =
            self.row.iter().map(|own| own.map(|entry| self.shift * entry)).collect();
        (self.preconditioner, self.known) = Default::default();
        self.preconditioner =
            Preconditioner::new(&self.operator, self.cluster, [&self.ones, &shifted])?;
        self.response = self
            .preconditioner
            .solve(&self.ones.iter().map(|&one| vec![one]).collect::<Vec<_>>())
            .remove(0);
        Ok(())
    }

    /// Adds to each field what cancels its residuals, but for the share `goal`. Where that takes too
    /// many steps, it goes on with larger clusters. It gives the largest share that is left.
    ///
    /// A correction that is about the share `size` of the solution can do with coarser products, and
    /// so can the later steps of any (Simoncini and Szyld 2003).
    pub fn correct(
        &mut self,
        fields: &mut [Field],
        residuals: &Residuals,
        goal: f64,
        size: f64,
    ) -> Result<f64> {
        let (mut worst, unit) = (0f64, self.collocation().unit);
        let work = self.ones.len() * Load::all(unit).len();
        for (chunk, fields) in fields.chunks_mut(COLUMNS).enumerate() {
            let columns = chunk * COLUMNS..chunk * COLUMNS + fields.len();
            let tested: Vec<Vec<Unknowns>> =
                residuals.tested.iter().map(|all| all[columns.clone()].to_vec()).collect();
            let job = unit.job;
            let outcomes = loop {
                let apply = |vectors: &[&[f64]], left: f64| {
                    job.check_memory(4 * vectors.len() * size_of_val(vectors[0]))?;
                    if unit.is_rushed(work) {
                        job.check_stop().map(|()| None)
                    } else {
                        let slack = (1.0 / (size * left.sqrt())).min(SLACK);
                        self.apply(vectors, slack).map(Some)
                    }
                };
                let is_last = self.preconditioner.is_direct() || self.cluster >= LARGEST;
                let rights = self.precondition(&tested, &residuals.excesses[columns.clone()]);
                let outcomes = gmres(
                    apply,
                    rights,
                    &self.known,
                    goal,
                    if is_last { 4 * STEPS } else { STEPS },
                )?;
                if is_last
                    || unit.is_rushed(work)
                    || outcomes.iter().all(|outcome| outcome.left() <= goal)
                {
                    break outcomes;
                }
                self.cluster = LARGEST.min(4 * self.cluster);
                self.factorize()?;
            };
            for (field, outcome) in fields.iter_mut().zip(outcomes) {
                let (unknowns, constant) = self.unweighted(&outcome.solution);
                for ((cubic, trace), unknowns) in
                    field.cubics.iter_mut().zip(self.operator.traces).zip(&unknowns)
                {
                    *cubic = *cubic + trace.response(unknowns) * -1.0;
                }
                field.constant -= constant;
                self.is_cut_short |= unit.is_rushed(work) && outcome.left() > goal;
                worst = if outcome.left().is_finite() {
                    worst.max(outcome.left())
                } else {
                    f64::INFINITY
                };
                #[cfg(test)]
                {
                    self.steps = self.steps.max(outcome.directions.len());
                }
                if self.known.is_empty() {
                    self.known = outcome.directions;
                }
            }
        }
        Ok(worst)
    }

    /// The unknowns and the constant that a vector of GMRES stands for.
    fn unweighted(&self, vector: &[f64]) -> (Vec<Unknowns>, f64) {
        let (unknowns, rest) = vector.as_chunks::<TESTS>();
        (
            unknowns
                .iter()
                .zip(&self.weights)
                .map(|(own, weight)| own.map(|entry| entry / weight))
                .collect(),
            rest[0],
        )
    }

    fn apply(&self, vectors: &[&[f64]], slack: f64) -> Result<Vec<Vec<f64>>> {
        let (columns, constants): (Vec<_>, Vec<f64>) =
            vectors.iter().map(|vector| self.unweighted(vector)).unzip();
        let mut tested =
            self.operator.apply(&columns.iter().map(Vec::as_slice).collect::<Vec<_>>(), slack)?;
        for (all, one) in tested.iter_mut().zip(&self.ones) {
            for (own, constant) in all.iter_mut().zip(&constants) {
                (0..TESTS).for_each(|test| own[test] += constant * one[test]);
            }
        }
        let excesses: Vec<f64> = columns.iter().map(|column| self.measure(column)).collect();
        Ok(self.precondition(&tested, &excesses))
    }

    fn measure(&self, unknowns: &[Unknowns]) -> f64 {
        dot(self.row.as_flattened(), unknowns.as_flattened())
    }

    /// The vectors that would cause some residuals if the clusters were alone. The constant comes
    /// from the Schur complement.
    fn precondition(&self, tested: &[Vec<Unknowns>], excesses: &[f64]) -> Vec<Vec<f64>> {
        let shift = if self.preconditioner.is_direct() { self.shift } else { 0.0 };
        let vector = |(unknowns, excess): (Vec<Unknowns>, &f64)| {
            let constant = match self.constraint {
                Constraint::None => 0.0,
                _ => (self.measure(&unknowns) - excess) / self.measure(&self.response),
            };
            let mut vector = Vec::with_capacity(TESTS * unknowns.len() + 1);
            for ((own, response), weight) in unknowns.iter().zip(&self.response).zip(&self.weights)
            {
                vector.extend(
                    (0..TESTS)
                        .map(|unknown| weight * (own[unknown] - constant * response[unknown])),
                );
            }
            vector.push(constant + shift * excess);
            vector
        };
        self.preconditioner.solve(tested).into_iter().zip(excesses).map(vector).collect()
    }
}
