//! An image that can be lettered.

use std::ops::Range;

use ab_glyph::{Font, FontRef, ScaleFont};
use glam::{DVec2, Vec2, Vec3, Vec4};
use rayon::prelude::*;

use super::pixel::{INK, PAPER};
use super::scale::{luminance, to_srgb};
use crate::frame::Ink;

/// Its colours are premultiplied by their opacity.
pub(crate) struct Canvas {
    pub width: usize,
    pub height: usize,
    pixels: Vec<Vec4>,
    is_opaque: bool,
    /// The ink colour that shows well on the background.
    pub(super) ink: Vec3,
}

impl Canvas {
    pub(super) fn new(width: usize, height: usize, paper: Vec4) -> Self {
        let (is_opaque, pixels) = (paper.w == 1.0, vec![paper; width * height]);
        let ink = if is_opaque && luminance(paper.truncate()) < 0.18 { 0.9 * PAPER } else { INK };
        Self { width, height, pixels, is_opaque, ink }
    }

    pub fn is_opaque(&self) -> bool {
        self.is_opaque
    }

    /// The sRGB bytes, row by row: RGB if the canvas is opaque, or else RGBA.
    pub fn to_srgb(&self) -> Vec<u8> {
        let pixels = self.pixels.par_iter().with_min_len(4096);
        if self.is_opaque {
            let encode = |pixel: &Vec4| pixel.truncate().to_array().map(to_srgb);
            return pixels.map(encode).collect::<Vec<_>>().into_flattened();
        }
        let encode = |pixel: &Vec4| {
            let [r, g, b] = (pixel.truncate() / pixel.w.max(1e-6)).to_array().map(to_srgb);
            [r, g, b, (255.0 * pixel.w + 0.5) as u8]
        };
        pixels.map(encode).collect::<Vec<_>>().into_flattened()
    }

    /// Copies in an image of this `width`.
    pub(super) fn paste(&mut self, [left, top]: [usize; 2], width: usize, pixels: &[Vec4]) {
        for (y, row) in pixels.chunks_exact(width).enumerate() {
            self.pixels[(top + y) * self.width + left..][..width].copy_from_slice(row);
        }
    }

    pub(super) fn fill(&mut self, across: Range<usize>, down: Range<usize>, color: Vec3) {
        for y in down.start..down.end.min(self.height) {
            for x in across.start..across.end.min(self.width) {
                self.pixels[y * self.width + x] = color.extend(1.0);
            }
        }
    }

    pub(super) fn stroke(&mut self, segments: &[[DVec2; 2]], width: f64, color: Vec3) {
        let mut ink = Ink::new([self.width, self.height]);
        segments.iter().for_each(|&segment| ink.stroke(segment, width));
        for (pixel, cover) in ink.cover.into_iter().enumerate().filter(|own| own.1 > 0) {
            self.blend(pixel, f32::from(cover) / 255.0, color);
        }
    }

    /// Writes `text` from `left`, with the middle of its digits at the height `middle`.
    pub(super) fn write(&mut self, pen: &Pen, text: &str, left: f32, middle: f32) {
        pen.trace(text, left, middle, |at, cover| self.blot(at, cover, self.ink));
    }

    /// As `write`, over a picture: in black or white, whichever shows better, on a patch of
    /// `behind` that keeps lines away from the text.
    pub(super) fn write_over(
        &mut self,
        pen: &Pen,
        text: &str,
        [left, middle]: [f32; 2],
        behind: Vec3,
    ) {
        let (radius, ends) =
            (0.5 * pen.size, [left + 0.3 * pen.size, left + pen.width(text) - 0.3 * pen.size]);
        let span = |from: f32, to: f32| (from - radius - 1.0) as i32..=(to + radius + 1.0) as i32;
        for (x, y) in span(ends[0], ends[1]).flat_map(|x| span(middle, middle).map(move |y| (x, y)))
        {
            let at = Vec2::new(x as f32, y as f32);
            let distance =
                (at + 0.5).distance(Vec2::new((at.x + 0.5).min(ends[1]).max(ends[0]), middle));
            self.blot(at, (radius + 0.5 - distance).max(0.0), behind);
        }
        let ink = if luminance(behind) < 0.2 { PAPER } else { INK };
        pen.trace(text, left, middle, |at, cover| self.blot(at, cover, ink));
    }

    fn blot(&mut self, Vec2 { x, y }: Vec2, cover: f32, color: Vec3) {
        if (0.0..self.width as f32).contains(&x) && (0.0..self.height as f32).contains(&y) {
            self.blend(y as usize * self.width + x as usize, cover.min(1.0), color);
        }
    }

    fn blend(&mut self, pixel: usize, cover: f32, color: Vec3) {
        // Adjust the coverage, since in linear light dark ink would look thin and light ink heavy.
        let cover = if luminance(color) < 0.2 { cover * (2.0 - cover) } else { cover.powf(1.4) };
        self.pixels[pixel] = self.pixels[pixel].lerp(color.extend(1.0), cover);
    }
}

/// The font, at a size in pixels.
#[derive(Clone)]
pub(super) struct Pen {
    font: FontRef<'static>,
    pub size: f32,
}

impl Pen {
    pub fn new(size: f32) -> Self {
        let font = FontRef::try_from_slice(dejavu::sans::regular());
        Self { font: font.expect("the embedded font is sound"), size }
    }

    pub fn width(&self, text: &str) -> f32 {
        let font = self.font.as_scaled(self.size);
        text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
    }

    /// A pen no larger than this one, with which `text` fits `width`.
    pub fn fitting(&self, text: &str, width: f32) -> Self {
        Self { size: self.size * (width / self.width(text)).min(1.0), ..self.clone() }
    }

    /// Reports how much of each pixel `text` covers.
    fn trace(&self, text: &str, left: f32, middle: f32, mut report: impl FnMut(Vec2, f32)) {
        let font = self.font.as_scaled(self.size);
        let mut caret = ab_glyph::point(left.round(), (middle + 0.31 * self.size).round());
        for id in text.chars().map(|letter| font.glyph_id(letter)) {
            if let Some(outline) = font.outline_glyph(id.with_scale_and_position(self.size, caret))
            {
                let corner = outline.px_bounds().min;
                let corner = Vec2::new(corner.x, corner.y);
                outline.draw(|x, y, cover| report(corner + Vec2::new(x as f32, y as f32), cover));
            }
            caret.x += font.h_advance(id);
        }
    }
}
