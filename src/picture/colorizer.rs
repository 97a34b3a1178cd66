//! The colour of a solution, with its lines, at each pixel of the film or of a chart.

use glam::{Vec2, Vec3};

use super::field::Field;
use super::pixel::{INK, PAPER, around, mean, share};
use super::scale::{ColorScale, luminance};
use super::streamlines::streamlines;
use crate::frame::{Coverage, ImageLayer, Ink, Triple};
use crate::view::{Isolines, Shown, View};

pub(super) struct Colorizer<'a> {
    /// A solution's own colours, and its mask.
    own: Option<(Triple<'a>, Option<&'a [f32]>)>,
    pub mapped: Option<(&'a Field, &'a ColorScale)>,
    resolution: [usize; 2],
    /// The isolines' levels, in rising order.
    pub levels: Vec<f32>,
    /// The smoothed field that the isolines are drawn from.
    pub contoured: Option<Field>,
    line_width: f32,
    /// The streamlines, and the shadows that set them off from a light colour.
    streamlines: Option<[Ink; 2]>,
}

impl<'a> Colorizer<'a> {
    /// Colours one image. `view` is the image's view, and `zoom` of its pixels span one of the
    /// `film`'s. A chart has no coverage.
    pub fn new(
        (view, coverage): (&View, &[Coverage]),
        (film, zoom): ([usize; 2], f64),
        layer: &'a ImageLayer,
        mapped: Option<(&'a Field, &'a ColorScale)>,
    ) -> Self {
        let levels: Vec<f64> = match (&view.style.isolines, mapped) {
            (Some(Isolines::Levels(levels)), _) => levels.clone(),
            (&Some(Isolines::Count(count)), Some((_, scale))) => {
                (1..=count).map(|index| scale.value(index as f64 / (count + 1) as f64)).collect()
            }
            (&Some(Isolines::Round { about }), Some((_, scale))) => {
                let values = scale.ticks(about).into_iter().map(|tick| tick.0);
                values.filter(|&value| (1e-3..0.999).contains(&scale.share(value))).collect()
            }
            _ => Vec::new(),
        };
        let mut levels: Vec<f32> = levels.into_iter().map(|level| level as f32).collect();
        levels.sort_by(f32::total_cmp);
        let line_width = zoom * Ink::fine_width(film);
        let streamlines = view.style.streamlines.map(|count| {
            let spacing = (zoom * film[0].max(film[1]) as f64 / count as f64).max(3.0);
            streamlines(view, coverage, layer, spacing, 1.2 * line_width)
        });
        let contoured = mapped.filter(|_| !levels.is_empty()).map(|(field, scale)| {
            let noise = if view.style.show == Shown::U { layer.noise() } else { 0.0 };
            field.blurred(noise, 1e-3 * (scale.high - scale.low))
        });
        let (resolution, line_width) = (view.camera.resolution, line_width as f32);
        let own = layer.values().map(|values| (values, layer.channel("mask")));
        Self { own, mapped, resolution, levels, contoured, line_width, streamlines }
    }

    /// The index of the nearest isoline's level, and how many pixels away that line is.
    #[inline]
    pub fn nearest_isoline(&self, field: &Field, pixel: usize) -> Option<(usize, f32)> {
        let value = field.values[pixel];
        let above = self.levels.partition_point(|&level| level < value);
        let near = above.saturating_sub(1)..self.levels.len().min(above + 1);
        let gaps = near.map(|index| (index, (self.levels[index] - value).abs()));
        let (index, gap) = gaps.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let distance = gap / field.slope(pixel).as_dvec2().length() as f32;
        (!distance.is_nan()).then_some((index, distance))
    }

    /// A pixel's colour, or `None` where there is no result.
    #[inline]
    pub fn color(&self, pixel: usize) -> Option<Vec3> {
        let mut color = match self.mapped {
            Some((field, _)) if field.values[pixel].is_nan() => return None,
            Some((field, scale)) => scale.color(field.values[pixel]),
            None => self.own.filter(|own| own.1.is_none_or(|mask| mask[pixel] != 0.0))?.0.at(pixel),
        };
        if let Some((_, distance)) =
            self.contoured.as_ref().and_then(|own| self.nearest_isoline(own, pixel))
        {
            let (ink, strength) = if luminance(color) < 0.12 { (PAPER, 0.3) } else { (INK, 0.72) };
            color = color
                .lerp(ink, strength * (0.5 * self.line_width + 0.5 - distance).clamp(0.0, 1.0));
        }
        if let Some([lines, shadows]) = &self.streamlines {
            color = color.lerp(INK, 0.3 * share(shadows.cover[pixel]));
            color = color.lerp(PAPER, 0.9 * share(lines.cover[pixel]).powi(2));
        }
        Some(color)
    }

    /// As [`Self::color`], but a pixel whose centre is just outside the domain borrows its
    /// neighbours' colour.
    #[inline]
    pub fn color_near(&self, pixel: usize) -> Option<Vec3> {
        self.color(pixel).or_else(|| {
            let near = around(pixel, 1, self.resolution).filter_map(|other| self.color(other));
            mean(near.map(|color| color.extend(1.0)).sum())
        })
    }

    /// The colour at any point of the image, interpolated from the four pixels round it.
    pub fn color_at(&self, at: Vec2) -> Option<Vec3> {
        let [width, height] = self.resolution;
        let corners = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::ONE].into_iter().filter_map(|corner| {
            let own = (at - 0.5).floor() + corner;
            let weight = (1.0 - (at - 0.5 - own).abs()).element_product();
            let (x, y) = (own.x as usize, own.y as usize);
            let is_known = weight > 0.0 && own.min_element() >= 0.0 && x < width && y < height;
            Some(weight * is_known.then(|| self.color_near(y * width + x))??.extend(1.0))
        });
        mean(corners.sum())
    }
}
