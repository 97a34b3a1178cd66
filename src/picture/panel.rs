//! One panel: a solution with its lines, blended over the model by what each pixel sees.

use glam::Vec3;
use rayon::prelude::*;

use super::field::Field;
use super::scale::Scale;
use super::streamlines::streamlines;
use super::{INK, PAPER};
use crate::frame::{Frame, Guide, Ink, Sheet, Triple};
use crate::view::{Isolines, Shown};

const CLAY: Vec3 = Vec3::new(0.86, 0.84, 0.8);

/// How the model is drawn.
#[derive(Clone, Copy)]
pub(super) enum Backdrop<'a> {
    Radiance(Triple<'a>),
    /// With its occlusion, if there is such a layer.
    Clay(Option<&'a [f32]>),
    /// Flat and pale, beside a panel of its own.
    Silhouette,
}

impl<'a> Backdrop<'a> {
    pub fn of(light: Option<&'a Sheet>) -> Self {
        match light.filter(|sheet| sheet.is_color()).and_then(Sheet::values) {
            Some(radiance) => Self::Radiance(radiance),
            None => Self::Clay(light.and_then(|sheet| sheet.channel("Y"))),
        }
    }
}

/// The colour of a solution at each pixel.
pub(super) struct Pigment<'a> {
    sheet: &'a Sheet,
    mapped: Option<(&'a Field, &'a Scale)>,
    /// In rising order.
    levels: Vec<f32>,
    /// What they are levels of.
    contoured: Option<Field>,
    line_width: f32,
    /// The streamlines, and the shadows that set them off from a light colour.
    streamlines: Option<[Ink; 2]>,
}

impl<'a> Pigment<'a> {
    pub fn new(frame: &Frame, sheet: &'a Sheet, mapped: Option<(&'a Field, &'a Scale)>) -> Self {
        let view = &frame.view;
        let mut levels: Vec<f32> = match (&view.style.isolines, mapped) {
            (Some(Isolines::Levels(levels)), _) => {
                levels.iter().map(|&level| level as f32).collect()
            }
            (&Some(Isolines::Count(count)), Some((_, scale))) => {
                let step = (scale.high - scale.low) / (count + 1) as f64;
                (1..=count).map(|index| (scale.low + index as f64 * step) as f32).collect()
            }
            _ => Vec::new(),
        };
        levels.sort_by(f32::total_cmp);
        let line_width = Ink::fine_width(view.camera.resolution) as f32;
        let streamlines = view.style.streamlines.map(|count| streamlines(frame, sheet, count));
        let contoured = mapped.filter(|_| !levels.is_empty()).map(|(field, scale)| {
            let noise = if view.style.show == Shown::U { sheet.noise() } else { 0.0 };
            field.calmed(noise, 1e-3 * (scale.high - scale.low))
        });
        Self { sheet, mapped, levels, contoured, line_width, streamlines }
    }

    /// How much of a pixel the nearest isoline covers.
    fn isoline(&self, field: &Field, pixel: usize) -> f32 {
        let value = field.values[pixel];
        let above = self.levels.partition_point(|&level| level < value);
        let near = &self.levels[above.saturating_sub(1)..self.levels.len().min(above + 1)];
        let gap = near.iter().map(|level| (level - value).abs()).fold(f32::INFINITY, f32::min);
        let distance = gap / field.slope(pixel).as_dvec2().length() as f32;
        if distance.is_nan() {
            0.0
        } else {
            (0.5 * self.line_width + 0.5 - distance).clamp(0.0, 1.0)
        }
    }

    /// A function from pixels to their colours, which are `None` where there is no result.
    fn colors(&self) -> impl Fn(usize) -> Option<Vec3> + Sync {
        let (own, has_result) = (self.sheet.values(), self.sheet.mask());
        move |pixel| {
            let mut color = match self.mapped {
                Some((field, _)) if field.values[pixel].is_nan() => return None,
                Some((field, scale)) => scale.color(field.values[pixel]),
                None => own.filter(|_| has_result(pixel))?.at(pixel),
            };
            if let Some(field) = &self.contoured {
                let is_dark = color.dot(Vec3::new(0.21, 0.72, 0.07)) < 0.06;
                let (ink, strength) = if is_dark { (PAPER, 0.22) } else { (INK, 0.72) };
                color = color.lerp(ink, strength * self.isoline(field, pixel));
            }
            if let Some([lines, shadows]) = &self.streamlines {
                color = color.lerp(INK, 0.3 * share(shadows.cover[pixel]));
                color = color.lerp(PAPER, 0.9 * share(lines.cover[pixel]).powi(2));
            }
            Some(color)
        }
    }
}

pub(super) fn panel(frame: &Frame, pigment: Option<&Pigment>, backdrop: Backdrop) -> Vec<Vec3> {
    let (resolution, colors) = (frame.view.camera.resolution, pigment.map(Pigment::colors));
    // A pixel whose centre is just outside the domain borrows its colour.
    let color_near = |pixel: usize| {
        let colors = colors.as_ref()?;
        colors(pixel).or_else(|| {
            let near = around(pixel, 1, resolution).filter_map(colors);
            let sum: glam::Vec4 = near.map(|color| color.extend(1.0)).sum();
            (sum.w > 0.0).then(|| sum.truncate() / sum.w)
        })
    };
    let draw = |(pixel, guide): (usize, &Guide)| {
        let [section, painted, bare, model] =
            [guide.section, guide.painted, guide.bare, guide.model].map(share);
        let light = match backdrop {
            _ if bare + painted == 0.0
                && (model == 0.0 || (section == 1.0 && colors.is_some())) =>
            {
                1.0
            }
            Backdrop::Clay(occlusion) => {
                let openness = occlusion.map_or(1.0, |all| smoothed(all, frame, pixel));
                (0.22 + 0.78 * share(guide.shade)) * (0.08 + 0.92 * openness)
            }
            _ => 0.22 + 0.78 * share(guide.shade),
        };
        let behind = |covered: f32| match backdrop {
            Backdrop::Radiance(radiance) => radiance.at(pixel),
            Backdrop::Clay(_) => PAPER.lerp(light * CLAY, covered),
            Backdrop::Silhouette => PAPER.lerp(0.95 * CLAY, covered),
        };
        let solved = (section + painted).min(1.0);
        let color = match (solved > 0.0).then(|| color_near(pixel)).flatten() {
            Some(color) => {
                let rest = behind((bare / (1.0 - solved).max(1e-3)).min(1.0));
                rest * (1.0 - solved) + color * (section + painted * (0.25 + 0.75 * light))
            }
            None => behind(model),
        };
        color.lerp(INK, share(guide.outline))
    };
    frame.guide.par_iter().with_min_len(4096).enumerate().map(draw).collect()
}

/// The occlusion, averaged over nearby pixels that face the same way, to hide its noise.
fn smoothed(occlusion: &[f32], frame: &Frame, pixel: usize) -> f32 {
    let own = frame.guide[pixel];
    let (mut sum, mut count) = (0.0, 0.0);
    let resolution = frame.view.camera.resolution;
    for other in around(pixel, if resolution[1] < 400 { 2 } else { 3 }, resolution) {
        let guide = frame.guide[other];
        let unlike = guide.shade.abs_diff(own.shade).max(guide.section.abs_diff(own.section) / 8);
        let weight = (1.0 - f32::from(unlike) / 24.0).max(0.0);
        // Where a pixel sees no shape it is open.
        sum += weight * (occlusion[other] - 1.0 + share(guide.model));
        count += weight * share(guide.model);
    }
    if count > 0.0 { (sum / count).clamp(0.0, 1.0) } else { 1.0 }
}

/// The pixels within `reach` of one, itself included.
fn around(pixel: usize, reach: usize, [width, height]: [usize; 2]) -> impl Iterator<Item = usize> {
    let near = move |at: usize, count: usize| at.saturating_sub(reach)..count.min(at + reach + 1);
    let row = move |y: usize| near(pixel % width, width).map(move |x| y * width + x);
    near(pixel / width, height).flat_map(row)
}

#[inline]
fn share(byte: u8) -> f32 {
    f32::from(byte) / 255.0
}
