//! Numbers that fill a SIMD register, with their derivatives.
//!
//! Everything here must be inlined into a [`pulp::WithSimd`] call, which is compiled once for each
//! instruction set. A closure may not be, so the kernels use plain loops.

use std::f32::consts::{FRAC_PI_2, FRAC_PI_4, LN_2, PI};
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use pulp::Simd;
use wobtrace::glam::Vec3;

/// How many points are treated together. A register holds all of them, or a whole fraction.
pub const WIDTH: usize = 16;

/// One number for each of [`WIDTH`] points.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub struct Row(pub [f32; WIDTH]);

/// A number in each lane, with its derivatives along `D` directions. One formula thus gives a
/// potential, its gradient, and a dipole's potential.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd, const D: usize = 0> {
    simd: S,
    value: S::f32s,
    slopes: [S::f32s; D],
}

impl<S: Simd> Lanes<S> {
    /// The `part`-th registerful of `row`.
    #[inline(always)]
    pub fn load(simd: S, row: &Row, part: usize) -> Self {
        Self { simd, value: S::as_simd_f32s(&row.0).0[part], slopes: [] }
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row, part: usize) {
        S::as_mut_simd_f32s(&mut row.0).0[part] = self.value;
    }

    #[inline(always)]
    pub fn least(self) -> f32 {
        self.simd.reduce_min_f32s(self.value)
    }

    #[inline(always)]
    pub fn most(self) -> f32 {
        self.simd.reduce_max_f32s(self.value)
    }

    #[inline(always)]
    pub fn total(self) -> f32 {
        self.simd.reduce_sum_f32s(self.value)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f32s(self.value, other.value))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f32s(self.value, other.value))
    }

    /// The same numbers, with these derivatives.
    #[inline(always)]
    pub fn varying<const D: usize>(self, rates: [Self; D]) -> Lanes<S, D> {
        let mut slopes = [self.value; D];
        for (slope, rate) in slopes.iter_mut().zip(&rates) {
            *slope = rate.value;
        }
        Lanes { simd: self.simd, value: self.value, slopes }
    }

    #[inline(always)]
    fn with(self, value: S::f32s) -> Self {
        Self { value, ..self }
    }

    #[inline(always)]
    fn over(self, other: Self) -> Self {
        self.with(self.simd.div_f32s(self.value, other.value))
    }

    #[inline(always)]
    fn polynomial<const N: usize>(self, falling: [f32; N]) -> Self {
        let mut sum = self.splat(falling[0]);
        for &coefficient in &falling[1..] {
            sum = sum.mul_add(self, self.splat(coefficient));
        }
        sum
    }

    /// With x = 2ᵉ m and m near 1, ln x = e ln 2 + 2 artanh((m − 1)/(m + 1)).
    #[inline(always)]
    fn plain_ln(self) -> Self {
        const LEAST: u32 = std::f32::consts::FRAC_1_SQRT_2.to_bits();
        const INTEGERS: f32 = (1 << 23) as f32;
        let simd = self.simd;
        let shift = simd.splat_u32s(1f32.to_bits() - LEAST);
        let bits = simd.add_u32s(simd.transmute_u32s_f32s(self.value), shift);
        let exponent = simd.wrapping_dyn_shr_u32s(bits, simd.splat_u32s(23));
        let exponent = simd.or_u32s(exponent, simd.splat_u32s(INTEGERS.to_bits()));
        let exponent = self.with(simd.transmute_f32s_u32s(exponent)) + -(INTEGERS + 127.0);
        let fraction = simd.and_u32s(bits, simd.splat_u32s((1 << 23) - 1));
        let m = simd.add_u32s(fraction, simd.splat_u32s(LEAST));
        let m = self.with(simd.transmute_f32s_u32s(m));
        let t = (m + -1.0).over(m + 1.0);
        let series = (t * t).polynomial([2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0]);
        t.mul_add(series, exponent * LN_2)
    }

    /// Symmetries bring the angle within π/8 of 0, where a minimax polynomial takes over.
    #[inline(always)]
    fn plain_atan2(self, x: Self) -> Self {
        let (y, zero) = (self, self.splat(0.0));
        let (rise, run) = (y.max(-y), x.max(-x) + f32::MIN_POSITIVE);
        let (low, high) = (rise.min(run), rise.max(run));
        let is_wide = (high * 0.414_213_57).below(low);
        let t =
            Self::choose(is_wide, low - high, low).over(Self::choose(is_wide, low + high, high));
        let series = [0.080_537_446, -0.138_776_85, 0.199_777_11, -0.333_329_5, 1.0];
        let start = Self::choose(is_wide, self.splat(FRAC_PI_4), zero);
        let angle = t.mul_add((t * t).polynomial(series), start);
        let angle = Self::choose(run.below(rise), -angle + FRAC_PI_2, angle);
        let angle = Self::choose(x.below(zero), -angle + PI, angle);
        Self::choose(y.below(zero), -angle, angle)
    }
}

impl<S: Simd, const D: usize> Lanes<S, D> {
    #[inline(always)]
    pub fn constant(simd: S, number: f32) -> Self {
        Self { simd, value: simd.splat_f32s(number), slopes: [simd.splat_f32s(0.0); D] }
    }

    /// A constant of the same type.
    #[inline(always)]
    pub fn splat(self, number: f32) -> Self {
        Self::constant(self.simd, number)
    }

    /// Plus numbers that do not vary.
    #[inline(always)]
    pub fn shifted(self, terms: Lanes<S>) -> Self {
        Self { value: self.simd.add_f32s(self.value, terms.value), ..self }
    }

    /// The numbers without their derivatives.
    #[inline(always)]
    pub fn plain(self) -> Lanes<S> {
        Lanes { simd: self.simd, value: self.value, slopes: [] }
    }

    #[inline(always)]
    pub fn slope(self, direction: usize) -> Lanes<S> {
        self.plain().with(self.slopes[direction])
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> S::m32s {
        self.simd.less_than_f32s(self.value, other.value)
    }

    #[inline(always)]
    pub fn choose(mask: S::m32s, mut yes: Self, no: Self) -> Self {
        yes.value = yes.simd.select_f32s(mask, yes.value, no.value);
        for i in 0..D {
            yes.slopes[i] = yes.simd.select_f32s(mask, yes.slopes[i], no.slopes[i]);
        }
        yes
    }

    /// self · factor + sum.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, mut sum: Self) -> Self {
        let simd = self.simd;
        sum.value = simd.mul_add_e_f32s(self.value, factor.value, sum.value);
        for i in 0..D {
            let partial = simd.mul_add_e_f32s(self.slopes[i], factor.value, sum.slopes[i]);
            sum.slopes[i] = simd.mul_add_e_f32s(self.value, factor.slopes[i], partial);
        }
        sum
    }

    /// The same with a constant factor.
    #[inline(always)]
    pub fn scale_add(self, factor: f32, mut sum: Self) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f32s(factor));
        sum.value = simd.mul_add_e_f32s(self.value, factor, sum.value);
        for i in 0..D {
            sum.slopes[i] = simd.mul_add_e_f32s(self.slopes[i], factor, sum.slopes[i]);
        }
        sum
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let inverse = self.plain().splat(1.0).over(self.plain());
        // In two steps, as the square of the inverse may overflow.
        self.chain(inverse, inverse).chain(inverse, -inverse)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.plain().with(self.simd.sqrt_f32s(self.value));
        self.chain(root, root.splat(0.5).over(root))
    }

    /// The logarithm of a positive, normal number.
    #[inline(always)]
    pub fn ln(self) -> Self {
        self.chain(self.plain().plain_ln(), self.plain().recip())
    }

    /// The angle of the point (x, self).
    #[inline(always)]
    pub fn atan2(self, x: Self) -> Self {
        let (rise, run) = (self.plain(), x.plain());
        let unit = (rise.max(-rise) + run.max(-run) + f32::MIN_POSITIVE).recip();
        let (sine, cosine) = (rise * unit, run * unit);
        let rate = unit.over(sine.mul_add(sine, cosine * cosine) + 1e-6);
        self.chain(rise.plain_atan2(run), cosine * rate) - x.chain(run.splat(0.0), sine * rate)
    }

    /// A function of these numbers, from its `value` and its derivative `rate`.
    #[inline(always)]
    fn chain(mut self, value: Lanes<S>, rate: Lanes<S>) -> Self {
        self.value = value.value;
        for slope in &mut self.slopes {
            *slope = self.simd.mul_f32s(*slope, rate.value);
        }
        self
    }
}

macro_rules! termwise {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd, const D: usize> $name for Lanes<S, D> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                self.value = self.simd.$instruction(self.value, other.value);
                for i in 0..D {
                    self.slopes[i] = self.simd.$instruction(self.slopes[i], other.slopes[i]);
                }
                self
            }
        }
    };
}
termwise!(Add, add, add_f32s);
termwise!(Sub, sub, sub_f32s);

impl<S: Simd, const D: usize> AddAssign for Lanes<S, D> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd, const D: usize> Add<f32> for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn add(self, term: f32) -> Self {
        Self { value: self.simd.add_f32s(self.value, self.simd.splat_f32s(term)), ..self }
    }
}

impl<S: Simd, const D: usize> Mul for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let product = self.plain().with(self.simd.mul_f32s(self.value, other.value));
        let mut product = self.chain(product, other.plain());
        for i in 0..D {
            product.slopes[i] =
                self.simd.mul_add_e_f32s(self.value, other.slopes[i], product.slopes[i]);
        }
        product
    }
}

impl<S: Simd, const D: usize> Mul<f32> for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        let factor = self.plain().splat(factor);
        self.chain(factor.with(self.simd.mul_f32s(self.value, factor.value)), factor)
    }
}

impl<S: Simd, const D: usize> Neg for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

/// A vector in each lane.
#[derive(Clone, Copy)]
pub struct Vectors<S: Simd, const D: usize = 0>(pub [Lanes<S, D>; 3]);

impl<S: Simd, const D: usize> Vectors<S, D> {
    /// Points, which vary along the first `D` axes.
    #[inline(always)]
    pub fn load(simd: S, rows: &[Row; 3], part: usize) -> Self {
        let mut points = [Lanes::constant(simd, 0.0); 3];
        for (axis, point) in points.iter_mut().enumerate() {
            let mut rates = [Lanes::constant(simd, 0.0); D];
            if axis < D {
                rates[axis] = Lanes::constant(simd, 1.0);
            }
            *point = Lanes::load(simd, &rows[axis], part).varying(rates);
        }
        Self(points)
    }

    #[inline(always)]
    pub fn plain(self) -> Vectors<S> {
        Vectors([self.0[0].plain(), self.0[1].plain(), self.0[2].plain()])
    }

    #[inline(always)]
    pub fn plus(self, shift: Vec3) -> Self {
        Self([self.0[0] + shift.x, self.0[1] + shift.y, self.0[2] + shift.z])
    }

    #[inline(always)]
    pub fn times(self, factor: Lanes<S, D>) -> Self {
        Self([self.0[0] * factor, self.0[1] * factor, self.0[2] * factor])
    }

    #[inline(always)]
    pub fn dot(self, Self([a, b, c]): Self) -> Lanes<S, D> {
        self.0[0].mul_add(a, self.0[1].mul_add(b, self.0[2] * c))
    }

    /// The dot product with a constant.
    #[inline(always)]
    pub fn along(self, other: Vec3) -> Lanes<S, D> {
        self.0[0].scale_add(other.x, self.0[1].scale_add(other.y, self.0[2] * other.z))
    }

    #[inline(always)]
    pub fn choose(mask: S::m32s, mut yes: Self, no: Self) -> Self {
        for axis in 0..3 {
            yes.0[axis] = Lanes::choose(mask, yes.0[axis], no.0[axis]);
        }
        yes
    }

    /// Adds factor · vectors.
    #[inline(always)]
    pub fn add_times(&mut self, vectors: Self, factor: Lanes<S, D>) {
        for axis in 0..3 {
            self.0[axis] = vectors.0[axis].mul_add(factor, self.0[axis]);
        }
    }

    /// Adds amount · direction.
    #[inline(always)]
    pub fn add_along(&mut self, direction: Vec3, amount: Lanes<S, D>) {
        for axis in 0..3 {
            self.0[axis] = amount.scale_add(direction[axis], self.0[axis]);
        }
    }
}
