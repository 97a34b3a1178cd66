//! Block Jacobi: clusters of neighbouring patches, each solved by dense LU. The two faces of a thin
//! wall stay in one cluster, and a small problem is a single cluster.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, Par};
use rayon::prelude::*;
use wobtrace::Result;

use super::super::equation::{Trace, Unknowns};
use super::super::surface::TESTS;
use super::collocation::Block;
use super::operator::Operator;

#[derive(Default)]
pub struct Preconditioner<'a> {
    clusters: Vec<Cluster>,
    traces: &'a [Arc<Trace>],
}

struct Cluster {
    /// Each unknown of the cluster, as its patch and its number there.
    unknowns: Vec<(usize, usize)>,
    /// The unknown whose equation each row of the factors is.
    rows: Vec<usize>,
    /// L below the diagonal, and U. faer's own solver would keep a whole matrix for each.
    factors: Mat<f64>,
}

impl Cluster {
    fn new(unknowns: Vec<(usize, usize)>, mut factors: Mat<f64>) -> Self {
        let size = unknowns.len();
        let (mut rows, mut inverse) = (vec![0; size], vec![0; size]);
        let room = lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default());
        let mut buffer = MemBuffer::new(room);
        let stack = MemStack::new(&mut buffer);
        lu_in_place(factors.as_mut(), &mut rows, &mut inverse, Par::Seq, stack, Default::default());
        Self { unknowns, rows, factors }
    }
}

impl<'a> Preconditioner<'a> {
    /// Factorises clusters of at most `most` patches. If there is only one cluster, `border` adds
    /// the constraints to each block, since the whole matrix can be singular without them.
    pub fn new(
        operator: &Operator<'a>,
        most: usize,
        border: impl Fn([usize; 2], &mut Block) + Sync,
    ) -> Result<Self> {
        let (job, clusters) =
            (operator.collocation.system.job, operator.collocation.surface.clusters(most));
        let is_whole = clusters.len() == 1;
        let unknowns = |patches: &[usize]| -> Vec<(usize, usize)> {
            let all =
                patches.iter().flat_map(|&patch| (0..TESTS).map(move |unknown| (patch, unknown)));
            all.filter(|&(patch, unknown)| operator.traces[patch].has_unknown(unknown)).collect()
        };
        let sizes =
            clusters.iter().map(|patches| size_of::<f64>() * unknowns(patches).len().pow(2));
        job.check_memory(sizes.sum())?;
        let cluster = |patches: Vec<usize>| {
            job.check_stop()?;
            let unknowns = unknowns(&patches);
            let mut matrix = Mat::zeros(unknowns.len(), unknowns.len());
            let mut first_column = 0;
            for columns in unknowns.chunk_by(|a, b| a.0 == b.0) {
                let mut first_row = 0;
                for rows in unknowns.chunk_by(|a, b| a.0 == b.0) {
                    let mut block = operator.block(rows[0].0, columns[0].0);
                    if is_whole {
                        border([rows[0].0, columns[0].0], &mut block);
                    }
                    for (j, &(_, unknown)) in columns.iter().enumerate() {
                        let entries = &mut matrix.col_as_slice_mut(first_column + j)[first_row..];
                        for (entry, &(patch, test)) in entries.iter_mut().zip(rows) {
                            *entry = operator.traces[patch].equation(test, &block[unknown]);
                        }
                    }
                    first_row += rows.len();
                }
                first_column += columns.len();
            }
            Ok(Cluster::new(unknowns, matrix))
        };
        let clusters = clusters.into_par_iter().with_max_len(1).map(cluster);
        Ok(Self { clusters: clusters.collect::<Result<_>>()?, traces: operator.traces })
    }

    pub fn is_direct(&self) -> bool {
        self.clusters.len() == 1
    }

    /// Solves for `count` columns. The residuals are stored patch by patch, and the result by
    /// column.
    pub fn solve(&self, residuals: &[Unknowns], count: usize) -> Vec<Vec<Unknowns>> {
        let solve = |cluster: &Cluster| {
            let entry = |row: usize, column: usize| {
                let (patch, unknown) = cluster.unknowns[cluster.rows[row]];
                self.traces[patch].equation(unknown, &residuals[patch * count + column])
            };
            let mut right = Mat::from_fn(cluster.unknowns.len(), count, entry);
            let factors = cluster.factors.as_ref();
            solve_unit_lower_triangular_in_place(factors, right.as_mut(), Par::Seq);
            solve_upper_triangular_in_place(factors, right.as_mut(), Par::Seq);
            right
        };
        let solved: Vec<Mat<f64>> = self.clusters.par_iter().map(solve).collect();
        let column = |column: usize| {
            let mut all = vec![Unknowns::default(); residuals.len() / count];
            for (cluster, solved) in self.clusters.iter().zip(&solved) {
                for (&(patch, unknown), &value) in
                    cluster.unknowns.iter().zip(solved.col_as_slice(column))
                {
                    all[patch][unknown] = value;
                }
            }
            all
        };
        (0..count).map(column).collect()
    }
}
