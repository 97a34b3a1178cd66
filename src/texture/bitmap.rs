//! Image textures.

use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, DVec3, Vec3};

use crate::error::{Error, Result};

const MAX_PIXELS: u64 = 1 << 28;

/// Linear pixel values, with the bottom left corner at texture coordinates (0, 0).
#[derive(Debug, Clone)]
pub(crate) struct Bitmap {
    width: usize,
    height: usize,
    pixels: Arc<[Vec3]>,
    is_color: bool,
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
        Ok(Self { width, height: pixels.len() / width, pixels: pixels.into(), is_color })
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
