//! The matrix of the equation: stored blocks for near patches, and the treecode for the rest.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;
use wobtrace::Result;

use super::super::equation::{Trace, Unknowns};
use super::super::sum::{Cubic, Jets, Multipoles, Scratch, panel_moments, terms, vectorized};
use super::super::surface::{Patch, Surface, TESTS};
use super::collocation::{Block, Collocation, narrow};
use super::gmres::{add_scaled, dot};

pub struct Operator<'a> {
    pub collocation: Collocation<'a>,
    pub traces: &'a [Arc<Trace>],
    /// For each patch, its rows for the unknowns of those that are near it.
    near: Vec<Vec<f64>>,
    /// For each patch, the moments of each of its unknowns, and then of its twin's.
    moments: Vec<Vec<f64>>,
}

impl<'a> Operator<'a> {
    /// Also gives the residuals of `guesses`, patch by patch, which share the integrals.
    pub fn new(
        collocation: Collocation<'a>,
        traces: &'a [Arc<Trace>],
        guesses: &[&[Cubic]],
    ) -> Result<(Self, Vec<Vec<Unknowns>>)> {
        let pairs: usize = (0..traces.len()).map(|target| collocation.owners(target).len()).sum();
        let (surface, order) = (collocation.surface, collocation.precision.order);
        let count = terms(order, surface.tree.is_2d);
        let bytes = pairs * size_of::<Block>() + traces.len() * count * size_of::<Unknowns>();
        collocation.system.job.check_memory(bytes)?;
        let (residuals, near) = collocation.residuals(guesses, Some(traces))?;
        let of_basis = |scratch: &mut Scratch, (patch, trace): (&Arc<Patch>, &Arc<Trace>)| {
            let across = trace.cross.iter().flat_map(|cross| **cross);
            let cubics: SmallVec<[Cubic; 2 * TESTS]> =
                trace.basis.into_iter().chain(across).collect();
            let mut moments = vec![0.0; cubics.len() * count];
            panel_moments(&patch.panel(), &cubics, order, scratch, &mut moments);
            moments
        };
        let patches = surface.patches.par_iter().zip(traces);
        let moments = patches.map_init(Scratch::default, of_basis).collect();
        Ok((Self { collocation, traces, near, moments }, residuals))
    }

    /// The equations of `target` for the unknowns of `source`, to about six digits or better.
    pub fn block(&self, target: usize, source: usize) -> Block {
        let (collocation, surface) = (&self.collocation, self.collocation.surface);
        let own = |source: usize| {
            let place = collocation.near(target).binary_search(&(source as u32)).ok();
            self.part(target, source, &self.traces[source].basis, place)
        };
        let across = |twin: usize| {
            let place = collocation.place_of_twin(target, twin);
            Some(self.part(target, twin, self.traces[twin].cross.as_ref()?, place))
        };
        let is_seen =
            |&index: &usize| surface.patches[index].domain == surface.patches[target].domain;
        let mut block = Some(source).filter(is_seen).map_or_else(Block::default, own);
        if let Some(more) = surface.twins[source].filter(is_seen).and_then(across) {
            add_scaled(block.as_flattened_mut(), 1.0, more.as_flattened());
        }
        block
    }

    /// The same for some polynomials on `source`, which may have a `place` in the stored rows.
    fn part(
        &self,
        target: usize,
        source: usize,
        basis: &[Cubic; TESTS],
        place: Option<usize>,
    ) -> Block {
        if let Some(place) = place {
            let (rows, count) = (&self.near[target], self.collocation.owners(target).len());
            let entry =
                |test: usize, unknown: usize| rows[(test * count + place) * TESTS + unknown];
            return std::array::from_fn(|unknown| std::array::from_fn(|test| entry(test, unknown)));
        }
        // From this far the closed form of a small patch is mostly rounding, and its effect is slight.
        let [own, other] = [target, source].map(|index| &self.collocation.surface.patches[index]);
        let distance = own.frame.center.distance(other.frame.center) + own.frame.radius;
        match distance > 30.0 * other.frame.radius && distance > 3e3 * other.width() {
            true => Block::default(),
            false => self.collocation.block(target, source, basis),
        }
    }

    /// The residuals that each column of unknowns causes, patch by patch. The far field may have
    /// `slack` times its usual error.
    pub fn apply(&self, columns: &[&[Unknowns]], slack: f64) -> Result<Vec<Vec<Unknowns>>> {
        let (Surface { tree, twins, .. }, precision) =
            (self.collocation.surface, self.collocation.precision);
        let order = precision.order_with(slack);
        let (count, stride) = (terms(order, tree.is_2d), terms(precision.order, tree.is_2d));
        let multipoles = Multipoles::new(tree, columns.len(), order, |source, _, moments| {
            for (moments, column) in moments.chunks_mut(count).zip(columns) {
                let across = twins[source].iter().flat_map(|&twin| &column[twin]);
                for (own, &unknown) in
                    self.moments[source].chunks(stride).zip(column[source].iter().chain(across))
                {
                    add_scaled(moments, unknown, own);
                }
            }
        });
        let finish = |target: usize, sums: &[Jets<0>]| {
            let (near, rows) = (self.collocation.owners(target), &self.near[target]);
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
