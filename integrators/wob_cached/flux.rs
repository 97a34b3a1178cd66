//! The flux and the mean of u over each region, which the traces hold as they are.

use std::collections::BTreeMap;
use std::sync::Arc;

use wobtrace::glam::DVec3;
use wobtrace::{ConditionKind, Sample};

use super::equation::{Field, Load, Trace};
use super::estimate::Weights;
use super::level::Level;
use super::surface::Patch;
use super::unit::UnitSystem;

/// The error that the sums of one patch leave in an integral, over their tolerance. With few patches
/// the checking rule may make the same error, and so miss it.
const TRUNCATION: f64 = 0.04;

/// The share of the correction to a conductor's flux that the checking rule itself may miss.
const LEFT: f64 = 0.3;

/// The share of the error at a region's points that is left in their mean.
const AVERAGED: f64 = 0.25;

/// ∫ u, ∫ ∂u/∂n and ∫ k ∂u/∂n over a region, their standard errors, and its area, in the scene's units.
pub struct Total {
    pub region: usize,
    pub integrals: DVec3,
    pub errors: DVec3,
    pub area: f64,
}

impl Level {
    /// For one load, and each region that the system has.
    pub fn totals(&self, unit: &UnitSystem, load: usize, weights: Weights) -> Vec<Total> {
        let by_region = |of: &dyn Fn(usize) -> DVec3| {
            let mut sums = BTreeMap::<usize, DVec3>::new();
            self.traces
                .iter()
                .enumerate()
                .for_each(|(index, trace)| *sums.entry(trace.region).or_default() += of(index));
            sums
        };
        let with_flow = |index: usize, [value, flux]: [f64; 2]| {
            DVec3::new(value, flux, self.traces[index].coefficient * flux)
        };
        let integrals = |field: &Field, index: usize| {
            with_flow(index, self.traces[index].integrals(&field.cubics[index]))
        };
        let whole = |index: usize| {
            let particular = match self.loads[load] {
                Load::Channel(channel) => {
                    self.traces[index].particular.map(|integral| integral[channel])
                }
                Load::Terminal(_) => [0.0; 2],
            };
            integrals(&self.fields[load], index) + with_flow(index, particular)
        };
        let (areas, mut sums) = (
            by_region(&|index| with_flow(index, [self.surface.patches[index].area; 2])),
            by_region(&whole),
        );
        let mut squares = by_region(&|_| DVec3::ZERO);
        let mut add = |region: usize, kind: usize, error: DVec3| {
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
            // Less the residual that the adjoint weighs, the flux is stationary, as Galerkin's would be.
            *sums.entry(region).or_default() -= with_flow(0, [0.0, errors[0]]);
            for (kind, &error) in errors.iter().enumerate() {
                let share = if kind == 0 { LEFT } else { 1.0 };
                add(region, kind, with_flow(0, [0.0, share * error]));
            }
        }
        for (region, square) in
            by_region(&|index| with_flow(index, [0.0, self.stray_flux(index, load)]).powf(2.0))
        {
            *squares.entry(region).or_default() += weights.nearby.powi(2) * square;
        }
        // A solve that was cut short may have no flux at all, so add the most that a patch could pass.
        let flow = |(index, (patch, trace)): (usize, (&Arc<Patch>, &Arc<Trace>))| {
            let conductance = patch.area / patch.width().min(trace.clearance.thickness);
            let unknown = f64::from(self.is_cut_short && trace.is_stiff) * conductance;
            trace.coefficient * (whole(index).y.abs() + unknown * self.variations[load])
        };
        let patches = self.surface.patches.iter().zip(&self.traces).enumerate();
        let flowing = 0.5 * patches.map(flow).sum::<f64>();
        let (size, axes) = (unit.domains[0].size, unit.domains[0].axes());
        let area_unit = size.powi(axes as i32 - 1);
        let units = area_unit / DVec3::new(1.0, size, size);
        // The sums act only on what is unknown.
        let unknown = by_region(&|index| {
            let (trace, area) = (&self.traces[index], self.surface.patches[index].area);
            let has_flux = trace.kind != ConditionKind::Neumann || trace.cross.is_some();
            let value = f64::from(!trace.is_given) * area * self.variations[load];
            with_flow(index, [value, f64::from(has_flux) * whole(index).y.abs()])
        });
        let truncation =
            TRUNCATION * self.tolerances.sums.tolerance / (self.traces.len() as f64).sqrt();
        let loose = self.indicators.loose.iter().fold(0.0, |most: f64, &own| most.max(own))
            / (self.variations[load] + f64::MIN_POSITIVE);
        let total = |(&region, &sum): (&usize, &DVec3)| {
            // The spread term of a point's error. In 3D the indicators overstate it, and the error
            // fields need no help.
            let spread = f64::from(unit.is_2d) * weights.spread * loose * unknown[&region];
            let spread = spread.with_x(AVERAGED * spread.x);
            let (area, k) = (areas[&region].x, areas[&region].z / areas[&region].x);
            let value = area * (self.doubt * self.variations[load] + self.rounding());
            let flux = (self.doubt + 1e-10) * flowing / k + area * self.rounding();
            let floor = DVec3::new(value, flux, k * flux) + truncation * unknown[&region];
            Total {
                region,
                integrals: units * sum,
                errors: units * (squares[&region] + spread * spread + floor * floor).map(f64::sqrt),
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
        if !trace.is_given {
            return 0.0;
        }
        let indicator = &self.indicators.patches[index];
        let misfits =
            self.fields[load].misfits(&self.surface, &self.traces, self.loads[load], index);
        // Among conductors the missing energy covers the misfit across the wall.
        let across =
            f64::from(self.reciprocal.is_empty()) * misfits.across / trace.clearance.thickness;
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
        sample.flow += self.integrals.z;
        sample.flow_error += self.errors.z;
    }
}
