//! The backward walks: one for each highlighted row of the paper's table 1.

use wobtrace::{BoundaryPoint, Condition, ConditionKind, Domain, Rng};

use super::step::{Origin, follow_kernel, follow_line, green, line_kernel};

/// A boundary integral equation, x = T x + b.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum IntegralEquation {
    /// ν = −L ν + 2 u_D.
    DoubleLayer,
    /// u = L u + 2 S q.
    Direct,
    /// μ = μ − k S μ + k u_D at Dirichlet points, and μ = L* μ − 2 α S μ + 2 g at the others.
    SingleLayer { k: f64 },
}

impl IntegralEquation {
    /// The factor of the boundary data in b.
    #[inline]
    pub fn gain(self, kind: ConditionKind) -> f64 {
        match self {
            Self::SingleLayer { k } if kind == ConditionKind::Dirichlet => k,
            _ => 2.0,
        }
    }
}

/// A vertex of a walk: `weight` times the boundary data at `point` estimates Tʲ b, for j = `order`.
#[derive(Debug, Clone, Copy)]
pub struct Vertex {
    pub order: usize,
    pub point: BoundaryPoint,
    pub condition: Condition,
    pub weight: f64,
}

/// Samples the terms of an equation's Neumann series.
#[derive(Debug, Clone, Copy)]
pub struct Walker {
    pub equation: IntegralEquation,
    /// The chance that a single-layer walk moves on from a Dirichlet point.
    pub p_k: f64,
    /// The number of uniform candidates in a resampled step.
    pub candidates: usize,
}

impl Walker {
    /// Visits the vertices of one walk from `start`, for the first `terms` terms.
    #[inline]
    pub fn walk(
        &self,
        domain: &Domain,
        start: BoundaryPoint,
        terms: usize,
        rng: &mut Rng,
        visit: impl FnMut(Vertex, &mut Rng),
    ) {
        match self.equation {
            IntegralEquation::DoubleLayer => double_layer(domain, start, terms, rng, visit),
            IntegralEquation::Direct => self.direct(domain, start, terms, rng, visit),
            IntegralEquation::SingleLayer { k } => {
                self.single_layer(k, domain, start, terms, rng, visit)
            }
        };
    }

    /// û(xᵢ) = m s û(xᵢ₊₁) + 2 G(xᵢ, x′) q(x′) / p(x′).
    fn direct(
        &self,
        domain: &Domain,
        start: BoundaryPoint,
        terms: usize,
        rng: &mut Rng,
        mut visit: impl FnMut(Vertex, &mut Rng),
    ) -> Option<()> {
        let (mut x, mut weight) = (start, 2.0);
        for order in 0..terms {
            if order > 0 {
                let (y, factor) = follow_line(domain, Origin::Boundary(x), rng)?;
                (x, weight) = (y, weight * factor);
            }
            let kernel = |y: &BoundaryPoint| green(domain, x.position, y.position);
            if let Some((point, factor)) =
                follow_kernel(domain, Origin::Boundary(x), self.candidates, rng, kernel)
            {
                visit(
                    Vertex {
                        order,
                        point,
                        condition: domain.condition(&point),
                        weight: weight * factor,
                    },
                    rng,
                );
            }
        }
        Some(())
    }

    /// μ̂(xᵢ) = T(xᵢ, xᵢ₊₁) μ̂(xᵢ₊₁) / p(xᵢ₊₁) + b(xᵢ), where a Dirichlet point may be its own
    /// successor.
    fn single_layer(
        &self,
        k: f64,
        domain: &Domain,
        start: BoundaryPoint,
        terms: usize,
        rng: &mut Rng,
        mut visit: impl FnMut(Vertex, &mut Rng),
    ) -> Option<()> {
        let (mut x, mut condition, mut weight) = (start, domain.condition(&start), 1.0);
        for order in 0..terms {
            if order > 0 {
                let (moves, inverse_probability) = self.roulette(&condition, rng);
                weight *= inverse_probability;
                if moves {
                    let kernel =
                        |y: &BoundaryPoint| single_layer_kernel(domain, k, &x, &condition, y);
                    let (y, factor) =
                        follow_kernel(domain, Origin::Boundary(x), self.candidates, rng, kernel)?;
                    (x, condition, weight) = (y, domain.condition(&y), weight * factor);
                }
            }
            visit(
                Vertex {
                    order,
                    point: x,
                    condition,
                    weight: weight * self.equation.gain(condition.kind),
                },
                rng,
            );
        }
        Some(())
    }

    /// Whether a single-layer walk moves on or stays, and the inverse probability of that outcome.
    pub fn roulette(&self, condition: &Condition, rng: &mut Rng) -> (bool, f64) {
        match condition.kind {
            ConditionKind::Dirichlet if rng.uniform() < self.p_k => (true, 1.0 / self.p_k),
            ConditionKind::Dirichlet => (false, 1.0 / (1.0 - self.p_k)),
            _ => (true, 1.0),
        }
    }
}

/// The plain walk: ν̂(xᵢ) = 2 u_D(xᵢ) − m s ν̂(xᵢ₊₁). It gives `None` if a line meets nothing.
#[inline]
fn double_layer(
    domain: &Domain,
    start: BoundaryPoint,
    terms: usize,
    rng: &mut Rng,
    mut visit: impl FnMut(Vertex, &mut Rng),
) -> Option<()> {
    let (mut x, mut weight) = (start, 2.0);
    for order in 0..terms {
        if order > 0 {
            let (y, factor) = follow_line(domain, Origin::Boundary(x), rng)?;
            (x, weight) = (y, -weight * factor);
        }
        visit(Vertex { order, point: x, condition: domain.condition(&x), weight }, rng);
    }
    Some(())
}

/// The integral part of the single layer's T(x, y), with `condition` that at x.
#[inline]
pub fn single_layer_kernel(
    domain: &Domain,
    k: f64,
    x: &BoundaryPoint,
    condition: &Condition,
    y: &BoundaryPoint,
) -> f64 {
    let green = || green(domain, x.position, y.position);
    match condition.kind {
        ConditionKind::Dirichlet => -k * green(),
        ConditionKind::Neumann => line_kernel(domain, y.position, x),
        _ => line_kernel(domain, y.position, x) - 2.0 * condition.alpha * green(),
    }
}
