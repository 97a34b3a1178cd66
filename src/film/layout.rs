//! Which parts of a sample a film keeps.

use crate::integrator::Sample;

/// The columns of a film, in this order: the value's components and its own error; the gradient's
/// and its own error; the normal derivative, and the flow, each with its own error; the truncation; the
/// extra channels.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Layout {
    pub is_color: bool,
    pub has_gradient: bool,
    pub has_normal_derivative: bool,
    /// Only a film of regions has flows, and such a film is never stored.
    #[serde(skip)]
    pub has_flow: bool,
    pub has_truncation: bool,
    pub channels: usize,
    /// False if a pass is one sample that carries its whole error.
    pub is_averaged: bool,
}

impl Layout {
    pub const MAX_WIDTH: usize = 13 + Sample::MAX_CHANNELS;

    pub fn components(&self) -> usize {
        if self.is_color { 3 } else { 1 }
    }

    pub fn width(&self) -> usize {
        self.components()
            + 1
            + 4 * usize::from(self.has_gradient)
            + 2 * usize::from(self.has_normal_derivative)
            + 2 * usize::from(self.has_flow)
            + usize::from(self.has_truncation)
            + self.channels
    }

    #[inline]
    pub(super) fn flatten(&self, sample: &Sample, columns: &mut [f64; Self::MAX_WIDTH]) {
        let mut next = 0;
        let mut put = |is_kept: bool, values: &[f64]| {
            for &value in values.iter().filter(|_| is_kept) {
                columns[next] = value;
                next += 1;
            }
        };
        let (value, gradient) = (sample.value, sample.gradient);
        put(true, &[value.x]);
        put(self.is_color, &[value.y, value.z]);
        put(true, &[sample.error]);
        put(self.has_gradient, &[gradient.x, gradient.y, gradient.z, sample.gradient_error]);
        put(
            self.has_normal_derivative,
            &[sample.normal_derivative, sample.normal_derivative_error],
        );
        put(self.has_flow, &[sample.flow, sample.flow_error]);
        put(self.has_truncation, &[sample.truncation]);
        put(true, &sample.channels[..self.channels]);
    }
}
