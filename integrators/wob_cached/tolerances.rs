//! How exactly each level is summed and solved. Those errors must fall with the patches' own, and stay
//! below them. The error fields measure them too, so a poor choice here costs time and not honesty.

use std::sync::Arc;

use super::equation::Trace;
use super::sum::Precision;
use super::surface::Surface;
use super::unit::{UnitDomain, UnitSystem};

/// The tolerance of the first level's sums, what each level multiplies it by, and the least that it
/// gets. 2D has time to spare, and far smaller errors to match.
const SUMS: [f64; 3] = [4e-3, 0.45, 1e-8];
const SUMS_2D: [f64; 3] = [1e-6, 0.1, 1e-13];
/// In 3D the tolerance is also at most this share of the error indicator of the level before.
const FOLLOW: f64 = 0.05;
/// The sums of a correction or an error field can do with this many times the tolerance.
const SLACK: f64 = 30.0;
/// A corrected capacitance can do with this many times the tolerance of the sums.
const CORRECTED: f64 = 5.0;
/// A body with less area than this is a rod, however short its patches. A cube has 2.
const SLENDER: f64 = 0.4;

#[derive(Debug, Clone, Copy)]
pub struct Tolerances {
    pub sums: Precision,
    /// For the residual that the error fields start from.
    pub check: Precision,
    /// The most that the far field of a correction or an error may err by, over that of `sums`.
    pub slack: f64,
    /// The share of the guess's residual that GMRES may leave.
    pub solve: f64,
    /// The share of their residual that GMRES may leave in the error fields.
    pub estimate: f64,
    /// The most patches that the preconditioner solves together at first.
    pub cluster: usize,
    /// The share of the solution that rounding and the tightest sums leave in doubt.
    pub floor: f64,
    /// Whether something flows along a wall or a rod. It is inherited, as short patches hide it.
    has_walls: bool,
}

/// What the level before found.
#[derive(Clone, Copy)]
pub struct Coarser<'a> {
    pub tolerances: &'a Tolerances,
    pub conductance: f64,
    /// The RMS of its error indicators, over the solution's variation.
    pub indicator: f64,
}

impl Tolerances {
    pub fn new(
        unit: &UnitSystem,
        depth: u32,
        surface: &Surface,
        traces: &[Arc<Trace>],
        coarser: Option<Coarser>,
    ) -> Self {
        // Along a thin wall the equation is only as strong as the wall is thick, and along a rod
        // weaker still. Both are geometric means over the boundary of the worst domain, and 1 for a
        // bulky body.
        let mean = |ratio: &dyn Fn([f64; 2], &Trace) -> f64| {
            let of_domain = |domain: usize| {
                let (mut area, mut sum) = (0.0, 0.0);
                for index in surface.tree.span(domain) {
                    let patch = &surface.patches[index];
                    area += patch.area;
                    sum += patch.area * ratio(patch.sides(), &traces[index]).min(1.0).ln();
                }
                (sum / area).exp().max(1e-3)
            };
            (0..unit.domains.len()).map(of_domain).fold(1.0, f64::min)
        };
        let is_wall = |[length, _]: [f64; 2], trace: &Trace| {
            !trace.is_stiff && trace.clearance.thickness < length
        };
        let bulk = mean(&|[length, _], trace| {
            5.0 * trace.clearance.thickness.min(trace.clearance.gap) / length
        });
        let breadth = mean(&|sides, trace| {
            if is_wall(sides, trace) { 2.0 * sides[1] / sides[0] } else { 1.0 }
        });
        // Inside a body where u is not given, errors add up along it, and those modes converge last.
        let adrift = || {
            unit.domains.iter().filter(|own| {
                own.domain.is_bounded()
                    && traces[surface.tree.span(own.index)].iter().any(|trace| !trace.is_stiff)
            })
        };
        let is_adrift = adrift().next().is_some();
        let is_slender = |own: &UnitDomain| {
            own.domain.area() < SLENDER * own.domain.bounds().size().powi(own.axes() as i32 - 1)
        };
        let has_rod = adrift().any(is_slender);
        // Where little flows, as along a winding track, a slight leak is a large error.
        let has_walls = coarser.is_some_and(|own| own.tolerances.has_walls)
            || has_rod
            || surface
                .patches
                .iter()
                .zip(traces)
                .any(|(patch, trace)| is_wall(patch.sides(), trace));
        let leak = coarser
            .filter(|_| has_walls)
            .map_or(1.0, |own| (3.0 * own.conductance.powf(0.75)).clamp(1e-4, 1.0));

        let is_thin = bulk < 0.7;
        let is_easy = !is_thin && !is_adrift && !unit.is_2d;
        // A capacitance among conductors is corrected by its residual, which has these errors too.
        let is_corrected = is_easy && are_conductors(unit, traces);
        let scheduled = by_depth(unit, depth);
        // Where the solution is smooth the patches' errors fall faster than the schedule, except for
        // 2D's steep one.
        let needed = coarser
            .filter(|_| !unit.is_2d)
            .map_or(scheduled, |own| (FOLLOW * own.indicator).max(SUMS[2]).min(scheduled));
        let needed = if is_corrected { (CORRECTED * needed).min(SUMS[0]) } else { needed };
        let shape = if is_adrift && !is_thin { 0.3 } else { 1.0 }
            * bulk.max(0.3)
            * leak.min(breadth * breadth);
        let sums = (shape * needed).max(constants(unit)[2]);
        Self {
            sums: Precision::new(sums, unit.is_2d),
            // Along a wall the sums may make most of the error, so the check must see nearly all of it.
            check: Precision::new(if has_walls { 0.1 } else { 0.3 } * sums, unit.is_2d),
            slack: SLACK * (shape * by_depth(unit, 0) / sums).max(1.0),
            // The first guess is far worse than a coarser level's.
            solve: 2e-3
                * bulk
                * if depth == 0 || has_rod { 0.1 } else { 1.0 }
                * match (unit.is_2d, is_thin) {
                    _ if is_corrected => 8.0,
                    _ if is_easy => 3.0,
                    (false, _) => 1.0,
                    (true, true) => 0.1,
                    (true, false) => 1e-4,
                },
            // Along a rod the modes that matter hardly show in the residual until the last steps.
            estimate: match () {
                () if has_rod => 3e-4,
                () if is_easy => 0.01,
                () if bulk > 0.2 => 0.004,
                () => 0.02,
            },
            cluster: match () {
                () if unit.is_rushed(traces.len()) => 1,
                () if unit.is_2d => 400,
                () if is_thin => 128,
                () => 24,
            },
            floor: sums.min(1e-9) * (1.0 / bulk - 1.0),
            has_walls,
        }
    }

    /// How closely a source that varies is resolved, and its potential summed.
    pub fn of_source(unit: &UnitSystem, depth: u32) -> (f64, Precision) {
        (
            1e-3 * 0.3f64.powi(depth as i32),
            Precision::new((0.03 * by_depth(unit, depth)).max(1e-9), unit.is_2d),
        )
    }
}

/// Whether the loads are those of a capacitance matrix, with nothing but conductors in one medium.
pub fn are_conductors(unit: &UnitSystem, traces: &[Arc<Trace>]) -> bool {
    unit.channels() == 0 && traces.iter().all(|trace| trace.is_given)
}

fn constants(unit: &UnitSystem) -> [f64; 3] {
    if unit.is_2d { SUMS_2D } else { SUMS }
}

fn by_depth(unit: &UnitSystem, depth: u32) -> f64 {
    let [first, rate, _] = constants(unit);
    first * rate.powi(depth as i32)
}
