//! Frames as OpenEXR files: one part of 32-bit floats, with the run's record in its header.

mod image;
mod state;

use std::path::Path;
use std::sync::Arc;

use exr::meta::attribute::AttributeValue;
use serde::{Deserialize, Serialize};

pub(crate) use image::Image;

use super::destination::Destination;
use crate::error::{Error, Result};
use crate::frame::{Chart, DrawingBuffers, Frame, ImageLayer, MediumMap, Progress, Provenance};
use crate::picture::Picture;
use crate::view::View;
use image::{Channel, POINTS, text, write_image};

/// The version of the stored state. Raise it only with a change that older releases would misread,
/// and go on reading the old ones.
const FORMAT: i32 = 1;
/// An attribute's length must fit 31 bits, so a long state is cut into several.
const STATE_PIECE: usize = 1 << 30;
const COLORS: [&str; 4] = ["R", "G", "B", "A"];

/// The attribute `wobtrace.record`, which is JSON.
#[derive(Serialize, Deserialize)]
struct Record<P> {
    #[serde(rename = "origin")]
    provenance: Provenance,
    view: View,
    /// The channels of each of the picture's layers.
    #[serde(rename = "sheets")]
    image_layers: Vec<Vec<String>>,
    layers: P,
    #[serde(default)]
    charts: Vec<Chart>,
    #[serde(default)]
    media: MediumMap,
}

/// The channels that belong to no layer.
pub(crate) fn picture_channels(frame: &Frame, picture: &Picture) -> Vec<(String, Vec<f32>)> {
    let pixels = picture.overlay();
    let stride = pixels.len() / frame.view.camera.pixel_count();
    let color = |own: usize| (COLORS[own], pixels[own..].iter().step_by(stride).copied().collect());
    let colors: Vec<_> = (0..stride).map(color).collect();
    drop(pixels);
    let points = [0, 1, 2].map(|axis| (POINTS[axis], frame.points[axis].clone()));
    colors.into_iter().chain(points).map(|(name, values)| (name.to_owned(), values)).collect()
}

pub(crate) fn write_frame(
    destination: &Destination,
    frame: &Frame,
    picture: &Picture,
) -> Result<()> {
    let (pixels, state) = rayon::join(|| picture.overlay(), || state::encode(frame));
    let stride = pixels.len() / frame.view.camera.pixel_count();
    let channel = |name: &str, values, stride| Channel { name: name.to_owned(), values, stride };
    let colors = (0..stride).map(|own| channel(COLORS[own], &pixels[own..], stride));
    let points = [0, 1, 2].map(|axis| channel(POINTS[axis], &frame.points[axis], 1));
    let channels = colors.chain(points).chain(named(&frame.image_layers));

    let names = |image_layer: &ImageLayer| {
        image_layer.channels.iter().map(|(name, _)| name.clone()).collect()
    };
    let record = Record {
        provenance: frame.provenance.clone(),
        view: frame.view.clone(),
        image_layers: frame.image_layers.iter().map(names).collect(),
        layers: &frame.progress,
        charts: frame.buffers.charts.clone(),
        media: frame.buffers.media.clone(),
    };
    let record =
        serde_json::to_string(&record).map_err(|error| Error::failed(error.to_string()))?;
    let seeds: Vec<String> = frame.provenance.seeds.iter().map(u64::to_string).collect();
    let string = |value: &str| AttributeValue::Text(text(value));
    let samples = i32::try_from(frame.samples())
        .map_or(AttributeValue::F64(frame.samples() as f64), AttributeValue::I32);
    let mut attributes = Vec::from(
        [
            ("format", AttributeValue::I32(FORMAT)),
            ("version", string(env!("CARGO_PKG_VERSION"))),
            ("samples", samples),
            ("time", AttributeValue::F32(frame.provenance.seconds as f32)),
            ("seed", string(&seeds.join(","))),
            ("shard", string(&frame.provenance.shard.to_string())),
            ("digest", string(&frame.provenance.digest)),
            ("record", string(&record)),
        ]
        .map(|(name, value)| (format!("wobtrace.{name}"), value)),
    );
    attributes.extend(state.chunks(STATE_PIECE).enumerate().map(|(index, piece)| {
        let value = AttributeValue::Custom { kind: text("wobtraceState"), bytes: piece.into() };
        (format!("wobtrace.state{index}"), value)
    }));
    drop(state);
    write_image(destination, frame.view.camera.resolution, channels.collect(), attributes)
}

/// Writes layers alone, with no record.
pub(crate) fn write_layers(
    destination: &Destination,
    image_layers: &[ImageLayer],
    resolution: [usize; 2],
) -> Result<()> {
    write_image(destination, resolution, named(image_layers).collect(), Vec::new())
}

fn named(image_layers: &[ImageLayer]) -> impl Iterator<Item = Channel<'_>> {
    image_layers.iter().flat_map(|image_layer| {
        image_layer.channels.iter().map(|(name, values)| Channel {
            name: format!("{}.{name}", image_layer.name),
            values,
            stride: 1,
        })
    })
}

/// Reads back all that [`write_frame`] wrote.
pub(crate) fn read_frame(path: &Path) -> Result<Frame> {
    let mut image = Image::read(path)?;
    let refuse = |cause: &str| Error::input(cause).within(path.display());
    match image.attribute("wobtrace.format") {
        Some(AttributeValue::I32(1..=FORMAT)) => {}
        Some(AttributeValue::I32(format)) => {
            return Err(refuse(&format!(
                "it has format version {format}, and this release reads up to {FORMAT}; use a newer wobtrace"
            )));
        }
        _ => {
            return Err(refuse(
                "it was not written by `wobtrace render`, or its header was removed",
            ));
        }
    }
    frame(&mut image).ok_or_else(|| refuse("it is damaged: its header does not match its pixels"))
}

fn frame(image: &mut Image) -> Option<Frame> {
    let AttributeValue::Text(record) = image.attribute("wobtrace.record")? else { return None };
    let Record::<Vec<Progress>> {
        provenance,
        view,
        image_layers,
        layers: mut progress,
        charts,
        media,
    } = serde_json::from_slice(record.as_slice()).ok()?;
    let pieces =
        (0..).map_while(|index| match image.attribute(&format!("wobtrace.state{index}"))? {
            AttributeValue::Custom { bytes, .. } => Some(&bytes[..]),
            _ => None,
        });
    let is_sound = view.camera.resolution == image.resolution
        && provenance.shard.is_valid()
        && !provenance.seeds.is_empty()
        && image_layers.len() <= progress.len();
    let state = is_sound.then(|| pieces.collect::<Vec<_>>().concat())?;
    let pixels = view.camera.pixel_count();
    let (coverage, rest) = state::decode(&state, &mut progress, pixels)?;

    let [x, y, z] = POINTS.map(|name| image.channels.remove(name));
    let image_layer = |(names, layer): (Vec<String>, &Progress)| {
        let channel = |name: String| {
            let values = image.channels.remove(&format!("{}.{name}", layer.name))?;
            Some((name, values))
        };
        let channels = names.into_iter().map(channel).collect::<Option<_>>()?;
        let image_layer = ImageLayer { name: layer.name.clone(), channels };
        image_layer.values().is_some().then_some(image_layer)
    };
    let mut image_layers: Vec<ImageLayer> =
        image_layers.into_iter().zip(&progress).map(image_layer).collect::<Option<_>>()?;
    let mut offscreen: Vec<ImageLayer> =
        image_layers.iter_mut().map(|own| own.split_off(pixels)).collect();
    let mut buffers = DrawingBuffers { charts, media, ..DrawingBuffers::default() };
    state::decode_buffers(rest, &mut buffers, &mut offscreen, pixels)?;
    let fits = |(rest, layer): (&ImageLayer, &Progress)| {
        layer.places.iter().all(|&place| (place as usize) < pixels + rest.len())
    };
    offscreen.iter().zip(&progress).all(fits).then_some(())?;
    Some(Frame {
        provenance,
        view,
        points: Arc::new([x?, y?, z?]),
        coverage: Arc::new(coverage),
        buffers: Arc::new(buffers),
        offscreen,
        image_layers,
        progress,
    })
}
