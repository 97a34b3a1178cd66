//! Pictures as PNG files.

use std::io::{self, Write};

use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};

use super::destination::Destination;
use crate::error::Result;
use crate::picture::Canvas;

/// A picture with more pixels than this gets fast compression, so that a save stays short.
const SMALL: usize = 1 << 21;

pub(crate) fn write_png(destination: &Destination, canvas: &Canvas) -> Result<()> {
    destination.write(|file| encode_png(file, canvas))
}

pub(crate) fn encode_png(file: &mut dyn Write, canvas: &Canvas) -> io::Result<()> {
    let is_small = canvas.width * canvas.height <= SMALL;
    let effort = if is_small { CompressionType::Level(4) } else { CompressionType::Fast };
    let (bytes, width, height) = (canvas.to_srgb(), canvas.width as u32, canvas.height as u32);
    let encoder = PngEncoder::new_with_quality(file, effort, FilterType::Adaptive);
    let kind = if canvas.is_opaque() { ExtendedColorType::Rgb8 } else { ExtendedColorType::Rgba8 };
    encoder.write_image(&bytes, width, height, kind).map_err(io::Error::other)
}
