//! Strengths for a tree's points, and their potential at all but the nearest targets.

use pulp::{Simd, WithSimd};
use rayon::prelude::*;
use wobtrace::glam::Vec3;

use super::harmonics::{self, MAX_TERMS, terms};
use super::kernel::point_kernels;
use super::lanes::{Lanes, Row, Vectors, WIDTH};
use super::targets::{Targets, Viewpoints};
use super::tree::{Interactions, Node, Tree};

/// The most sets of charges that are summed at once: three colours and the solid angle.
pub const MAX_SETS: usize = 4;

/// A charge and a dipole at each point of a tree, and each node's expansion.
#[derive(Debug)]
pub struct Charges {
    /// For each leaf: the dipoles' components, and the charges.
    strengths: Vec<[Row; 4]>,
    moments: Vec<f32>,
}

impl Charges {
    /// `strengths` gives the charge and the dipole at each point of one of `count` sources.
    pub fn new<const POINTS: usize>(
        tree: &Tree,
        count: usize,
        strengths: impl Fn(usize) -> [(f32, Vec3); POINTS] + Sync,
    ) -> Self {
        let per_leaf = WIDTH / POINTS;
        let fill = |leaf: usize| {
            let mut rows = [Row::default(); 4];
            let sources = leaf * per_leaf..count.min((leaf + 1) * per_leaf);
            for (lane, (charge, dipole)) in sources.flat_map(&strengths).enumerate() {
                (0..4).for_each(|row| rows[row].0[lane] = dipole.extend(charge)[row]);
            }
            rows
        };
        let strengths: Vec<_> =
            (0..tree.leaves.len()).into_par_iter().with_min_len(64).map(fill).collect();
        let weights = harmonics::weights(tree.precision.order, tree.is_flat);
        let mut moments = vec![0.0; weights.len() * tree.nodes.len()];
        const TASK: usize = 16;
        let tasks = moments.par_chunks_mut(TASK * weights.len()).zip(tree.nodes.par_chunks(TASK));
        tasks.with_max_len(1).for_each(|(moments, nodes)| {
            let (strengths, weights) = (&strengths[..], &weights[..]);
            pulp::Arch::new().dispatch(Expansion { tree, nodes, strengths, weights, moments });
        });
        Self { strengths, moments }
    }
}

struct Expansion<'a> {
    tree: &'a Tree,
    nodes: &'a [Node],
    strengths: &'a [[Row; 4]],
    weights: &'a [f32],
    moments: &'a mut [f32],
}

impl WithSimd for Expansion<'_> {
    type Output = ();

    /// Each moment is w Σ charge T(y) − dipole · ∇T(y), with y in units of the node's radius.
    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { tree, nodes, strengths, weights, moments } = self;
        let zero = Lanes::<S>::constant(simd, 0.0);
        let mut values = [zero.varying([zero]); MAX_TERMS];
        let sums = &mut [zero; MAX_TERMS][..weights.len()];
        for (node, moments) in nodes.iter().zip(moments.chunks_mut(weights.len())) {
            let unit = 1.0 / node.radius;
            sums.fill(zero);
            for index in node.leaves.clone() {
                let (leaf, rows) = (&tree.leaves[index as usize], &strengths[index as usize]);
                let shift = (leaf.center - node.center).as_vec3();
                for part in 0..WIDTH / S::F32_LANES {
                    let mut y = [values[0]; 3];
                    for axis in 0..3 {
                        let place = Lanes::load(simd, &leaf.offsets[axis], part) + shift[axis];
                        y[axis] = place.varying([-Lanes::load(simd, &rows[axis], part)]) * unit;
                    }
                    harmonics::evaluate(
                        Vectors(y),
                        tree.precision.order,
                        tree.is_flat,
                        &mut values,
                    );
                    let charge = Lanes::load(simd, &rows[3], part);
                    for (sum, value) in sums.iter_mut().zip(&values) {
                        *sum += value.plain().mul_add(charge, value.slope(0));
                    }
                }
            }
            for ((moment, sum), weight) in moments.iter_mut().zip(&*sums).zip(weights) {
                *moment = sum.total() * weight;
            }
        }
    }
}

/// A value and three derivatives at each target, for each set of charges.
pub type Sums = [[Row; 4]; MAX_SETS];

/// Adds `lanes` to the `part`-th register of a value's row, and its gradient to the next three.
#[inline(always)]
pub fn accumulate<S: Simd, const D: usize>(
    simd: S,
    lanes: Lanes<S, D>,
    rows: &mut [Row; 4],
    part: usize,
) {
    (Lanes::load(simd, &rows[0], part) + lanes.plain()).store(&mut rows[0], part);
    for axis in 0..D {
        let row = &mut rows[1 + axis];
        (Lanes::load(simd, row, part) - lanes.slope(axis)).store(row, part);
    }
}

impl Tree {
    /// The potentials of all but the near sources, with gradients if `D` is 3.
    pub fn sum<const D: usize>(
        &self,
        sets: &[&Charges],
        targets: &Targets,
        seen: &Interactions,
    ) -> Sums {
        let mut sums = Sums::default();
        pulp::Arch::new().dispatch(Sum::<D> { tree: self, sets, targets, seen, sums: &mut sums });
        sums
    }
}

struct Sum<'a, const D: usize> {
    tree: &'a Tree,
    sets: &'a [&'a Charges],
    targets: &'a Targets,
    seen: &'a Interactions,
    sums: &'a mut Sums,
}

impl<const D: usize> WithSimd for Sum<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut values = [Lanes::constant(simd, 0.0); MAX_TERMS];
        for part in 0..WIDTH / S::F32_LANES {
            let origin = self.targets.load::<S, D>(simd, part);
            let mut totals = [Lanes::constant(simd, 0.0); MAX_SETS];
            self.add_points(origin, &mut totals);
            self.add_expansions(origin, &mut values, &mut totals);
            for (total, rows) in totals.into_iter().zip(&mut self.sums[..self.sets.len()]) {
                accumulate(simd, total, rows, part);
            }
        }
    }
}

impl<const D: usize> Sum<'_, D> {
    #[inline(always)]
    fn add_points<S: Simd>(&self, origin: Viewpoints<S, D>, totals: &mut [Lanes<S, D>; MAX_SETS]) {
        let Self { tree, sets, seen, .. } = *self;
        for &source in &seen.middle {
            let first = source as usize * tree.points_per_source;
            let leaf = &tree.leaves[first / WIDTH];
            let center = origin.toward(leaf.center);
            for quad in 0..tree.points_per_source / 4 {
                let lane = (first / 4 + quad) % (WIDTH / 4) * 4;
                let (mut r, [x, y, z]) = ([center; 4], &leaf.offsets);
                for (i, r) in r.iter_mut().enumerate() {
                    *r = center.plus(Vec3::new(x.0[lane + i], y.0[lane + i], z.0[lane + i]));
                }
                let kernels = point_kernels(&r, tree.is_flat);
                for (total, set) in totals.iter_mut().zip(sets) {
                    let [x, y, z, charge] = &set.strengths[first / WIDTH];
                    let mut sum = total.splat(0.0);
                    for (i, [green, falloff]) in kernels.iter().enumerate() {
                        let dipole = Vec3::new(x.0[lane + i], y.0[lane + i], z.0[lane + i]);
                        sum += green.scale_add(charge.0[lane + i], r[i].along(dipole) * *falloff);
                    }
                    *total += sum;
                }
            }
        }
    }

    #[inline(always)]
    fn add_expansions<S: Simd>(
        &self,
        origin: Viewpoints<S, D>,
        values: &mut [Lanes<S, D>; MAX_TERMS],
        totals: &mut [Lanes<S, D>; MAX_SETS],
    ) {
        let Self { tree, sets, seen, .. } = *self;
        let stride = terms(tree.precision.order, tree.is_flat);
        for &(index, order) in &seen.far {
            let node = &tree.nodes[index as usize];
            let r = origin.toward(node.center);
            let squared = r.dot(r);
            let inverse = squared.recip();
            harmonics::evaluate(
                r.times(inverse * -node.radius),
                order.into(),
                tree.is_flat,
                values,
            );
            let green = if tree.is_flat { squared.ln() * -0.5 } else { inverse.sqrt() };
            let count = terms(order.into(), tree.is_flat);
            for (total, set) in totals.iter_mut().zip(sets) {
                let moments = &set.moments[index as usize * stride..][..count];
                let rest = dot(&values[1..count], &moments[1..]);
                *total += match tree.is_flat {
                    true => green.scale_add(moments[0], rest),
                    false => green * (rest + moments[0]),
                };
            }
        }
    }
}

/// Four partial sums keep the multipliers busy.
#[inline(always)]
fn dot<S: Simd, const D: usize>(values: &[Lanes<S, D>], moments: &[f32]) -> Lanes<S, D> {
    let mut sums = [values[0].splat(0.0); 4];
    let ((values, last_values), (moments, last_moments)) =
        (values.as_chunks::<4>(), moments.as_chunks::<4>());
    for (values, moments) in values.iter().zip(moments) {
        for i in 0..4 {
            sums[i] = values[i].scale_add(moments[i], sums[i]);
        }
    }
    for (value, &moment) in last_values.iter().zip(last_moments) {
        sums[0] = value.scale_add(moment, sums[0]);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}
