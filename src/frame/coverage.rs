//! Each pixel's coverage, which is all that drawing needs to know of the geometry.

use glam::DVec2;

/// The fractions of a pixel that show each kind of thing, from 0 to 255.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Coverage {
    /// The coverage of the solution on the plane.
    pub section: u8,
    /// The coverage of the solution on the boundary.
    pub painted: u8,
    /// The coverage of shapes that show no solution.
    pub bare: u8,
    /// The coverage of shapes, as if no solution were drawn.
    pub model: u8,
    /// The shading of those shapes: how squarely they face the light by which they are drawn.
    pub shade: u8,
    /// The coverage of the boundary's outline.
    pub outline: u8,
}

impl Coverage {
    pub const BYTES: usize = 6;

    pub fn to_bytes(self) -> [u8; Self::BYTES] {
        [self.section, self.painted, self.bare, self.model, self.shade, self.outline]
    }

    pub fn from_bytes([section, painted, bare, model, shade, outline]: [u8; Self::BYTES]) -> Self {
        Self { section, painted, bare, model, shade, outline }
    }
}

/// How much of each pixel some antialiased lines cover, from 0 to 255.
pub(crate) struct Ink {
    resolution: [usize; 2],
    pub cover: Vec<u8>,
}

impl Ink {
    pub fn new(resolution: [usize; 2]) -> Self {
        Self { resolution, cover: vec![0; resolution[0] * resolution[1]] }
    }

    /// The width in pixels of a fine line, which grows with the picture.
    pub fn fine_width(resolution: [usize; 2]) -> f64 {
        (resolution[0].min(resolution[1]) as f64 / 512.0).max(0.8)
    }

    /// Draws the segment between two points of the film.
    pub fn stroke(&mut self, [a, b]: [DVec2; 2], width: f64) {
        let (reach, along) = (0.5 * width + 0.5, b - a);
        let span = |from: f64, to: f64, axis: usize| {
            let end = (from.max(to) + reach).ceil() as usize;
            (from.min(to) - reach) as usize..end.min(self.resolution[axis])
        };
        for y in span(a.y, b.y, 1) {
            // Only the part of the segment that is near this row matters.
            let [first, last] = [-reach, reach].map(|side| {
                let share = (y as f64 + 0.5 + side - a.y) / along.y;
                a.x + along.x
                    * if share.is_nan() { side.signum().max(0.0) } else { share.clamp(0.0, 1.0) }
            });
            for x in span(first, last, 0) {
                let from_a = DVec2::new(x as f64, y as f64) + 0.5 - a;
                let share = from_a.dot(along) / along.length_squared().max(f64::MIN_POSITIVE);
                let distance = from_a.distance(share.clamp(0.0, 1.0) * along);
                let cover = &mut self.cover[y * self.resolution[0] + x];
                *cover = (*cover).max((255.0 * (reach - distance).min(width)) as u8);
            }
        }
    }
}
