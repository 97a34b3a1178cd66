//! The formulation: what the boundary conditions and the source leave unknown on each patch.

mod data;
mod particular;
mod trace;
mod volume;

pub use particular::Particular;
pub use trace::{Trace, Unknowns};

use std::sync::Arc;

use wobtrace::ConditionKind;
use wobtrace::glam::DVec3;

use super::sum::Cubic;
use super::unit::UnitDomain;

/// One right-hand side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Load {
    /// One channel of the scene's data.
    Channel(usize),
    /// This Dirichlet region at 1, and all other data 0.
    Terminal(usize),
}

impl Load {
    /// Those that the job asks for.
    pub fn all(unit: &UnitDomain) -> Vec<Self> {
        if unit.channels() > 0 {
            return (0..unit.channels()).map(Self::Channel).collect();
        }
        let given = unit.pieces.iter().filter(|piece| piece.kind == ConditionKind::Dirichlet);
        let regions: std::collections::BTreeSet<usize> = given.map(|piece| piece.region).collect();
        regions.into_iter().map(Self::Terminal).collect()
    }

    /// What u tends to far away.
    pub fn far_field(self, unit: &UnitDomain, point: DVec3) -> f64 {
        match self {
            Self::Channel(channel) if unit.domain.has_far_field() => {
                unit.domain.far_field(unit.world(point))[channel]
            }
            _ => 0.0,
        }
    }

    pub fn far_gradient(self, unit: &UnitDomain, point: DVec3) -> DVec3 {
        let mut gradient = DVec3::ZERO;
        if let (Self::Channel(channel), true) = (self, unit.domain.has_far_field()) {
            for axis in 0..unit.axes() {
                gradient[axis] = unit.size
                    * unit.domain.far_field_slope(unit.world(point), DVec3::AXES[axis])[channel];
            }
        }
        gradient
    }
}

/// A solution of Laplace's equation, as its traces on the patches and a constant that is added to
/// their layer potentials.
#[derive(Debug, Clone, Default)]
pub struct Field {
    pub cubics: Vec<Cubic>,
    pub constant: f64,
}

/// The equation that goes with the constant.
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
    pub fn of(unit: &UnitDomain) -> Self {
        let is_neumann = unit.domain.condition_kinds() == [ConditionKind::Neumann];
        match (is_neumann, unit.domain.is_bounded()) {
            (true, true) => Self::Mean,
            (false, is_bounded) if is_bounded || unit.is_2d => Self::Flux,
            _ => Self::None,
        }
    }

    /// The integral that it fixes.
    pub fn total(self, traces: &[Arc<Trace>], field: &Field) -> f64 {
        traces.iter().zip(&field.cubics).map(|(trace, cubic)| self.measure(trace, cubic)).sum()
    }

    /// One patch's part of the integral that it fixes.
    pub fn measure(self, trace: &Trace, cubic: &Cubic) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Flux => trace.integrals(cubic)[1],
            Self::Mean => trace.integrals(cubic)[0],
        }
    }
}
