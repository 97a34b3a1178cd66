//! How a Neumann series Σ Tʲ b is cut off (section 4.1.2 of the paper).

use std::ops::{Add, AddAssign, Mul};

use wobtrace::glam::DVec3;

/// A way to weigh the first M terms.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum TruncationRule {
    /// The paper's: the last term counts half. It sums eigenvalues of T down to −1.
    Halving,
    /// Euler's: term j counts with P(Binomial(M, θ) > j). It sums them down to 1 − 2/θ.
    Euler(f64),
}

impl TruncationRule {
    fn weight(self, length: usize, order: usize) -> f64 {
        match self {
            _ if order >= length => 0.0,
            Self::Halving if order + 1 == length => 0.5,
            Self::Halving => 1.0,
            Self::Euler(theta) => {
                let choices = |heads: usize| {
                    (0..heads).map(|i| (length - i) as f64 / (i + 1) as f64).product::<f64>()
                };
                let chance = |heads: usize| {
                    choices(heads)
                        * theta.powi(heads as i32)
                        * (1.0 - theta).powi((length - heads) as i32)
                };
                (order + 1..=length).map(chance).sum()
            }
        }
    }

    /// The θ such that the sum converges if the powers of (1 − θ) + θ T do.
    pub fn damping(self) -> f64 {
        match self {
            Self::Halving => 1.0,
            Self::Euler(theta) => theta,
        }
    }
}

/// The weights of a series' terms.
#[derive(Debug, Clone)]
pub struct Series {
    /// Each term's weight, and how much more that is than in a series one term shorter.
    weights: Vec<[f64; 2]>,
}

impl Series {
    pub fn new(rule: TruncationRule, length: usize) -> Self {
        let weights = (0..length)
            .map(|j| [rule.weight(length, j), rule.weight(length, j) - rule.weight(length - 1, j)]);
        Self { weights: weights.collect() }
    }

    /// M, the number of terms.
    pub fn length(&self) -> usize {
        self.weights.len()
    }

    pub fn weight(&self, order: usize) -> f64 {
        self.weights.get(order).map_or(0.0, |weights| weights[0])
    }

    /// What a sample of Tʲ b adds to the sum.
    #[inline]
    pub fn term(&self, order: usize, value: DVec3) -> Sum {
        let [weight, change] = self.weights[order];
        Sum { value: weight * value, truncation: change * gray(value) }
    }

    /// The weight of Tʲ b in the residual b − (1 − T) x of the truncated sum x, for j up to M.
    pub fn residual_weight(&self, order: usize) -> f64 {
        order.checked_sub(1).map_or(1.0, |before| self.weight(before)) - self.weight(order)
    }
}

/// A sample of a truncated series.
#[derive(Debug, Clone, Copy, Default)]
pub struct Sum {
    pub value: DVec3,
    /// The mean of `value`'s channels, less what a series one term shorter gives.
    pub truncation: f64,
}

impl From<DVec3> for Sum {
    fn from(value: DVec3) -> Self {
        Self { value, truncation: 0.0 }
    }
}

impl Add for Sum {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, truncation: self.truncation + other.truncation }
    }
}

impl AddAssign for Sum {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul<f64> for Sum {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, truncation: self.truncation * factor }
    }
}

/// The mean of a colour's channels.
#[inline]
pub fn gray(color: DVec3) -> f64 {
    color.element_sum() * (1.0 / 3.0)
}
