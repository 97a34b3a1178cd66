//! The flux and the mean of u over each region, which the traces hold as they are.

use std::collections::BTreeMap;
use std::sync::Arc;

use wobtrace::glam::DVec2;
use wobtrace::{ConditionKind, Sample};

use super::equation::{Field, Load, Trace};
use super::estimate::Weights;
use super::level::Level;
use super::surface::Patch;
use super::unit::UnitDomain;

/// ∫ u and ∫ ∂u/∂n over a region, their standard errors, and its area, in the scene's units.
pub struct Total {
    pub region: usize,
    pub integrals: DVec2,
    pub errors: DVec2,
    pub area: f64,
}

impl Level {
    /// For one load, and each region that the domain has.
    pub fn totals(&self, unit: &UnitDomain, load: usize, weights: Weights) -> Vec<Total> {
        let by_region = |of: &dyn Fn(usize) -> DVec2| {
            let mut sums = BTreeMap::<usize, DVec2>::new();
            self.traces
                .iter()
                .enumerate()
                .for_each(|(index, trace)| *sums.entry(trace.region).or_default() += of(index));
            sums
        };
        let integrals = |field: &Field, index: usize| {
            DVec2::from(self.traces[index].integrals(&field.cubics[index]))
        };
        let whole = |index: usize| {
            let particular = match self.loads[load] {
                Load::Channel(channel) => {
                    self.traces[index].particular.map(|integral| integral[channel])
                }
                Load::Terminal(_) => [0.0; 2],
            };
            integrals(&self.fields[load], index) + DVec2::from(particular)
        };
        let (areas, sums) =
            (by_region(&|index| DVec2::splat(self.surface.patches[index].area)), by_region(&whole));
        let mut squares = by_region(&|_| DVec2::ZERO);
        let mut add = |region: usize, kind: usize, error: DVec2| {
            *squares.entry(region).or_default() += (weights.fields[kind] * error).powf(2.0)
        };
        for (_, kind, field) in self.deviations().filter(|own| own.0 == load) {
            by_region(&|index| integrals(field, index))
                .into_iter()
                .for_each(|(region, error)| add(region, kind, error));
        }
        for (&terminal, errors) in
            self.loads.iter().zip(self.reciprocal.get(load).into_iter().flatten())
        {
            let Load::Terminal(region) = terminal else { continue };
            errors
                .iter()
                .enumerate()
                .for_each(|(kind, &error)| add(region, kind, error * DVec2::Y));
        }
        for (region, square) in by_region(&|index| self.stray_flux(index, load).powi(2) * DVec2::Y)
        {
            *squares.entry(region).or_default() += weights.nearby.powi(2) * square;
        }
        // A guess may have no flux at all, so there it is the most that a patch could pass.
        let flow = |(index, (patch, trace)): (usize, (&Arc<Patch>, &Arc<Trace>))| {
            let conductance = patch.area / patch.width().min(trace.clearance.thickness);
            let unknown = f64::from(self.is_cut_short && trace.is_stiff) * conductance;
            whole(index).y.abs() + unknown * self.variations[load]
        };
        let patches = self.surface.patches.iter().zip(&self.traces).enumerate();
        let flowing = 0.5 * patches.map(flow).sum::<f64>();
        let area_unit = unit.size.powi(unit.axes() as i32 - 1);
        let units = DVec2::new(area_unit, area_unit / unit.size);
        let total = |(&region, &sum): (&usize, &DVec2)| {
            let area = areas[&region].x;
            let floor = self.doubt * DVec2::new(area * self.variations[load], flowing)
                + DVec2::new(area * self.rounding(), 1e-10 * flowing + area * self.rounding());
            Total {
                region,
                integrals: units * sum,
                errors: units * (squares[&region] + floor * floor).map(f64::sqrt),
                area: area_unit * area,
            }
        };
        sums.iter().map(total).collect()
    }

    /// The error in a Dirichlet patch's flux that the error fields miss, as its adjoint solution is
    /// steep: across a thin wall, and over the border with another such region.
    fn stray_flux(&self, index: usize, load: usize) -> f64 {
        /// The shares of the misfit across the wall, and of the patch's error, that drive it.
        const SHARES: [f64; 2] = [0.3, 1.0];
        let (patch, trace) = (&self.surface.patches[index], &self.traces[index]);
        if trace.kind != ConditionKind::Dirichlet {
            return 0.0;
        }
        let (indicator, cubic) =
            (&self.indicators.patches[index], &self.fields[load].cubics[index]);
        // Among conductors the energy covers the first.
        let across = f64::from(self.reciprocal.is_empty())
            * trace.misfits(self.loads[load], cubic).across
            / trace.clearance.thickness;
        let over = f64::from(indicator.is_at_border) * indicator.whole() / patch.width();
        patch.area * f64::hypot(SHARES[0] * across, SHARES[1] * over)
    }
}

impl Total {
    /// Adds it to a sample whose `value` is still an integral.
    pub fn add_to(&self, sample: &mut Sample) {
        sample.value += self.integrals.x;
        sample.error += self.errors.x;
        sample.normal_derivative += self.integrals.y;
        sample.normal_derivative_error += self.errors.y;
    }
}
