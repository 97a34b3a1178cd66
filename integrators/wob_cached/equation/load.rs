//! The right-hand sides that share one operator.

use wobtrace::ConditionKind;
use wobtrace::glam::DVec3;

use super::super::unit::{UnitDomain, UnitSystem};

/// One right-hand side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Load {
    /// One channel of the scene's data.
    Channel(usize),
    /// This Dirichlet region at 1, and all other data 0.
    Terminal(usize),
}

impl Load {
    /// The loads that the job needs: its channels, or for a flux matrix its Dirichlet regions.
    pub fn all(system: &UnitSystem) -> Vec<Self> {
        if system.channels() > 0 {
            return (0..system.channels()).map(Self::Channel).collect();
        }
        let pieces = system.domains.iter().flat_map(|unit| unit.pieces);
        let given = pieces.filter(|piece| piece.kind == ConditionKind::Dirichlet);
        let regions: std::collections::BTreeSet<usize> = given.map(|piece| piece.region).collect();
        regions.into_iter().map(Self::Terminal).collect()
    }

    /// The far field u∞ at `point`.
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
