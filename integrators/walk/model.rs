//! A coarse discretisation of the boundary integral equations, as dense matrices.
//!
//! Noise hides from the walks themselves whether a series converges. The model shows it in a few
//! milliseconds, and roughly how much the truncation will leave out. No result is taken from it.

use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, ConditionKind, Dimension, Domain, Rng};

use super::background::{Background, Mode};
use super::calibration::Unknown;
use super::matrix::Matrix;
use super::patches::CoarsePatches;
use super::series::Series;
use super::source::source_response;
use super::step::Origin;
use super::walker::IntegralEquation;

/// One colour for each patch.
type Field = Vec<DVec3>;

/// The operators of one domain.
pub struct Model<'a> {
    domain: &'a Domain,
    patches: CoarsePatches,
    line: Matrix,
    adjoint: Matrix,
    green: Matrix,
    /// λ, the largest eigenvalue of S.
    pub lambda: f64,
    /// The boundary data of u = 1: 1 on Dirichlet patches, and the mean alpha on the others.
    unit: Field,
    /// The mean variance of the Dirichlet data within a patch.
    fine_variance: f64,
}

/// A problem on the patches, with its answer.
pub struct Trial {
    data: Field,
    /// The solution less the background.
    answer: Field,
    /// What an error is measured against: how much the whole solution varies.
    pub scale: f64,
}

impl<'a> Model<'a> {
    pub fn new(domain: &'a Domain, rng: &mut Rng) -> Self {
        let patches = CoarsePatches::new(domain, rng);
        let (line, green) = (patches.line_matrix(domain, rng), patches.green_matrix(domain));
        let unit = patches
            .means(|point| DVec3::splat(Mode::one().data(domain, point, &domain.condition(point))));
        let all = &patches.all;
        let adjoint = Matrix::from_fn(all.len(), |i, j| line[[j, i]] * all[j].area / all[i].area);
        let (lambda, fine_variance) = (green.radius(1.0), patches.fine_variance(domain));
        Self { domain, patches, line, adjoint, green, lambda, unit, fine_variance }
    }

    /// The equation's T.
    pub fn operator(&self, equation: IntegralEquation) -> Matrix {
        let patches = &self.patches.all;
        Matrix::from_fn(patches.len(), |i, j| match equation {
            IntegralEquation::DoubleLayer => -self.line[[i, j]],
            IntegralEquation::Direct => self.line[[i, j]],
            IntegralEquation::SingleLayer { k } if patches[i].kind == ConditionKind::Dirichlet => {
                f64::from(i == j) - k * self.green[[i, j]]
            }
            IntegralEquation::SingleLayer { .. } => {
                self.adjoint[[i, j]] - 2.0 * self.unit[i].x * self.green[[i, j]]
            }
        })
    }

    /// The problem that `background` leaves to the walks.
    pub fn trial(
        &self,
        equation: IntegralEquation,
        background: &Background,
        rng: &mut Rng,
    ) -> Trial {
        /// Keeps 1 − T regular where the solution is fixed only up to a constant.
        const SHIFT: f64 = 1e-7;
        let domain = self.domain;
        // A source makes the data noisy, and noise would pass for detail that the series misses.
        let repeats = if domain.source_bounds().is_some() { 4 } else { 1 };
        let mut data = self.patches.means(|point| {
            let condition = domain.condition(point);
            let samples = (0..repeats).map(|_| background.data(domain, point, &condition, rng));
            samples.sum::<DVec3>() / f64::from(repeats)
        });
        if Unknown::of(domain, equation) == Some(Unknown::Level) {
            data = self.centered(&data);
        }
        let operator = self.operator(equation);
        let system = Matrix::from_fn(data.len(), |i, j| {
            f64::from(i == j) * (1.0 + SHIFT) - operator[[i, j]]
        });
        let answer = if equation == IntegralEquation::DoubleLayer {
            data.clone()
        } else {
            self.solution(equation, &data, |b| system.solve(b))
        };

        let known = |point: &BoundaryPoint| background.value(domain, Origin::Boundary(*point), rng);
        let whole = add(&answer, 1.0, &self.patches.means(known));
        let scale = self.variation(&whole, &answer).max(source_response(domain, rng));
        Trial { data, answer, scale: scale.max(f64::MIN_POSITIVE) }
    }

    /// How much a solution varies, by its `whole` values on the patches and the walks' part of them.
    fn variation(&self, whole: &[DVec3], answer: &[DVec3]) -> f64 {
        let (domain, mean) = (self.domain, self.mean(whole));
        let spread = self.norm(&self.centered(whole)).hypot(self.fine_variance.sqrt());
        if domain.is_bounded() {
            return spread.max(1e-6 * mean.length());
        }
        // Outside a body both parts fade with distance, even where they cancel on the boundary.
        let far = self.patches.means(|point| domain.far_field(point.position));
        let is_decaying = domain.dimension() == Dimension::Three;
        let level = if is_decaying { mean.distance(self.mean(&far)) } else { 0.0 };
        spread.max(self.norm(&self.centered(answer))).hypot(level).max(1e-6 * mean.length())
    }

    /// The RMS error on the boundary that truncation leaves, as a share of the solution's variation.
    pub fn bias(&self, trial: &Trial, equation: IntegralEquation, series: &Series) -> f64 {
        let operator = self.operator(equation);
        let truncated = self.solution(equation, &trial.data, |b| {
            // Horner's rule.
            let orders = (0..series.length()).rev();
            orders.fold(vec![DVec3::ZERO; b.len()], |sum, order| {
                add(&operator.apply(&sum), series.weight(order), b)
            })
        });
        let mut miss = add(&truncated, -1.0, &trial.answer);
        if Unknown::of(self.domain, equation) == Some(Unknown::Charges) {
            self.patches.center_on_holes(self.domain, &mut miss);
        }
        let bias = self.norm(&miss) / trial.scale;
        // The first-kind series hardly touches Dirichlet data that are finer than the patches.
        let is_first_kind = matches!(equation, IntegralEquation::SingleLayer { .. });
        bias.hypot(if is_first_kind { self.fine_variance / trial.scale.powi(2) } else { 0.0 })
    }

    /// u on the patches, if `solve` takes b to the x of x = T x + b.
    fn solution(
        &self,
        equation: IntegralEquation,
        data: &[DVec3],
        solve: impl Fn(&[DVec3]) -> Field,
    ) -> Field {
        let density = |data: &[DVec3]| {
            let patches = data.iter().zip(&self.patches.all);
            solve(
                &patches.map(|(value, patch)| equation.gain(patch.kind) * value).collect::<Field>(),
            )
        };
        let unknown = Unknown::of(self.domain, equation);
        let solution = match equation {
            IntegralEquation::DoubleLayer => {
                let density = density(data);
                let twice = add(&density, 1.0, &self.line.apply(&density));
                twice.iter().map(|value| 0.5 * value).collect()
            }
            IntegralEquation::Direct => density(&self.green.apply(data)),
            IntegralEquation::SingleLayer { .. } if unknown == Some(Unknown::Constant) => {
                let constant = self.mean(&density(data)) / self.mean(&density(&self.unit));
                let rest = data.iter().zip(&self.unit).map(|(value, unit)| value - constant * unit);
                let potential = self.green.apply(&density(&rest.collect::<Field>()));
                potential.iter().map(|value| value + constant).collect()
            }
            IntegralEquation::SingleLayer { .. } => self.green.apply(&density(data)),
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

/// a + factor · b.
fn add(a: &[DVec3], factor: f64, b: &[DVec3]) -> Field {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}
