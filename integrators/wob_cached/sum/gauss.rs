//! Gauss–Legendre quadrature.

use std::f64::consts::PI;
use std::sync::LazyLock;

const MAX_POINTS: usize = 24;

/// The nodes on [−1, 1] and the weights of the rule with `count` points, in rising order.
pub fn gauss(count: usize) -> &'static [(f64, f64)] {
    static RULES: LazyLock<Vec<Vec<(f64, f64)>>> = LazyLock::new(|| {
        let rule = |count: usize| (0..count).map(|index| node(count, index)).collect();
        (0..=MAX_POINTS).map(rule).collect()
    });
    &RULES[count]
}

/// A root of Legendre's polynomial, by Newton's method, and its weight.
fn node(count: usize, index: usize) -> (f64, f64) {
    let (mut x, mut slope) = (-(PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos(), 1.0);
    for _ in 0..6 {
        let (mut older, mut value) = (0.0, 1.0);
        for n in (1..=count).map(|n| n as f64) {
            (older, value) = (value, ((2.0 * n - 1.0) * x * value - (n - 1.0) * older) / n);
        }
        slope = count as f64 * (x * value - older) / (x * x - 1.0);
        x -= value / slope;
    }
    (x, 2.0 / ((1.0 - x * x) * slope * slope))
}
