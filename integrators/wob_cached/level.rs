//! One level: the solution on some patches, and what they leave unresolved.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::{Error, Result};

use super::equation::{Field, Load, Misfits, Particular, Trace};
use super::estimate::{
    FIELDS, Indicators, Solved, error_fields, leading_load, quadrature_doubt, reciprocal_errors,
    variation,
};
use super::solve::{Collocation, Residuals, System};
use super::start::{Parents, guess, inherited, required, traces};
use super::sum::{Cubic, add_scaled};
use super::surface::{Patch, Quality, Surface, first_patches, refine};
use super::tolerances::{Coarser, Tolerances, are_conductors};
use super::unit::{UnitDomain, UnitSystem};

/// Roughly the bytes that a patch needs during a solve, apart from its near-field blocks.
const PATCH_BYTES: usize = 10_000;
/// The relative error that the tightest sums leave in a volume potential.
const SOURCE_FLOOR: f64 = 1e-9;

/// u = the layer potentials of a field + the far field + a particular solution for the source.
#[derive(Debug)]
pub struct Level {
    /// How many levels came before.
    pub depth: u32,
    /// How many of the earlier levels refined a source that varies.
    source_depth: u32,
    quality: Quality,
    pub surface: Surface,
    pub traces: Vec<Arc<Trace>>,
    /// The particular solution of each domain.
    pub particulars: Vec<Particular>,
    pub tolerances: Tolerances,
    pub loads: Vec<Load>,
    /// The solution for each load.
    pub fields: Vec<Field>,
    /// Roughly how much each field varies. Relative errors are measured against this scale.
    pub variations: Vec<f64>,
    /// The variation within each domain, averaged over the loads.
    pub variations_within: Vec<f64>,
    pub indicators: Indicators,
    /// The relative error that the indicators do not see: from the search for small features, the
    /// quadrature of the data and the source, rounding, and an unconverged solve.
    pub doubt: f64,
    /// Whether the time ran out before the solves had converged.
    pub is_cut_short: bool,
    /// `FIELDS` error fields for each load. Empty if the level is not reported, or has
    /// `reciprocal`.
    errors: Vec<Field>,
    /// For a flux matrix among conductors alone: each error field's flux, by load and terminal.
    pub reciprocal: Vec<Vec<[f64; FIELDS]>>,
    /// Each field's scaled change since the coarser level. Empty if the level is not reported, has
    /// `reciprocal`, or has refined the source.
    changes: Vec<Field>,
    /// The most GMRES steps that one right-hand side took.
    #[cfg(test)]
    pub steps: usize,
}

impl Level {
    pub fn first(unit: &UnitSystem, is_shown: bool) -> Result<Self> {
        let (patches, quality) = first_patches(unit)?;
        Self::solve(unit, quality, Surface::new(&patches).0, None, is_shown)
    }

    /// The next level: twice the patches, cut where the indicators are largest.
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
        let indices = order.iter().zip(&surface.patches).map(parent).collect();
        let parents =
            Parents { surface: &self.surface, traces: &self.traces, fields: &self.fields, indices };
        Self::solve(unit, self.quality, surface, Some((self, parents)), is_shown)
    }

    fn solve(
        unit: &UnitSystem,
        quality: Quality,
        surface: Surface,
        coarser: Option<(&Self, Parents)>,
        is_shown: bool,
    ) -> Result<Self> {
        let ((coarser, parents), loads) = (coarser.unzip(), Load::all(unit));
        let depth = coarser.map_or(0, |coarser| coarser.depth + 1);
        unit.job.check_memory(
            surface.patches.len() * (PATCH_BYTES + 3 * loads.len() * size_of::<Cubic>()),
        )?;
        let keeps_source = coarser.is_some_and(|level| level.has_fine_source(unit));
        let source_depth = coarser.map_or(0, |level| level.source_depth + u32::from(!keeps_source));
        let particular = |own: &UnitDomain| match coarser.map(|level| &level.particulars[own.index])
        {
            Some(known) if keeps_source || known.volume().is_none() => Ok(known.clone()),
            _ => Particular::new(unit, own, Tolerances::of_source(unit, source_depth)),
        };
        let particulars = unit.domains.iter().map(particular).collect::<Result<Vec<_>>>()?;
        let volumes = || particulars.iter().filter_map(Particular::volume);
        let has_volume = volumes().next().is_some();
        let has_new_source = has_volume && !keeps_source;
        let traces =
            traces(unit, &surface, &particulars, parents.as_ref().filter(|_| !has_new_source))?;
        let mut inherited = parents.map_or_else(Vec::new, |own| inherited(&surface, &own));
        let mut fields: Vec<Field> = (loads.par_iter().enumerate())
            .map(|(number, &load)| guess(unit, &surface, &traces, load, inherited.get(number)))
            .collect();

        // The unknown of the solve is a correction to the guess.
        let before = coarser.map(|coarser| Coarser {
            tolerances: &coarser.tolerances,
            conductance: coarser.conductance(),
            indicator: coarser.relative_indicator(),
        });
        let tolerances = Tolerances::new(unit, depth, &surface, &traces, before);
        let rules = traces.iter().map(|trace| &trace.rule).collect();
        let collocation =
            Collocation::new(unit, &surface, rules, tolerances.sums, tolerances.slack);
        let sets: Vec<&[Cubic]> = fields.iter().map(|field| &field.cubics[..]).collect();
        let size = coarser.map_or(1.0, Self::expected_change);
        let (mut system, mut tested) =
            System::new(collocation, &traces, &sets, tolerances.cluster, size)?;
        tested.par_iter_mut().enumerate().for_each(|(index, tested)| {
            for ((tested, field), &load) in tested.iter_mut().zip(&fields).zip(&loads) {
                system.collocation().add_rest(index, load, field, tested);
                let unknowns = traces[index].unknowns_of(&field.cubics[index]);
                add_scaled(tested, 1.0, &traces[index].penalties(Some(load), unknowns));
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
        let are_conductors = are_conductors(unit, &traces);
        let errors = if is_shown && !are_conductors {
            error_fields(&solved, &indicators, &mut system, &tolerances)?
        } else {
            Vec::new()
        };
        let is_cut_short = system.is_cut_short;
        drop(system);
        let reciprocal = if is_shown && are_conductors {
            reciprocal_errors(&solved, &indicators, unit, &tolerances)?
        } else {
            Vec::new()
        };
        // Conductors have their adjoints, and need no change as a second estimate. With a new
        // particular solution the two levels' fields are not comparable.
        if !is_shown || are_conductors || has_new_source {
            inherited.clear();
        }
        // The faster the indicators fall, the more the last change overstates the remaining error.
        // In 2D a few patches dominate the error and the error fields may miss it, so the change
        // counts more.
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
            source_depth,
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

    /// The error fields and the changes, as (load, kind, field). A change has the kind `FIELDS`.
    pub fn deviations(&self) -> impl Iterator<Item = (usize, usize, &Field)> {
        let errors = self
            .errors
            .iter()
            .enumerate()
            .map(|(index, field)| (index / FIELDS, index % FIELDS, field));
        errors.chain(self.changes.iter().enumerate().map(|(load, field)| (load, FIELDS, field)))
    }

    /// ∫ |∂u/∂n| over a domain's boundary, divided by the variation of u there: the least among the
    /// domains, for the leading load. It is about 1 for a bulky body.
    fn conductance(&self) -> f64 {
        let Self { surface, traces, .. } = self;
        let field = &self.fields[leading_load(&self.variations)];
        let of_domain = |domain: usize| {
            let flux = |index: usize| traces[index].integrals(&field.cubics[index])[1].abs();
            let variation = variation(surface, traces, field, surface.tree.span(domain));
            surface.tree.span(domain).map(flux).sum::<f64>() / (variation + f64::MIN_POSITIVE)
        };
        (0..field.constants.len()).map(of_domain).fold(f64::MAX, f64::min)
    }

    /// How much the leading load varies.
    pub fn variation(&self) -> f64 {
        self.variations[leading_load(&self.variations)]
    }

    /// The RMS of the error indicators, over that variation.
    fn relative_indicator(&self) -> f64 {
        self.indicators.typical / (self.variation() + f64::MIN_POSITIVE)
    }

    /// The relative change in the solution to expect from the next level.
    fn expected_change(&self) -> f64 {
        (3.0 * self.relative_indicator()).min(1.0)
    }

    /// Whether the source is resolved so much better than the boundary that the next level can keep it.
    fn has_fine_source(&self, unit: &UnitSystem) -> bool {
        /// The most levels by which the source may lag. Beside a singularity the indicators hardly
        /// fall, and alone would never ask for a finer source.
        const LAG: u32 = 4;
        let (tolerance, _) = Tolerances::of_source(unit, self.source_depth);
        tolerance < 0.03 * self.expected_change() && self.depth < self.source_depth + LAG
    }

    /// The error that rounding leaves in a value.
    pub fn rounding(&self) -> f64 {
        1e-11 * self.variation()
    }

    /// The misfits of each load's solution on one patch.
    pub fn misfits(&self, patch: usize) -> impl Iterator<Item = Misfits> {
        let loads = self.loads.iter().zip(&self.fields);
        loads.map(move |(&load, field)| field.misfits(&self.surface, &self.traces, load, patch))
    }

    pub fn has_negative_alpha(&self) -> bool {
        self.traces.iter().any(|trace| trace.alpha < 0.0)
    }
}

/// The error for a solve that does not converge.
pub fn divergence(traces: &[Arc<Trace>]) -> Error {
    let advice = match traces.iter().any(|trace| trace.alpha < 0.0) {
        true => "at this negative Robin alpha the problem may have no solution",
        false => "the equations are singular, so the problem may have no solution",
    };
    Error::failed(format!("the solve on {} patches does not converge; {advice}", traces.len()))
}
