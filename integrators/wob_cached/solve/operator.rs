//! The matrix of the equation: stored blocks for near patches, and the treecode for the rest.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::SmallVec;
use wobtrace::Result;

use super::super::equation::{Trace, Unknowns};
use super::super::sum::{
    Cubic, Jets, Multipoles, Row, Scratch, WIDTH, add_scaled, panel_moments, terms, vectorized,
};
use super::super::surface::{Patch, Surface, TESTS};
use super::collocation::{Block, Collocation, NearBlocks, narrow};

pub struct Operator<'a> {
    pub collocation: Collocation<'a>,
    pub traces: &'a [Arc<Trace>],
    near: NearBlocks,
    /// For each patch, the moments of each of its unknowns, and then of its twin's.
    moments: Vec<Vec<f64>>,
    order: usize,
}

impl<'a> Operator<'a> {
    /// Assembles the near field. Also returns the residuals of `guesses`, patch by patch, since
    /// they need the same integrals. No product will have less than `slack`.
    pub fn new(
        collocation: Collocation<'a>,
        traces: &'a [Arc<Trace>],
        guesses: &[&[Cubic]],
        slack: f64,
    ) -> Result<(Self, Vec<Vec<Unknowns>>)> {
        let pairs: usize = (0..traces.len()).map(|target| collocation.owners(target).len()).sum();
        let (surface, order) = (collocation.surface, collocation.precision.order_with(slack));
        let count = terms(order, surface.tree.is_2d);
        let bytes = pairs * size_of::<Block>() + traces.len() * count * size_of::<Unknowns>();
        collocation.system.job.check_memory(bytes)?;
        let (residuals, near) = collocation.residuals(guesses, 0, Some(traces))?;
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
        Ok((Self { collocation, traces, near, moments, order }, residuals))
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

    /// The block of a `basis` on `source`: the stored one at `place`, or else integrated afresh.
    fn part(
        &self,
        target: usize,
        source: usize,
        basis: &[Cubic; TESTS],
        place: Option<usize>,
    ) -> Block {
        if let Some(place) = place {
            return self.near[target][place];
        }
        // At this distance a small patch has little effect, and its closed form is mostly rounding.
        let [own, other] = [target, source].map(|index| &self.collocation.surface.patches[index]);
        let distance = own.frame.center.distance(other.frame.center) + own.frame.radius;
        match distance > 30.0 * other.frame.radius && distance > 3e3 * other.width() {
            true => Block::default(),
            false => self.collocation.block(target, source, basis),
        }
    }

    /// The product with several columns of `unknowns`. Input and output hold all columns of one
    /// patch, then those of the next. The far field may have `slack` times its usual error.
    pub fn apply(&self, unknowns: &[Unknowns], slack: f64) -> Result<Vec<Unknowns>> {
        let (Surface { tree, twins, .. }, precision) =
            (self.collocation.surface, self.collocation.precision);
        self.collocation.system.job.check_stop()?;
        let (order, columns) =
            (precision.order_with(slack).min(self.order), unknowns.len() / twins.len());
        let (count, stride) = (terms(order, tree.is_2d), terms(self.order, tree.is_2d));
        let multipoles = Multipoles::new(tree, columns, order, |source, _, moments| {
            let owners = std::iter::once(source).chain(twins[source]);
            vectorized(
                #[inline(always)]
                || {
                    for (owner, own) in
                        owners.zip(self.moments[source].chunks_exact(TESTS * stride))
                    {
                        let (all, mut own) = (own, [own; TESTS]);
                        for unknown in 0..TESTS {
                            own[unknown] = &all[unknown * stride..][..count];
                        }
                        for (moments, x) in
                            moments.chunks_exact_mut(count).zip(&unknowns[owner * columns..])
                        {
                            for (term, moment) in moments.iter_mut().enumerate() {
                                for unknown in 0..TESTS {
                                    *moment += x[unknown] * own[unknown][term];
                                }
                            }
                        }
                    }
                },
            );
        });
        let mut residuals = vec![Unknowns::default(); unknowns.len()];
        let patches = residuals.par_chunks_mut(columns).enumerate().with_min_len(16);
        patches.for_each_init(Vec::new, |sums, (target, residuals)| {
            sums.clear();
            sums.resize(self.collocation.rules[target].points.len() * columns, Jets::ZERO);
            self.collocation.add_far_field(target, &multipoles, sums, columns);
            vectorized(
                #[inline(always)]
                || {
                    let mut first = 0;
                    while first < columns {
                        let column = (&unknowns[first..], columns, first);
                        let out = &mut residuals[first..];
                        first += match out.len() {
                            1 => self.finish::<1>(target, column, sums, out),
                            2 => self.finish::<2>(target, column, sums, out),
                            3 => self.finish::<3>(target, column, sums, out),
                            _ => self.finish::<4>(target, column, sums, out),
                        };
                    }
                },
            );
        });
        Ok(residuals)
    }

    /// Fills in the residuals on `target` of `N` columns, from the near blocks and the far field's
    /// `sums`, and returns `N`. The columns start at `first`, among `columns` in all.
    #[inline(always)]
    fn finish<const N: usize>(
        &self,
        target: usize,
        (unknowns, columns, first): (&[Unknowns], usize, usize),
        sums: &[Jets<0>],
        residuals: &mut [Unknowns],
    ) -> usize {
        /// A block's columns are loaded as whole rows, whose spare lanes are never read.
        const SPAN: usize = TESTS * (TESTS - 1) + WIDTH;
        let entries = self.near[target].as_flattened().as_flattened();
        let mut totals = [[Row::default(); 3]; N];
        for (place, &owner) in self.collocation.owners(target).iter().enumerate() {
            let block = &entries[place * TESTS * TESTS..][..SPAN];
            let own = &unknowns[owner as usize * columns..][..N];
            for unknown in 0..TESTS {
                let row = Row(std::array::from_fn(|lane| block[unknown * TESTS + lane]));
                for column in 0..N {
                    totals[column][unknown % 3].add_scaled(own[column][unknown], &row);
                }
            }
        }
        for (column, (residual, totals)) in residuals.iter_mut().zip(&totals).enumerate() {
            let mut total = self.collocation.test_set(target, sums, first + column);
            totals.iter().for_each(|part| total.add_scaled(1.0, part));
            *residual = narrow(&total);
        }
        N
    }
}
