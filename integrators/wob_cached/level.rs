//! One level: the solution on some patches, and what they leave unresolved.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::{ConditionKind, Error, Result};

use super::equation::{Constraint, Field, Load, Particular, Trace};
use super::estimate::{FIELDS, Indicators, Solved, error_fields, reciprocal_errors};
use super::solve::{Collocation, Residuals, System};
use super::sum::Cubic;
use super::surface::{Patch, Quality, Surface, TESTS, first_patches, refine};
use super::tolerances::Tolerances;
use super::unit::UnitDomain;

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
    pub particular: Particular,
    pub tolerances: Tolerances,
    pub loads: Vec<Load>,
    /// One for each load.
    pub fields: Vec<Field>,
    /// About how much each of those varies.
    pub variations: Vec<f64>,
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
    pub fn first(unit: &UnitDomain, is_shown: bool) -> Result<Self> {
        let (patches, quality) = first_patches(unit)?;
        Self::solve(unit, quality, Surface::new(&patches).0, None, is_shown)
    }

    /// The level with twice the patches, where this one misses most.
    pub fn next(&self, unit: &UnitDomain, is_shown: bool) -> Result<Self> {
        let patches = &self.surface.patches;
        unit.job.check_memory(2 * patches.len() * PATCH_BYTES)?;
        let finer =
            refine(unit, &self.quality, patches, &self.indicators.demands, 2 * patches.len())?;
        let (finer, parents): (Vec<Arc<Patch>>, Vec<usize>) = finer.into_iter().unzip();
        let (surface, order) = Surface::new(&finer);
        let parents = order.iter().map(|&index| parents[index as usize]).collect();
        Self::solve(unit, self.quality, surface, Some((self, parents)), is_shown)
    }

    fn solve(
        unit: &UnitDomain,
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
        let particular = match coarser {
            Some(coarser) if coarser.particular.volume().is_none() => coarser.particular.clone(),
            _ => Particular::new(unit, Tolerances::of_source(unit, depth))?,
        };
        let traces = traces(unit, &surface, &particular, &parents)?;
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
            for ((tested, field), load) in tested.iter_mut().zip(&fields).zip(&loads) {
                let outside = system
                    .collocation()
                    .test(index, |point| field.constant + load.far_field(unit, point));
                (0..TESTS).for_each(|test| tested[test] += outside[test]);
            }
        });
        let excess = |(field, &load): (&Field, &Load)| {
            system.constraint.total(&traces, field) - required(unit, &traces, &particular, load)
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

        let mut variations: Vec<f64> =
            fields.iter().map(|field| variation(&surface, &traces, field)).collect();
        let solved = Solved {
            surface: &surface,
            traces: &traces,
            loads: &loads,
            fields: &fields,
            variations: &variations,
        };
        let indicators = Indicators::of(&solved);
        let are_conductors =
            unit.channels() == 0 && unit.domain.condition_kinds() == [ConditionKind::Dirichlet];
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
        if !is_shown || are_conductors || particular.volume().is_some() {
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
            old.constant = share * (new.constant - old.constant);
        }
        let doubts = [
            unit.doubt,
            particular.volume().map_or(0.0, |volume| volume.doubt + SOURCE_FLOOR),
            quadrature_doubt(&solved, &particular),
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
            particular,
            tolerances,
            loads,
            fields,
            variations,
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

    /// All that flows in and out, over the variation of u. It is about 1 for a bulky body.
    fn conductance(&self) -> f64 {
        let fluxes = self
            .traces
            .iter()
            .zip(&self.fields[0].cubics)
            .map(|(trace, cubic)| trace.integrals(cubic)[1].abs());
        fluxes.sum::<f64>() / (self.variations[0] + f64::MIN_POSITIVE)
    }

    /// The share of the solution that the next level may change.
    fn roughness(&self) -> f64 {
        (3.0 * self.indicators.typical / (self.variations[0] + f64::MIN_POSITIVE)).min(1.0)
    }

    /// The error that rounding leaves in a value.
    pub fn rounding(&self) -> f64 {
        1e-11 * self.variations.iter().fold(0.0, |most: f64, &own| most.max(own))
    }

    /// The largest RMS misfit of any load on one patch.
    pub fn misfit(&self, patch: usize) -> f64 {
        let loads = self.loads.iter().zip(&self.fields);
        loads
            .map(|(&load, field)| self.traces[patch].misfits(load, &field.cubics[patch]).whole)
            .fold(0.0, f64::max)
    }

    pub fn has_negative_alpha(&self) -> bool {
        self.traces.iter().any(|trace| trace.alpha < 0.0)
    }
}

/// A patch that was not cut keeps its trace, unless the source has changed.
fn traces(
    unit: &UnitDomain,
    surface: &Surface,
    particular: &Particular,
    parents: &Parents,
) -> Result<Vec<Arc<Trace>>> {
    let trace = |(index, patch): (usize, &Arc<Patch>)| {
        unit.job.check_stop()?;
        Ok(match parents {
            Some((coarser, parents))
                if particular.volume().is_none()
                    && Arc::ptr_eq(patch, &coarser.surface.patches[parents[index]]) =>
            {
                coarser.traces[parents[index]].clone()
            }
            _ => Arc::new(Trace::new(unit, patch, particular)),
        })
    };
    surface.patches.par_iter().enumerate().map(trace).collect()
}

/// The coarser level's fields on the finer patches. A polynomial holds on a part of its patch as it is.
fn inherited(surface: &Surface, parents: &Parents) -> Vec<Field> {
    let Some((coarser, parents)) = parents else { return Vec::new() };
    let inherit = |field: &Field| {
        let cubic = |(patch, &parent): (&Arc<Patch>, &usize)| {
            field.cubics[parent].moved(&coarser.surface.patches[parent].frame, &patch.frame)
        };
        let cubics = surface.patches.par_iter().zip(parents).with_min_len(64).map(cubic).collect();
        Field { cubics, constant: field.constant }
    };
    coarser.fields.iter().map(inherit).collect()
}

/// A field that meets the conditions, and is otherwise like `inherited`, or else constant.
fn guess(
    unit: &UnitDomain,
    surface: &Surface,
    traces: &[Arc<Trace>],
    load: Load,
    inherited: Option<&Field>,
) -> Field {
    let level = Cubic::mode(
        0,
        if inherited.is_some() { 0.0 } else { typical_value(unit, surface, traces, load) },
    );
    let cubic = |(index, trace): (usize, &Arc<Trace>)| {
        trace.known(load)
            + trace.response(
                &trace.unknowns_of(inherited.map_or(&level, |field| &field.cubics[index])),
            )
    };
    Field {
        cubics: traces.iter().enumerate().map(cubic).collect(),
        constant: inherited.map_or(0.0, |field| field.constant),
    }
}

/// The mean of the Dirichlet data, or else the ambient value of the Robin data.
fn typical_value(unit: &UnitDomain, surface: &Surface, traces: &[Arc<Trace>], load: Load) -> f64 {
    let is_given = unit.domain.condition_kinds().contains(&ConditionKind::Dirichlet);
    let (mut sum, mut weight) = (0.0, 0.0);
    for (patch, trace) in surface.patches.iter().zip(traces) {
        let [value, flux] = trace.integrals(&trace.known(load));
        match trace.kind {
            ConditionKind::Dirichlet => (sum, weight) = (sum + value, weight + patch.area),
            _ if !is_given => {
                (sum, weight) =
                    (sum + flux + trace.alpha * value, weight + trace.alpha * patch.area)
            }
            _ => {}
        }
    }
    if weight > 0.0 && unit.domain.is_bounded() { sum / weight } else { 0.0 }
}

/// What the constraint asks of the field's integral over the boundary.
fn required(unit: &UnitDomain, traces: &[Arc<Trace>], particular: &Particular, load: Load) -> f64 {
    let Load::Channel(channel) = load else { return 0.0 };
    match Constraint::of(unit) {
        Constraint::Mean => -traces.iter().map(|trace| trace.particular[0][channel]).sum::<f64>(),
        // The layers' charge cancels the source's.
        Constraint::Flux if !unit.domain.is_bounded() => {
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

/// About how much a field varies over the domain: by its spread over the boundary, and by its flux.
fn variation(surface: &Surface, traces: &[Arc<Trace>], field: &Field) -> f64 {
    /// How far into a bulky domain a flux changes u.
    const DEPTH: f64 = 0.2;
    let area: f64 = surface.patches.iter().map(|patch| patch.area).sum();
    let integrals =
        || traces.iter().zip(&field.cubics).map(|(trace, cubic)| trace.integrals(cubic));
    let mean = integrals().map(|[value, _]| value).sum::<f64>() / area;
    let term = |(([value, flux], patch), trace): (([f64; 2], &Arc<Patch>), &Arc<Trace>)| {
        (value - mean * patch.area).abs() + flux.abs() * trace.clearance.thickness.min(DEPTH)
    };
    // Even a constant has rounding.
    integrals().zip(&surface.patches).zip(traces).map(term).sum::<f64>() / area + 1e-5 * mean.abs()
}

/// The share of what drives the solution that the quadrature of the data may have got wrong.
fn quadrature_doubt(solved: &Solved, particular: &Particular) -> f64 {
    // The polynomial takes up most of the data exactly, so the error is at most this share of the
    // misfit. Where a thin source meets the boundary the data are singular, and it takes up less.
    let share = if particular.volume().is_some() { 0.1 } else { 0.02 };
    let (Solved { surface, traces, .. }, field, variation) =
        (*solved, &solved.fields[0], solved.variations[0]);
    let (mut of_values, mut of_fluxes, mut flowing, mut area) = (0.0, 0.0, 0.0, 0.0);
    for ((patch, trace), cubic) in surface.patches.iter().zip(traces).zip(&field.cubics) {
        let ([value, flux], error) = (trace.integrals(cubic), trace.quadrature_error);
        let error = patch.area * error.truncate().max_element() + error.w * value.abs();
        let error = error.min(share * patch.area * trace.misfits(solved.loads[0], cubic).whole);
        match trace.kind {
            ConditionKind::Dirichlet => of_values = error.hypot(of_values),
            _ => of_fluxes = error.hypot(of_fluxes),
        }
        (flowing, area) = (flowing + 0.5 * flux.abs(), area + patch.area);
    }
    (of_values / (area * variation + f64::MIN_POSITIVE) + of_fluxes / (flowing + f64::MIN_POSITIVE))
        .min(1.0)
}
