//! What the solve of a level starts from: its traces, and a guess that meets their conditions.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::{ConditionKind, Error, Result};

use super::equation::{Constraint, Field, Load, Particular, Trace};
use super::sum::Cubic;
use super::surface::{Patch, Surface};
use super::unit::{UnitDomain, UnitSystem};

/// The level before, and for each of the finer patches the index of its parent there.
pub struct Parents<'a> {
    pub surface: &'a Surface,
    pub traces: &'a [Arc<Trace>],
    pub fields: &'a [Field],
    pub indices: Vec<usize>,
}

/// The trace of each patch. A patch that was not cut reuses its trace from `parents`.
pub fn traces(
    unit: &UnitSystem,
    surface: &Surface,
    particulars: &[Particular],
    parents: Option<&Parents>,
) -> Result<Vec<Arc<Trace>>> {
    let sides = |(index, patch): (usize, &Arc<Patch>)| {
        unit.job.check_stop()?;
        let sides = std::iter::once(index).chain(surface.twins[index]);
        Ok(match parents {
            Some(Parents { surface, traces, indices, .. })
                if Arc::ptr_eq(patch, &surface.patches[indices[index]]) =>
            {
                sides.map(|side| (side, traces[indices[side]].clone())).collect()
            }
            _ => sides.zip(Trace::of(unit, patch, particulars).into_iter().map(Arc::new)).collect(),
        })
    };
    let fronts = surface.patches.par_iter().enumerate().filter(|(_, patch)| !patch.is_back);
    let mut traces = fronts.map(sides).collect::<Result<Vec<Vec<_>>>>()?.concat();
    traces.sort_unstable_by_key(|(index, _)| *index);
    let traces: Vec<_> = traces.into_iter().map(|(_, trace)| trace).collect();
    check_held(unit, &traces).map(|()| traces)
}

/// Refuses a Robin alpha that is 0 everywhere, if no other condition fixes the constant in u.
fn check_held(unit: &UnitSystem, traces: &[Arc<Trace>]) -> Result<()> {
    let holds =
        |trace: &Arc<Trace>| trace.is_given || (trace.cross.is_none() && trace.alpha != 0.0);
    if unit.has(ConditionKind::Robin)
        && (unit.is_bounded() || unit.is_2d)
        && !traces.iter().any(holds)
    {
        return Err(Error::input(
            "the Robin alpha is 0 everywhere, so nothing fixes the level of u; write `neumann` instead",
        ));
    }
    Ok(())
}

/// The coarser level's fields on the finer patches: each parent's cubic, in its child's frame.
pub fn inherited(surface: &Surface, parents: &Parents) -> Vec<Field> {
    let inherit = |field: &Field| {
        let cubic = |(patch, &parent): (&Arc<Patch>, &usize)| {
            field.cubics[parent].moved(&parents.surface.patches[parent].frame, &patch.frame)
        };
        let cubics =
            surface.patches.par_iter().zip(&parents.indices).with_min_len(64).map(cubic).collect();
        Field { cubics, constants: field.constants.clone() }
    };
    parents.fields.iter().map(inherit).collect()
}

/// A field that meets the conditions. Its unknowns are those of `inherited`, or else of a constant.
pub fn guess(
    unit: &UnitSystem,
    surface: &Surface,
    traces: &[Arc<Trace>],
    load: Load,
    inherited: Option<&Field>,
) -> Field {
    let level = Cubic::mode(
        0,
        if inherited.is_some() { 0.0 } else { typical_value(unit, surface, traces, load) },
    );
    let unknowns = |(index, trace): (usize, &Arc<Trace>)| {
        trace.unknowns_of(inherited.map_or(&level, |field| &field.cubics[index]))
    };
    let mut field = Field {
        cubics: traces.iter().map(|trace| trace.known(load)).collect(),
        constants: inherited.map_or(vec![0.0; unit.domains.len()], |own| own.constants.clone()),
    };
    field.add(surface, traces, 1.0, &traces.iter().enumerate().map(unknowns).collect::<Vec<_>>());
    field
}

/// The mean of the Dirichlet data, or else the ambient value of the Robin data.
fn typical_value(unit: &UnitSystem, surface: &Surface, traces: &[Arc<Trace>], load: Load) -> f64 {
    let is_given = unit.has(ConditionKind::Dirichlet);
    let (mut sum, mut weight) = (0.0, 0.0);
    for (patch, trace) in surface.patches.iter().zip(traces) {
        let [value, flux] = trace.integrals(&trace.known(load));
        if trace.is_given {
            (sum, weight) = (sum + value, weight + patch.area);
        } else if !is_given && trace.cross.is_none() {
            sum += trace.coefficient * (flux + trace.alpha * value);
            weight += trace.coefficient * trace.alpha * patch.area;
        }
    }
    if weight > 0.0 && unit.is_bounded() { sum / weight } else { 0.0 }
}

/// The value that one domain's constraint requires of the field's boundary integral. `traces` are
/// the traces of that domain.
pub fn required(
    unit: &UnitSystem,
    own: &UnitDomain,
    traces: &[Arc<Trace>],
    particular: &Particular,
    load: Load,
) -> f64 {
    let Load::Channel(channel) = load else { return 0.0 };
    match Constraint::of(unit, own) {
        Constraint::Mean => -traces.iter().map(|trace| trace.particular[0][channel]).sum::<f64>(),
        // The layers' charge cancels the source's.
        Constraint::Flux if !own.domain.is_bounded() => {
            particular.volume().map_or(0.0, |volume| volume.charge(channel))
        }
        _ => 0.0,
    }
}
