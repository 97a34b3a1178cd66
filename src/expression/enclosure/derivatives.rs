//! Bounds on the Taylor coefficients of the smooth functions.

use std::f64::consts::{FRAC_PI_2, LN_10, PI};

use super::super::interval::Interval;
use super::super::operation::Unary;

/// The lowest degree that a quadrature rule of degree 5 does not integrate exactly.
pub(super) const ORDER: usize = 6;

/// Bounds on |f⁽ᵏ⁾| / k! for k from 1.
pub(super) type Terms = [f64; ORDER];

pub(super) struct Derivatives {
    pub terms: Terms,
    /// Whether the function is convex or concave on the whole range.
    pub is_convex_or_concave: bool,
}

pub(super) fn of(operation: Unary, x: Interval) -> Derivatives {
    use Unary::*;
    let (least, most) = (x.distance(0.0), x.magnitude());
    let entire = |size: f64| [1.0, 2.0, 6.0, 24.0, 120.0, 720.0].map(|factorial| size / factorial);
    // The terms of a function with this slope, at this distance from a complex branch point.
    let singular = |slope: f64, distance: f64| series(slope, |k| k / (k + 1.0) / distance);
    let terms = match operation {
        Power(exponent) => return power(exponent.into(), x),
        Sqrt => return power(0.5, x),
        Exp => entire(x.high.exp()),
        Sin | Cos => entire(1.0),
        Sinh | Cosh => entire(most.cosh()),
        Ln => singular(1.0 / least, least),
        Log10 => singular(1.0 / (LN_10 * least), least),
        Atan => series(1.0 / (1.0 + least * least), |_| 1.0 / least.hypot(1.0)),
        Asinh => singular(1.0 / least.hypot(1.0), least.hypot(1.0)),
        Acosh => singular(1.0 / (least * least - 1.0).sqrt(), least - 1.0),
        Asin | Acos => singular(1.0 / (1.0 - most * most).sqrt(), 1.0 - most),
        Atanh => singular(1.0 / (1.0 - most), 1.0 - most),
        Tan => {
            let middle = x.low.midpoint(x.high);
            let to_pole = FRAC_PI_2 - (middle - PI * (middle / PI).round()).abs() - 0.5 * x.width();
            series(2.5 / to_pole.max(0.0).powi(2), |_| 1.0 / to_pole.max(0.0))
        }
        Tanh => {
            // Each term is bounded by its global maximum, and by that of the tail 1 − 2 exp(−2x).
            const PEAKS: Terms = [1.0, 0.385, 0.334, 0.171, 0.134, 0.073];
            let tails = series(4.0 * (-2.0 * least).exp(), |k| 2.0 / (k + 1.0));
            std::array::from_fn(|k| PEAKS[k].min(tails[k]))
        }
        Negate | Not | Abs | Sign | Floor | Ceil | Round | Hash => [f64::INFINITY; ORDER],
    };
    Derivatives {
        terms,
        is_convex_or_concave: matches!(operation, Exp | Cosh | Ln | Log10 | Acosh),
    }
}

/// Bounds on the Taylor coefficients of x to a constant power.
pub(super) fn power(exponent: f64, x: Interval) -> Derivatives {
    let (least, most) = (x.distance(0.0), x.magnitude());
    let (mut binomial, mut terms) = (1.0, [0.0; ORDER]);
    let raised = |base: f64, exponent: f64| match exponent {
        -0.5 => 1.0 / base.sqrt(),
        _ if exponent.fract() == 0.0 => base.powi(exponent as i32),
        _ => base.powf(exponent),
    };
    let mut size = f64::NAN;
    for (k, term) in terms.iter_mut().enumerate() {
        binomial *= (exponent - k as f64) / (k + 1) as f64;
        if binomial == 0.0 {
            break;
        }
        let left = exponent - (k + 1) as f64;
        size = match left {
            0.0.. => raised(most, left),
            _ if k == 0 || left >= -1.0 => raised(least, left),
            _ => size / least,
        };
        *term = binomial.abs() * size;
    }
    Derivatives {
        terms,
        is_convex_or_concave: least > 0.0 || x.low >= 0.0 || exponent % 2.0 == 0.0,
    }
}

/// The terms that start with `first`, where `ratio(k)` leads from the k-th to the next.
fn series(first: f64, ratio: impl Fn(f64) -> f64) -> Terms {
    let mut terms = [first; ORDER];
    (1..ORDER).for_each(|k| terms[k] = terms[k - 1] * ratio(k as f64));
    terms
}

/// Clamps `x` to the domain of `operation`.
pub(super) fn within_domain(operation: Unary, x: Interval) -> Interval {
    use Unary::*;
    let (low, high) = match operation {
        Sqrt | Ln | Log10 => (0.0, f64::INFINITY),
        Acosh => (1.0, f64::INFINITY),
        Asin | Acos | Atanh => (-1.0, 1.0),
        _ => return x,
    };
    Interval { low: x.low.clamp(low, high), high: x.high.clamp(low, high) }
}
