//! Each domain's constant and its constraint, which add a column and a row to the operator.

use std::sync::Arc;

use faer::linalg::solvers::DenseSolveCore;
use faer::{Col, Mat};

use super::super::equation::{Constraint, Field, Trace, Unknowns};
use super::super::sum::{Cubic, add_scaled};
use super::super::surface::{Surface, TESTS};
use super::collocation::{Block, Collocation};
use super::gmres::dot;
use super::preconditioner::Preconditioner;

pub struct Constraints<'a> {
    surface: &'a Surface,
    traces: &'a [Arc<Trace>],
    kinds: Vec<Constraint>,
    /// The tests of a constant 1 on each patch.
    ones: Vec<Unknowns>,
    /// Each patch's coefficients in its domain's constraint, for its own unknowns and for its
    /// twin's.
    rows: Vec<[Unknowns; 2]>,
    /// The factor that scales each constraint's row to about 1.
    scales: Vec<f64>,
    /// The preconditioner applied to the column of each domain's constant.
    responses: Vec<Vec<Unknowns>>,
    /// The inverse of the Schur complement, whose rows are scaled.
    inverse: Mat<f64>,
    is_direct: bool,
}

impl<'a> Constraints<'a> {
    /// Call [`prepare`](Self::prepare) before [`eliminate`](Self::eliminate).
    pub fn new(collocation: &Collocation<'a>, traces: &'a [Arc<Trace>]) -> Self {
        let (system, surface) = (collocation.system, collocation.surface);
        let kinds: Vec<_> =
            system.domains.iter().map(|unit| Constraint::of(system, unit)).collect();
        let row = |(index, trace): (usize, &Arc<Trace>)| {
            let of = |cubic: &Cubic| kinds[surface.patches[index].domain].measure(trace, cubic);
            let across = trace.cross.as_deref().map(|cross| cross.each_ref().map(of));
            [trace.basis.each_ref().map(of), across.unwrap_or_default()]
        };
        let rows: Vec<[Unknowns; 2]> = traces.iter().enumerate().map(row).collect();
        let scale = |(domain, &kind): (usize, &Constraint)| {
            let sizes =
                rows[surface.tree.span(domain)].iter().map(|[a, b]| a[0].abs() + b[0].abs());
            if kind == Constraint::None { 0.0 } else { 1.0 / sizes.sum::<f64>() }
        };
        let scales = kinds.iter().enumerate().map(scale).collect();
        let ones = (0..traces.len()).map(|patch| collocation.test(patch, |_| 1.0)).collect();
        let (responses, inverse) = (Vec::new(), Mat::new());
        Self { surface, traces, kinds, ones, rows, scales, responses, inverse, is_direct: false }
    }

    /// The integral of a field that each domain's constraint fixes.
    pub fn totals(&self, field: &Field) -> Vec<f64> {
        let total = |(domain, kind): (usize, &Constraint)| {
            let span = self.surface.tree.span(domain);
            span.map(|index| kind.measure(&self.traces[index], &field.cubics[index])).sum()
        };
        self.kinds.iter().enumerate().map(total).collect()
    }

    /// Each domain's constrained integral, for the polynomials that `unknowns` stand for.
    pub fn measure(&self, unknowns: &[Unknowns]) -> Vec<f64> {
        let term = |index: usize| {
            let [own, across] = &self.rows[index];
            let across = self.surface.twins[index].map_or(0.0, |twin| dot(across, &unknowns[twin]));
            dot(own, &unknowns[index]) + across
        };
        (0..self.kinds.len()).map(|domain| self.surface.tree.span(domain).map(term).sum()).collect()
    }

    /// Adds the tests of the `constants` to one patch's residual.
    pub fn add_constant(&self, patch: usize, constants: &[f64], tested: &mut Unknowns) {
        add_scaled(tested, constants[self.surface.patches[patch].domain], &self.ones[patch]);
    }

    /// Adds each constraint's rank-one term, its constant's column times its row, to one block of
    /// the whole matrix. This makes the matrix regular.
    pub fn border(&self, [target, source]: [usize; 2], block: &mut Block) {
        let domain = self.surface.patches[target].domain;
        for (side, patch) in [Some(source), self.surface.twins[source]].into_iter().enumerate() {
            let Some(patch) = patch.filter(|&own| self.surface.patches[own].domain == domain)
            else {
                continue;
            };
            for (column, entry) in block.iter_mut().zip(self.rows[patch][side]) {
                add_scaled(column, self.scales[domain] * entry, &self.ones[target]);
            }
        }
    }

    pub fn prepare(&mut self, preconditioner: &Preconditioner) {
        let count = self.kinds.len();
        let columns = |(index, &one): (usize, &Unknowns)| {
            let mut columns = vec![[0.0; TESTS]; count];
            columns[self.surface.patches[index].domain] = one;
            columns
        };
        let columns: Vec<Unknowns> = self.ones.iter().enumerate().flat_map(columns).collect();
        self.responses = preconditioner.solve(&columns, count);
        let measured: Vec<Vec<f64>> = self.responses.iter().map(|own| self.measure(own)).collect();
        let entry = |i: usize, j: usize| match self.kinds[i] {
            Constraint::None => f64::from(i == j),
            _ => self.scales[i] * measured[j][i],
        };
        self.inverse = Mat::from_fn(count, count, entry).partial_piv_lu().inverse();
        self.is_direct = preconditioner.is_direct();
    }

    /// Finds the constants for which the constrained integrals equal `excesses`, by the Schur
    /// complement. Subtracts their responses from the preconditioned `unknowns`, and returns them.
    pub fn eliminate(&self, unknowns: &mut [Unknowns], excesses: &[f64]) -> Vec<f64> {
        let measured = self.measure(unknowns);
        let gaps = Col::from_fn(excesses.len(), |i| self.scales[i] * (measured[i] - excesses[i]));
        let constants = &self.inverse * gaps;
        for (response, &constant) in self.responses.iter().zip(constants.iter()) {
            add_scaled(unknowns.as_flattened_mut(), -constant, response.as_flattened());
        }
        // In a direct solve, the rank-one term of `border` has supplied a part of each constant.
        let bordered = |i: usize| f64::from(self.is_direct) * self.scales[i] * excesses[i];
        (0..excesses.len()).map(|i| constants[i] + bordered(i)).collect()
    }
}
