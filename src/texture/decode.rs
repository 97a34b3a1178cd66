//! Reads PNG, JPEG and EXR files into pixels, as their own tags say.

use std::io::Cursor;

use exr::meta::header::Header;
use exr::prelude::{ReadChannels, ReadLayers};
use glam::Vec3;
use image::{DynamicImage, ImageDecoder, ImageReader};

const MAX_PIXELS: u64 = 1 << 28;

/// An image's rows, from the top down. Integer samples are kept as they are stored, which takes a
/// twelfth of the memory for a grey image.
#[derive(Debug)]
pub(super) struct Pixels {
    pub width: usize,
    pub height: usize,
    /// The number of samples in a pixel: grey or red, green and blue, and then perhaps alpha.
    stride: usize,
    samples: Samples,
    /// What was left unread.
    pub notes: Vec<String>,
}

#[derive(Debug)]
enum Samples {
    /// The samples, and a table of the linear value of each.
    Bytes(Vec<u8>, Vec<f32>),
    Words(Vec<u16>, Vec<f32>),
    Floats(Vec<f32>),
}

/// How to read a PNG or a JPEG.
#[derive(Debug, Clone, Copy)]
pub(crate) struct DecodeOptions {
    /// Whether the values are sRGB or linear. `None` leaves that to the file.
    pub is_srgb: Option<bool>,
    /// Whether it is turned as its EXIF orientation says.
    pub is_turned: bool,
}

type Decoded<T> = Result<T, Box<dyn std::error::Error>>;

impl Pixels {
    pub fn decode(bytes: &[u8], options: DecodeOptions) -> Decoded<Self> {
        let is_exr = bytes.starts_with(&exr::meta::magic_number::BYTES);
        let mut pixels = if is_exr { read_exr(bytes)? } else { read_integers(bytes, options)? };
        let count = pixels.width * pixels.height;
        if count == 0 {
            return Err("it has no pixels".into());
        }
        let stride = pixels.stride;
        if stride % 2 == 0 && (1..=count).any(|index| pixels.sample(index * stride - 1) < 1.0) {
            pixels.notes.push("its alpha is not read: every pixel counts as opaque".to_owned());
        }
        Ok(pixels)
    }

    #[inline]
    fn sample(&self, index: usize) -> f32 {
        match &self.samples {
            Samples::Bytes(samples, curve) => curve[usize::from(samples[index])],
            Samples::Words(samples, curve) => curve[usize::from(samples[index])],
            Samples::Floats(samples) => samples[index],
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Vec3 {
        match self.stride {
            ..3 => Vec3::splat(self.sample(index * self.stride)),
            _ => Vec3::from_array([0, 1, 2].map(|own| self.sample(index * self.stride + own))),
        }
    }

    pub fn is_color(&self) -> bool {
        let is_color = |index: usize| self.get(index) != Vec3::splat(self.get(index).x);
        self.stride >= 3 && (0..self.width * self.height).any(is_color)
    }
}

fn check_size(width: u64, height: u64) -> Result<(), String> {
    if width.saturating_mul(height) > MAX_PIXELS {
        return Err(format!(
            "it has {width} × {height} pixels, and the limit is {MAX_PIXELS} in all"
        ));
    }
    Ok(())
}

fn read_integers(bytes: &[u8], options: DecodeOptions) -> Decoded<Pixels> {
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format()?;
    let mut limits = image::Limits::default();
    limits.max_alloc = Some(16 * MAX_PIXELS);
    reader.limits(limits);
    let mut decoder = reader.into_decoder()?;
    check_size(decoder.dimensions().0.into(), decoder.dimensions().1.into())?;
    let (orientation, profile) = (decoder.orientation(), decoder.icc_profile().ok().flatten());
    let mut image = DynamicImage::from_decoder(decoder)?;
    if let (Ok(orientation), true) = (orientation, options.is_turned) {
        image.apply_orientation(orientation);
    }
    let mut notes = Vec::new();
    let names_srgb = |profile: &[u8]| {
        let letters: Vec<u8> = profile.iter().copied().filter(|&byte| byte != 0).collect();
        letters.windows(4).any(|word| word == b"sRGB")
    };
    if options.is_srgb.is_none() && profile.is_some_and(|profile| !names_srgb(&profile)) {
        notes.push("its colour profile is not read: it is taken as sRGB".to_owned());
    }
    let exponent = match options.is_srgb {
        Some(is_srgb) => (!is_srgb).then_some(1.0),
        None => png_exponent(bytes),
    };
    let curve = |most: u16| {
        let linear = |value: f32| match (exponent, value) {
            (Some(exponent), _) => value.powf(exponent),
            (None, ..=0.04045) => value / 12.92,
            (None, 1.0) => 1.0,
            (None, _) => ((value + 0.055) / 1.055).powf(2.4),
        };
        (0..=most).map(|number| linear(f32::from(number) / f32::from(most))).collect()
    };
    let (width, height) = (image.width() as usize, image.height() as usize);
    let stride = image.color().channel_count().into();
    let samples = match image {
        DynamicImage::ImageLuma16(own) => Samples::Words(own.into_raw(), curve(u16::MAX)),
        DynamicImage::ImageLumaA16(own) => Samples::Words(own.into_raw(), curve(u16::MAX)),
        DynamicImage::ImageRgb16(own) => Samples::Words(own.into_raw(), curve(u16::MAX)),
        DynamicImage::ImageRgba16(own) => Samples::Words(own.into_raw(), curve(u16::MAX)),
        image => Samples::Bytes(image.into_bytes(), curve(u8::MAX.into())),
    };
    Ok(Pixels { width, height, stride, samples, notes })
}

/// The power that makes a PNG's values linear, if its gAMA chunk counts and is not sRGB's own 1/2.2.
fn png_exponent(bytes: &[u8]) -> Option<f32> {
    let reader = png::Decoder::new(Cursor::new(bytes)).read_info().ok()?;
    let info = reader.info();
    let gamma = info.gama_chunk.filter(|_| info.srgb.is_none() && info.icc_profile.is_none())?;
    Some(1.0 / gamma.into_value()).filter(|own| own.is_finite() && (own - 2.2).abs() > 0.03)
}

/// The pixels of the display window. Those outside the data window are 0.
fn read_exr(bytes: &[u8]) -> Decoded<Pixels> {
    let headers = exr::meta::MetaData::read_from_buffered(bytes, false)?.headers;
    let display = headers.first().ok_or("it has no parts")?.shared_attributes.display_window;
    for size in headers.iter().map(|header| header.layer_size).chain([display.size]) {
        check_size(size.width() as u64, size.height() as u64)?;
    }
    let samples = |header: &Header| (header.layer_size.area() * header.channels.list.len()) as u64;
    if headers.iter().map(samples).sum::<u64>() > 4 * MAX_PIXELS {
        return Err(format!("its channels have more than {} values in all", 4 * MAX_PIXELS).into());
    }
    let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
    let parts = reader.all_layers().all_attributes().from_buffered(Cursor::new(bytes))?.layer_data;

    // Each layer's prefix, its part, and its channels; a layer without a name comes first.
    let mut layers = Vec::new();
    for part in &parts {
        let channels = &part.channel_data.list;
        let named = |name: &str| channels.iter().find(|own| own.name.as_slice() == name.as_bytes());
        for channel in channels {
            let name = String::from_utf8_lossy(channel.name.as_slice());
            let prefix = &name[..name.rfind('.').map_or(0, |dot| dot + 1)];
            let own = |ending: &str| named(&format!("{prefix}{ending}"));
            let colors = match (&name[prefix.len()..], own("G"), own("B")) {
                ("R", Some(green), Some(blue)) => vec![channel, green, blue],
                ("Y", ..) if ["R", "RY", "X"].into_iter().all(|other| own(other).is_none()) => {
                    vec![channel]
                }
                _ if channels.len() == 1 => vec![channel],
                _ => continue,
            };
            layers.push((prefix.to_owned(), part, [colors, Vec::from_iter(own("A"))].concat()));
        }
    }
    layers.sort_by_key(|layer| !layer.0.is_empty());
    let (prefix, part, channels) =
        layers.first().ok_or("no layer has the channels R, G and B, or Y alone")?;
    let mut notes = Vec::new();
    if layers.len() > 1 && (!prefix.is_empty() || parts.len() > 1) {
        let name = String::from_utf8_lossy(channels[0].name.as_slice());
        notes
            .push(format!("of its layers, only the first is read, with `{}`", name.escape_debug()));
    }

    let (width, height, stride) = (display.size.width(), display.size.height(), channels.len());
    let blank = |index: usize| f32::from(stride % 2 == 0 && index % stride == stride - 1);
    let mut samples: Vec<f32> = (0..width * height * stride).map(blank).collect();
    let corner = part.attributes.layer_position;
    let place = |index: usize, start: i32, origin: i32, count: usize| {
        usize::try_from(index as i64 + i64::from(start) - i64::from(origin))
            .ok()
            .filter(|&own| own < count)
    };
    for (offset, channel) in channels.iter().enumerate() {
        for (index, value) in channel.sample_data.values_as_f32().enumerate() {
            let x = place(index % part.size.width(), corner.x(), display.position.x(), width);
            let y = place(index / part.size.width(), corner.y(), display.position.y(), height);
            if let Some((x, y)) = x.zip(y) {
                samples[(y * width + x) * stride + offset] = value;
            }
        }
    }
    Ok(Pixels { width, height, stride, samples: Samples::Floats(samples), notes })
}
