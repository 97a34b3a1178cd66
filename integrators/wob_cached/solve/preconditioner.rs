//! Block Jacobi: clusters of neighbouring patches, each solved by dense LU. The two faces of a thin
//! wall stay in one cluster, and a small problem is a single cluster.

use faer::Mat;
use faer::linalg::solvers::{PartialPivLu, Solve};
use rayon::prelude::*;
use wobtrace::Result;

use super::super::equation::Unknowns;
use super::super::surface::TESTS;
use super::collocation::Block;
use super::operator::Operator;

#[derive(Default)]
pub struct Preconditioner(Vec<Cluster>);

struct Cluster {
    /// Each unknown of the cluster, as its patch and its number there.
    unknowns: Vec<(usize, usize)>,
    factors: PartialPivLu<f64>,
}

impl Preconditioner {
    /// Factorises clusters of at most `most` patches. If there is only one cluster, `border` adds
    /// the constraints to each block, since the whole matrix can be singular without them.
    pub fn new(
        operator: &Operator,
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
        // A factorisation needs its matrix three times over for a while.
        job.check_memory(
            sizes.clone().sum::<usize>()
                + 2 * rayon::current_num_threads() * sizes.max().unwrap_or(0),
        )?;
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
                        for (entry, &(_, test)) in entries.iter_mut().zip(rows) {
                            *entry = block[unknown][test];
                        }
                    }
                    first_row += rows.len();
                }
                first_column += columns.len();
            }
            Ok(Cluster { unknowns, factors: matrix.partial_piv_lu() })
        };
        clusters.into_par_iter().with_max_len(1).map(cluster).collect::<Result<_>>().map(Self)
    }

    pub fn is_direct(&self) -> bool {
        self.0.len() == 1
    }

    /// Solves for `count` columns. The residuals are stored patch by patch, and the result by
    /// column.
    pub fn solve(&self, residuals: &[Unknowns], count: usize) -> Vec<Vec<Unknowns>> {
        let solve = |cluster: &Cluster| {
            let entry = |row: usize, column: usize| {
                residuals[cluster.unknowns[row].0 * count + column][cluster.unknowns[row].1]
            };
            let mut right = Mat::from_fn(cluster.unknowns.len(), count, entry);
            cluster.factors.solve_in_place(&mut right);
            right
        };
        let solved: Vec<Mat<f64>> = self.0.par_iter().map(solve).collect();
        let column = |column: usize| {
            let mut all = vec![Unknowns::default(); residuals.len() / count];
            for (cluster, solved) in self.0.iter().zip(&solved) {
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
