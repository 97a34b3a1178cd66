//! A priori estimates of the solution's size, from the data. Errors are measured against them.

use glam::DVec3;

use super::condition::ConditionKind;
use super::domain::Domain;
use crate::math::{Dimension, Rng};
use crate::texture::TextureContext;

/// About how many points the data of a domain are read at.
const SAMPLES: usize = 4096;

/// Rough sizes of u and of its flux. A colour counts as the mean of its channels.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Magnitudes {
    /// The least and the greatest of the Dirichlet values, the Robin ambients and the far field.
    drivers: [f64; 2],
    /// A low estimate of the differences in u that the Neumann data and the source make.
    rise: f64,
    /// An estimate of ∮ |k ∂u/∂n| from the data. It gives a scale where every net flow is 0.
    pub gross_flow: f64,
}

/// A least-squares fit of a constant u to α u = g over a region. A Dirichlet condition has α = 1.
#[derive(Clone, Copy, Default)]
struct LevelFit {
    area: f64,
    /// ∫ α².
    weight: f64,
    /// The least-squares level g / α, and ∫ (g − α level)².
    level: f64,
    misfit: f64,
}

impl LevelFit {
    /// Adds a sample by West's weighted update, which a large level does not swamp.
    fn add(&mut self, area: f64, alpha: f64, value: f64) {
        self.area += area;
        let (weight, step) = (area * alpha * alpha, value / alpha - self.level);
        if alpha > 0.0 && weight > 0.0 && step.is_finite() {
            let share = weight / (self.weight + weight);
            self.weight += weight;
            self.level += share * step;
            self.misfit += weight * step * step * (1.0 - share);
        }
    }

    fn spread(&self) -> f64 {
        (self.misfit / self.weight).sqrt()
    }
}

fn mean(color: DVec3) -> f64 {
    Some(color.element_sum() / 3.0).filter(|mean| mean.is_finite()).unwrap_or(0.0)
}

impl Magnitudes {
    /// Samples the data of the `domains`. `is_constant` says that no texture of the problem varies.
    pub(super) fn new(domains: &[Domain], regions: usize, is_constant: bool) -> Self {
        let mut own = Self { drivers: [f64::MAX, f64::MIN], rise: 0.0, gross_flow: 0.0 };
        domains.iter().for_each(|domain| own.read(domain, regions));
        // Uniform data have a constant solution, which can be measured only against itself.
        let [low, high] = own.drivers;
        let level = low.abs().max(high.abs());
        if low <= high && high - low <= 1e-12 * level && own.rise == 0.0 && is_constant {
            let conductance: f64 = domains
                .iter()
                .map(|own| own.coefficient() * own.area() / own.bounds().size())
                .sum();
            (own.rise, own.gross_flow) = (level, level * conductance);
        }
        own
    }

    /// An estimate of the solution's range, given that it takes these `values` too.
    pub fn variation(&self, values: impl Iterator<Item = f64>) -> f64 {
        let [low, high] =
            values.fold(self.drivers, |[low, high], value| [low.min(value), high.max(value)]);
        (high - low).max(self.rise)
    }

    /// The middle of the levels that the data set, or 0 if they set none.
    pub fn level(&self) -> f64 {
        self.drivers[0].midpoint(self.drivers[1])
    }

    fn include(&mut self, level: f64, spread: f64) {
        let [low, high] = self.drivers;
        self.drivers = [low.min(level - spread), high.max(level + spread)];
    }

    fn read(&mut self, domain: &Domain, regions: usize) {
        let (mut fits, mut far_field) = (vec![LevelFit::default(); regions], LevelFit::default());
        let (mut is_dirichlet, mut rng) = (vec![false; regions], Rng::new(&[]));
        let (mut given_flux, mut source) = (0.0, 0.0);
        let source_at = |point| {
            let source = domain.equation.source.as_ref();
            let is_within = domain.source_bounds().is_some_and(|own| own.distance(point) == 0.0);
            let source = source.filter(|_| is_within);
            source.map_or(0.0, |own| {
                mean(own.texture.evaluate(&TextureContext::in_space(point))).abs()
            })
        };
        for piece in domain.pieces() {
            let share = piece.simplex.area() / domain.area();
            let count = (SAMPLES as f64 * share).ceil() as usize;
            let area = piece.simplex.area() / count as f64;
            is_dirichlet[piece.region] = piece.kind == ConditionKind::Dirichlet;
            for _ in 0..count {
                let position = piece.simplex.point(rng.square());
                let given =
                    domain.condition_in(piece.region, &domain.point_on(piece.element, position));
                match piece.kind {
                    ConditionKind::Dirichlet => {
                        fits[piece.region].add(area, 1.0, mean(given.value))
                    }
                    ConditionKind::Robin if given.alpha > 0.0 => {
                        fits[piece.region].add(area, given.alpha, mean(given.value));
                    }
                    ConditionKind::Robin | ConditionKind::Neumann | ConditionKind::Floating => {
                        given_flux += area * mean(given.value).abs();
                    }
                    ConditionKind::Interface => {}
                }
                if !domain.is_bounded() {
                    far_field.add(area, 1.0, mean(domain.far_field(position)));
                }
                source += area / domain.area() * source_at(position);
            }
        }
        let (size, k) = (domain.bounds().size(), domain.coefficient());
        for (fit, is_dirichlet) in fits.iter().zip(is_dirichlet).filter(|own| own.0.weight > 0.0) {
            let alpha = if is_dirichlet { f64::INFINITY } else { (fit.weight / fit.area).sqrt() };
            self.include(fit.level, fit.spread());
            self.gross_flow += k * fit.area * fit.spread() / (size + alpha.recip());
        }
        if !domain.is_bounded() {
            // In 2D the far field does not fix the level of u.
            if domain.dimension() == Dimension::Three {
                self.include(far_field.level, far_field.spread());
            }
            self.rise = self.rise.max(2.0 * far_field.spread());
            self.gross_flow += k * far_field.area * far_field.spread() / size;
        }
        // Any flow must cross at least the bodies' mean thickness.
        let depth = domain.volume().abs() / domain.area();
        let flow = given_flux + source * depth * domain.area();
        self.rise = self.rise.max(flow / domain.area() * depth);
        self.gross_flow += k * flow;
    }
}
