//! Whether a problem has a solution at all.

use glam::DVec3;
use rayon::prelude::*;

use super::bvp::Problem;
use super::condition::ConditionKind;
use super::domain::Domain;
use super::equation::Sides;
use super::integral::Integral;
use super::pieces::Piece;
use crate::error::{Error, Result};
use crate::math::Rng;
use crate::text::{short, show_point};

/// The imbalance that is put down to faceting and quadrature, as a fraction of the gross flow.
const TOLERANCE: f64 = 2e-3;
/// How many lines sample the source where the boundary crosses it.
const QUICK_LINES: usize = 1 << 12;
const CAREFUL_LINES: usize = 1 << 19;

impl Problem {
    /// Refuses media whose potential nothing fixes, Neumann data that do not balance the source,
    /// and a far field that is not harmonic.
    pub(super) fn check_system(&self, system: &[&Domain]) -> Result<()> {
        system.iter().try_for_each(|domain| domain.check_far_field())?;
        let is_free = |kind: &ConditionKind| {
            matches!(kind, ConditionKind::Neumann | ConditionKind::Interface)
        };
        if system.iter().any(|domain| domain.leaks() || !domain.kinds.iter().all(is_free)) {
            return Ok(());
        }
        let is_hollow = self.sides == Sides::Exterior && system.len() == 1;
        if !self.media.is_empty()
            && self.domains.len() > 1
            && !is_hollow
            && system.iter().all(|own| own.is_bounded())
        {
            return Err(self.undetermined_potential(system));
        }
        // A rough integral of the source accepts most scenes. Only an accurate one may refuse.
        let flux = flow(system, Domain::flux_integral);
        let imbalance = |lines| imbalance(system, &flux, lines);
        let Some((flux, source, share)) =
            imbalance(QUICK_LINES).and_then(|_| imbalance(CAREFUL_LINES))
        else {
            return Ok(());
        };
        if system.len() > 1 {
            return Err(Error::input(format!(
                "{}: {} flows into the plane in all, and in 2D nothing can flow away to infinity, so \
                 there is no solution; add a body with a Dirichlet or Robin condition",
                self.media[system[1].medium()].place,
                short((flux - source) * system[0].coefficient()),
            )));
        }
        let body = system[0].body_of(0);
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
            short((source - flux) / system[0].area()),
        )))
    }

    fn undetermined_potential(&self, system: &[&Domain]) -> Error {
        let mut media: Vec<usize> = system.iter().map(|domain| domain.medium()).collect();
        media.dedup();
        let names: Vec<String> =
            media.iter().map(|&own| format!("`{}`", self.media[own].name)).collect();
        let gap = self.solid.warnings.iter().map(|warning| format!(". Note that {warning}"));
        Error::input(format!(
            "{}: nothing holds {} at a level near {}; give a face there a `dirichlet`, `robin` or \
             `convection` condition, or bring it into contact with a medium that has one{}",
            self.media[media[0]].place,
            names.join(" and "),
            show_point(system[0].simplex(0).center(), self.dimension()),
            gap.collect::<String>(),
        ))
    }
}

/// The sum of an integral over a system's domains, each weighted by its k relative to the first
/// domain's.
fn flow(system: &[&Domain], integral: impl Fn(&Domain) -> Integral) -> Integral {
    let weighed = |domain: &&Domain| {
        let (own, k) = (integral(domain), domain.coefficient() / system[0].coefficient());
        Integral { signed: k * own.signed, absolute: k * own.absolute, error: k * own.error }
    };
    system.iter().map(weighed).sum()
}

/// ∮ ∂u/∂n, ∫ source and their relative difference in the worst channel, if that is too large.
fn imbalance(system: &[&Domain], flux: &Integral, lines: usize) -> Option<(f64, f64, f64)> {
    let source = flow(system, |domain| domain.source_integral(lines));
    let gaps = (flux.signed - source.signed).abs();
    let flows = flux.absolute + source.absolute + f64::MIN_POSITIVE;
    // Sampling noise must neither accept a scene on the rough integral nor refuse one on the
    // accurate one.
    let margin = if lines == QUICK_LINES { source.error } else { -source.error } - flux.error;
    let worst = ((gaps + margin) / flows).max_position();
    (gaps[worst] + margin > TOLERANCE * flows[worst])
        .then(|| (flux.signed[worst], source.signed[worst], gaps[worst] / flows[worst]))
}

impl Domain {
    fn flux_integral(&self) -> Integral {
        let over = |piece: &Piece| -> Integral {
            let area = piece.simplex.area();
            let at = |(point, weight)| area * weight * self.condition_on(piece, point).value;
            piece.simplex.quadrature().map(|own: (DVec3, f64)| Integral::of(at(own))).sum()
        };
        let smooth = self.smooth_pieces();
        let parts = smooth.pieces.par_chunks(1024).map(|pieces| pieces.iter().map(over).sum());
        let total: Integral = parts.collect::<Vec<Integral>>().into_iter().sum();
        Integral { error: 4.0 * smooth.doubt * total.absolute.max_element(), ..total }
    }

    /// Refuses a far field whose Laplacian, by finite differences, is not 0.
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
