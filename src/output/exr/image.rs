//! Any EXR, as named channels and attributes.

use std::collections::BTreeMap;
use std::io::SeekFrom;
use std::path::Path;

use exr::block::writer::ChunksWriter;
use exr::block::{BlockIndex, UncompressedBlock};
use exr::meta::attribute::{AttributeValue, ChannelDescription, LineOrder, SampleType, Text};
use exr::meta::header::{Header, LayerAttributes};
use exr::meta::{BlockDescription, MetaData};
use exr::prelude::{Compression, ReadChannels, ReadLayers};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::frame::ImageLayer;
use crate::output::Destination;
use crate::text::existing_path;
use crate::view::MAX_PIXELS;

/// The channels of the evaluation points.
pub(super) const POINTS: [&str; 3] = ["P.X", "P.Y", "P.Z"];
/// A picture with more pixels than this is compressed. Anything but run lengths would take longer
/// than a quick solve does.
const SMALL: usize = 1 << 17;
const LONGEST_SHORT_NAME: usize = 31;
/// The offset of the header's flags, and the flag for long names in a single-part scan line file.
const LONG_NAMES: (u64, u8) = (5, 0x04);

/// The first part of a file.
pub(crate) struct Image {
    pub resolution: [usize; 2],
    pub(super) channels: BTreeMap<String, Vec<f32>>,
    attributes: LayerAttributes,
}

impl Image {
    pub fn read(path: &Path) -> Result<Self> {
        let path = &existing_path(path)?;
        let refuse = |error: exr::error::Error| {
            Error::input(format!("{}: it cannot be read as an EXR: {error}", path.display()))
        };
        for header in MetaData::read_from_file(path, false).map_err(refuse)?.headers {
            let (width, height) =
                (header.layer_size.width() as u64, header.layer_size.height() as u64);
            if width * height > MAX_PIXELS {
                return Err(Error::input(format!(
                    "{}: it has {width} × {height} pixels, and the limit is {MAX_PIXELS} in all",
                    path.display()
                )));
            }
        }
        let reader = exr::prelude::read().no_deep_data().largest_resolution_level().all_channels();
        let layer =
            reader.first_valid_layer().all_attributes().from_file(path).map_err(refuse)?.layer_data;
        let full = layer
            .channel_data
            .list
            .into_iter()
            .filter(|own| own.sample_data.len() == layer.size.area());
        let channels = full.map(|channel| {
            let name = String::from_utf8_lossy(channel.name.as_slice()).into_owned();
            (name, channel.sample_data.values_as_f32().collect())
        });
        let resolution = [layer.size.width(), layer.size.height()];
        Ok(Self { resolution, channels: channels.collect(), attributes: layer.attributes })
    }

    pub(super) fn attribute(&self, name: &str) -> Option<&AttributeValue> {
        self.attributes.other.get(&text(name))
    }

    /// Refuses this as a reference if its pixels are not
    /// those of a film with this `resolution` and `points`.
    pub fn check_same_points(
        &self,
        resolution: [usize; 2],
        points: Option<[&[f32]; 3]>,
    ) -> Result<()> {
        let ([width, height], [own_width, own_height]) = (self.resolution, resolution);
        if self.resolution != resolution {
            return Err(Error::input(format!(
                "their resolutions differ: the reference has {width} × {height} pixels, and not {own_width} × {own_height}"
            )));
        }
        let Some((own, other)) = points.zip(self.points()) else { return Ok(()) };
        let pairs = || own.into_iter().zip(other).flat_map(|(own, other)| own.iter().zip(other));
        let reach = pairs().map(|(own, _)| own.abs()).fold(0.0, f32::max);
        // A pixel has no point if it misses the plane, or if it is of light alone and sees nothing.
        let has_point =
            |points: [&[f32]; 3], pixel: usize| points.iter().any(|values| values[pixel] != 0.0);
        let shared =
            (0..width * height).filter(|&pixel| has_point(own, pixel) && has_point(other, pixel));
        let is_moved = |&pixel: &usize| {
            (0..3).any(|axis| (own[axis][pixel] - other[axis][pixel]).abs() > 1e-5 * reach)
        };
        if 2 * shared.clone().filter(is_moved).count() > shared.count() {
            return Err(Error::input(
                "their pixels are evaluated at different points; give both the same [camera] and [plane]",
            ));
        }
        Ok(())
    }

    /// The evaluation points, if it has them.
    pub fn points(&self) -> Option<[&[f32]; 3]> {
        let [x, y, z] = POINTS.map(|name| self.channels.get(name));
        Some([x?, y?, z?])
    }

    /// Its layers, told by their channels' names, solutions first. Only if it has none does the
    /// picture count as one.
    pub fn image_layers(&self) -> Vec<ImageLayer> {
        let stems = |ending: &'static str| {
            self.channels.keys().filter_map(move |name| name.strip_suffix(ending))
        };
        let is_solution = |stem: &str| self.channels.contains_key(&format!("{stem}.mask"));
        let is_part = |stem: &&str| {
            let whole = stem.strip_suffix(".grad").or(stem.strip_suffix(".error"));
            *stem == "P" || whole.is_some_and(is_solution)
        };
        let names = stems(".u").chain(stems(".R")).chain(stems(".Y")).filter(|stem| !is_part(stem));
        let image_layer = |name: &str, prefix: &str| {
            let own = self.channels.iter().filter_map(|(channel, values)| {
                Some((channel.strip_prefix(prefix)?.to_owned(), values.clone()))
            });
            Some(ImageLayer { name: name.to_owned(), channels: own.collect() })
                .filter(|image_layer| image_layer.values().is_some())
        };
        let mut image_layers: Vec<ImageLayer> =
            names.filter_map(|name| image_layer(name, &format!("{name}."))).collect();
        image_layers.sort_by_key(|image_layer| !image_layer.is_solution());
        if image_layers.is_empty() {
            image_layer("picture", "").into_iter().collect()
        } else {
            image_layers
        }
    }
}

/// OpenEXR takes names and strings to be UTF-8.
pub(super) fn text(value: &str) -> Text {
    Text::from_slice_unchecked(value.as_bytes())
}

/// A channel to write, in which every `stride`-th of `values` is a pixel's.
pub(super) struct Channel<'a> {
    pub name: String,
    pub values: &'a [f32],
    pub stride: usize,
}

pub(super) fn write_image(
    destination: &Destination,
    [width, height]: [usize; 2],
    mut channels: Vec<Channel>,
    attributes: Vec<(String, AttributeValue)>,
) -> Result<()> {
    channels.sort_by(|a, b| a.name.cmp(&b.name));
    let describe = |own: &Channel| ChannelDescription::new(text(&own.name), SampleType::F32, false);
    let compression =
        if width * height > SMALL { Compression::RLE } else { Compression::Uncompressed };
    let header = Header::new(text("-"), (width, height), channels.iter().map(describe).collect());
    let mut header =
        header.with_encoding(compression, BlockDescription::ScanLines, LineOrder::Increasing);
    header.own_attributes.layer_name = None;
    header
        .own_attributes
        .other
        .extend(attributes.into_iter().map(|(name, value)| (text(&name), value)));

    // With either compression a block is one line, and holds its channels one after another.
    let chunk = |meta: &MetaData, index: BlockIndex| {
        let mut line: Vec<f32> = Vec::with_capacity(width * channels.len());
        for Channel { values, stride, .. } in &channels {
            let from_start = &values[index.pixel_position.y() * width * stride..];
            line.extend((0..width).map(|x| from_start[x * stride]));
        }
        let data = bytemuck::cast_slice(&line).to_vec();
        UncompressedBlock { index, data }.compress_to_chunk(&meta.headers)
    };
    let lines_at_once = if compression == Compression::RLE { 64 } else { 1 };
    destination.write_seekable(|file| {
        let written =
            exr::block::write(&mut *file, [header].into_iter().collect(), true, |meta, writer| {
                let blocks: Vec<_> = meta.enumerate_ordered_header_block_indices().collect();
                blocks.chunks(lines_at_once).try_for_each(|blocks| {
                    let chunks: Vec<_> =
                        blocks.par_iter().map(|(_, index)| chunk(&meta, *index)).collect();
                    blocks
                        .iter()
                        .zip(chunks)
                        .try_for_each(|((number, _), chunk)| writer.write_chunk(*number, chunk?))
                })
            });
        written.map_err(std::io::Error::other)?;
        // The library sets this flag for the names of attributes, but not for those of channels.
        if channels.iter().any(|own| own.name.len() > LONGEST_SHORT_NAME) {
            file.seek(SeekFrom::Start(LONG_NAMES.0))?;
            file.write_all(&[LONG_NAMES.1])?;
        }
        Ok(())
    })
}
