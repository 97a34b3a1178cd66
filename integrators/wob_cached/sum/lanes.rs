//! Numbers that fill a SIMD register, with their derivatives.
//!
//! Everything here must be inlined into a [`pulp::WithSimd`] call, which is compiled once for each
//! instruction set. Closures are not always inlined, so the kernels use plain loops.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, FRAC_PI_4, LN_2, PI, SQRT_2};
use std::ops::{Add, AddAssign, Mul, Neg, Sub};

use pulp::Simd;
use wobtrace::glam::DVec3;

use super::rows::{Jets, Points, Row};

/// A dual number in each lane: a value, and its derivatives along `D` directions. One formula thus
/// gives a potential, its gradient, and a dipole's potential.
#[derive(Clone, Copy)]
pub struct Lanes<S: Simd, const D: usize = 0> {
    simd: S,
    value: S::f64s,
    derivatives: [S::f64s; D],
}

impl<S: Simd> Lanes<S> {
    /// The `part`-th registerful of `row`.
    #[inline(always)]
    pub fn load(simd: S, row: &Row, part: usize) -> Self {
        Self { simd, value: S::as_simd_f64s(&row.0).0[part], derivatives: [] }
    }

    #[inline(always)]
    pub fn store(self, row: &mut Row, part: usize) {
        S::as_mut_simd_f64s(&mut row.0).0[part] = self.value;
    }

    #[inline(always)]
    pub fn least(self) -> f64 {
        self.simd.reduce_min_f64s(self.value)
    }

    #[inline(always)]
    pub fn total(self) -> f64 {
        self.simd.reduce_sum_f64s(self.value)
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.value, other.value))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.value, other.value))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        // pulp's `abs` is not inlined on AVX2, and the call spills every register.
        self.max(-self)
    }

    /// The same numbers, with these derivatives.
    #[inline(always)]
    pub fn varying<const D: usize>(self, rates: [Self; D]) -> Lanes<S, D> {
        let mut derivatives = [self.value; D];
        for (derivative, rate) in derivatives.iter_mut().zip(&rates) {
            *derivative = rate.value;
        }
        Lanes { simd: self.simd, value: self.value, derivatives }
    }

    #[inline(always)]
    fn with(self, value: S::f64s) -> Self {
        Self { value, ..self }
    }

    #[inline(always)]
    fn over(self, other: Self) -> Self {
        self.with(self.simd.div_f64s(self.value, other.value))
    }

    #[inline(always)]
    fn polynomial<const N: usize>(self, falling: [f64; N]) -> Self {
        // Horner's rule on the even and the odd terms apart, which halves the dependency chain.
        let (mut sums, square) = ([self.splat(falling[0]), self.splat(falling[1])], self * self);
        for &coefficient in &falling[2..] {
            sums = [sums[1], sums[0].mul_add(square, self.splat(coefficient))];
        }
        sums[0].mul_add(self, sums[1])
    }

    /// With x = 2ᵉ m and m near 1, ln x = e ln 2 + 2 artanh((m − 1)/(m + 1)).
    #[inline(always)]
    fn plain_ln(self) -> Self {
        /// Chebyshev's interpolant of 2 artanh(t)/t, as a polynomial in t².
        const ARTANH: [f64; 8] = [
            0.148_097_103_606_552_76,
            0.153_125_281_483_641_9,
            0.181_836_316_802_293_29,
            0.222_221_970_567_260_48,
            0.285_714_287_606_416_8,
            0.399_999_999_993_023_4,
            0.666_666_666_666_676_5,
            2.0,
        ];
        const LEAST: u64 = FRAC_1_SQRT_2.to_bits();
        const FRACTION: u64 = (1 << 52) - 1;
        /// The last bit of this number is worth 1.
        const COUNTER: f64 = (1u64 << 52) as f64;
        let simd = self.simd;
        let shift = simd.splat_u64s(1f64.to_bits() - LEAST);
        let bits = simd.add_u64s(simd.transmute_u64s_f64s(self.value), shift);
        // pulp has no shift of 64-bit lanes, but this loop compiles to one.
        let mut exponent = bits;
        for lane in pulp::bytemuck::cast_slice_mut::<_, u64>(std::slice::from_mut(&mut exponent)) {
            *lane >>= 52;
        }
        let exponent = simd.or_u64s(exponent, simd.splat_u64s(COUNTER.to_bits()));
        let exponent = self.with(simd.transmute_f64s_u64s(exponent)) + -(COUNTER + 1023.0);
        let m = simd.and_u64s(bits, simd.splat_u64s(FRACTION));
        let m = self.with(simd.transmute_f64s_u64s(simd.add_u64s(m, simd.splat_u64s(LEAST))));
        let t = (m + -1.0).over(m + 1.0);
        t.mul_add((t * t).polynomial(ARTANH), exponent * LN_2)
    }

    /// Symmetries bring the angle within π/8 of 0, where a polynomial takes over.
    #[inline(always)]
    fn plain_atan2(self, x: Self) -> Self {
        /// Chebyshev's interpolant of arctan(t)/t, as a polynomial in t².
        const ARCTAN: [f64; 11] = [
            0.021_135_373_157_693_246,
            -0.043_480_522_157_164_62,
            0.056_883_492_268_090_106,
            -0.066_402_339_304_294_08,
            0.076_899_534_963_068_57,
            -0.090_907_730_748_084_14,
            0.111_111_061_804_559_46,
            -0.142_857_141_809_764_67,
            0.199_999_999_988_551_1,
            -0.333_333_333_333_284_4,
            1.0,
        ];
        let (y, zero) = (self, self.splat(0.0));
        let (rise, run) = (y.abs(), x.abs() + f64::MIN_POSITIVE);
        let (low, high) = (rise.min(run), rise.max(run));
        let is_wide = (high * (SQRT_2 - 1.0)).below(low);
        let t =
            Self::choose(is_wide, low - high, low).over(Self::choose(is_wide, low + high, high));
        let start = Self::choose(is_wide, self.splat(FRAC_PI_4), zero);
        let angle = t.mul_add((t * t).polynomial(ARCTAN), start);
        let angle = Self::choose(run.below(rise), self.splat(FRAC_PI_2) - angle, angle);
        let angle = Self::choose(x.below(zero), self.splat(PI) - angle, angle);
        Self::choose(y.below(zero), -angle, angle)
    }
}

impl<S: Simd, const D: usize> Lanes<S, D> {
    #[inline(always)]
    pub fn constant(simd: S, number: f64) -> Self {
        Self { simd, value: simd.splat_f64s(number), derivatives: [simd.splat_f64s(0.0); D] }
    }

    /// Adds these numbers to the `part`-th registerful of `jets`.
    #[inline(always)]
    pub fn add_to(self, jets: &mut Jets<D>, part: usize) {
        (Lanes::load(self.simd, &jets.value, part) + self.plain()).store(&mut jets.value, part);
        for axis in 0..D {
            let row = &mut jets.gradient[axis];
            (Lanes::load(self.simd, row, part) + self.derivative(axis)).store(row, part);
        }
    }

    /// Stores these numbers in the `part`-th registerful of `jets`.
    #[inline(always)]
    pub fn store_in(self, jets: &mut Jets<D>, part: usize) {
        self.plain().store(&mut jets.value, part);
        for axis in 0..D {
            self.derivative(axis).store(&mut jets.gradient[axis], part);
        }
    }

    /// A constant of the same type.
    #[inline(always)]
    pub fn splat(self, number: f64) -> Self {
        Self::constant(self.simd, number)
    }

    /// The numbers without their derivatives.
    #[inline(always)]
    pub fn plain(self) -> Lanes<S> {
        Lanes { simd: self.simd, value: self.value, derivatives: [] }
    }

    #[inline(always)]
    pub fn derivative(self, direction: usize) -> Lanes<S> {
        self.plain().with(self.derivatives[direction])
    }

    #[inline(always)]
    pub fn below(self, other: Self) -> S::m64s {
        self.simd.less_than_f64s(self.value, other.value)
    }

    #[inline(always)]
    pub fn choose(mask: S::m64s, mut yes: Self, no: Self) -> Self {
        // pulp's `select_f64s` is not always inlined.
        #[inline(always)]
        fn select<S: Simd>(simd: S, mask: S::m64s, yes: S::f64s, no: S::f64s) -> S::f64s {
            let (yes, no) = (simd.transmute_u64s_f64s(yes), simd.transmute_u64s_f64s(no));
            simd.transmute_f64s_u64s(simd.select_u64s(mask, yes, no))
        }
        yes.value = select(yes.simd, mask, yes.value, no.value);
        for i in 0..D {
            yes.derivatives[i] = select(yes.simd, mask, yes.derivatives[i], no.derivatives[i]);
        }
        yes
    }

    /// self · factor + sum.
    #[inline(always)]
    pub fn mul_add(self, factor: Self, mut sum: Self) -> Self {
        let simd = self.simd;
        sum.value = simd.mul_add_e_f64s(self.value, factor.value, sum.value);
        for i in 0..D {
            let partial =
                simd.mul_add_e_f64s(self.derivatives[i], factor.value, sum.derivatives[i]);
            sum.derivatives[i] = simd.mul_add_e_f64s(self.value, factor.derivatives[i], partial);
        }
        sum
    }

    /// self · factor + sum, for a constant factor.
    #[inline(always)]
    pub fn scale_add(self, factor: f64, mut sum: Self) -> Self {
        let (simd, factor) = (self.simd, self.simd.splat_f64s(factor));
        sum.value = simd.mul_add_e_f64s(self.value, factor, sum.value);
        for i in 0..D {
            sum.derivatives[i] =
                simd.mul_add_e_f64s(self.derivatives[i], factor, sum.derivatives[i]);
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
        let root = self.plain().with(self.simd.sqrt_f64s(self.value));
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
        let rate = (rise.mul_add(rise, run * run) + 1e-200).recip();
        self.chain(rise.plain_atan2(run), run * rate) - x.chain(run.splat(0.0), rise * rate)
    }

    /// The chain rule: f(self), given f's `value` and its derivative `rate`.
    #[inline(always)]
    fn chain(mut self, value: Lanes<S>, rate: Lanes<S>) -> Self {
        self.value = value.value;
        for derivative in &mut self.derivatives {
            *derivative = self.simd.mul_f64s(*derivative, rate.value);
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
                    self.derivatives[i] =
                        self.simd.$instruction(self.derivatives[i], other.derivatives[i]);
                }
                self
            }
        }
    };
}
termwise!(Add, add, add_f64s);
termwise!(Sub, sub, sub_f64s);

impl<S: Simd, const D: usize> AddAssign for Lanes<S, D> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd, const D: usize> Add<f64> for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn add(self, term: f64) -> Self {
        Self { value: self.simd.add_f64s(self.value, self.simd.splat_f64s(term)), ..self }
    }
}

impl<S: Simd, const D: usize> Mul for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let product = self.plain().with(self.simd.mul_f64s(self.value, other.value));
        let mut product = self.chain(product, other.plain());
        for i in 0..D {
            product.derivatives[i] =
                self.simd.mul_add_e_f64s(self.value, other.derivatives[i], product.derivatives[i]);
        }
        product
    }
}

impl<S: Simd, const D: usize> Mul<f64> for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        let factor = self.plain().splat(factor);
        self.chain(factor.with(self.simd.mul_f64s(self.value, factor.value)), factor)
    }
}

impl<S: Simd, const D: usize> Neg for Lanes<S, D> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}

/// The product of two complex numbers.
#[inline(always)]
pub fn times<S: Simd, const D: usize>(
    [a, b]: [Lanes<S, D>; 2],
    [x, y]: [Lanes<S, D>; 2],
) -> [Lanes<S, D>; 2] {
    [(-b).mul_add(y, a * x), a.mul_add(y, b * x)]
}

/// A vector in each lane.
#[derive(Clone, Copy)]
pub struct Vectors<S: Simd, const D: usize = 0>(pub [Lanes<S, D>; 3]);

impl<S: Simd, const D: usize> Vectors<S, D> {
    /// Loads points, as independent variables along the first `D` axes.
    #[inline(always)]
    pub fn load(simd: S, Points(rows): &Points, part: usize) -> Self {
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
    pub fn plus(self, shift: DVec3) -> Self {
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
    pub fn along(self, other: DVec3) -> Lanes<S, D> {
        self.0[0].scale_add(other.x, self.0[1].scale_add(other.y, self.0[2] * other.z))
    }

    /// The cross product with a constant.
    #[inline(always)]
    pub fn cross(self, other: DVec3) -> Self {
        let Self([x, y, z]) = self;
        Self([
            y.scale_add(other.z, z * -other.y),
            z.scale_add(other.x, x * -other.z),
            x.scale_add(other.y, y * -other.x),
        ])
    }

    /// The components along three axes.
    #[inline(always)]
    pub fn in_axes(self, [s, t, h]: [DVec3; 3]) -> Self {
        Self([self.along(s), self.along(t), self.along(h)])
    }

    #[inline(always)]
    pub fn opposite(self) -> Self {
        Self([-self.0[0], -self.0[1], -self.0[2]])
    }
}
