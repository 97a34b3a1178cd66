//! The estimate that a film's row gives: means and standard errors.

use glam::DVec3;

use super::{Film, Moments};
use crate::integrator::Sample;

/// The result at one point. What was not asked for is 0, and a standard error that one sample
/// cannot give is NaN.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The solution, as a colour. A number fills all three components.
    pub value: DVec3,
    /// The standard error of `value`: for a colour, the RMS over its channels.
    pub stderr: f64,
    /// ∇u.
    pub gradient: DVec3,
    /// The RMS length of the error of `gradient`.
    pub gradient_stderr: f64,
    /// ∂u/∂n.
    pub normal_derivative: f64,
    /// The standard error of `normal_derivative`.
    pub normal_derivative_stderr: f64,
    /// How much the last step of the walks changed `value`.
    pub truncation: f64,
    /// The standard error of `truncation`.
    pub truncation_stderr: f64,
    /// For a region: ∫ k ∂u/∂n, and its standard error.
    pub(crate) flow: f64,
    pub(crate) flow_stderr: f64,
    pub(crate) channels: [f64; Sample::MAX_CHANNELS],
}

impl Film {
    /// The value and its standard error.
    #[inline]
    pub fn value(&self, row: usize) -> (DVec3, f64) {
        let (cells, count) = (self.row(row), self.count as f64);
        let [r, g, b] =
            if self.layout.is_color { [cells[0], cells[1], cells[2]] } else { [cells[0]; 3] };
        let noise = match self.layout.is_averaged {
            true => (r.squares + g.squares + b.squares) / (3.0 * count * (count - 1.0)),
            false => 0.0,
        };
        let own = cells[self.layout.components()].mean;
        (DVec3::new(r.mean, g.mean, b.mean), (noise + own * own).sqrt())
    }

    pub fn estimate(&self, row: usize) -> Estimate {
        let (layout, count) = (self.layout, self.count as f64);
        let mut rest = &self.row(row)[layout.components() + 1..];
        let mut take = |is_kept: bool, width: usize| {
            rest.split_off(..width * usize::from(is_kept)).unwrap_or_default()
        };
        let mean = |cells: &[Moments], index: usize| cells.get(index).map_or(0.0, |cell| cell.mean);
        let vector = |cells: &[Moments]| DVec3::new(mean(cells, 0), mean(cells, 1), mean(cells, 2));
        // The variance of the means, summed over the columns.
        let variance = |cells: &[Moments]| -> f64 {
            let averaged = cells.iter().filter(|_| layout.is_averaged);
            averaged.fold(0.0, |sum, cell| sum + cell.squares / (count * (count - 1.0)))
        };
        let stderr = |variance: f64, own: &[Moments]| (variance + mean(own, 0).powi(2)).sqrt();

        let (value, value_stderr) = self.value(row);
        let (gradient, gradient_error) =
            (take(layout.has_gradient, 3), take(layout.has_gradient, 1));
        let (slope, slope_error) =
            (take(layout.has_normal_derivative, 1), take(layout.has_normal_derivative, 1));
        let (flow, flow_error) = (take(layout.has_flow, 1), take(layout.has_flow, 1));
        let (truncation, channels) = (take(layout.has_truncation, 1), take(true, layout.channels));
        Estimate {
            value,
            stderr: value_stderr,
            gradient: vector(gradient),
            gradient_stderr: stderr(variance(gradient), gradient_error),
            normal_derivative: mean(slope, 0),
            normal_derivative_stderr: stderr(variance(slope), slope_error),
            flow: mean(flow, 0),
            flow_stderr: stderr(variance(flow), flow_error),
            truncation: mean(truncation, 0),
            truncation_stderr: variance(truncation).sqrt(),
            channels: std::array::from_fn(|index| mean(channels, index)),
        }
    }
}
