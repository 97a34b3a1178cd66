//! The residual of Green's third identity at each patch's points, weighed by its test functions.
//!
//! With W the layer potential and I what W makes of u = 1, the residual at x on patch i is
//! W(x) + Pᵢ(x) (I − W₁(x)) − Pᵢ(x), where W₁ is that potential as it is summed. The middle term makes
//! constants exact, whatever the tree leaves out, and supplies the jump at the boundary.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::Result;

use super::super::equation::{Field, Load, Trace, Unknowns};
use super::super::sum::{
    Cubic, Interactions, Jets, MODES, Multipoles, Points, Precision, Row, WIDTH, mode_values,
    vectorized,
};
use super::super::surface::{Patch, Rule, Surface, TESTS};
use super::super::unit::UnitSystem;

/// The equations of one patch for each unknown of another.
pub type Block = [Unknowns; TESTS];

/// Each patch's rows of the matrix, for the unknowns of its [`View::owners`].
type NearRows = Vec<Vec<f64>>;

/// So many sets of traces share one sum over the far field.
const SETS: usize = 8;

/// How a patch sees the others of its domain.
struct View {
    seen: Interactions,
    /// The near patches and then their twins, whose unknowns act through them.
    owners: Vec<u32>,
}

pub struct Collocation<'a> {
    pub system: &'a UnitSystem<'a>,
    pub surface: &'a Surface,
    pub rules: Vec<&'a Rule>,
    pub precision: Precision,
    /// The patches of a bundle share one view, and so its errors.
    views: Vec<Arc<View>>,
}

impl<'a> Collocation<'a> {
    pub fn new(
        system: &'a UnitSystem,
        surface: &'a Surface,
        rules: Vec<&'a Rule>,
        precision: Precision,
    ) -> Self {
        let view = |scratch: &mut Interactions, bundle: std::ops::Range<usize>| {
            let points: Vec<Points> =
                rules[bundle.clone()].iter().flat_map(|rule| rule.points.iter().copied()).collect();
            let domain = surface.patches[bundle.start].domain;
            surface.tree.interactions(domain, &points, precision, scratch);
            let twins = scratch.near.iter().filter_map(|&near| surface.twins[near as usize]);
            let owners =
                scratch.near.iter().copied().chain(twins.map(|twin| twin as u32)).collect();
            let shared = Arc::new(View { seen: scratch.clone(), owners });
            vec![shared; bundle.len()]
        };
        let bundles = surface.tree.clusters(1).into_par_iter();
        let views = bundles.map_init(Interactions::default, view).flatten_iter().collect();
        Self { system, surface, rules, precision, views }
    }

    /// The patches that are integrated for patch `target`, in order.
    pub fn near(&self, target: usize) -> &[u32] {
        &self.views[target].seen.near
    }

    /// The patches whose unknowns `target` has stored rows for.
    pub fn owners(&self, target: usize) -> &[u32] {
        &self.views[target].owners
    }

    /// The tests of a function of the position.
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

    /// Adds the tests of what a field has beside its layers: its constant, and the far field.
    pub fn add_rest(&self, target: usize, load: Load, field: &Field, tested: &mut Unknowns) {
        let unit = &self.system.domains[self.surface.patches[target].domain];
        let rest = self.test(target, |at| field.constants[unit.index] + load.far_field(unit, at));
        (0..TESTS).for_each(|test| tested[test] += rest[test]);
    }

    /// Calls `finish` for each patch with the far field of every set at each group of its points.
    pub fn far_field<T: Send>(
        &self,
        multipoles: &Multipoles,
        finish: impl Fn(usize, &[Jets<0>]) -> T + Sync,
    ) -> Result<Vec<T>> {
        self.system.job.check_stop()?;
        let one = |sums: &mut Vec<Jets<0>>, target: usize| {
            let groups = &self.rules[target].points;
            sums.clear();
            sums.resize(groups.len() * multipoles.sets, Jets::ZERO);
            for (points, sums) in groups.iter().zip(sums.chunks_mut(multipoles.sets)) {
                multipoles.add_far_field(
                    &self.surface.tree,
                    &self.views[target].seen,
                    points,
                    sums,
                );
            }
            finish(target, sums)
        };
        Ok((0..self.rules.len()).into_par_iter().with_min_len(16).map_init(Vec::new, one).collect())
    }

    /// The tests of one set among a patch's `sums` of so many.
    #[inline(always)]
    pub fn test_set(&self, target: usize, sums: &[Jets<0>], set: usize) -> Row {
        let (rule, mut tested) = (self.rules[target], Row::default());
        for (group, sums) in sums.chunks(sums.len() / rule.points.len()).enumerate() {
            rule.test(group, &sums[set].value, &mut tested);
        }
        tested
    }

    /// The residuals of each set, patch by patch. With `traces`, also each patch's rows of the
    /// matrix, for the unknowns of the patches that are near it.
    pub fn residuals(
        &self,
        sets: &[&[Cubic]],
        traces: Option<&[Arc<Trace>]>,
    ) -> Result<(Vec<Vec<Unknowns>>, NearRows)> {
        let ones = vec![Cubic::mode(0, 1.0); self.rules.len()];
        let all: Vec<&[Cubic]> = sets.iter().copied().chain([&ones[..]]).collect();
        let (mut residuals, mut angles) =
            (vec![Vec::with_capacity(all.len()); ones.len()], Vec::new());
        for chunk in all.chunks(SETS) {
            let finish = |target: usize, sums: &[Jets<0>]| {
                let tested: Vec<Unknowns> =
                    (0..chunk.len()).map(|set| narrow(&self.test_set(target, sums, set))).collect();
                (
                    tested,
                    sums.chunks(chunk.len())
                        .map(|group| group[chunk.len() - 1].value)
                        .collect::<Vec<Row>>(),
                )
            };
            let tested: Vec<Vec<Unknowns>>;
            let multipoles = self.surface.multipoles(chunk, self.precision.order);
            (tested, angles) = self.far_field(&multipoles, finish)?.into_iter().unzip();
            residuals.iter_mut().zip(tested).for_each(|(all, more)| all.extend(more));
        }
        let near = |(target, (residuals, angles)): (usize, (&mut Vec<Unknowns>, Vec<Row>))| {
            self.system.job.check_stop()?;
            residuals.truncate(sets.len());
            Ok(vectorized(
                #[inline(always)]
                || self.add_near_field(target, angles, sets, residuals, traces),
            ))
        };
        let rows =
            residuals.par_iter_mut().zip(angles).enumerate().map(near).collect::<Result<_>>()?;
        Ok((residuals, rows))
    }

    /// `angles` have W₁ of the far field.
    #[inline(always)]
    fn add_near_field(
        &self,
        target: usize,
        mut angles: Vec<Row>,
        sets: &[&[Cubic]],
        residuals: &mut [Unknowns],
        traces: Option<&[Arc<Trace>]>,
    ) -> Vec<f64> {
        let (rule, near) = (self.rules[target], self.near(target));
        let owners = self.owners(target);
        let mut rows = vec![0.0; traces.map_or(0, |_| TESTS * TESTS * owners.len())];
        let own = near.partition_point(|&source| (source as usize) < target);
        // A few sets are summed at the points and tested once, which costs less than testing the modes.
        let is_summed = traces.is_none() && sets.len() < WIDTH;
        let mut sums = vec![Jets::<0>::ZERO; usize::from(is_summed) * angles.len() * sets.len()];
        // The patch itself comes last, when all of the solid angle is known.
        for place in (0..own).chain(own + 1..near.len()).chain([own]) {
            let (source, mut tested) = (near[place] as usize, [Row::default(); MODES]);
            let patch = &self.surface.patches[source];
            for (group, (points, angle)) in rule.points.iter().zip(&mut angles).enumerate() {
                let mut potentials = match place == own {
                    true => patch.panel().potentials::<0>(points, &|_, _| 0.0),
                    false => patch.potentials::<0>(points),
                };
                angle.add_scaled(1.0, &potentials[0].value);
                if place == own {
                    self.add_jump(patch, points, angle, &mut potentials);
                }
                if is_summed {
                    for (set, sum) in sets.iter().zip(&mut sums[group * sets.len()..]) {
                        let mut total = *sum;
                        for (&coefficient, potential) in set[source].0.iter().zip(&potentials) {
                            total.add_scaled(coefficient, potential);
                        }
                        *sum = total;
                    }
                    continue;
                }
                for (tested, potential) in tested.iter_mut().zip(&potentials) {
                    rule.test(group, &potential.value, tested);
                }
            }
            if is_summed {
                continue;
            }
            for (set, residual) in sets.iter().zip(&mut *residuals) {
                let more = combine(&set[source], &tested);
                (0..TESTS).for_each(|test| residual[test] += more[test]);
            }
            let Some(traces) = traces else { continue };
            let across = traces[source].cross.as_deref().zip(self.place_of_twin(target, source));
            for (basis, place) in std::iter::once((&traces[source].basis, place)).chain(across) {
                for (unknown, function) in basis.iter().enumerate() {
                    for (test, entry) in combine(function, &tested).into_iter().enumerate() {
                        rows[(test * owners.len() + place) * TESTS + unknown] = entry;
                    }
                }
            }
        }
        for (set, residual) in residuals.iter_mut().enumerate().filter(|_| is_summed) {
            let more = self.test_set(target, &sums, set);
            (0..TESTS).for_each(|test| residual[test] += more.0[test]);
        }
        rows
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

    /// The block for some polynomials on a patch that is not near.
    pub fn block(&self, target: usize, source: usize, basis: &[Cubic; TESTS]) -> Block {
        let (rule, mut tested) = (self.rules[target], [Row::default(); MODES]);
        vectorized(
            #[inline(always)]
            || {
                for (group, points) in rule.points.iter().enumerate() {
                    for (tested, potential) in
                        tested.iter_mut().zip(&self.surface.patches[source].potentials::<0>(points))
                    {
                        rule.test(group, &potential.value, tested);
                    }
                }
                let mut block = Block::default();
                for (column, function) in block.iter_mut().zip(basis) {
                    *column = combine(function, &tested);
                }
                block
            },
        )
    }
}

#[inline(always)]
pub fn narrow(row: &Row) -> Unknowns {
    std::array::from_fn(|test| row.0[test])
}

#[inline(always)]
fn combine(cubic: &Cubic, of_modes: &[Row; MODES]) -> Unknowns {
    let mut sums = [Row::default(); 2];
    for mode in 0..MODES {
        sums[mode % 2].add_scaled(cubic.0[mode], &of_modes[mode]);
    }
    std::array::from_fn(|test| sums[0].0[test] + sums[1].0[test])
}
