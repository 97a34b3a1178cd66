//! Runs one case, and sets what was estimated beside what is exact.

use glam::DVec3;

use super::cases::Case;
use crate::driver::Options;
use crate::error::{Error, Result};
use crate::film::Estimate;
use crate::integrator::Feature;
use crate::load::SceneFile;
use crate::problem::{ConditionKind, Problem};

/// RMS figures, as fractions of the exact result's RMS.
pub(super) struct Errors {
    pub error: f64,
    pub stderr: f64,
    pub truncation: f64,
}

/// The sizes of one result's exact value, error and standard error.
type Row = [f64; 3];

pub(super) fn errors(case: &Case, file: &SceneFile, options: &Options) -> Result<Errors> {
    let exact = Exact(file.problem()?);
    if case.has(Feature::Flux) {
        let regions = file.flux(options)?.regions;
        let rows = regions.iter().zip(exact.fluxes());
        return Ok(relative(rows.map(|(own, flux)| [flux, own.flux - flux, own.stderr]), 0.0));
    }
    let (gradient, on_boundary) =
        (case.has(Feature::Gradient), case.has(Feature::NormalDerivative));
    let points = if on_boundary { exact.boundary_points() } else { case.points() };
    let probes = file.probe(&points, &Options { gradient, on_boundary, ..options.clone() })?;
    let estimates: Option<Vec<Estimate>> = probes.estimates.into_iter().collect();
    let estimates = estimates.ok_or_else(|| Error::failed("a point has no result"))?;

    let level = exact.level();
    let value = |(&point, own): (&DVec3, &Estimate)| {
        let value = exact.value(point) - level;
        [value, own.value.x - value, own.stderr]
    };
    let derivative = |(&point, own): (&DVec3, &Estimate)| {
        let slope = exact.gradient(point);
        if gradient {
            return [slope.length(), slope.distance(own.gradient), own.gradient_stderr];
        }
        let slope = slope.dot(exact.0.domains[0].nearest(point).normal);
        [slope, own.normal_derivative - slope, own.normal_derivative_stderr]
    };
    let pairs = || points.iter().zip(&estimates);
    let truncation = estimates.iter().map(|own| own.truncation.powi(2)).sum();
    let values = relative(pairs().map(value), truncation);
    if !gradient && !on_boundary {
        return Ok(values);
    }
    // Walks report only the truncation of the value, which stands in for that of a derivative.
    Ok(Errors { truncation: values.truncation, ..relative(pairs().map(derivative), 0.0) })
}

fn relative(rows: impl Iterator<Item = Row>, squared_truncation: f64) -> Errors {
    let squares: DVec3 = rows.map(|row| DVec3::from(row).powf(2.0)).sum();
    let share = |square: f64| (square / squares.x).sqrt();
    Errors {
        error: share(squares.y),
        stderr: share(squares.z),
        truncation: share(squared_truncation),
    }
}

/// The exact solution of a problem with one domain, and what derives from it.
struct Exact<'a>(&'a Problem);

impl Exact<'_> {
    fn value(&self, point: DVec3) -> f64 {
        self.0.exact(point).map_or(f64::NAN, |value| value.x)
    }

    fn gradient(&self, point: DVec3) -> DVec3 {
        const STEP: f64 = 1e-5;
        let slope = |axis: DVec3| self.value(point + STEP * axis) - self.value(point - STEP * axis);
        let mut gradient = DVec3::ZERO;
        for axis in 0..self.0.dimension().count() {
            gradient[axis] = slope(DVec3::AXES[axis]) / (2.0 * STEP);
        }
        gradient
    }

    /// The constant by which the exact solution differs from the one that is reported: for a pure
    /// Neumann problem in a body, its mean over the boundary.
    fn level(&self) -> f64 {
        let domain = &self.0.domains[0];
        if !domain.is_bounded() || domain.condition_kinds() != [ConditionKind::Neumann] {
            return 0.0;
        }
        let parts = domain.pieces().map(|piece| piece.simplex);
        parts.map(|part| part.area() * self.value(part.center())).sum::<f64>() / domain.area()
    }

    /// The exact flux through each region. The gradient is linear, so the midpoint rule is exact.
    fn fluxes(&self) -> Vec<f64> {
        let mut fluxes = vec![0.0; self.0.regions().count()];
        for piece in self.0.domains[0].pieces() {
            let gradient = self.gradient(piece.simplex.center());
            fluxes[piece.region] += gradient.dot(piece.simplex.vector_area());
        }
        fluxes
    }

    /// The middles of some elements, far from the edges where the normal jumps.
    fn boundary_points(&self) -> Vec<DVec3> {
        let domain = &self.0.domains[0];
        let elements = (0..domain.element_count()).step_by(domain.element_count() / 8 + 1);
        elements.map(|element| domain.simplex(element).center()).collect()
    }
}
