//! Whether a domain's problem has a solution at all.

use glam::DVec3;
use rayon::prelude::*;

use super::condition::ConditionKind;
use super::domain::Domain;
use crate::error::{Error, Result};
use crate::math::{Dimension, Rng, Simplex};
use crate::text::{short, show_point};

/// The imbalance that is put down to faceting and quadrature, as a share of all that flows.
const TOLERANCE: f64 = 2e-3;

/// An integral, and that of the integrand's absolute value.
#[derive(Clone, Copy, Default)]
struct Integral {
    signed: DVec3,
    absolute: DVec3,
}

impl Integral {
    fn of(value: DVec3) -> Self {
        Self { signed: value, absolute: value.abs() }
    }
}

impl std::iter::Sum for Integral {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |a, b| Self {
            signed: a.signed + b.signed,
            absolute: a.absolute + b.absolute,
        })
    }
}

impl Domain {
    /// Refuses Neumann data that do not balance the source, and a far field that is not harmonic.
    pub(super) fn check_solvable(&self) -> Result<()> {
        self.check_far_field()?;
        let flux_escapes = !self.is_bounded() && self.dimension() == Dimension::Three;
        if self.kinds != [ConditionKind::Neumann] || flux_escapes {
            return Ok(());
        }
        // A quick look clears most scenes; only a careful one may refuse.
        let Some((flux, source, share)) =
            self.imbalance(1 << 14).and_then(|_| self.imbalance(1 << 22))
        else {
            return Ok(());
        };
        let body = self.body_of(0);
        Err(Error::input(format!(
            "{}: the Neumann data on `{}` do not balance the source, so there is no solution: \
             ∂u/∂n adds up to {} over the boundary and the source to {}, an imbalance of {} ({:.1}% of \
             all that flows). Add {} to the Neumann data everywhere, or give part of the boundary a \
             Dirichlet or Robin condition",
            body.place,
            body.name,
            short(flux),
            short(source),
            short(flux - source),
            100.0 * share,
            short((source - flux) / self.area()),
        )))
    }

    /// ∮ ∂u/∂n, ∫ source and their relative difference in the worst channel, if that is too large.
    fn imbalance(&self, points: usize) -> Option<(f64, f64, f64)> {
        let (flux, source) = (self.flux_integral(points), self.source_integral(points));
        let shares = (flux.signed - source.signed).abs()
            / (flux.absolute + source.absolute + f64::MIN_POSITIVE);
        let worst = shares.max_position();
        (shares[worst] > TOLERANCE)
            .then(|| (flux.signed[worst], source.signed[worst], shares[worst]))
    }

    fn flux_integral(&self, points: usize) -> Integral {
        fn over(domain: &Domain, element: usize, part: Simplex, least_area: f64) -> Integral {
            if part.area() > least_area {
                return part
                    .bisect()
                    .into_iter()
                    .map(|half| over(domain, element, half, least_area))
                    .sum();
            }
            Integral::of(
                part.area() * domain.condition(&domain.point_on(element, part.center())).value,
            )
        }
        let pieces: Vec<_> = self.pieces().collect();
        let least_area = self.area() / points as f64;
        pieces.par_iter().map(|piece| over(self, piece.element, piece.simplex, least_area)).sum()
    }

    /// Along a jittered grid of parallel lines, with jittered points on each.
    fn source_integral(&self, points: usize) -> Integral {
        const STEPS: usize = 16;
        let Some(bounds) = self.source_bounds() else { return Integral::default() };
        if let Some(source) = self.uniform_source() {
            let volumes = self
                .walls()
                .iter()
                .map(|wall| if wall.is_hole { -wall.volume } else { wall.volume });
            return Integral::of(source * volumes.sum::<f64>());
        }
        let (extent, lines) = (bounds.extent(), points / 4);
        let (columns, section) = match self.dimension() {
            Dimension::Two => (lines, extent.y),
            Dimension::Three => (lines.isqrt(), extent.y * extent.z),
        };
        let along = |index: usize| {
            let mut rng = Rng::new(&[index as u64]);
            let y = ((index % columns) as f64 + rng.uniform()) / columns as f64;
            let z = ((index / columns) as f64 + rng.uniform()) / (lines / columns) as f64;
            let start = bounds.min + DVec3::new(0.0, y, z) * extent;
            let intervals = self.line_along(start, DVec3::X, f64::INFINITY).intervals(self, None);
            let mut parts = Vec::new();
            for [from, to] in intervals.into_iter().map(|ends| ends.map(|t| t.clamp(0.0, extent.x)))
            {
                let step = (to - from) / STEPS as f64;
                parts.extend((0..STEPS).filter(|_| step > 0.0).map(|i| {
                    let point = start + (from + (i as f64 + rng.uniform()) * step) * DVec3::X;
                    Integral::of(self.source(point) * step * section / lines as f64)
                }));
            }
            parts.into_iter().sum::<Integral>()
        };
        (0..lines).into_par_iter().map(along).sum()
    }

    /// The second derivatives of a harmonic function cancel.
    fn check_far_field(&self) -> Result<()> {
        let Some(field) = self.equation.far_field.as_ref().filter(|_| !self.is_bounded()) else {
            return Ok(());
        };
        let (mut rng, step) = (Rng::new(&[]), 1e-3 * self.bounds().size());
        for _ in 0..64 {
            let point = self.sample_boundary(&mut rng).position;
            let middle = self.far_field(point);
            let bend = |&axis: &DVec3| {
                Integral::of(
                    self.far_field(point + step * axis) + self.far_field(point - step * axis)
                        - 2.0 * middle,
                )
            };
            let bends: Integral = DVec3::AXES[..self.dimension().count()].iter().map(bend).sum();
            // The slack covers rounding, and the fourth derivatives where the second ones vanish.
            let axes = DVec3::AXES[..self.dimension().count()].iter();
            let change: DVec3 = axes
                .map(|&axis| (self.far_field(point + 100.0 * step * axis) - middle).abs())
                .sum();
            let slack = 0.02 * bends.absolute + 1e-6 * change + 1e-13 * middle.abs();
            if bends.signed.abs().cmpgt(slack).any() {
                let point = show_point(point, self.dimension());
                return Err(Error::input(format!(
                    "{} is not harmonic: its Laplacian is {} at {point}. Use a function such as \"x\" or \"x^2 - y^2\"",
                    field.label,
                    short(bends.signed.element_sum() / (3.0 * step * step)),
                )));
            }
        }
        Ok(())
    }
}
