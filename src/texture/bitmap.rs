//! Image textures.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use glam::{DVec2, DVec3, Vec3};

use super::decode::{DecodeOptions, Pixels};
use crate::error::{Error, Result};
use crate::expression::Interval;
use crate::mesh::{ImageSampler, Wrap};

/// Linear pixel values, with the bottom left corner at texture coordinates (0, 0).
#[derive(Debug, Clone)]
pub(crate) struct Bitmap {
    width: usize,
    height: usize,
    pixels: Arc<Pixels>,
    is_color: bool,
    sampler: ImageSampler,
    /// The least and greatest values in square blocks of 8, 16, 32, … pixels a side.
    pyramid: Arc<OnceLock<Vec<Vec<Extremes>>>>,
}

/// Rounding may put a face's own corner this far outside [0, 1].
const MARGIN: f64 = 1e-6;

type Extremes = [Vec3; 2];

const NO_VALUES: Extremes = [Vec3::INFINITY, Vec3::NEG_INFINITY];
/// The side of the pyramid's smallest blocks, as a power of 2.
const FIRST_LEVEL: usize = 3;

fn join(a: Extremes, b: Extremes) -> Extremes {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Bitmap {
    /// Reads a PNG, JPEG or EXR, and gives `note` a sentence for each thing that it leaves unread.
    pub fn read(path: &Path, options: DecodeOptions, note: &impl Fn(String)) -> Result<Self> {
        let name = path.display().to_string();
        let refuse = |cause: &str| Error::input(format!("cannot read the image {name}: {cause}"));
        if !path.is_file() {
            return Err(refuse("it is not a regular file"));
        }
        let bytes = std::fs::read(path).map_err(|error| refuse(&error.to_string()))?;
        Self::decode(&bytes, &name, options, note)
    }

    /// As [`Self::read`], from a file's contents.
    pub fn decode(
        bytes: &[u8],
        name: &str,
        options: DecodeOptions,
        note: &impl Fn(String),
    ) -> Result<Self> {
        let pixels = Pixels::decode(bytes, options)
            .map_err(|cause| Error::input(format!("cannot read the image {name}: {cause}")))?;
        pixels.notes.iter().for_each(|own| note(format!("the image {name}: {own}")));
        Ok(Self {
            width: pixels.width,
            height: pixels.height,
            is_color: pixels.is_color(),
            pixels: pixels.into(),
            sampler: ImageSampler::default(),
            pyramid: Arc::default(),
        })
    }

    /// The same pixels with another sampler.
    pub fn sampled(&self, sampler: ImageSampler) -> Self {
        Self { sampler, ..self.clone() }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn is_color(&self) -> bool {
        self.is_color
    }

    /// The value at `uv`: bilinear within the image, and never blended across its border.
    pub fn lookup(&self, uv: DVec2) -> DVec3 {
        let uv = uv * self.sampler.scale + self.sampler.offset;
        let [u, v] = [0, 1].map(|axis| match (self.sampler.wraps[axis], uv[axis]) {
            (_, t) if (-MARGIN..=1.0 + MARGIN).contains(&t) => t,
            (Wrap::Repeat, t) => t.rem_euclid(1.0),
            (Wrap::Mirror, t) => 1.0 - (t.rem_euclid(2.0) - 1.0).abs(),
            (Wrap::Clamp, t) => t.clamp(0.0, 1.0),
        });
        let size = DVec2::new(self.width as f64, self.height as f64);
        let at = (DVec2::new(u, 1.0 - v) * size - 0.5).max(DVec2::ZERO);
        let at = if self.sampler.is_nearest { at.round() } else { at };
        let pixel = |dx: usize, dy: usize| {
            let x = (at.x as usize + dx).min(self.width - 1);
            let y = (at.y as usize + dy).min(self.height - 1);
            self.pixels.get(y * self.width + x).as_dvec3()
        };
        let row = |dy: usize| pixel(0, dy).lerp(pixel(1, dy), at.x.fract());
        row(0).lerp(row(1), at.y.fract())
    }

    /// Bounds on what [`lookup`](Self::lookup) gives for these ranges of u and v.
    pub fn extremes(&self, ranges: [Interval; 2]) -> Extremes {
        let [x, y] = [(0, self.width), (1, self.height)].map(|(axis, count)| {
            let (scale, offset) = (self.sampler.scale[axis], self.sampler.offset[axis]);
            let [a, b] = [ranges[axis].low, ranges[axis].high].map(|t| scale * t + offset);
            // Rows run down.
            let [a, b] = if axis == 0 { [a, b] } else { [1.0 - a, 1.0 - b] };
            let (low, high) = (a.min(b), a.max(b));
            let tile = (low + MARGIN).floor();
            let [low, high] = match self.sampler.wraps[axis] {
                Wrap::Clamp => [low, high].map(|t| t.clamp(0.0, 1.0)),
                _ if high - tile > 1.0 + MARGIN => [0.0, 1.0],
                Wrap::Mirror if tile % 2.0 != 0.0 => [tile + 1.0 - high, tile + 1.0 - low],
                _ => [low - tile, high - tile],
            };
            let index = |t: f64| (t * count as f64 - 0.5) as usize;
            [index(low), index(high) + 1].map(|end| end.min(count - 1))
        });
        // At most nine blocks a side are read.
        let level = ((x[1] - x[0]).max(y[1] - y[0]) / 8 + 1).next_power_of_two().ilog2() as usize;
        let level = if level < FIRST_LEVEL { 0 } else { level };
        let row = |y: usize| (x[0] >> level..=x[1] >> level).map(move |x| self.block(level, x, y));
        (y[0] >> level..=y[1] >> level).flat_map(row).fold(NO_VALUES, join)
    }

    fn block(&self, level: usize, x: usize, y: usize) -> Extremes {
        if level == 0 {
            return [self.pixels.get(y * self.width + x); 2];
        }
        let pyramid = self.pyramid.get_or_init(|| {
            let mut levels =
                vec![self.coarser(0, FIRST_LEVEL, |index| [self.pixels.get(index); 2])];
            while let Some(last) = levels.last().filter(|last| last.len() > 1) {
                let level = FIRST_LEVEL + levels.len();
                levels.push(self.coarser(level - 1, level, |index| last[index]));
            }
            levels
        });
        pyramid[level - FIRST_LEVEL][y * self.width.div_ceil(1 << level) + x]
    }

    /// Reduces the blocks of the pyramid level `from` to those of the level `to`.
    fn coarser(&self, from: usize, to: usize, block: impl Fn(usize) -> Extremes) -> Vec<Extremes> {
        let size = |level: usize| [self.width, self.height].map(|side| side.div_ceil(1 << level));
        let ([columns, rows], [width, height]) = (size(from), size(to));
        let mut blocks = vec![NO_VALUES; width * height];
        for (x, y) in (0..rows).flat_map(|y| (0..columns).map(move |x| (x, y))) {
            let own = &mut blocks[(y >> (to - from)) * width + (x >> (to - from))];
            *own = join(*own, block(y * columns + x));
        }
        blocks
    }
}
