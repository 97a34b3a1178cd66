//! One level: the solution on some patches, and what they leave unresolved.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::{ConditionKind, Error, Result};

use super::equation::{Constraint, Field, Load, Misfits, Particular, Trace};
use super::estimate::{FIELDS, Indicators, Solved, error_fields, reciprocal_errors};
use super::solve::{Collocation, Residuals, System};
use super::sum::Cubic;
use super::surface::{Patch, Quality, Surface, first_patches, refine};
use super::tolerances::Tolerances;
use super::unit::{UnitDomain, UnitSystem};

/// About the bytes that a patch needs while it is solved, but for its rows of the matrix.
const PATCH_BYTES: usize = 10_000;
/// The share of the solution that the tightest sums of a source's potential leave in doubt.
const SOURCE_FLOOR: f64 = 4e-9;

/// u = a field + the far field + a particular solution, which takes care of the source.
#[derive(Debug)]
pub struct Level {
    /// How many levels came before.
    pub depth: u32,
    quality: Quality,
    pub surface: Surface,
    pub traces: Vec<Arc<Trace>>,
    /// One for each domain.
    pub particulars: Vec<Particular>,
    pub tolerances: Tolerances,
    pub loads: Vec<Load>,
    /// One for each load.
    pub fields: Vec<Field>,
    /// About how much each of those varies.
    pub variations: Vec<f64>,
    /// The mean of that over the loads, within each domain.
    pub variations_within: Vec<f64>,
    pub indicators: Indicators,
    /// The share of the solution that is in doubt for other reasons: the search and the quadrature of
    /// the data, and a solve that was cut short.
    pub doubt: f64,
    /// Whether the time ran out before its solves had converged.
    pub is_cut_short: bool,
    /// The error fields, if it is to be shown.
    errors: Vec<Field>,
    /// In their place among conductors: what they would give for each load and terminal.
    pub reciprocal: Vec<Vec<[f64; FIELDS]>>,
    /// If it is to be shown: by how much each field differs from the coarser level's, if their sources were alike.
    changes: Vec<Field>,
    /// Those of GMRES.
    #[cfg(test)]
    pub steps: usize,
}

/// A coarser level, and for each of the finer patches the index of its parent there.
type Parents<'a> = Option<(&'a Level, Vec<usize>)>;

impl Level {
    pub fn first(unit: &UnitSystem, is_shown: bool) -> Result<Self> {
        let (patches, quality) = first_patches(unit)?;
        Self::solve(unit, quality, Surface::new(&patches).0, None, is_shown)
    }

    /// The level with twice the patches, where this one misses most.
    pub fn next(&self, unit: &UnitSystem, is_shown: bool) -> Result<Self> {
        let patches = &self.surface.patches;
        unit.job.check_memory(2 * patches.len() * PATCH_BYTES)?;
        let finer = refine(unit, &self.quality, &self.surface, &self.indicators.demands)?;
        let (finer, parents): (Vec<Arc<Patch>>, Vec<usize>) = finer.into_iter().unzip();
        let (surface, order) = Surface::new(&finer);
        let parent = |(&front, patch): (&u32, &Arc<Patch>)| {
            let parent = parents[front as usize];
            self.surface.twins[parent].filter(|_| patch.is_back).unwrap_or(parent)
        };
        let parents = order.iter().zip(&surface.patches).map(parent).collect();
        Self::solve(unit, self.quality, surface, Some((self, parents)), is_shown)
    }

    fn solve(
        unit: &UnitSystem,
        quality: Quality,
        surface: Surface,
        parents: Parents,
        is_shown: bool,
    ) -> Result<Self> {
        let (coarser, loads) = (parents.as_ref().map(|parents| parents.0), Load::all(unit));
        let depth = coarser.map_or(0, |coarser| coarser.depth + 1);
        unit.job.check_memory(
            surface.patches.len() * (PATCH_BYTES + 3 * loads.len() * size_of::<Cubic>()),
        )?;
        let particular = |own: &UnitDomain| match coarser.map(|level| &level.particulars[own.index])
        {
            Some(known) if known.volume().is_none() => Ok(known.clone()),
            _ => Particular::new(unit, own, Tolerances::of_source(unit, depth)),
        };
        let particulars = unit.domains.iter().map(particular).collect::<Result<Vec<_>>>()?;
        let volumes = || particulars.iter().filter_map(Particular::volume);
        let has_volume = volumes().next().is_some();
        let traces =
            traces(unit, &surface, &particulars, parents.as_ref().filter(|_| !has_volume))?;
        check_held(unit, &traces)?;
        let mut inherited = inherited(&surface, &parents);
        let mut fields: Vec<Field> = (loads.par_iter().enumerate())
            .map(|(number, &load)| guess(unit, &surface, &traces, load, inherited.get(number)))
            .collect();

        // The solve is for a correction to that guess.
        let before = coarser.map(|coarser| (&coarser.tolerances, coarser.conductance()));
        let tolerances = Tolerances::new(unit, depth, &surface, &traces, before);
        let rules = traces.iter().map(|trace| &trace.rule).collect();
        let collocation = Collocation::new(unit, &surface, rules, tolerances.sums);
        let sets: Vec<&[Cubic]> = fields.iter().map(|field| &field.cubics[..]).collect();
        let (mut system, mut tested) =
            System::new(collocation, &traces, &sets, tolerances.cluster)?;
        tested.par_iter_mut().enumerate().for_each(|(index, tested)| {
            for ((tested, field), &load) in tested.iter_mut().zip(&fields).zip(&loads) {
                system.collocation().add_rest(index, load, field, tested);
            }
        });
        let excess = |(field, &load): (&Field, &Load)| {
            let excess = |(total, own): (f64, &UnitDomain)| {
                let traces = &traces[surface.tree.span(own.index)];
                total - required(unit, own, traces, &particulars[own.index], load)
            };
            system.constraints.totals(field).into_iter().zip(&unit.domains).map(excess).collect()
        };
        let excesses = fields.iter().zip(&loads).map(excess).collect();
        let size = coarser.map_or(1.0, Self::roughness);
        let residuals = Residuals { tested, excesses };
        let left = system.correct(&mut fields, &residuals, tolerances.solve, size)?;
        if !left.is_finite() {
            return Err(divergence(&traces));
        }
        #[cfg(test)]
        let steps = system.steps;

        let over = |span: Range<usize>| {
            let (surface, traces) = (&surface, &traces);
            fields.iter().map(move |field| variation(surface, traces, field, span.clone()))
        };
        let mut variations: Vec<f64> = over(0..traces.len()).collect();
        let within =
            |own: &UnitDomain| over(surface.tree.span(own.index)).sum::<f64>() / loads.len() as f64;
        let variations_within = unit.domains.iter().map(within).collect();
        let solved = Solved {
            surface: &surface,
            traces: &traces,
            loads: &loads,
            fields: &fields,
            variations: &variations,
        };
        let indicators = Indicators::of(&solved);
        let are_conductors = unit.channels() == 0 && traces.iter().all(|trace| trace.is_given);
        let errors = if is_shown && !are_conductors {
            error_fields(&solved, &indicators, &mut system, &tolerances)?
        } else {
            Vec::new()
        };
        let is_cut_short = system.is_cut_short;
        drop(system);
        let reciprocal = if is_shown && are_conductors {
            reciprocal_errors(&solved, &indicators, unit, tolerances.check)?
        } else {
            Vec::new()
        };
        // With the adjoint at hand, conductors need no second opinion.
        if !is_shown || are_conductors || has_volume {
            inherited.clear();
        }
        // The faster the indicators fall, the less the last change says of what is left.
        // In 2D few patches make the error, so the error fields are likelier to miss it by chance.
        let share = coarser.map_or(1.0, |coarser| {
            (4.0 * indicators.typical / (coarser.indicators.typical + f64::MIN_POSITIVE)).min(1.0)
        }) * if unit.is_2d { 3.0 } else { 1.0 };
        for (old, new) in inherited.iter_mut().zip(&fields) {
            old.cubics
                .iter_mut()
                .zip(&new.cubics)
                .for_each(|(old, &new)| *old = (new + *old * -1.0) * share);
            let constants = old.constants.iter_mut().zip(&new.constants);
            constants.for_each(|(old, new)| *old = share * (new - *old));
        }
        let doubts = [
            unit.domains.iter().map(|own| own.doubt).fold(0.0, f64::max),
            volumes().map(|volume| volume.doubt + SOURCE_FLOOR).fold(0.0, f64::max),
            quadrature_doubt(&solved, has_volume),
            tolerances.floor,
            if left > tolerances.solve { left } else { 0.0 },
            if is_cut_short { 1.0 } else { 0.0 },
        ];
        for (variation, field) in variations.iter_mut().zip(&fields).filter(|_| is_cut_short) {
            // A guess may be nearly constant where the solution is not.
            *variation += field.cubics.iter().map(|own| own.0[0].abs()).fold(0.0, f64::max);
        }
        Ok(Self {
            depth,
            quality,
            surface,
            traces,
            particulars,
            tolerances,
            loads,
            fields,
            variations,
            variations_within,
            indicators,
            doubt: doubts.iter().sum(),
            is_cut_short,
            errors,
            reciprocal,
            changes: inherited,
            #[cfg(test)]
            steps,
        })
    }

    /// The error fields and the changes, each with the number of its load and of its kind.
    pub fn deviations(&self) -> impl Iterator<Item = (usize, usize, &Field)> {
        let errors = self
            .errors
            .iter()
            .enumerate()
            .map(|(index, field)| (index / FIELDS, index % FIELDS, field));
        errors.chain(self.changes.iter().enumerate().map(|(load, field)| (load, FIELDS, field)))
    }

    /// All that flows in and out of a domain, over the variation of u in it: the least of any. It is
    /// about 1 for a bulky body.
    fn conductance(&self) -> f64 {
        let (Self { surface, traces, .. }, field) = (self, &self.fields[0]);
        let of_domain = |domain: usize| {
            let flux = |index: usize| traces[index].integrals(&field.cubics[index])[1].abs();
            let variation = variation(surface, traces, field, surface.tree.span(domain));
            surface.tree.span(domain).map(flux).sum::<f64>() / (variation + f64::MIN_POSITIVE)
        };
        (0..field.constants.len()).map(of_domain).fold(f64::MAX, f64::min)
    }

    /// The share of the solution that the next level may change.
    fn roughness(&self) -> f64 {
        (3.0 * self.indicators.typical / (self.variations[0] + f64::MIN_POSITIVE)).min(1.0)
    }

    /// The error that rounding leaves in a value.
    pub fn rounding(&self) -> f64 {
        1e-11 * self.variations.iter().fold(0.0, |most: f64, &own| most.max(own))
    }

    /// Those of each load on one patch.
    pub fn misfits(&self, patch: usize) -> impl Iterator<Item = Misfits> {
        let loads = self.loads.iter().zip(&self.fields);
        loads.map(move |(&load, field)| field.misfits(&self.surface, &self.traces, load, patch))
    }

    pub fn has_negative_alpha(&self) -> bool {
        self.traces.iter().any(|trace| trace.alpha < 0.0)
    }
}

/// A patch that was not cut keeps the trace that it had among its `parents`.
fn traces(
    unit: &UnitSystem,
    surface: &Surface,
    particulars: &[Particular],
    parents: Option<&(&Level, Vec<usize>)>,
) -> Result<Vec<Arc<Trace>>> {
    let sides = |(index, patch): (usize, &Arc<Patch>)| {
        unit.job.check_stop()?;
        let sides = std::iter::once(index).chain(surface.twins[index]);
        Ok(match parents {
            Some((coarser, parents))
                if Arc::ptr_eq(patch, &coarser.surface.patches[parents[index]]) =>
            {
                sides.map(|side| (side, coarser.traces[parents[side]].clone())).collect()
            }
            _ => sides.zip(Trace::of(unit, patch, particulars).into_iter().map(Arc::new)).collect(),
        })
    };
    let fronts = surface.patches.par_iter().enumerate().filter(|(_, patch)| !patch.is_back);
    let mut traces = fronts.map(sides).collect::<Result<Vec<Vec<_>>>>()?.concat();
    traces.sort_unstable_by_key(|(index, _)| *index);
    Ok(traces.into_iter().map(|(_, trace)| trace).collect())
}

/// Refuses Robin conditions that turn out to be Neumann ones, where u has no other hold.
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

/// The coarser level's fields on the finer patches. A polynomial holds on a part of its patch as it is.
fn inherited(surface: &Surface, parents: &Parents) -> Vec<Field> {
    let Some((coarser, parents)) = parents else { return Vec::new() };
    let inherit = |field: &Field| {
        let cubic = |(patch, &parent): (&Arc<Patch>, &usize)| {
            field.cubics[parent].moved(&coarser.surface.patches[parent].frame, &patch.frame)
        };
        let cubics = surface.patches.par_iter().zip(parents).with_min_len(64).map(cubic).collect();
        Field { cubics, constants: field.constants.clone() }
    };
    coarser.fields.iter().map(inherit).collect()
}

/// A field that meets the conditions, and is otherwise like `inherited`, or else constant.
fn guess(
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

/// What the constraint of one domain asks of the field's integral over the boundary, whose traces
/// are given.
fn required(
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

/// Why a solve on these patches has no result.
pub fn divergence(traces: &[Arc<Trace>]) -> Error {
    let advice = match traces.iter().any(|trace| trace.alpha < 0.0) {
        true => "at this negative Robin alpha the problem may have no solution",
        false => "the equations are singular, so the problem may have no solution",
    };
    Error::failed(format!("the solve on {} patches does not converge; {advice}", traces.len()))
}

/// About how much a field varies within some patches: by its spread over them, and by its flux.
fn variation(surface: &Surface, traces: &[Arc<Trace>], field: &Field, span: Range<usize>) -> f64 {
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
    // Even a constant has rounding.
    span.map(term).sum::<f64>() / area + 1e-5 * mean.abs()
}

/// The share of what drives the solution that the quadrature of the data may have got wrong.
fn quadrature_doubt(solved: &Solved, has_volume: bool) -> f64 {
    // The polynomial takes up most of the data exactly, so the error is at most this share of the
    // misfit. Where a thin source meets the boundary the data are singular, and it takes up less.
    let share = if has_volume { 0.1 } else { 0.02 };
    let (Solved { surface, traces, .. }, field, variation) =
        (*solved, &solved.fields[0], solved.variations[0]);
    let (mut of_values, mut of_fluxes, mut flowing, mut area) = (0.0, 0.0, 0.0, 0.0);
    for (index, (patch, trace)) in surface.patches.iter().zip(traces).enumerate() {
        let ([value, flux], error) =
            (trace.integrals(&field.cubics[index]), trace.quadrature_error);
        let error = patch.area * error.truncate().max_element() + error.w * value.abs();
        let error = error.min(share * patch.area * solved.misfits(0, index).whole);
        match trace.kind {
            ConditionKind::Dirichlet => of_values = error.hypot(of_values),
            _ => of_fluxes = (trace.coefficient * error).hypot(of_fluxes),
        }
        (flowing, area) = (flowing + 0.5 * trace.coefficient * flux.abs(), area + patch.area);
    }
    (of_values / (area * variation + f64::MIN_POSITIVE) + of_fluxes / (flowing + f64::MIN_POSITIVE))
        .min(1.0)
}
