//! What the cache holds of the solution on one patch.

use std::ops::{AddAssign, Mul};

use pulp::Simd;
use wobtrace::glam::DVec3;

use super::super::sum::{Integrals, Lanes};
use super::moments::Frame;

/// u and q = ∂u/∂n on a patch, with r measured from its centre:
/// u = value + gradient · r, and q = gradient · n + flux + flux_gradient · r.
///
/// The gradient serves both, so a linear solution is exact however bent or rough the patch is.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trace {
    pub value: f64,
    pub gradient: DVec3,
    pub flux: f64,
    pub flux_gradient: DVec3,
}

impl Trace {
    /// u = 1.
    pub const ONE: Self =
        Self { value: 1.0, gradient: DVec3::ZERO, flux: 0.0, flux_gradient: DVec3::ZERO };

    /// The trace whose u and q have these parts along 1, s and t, and whose u rises by `rise` for
    /// each unit of height.
    pub fn new(frame: &Frame, u: DVec3, q: DVec3, rise: f64) -> Self {
        let [s, t, _] = frame.gradients;
        let gradient = u.y * s + u.z * t + rise * frame.up;
        let rest = q - DVec3::from_array([0, 1, 2].map(|i| gradient.dot(frame.normals[i])));
        Self { value: u.x, gradient, flux: rest.x, flux_gradient: rest.y * s + rest.z * t }
    }

    /// The parts of u along 1, s and t, on a patch whose centre is `shift` from this one's.
    pub fn values_on(&self, frame: &Frame, shift: DVec3) -> DVec3 {
        let [s, t, _] = frame.axes.map(|axis| self.gradient.dot(axis));
        DVec3::new(self.value_at(shift), s, t)
    }

    /// The same for q.
    pub fn fluxes_on(&self, frame: &Frame, shift: DVec3) -> DVec3 {
        let [s, t] = [0, 1].map(|i| {
            self.flux_gradient.dot(frame.axes[i]) + self.gradient.dot(frame.normals[1 + i])
        });
        DVec3::new(self.flux_at(shift, frame.normals[0]), s, t)
    }

    #[inline]
    pub fn value_at(&self, offset: DVec3) -> f64 {
        self.value + self.gradient.dot(offset)
    }

    #[inline]
    pub fn flux_at(&self, offset: DVec3, normal: DVec3) -> f64 {
        self.gradient.dot(normal) + self.flux + self.flux_gradient.dot(offset)
    }

    /// ∫ G q + W u, from integrals whose moments are about the patch's centre.
    #[inline(always)]
    pub fn potential<S: Simd, const D: usize>(&self, of: &Integrals<S, D>) -> Lanes<S, D> {
        let slopes = of.linear.along(self.gradient.as_vec3())
            + of.single_moment.along(self.flux_gradient.as_vec3());
        of.single.scale_add(self.flux as f32, of.double.scale_add(self.value as f32, slopes))
    }
}

impl AddAssign for Trace {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.value += other.value;
        self.gradient += other.gradient;
        self.flux += other.flux;
        self.flux_gradient += other.flux_gradient;
    }
}

impl Mul<f64> for Trace {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self {
            value: self.value * factor,
            gradient: self.gradient * factor,
            flux: self.flux * factor,
            flux_gradient: self.flux_gradient * factor,
        }
    }
}
