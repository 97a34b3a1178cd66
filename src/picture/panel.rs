//! One panel: a solution, blended over the model by what each pixel sees.

use glam::{Vec3, Vec4};
use rayon::prelude::*;

use super::backdrop::{Backdrop, without_sky};
use super::colorizer::Colorizer;
use super::isosurface::Isosurfaces;
use super::pixel::{INK, mean, paper, share};
use super::scale::{compress, luminance};
use crate::frame::{Coverage, Frame};
use crate::view::Tonemap;

const CLAY: Vec3 = Vec3::new(0.86, 0.84, 0.8);
/// The most of its brightness that a colour map loses in a shadow, and on a painted face. Its hue
/// is never changed, so that it can still be found on the bar.
const SHADOW_DEPTH: f32 = 0.65;
const PAINT_DEPTH: f32 = 0.62;

/// One panel of a figure. Its colours are premultiplied by their opacity.
pub(super) struct Panel<'a> {
    pub frame: &'a Frame,
    /// The solution's colours on the film and on each chart. Empty if no solution is drawn.
    pub colorizers: Vec<Colorizer<'a>>,
    pub isosurfaces: Option<Isosurfaces<'a>>,
    pub backdrop: Backdrop<'a>,
    pub tonemap: Tonemap,
}

impl Panel<'_> {
    pub fn pixels<T: Send>(&self, finish: impl Fn(Vec4) -> T + Sync) -> Vec<T> {
        let (style, buffers) = (&self.frame.view.style, &self.frame.buffers);
        let (paper, gain) = (paper(style), style.exposure.exp2() as f32);
        let draw = |(pixel, coverage): (usize, &Coverage)| {
            let mut color = self.opaque(pixel, coverage, paper, gain);
            if let Some(isosurfaces) = &self.isosurfaces {
                let front = isosurfaces.color(pixel);
                color = front + (1.0 - front.w) * color;
            }
            if let Some(&ghost) = buffers.ghost.get(pixel) {
                let is_dark =
                    color.w > 0.5 && luminance(color.truncate()) < 0.05 && coverage.model == 0;
                let veil = Vec3::splat(if is_dark { 0.2 } else { 0.08 });
                color = color.lerp(veil.extend(1.0), share(ghost));
            }
            finish(color.lerp(INK.extend(1.0), share(coverage.outline)))
        };
        self.frame.coverage.par_iter().with_min_len(2048).enumerate().map(draw).collect()
    }

    /// The planes, the model and what is behind them.
    #[inline]
    fn opaque(&self, pixel: usize, coverage: &Coverage, paper: Vec4, gain: f32) -> Vec4 {
        let [section, painted, bare, model] =
            [coverage.section, coverage.painted, coverage.bare, coverage.model].map(share);
        let solved = (section + painted).min(1.0);
        let (direct, indirect) = self.solution(pixel, solved);
        let is_shape_seen = if direct.is_some() { bare + painted > 0.0 } else { model > 0.0 };
        let light = if is_shape_seen { self.backdrop.light(self.frame, pixel) } else { 1.0 };
        let behind = |covered: f32| match self.backdrop {
            Backdrop::Radiance { all, hidden } => {
                let has_sky = self.frame.view.style.background.is_none();
                let own = if has_sky { all.at(pixel) } else { without_sky(all, self.frame, pixel) };
                let hidden = hidden.filter(|_| !self.colorizers.is_empty());
                let own = hidden.map_or(own, |hidden| (own - hidden.at(pixel)).max(Vec3::ZERO));
                let own = if self.tonemap == Tonemap::None {
                    gain * own
                } else {
                    compress(self.tonemap, gain * own)
                };
                let own = (own + indirect / (1.0 - solved).max(1e-3)).extend(1.0);
                if has_sky { own } else { paper.lerp(own, covered) }
            }
            _ => paper.lerp((gain * light * CLAY).extend(1.0), covered),
        };
        let Some(color) = direct else { return behind(model) };
        let brightness = self.brightness_under(pixel, light);
        let rest = behind((bare / (1.0 - solved).max(1e-3)).min(1.0));
        rest * (1.0 - solved) + (brightness * color).extend(solved)
    }

    /// What the solution's colour is multiplied by in a pixel.
    pub fn brightness(&self, pixel: usize) -> f32 {
        self.brightness_under(pixel, self.backdrop.light(self.frame, pixel))
    }

    #[inline]
    fn brightness_under(&self, pixel: usize, light: f32) -> f32 {
        let (coverage, shadow) = (self.frame.coverage[pixel], self.frame.buffers.shadow.get(pixel));
        share(coverage.section) * (1.0 - SHADOW_DEPTH * shadow.map_or(0.0, |&own| share(own)))
            + share(coverage.painted) * (1.0 - PAINT_DEPTH * (1.0 - light))
    }

    /// The colour of the solution that a pixel sees itself, and what it sees by mirrors and glass.
    #[inline]
    fn solution(&self, pixel: usize, solved: f32) -> (Option<Vec3>, Vec3) {
        let Some(film) = self.colorizers.first() else { return (None, Vec3::ZERO) };
        let (mut direct, mut indirect) = (Vec4::ZERO, Vec3::ZERO);
        for tap in self.frame.buffers.taps_at(pixel) {
            match self.colorizers.get(usize::from(tap.image)).and_then(|own| own.color_at(tap.at)) {
                Some(color) if tap.is_indirect => indirect += tap.weight * color,
                Some(color) => direct += tap.weight.x * color.extend(1.0),
                None => {}
            }
        }
        (mean(direct).or_else(|| (solved > 0.0).then(|| film.color_near(pixel))?), indirect)
    }
}
