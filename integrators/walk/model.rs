//! A coarse copy of the boundary integral equations, as dense matrices.
//!
//! Noise hides whether a series converges from the walks themselves. The copy shows it in a few
//! milliseconds, and about how much the truncation will leave out. No result is taken from it.

use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, ConditionKind, Domain, Rng};

use super::background::{Background, Mode};
use super::calibration::Unknown;
use super::matrix::Matrix;
use super::patches::Patches;
use super::series::Series;
use super::step::Origin;
use super::walker::{Equation, single_layer_gain};

/// One colour for each patch.
type Field = Vec<DVec3>;

/// The operators of one domain.
pub struct Model<'a> {
    domain: &'a Domain,
    patches: Patches,
    line: Matrix,
    green: Matrix,
    /// The boundary data of u = 1: 1 on Dirichlet patches, and the mean alpha on the others.
    unit: Field,
}

/// A problem on the patches, with its answer.
pub struct Trial {
    data: Field,
    /// The solution less the background.
    answer: Field,
    /// What an error is measured against: how much the whole solution varies.
    scale: f64,
}

impl<'a> Model<'a> {
    pub fn new(domain: &'a Domain, rng: &mut Rng) -> Self {
        let patches = Patches::new(domain, rng);
        let (line, green) = (patches.line_matrix(domain, rng), patches.green_matrix(domain));
        let unit = means(&patches, |point| {
            DVec3::splat(Mode::one().data(domain, point, &domain.condition(point)))
        });
        Self { domain, patches, line, green, unit }
    }

    /// λ, the largest eigenvalue of S.
    pub fn largest_eigenvalue(&self) -> f64 {
        self.green.radius(1.0)
    }

    /// The equation's T.
    pub fn operator(&self, equation: Equation) -> Matrix {
        let patches = &self.patches.all;
        Matrix::from_fn(patches.len(), |i, j| match equation {
            Equation::DoubleLayer => -self.line[[i, j]],
            Equation::Direct => self.line[[i, j]],
            Equation::SingleLayer { k } if patches[i].kind == ConditionKind::Dirichlet => {
                f64::from(i == j) - k * self.green[[i, j]]
            }
            Equation::SingleLayer { .. } => {
                self.line[[j, i]] * patches[j].area / patches[i].area
                    - 2.0 * self.unit[i].x * self.green[[i, j]]
            }
        })
    }

    /// The problem that `background` leaves to the walks.
    pub fn trial(&self, equation: Equation, background: &Background, rng: &mut Rng) -> Trial {
        /// Keeps 1 − T regular where the solution is fixed only up to a constant.
        const SHIFT: f64 = 1e-7;
        let domain = self.domain;
        let mut data = means(&self.patches, |point| {
            background.data(domain, point, &domain.condition(point), rng)
        });
        if Unknown::of(domain, equation) == Some(Unknown::Level) {
            data = self.centered(&data);
        }
        let operator = self.operator(equation);
        let system = Matrix::from_fn(data.len(), |i, j| {
            f64::from(i == j) * (1.0 + SHIFT) - operator[[i, j]]
        });
        let answer = if equation == Equation::DoubleLayer {
            data.clone()
        } else {
            self.solution(equation, &data, |b| system.solve(b))
        };

        // Dirichlet data may vary within the patches, and outside a body the mean counts too.
        let whole = add(
            &answer,
            1.0,
            &means(&self.patches, |point| background.value(domain, Origin::Boundary(*point), rng)),
        );
        let mean = self.mean(&whole);
        let variances = means(&self.patches, |point| {
            let condition = domain.condition(point);
            if condition.kind == ConditionKind::Dirichlet {
                (condition.value - mean).powf(2.0)
            } else {
                DVec3::ZERO
            }
        });
        let far = if domain.is_bounded() {
            mean
        } else {
            self.mean(&means(&self.patches, |point| domain.far_field(point.position)))
        };
        let spread =
            self.norm(&self.centered(&whole)).max(self.mean(&variances).element_sum().sqrt());
        let is_decaying = domain.dimension().count() == 3;
        let level = if is_decaying { mean.distance(far) } else { 0.0 };
        Trial { data, answer, scale: spread.hypot(level).max(1e-6 * mean.length()) }
    }

    /// The RMS error on the boundary that truncation leaves, as a share of the solution's variation.
    pub fn bias(&self, trial: &Trial, equation: Equation, series: &Series) -> f64 {
        let operator = self.operator(equation);
        let truncated = self.solution(equation, &trial.data, |b| {
            // Horner's rule.
            let orders = (0..series.length()).rev();
            orders.fold(vec![DVec3::ZERO; b.len()], |sum, order| {
                add(&operator.apply(&sum), series.weight(order), b)
            })
        });
        self.norm(&add(&truncated, -1.0, &trial.answer)) / (trial.scale + f64::MIN_POSITIVE)
    }

    /// u on the patches, if `solve` takes b to the x of x = T x + b.
    fn solution(
        &self,
        equation: Equation,
        data: &[DVec3],
        solve: impl Fn(&[DVec3]) -> Field,
    ) -> Field {
        let density = |data: &[DVec3]| {
            let gain = |kind| {
                if let Equation::SingleLayer { k } = equation {
                    single_layer_gain(k, kind)
                } else {
                    2.0
                }
            };
            solve(
                &data
                    .iter()
                    .zip(&self.patches.all)
                    .map(|(value, patch)| gain(patch.kind) * value)
                    .collect::<Field>(),
            )
        };
        let unknown = Unknown::of(self.domain, equation);
        let solution = match equation {
            Equation::DoubleLayer => {
                let density = density(data);
                add(&density, 1.0, &self.line.apply(&density))
                    .iter()
                    .map(|value| 0.5 * value)
                    .collect()
            }
            Equation::Direct => density(&self.green.apply(data)),
            Equation::SingleLayer { .. } if unknown == Some(Unknown::Constant) => {
                let constant = self.mean(&density(data)) / self.mean(&density(&self.unit));
                let rest: Field = data
                    .iter()
                    .zip(&self.unit)
                    .map(|(value, unit)| value - constant * unit)
                    .collect();
                self.green.apply(&density(&rest)).iter().map(|value| value + constant).collect()
            }
            Equation::SingleLayer { .. } => self.green.apply(&density(data)),
        };
        if unknown == Some(Unknown::Level) { self.centered(&solution) } else { solution }
    }

    fn mean(&self, field: &[DVec3]) -> DVec3 {
        field.iter().zip(&self.patches.all).map(|(value, patch)| value * patch.area).sum::<DVec3>()
            / self.domain.area()
    }

    fn centered(&self, field: &[DVec3]) -> Field {
        let mean = self.mean(field);
        field.iter().map(|value| value - mean).collect()
    }

    fn norm(&self, field: &[DVec3]) -> f64 {
        self.mean(&field.iter().map(|value| value * value).collect::<Field>()).element_sum().sqrt()
    }
}

/// The mean of `function` over each patch.
fn means(patches: &Patches, mut function: impl FnMut(&BoundaryPoint) -> DVec3) -> Field {
    patches
        .all
        .iter()
        .map(|patch| {
            patch.points.iter().map(&mut function).sum::<DVec3>() / patch.points.len() as f64
        })
        .collect()
}

/// a + factor · b.
fn add(a: &[DVec3], factor: f64, b: &[DVec3]) -> Field {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}
