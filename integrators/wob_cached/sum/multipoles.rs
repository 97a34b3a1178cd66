//! The multipole expansions of every node of a tree, for several sets of sources at once.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use wobtrace::glam::DVec3;

use super::harmonics::{self, MAX_TERMS, RECURRENCE, terms};
use super::lanes::{Lanes, Vectors, times};
use super::moments::Scratch;
use super::rows::{Jets, Points, Row, WIDTH};
use super::tree::{Interactions, Node, Tree};

#[derive(Debug)]
pub struct Multipoles {
    /// Indexed by node, run of sets, m, degree, real or imaginary part, and set. The moments
    /// include the terms' weights and G's constant factor.
    moments: Vec<f64>,
    pub sets: usize,
    order: usize,
}

/// Splits the sets into runs that are summed together, each short enough for the registers.
fn runs(sets: usize, is_2d: bool) -> impl Iterator<Item = Range<usize>> {
    let next = move |first: usize| match sets - first {
        0 => None,
        _ if is_2d => Some(first..first + 1),
        left @ 1..4 => Some(first..first + left),
        left => Some(first..first + if left < 8 { 4 } else { 8 }),
    };
    std::iter::successors(next(0), move |run| next(run.end))
}

/// How many complex terms an expansion has.
fn pairs(order: usize, is_2d: bool) -> usize {
    if is_2d { order + 1 } else { (order + 1) * (order + 2) / 2 }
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
        if sets == 0 {
            return Self { moments: Vec::new(), sets, order };
        }
        let sphere = if tree.is_2d { TAU } else { 4.0 * PI };
        let weights: Vec<f64> =
            harmonics::weights(order, tree.is_2d).iter().map(|w| w / sphere).collect();
        // A node has room for the complex terms, which are more than its real moments.
        let (used, stride) = (sets * weights.len(), 2 * sets * pairs(order, tree.is_2d));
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
                        let moments = &mut moments[..used];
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
                        arch.dispatch(Translation {
                            tree,
                            order,
                            deeper,
                            stride,
                            first_deeper,
                            parents,
                        });
                    }
                },
            );
        }
        // The far-field sums read the moments in another order. `places` is that permutation.
        let mut places = Vec::new();
        for run in runs(sets, tree.is_2d) {
            for m in 0..=order {
                for n in m..=if tree.is_2d { m } else { order } {
                    let imaginary = 2 * m + if tree.is_2d { 0 } else { n * n };
                    for term in [imaginary - m.min(1), imaginary] {
                        places.extend(run.clone().map(|set| set * weights.len() + term));
                    }
                }
            }
        }
        let nodes = moments.par_chunks_mut(stride).with_min_len(TASK);
        nodes.for_each_init(Vec::new, |copy, moments| {
            moments.clone_into(copy);
            moments.iter_mut().zip(&places).for_each(|(own, &place)| *own = copy[place]);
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

/// The M2M step: translates the children's moments to some parents, with one child in each lane.
struct Translation<'a, 'b> {
    tree: &'a Tree,
    order: usize,
    /// The moments of the nodes from `first_deeper` on, `stride` apart.
    deeper: &'a [f64],
    stride: usize,
    first_deeper: usize,
    parents: &'a mut [(&'b Node, &'b mut [f64])],
}

impl WithSimd for Translation<'_, '_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tree, order, deeper, stride, first_deeper, parents } = self;
        let (count, used) = (terms(order, tree.is_2d), parents[0].1.len());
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
            for set in (0..used).step_by(count) {
                for lane in lanes.clone() {
                    let own = &deeper[children[lane] * stride + set..][..count];
                    rows.iter_mut().zip(own).for_each(|(row, &moment)| row.0[lane] = moment);
                }
                for (term, entries) in
                    harmonics::translation(tree.is_2d)[..count].iter().enumerate()
                {
                    // Two partial sums halve the chain of dependent additions.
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
    fn with_simd<S: Simd>(mut self, simd: S) {
        for run in runs(self.multipoles.sets, self.tree.is_2d) {
            // Without derivatives, and with wide registers, there is room for several nodes at once.
            let is_roomy = const { D == 0 && S::F64_LANES >= 4 };
            match run.len() {
                _ if self.tree.is_2d => self.add_2d(simd, run.start),
                1 if is_roomy => self.add_run::<S, 1, 4>(simd, run.start),
                2 if is_roomy => self.add_run::<S, 2, 3>(simd, run.start),
                3 if is_roomy => self.add_run::<S, 3, 2>(simd, run.start),
                4 if is_roomy => self.add_run::<S, 4, 2>(simd, run.start),
                1 => self.add_run::<S, 1, 1>(simd, run.start),
                2 => self.add_run::<S, 2, 1>(simd, run.start),
                3 => self.add_run::<S, 3, 1>(simd, run.start),
                4 => self.add_run::<S, 4, 1>(simd, run.start),
                _ => self.add_run::<S, 8, 1>(simd, run.start),
            }
        }
    }
}

impl<'a, const D: usize> FarField<'a, D> {
    /// The complex moments of one node, for the `N` sets from `first` on.
    #[inline(always)]
    fn moments<const N: usize>(&self, node: u32, first: usize) -> &'a [[[f64; N]; 2]] {
        let Multipoles { moments, sets, order } = self.multipoles;
        let count = 2 * pairs(*order, self.tree.is_2d);
        moments[(node as usize * sets + first) * count..][..N * count].as_chunks().0.as_chunks().0
    }

    /// In 2D the series is a polynomial in x* + iy*, and G is its first term.
    #[inline(always)]
    fn add_2d<S: Simd>(&mut self, simd: S, set: usize) {
        for part in 0..WIDTH / S::F64_LANES {
            let at = Vectors::<S, D>::load(simd, self.targets, part);
            let mut total = at.0[0].splat(0.0);
            for &(node, order) in &self.seen.far {
                let own = self.moments::<1>(node, set);
                let r = at.plus(-self.tree.nodes[node as usize].center);
                let squared = r.dot(r);
                let Vectors([x, y, _]) = r.times(squared.recip());
                let mut power = [x, y];
                let mut sums = [squared.ln() * (-0.5 * own[0][0][0]), x.splat(0.0)];
                for moment in &own[1..=self.seen.order_for(order, self.multipoles.order)] {
                    sums[0] = power[0].scale_add(moment[0][0], sums[0]);
                    sums[1] = power[1].scale_add(moment[1][0], sums[1]);
                    power = times(power, [x, y]);
                }
                total += sums[0] + sums[1];
            }
            total.add_to(&mut self.sums[set], part);
        }
    }

    /// Sums the far field of the `N` sets from `first` on, pipelining `K` nodes at a time. A
    /// harmonic is (x + iy)ᵐ times a real polynomial Q, so for each m the moments are first summed
    /// against Q.
    #[inline(always)]
    fn add_run<S: Simd, const N: usize, const K: usize>(&mut self, simd: S, first: usize) {
        let (zero, most) = (Lanes::<S, D>::constant(simd, 0.0), self.multipoles.order);
        for part in 0..WIDTH / S::F64_LANES {
            let (at, mut totals) = (Vectors::<S, D>::load(simd, self.targets, part), [zero; N]);
            for nodes in self.seen.far.rchunks(K) {
                let order = self.seen.order_for(nodes[nodes.len() - 1].1, most);
                let mut moments = [&[][..]; K];
                // x* and its square, and G (x* + iy*)ᵐ.
                let (mut points, mut powers) = ([[zero; 4]; K], [[zero; 2]; K]);
                for k in 0..K {
                    let (node, _) = nodes[k.min(nodes.len() - 1)];
                    let r = at.plus(-self.tree.nodes[node as usize].center);
                    let squared = r.dot(r);
                    let inverse = squared.recip();
                    let Vectors([x, y, z]) = r.times(inverse);
                    (moments[k], points[k]) = (self.moments::<N>(node, first), [x, y, z, inverse]);
                    powers[k][0] = squared.sqrt() * (inverse * f64::from(k < nodes.len()));
                }
                let mut start = 0;
                for (m, betas) in RECURRENCE[..=order].iter().enumerate() {
                    let mut terms = moments;
                    for k in 0..K {
                        terms[k] = &moments[k][start..][..order + 1 - m];
                    }
                    let sums = against_q(terms, &betas[m..][..order + 1 - m], &points);
                    for k in 0..K {
                        for set in 0..N {
                            totals[set] += powers[k][0]
                                .mul_add(sums[k][0][set], powers[k][1] * sums[k][1][set]);
                        }
                        powers[k] = times(powers[k], [points[k][0], points[k][1]]);
                    }
                    start += most + 1 - m;
                }
            }
            for (total, sum) in totals.into_iter().zip(&mut self.sums[first..]) {
                total.add_to(sum, part);
            }
        }
    }
}

/// Σ moment · Q over the degrees of one m. Q starts with 1 and z, and follows the recurrence
/// `betas`.
#[inline(always)]
fn against_q<S: Simd, const D: usize, const N: usize, const K: usize>(
    moments: [&[[[f64; N]; 2]]; K],
    betas: &[f64],
    points: &[[Lanes<S, D>; 4]; K],
) -> [[[Lanes<S, D>; N]; 2]; K] {
    let one = points[0][0].splat(1.0);
    let (mut sums, mut qs) = ([[[one; N]; 2]; K], [[one; 2]; K]);
    for k in 0..K {
        qs[k][1] = points[k][2];
        for part in 0..2 {
            for set in 0..N {
                sums[k][part][set] = one.splat(moments[k][0][part][set]);
            }
        }
    }
    for degree in 1..betas.len() {
        for k in 0..K {
            if degree > 1 {
                let ([older, q], [.., z, squared]) = (qs[k], points[k]);
                qs[k] = [q, z.mul_add(q, squared * betas[degree] * older)];
            }
            for part in 0..2 {
                for set in 0..N {
                    let moment = moments[k][degree][part][set];
                    sums[k][part][set] = qs[k][1].scale_add(moment, sums[k][part][set]);
                }
            }
        }
    }
    sums
}
