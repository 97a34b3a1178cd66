//! A number at each pixel: what is colour-mapped, and contoured.

use glam::{DVec2, Vec2, Vec3};
use rayon::prelude::*;

use crate::frame::ImageLayer;
use crate::view::{Shown, Spacing, Style};

/// A scalar image, with NaN where there is no result.
pub(super) struct Field {
    pub values: Vec<f32>,
    pub resolution: [usize; 2],
}

impl Field {
    /// The field that `style` shows, or `None` for colour data that are shown as they are.
    pub fn of(layer: &ImageLayer, style: &Style, resolution: [usize; 2]) -> Option<Self> {
        let channel = |name: &str| {
            let values = layer.channel(name);
            Self::new(layer, resolution, |pixel| values.map_or(0.0, |values| values[pixel]))
        };
        let (errors, gradients) = (layer.errors(), layer.gradients());
        let mut field = match style.show {
            Shown::U if layer.is_color() => return None,
            Shown::U => channel("u"),
            Shown::Stderr => channel("stderr"),
            Shown::Truncation => channel("truncation"),
            Shown::Error => Self::new(layer, resolution, |pixel| {
                errors.map_or(f32::NAN, |errors| mean(errors.at(pixel)))
            }),
            Shown::Gradient => Self::new(layer, resolution, |pixel| {
                gradients.map_or(f32::NAN, |all| all.at(pixel).as_dvec3().length() as f32)
            }),
        };
        if style.scale == Spacing::Log && matches!(style.show, Shown::Error | Shown::Truncation) {
            field.values.iter_mut().for_each(|value| *value = value.abs());
        }
        Some(field)
    }

    /// The values, or for a colour the mean of its components.
    pub fn mean(layer: &ImageLayer, resolution: [usize; 2]) -> Self {
        let values = layer.values();
        Self::new(layer, resolution, |pixel| values.map_or(f32::NAN, |all| mean(all.at(pixel))))
    }

    pub fn new(layer: &ImageLayer, resolution: [usize; 2], value: impl Fn(usize) -> f32) -> Self {
        let has_result = layer.mask();
        let masked = |pixel| if has_result(pixel) { value(pixel) } else { f32::NAN };
        Self { values: (0..layer.len()).map(masked).collect(), resolution }
    }

    /// The least value and the greatest.
    pub fn extremes(&self) -> Option<[f64; 2]> {
        let finite = self.values.iter().filter(|own| own.is_finite()).map(|&own| [own; 2]);
        finite.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]).map(|ends| ends.map(f64::from))
    }

    /// From the least value to the greatest, less the outliers that `stderr` explains; without it,
    /// less the outermost half per cent on each side.
    pub fn range(&self, stderr: Option<&[f32]>) -> Option<[f64; 2]> {
        const SORTED: usize = 4096;
        let finite = || self.values.iter().enumerate().filter(|(_, value)| value.is_finite());
        let stride = (finite().count() / SORTED) | 1;
        let mut some: Vec<f32> = finite().step_by(stride).map(|(_, &value)| value).collect();
        if some.is_empty() {
            return None;
        }
        let (tail, last) = (some.len() / 200, some.len() - 1);
        let [mut low, mut high] =
            [tail, last - tail].map(|rank| *some.select_nth_unstable_by(rank, f32::total_cmp).1);
        for (pixel, value) in finite() {
            let margin = stderr.map_or(f32::NAN, |stderr| 4.0 * stderr[pixel]);
            (low, high) = (low.min(value + margin), high.max(value - margin));
        }
        Some([low.into(), high.into()])
    }

    /// A box blur, just wide enough to bring `noise`, the RMS error of a value, down to `wanted`.
    /// Lines drawn through noisy values would be speckles.
    pub fn blurred(&self, noise: f64, wanted: f64) -> Self {
        const MOST: usize = 5;
        let ([width, height], reach) =
            (self.resolution, ((0.5 * noise / wanted) as usize).min(MOST));
        let blur = |values: &[f32], step: usize, count: usize| -> Vec<f32> {
            let mean = |pixel: usize| {
                let at = pixel / step % count;
                // Values are taken in pairs, so that an edge does not shift the mean.
                let pairs = (0..=reach.min(at).min(count - 1 - at))
                    .map(|by| 0.5 * (values[pixel - by * step] + values[pixel + by * step]));
                let known = pairs
                    .take_while(|pair| !pair.is_nan())
                    .map(|pair| DVec2::new(pair.into(), 1.0));
                let sum: DVec2 = known.sum();
                (sum.x / sum.y) as f32
            };
            (0..values.len()).into_par_iter().with_min_len(4096).map(mean).collect()
        };
        Self {
            values: blur(&blur(&self.values, 1, width), width, height),
            resolution: self.resolution,
        }
    }

    /// The change for each pixel to the right and down. Of the two one-sided differences it takes
    /// the smaller, which does not jump where one surface passes behind another.
    pub fn slope(&self, pixel: usize) -> Vec2 {
        let ([width, height], own) = (self.resolution, self.values[pixel]);
        let along = |at: usize, count: usize, step: usize| {
            let behind = if at > 0 { own - self.values[pixel - step] } else { f32::NAN };
            let ahead = if at + 1 < count { self.values[pixel + step] - own } else { f32::NAN };
            match (behind.is_nan(), ahead.is_nan()) {
                (true, true) => 0.0,
                (false, false) if behind.abs() < ahead.abs() => behind,
                (_, false) => ahead,
                (false, true) => behind,
            }
        };
        Vec2::new(along(pixel % width, width, 1), along(pixel / width, height, width))
    }
}

fn mean(color: Vec3) -> f32 {
    (color.as_dvec3().element_sum() / 3.0) as f32
}
