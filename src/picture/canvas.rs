//! An image that can be lettered.

use std::ops::Range;

use ab_glyph::{Font, FontRef, ScaleFont};
use glam::Vec3;
use rayon::prelude::*;

use super::scale::to_srgb;
use super::{INK, PAPER};

pub(crate) struct Canvas {
    pub width: usize,
    pub height: usize,
    pixels: Vec<Vec3>,
}

impl Canvas {
    pub(super) fn new(width: usize, height: usize) -> Self {
        Self { width, height, pixels: vec![PAPER; width * height] }
    }

    /// Three bytes for each pixel, row by row.
    pub fn to_srgb(&self) -> Vec<u8> {
        let encode = |pixel: &Vec3| pixel.to_array().map(to_srgb);
        self.pixels.par_iter().with_min_len(4096).map(encode).collect::<Vec<_>>().into_flattened()
    }

    /// Copies in an image of this `width`.
    pub(super) fn paste(&mut self, [left, top]: [usize; 2], width: usize, pixels: &[Vec3]) {
        for (y, row) in pixels.chunks_exact(width).enumerate() {
            self.pixels[(top + y) * self.width + left..][..width].copy_from_slice(row);
        }
    }

    pub(super) fn fill(&mut self, across: Range<usize>, down: Range<usize>, color: Vec3) {
        for y in down.start..down.end.min(self.height) {
            for x in across.start..across.end.min(self.width) {
                self.pixels[y * self.width + x] = color;
            }
        }
    }

    /// Writes `text` from `left`, with the middle of its digits at the height `middle`.
    pub(super) fn write(&mut self, pen: &Pen, text: &str, left: f32, middle: f32) {
        let font = pen.font.as_scaled(pen.size);
        let mut caret = ab_glyph::point(left.round(), (middle + 0.31 * pen.size).round());
        for id in text.chars().map(|letter| font.glyph_id(letter)) {
            if let Some(outline) = font.outline_glyph(id.with_scale_and_position(pen.size, caret)) {
                let corner = outline.px_bounds().min;
                outline
                    .draw(|x, y, cover| self.blot(corner.x + x as f32, corner.y + y as f32, cover));
            }
            caret.x += font.h_advance(id);
        }
    }

    fn blot(&mut self, x: f32, y: f32, cover: f32) {
        if (0.0..self.width as f32).contains(&x) && (0.0..self.height as f32).contains(&y) {
            let pixel = &mut self.pixels[y as usize * self.width + x as usize];
            // Blended as it is, in linear light, dark text would look thin.
            *pixel = INK.lerp(*pixel, (1.0 - cover.min(1.0)).powi(2));
        }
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
}
