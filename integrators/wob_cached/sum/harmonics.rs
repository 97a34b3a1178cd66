//! Multipole expansions, in real solid harmonics.
//!
//! With x* = x/|x|², 1/|x − y| = Σ w T(y) T(x*)/|x|, and −ln |x − y| = −ln |x| + Σ w T(y) T(x*).
//! The harmonics T start from the real and imaginary parts of (x + iy)ᵐ, which are all that 2D has.
//! They are listed by degree, so an expansion of lower order is a prefix of one of higher order.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use pulp::Simd;

use super::lanes::{Lanes, Vectors};

/// The highest order in 3D, and in 2D.
pub const MAX_ORDER: usize = 10;
pub const MAX_ORDER_2D: usize = 24;
pub const MAX_TERMS: usize = (MAX_ORDER + 1) * (MAX_ORDER + 1);

/// How many harmonics have a degree up to `order`.
#[inline(always)]
pub fn terms(order: usize, is_2d: bool) -> usize {
    if is_2d { 2 * order + 1 } else { (order + 1) * (order + 1) }
}

/// The β of Tₙᵐ = z Tₙ₋₁ᵐ − β r² Tₙ₋₂ᵐ, negated, by m and n.
pub const RECURRENCE: [[f64; MAX_ORDER + 1]; MAX_ORDER + 1] = {
    let mut table = [[0.0; MAX_ORDER + 1]; MAX_ORDER + 1];
    let mut n = 2;
    while n <= MAX_ORDER {
        let mut m = 0;
        while m < n {
            table[m][n] =
                -(((n - 1) * (n - 1) - m * m) as f64) / ((2 * n - 1) * (2 * n - 3)) as f64;
            m += 1;
        }
        n += 1;
    }
    table
};

fn factorial(n: usize) -> f64 {
    (1..=n).map(|factor| factor as f64).product()
}

/// The weights w.
pub fn weights(order: usize, is_2d: bool) -> Vec<f64> {
    let mut weights = vec![1.0];
    for n in 1..=order {
        if is_2d {
            weights.extend([1.0 / n as f64; 2]);
            continue;
        }
        let odd: f64 = (1..=n).map(|factor| (2 * factor - 1) as f64).product();
        let weight = |m: usize| odd * odd / (factorial(n - m) * factorial(n + m));
        weights.push(weight(0));
        weights.extend((1..=n).flat_map(|m| [2.0 * weight(m); 2]));
    }
    weights
}

/// The addition theorem for each term i: w Tᵢ(a + b) = Σ factor · Tⱼ(a) · w Tₖ(b), as (j, k, factor).
pub type AdditionTheorem = Vec<Vec<(u8, u8, f64)>>;

pub fn translation(is_2d: bool) -> &'static AdditionTheorem {
    static IN_2D: LazyLock<AdditionTheorem> =
        LazyLock::new(|| addition_theorem(MAX_ORDER_2D, true));
    static IN_3D: LazyLock<AdditionTheorem> = LazyLock::new(|| addition_theorem(MAX_ORDER, false));
    if is_2d { &IN_2D } else { &IN_3D }
}

/// From Rₙᵐ(a + b) = Σ Rₖˡ(a) Rₙ₋ₖᵐ⁻ˡ(b), where Rₙᵐ = Tₙᵐ (2n − 1)!!/((n − m)! (n + m)!) is
/// complex, and Rₙ⁻ᵐ is (−1)ᵐ times its conjugate.
fn addition_theorem(order: usize, is_2d: bool) -> AdditionTheorem {
    let factorials: Vec<f64> = (0..=2 * order).map(factorial).collect();
    // The index and the factor of the real part of Rₙᵐ, and of the imaginary part if it has one.
    let parts = |n: usize, m: isize| {
        let size = m.unsigned_abs();
        let odd = factorials[2 * n] / (factorials[n] * (n as f64).exp2());
        let scale = odd / (factorials[n - size] * factorials[n + size]);
        let sign = if m < 0 && size % 2 == 1 { -scale } else { scale };
        let last = 2 * size + if is_2d { 0 } else { n * n };
        let real = (last - usize::from(size > 0), sign);
        [Some(real), (size > 0).then_some((last, sign * m.signum() as f64))]
    };
    let (weights, mut table) = (weights(order, is_2d), AdditionTheorem::new());
    for n in 0..=order {
        for m in (if is_2d { n } else { 0 }..=n).map(|m| m as isize) {
            for (part, (i, scale)) in parts(n, m).into_iter().flatten().enumerate() {
                let mut sum = BTreeMap::new();
                for (k, l) in
                    (0..=n).flat_map(|k| (-(k as isize)..=k as isize).map(move |l| (k, l)))
                {
                    if (m - l).unsigned_abs() > n - k {
                        continue;
                    }
                    let (a, b) = (parts(k, l), parts(n - k, m - l));
                    // Re ab = Re a Re b − Im a Im b, and Im ab = Re a Im b + Im a Re b.
                    let products =
                        [(a[0], b[part], 1.0), (a[1], b[1 - part], 2.0 * part as f64 - 1.0)];
                    for (a, b, sign) in products {
                        if let Some(((j, a), (k, b))) = a.zip(b) {
                            *sum.entry((j as u8, k as u8)).or_insert(0.0) +=
                                sign * a * b / scale * weights[i] / weights[k];
                        }
                    }
                }
                let entries = sum.into_iter().filter(|(_, factor)| *factor != 0.0);
                table.push(entries.map(|((j, k), factor)| (j, k, factor)).collect());
            }
        }
    }
    table
}

/// Fills `values` with the harmonics at `point`, up to the degree `order`, which is at least 1.
#[inline(always)]
pub fn evaluate<S: Simd, const D: usize>(
    point: Vectors<S, D>,
    order: usize,
    is_2d: bool,
    values: &mut [Lanes<S, D>; MAX_TERMS],
) {
    let Vectors([x, y, z]) = point;
    let (mut real, mut imaginary) = (x, y);
    values[0] = x.splat(1.0);
    if is_2d {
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
    values[own] = z.mul_add(values[last], squared * RECURRENCE[0][N] * values[older]);
    for (m, betas) in RECURRENCE[..N - 1].iter().enumerate().skip(1) {
        let factor = squared * betas[N];
        for part in [2 * m - 1, 2 * m] {
            values[own + part] = z.mul_add(values[last + part], factor * values[older + part]);
        }
    }
    values[own + 2 * N - 3] = z * values[last + 2 * N - 3];
    values[own + 2 * N - 2] = z * values[last + 2 * N - 2];
    [values[own + 2 * N - 1], values[own + 2 * N]] = highest;
}
