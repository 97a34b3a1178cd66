//! What drawing needs beyond each pixel's [`Coverage`](super::Coverage): charts, shadows, depths
//! and the like.
//!
//! A solution's places are the film's pixels, then each chart's, then the points of the view's
//! volume. The last two kinds are *offscreen*: they are solved and stored, but are in no channel.

use glam::{DVec2, DVec3, Vec2, Vec3};
use serde::{Deserialize, Serialize};

use super::media::MediumMap;
use crate::view::Plane;

/// The extra buffers of a picture. Each list is empty where the picture has no use for it.
#[derive(Debug, Clone, Default)]
pub(crate) struct DrawingBuffers {
    pub charts: Vec<Chart>,
    /// The taps, sorted by pixel.
    pub taps: Vec<Tap>,
    /// For each pixel, how much of the light the shapes keep from the plane, from 0 to 255.
    pub shadow: Vec<u8>,
    /// For each pixel, the opacity of the ghosted shell, from 0 to 255.
    pub ghost: Vec<u8>,
    /// For each pixel, the depth of the shape that it sees, in units of a pixel's width there.
    pub pixel_depth: Vec<f32>,
    /// For each pixel, the distances to the nearest and the furthest opaque thing in it, and the
    /// share of it that the nearer half of them covers.
    pub horizon: Vec<[f32; 3]>,
    /// For each point of the volume, the distance to the boundary, negative outside the domain.
    pub clearance: Vec<f32>,
    /// The medium at each pixel, if the pixels tile the plane.
    pub media: MediumMap,
}

/// An image of a part of a plane, for pixels that see it elsewhere than at their own point.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Chart {
    pub plane: Plane,
    pub resolution: [usize; 2],
    /// About how many of its pixels span one of the film's.
    pub zoom: f64,
}

/// A weighted look-up in an image, which gives part of a pixel's colour.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tap {
    pub pixel: u32,
    /// 0 for the film, or a chart's index plus 1.
    pub image: u16,
    /// Whether it is seen in a mirror or through glass.
    pub is_indirect: bool,
    /// The position of the look-up, in that image's pixels.
    pub at: Vec2,
    pub weight: Vec3,
}

impl Chart {
    pub fn len(&self) -> usize {
        self.resolution[0] * self.resolution[1]
    }
}

impl DrawingBuffers {
    /// How many places are offscreen.
    pub fn offscreen(&self) -> usize {
        self.charts.iter().map(Chart::len).sum::<usize>() + self.clearance.len()
    }

    /// The offscreen place that is nearest to a tap on a chart, and its point.
    pub(super) fn chart_place(&self, tap: &Tap) -> Option<(usize, DVec3)> {
        let (before, rest) =
            self.charts.split_at_checked(usize::from(tap.image).checked_sub(1)?)?;
        let (Chart { plane, resolution: [width, height], .. }, at) =
            (*rest.first()?, tap.at.as_dvec2().floor());
        let share = (at + 0.5) / DVec2::new(width as f64, height as f64) - 0.5;
        let place =
            before.iter().map(Chart::len).sum::<usize>() + at.y as usize * width + at.x as usize;
        Some((place, plane.point(share * plane.size * DVec2::new(1.0, -1.0))))
    }

    #[inline]
    pub fn taps_at(&self, pixel: usize) -> &[Tap] {
        let rest = &self.taps[self.taps.partition_point(|tap| (tap.pixel as usize) < pixel)..];
        &rest[..rest.iter().take_while(|tap| tap.pixel as usize == pixel).count()]
    }
}

impl Tap {
    pub const WORDS: usize = 7;

    pub fn to_words(self) -> [u32; Self::WORDS] {
        let ([x, y], [r, g, b]) =
            (self.at.to_array().map(f32::to_bits), self.weight.to_array().map(f32::to_bits));
        [self.pixel, u32::from(self.image) | u32::from(self.is_indirect) << 16, x, y, r, g, b]
    }

    pub fn from_words([pixel, kind, numbers @ ..]: [u32; Self::WORDS]) -> Self {
        let [x, y, r, g, b] = numbers.map(f32::from_bits);
        let (at, weight) = (Vec2::new(x, y), Vec3::new(r, g, b));
        Self { pixel, image: kind as u16, is_indirect: kind >> 16 != 0, at, weight }
    }
}
