//! The matrix of the equation: stored blocks for near patches, and the treecode for the rest.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::Result;

use super::super::equation::{Trace, Unknowns};
use super::super::sum::{Cubic, Jets, Multipoles, Scratch, panel_moments, terms, vectorized};
use super::super::surface::{Patch, TESTS};
use super::collocation::{Block, Collocation, narrow};
use super::gmres::{add_scaled, dot};

pub struct Operator<'a> {
    pub collocation: Collocation<'a>,
    pub traces: &'a [Arc<Trace>],
    /// For each patch, its rows for the unknowns of those that are near it.
    near: Vec<Vec<f64>>,
    /// For each patch, the moments of each of its unknowns.
    moments: Vec<Vec<f64>>,
}

impl<'a> Operator<'a> {
    /// Also gives the residuals of `guesses`, patch by patch, which share the integrals.
    pub fn new(
        collocation: Collocation<'a>,
        traces: &'a [Arc<Trace>],
        guesses: &[&[Cubic]],
    ) -> Result<(Self, Vec<Vec<Unknowns>>)> {
        let pairs: usize = (0..traces.len()).map(|target| collocation.near(target).len()).sum();
        let (surface, order) = (collocation.surface, collocation.precision.order);
        let count = terms(order, surface.tree.is_2d);
        let bytes = pairs * size_of::<Block>() + traces.len() * count * size_of::<Unknowns>();
        collocation.unit.job.check_memory(bytes)?;
        let (residuals, near) = collocation.residuals(guesses, Some(traces))?;
        let of_basis = |scratch: &mut Scratch, (patch, trace): (&Arc<Patch>, &Arc<Trace>)| {
            let mut moments = vec![0.0; TESTS * count];
            panel_moments(&patch.panel(), &trace.basis, order, scratch, &mut moments);
            moments
        };
        let patches = surface.patches.par_iter().zip(traces);
        let moments = patches.map_init(Scratch::default, of_basis).collect();
        Ok((Self { collocation, traces, near, moments }, residuals))
    }

    /// The equations of `target` for the unknowns of `source`, to about six digits or better.
    pub fn block(&self, target: usize, source: usize) -> Block {
        let near = self.collocation.near(target);
        if let Ok(place) = near.binary_search(&(source as u32)) {
            let entry = |test: usize, unknown: usize| {
                self.near[target][(test * near.len() + place) * TESTS + unknown]
            };
            return std::array::from_fn(|unknown| std::array::from_fn(|test| entry(test, unknown)));
        }
        // From this far the closed form of a small patch is mostly rounding, and its effect is slight.
        let [own, other] = [target, source].map(|index| &self.collocation.surface.patches[index]);
        let distance = own.frame.center.distance(other.frame.center) + own.frame.radius;
        match distance > 30.0 * other.frame.radius && distance > 3e3 * other.width() {
            true => Block::default(),
            false => self.collocation.block(target, source, &self.traces[source]),
        }
    }

    /// The residuals that each column of unknowns causes, patch by patch. The far field may have
    /// `slack` times its usual error.
    pub fn apply(&self, columns: &[&[Unknowns]], slack: f64) -> Result<Vec<Vec<Unknowns>>> {
        let (tree, order) =
            (&self.collocation.surface.tree, self.collocation.precision.order_with(slack));
        let count = terms(order, tree.is_2d);
        let multipoles = Multipoles::new(tree, columns.len(), order, |source, _, moments| {
            for (moments, column) in moments.chunks_mut(count).zip(columns) {
                let own = &self.moments[source];
                for (own, &unknown) in own.chunks(own.len() / TESTS).zip(&column[source]) {
                    add_scaled(moments, unknown, own);
                }
            }
        });
        let finish = |target: usize, sums: &[Jets<0>]| {
            let (near, rows) = (self.collocation.near(target), &self.near[target]);
            let (mut residuals, mut gathered) =
                (Vec::with_capacity(columns.len()), Vec::with_capacity(near.len()));
            vectorized(
                #[inline(always)]
                || {
                    for (set, column) in columns.iter().enumerate() {
                        gathered.clear();
                        gathered.extend(near.iter().map(|&source| column[source as usize]));
                        let mut residual = narrow(&self.collocation.test_set(target, sums, set));
                        for (residual, row) in
                            residual.iter_mut().zip(rows.chunks(TESTS * near.len()))
                        {
                            *residual += dot(row, gathered.as_flattened());
                        }
                        residuals.push(residual);
                    }
                },
            );
            residuals
        };
        self.collocation.far_field(&multipoles, finish)
    }
}
