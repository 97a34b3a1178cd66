//! The first patches, and finer ones where the error is.

use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::{ConditionKind, Result};

use super::super::space::Space;
use super::cell::Cell;
use super::facet::Facet;
use super::moments::Frame;
use super::patch::Patch;

/// No side is halved below this, where `f32` would blur it.
const SHORTEST: f64 = 2e-6;
/// Nor the shorter side of a patch that is this many times as long as it is wide.
const LONGEST: f64 = 24.0;
/// How often a patch is halved beyond its due, to make its parts compact.
const MENDS: u32 = 3;

/// About `count` patches of similar size. None spans two regions, or is folded back on itself.
pub fn first_patches(space: &Space, count: usize) -> Result<Vec<Arc<Patch>>> {
    let mut regions: BTreeMap<(usize, usize), (ConditionKind, Vec<Facet>)> = BTreeMap::new();
    for piece in space.domain.pieces() {
        let key = (space.domain.wall_of(piece.element), piece.region);
        regions.entry(key).or_insert((piece.kind, Vec::new())).1.extend(Facet::of(space, &piece));
    }
    let longest = 1.7 * (space.area() / count as f64).powf(1.0 / (space.axes() - 1) as f64);
    let regions = regions.into_par_iter().filter(|(_, (_, facets))| !facets.is_empty());
    let patches = regions.flat_map(|((_, region), (kind, facets))| {
        let cells = unfold(space, Cell::new(space, facets), longest, 6);
        cells.into_par_iter().flat_map_iter(move |cell| compact(space, cell, kind, region, MENDS))
    });
    let patches = patches.collect();
    space.job.check_stop().map(|()| patches)
}

/// Halves `cell` until its parts are short, and then up to `folds` times more until they are flat.
fn unfold(space: &Space, cell: Arc<Cell>, longest: f64, folds: u32) -> Vec<Arc<Cell>> {
    let frame = cell.frame(space);
    let is_long = frame.sides()[0] > longest;
    let is_due = is_long || (folds > 0 && cell.moments.flatness() < 0.6);
    let halves = is_due.then(|| cell.halves(space, frame.gradients[0].normalize())).flatten();
    let Some([first, second]) = halves.filter(|_| space.job.check_stop().is_ok()) else {
        return vec![cell];
    };
    let more = |half| unfold(space, half, longest, folds - u32::from(!is_long));
    let (mut cells, others) = rayon::join(|| more(first), || more(second));
    cells.extend(others);
    cells
}

/// `cell` as a patch, or as several if that takes no more than `mends` halvings to make compact.
fn compact(
    space: &Space,
    cell: Arc<Cell>,
    kind: ConditionKind,
    region: usize,
    mends: u32,
) -> Vec<Arc<Patch>> {
    let patch = Patch::new(space, cell, kind, region);
    let is_due = mends > 0 && !patch.is_compact();
    match is_due.then(|| patch.cell.halves(space, patch.frame.gradients[0].normalize())).flatten() {
        Some(halves) => halves
            .into_iter()
            .flat_map(|half| compact(space, half, kind, region, mends - 1))
            .collect(),
        None => vec![Arc::new(patch)],
    }
}

/// How often a patch is to be halved across s and across t.
#[derive(Clone, Copy)]
struct Plan {
    halvings: [u8; 2],
    /// The sides of its parts, and the squared error that is put down to each.
    sides: [f64; 2],
    errors: [f64; 2],
}

impl Plan {
    /// The axis to halve next, and the error that this removes for each new patch. The error counts
    /// in proportion to the side to the given `power`.
    fn next(&self, power: f64) -> Option<(usize, f64)> {
        const MOST_HALVINGS: u8 = 6;
        let errors =
            [0, 1].map(|axis| self.errors[axis] * self.sides[axis].max(SHORTEST).powf(power));
        let worse = usize::from(errors[1] > errors[0]);
        let is_narrow = self.sides[worse] < SHORTEST.max(self.sides[1 - worse] / LONGEST);
        let axis = if is_narrow { 1 - worse } else { worse };
        let halvings = self.halvings[0] + self.halvings[1];
        let gain = errors[worse] / f64::from(1 << halvings) / if is_narrow { 2.0 } else { 1.0 };
        (self.sides[axis] >= SHORTEST && halvings < MOST_HALVINGS).then_some((axis, gain))
    }

    /// Gives how many patches this adds.
    fn halve(&mut self, axis: usize) -> usize {
        let added = 1 << (self.halvings[0] + self.halvings[1]);
        self.halvings[axis] += 1;
        self.sides[axis] *= 0.5;
        // That leaves a 16th of a smooth solution's squared error, and half of a singular one's.
        self.errors[axis] *= 0.14;
        added
    }
}

/// About `count` patches, each with the index of its parent among `patches`. `errors` has the
/// squared error that is due to each one's extent in s and in t.
pub fn refine(
    space: &Space,
    patches: &[Arc<Patch>],
    errors: &[[f64; 2]],
    count: usize,
) -> Result<Vec<(Arc<Patch>, usize)>> {
    let plans = plans(patches, errors, count);
    let children = |(parent, (patch, plan)): (usize, (&Arc<Patch>, &Plan))| {
        let mut cells = Vec::new();
        if plan.halvings != [0, 0] && space.job.check_stop().is_ok() {
            divide(space, patch.cell.clone(), &patch.frame, plan.halvings, &mut cells);
        }
        let kept = cells.is_empty().then(|| patch.clone());
        let new = cells
            .into_iter()
            .flat_map(|cell| compact(space, cell, patch.kind, patch.region, MENDS));
        new.chain(kept).map(|patch| (patch, parent)).collect::<Vec<_>>()
    };
    let finer = patches.par_iter().zip(&plans).enumerate().flat_map_iter(children).collect();
    space.job.check_stop().map(|()| finer)
}

/// Greedily, in two rounds. The first goes by the error's energy, which is large at singularities
/// and decides fluxes. The second goes by how deep it reaches, so that large patches are not starved.
fn plans(patches: &[Arc<Patch>], errors: &[[f64; 2]], count: usize) -> Vec<Plan> {
    let plan = |(patch, &errors): (&Arc<Patch>, _)| Plan {
        halvings: [0; 2],
        sides: patch.frame.sides(),
        errors,
    };
    let mut plans: Vec<Plan> = patches.iter().zip(errors).map(plan).collect();
    let mut total = patches.len();
    let first = total + (0.55 * (count - total) as f64) as usize;
    for (power, count) in [(-0.8, first), (2.0, count)] {
        // The bits of positive numbers sort as the numbers do.
        let entry = |index: usize, plan: &Plan| {
            plan.next(power).map(|(axis, gain)| (gain.to_bits(), index, axis))
        };
        let mut best: BinaryHeap<_> =
            plans.iter().enumerate().filter_map(|(index, plan)| entry(index, plan)).collect();
        while let Some((_, index, axis)) = best.pop().filter(|_| total < count) {
            total += plans[index].halve(axis);
            best.extend(entry(index, &plans[index]));
        }
    }
    plans
}

fn divide(
    space: &Space,
    cell: Arc<Cell>,
    frame: &Frame,
    mut halvings: [u8; 2],
    parts: &mut Vec<Arc<Cell>>,
) {
    let axis = usize::from(halvings[1] > halvings[0]);
    let halves =
        (halvings[axis] > 0).then(|| cell.halves(space, frame.gradients[axis].normalize()));
    let Some(halves) = halves.flatten() else { return parts.push(cell) };
    halvings[axis] -= 1;
    halves.into_iter().for_each(|half| divide(space, half, frame, halvings, parts));
}
