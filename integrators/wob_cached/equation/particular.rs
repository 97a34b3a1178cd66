//! A particular solution of Δu = source. Any will do, since the layers make up the difference.

use std::sync::Arc;

use wobtrace::Result;
use wobtrace::glam::{DMat3, DVec3};

use super::super::sum::{Jets, Points, Precision, WIDTH};
use super::super::unit::{UnitDomain, UnitSystem};
use super::volume::VolumePotential;

#[derive(Debug, Clone)]
pub enum Particular {
    /// Laplace's equation.
    Zero,
    /// For a uniform source: source · ½ r · (hessian r), where r is from the centre and the matrix
    /// has the trace 1.
    Quadric {
        source: DVec3,
        center: DVec3,
        hessian: DMat3,
    },
    Volume(Arc<VolumePotential>),
}

impl Particular {
    /// A source that varies is resolved to `tolerance`, and its potential is summed with
    /// `precision`.
    pub fn new(
        system: &UnitSystem,
        unit: &UnitDomain,
        (tolerance, precision): (f64, Precision),
    ) -> Result<Self> {
        let bounds = unit.domain.source_bounds().filter(|_| system.channels() > 0);
        let center = unit.unit(unit.domain.bounds().center());
        Ok(match (bounds, unit.domain.uniform_source()) {
            (None, _) => Self::Zero,
            (_, Some(source)) => Self::Quadric {
                source: source * unit.size * unit.size,
                center,
                hessian: fitting_hessian(unit, center),
            },
            (_, None) => {
                Self::Volume(Arc::new(VolumePotential::new(system, unit, tolerance, precision)?))
            }
        })
    }

    pub fn volume(&self) -> Option<&VolumePotential> {
        if let Self::Volume(potential) = self { Some(potential) } else { None }
    }

    /// Each channel's value and gradient at up to [`WIDTH`] points, or `None` without a source.
    pub fn at(&self, points: &[DVec3]) -> Option<[Jets<3>; 3]> {
        match self {
            Self::Zero => None,
            Self::Volume(potential) => Some(potential.at(&Points::new(points))),
            Self::Quadric { source, center, hessian } => Some(source.to_array().map(|source| {
                let mut jets = Jets::ZERO;
                for (lane, &point) in points.iter().enumerate().take(WIDTH) {
                    let gradient = source * (*hessian * (point - center));
                    jets.add_at(lane, 0.5 * gradient.dot(point - center), gradient);
                }
                jets
            })),
        }
    }
}

/// The Hessian of a quadric that is nearly constant on the boundary: the inverse of the boundary's
/// second moments. It curves most across a thin body, and so leaves little to the layers.
fn fitting_hessian(unit: &UnitDomain, center: DVec3) -> DMat3 {
    let (mut spread, mut total) = (DMat3::ZERO, 0.0);
    for piece in unit.pieces {
        for &corner in piece.simplex.corners() {
            let (r, area) = (unit.unit(corner) - center, piece.simplex.area());
            spread += DMat3::from_cols(r * r.x, r * r.y, r * r.z) * area;
            total += area;
        }
    }
    let axes = DMat3::from_diagonal(DVec3::new(1.0, 1.0, f64::from(!unit.is_2d)));
    let size = unit.domain.bounds().size() / unit.size;
    let inverse =
        axes * (spread * (1.0 / (total * size * size)) + 1e-12 * DMat3::IDENTITY).inverse();
    inverse * (1.0 / inverse.diagonal().element_sum())
}
