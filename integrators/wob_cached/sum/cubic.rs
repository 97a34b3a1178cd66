//! Harmonic polynomials up to degree 3, in a frame's coordinates s, t and h.
//!
//! The first ten modes are even in h, and equal sᵃtᵇ on h = 0. The other six are odd, and their
//! derivative along h is sᵃtᵇ there. So on a flat patch they give a cubic u and a quadratic ∂u/∂n.

use std::ops::{Add, Mul, Sub};

use pulp::Scalar;
use wobtrace::glam::DVec3;

use super::frame::Frame;
use super::lanes::Lanes;

pub const MODES: usize = 16;
/// How many of the modes are even in h.
pub const EVEN: usize = 10;
/// a and b for each even mode. The odd ones repeat the first six.
pub const EXPONENTS: [[i32; 2]; EVEN] =
    [[0, 0], [1, 0], [0, 1], [2, 0], [1, 1], [0, 2], [3, 0], [2, 1], [1, 2], [0, 3]];
pub(super) const DEGREES: [usize; MODES] = [0, 1, 1, 2, 2, 2, 3, 3, 3, 3, 1, 2, 2, 3, 3, 3];

/// The modes at a point, for any kind of number.
#[inline(always)]
#[rustfmt::skip]
pub(super) fn modes<T>(one: T, [s, t, h]: [T; 3]) -> [T; MODES]
where
    T: Copy + Sub<Output = T> + Mul<Output = T> + Mul<f64, Output = T>,
{
    let (ss, st, tt, hh) = (s * s, s * t, t * t, h * h);
    [
        one, s, t, ss - hh, st, tt - hh,
        s * (ss - hh * 3.0), t * (ss - hh), s * (tt - hh), t * (tt - hh * 3.0),
        h, h * s, h * t, h * (ss - hh * (1.0 / 3.0)), h * st, h * (tt - hh * (1.0 / 3.0)),
    ]
}

#[inline(always)]
pub fn mode_values(point: DVec3) -> [f64; MODES] {
    modes(1.0, point.to_array())
}

/// The modes' derivatives along `direction`.
#[inline(always)]
pub fn mode_derivatives(point: DVec3, direction: DVec3) -> [f64; MODES] {
    let number = |number: f64| Lanes::<Scalar>::constant(Scalar, number);
    let point = [0, 1, 2].map(|axis| number(point[axis]).varying([number(direction[axis])]));
    modes(point[0].splat(1.0), point).map(|mode| mode.derivative(0).total())
}

/// The coefficient of each mode.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Cubic(pub [f64; MODES]);

impl Cubic {
    pub const ZERO: Self = Self([0.0; MODES]);

    /// `coefficient` times one mode. Mode 0 is the constant.
    pub fn mode(mode: usize, coefficient: f64) -> Self {
        let mut cubic = Self::ZERO;
        cubic.0[mode] = coefficient;
        cubic
    }

    /// A linear functional of the cubic, given the functional's value for each mode.
    #[inline(always)]
    pub fn dot(&self, of_modes: &[f64; MODES]) -> f64 {
        let mut sums = [0.0; 4];
        for mode in 0..MODES {
            sums[mode % 4] += self.0[mode] * of_modes[mode];
        }
        (sums[0] + sums[2]) + (sums[1] + sums[3])
    }

    pub fn value(&self, point: DVec3) -> f64 {
        self.dot(&mode_values(point))
    }

    pub fn gradient(&self, point: DVec3) -> DVec3 {
        let values = mode_values(point);
        DVec3::from_array(DVec3::AXES.map(|axis| self.derivative(axis).dot(&values)))
    }

    #[inline(always)]
    pub fn derivative(&self, DVec3 { x: s, y: t, z: h }: DVec3) -> Self {
        let (c, mut d) = (&self.0, [0.0; MODES]);
        d[0] = s * c[1] + t * c[2] + h * c[10];
        d[1] = 2.0 * s * c[3] + t * c[4] + h * c[11];
        d[2] = s * c[4] + 2.0 * t * c[5] + h * c[12];
        d[3] = 3.0 * s * c[6] + t * c[7] + h * c[13];
        d[4] = 2.0 * (s * c[7] + t * c[8]) + h * c[14];
        d[5] = s * c[8] + 3.0 * t * c[9] + h * c[15];
        d[10] = s * c[11] + t * c[12] - 2.0 * h * (c[3] + c[5]);
        d[11] = 2.0 * s * c[13] + t * c[14] - h * (6.0 * c[6] + 2.0 * c[8]);
        d[12] = s * c[14] + 2.0 * t * c[15] - h * (2.0 * c[7] + 6.0 * c[9]);
        Self(d)
    }

    /// The same function in the coordinates of another frame, by Taylor's theorem.
    pub fn moved(&self, from: &Frame, to: &Frame) -> Self {
        const FACTORIALS: [f64; 4] = [1.0, 1.0, 2.0, 6.0];
        let values = mode_values(from.local(to.center));
        let [s, t, h] = to.axes.map(|axis| from.local_vector(axis));
        let mut moved = Self::ZERO;
        for (first, count, function) in [(0, EVEN, *self), (EVEN, MODES - EVEN, self.derivative(h))]
        {
            for (mode, &[a, b]) in EXPONENTS[..count].iter().enumerate() {
                let steps = (0..a + b).map(|step| if step < a { s } else { t });
                let derivative = steps.fold(function, |function, axis| function.derivative(axis));
                moved.0[first + mode] =
                    derivative.dot(&values) / (FACTORIALS[a as usize] * FACTORIALS[b as usize]);
            }
        }
        moved
    }
}

impl Add for Cubic {
    type Output = Self;

    #[inline(always)]
    fn add(mut self, other: Self) -> Self {
        for mode in 0..MODES {
            self.0[mode] += other.0[mode];
        }
        self
    }
}

impl Mul<f64> for Cubic {
    type Output = Self;

    #[inline(always)]
    fn mul(mut self, factor: f64) -> Self {
        for mode in 0..MODES {
            self.0[mode] *= factor;
        }
        self
    }
}
