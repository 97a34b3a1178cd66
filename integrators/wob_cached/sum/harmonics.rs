//! Multipole expansions, in real solid harmonics.
//!
//! With x* = x/|x|², 1/|x − y| = Σ w T(y) T(x*)/|x|, and −ln |x − y| = −ln |x| + Σ w T(y) T(x*).
//! The harmonics T start from the real and imaginary parts of (x + iy)ᵐ, which are all that 2D has.
//! They are listed by degree, so an expansion of lower order is a prefix of one of higher order.

use pulp::Simd;

use super::lanes::{Lanes, Vectors};

pub const MAX_ORDER: usize = 10;
pub const MAX_TERMS: usize = (MAX_ORDER + 1) * (MAX_ORDER + 1);

/// How many harmonics have a degree up to `order`.
#[inline(always)]
pub fn terms(order: usize, is_flat: bool) -> usize {
    if is_flat { 2 * order + 1 } else { (order + 1) * (order + 1) }
}

/// The β of Tₙᵐ = z Tₙ₋₁ᵐ − β r² Tₙ₋₂ᵐ, negated, by n and m.
const RECURRENCE: [[f32; MAX_ORDER]; MAX_ORDER + 1] = {
    let mut table = [[0.0; MAX_ORDER]; MAX_ORDER + 1];
    let mut n = 2;
    while n <= MAX_ORDER {
        let mut m = 0;
        while m < n {
            table[n][m] =
                -(((n - 1) * (n - 1) - m * m) as f32) / ((2 * n - 1) * (2 * n - 3)) as f32;
            m += 1;
        }
        n += 1;
    }
    table
};

/// The weights w.
pub fn weights(order: usize, is_flat: bool) -> Vec<f32> {
    let factorial = |n: usize| (1..=n).map(|factor| factor as f64).product::<f64>();
    let mut weights = vec![1.0];
    for n in 1..=order {
        if is_flat {
            weights.extend([1.0 / n as f32; 2]);
            continue;
        }
        let odd: f64 = (1..=n).map(|factor| (2 * factor - 1) as f64).product();
        let weight = |m: usize| (odd * odd / (factorial(n - m) * factorial(n + m))) as f32;
        weights.push(weight(0));
        weights.extend((1..=n).flat_map(|m| [2.0 * weight(m); 2]));
    }
    weights
}

/// Fills `values` with the harmonics at `point`, up to the degree `order`, which is at least 1.
#[inline(always)]
pub fn evaluate<S: Simd, const D: usize>(
    point: Vectors<S, D>,
    order: usize,
    is_flat: bool,
    values: &mut [Lanes<S, D>; MAX_TERMS],
) {
    let Vectors([x, y, z]) = point;
    let (mut real, mut imaginary) = (x, y);
    values[0] = x.splat(1.0);
    if is_flat {
        for pair in values[1..=2 * order].as_chunks_mut::<2>().0 {
            *pair = [real, imaginary];
            (real, imaginary) = (real * x - imaginary * y, real.mul_add(y, imaginary * x));
        }
        return;
    }
    (values[1], values[2], values[3]) = (z, x, y);
    let squared = point.dot(point);
    // Each degree has code of its own, in which the indices are constants.
    macro_rules! degrees {
        ($($n:literal)*) => {$(
            if order < $n {
                return;
            }
            (real, imaginary) = (real * x - imaginary * y, real.mul_add(y, imaginary * x));
            degree::<S, D, $n>(z, squared, [real, imaginary], values);
        )*};
    }
    degrees!(2 3 4 5 6 7 8 9 10);
}

/// The harmonics of degree `N`, from those of the two degrees before.
#[inline(always)]
fn degree<S: Simd, const D: usize, const N: usize>(
    z: Lanes<S, D>,
    squared: Lanes<S, D>,
    highest: [Lanes<S, D>; 2],
    values: &mut [Lanes<S, D>; MAX_TERMS],
) {
    let [own, last, older] = [N * N, (N - 1) * (N - 1), (N - 2) * (N - 2)];
    values[own] = z.mul_add(values[last], squared * RECURRENCE[N][0] * values[older]);
    for (m, &beta) in RECURRENCE[N][..N - 1].iter().enumerate().skip(1) {
        let factor = squared * beta;
        for part in [2 * m - 1, 2 * m] {
            values[own + part] = z.mul_add(values[last + part], factor * values[older + part]);
        }
    }
    values[own + 2 * N - 3] = z * values[last + 2 * N - 3];
    values[own + 2 * N - 2] = z * values[last + 2 * N - 2];
    [values[own + 2 * N - 1], values[own + 2 * N]] = highest;
}
