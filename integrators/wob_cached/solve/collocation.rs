//! The residual of Green's third identity at each patch's points, weighed by its test functions.
//!
//! With W the layer potential and I what W makes of u = 1, the residual at x on patch i is
//! W(x) + Pᵢ(x) (I − W₁(x)) − Pᵢ(x), where W₁ is that potential as it is summed. The middle term makes
//! constants exact, whatever the tree leaves out, and supplies the jump at the boundary.

use std::sync::Arc;

use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};
use wobtrace::Result;

use super::super::equation::{Field, Load, Trace, Unknowns};
use super::super::sum::{
    Cubic, Interactions, Jets, MODES, Multipoles, Points, Precision, Row, WIDTH, add_scaled,
    mode_values, vectorized,
};
use super::super::surface::{Patch, Rule, Surface, TESTS};
use super::super::unit::UnitSystem;

/// The equations of one patch for each unknown of another.
pub type Block = [Unknowns; TESTS];

/// Each patch's blocks of the matrix, for its [`InteractionList::owners`]. A block of zeros
/// follows, so that every column of a block can be loaded as a whole [`Row`].
pub type NearBlocks = Vec<Vec<Block>>;

/// The most sets of traces that share one sum over the far field.
const SETS: usize = 8;

/// The near and the far field of a patch, within its domain.
struct InteractionList {
    seen: Interactions,
    /// The patches whose unknowns act through the near field: the near patches, then their twins.
    owners: Vec<u32>,
}

pub struct Collocation<'a> {
    pub system: &'a UnitSystem<'a>,
    pub surface: &'a Surface,
    pub rules: Vec<&'a Rule>,
    pub precision: Precision,
    /// The largest factor by which the far field of a correction or an error field may be less
    /// accurate than a solution's.
    pub slack: f64,
    /// The patches of a bundle share one list, so that their truncation errors cancel.
    lists: Vec<Arc<InteractionList>>,
}

impl<'a> Collocation<'a> {
    pub fn new(
        system: &'a UnitSystem,
        surface: &'a Surface,
        rules: Vec<&'a Rule>,
        precision: Precision,
        slack: f64,
    ) -> Self {
        let list = |scratch: &mut Interactions, bundle: std::ops::Range<usize>| {
            let points: Vec<Points> =
                rules[bundle.clone()].iter().flat_map(|rule| rule.points.iter().copied()).collect();
            let domain = surface.patches[bundle.start].domain;
            surface.tree.interactions(domain, &points, precision, scratch);
            let twins = scratch.near.iter().filter_map(|&near| surface.twins[near as usize]);
            let owners =
                scratch.near.iter().copied().chain(twins.map(|twin| twin as u32)).collect();
            let shared = Arc::new(InteractionList { seen: scratch.clone(), owners });
            vec![shared; bundle.len()]
        };
        let bundles = surface.tree.clusters(1).into_par_iter();
        let lists: Vec<Arc<InteractionList>> =
            bundles.map_init(Interactions::default, list).flatten_iter().collect();
        Self { system, surface, rules, precision, slack, lists }
    }

    /// The near field of patch `target`, in rising order.
    pub fn near(&self, target: usize) -> &[u32] {
        &self.lists[target].seen.near
    }

    /// The patches for whose unknowns `target` has stored blocks.
    pub fn owners(&self, target: usize) -> &[u32] {
        &self.lists[target].owners
    }

    /// A function of position, weighed by each test function of `target`.
    pub fn test(&self, target: usize, function: impl Fn(wobtrace::glam::DVec3) -> f64) -> Unknowns {
        let (rule, mut sum) = (self.rules[target], Row::default());
        for (group, points) in rule.points.iter().enumerate() {
            rule.test(
                group,
                &Row(std::array::from_fn(|lane| function(points.get(lane)))),
                &mut sum,
            );
        }
        narrow(&sum)
    }

    /// Adds the tests of the terms beside the layer potentials: the field's constant, and u∞.
    pub fn add_rest(&self, target: usize, load: Load, field: &Field, tested: &mut Unknowns) {
        let unit = &self.system.domains[self.surface.patches[target].domain];
        let rest = self.test(target, |at| field.constants[unit.index] + load.far_field(unit, at));
        (0..TESTS).for_each(|test| tested[test] += rest[test]);
    }

    /// Adds the far field of some sets at the points of `target` to `sums`, which has `stride`
    /// sets for each group of points.
    #[inline(always)]
    pub fn add_far_field(
        &self,
        target: usize,
        multipoles: &Multipoles,
        sums: &mut [Jets<0>],
        stride: usize,
    ) {
        for (group, points) in self.rules[target].points.iter().enumerate() {
            let sums = &mut sums[group * stride..];
            multipoles.add_far_field(&self.surface.tree, &self.lists[target].seen, points, sums);
        }
    }

    /// The tests of one set among a patch's `sums`.
    #[inline(always)]
    pub fn test_set(&self, target: usize, sums: &[Jets<0>], set: usize) -> Row {
        let (rule, mut tested) = (self.rules[target], Row::default());
        for (group, sums) in sums.chunks(sums.len() / rule.points.len()).enumerate() {
            rule.test(group, &sums[set].value, &mut tested);
        }
        tested
    }

    /// The residuals of the sets, patch by patch. The last `rough` sets are as small as errors, and
    /// get a coarser far field. With `traces`, it also assembles the near blocks of the matrix.
    pub fn residuals(
        &self,
        sets: &[&[Cubic]],
        rough: usize,
        traces: Option<&[Arc<Trace>]>,
    ) -> Result<(Vec<Vec<Unknowns>>, NearBlocks)> {
        let (ones, count) = (vec![Cubic::mode(0, 1.0); self.rules.len()], sets.len());
        let exact: Vec<&[Cubic]> =
            [&ones[..]].into_iter().chain(sets[..count - rough].iter().copied()).collect();
        let coarse = sets[count - rough..].chunks(SETS);
        let chunks = (exact.chunks(SETS).map(|chunk| (chunk, self.precision.order)))
            .chain(coarse.map(|chunk| (chunk, self.precision.order_with(self.slack))));
        // For each patch: W₁ at its points, and the tests of each set.
        let mut far = vec![(Vec::new(), Vec::new()); ones.len()];
        for (chunk, order) in chunks {
            self.system.job.check_stop()?;
            let multipoles = self.surface.multipoles(chunk, order);
            let patches = far.par_iter_mut().enumerate().with_min_len(16);
            patches.for_each_init(Vec::new, |sums, (target, (angles, tested))| {
                sums.clear();
                sums.resize(self.rules[target].points.len() * chunk.len(), Jets::ZERO);
                self.add_far_field(target, &multipoles, sums, chunk.len());
                let first = usize::from(angles.is_empty());
                if angles.is_empty() {
                    angles.extend(sums.iter().step_by(chunk.len()).map(|own| own.value));
                    tested.reserve_exact(count);
                }
                tested.extend(
                    (first..chunk.len()).map(|set| narrow(&self.test_set(target, sums, set))),
                );
            });
        }
        let near = |(target, (angles, mut tested)): (usize, (Vec<Row>, Vec<Unknowns>))| {
            self.system.job.check_stop()?;
            let blocks = vectorized(
                #[inline(always)]
                || self.add_near_field(target, angles, sets, &mut tested, traces),
            );
            Ok((tested, blocks))
        };
        far.into_par_iter().enumerate().map(near).collect()
    }

    /// Adds the near field to the `residuals` of `target`, and returns its blocks if `traces` are
    /// given. `angles` has the far field's part of W₁.
    #[inline(always)]
    fn add_near_field(
        &self,
        target: usize,
        mut angles: Vec<Row>,
        sets: &[&[Cubic]],
        residuals: &mut [Unknowns],
        traces: Option<&[Arc<Trace>]>,
    ) -> Vec<Block> {
        let (rule, near) = (self.rules[target], self.near(target));
        let mut blocks =
            vec![Block::default(); traces.map_or(0, |_| self.owners(target).len() + 1)];
        let own = near.partition_point(|&source| (source as usize) < target);
        let mut sums = vec![Jets::<0>::ZERO; angles.len() * sets.len()];
        let mut potentials = vec![[Jets::<0>::ZERO; MODES]; angles.len()];
        // The patch itself comes last, when all of the solid angle is known.
        for place in (0..own).chain(own + 1..near.len()).chain([own]) {
            let source = near[place] as usize;
            let patch = &self.surface.patches[source];
            for (group, (points, potentials)) in rule.points.iter().zip(&mut potentials).enumerate()
            {
                match place == own {
                    true => patch.panel().potentials(points, &|_, _| 0.0, potentials),
                    false => patch.potentials(points, potentials),
                }
                angles[group].add_scaled(1.0, &potentials[0].value);
                if place == own {
                    self.add_jump(patch, points, &angles[group], potentials);
                }
                for (set, sum) in sets.iter().zip(&mut sums[group * sets.len()..]) {
                    sum.add_combination(&set[source].0, potentials);
                }
            }
            let Some(traces) = traces else { continue };
            blocks[place] = tested_block(rule, &traces[source].basis, &potentials);
            if let Some(cross) = &traces[source].cross
                && let Some(place) = self.place_of_twin(target, source)
            {
                blocks[place] = tested_block(rule, cross, &potentials);
            }
        }
        if let Some(traces) = traces {
            for (unknown, column) in blocks[own].iter_mut().enumerate() {
                let alone = std::array::from_fn(|other| f64::from(other == unknown));
                add_scaled(column, 1.0, &traces[target].penalties(None, alone));
            }
        }
        for (set, residual) in residuals.iter_mut().enumerate() {
            let more = self.test_set(target, &sums, set);
            (0..TESTS).for_each(|test| residual[test] += more.0[test]);
        }
        blocks
    }

    /// Where the twin of `source` is among the owners for `target`, if `source` is near and has one.
    pub fn place_of_twin(&self, target: usize, source: usize) -> Option<usize> {
        let (twins, first) = (&self.surface.twins, self.near(target).len());
        let through = |&twin: &u32| twins[twin as usize];
        twins[source]?;
        let place = self.owners(target)[first..].binary_search_by_key(&Some(source), through);
        Some(first + place.ok()?)
    }

    /// Adds Pᵢ (I − W₁ − 1) to the potentials of a patch at its own points.
    #[inline(always)]
    fn add_jump(
        &self,
        patch: &Patch,
        points: &Points,
        angle: &Row,
        potentials: &mut [Jets<0>; MODES],
    ) {
        let is_bounded = self.system.domains[patch.domain].domain.is_bounded();
        for lane in 0..WIDTH {
            let share = f64::from(is_bounded) - 1.0 - angle.0[lane];
            for (potential, value) in
                potentials.iter_mut().zip(mode_values(patch.frame.local(points.get(lane))))
            {
                potential.value.0[lane] += share * value;
            }
        }
    }

    /// Integrates the block of a `basis` on a patch that is not in the near field of `target`.
    pub fn block(&self, target: usize, source: usize, basis: &[Cubic; TESTS]) -> Block {
        let rule = self.rules[target];
        let mut potentials: SmallVec<[_; 2]> = smallvec![[Jets::ZERO; MODES]; rule.points.len()];
        for (points, potentials) in rule.points.iter().zip(&mut potentials) {
            self.surface.patches[source].potentials(points, potentials);
        }
        vectorized(
            #[inline(always)]
            || tested_block(rule, basis, &potentials),
        )
    }
}

#[inline(always)]
pub fn narrow(row: &Row) -> Unknowns {
    std::array::from_fn(|test| row.0[test])
}

/// The tests of each polynomial, from the `potentials` of the modes at each group of the rule's points.
#[inline(always)]
fn tested_block(rule: &Rule, basis: &[Cubic; TESTS], potentials: &[[Jets<0>; MODES]]) -> Block {
    let mut tested = [Row::default(); TESTS];
    for (potentials, weights) in potentials.iter().zip(rule.weights.chunks(WIDTH)) {
        let mut values = [Row::default(); TESTS];
        for (mode, potential) in potentials.iter().enumerate() {
            for unknown in 0..TESTS {
                values[unknown].add_scaled(basis[unknown].0[mode], &potential.value);
            }
        }
        for (lane, weights) in weights.iter().enumerate() {
            for unknown in 0..TESTS {
                tested[unknown].add_scaled(values[unknown].0[lane], weights);
            }
        }
    }
    let mut block = Block::default();
    for unknown in 0..TESTS {
        block[unknown] = narrow(&tested[unknown]);
    }
    block
}
