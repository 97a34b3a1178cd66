//! Units of length, and capacitances in farads.

use std::f64::consts::PI;
use std::str::FromStr;

use super::capacitance::Capacitance;
use crate::error::{Error, Result};
use crate::math::Dimension;
use crate::text::suggestion;

/// 4πε₀, in farads per metre.
const FOUR_PI_EPSILON: f64 = 4.0 * PI * 8.854_187_818_8e-12;

/// A scene's unit of length. It parses from its symbol: `m`, `cm`, `mm`, `um` or `in`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    metres: f64,
}

impl Unit {
    pub(crate) const SYMBOLS: [&str; 5] = ["m", "cm", "mm", "um", "in"];
    const METRES: [f64; 5] = [1.0, 1e-2, 1e-3, 1e-6, 0.0254];
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(symbol: &str) -> Result<Self> {
        let index = Self::SYMBOLS.iter().position(|&own| own == symbol).ok_or_else(|| {
            Error::input(format!("unknown unit `{symbol}`; {}", suggestion(symbol, &Self::SYMBOLS)))
        })?;
        Ok(Self { metres: Self::METRES[index] })
    }
}

impl Capacitance {
    /// The matrix and its errors in farads, if the scene is in `unit`; in 2D, in farads per metre.
    /// Conductances become the capacitances of the same terminals, with the problem's own
    /// conductivity standing for a vacuum.
    #[must_use]
    pub fn in_farads(&self, unit: Unit) -> Self {
        let length = if self.dimension == Dimension::Two { 1.0 } else { unit.metres };
        // The matrix may be in farads already, so its present scale is divided out.
        let factor = FOUR_PI_EPSILON * length / self.scale;
        let scaled = |matrix: &[Vec<f64>]| {
            matrix.iter().map(|row| row.iter().map(|entry| entry * factor).collect()).collect()
        };
        let (matrix, stderr) = (scaled(&self.matrix), scaled(&self.stderr));
        Self {
            matrix,
            stderr,
            scale: FOUR_PI_EPSILON * length,
            is_conductance: false,
            ..self.clone()
        }
    }
}
