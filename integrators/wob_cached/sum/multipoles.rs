//! The multipole expansions of every node of a tree, for several sets of sources at once.

use std::f64::consts::{PI, TAU};

use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use wobtrace::glam::DVec3;

use super::harmonics::{self, MAX_TERMS, terms};
use super::lanes::{Jets, Lanes, Points, Row, Vectors, WIDTH};
use super::moments::Scratch;
use super::tree::{Interactions, Node, Tree};

#[derive(Debug)]
pub struct Multipoles {
    /// By node, term and set, with the terms' weights and G's factor.
    moments: Vec<f64>,
    pub sets: usize,
    order: usize,
}

impl Multipoles {
    /// `of_source` fills in one source's moments about its centre, set by set. They are then
    /// translated up the tree.
    pub fn new(
        tree: &Tree,
        sets: usize,
        order: usize,
        of_source: impl Fn(usize, &mut Scratch, &mut [f64]) + Sync,
    ) -> Self {
        Self::new_with(pulp::Arch::new(), tree, sets, order, of_source)
    }

    pub(super) fn new_with(
        arch: pulp::Arch,
        tree: &Tree,
        sets: usize,
        order: usize,
        of_source: impl Fn(usize, &mut Scratch, &mut [f64]) + Sync,
    ) -> Self {
        /// The nodes that a thread takes at a time.
        const TASK: usize = 32;
        let sphere = if tree.is_2d { TAU } else { 4.0 * PI };
        let weights: Vec<f64> =
            harmonics::weights(order, tree.is_2d).iter().map(|w| w / sphere).collect();
        let stride = sets * weights.len();
        let mut moments = vec![0.0; stride * tree.nodes.len()];
        for depth in tree.depths.iter().rev() {
            let (own, deeper) = moments[stride * depth.start..].split_at_mut(stride * depth.len());
            let (deeper, first_deeper) = (&*deeper, depth.end);
            let tasks =
                own.par_chunks_mut(TASK * stride).zip(tree.nodes[depth.clone()].par_chunks(TASK));
            tasks.for_each_init(
                || Scratch::new(arch),
                |scratch, (moments, nodes)| {
                    let mut parents = Vec::with_capacity(TASK);
                    for (node, moments) in nodes.iter().zip(moments.chunks_mut(stride)) {
                        if node.is_leaf() {
                            of_source(node.sources.start as usize, scratch, moments);
                            for set in moments.chunks_mut(weights.len()) {
                                set.iter_mut()
                                    .zip(&weights)
                                    .for_each(|(moment, weight)| *moment *= weight);
                            }
                        } else {
                            parents.push((node, moments));
                        }
                    }
                    for parents in parents.chunks_mut(WIDTH / 2) {
                        arch.dispatch(Translation { tree, order, deeper, first_deeper, parents });
                    }
                },
            );
        }
        // A low order then reads one short run.
        moments.par_chunks_mut(stride).with_min_len(TASK).for_each_init(Vec::new, |by_set, own| {
            own.clone_into(by_set);
            for (set, terms) in by_set.chunks(weights.len()).enumerate() {
                own[set..].iter_mut().step_by(sets).zip(terms).for_each(|(own, &term)| *own = term);
            }
        });
        Self { moments, sets, order }
    }

    /// Adds each set's potential of the far nodes to `sums`.
    pub fn add_far_field<const D: usize>(
        &self,
        tree: &Tree,
        seen: &Interactions,
        targets: &Points,
        sums: &mut [Jets<D>],
    ) {
        self.add_far_field_with(pulp::Arch::new(), tree, seen, targets, sums);
    }

    pub(super) fn add_far_field_with<const D: usize>(
        &self,
        arch: pulp::Arch,
        tree: &Tree,
        seen: &Interactions,
        targets: &Points,
        sums: &mut [Jets<D>],
    ) {
        arch.dispatch(FarField { multipoles: self, tree, seen, targets, sums });
    }
}

/// Moves the moments of some parents' children to those parents, with one child in each lane.
struct Translation<'a, 'b> {
    tree: &'a Tree,
    order: usize,
    /// The moments of the nodes from `first_deeper` on.
    deeper: &'a [f64],
    first_deeper: usize,
    parents: &'a mut [(&'b Node, &'b mut [f64])],
}

impl WithSimd for Translation<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tree, order, deeper, first_deeper, parents } = self;
        let (count, stride) = (terms(order, tree.is_2d), parents[0].1.len());
        let (mut shifts, mut children) = ([DVec3::ZERO; WIDTH], [0; WIDTH]);
        for lane in 0..2 * parents.len() {
            let (parent, _) = parents[lane / 2];
            let child = parent.first_child as usize + lane % 2;
            (shifts[lane], children[lane]) =
                (tree.nodes[child].center - parent.center, child - first_deeper);
        }
        let (shifts, zero) = (Points::new(&shifts), Lanes::<S>::constant(simd, 0.0));
        let (mut harmonics, mut rows) = ([zero; MAX_TERMS], [Row::default(); MAX_TERMS]);
        for part in 0..(2 * parents.len()).div_ceil(S::F64_LANES) {
            let lanes = part * S::F64_LANES..((part + 1) * S::F64_LANES).min(2 * parents.len());
            harmonics::evaluate(
                Vectors::load(simd, &shifts, part),
                order,
                tree.is_2d,
                &mut harmonics,
            );
            for set in (0..stride).step_by(count) {
                for lane in lanes.clone() {
                    let own = &deeper[children[lane] * stride + set..][..count];
                    rows.iter_mut().zip(own).for_each(|(row, &moment)| row.0[lane] = moment);
                }
                for (term, entries) in
                    harmonics::translation(tree.is_2d)[..count].iter().enumerate()
                {
                    // Two partial sums halve the wait for each addition.
                    let (mut sums, mut row) = ([zero; 2], Row::default());
                    for &(j, k, factor) in entries {
                        let moment = Lanes::load(simd, &rows[usize::from(k)], part);
                        sums = [
                            sums[1],
                            (harmonics[usize::from(j)] * factor).mul_add(moment, sums[0]),
                        ];
                    }
                    (sums[0] + sums[1]).store(&mut row, part);
                    for lane in lanes.clone() {
                        parents[lane / 2].1[set + term] += row.0[lane];
                    }
                }
            }
        }
    }
}

struct FarField<'a, const D: usize> {
    multipoles: &'a Multipoles,
    tree: &'a Tree,
    seen: &'a Interactions,
    targets: &'a Points,
    sums: &'a mut [Jets<D>],
}

impl<const D: usize> WithSimd for FarField<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { multipoles, tree, seen, targets, sums } = self;
        let stride = terms(multipoles.order, tree.is_2d);
        let mut values = [Lanes::<S, D>::constant(simd, 0.0); MAX_TERMS];
        for part in 0..WIDTH / S::F64_LANES {
            let x = Vectors::<S, D>::load(simd, targets, part);
            for &(node, order) in &seen.far {
                let order = multipoles.order.min(order.into());
                let r = x.plus(-tree.nodes[node as usize].center);
                let squared = r.dot(r);
                let inverse = squared.recip();
                harmonics::evaluate(r.times(inverse), order, tree.is_2d, &mut values);
                let green = if tree.is_2d { squared.ln() * -0.5 } else { inverse.sqrt() };
                let (count, sets) = (terms(order, tree.is_2d), multipoles.sets);
                let moments = &multipoles.moments[node as usize * sets * stride..][..sets * count];
                // In 2D G is the first term, and in 3D a factor of all.
                let (mut first, factor) = (0, if tree.is_2d { green.splat(1.0) } else { green });
                values[0] = if tree.is_2d { green } else { green.splat(1.0) };
                macro_rules! runs {
                    ($($n:literal by $k:literal),*) => {$(
                        while sets - first >= $n && $n * (1 + D) <= 8 {
                            let totals = dots::<S, D, $n, $k>(&values[..count], &moments[first..], sets);
                            for (total, sum) in totals.into_iter().zip(&mut sums[first..]) {
                                (factor * total).add_to(sum, part);
                            }
                            first += $n;
                        }
                    )*};
                }
                // The commonest case has a loop of its own, with no stride.
                if sets == 1 && D == 0 {
                    (factor * dots::<S, D, 1, 8>(&values[..count], moments, 1)[0])
                        .add_to(&mut sums[0], part);
                    continue;
                }
                runs!(8 by 1, 5 by 2, 4 by 2, 3 by 2, 2 by 2, 1 by 2);
            }
        }
    }
}

/// The products of `values` with the moments of `N` sets, among so many. `K` terms at a time keep
/// the multipliers busy.
#[inline(always)]
fn dots<S: Simd, const D: usize, const N: usize, const K: usize>(
    values: &[Lanes<S, D>],
    moments: &[f64],
    sets: usize,
) -> [Lanes<S, D>; N] {
    let mut sums = [[values[0].splat(0.0); N]; K];
    let (runs, rest) = values.as_chunks::<K>();
    for (run, values) in runs.iter().enumerate() {
        let own = &moments[K * run * sets..][..(K - 1) * sets + N];
        for term in 0..K {
            for set in 0..N {
                sums[term][set] = values[term].scale_add(own[term * sets + set], sums[term][set]);
            }
        }
    }
    let mut totals = sums[0];
    for set in 0..N {
        for others in &sums[1..] {
            totals[set] += others[set];
        }
        for (term, value) in (K * runs.len()..).zip(rest) {
            totals[set] = value.scale_add(moments[term * sets + set], totals[set]);
        }
    }
    totals
}
