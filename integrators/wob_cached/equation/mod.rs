//! The formulation: what the boundary conditions and the source leave unknown on each patch.

mod data;
mod fit;
mod load;
mod misfit;
mod particular;
mod trace;
mod volume;

pub use load::Load;
pub use misfit::Misfits;
pub use particular::Particular;
pub use trace::{Trace, Unknowns};

use std::sync::Arc;

use wobtrace::ConditionKind;

use super::sum::Cubic;
use super::surface::Surface;
use super::unit::{UnitDomain, UnitSystem};

/// A solution of Laplace's equation, as its traces on the patches and, for each domain, a constant
/// that is added to their layer potentials.
#[derive(Debug, Clone, Default)]
pub struct Field {
    pub cubics: Vec<Cubic>,
    pub constants: Vec<f64>,
}

impl Field {
    /// Adds `factor` times the polynomials that `unknowns` stand for.
    pub fn add(
        &mut self,
        surface: &Surface,
        traces: &[Arc<Trace>],
        factor: f64,
        unknowns: &[Unknowns],
    ) {
        for (index, (cubic, trace)) in self.cubics.iter_mut().zip(traces).enumerate() {
            let across = surface.twins[index].map(|twin| &unknowns[twin]);
            *cubic = *cubic + trace.response(&unknowns[index], across) * factor;
        }
    }

    /// The field's misfit to the condition of `load` on one patch.
    pub fn misfits(
        &self,
        surface: &Surface,
        traces: &[Arc<Trace>],
        load: Load,
        index: usize,
    ) -> Misfits {
        let unknowns = |index: usize| traces[index].unknowns_of(&self.cubics[index]);
        let across = surface.twins[index].map(unknowns).unwrap_or_default();
        traces[index].misfit.of(load, traces[index].region, [unknowns(index), across])
    }
}

/// The extra equation that determines a domain's constant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Constraint {
    /// The constant is 0: outside a 3D body, and for pure Neumann data outside a 2D one.
    None,
    /// The flux adds up to the source. Outside a 2D body that keeps u bounded. In a bounded domain
    /// the constant tends to 0, but makes every level conserve flux.
    Flux,
    /// With pure Neumann data in a bounded domain, u has the mean 0 over the boundary.
    Mean,
}

impl Constraint {
    pub fn of(system: &UnitSystem, unit: &UnitDomain) -> Self {
        let is_held = system.has(ConditionKind::Dirichlet) || system.has(ConditionKind::Robin);
        match unit.domain.is_bounded() {
            true if !is_held && system.is_bounded() && unit.index == 0 => Self::Mean,
            is_bounded if is_bounded || (is_held && unit.is_2d) => Self::Flux,
            _ => Self::None,
        }
    }

    /// One patch's part of the constrained integral.
    pub fn measure(self, trace: &Trace, cubic: &Cubic) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Flux => trace.integrals(cubic)[1],
            Self::Mean => trace.integrals(cubic)[0],
        }
    }
}
