//! Error fields: solutions of the same equation whose right-hand sides are what is unresolved.
//!
//! Any value, gradient or flux, read from an error field as from the solution, estimates that
//! quantity's error. This equals weighting each patch's residual by the quantity's adjoint
//! solution.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::glam::DVec3;
use wobtrace::{ConditionKind, Result, Rng};

use super::super::equation::{Field, Trace, Unknowns};
use super::super::solve::{Collocation, Residuals, System};
use super::super::sum::{Cubic, EVEN};
use super::super::surface::{Patch, Rule, TESTS};
use super::super::tolerances::Tolerances;
use super::super::unit::UnitSystem;
use super::indicator::{Indicators, Solved};

/// The error fields per load. They respond to: the residual between the collocation points; the
/// energy that the patches miss; and the residual and the misfit with random signs, in case the
/// first field cancels by chance.
pub const FIELDS: usize = 3;
/// In the third field, the weight of a sign that is random from patch to patch. It is added to a
/// smooth sign, which preserves cancellation across a rim or round a rod.
const ROUGH: f64 = 0.7;
/// In the third field, the weight of the misfit to Dirichlet data.
const MISFIT: f64 = 0.06;
/// The weight of a corner patch's indicator where u is not given, in the second field and in the
/// third. The adjoint is singular at such corners even if u is not, so it picks up the residual that
/// the test functions leave. In the second field the sign follows u less its mean, as a flux's adjoint
/// does, since random signs often cancel among the equal corners of a symmetric part.
const LEAK: [f64; 2] = [0.005, 0.0];
/// In 2D this is often the largest error, and only a few patches have it.
const LEAK_2D: [f64; 2] = [0.032, 0.8];

/// The error fields of every load, one load after another.
pub fn error_fields(
    solved: &Solved,
    indicators: &Indicators,
    system: &mut System,
    tolerances: &Tolerances,
) -> Result<Vec<Field>> {
    let (Solved { surface, traces, loads, fields, .. }, unit) =
        (*solved, system.collocation().system);
    unit.job.check_memory((FIELDS + 2) * loads.len() * size_of_val(&fields[0].cubics[..]))?;
    // The two faces of a thin wall share a sign, which preserves the cancellation between them.
    let mut rng = Rng::new(&[]);
    let bundles = surface.tree.clusters(1).into_iter();
    let signs: Vec<f64> =
        bundles.flat_map(|bundle| vec![(rng.uniform() - 0.5).signum(); bundle.len()]).collect();

    let skins = |(number, field): (usize, &Field)| {
        let of_patch = |(index, cubic): (usize, &Cubic)| {
            let (patch, trace) = (&surface.patches[index], &traces[index]);
            // Beside a jump in the data the energy does not converge, but it matters little, as no
            // adjoint is singular there.
            let drop = trace.integrals(cubic)[1].abs() / patch.area * patch.width();
            let is_by_jump =
                indicators.has_jump && trace.is_stiff && drop > 0.02 * solved.variations[number];
            let energy = if is_by_jump { 0.01 } else { 1.0 } * indicators.energies[index][number];
            skin(patch, trace, cubic, energy)
                + Cubic::mode(0, overhang(solved, indicators, number, index))
        };
        let skins: Vec<Cubic> = field.cubics.iter().enumerate().map(of_patch).collect();
        let shift = |(index, trace): (usize, &Arc<Trace>)| {
            let shift = signs[index] * MISFIT * solved.misfits(number, index).whole;
            Cubic::mode(0, f64::from(trace.kind == ConditionKind::Dirichlet) * shift)
        };
        let shifts = traces.iter().enumerate().map(shift).collect();
        [vec![Cubic::ZERO; skins.len()], skins, shifts]
            .map(|cubics| Field { cubics, constants: vec![0.0; unit.domains.len()] })
    };
    let mut errors: Vec<Field> = fields.iter().enumerate().flat_map(skins).collect();

    // The first error field has zero data, and the solution's own residual as its right-hand side.
    let others = errors.chunks(FIELDS).flat_map(|own| &own[1..]);
    let mut tested = check(solved, unit, others, tolerances)?;
    let integral = |field: &Field, index: usize| traces[index].integrals(&field.cubics[index])[0];
    let area: f64 = surface.patches.iter().map(|patch| patch.area).sum();
    let mean = |field| (0..traces.len()).map(|index| integral(field, index)).sum::<f64>() / area;
    let means: Vec<f64> = fields.iter().map(mean).collect();
    tested.par_iter_mut().enumerate().for_each(|(index, tested)| {
        let (patch, trace) = (&surface.patches[index], &traces[index]);
        let (sign, own) =
            (wave(patch.frame.center) + ROUGH * signs[index], indicators.patches[index]);
        // In a thin wall the corner reaches only as far as the wall is thick. A strip's error is
        // mostly along it, and that part does not leak.
        let reach = (trace.clearance.thickness / (0.3 * patch.width())).min(1.0) * patch.width()
            / patch.sides()[0];
        let leak = f64::from(!trace.is_stiff && own.is_at_edge) * reach * own.whole();
        let [coherent, random] = if unit.is_2d { LEAK_2D } else { LEAK };
        let leak = system.collocation().test(index, |_| leak);
        let (firsts, others) = tested.split_at(loads.len());
        let of_load = |(load, (first, others)): (usize, (&Unknowns, &[Unknowns]))| {
            let side = (integral(&fields[load], index) / patch.area - means[load]).signum();
            let second = std::array::from_fn(|i| others[0][i] - coherent * side * leak[i]);
            let third = std::array::from_fn(|i| {
                others[1][i] + sign * first[i] + random * signs[index] * leak[i]
            });
            [*first, second, third]
        };
        let by_load = firsts.iter().zip(others.chunks(FIELDS - 1)).enumerate();
        *tested = by_load.flat_map(of_load).collect();
    });
    let excesses = errors.iter().map(|field| system.constraints.totals(field)).collect();
    // Beside a jump the residual is large, and the part that GMRES leaves would outweigh 2D's small
    // errors.
    let goal = tolerances.estimate * if indicators.has_jump && unit.is_2d { 2.5e-4 } else { 1.0 };
    system.correct(&mut errors, &Residuals { tested, excesses }, goal, 0.0)?;
    Ok(errors)
}

/// At a crease of a thin wall the far face overhangs the near one by the wall's thickness. If only
/// the near face is Dirichlet, its misfit at the rim acts on the overhang. Returns the equivalent
/// mean shift in the data, with the same sign as [`skin`] has.
fn overhang(solved: &Solved, indicators: &Indicators, load: usize, index: usize) -> f64 {
    /// The misfit along a patch's two creases, over its RMS.
    const AT_CREASES: f64 = 2.0;
    let (patch, trace) = (&solved.surface.patches[index], &solved.traces[index]);
    let opposite =
        trace.opposite.filter(|_| trace.is_given && indicators.patches[index].is_at_edge);
    if opposite
        .and_then(|hit| solved.surface.locate(&hit))
        .is_none_or(|far| solved.traces[far].is_given)
    {
        return 0.0;
    }
    let sign = trace.integrals(&solved.fields[load].cubics[index])[1].signum();
    sign * AT_CREASES
        * solved.misfits(load, index).whole
        * trace.clearance.thickness.min(patch.width())
        / patch.width()
}

/// A smooth function with the mean square 1, which changes its sign a few times along any line
/// through the unit domain.
fn wave(point: DVec3) -> f64 {
    const WAVES: [(DVec3, f64); 3] = [
        (DVec3::new(7.1, 4.3, 2.9), 1.0),
        (DVec3::new(-3.7, 8.3, -4.7), 3.0),
        (DVec3::new(3.1, -2.3, 9.7), 5.0),
    ];
    WAVES.iter().map(|(number, phase)| (number.dot(point) + phase).cos()).sum::<f64>()
        / 1.5f64.sqrt()
}

/// The residuals by the checking rules, patch by patch: of each load's solution, and then of `errors`.
fn check<'a>(
    solved: &Solved<'a>,
    unit: &UnitSystem,
    errors: impl Iterator<Item = &'a Field>,
    tolerances: &Tolerances,
) -> Result<Vec<Vec<Unknowns>>> {
    let rules = solved.surface.patches.par_iter().zip(solved.traces);
    let rules: Vec<Rule> = rules.map(|(patch, trace)| trace.checking_rule(patch)).collect();
    let check = Collocation::new(
        unit,
        solved.surface,
        rules.iter().collect(),
        tolerances.check,
        tolerances.slack,
    );
    let sets: Vec<_> = solved.fields.iter().chain(errors).map(|own| &own.cubics[..]).collect();
    let (mut tested, _) = check.residuals(&sets, sets.len() - solved.fields.len(), None)?;
    tested.par_iter_mut().enumerate().for_each(|(index, tested)| {
        let Solved { surface, traces, .. } = solved;
        let (patch, trace) = (&surface.patches[index], &traces[index]);
        let opposite =
            trace.opposite.filter(|_| !patch.is_plane()).and_then(|hit| surface.locate(&hit));
        for ((tested, &load), field) in tested.iter_mut().zip(solved.loads).zip(solved.fields) {
            check.add_rest(index, load, field, tested);
            // In a thin wall the residual is about half the step in u between the faces. On a
            // curved patch all rules make the same error in the step's mean, so the exact mean over
            // the facets replaces theirs.
            if let Some(other) = opposite {
                let beyond = field.cubics[other].moved(&surface.patches[other].frame, &patch.frame);
                let step = beyond + field.cubics[index] * -1.0;
                let by_rule = check.test(index, |point| step.value(patch.frame.local(point)))[0];
                tested[0] += 0.5 * (trace.integrals(&step)[0] / patch.area - by_rule);
            }
        }
    });
    Ok(tested)
}

/// The flux through terminal i of each error field of load j, as `[j][i]`. Among conductors the
/// adjoint of that flux is the solution for load i, so no further solve is needed. The first entry
/// is the adjoint-weighted residual, whose sign is known, so it can correct the flux.
pub fn reciprocal_errors(
    solved: &Solved,
    indicators: &Indicators,
    unit: &UnitSystem,
    tolerances: &Tolerances,
) -> Result<Vec<Vec<[f64; FIELDS]>>> {
    let (tested, count) = (check(solved, unit, [].iter(), tolerances)?, solved.fields.len());
    // A patch's charge as coefficients of the test functions, and the root of its missing energy.
    let charges = |(index, patch): (usize, &Arc<Patch>)| {
        let DVec3 { x: s, y: t, .. } = patch.frame.half;
        let of_load = |(field, energy): (&Field, &f64)| {
            let sizes = [1.0, s, t, s * s, s * t, t * t];
            let mut charge: Unknowns = std::array::from_fn(|term| {
                patch.area * sizes[term] * field.cubics[index].0[EVEN + term]
            });
            charge[0] += (charge[3] + charge[5]) / 3.0;
            (charge, energy.sqrt())
        };
        solved.fields.iter().zip(&indicators.energies[index]).map(of_load).collect::<Vec<_>>()
    };
    let charges: Vec<_> = solved.surface.patches.par_iter().enumerate().map(charges).collect();
    let column = |j: usize| {
        let mut sums = vec![[0.0; FIELDS]; count];
        for (charges, tested) in charges.iter().zip(&tested) {
            for (sum, (charge, root)) in sums.iter_mut().zip(charges) {
                let residual: f64 = charge.iter().zip(&tested[j]).map(|(a, b)| a * b).sum();
                let energy = root * charges[j].1;
                *sum = [sum[0] + residual, sum[1] + energy, sum[2] + residual * residual];
            }
        }
        sums.iter_mut().for_each(|sum| sum[2] = sum[2].sqrt());
        unit.job.check_stop().map(|()| sums)
    };
    (0..count).into_par_iter().map(column).collect()
}

/// The change in the data that stands for a patch's missing `energy`. An unresolved edge acts as if
/// the boundary had moved a little, so this is Hadamard's formula for a conducting skin of thickness
/// θ: δu = θ ∂u/∂n where u is given, and δ(∂u/∂n) = θ Δu along the surface elsewhere.
fn skin(patch: &Patch, trace: &Trace, cubic: &Cubic, energy: f64) -> Cubic {
    let (half, first) = (patch.frame.half, if trace.is_stiff { EVEN } else { 0 });
    let terms = &cubic.0[first..first + TESTS];
    let slope = DVec3::new(terms[1], terms[2], 0.0);
    let density = match trace.is_stiff {
        true => terms[0] * terms[0] + (slope * half).length_squared() / 3.0,
        false => {
            slope.length_squared()
                + 4.0 / 3.0 * (DVec3::new(terms[3], terms[5], 0.0) * half).length_squared()
        }
    };
    let most = 0.5 * patch.width().min(trace.clearance.thickness);
    let thickness = (energy / (patch.area * density + f64::MIN_POSITIVE)).min(most);
    let mut change = Cubic::ZERO;
    if trace.is_stiff {
        change.0[..3].copy_from_slice(&terms[..3]);
    } else {
        // The linear function whose integral against s is that of −∂u/∂s, and likewise in t.
        let rates = -3.0 * slope * patch.frame.inverse_half().powf(2.0);
        (change.0[EVEN + 1], change.0[EVEN + 2]) = (rates.x, rates.y);
        change.0[EVEN] = -trace.integrals(&change)[1] / trace.integrals(&Cubic::mode(EVEN, 1.0))[1];
    }
    change * thickness
}
