//! What an integrator returns.

use glam::DVec3;

/// One sample of everything that is estimated at a site.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Sample {
    /// The solution, the radiance or the occlusion. A number fills all three components.
    pub value: DVec3,
    /// ∇u, if the job wants it. For colour data it is that of the mean of the channels.
    pub gradient: DVec3,
    /// ∂u/∂n at a site on the boundary, if the job wants it. For colour data it is that of the
    /// channels' mean.
    pub normal_derivative: f64,
    /// How much the last step of a walk changed `value`.
    pub truncation: f64,
    /// The integrator's own estimate of any error in `value` that averaging does not remove, such
    /// as that of work that all samples share. Its mean joins the samples' standard error in
    /// quadrature.
    pub error: f64,
    /// As `error`, for the length of the error of `gradient`.
    pub gradient_error: f64,
    /// As `error`, for `normal_derivative`.
    pub normal_derivative_error: f64,
    /// ∫ k ∂u/∂n over a region. Only an integrator that claims
    /// [`Feature::Media`](super::Feature::Media) need fill it.
    pub flow: f64,
    /// As `error`, for `flow`.
    pub flow_error: f64,
    /// The values of the [channels](super::Capabilities::channels) that the integrator declares.
    pub channels: [f64; Self::MAX_CHANNELS],
}

impl Sample {
    /// The most channels that an integrator can declare.
    pub const MAX_CHANNELS: usize = 8;
}

impl From<DVec3> for Sample {
    #[inline]
    fn from(value: DVec3) -> Self {
        Self { value, ..Self::default() }
    }
}

impl From<f64> for Sample {
    #[inline]
    fn from(value: f64) -> Self {
        DVec3::splat(value).into()
    }
}
