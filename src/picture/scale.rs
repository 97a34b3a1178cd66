//! From numbers to colours, and round numbers for a scale's ticks.

use glam::Vec3;

use crate::view::{Colormap, Spacing, Tonemap, from_srgb};

const STEPS: usize = 256;
/// The colour of a value that has no logarithm.
const OFF_SCALE: Vec3 = Vec3::splat(0.45);

/// A colour map laid over a range of values.
pub(super) struct ColorScale {
    pub low: f64,
    pub high: f64,
    is_log: bool,
    colors: Vec<Vec3>,
}

impl ColorScale {
    /// A scale over a range, which must be above 0 if it is logarithmic.
    pub fn new(colormap: Colormap, [low, high]: [f64; 2], spacing: Spacing) -> Self {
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
        let (is_log, colors) = (spacing == Spacing::Log, (0..STEPS).map(color).collect());
        Self { low: low - padding, high: high + padding, is_log, colors }
    }

    /// How far along the bar a value is, from 0 to 1 within the range.
    #[inline]
    pub fn share(&self, value: f64) -> f64 {
        match self.is_log {
            true => (value / self.low).ln() / (self.high / self.low).ln(),
            false => (value - self.low) / (self.high - self.low),
        }
    }

    /// The inverse of [`Self::share`].
    pub fn value(&self, share: f64) -> f64 {
        match self.is_log {
            true => self.low * (self.high / self.low).powf(share),
            false => self.low + share * (self.high - self.low),
        }
    }

    #[inline]
    pub fn color(&self, value: f32) -> Vec3 {
        if self.is_log && value <= 0.0 {
            return OFF_SCALE;
        }
        let place = self.share(value.into()).clamp(0.0, 1.0) as f32 * (STEPS - 1) as f32;
        let step = (place as usize).min(STEPS - 2);
        self.colors[step].lerp(self.colors[step + 1], place - step as f32)
    }

    /// At most about `most` round values within the range, each with its label.
    pub fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let decades = (self.high / self.low).log10();
        if !self.is_log || !(1.0..100.0).contains(&decades) {
            return ticks([self.low, self.high], most);
        }
        let room = most.max(2) as f64 / decades;
        let digits: &[f64] = match room {
            3.0.. => &[1.0, 2.0, 5.0],
            2.0.. => &[1.0, 3.0],
            _ => &[1.0],
        };
        let powers = self.low.log10().floor() as i32..=self.high.log10().ceil() as i32;
        let powers = powers.filter(|power| power % room.recip().ceil() as i32 == 0);
        let values = powers.flat_map(|power| digits.iter().map(move |own| own * 10f64.powi(power)));
        let within = values.filter(|&value| (-1e-6..=1.0 + 1e-6).contains(&self.share(value)));
        within.map(|value| (value, label(value, value))).collect()
    }

    /// A value's label, to about a thousandth of the range and without trailing zeros.
    pub fn label(&self, value: f64) -> String {
        let span = if self.is_log { value.abs() } else { self.high - self.low };
        let fine = 10f64.powf((0.004 * span).log10().floor());
        let rounded = (value / fine).round();
        let zeros = (1..16).take_while(|&power| rounded % 10f64.powi(power) == 0.0).count();
        label(
            if rounded.is_finite() { rounded * fine } else { value },
            fine * 10f64.powi(zeros as i32),
        )
    }
}

/// At most about `most` evenly spaced round values from `low` to `high`, each with its label.
pub(super) fn ticks([low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
    let rough = (high - low) / most.max(2) as f64;
    let decade = 10f64.powf(rough.log10().floor());
    let step = decade * [1.0, 2.0, 5.0].into_iter().find(|&m| m * decade >= rough).unwrap_or(10.0);
    let (first, last) = ((low / step - 1e-6).ceil(), (high / step + 1e-6).floor());
    let values = (0..=(last - first) as usize).map(|index| (first + index as f64) * step);
    let within = values.take(2 * most + 2).filter(|&value| value <= high + 1e-6 * step);
    within.map(|value| (value, label_among(value, low.abs().max(high.abs()), step))).collect()
}

fn label(value: f64, step: f64) -> String {
    label_among(value, value.abs(), step)
}

/// Formats `value` to the digit of `step`, in the notation that suits numbers up to `largest`.
fn label_among(value: f64, largest: f64, step: f64) -> String {
    let [magnitude, fineness] = [largest, step].map(|size| (size.log10() + 1e-9).floor());
    let text = match value {
        0.0 => "0".to_owned(),
        _ if (-3.0..6.0).contains(&magnitude) => {
            format!("{value:.*}", (-fineness as usize).min(17))
        }
        _ => format!("{value:.*e}", ((magnitude - fineness) as usize).min(17)),
    };
    text.replace('-', "−")
}

/// Brings linear light into [0, 1].
#[inline]
pub(super) fn compress(tonemap: Tonemap, light: Vec3) -> Vec3 {
    /// Up to here the soft curve changes nothing.
    const KNEE: f32 = 0.6;
    let light = light.max(Vec3::ZERO);
    match tonemap {
        Tonemap::None => light,
        // A hyperbola that leaves the knee with slope 1, and nears 1.
        Tonemap::Soft => {
            let excess = (light - KNEE).max(Vec3::ZERO);
            light.min(Vec3::splat(KNEE)) + (1.0 - KNEE) * excess / (excess + 1.0 - KNEE)
        }
        Tonemap::Reinhard => light / (1.0 + light),
        // Narkowicz's fit to the ACES curve.
        Tonemap::Filmic => {
            let x = 0.6 * light.min(Vec3::splat(1e3));
            x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14)
        }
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

#[inline]
pub(super) fn luminance(color: Vec3) -> f32 {
    color.dot(Vec3::new(0.21, 0.72, 0.07))
}
