//! The size of a solution, and the share of it that the data leave in doubt.

use std::ops::Range;
use std::sync::Arc;

use wobtrace::ConditionKind;

use super::super::equation::{Field, Trace};
use super::super::surface::Surface;
use super::indicator::Solved;

/// Roughly how much a field varies: its mean absolute deviation on the patches `span`, plus the
/// change that its flux makes within the domain.
pub fn variation(
    surface: &Surface,
    traces: &[Arc<Trace>],
    field: &Field,
    span: Range<usize>,
) -> f64 {
    /// How far into a bulky domain a flux changes u.
    const DEPTH: f64 = 0.2;
    let area: f64 = surface.patches[span.clone()].iter().map(|patch| patch.area).sum();
    let integrals = |index: usize| traces[index].integrals(&field.cubics[index]);
    let mean = span.clone().map(|index| integrals(index)[0]).sum::<f64>() / area;
    let term = |index: usize| {
        let ([value, flux], depth) =
            (integrals(index), traces[index].clearance.thickness.min(DEPTH));
        (value - mean * surface.patches[index].area).abs() + flux.abs() * depth
    };
    // The last term gives a constant field a scale for its rounding errors.
    span.map(term).sum::<f64>() / area + 1e-5 * mean.abs()
}

/// The load that varies most. It stands for all of them where one scale is needed, since a colour's
/// first channel may be 0.
pub fn leading_load(variations: &[f64]) -> usize {
    (0..variations.len()).max_by(|&a, &b| variations[a].total_cmp(&variations[b])).unwrap_or(0)
}

/// The relative error that the quadrature of the boundary data may leave in the solution.
pub fn quadrature_doubt(solved: &Solved, has_volume: bool) -> f64 {
    // The polynomial part of the data is integrated exactly, so the error is at most this share of
    // the misfit. The share is larger with a volume source, which may make the data singular.
    let share = if has_volume { 0.1 } else { 0.02 };
    let load = leading_load(solved.variations);
    let (Solved { surface, traces, .. }, field, variation) =
        (*solved, &solved.fields[load], solved.variations[load]);
    let (mut of_values, mut of_fluxes, mut flowing, mut area) = (0.0, 0.0, 0.0, 0.0);
    for (index, (patch, trace)) in surface.patches.iter().zip(traces).enumerate() {
        let ([value, flux], error) =
            (trace.integrals(&field.cubics[index]), trace.quadrature_error);
        let error = patch.area * error.truncate().max_element() + error.w * value.abs();
        let error = error.min(share * patch.area * solved.misfits(load, index).whole);
        match trace.kind {
            ConditionKind::Dirichlet => of_values = error.hypot(of_values),
            _ => of_fluxes = (trace.coefficient * error).hypot(of_fluxes),
        }
        (flowing, area) = (flowing + 0.5 * trace.coefficient * flux.abs(), area + patch.area);
    }
    (of_values / (area * variation + f64::MIN_POSITIVE) + of_fluxes / (flowing + f64::MIN_POSITIVE))
        .min(1.0)
}
