//! Image textures.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use glam::{DVec2, DVec3, Vec3};

use crate::error::{Error, Result};
use crate::expression::Interval;

const MAX_PIXELS: u64 = 1 << 28;

/// Linear pixel values, with the bottom left corner at texture coordinates (0, 0).
#[derive(Debug, Clone)]
pub(crate) struct Bitmap {
    width: usize,
    height: usize,
    pixels: Arc<[Vec3]>,
    is_color: bool,
    /// The least and greatest values in square blocks of 8, 16, 32, … pixels a side.
    pyramid: Arc<OnceLock<Vec<Vec<Extremes>>>>,
}

type Extremes = [Vec3; 2];

const NO_VALUES: Extremes = [Vec3::INFINITY, Vec3::NEG_INFINITY];
/// The side of the pyramid's smallest blocks, as a power of 2.
const FIRST_LEVEL: usize = 3;

fn join(a: Extremes, b: Extremes) -> Extremes {
    [a[0].min(b[0]), a[1].max(b[1])]
}

impl Bitmap {
    /// Reads a PNG, JPEG or EXR. With `srgb`, the first two are decoded from that curve.
    pub fn read(path: &Path, srgb: bool) -> Result<Self> {
        let is_exr =
            path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("exr"));
        let read = if is_exr { read_exr(path) } else { read_integers(path, srgb) };
        let (width, pixels) = read.map_err(|cause| {
            Error::input(format!("cannot read the image {}: {cause}", path.display()))
        })?;
        if pixels.is_empty() {
            return Err(Error::input(format!("the image {} has no pixels", path.display())));
        }
        let is_color = pixels.iter().any(|pixel| *pixel != Vec3::splat(pixel.x));
        let height = pixels.len() / width;
        Ok(Self { width, height, pixels: pixels.into(), is_color, pyramid: Arc::default() })
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn is_color(&self) -> bool {
        self.is_color
    }

    /// Bilinear within the image, which repeats beyond [0, 1]² without blending across its border.
    pub fn lookup(&self, uv: DVec2) -> DVec3 {
        let repeat = |t: f64| if (-1e-6..=1.0 + 1e-6).contains(&t) { t } else { t.rem_euclid(1.0) };
        let size = DVec2::new(self.width as f64, self.height as f64);
        let at = (DVec2::new(repeat(uv.x), 1.0 - repeat(uv.y)) * size - 0.5).max(DVec2::ZERO);
        let pixel = |dx: usize, dy: usize| {
            let x = (at.x as usize + dx).min(self.width - 1);
            let y = (at.y as usize + dy).min(self.height - 1);
            self.pixels[y * self.width + x].as_dvec3()
        };
        let row = |dy: usize| pixel(0, dy).lerp(pixel(1, dy), at.x.fract());
        row(0).lerp(row(1), at.y.fract())
    }

    /// Bounds on what [`lookup`](Self::lookup) gives for these ranges of u and v.
    pub fn extremes(&self, [u, v]: [Interval; 2]) -> Extremes {
        let pixels = |low: f64, high: f64, count: usize| {
            let tile = (low + 1e-6).floor();
            let index = |t: f64| ((t - tile) * count as f64 - 0.5) as usize;
            let ends =
                if high - tile > 1.0 + 1e-6 { [0, count] } else { [index(low), index(high)] };
            [ends[0], ends[1] + 1].map(|end| end.min(count - 1))
        };
        let x = pixels(u.low, u.high, self.width);
        let y = pixels(1.0 - v.high, 1.0 - v.low, self.height);
        // At most nine blocks a side are read.
        let level = ((x[1] - x[0]).max(y[1] - y[0]) / 8 + 1).next_power_of_two().ilog2() as usize;
        let level = if level < FIRST_LEVEL { 0 } else { level };
        let row = |y: usize| (x[0] >> level..=x[1] >> level).map(move |x| self.block(level, x, y));
        (y[0] >> level..=y[1] >> level).flat_map(row).fold(NO_VALUES, join)
    }

    fn block(&self, level: usize, x: usize, y: usize) -> Extremes {
        if level == 0 {
            return [self.pixels[y * self.width + x]; 2];
        }
        let pyramid = self.pyramid.get_or_init(|| {
            let mut levels = vec![self.coarser(0, FIRST_LEVEL, |index| [self.pixels[index]; 2])];
            while let Some(last) = levels.last().filter(|last| last.len() > 1) {
                let level = FIRST_LEVEL + levels.len();
                levels.push(self.coarser(level - 1, level, |index| last[index]));
            }
            levels
        });
        pyramid[level - FIRST_LEVEL][y * self.width.div_ceil(1 << level) + x]
    }

    /// The blocks of the level `to`, from those of the level `from`.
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

type Decoded = Result<(usize, Vec<Vec3>), Box<dyn std::error::Error>>;

fn check_size(width: u64, height: u64) -> Result<(), String> {
    if width.saturating_mul(height) > MAX_PIXELS {
        return Err(format!(
            "it has {width} × {height} pixels, and the limit is {MAX_PIXELS} in all"
        ));
    }
    Ok(())
}

fn read_integers(path: &Path, srgb: bool) -> Decoded {
    let open = || image::ImageReader::open(path)?.with_guessed_format();
    let (width, height) = open()?.into_dimensions()?;
    check_size(width.into(), height.into())?;
    let decode = |value: f32| match value {
        _ if !srgb => value,
        ..=0.04045 => value / 12.92,
        _ => ((value + 0.055) / 1.055).powf(2.4),
    };
    let image = open()?.decode()?.into_rgb32f();
    Ok((
        width as usize,
        image.pixels().map(|pixel| Vec3::from_array(pixel.0.map(decode))).collect(),
    ))
}

fn read_exr(path: &Path) -> Decoded {
    for header in exr::meta::MetaData::read_from_file(path, false)?.headers {
        check_size(header.layer_size.width() as u64, header.layer_size.height() as u64)?;
    }
    let image = exr::prelude::read_first_rgba_layer_from_file(
        path,
        |size, _| (size.width(), vec![Vec3::ZERO; size.area()]),
        |(width, pixels), at, (r, g, b, _): (f32, f32, f32, f32)| {
            pixels[at.y() * *width + at.x()] = Vec3::new(r, g, b);
        },
    )?;
    Ok(image.layer_data.channel_data.pixels)
}
