//! From numbers to colours.

use glam::Vec3;

use crate::view::Colormap;

const STEPS: usize = 256;

/// A colour map laid over a range of values.
pub(super) struct Scale {
    pub low: f64,
    pub high: f64,
    colors: Vec<Vec3>,
}

impl Scale {
    pub fn new(colormap: Colormap, [low, high]: [f64; 2]) -> Self {
        let (gradient, is_reversed) = match colormap {
            Colormap::Viridis => (colorous::VIRIDIS, false),
            Colormap::Inferno => (colorous::INFERNO, false),
            Colormap::Magma => (colorous::MAGMA, false),
            Colormap::Plasma => (colorous::PLASMA, false),
            Colormap::Cividis => (colorous::CIVIDIS, false),
            Colormap::Turbo => (colorous::TURBO, false),
            Colormap::Coolwarm => (colorous::RED_BLUE, true),
            Colormap::Spectral => (colorous::SPECTRAL, true),
            Colormap::Gray => (colorous::GREYS, true),
        };
        let color = |step: usize| {
            let step = if is_reversed { STEPS - 1 - step } else { step };
            let encoded = gradient.eval_continuous(step as f64 / (STEPS - 1) as f64);
            Vec3::from_array(encoded.as_array().map(from_srgb))
        };
        // A constant, give or take the roundings of its file, is drawn in one colour.
        let size = low.abs().max(high.abs());
        let padding = match size {
            0.0 => 1.0,
            _ if high - low < 2e-6 * size => 0.01 * size,
            _ => 0.0,
        };
        Self { low: low - padding, high: high + padding, colors: (0..STEPS).map(color).collect() }
    }

    #[inline]
    pub fn color(&self, value: f32) -> Vec3 {
        let share = ((f64::from(value) - self.low) / (self.high - self.low)).clamp(0.0, 1.0);
        let place = share as f32 * (STEPS - 1) as f32;
        let step = (place as usize).min(STEPS - 2);
        self.colors[step].lerp(self.colors[step + 1], place - step as f32)
    }

    /// At most about `most` round values within the range, each with its label.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let rough = (self.high - self.low) / most.max(2) as f64;
        let decade = 10f64.powf(rough.log10().floor());
        let step =
            decade * [1.0, 2.0, 5.0].into_iter().find(|&m| m * decade >= rough).unwrap_or(10.0);
        let (first, last) = ((self.low / step - 1e-6).ceil(), (self.high / step + 1e-6).floor());
        let [magnitude, fineness] =
            [self.low.abs().max(self.high.abs()), step].map(|size| (size.log10() + 1e-9).floor());
        let label = |value: f64| match value {
            0.0 => "0".to_owned(),
            _ if (-3.0..6.0).contains(&magnitude) => format!("{value:.*}", -fineness as usize),
            _ => format!("{value:.*e}", (magnitude - fineness) as usize),
        };
        let values = (0..=(last - first) as usize).map(|index| (first + index as f64) * step);
        let within = values.take(2 * most + 2).filter(|&value| value <= self.high + 1e-6 * step);
        within.map(|value| (value, label(value).replace('-', "−"))).collect()
    }
}

fn from_srgb(byte: u8) -> f32 {
    match f32::from(byte) / 255.0 {
        value @ ..=0.04045 => value / 12.92,
        value => ((value + 0.055) / 1.055).powf(2.4),
    }
}

/// Clamps a linear value and encodes it.
pub(super) fn to_srgb(value: f32) -> u8 {
    let encoded = match value {
        ..=0.003_130_8 => 12.92 * value,
        1.0.. => 1.0,
        _ => 1.055 * value.powf(1.0 / 2.4) - 0.055,
    };
    (255.0 * encoded + 0.5) as u8
}
