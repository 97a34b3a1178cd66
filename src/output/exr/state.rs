//! The exact state of a run, as bytes.
//!
//! It is a list of blocks, each a 64-bit length and that many bytes, all little-endian. The first
//! is the coverage, as runs: a count from 1 to 65,535 in two bytes, and the pixel that is repeated.
//! Each layer then has its places, as 32-bit pairs of a start and a length; what its integrator
//! saved; and for each column of its film the means and then the sums of squares, as 64-bit floats.
//! A block of nothing but zeros is left empty.
//!
//! Blocks for the lists of the [`DrawingBuffers`] and for each offscreen channel follow. The first
//! release's files end before them.

use crate::film::{Film, Moments};
use crate::frame::{Chart, Coverage, DrawingBuffers, Frame, ImageLayer, Progress, Tap};
use crate::integrator::Sample;

/// More places than any target has.
const MAX_PLACES: usize = 1 << 28;

pub(super) fn encode(frame: &Frame) -> Vec<u8> {
    let cells: usize = frame.progress.iter().map(|layer| layer.film.cells.len()).sum();
    let mut bytes = Vec::with_capacity(frame.coverage.len() + 16 * cells);
    let runs = frame.coverage.chunk_by(PartialEq::eq).flat_map(|run| run.chunks(u16::MAX.into()));
    put(
        &mut bytes,
        runs.map(|run| {
            let mut record = [0; 2 + Coverage::BYTES];
            record[..2].copy_from_slice(&(run.len() as u16).to_le_bytes());
            record[2..].copy_from_slice(&run[0].to_bytes());
            record
        }),
    );
    for layer in &frame.progress {
        let runs = layer.places.chunk_by(|a, b| a + 1 == *b);
        put(&mut bytes, runs.flat_map(|run| [run[0], run.len() as u32]).map(u32::to_le_bytes));
        put(&mut bytes, layer.state.iter().map(|&byte| [byte]));
        let width = layer.film.layout.width();
        let moments: [fn(&Moments) -> f64; 2] = [|cell| cell.mean, |cell| cell.squares];
        for (column, moment) in (0..width).flat_map(|column| moments.map(|own| (column, own))) {
            let values = layer.film.cells.iter().skip(column).step_by(width).map(moment);
            let count = if values.clone().all(|value| value == 0.0) { 0 } else { usize::MAX };
            put(&mut bytes, values.take(count).map(f64::to_le_bytes));
        }
    }
    let buffers = &frame.buffers;
    put(&mut bytes, buffers.taps.iter().flat_map(|tap| tap.to_words()).map(u32::to_le_bytes));
    for list in [&buffers.shadow, &buffers.ghost] {
        put(&mut bytes, list.iter().map(|&byte| [byte]));
    }
    let channels =
        frame.offscreen.iter().flat_map(|image_layer| &image_layer.channels).map(|own| &own.1[..]);
    let lists = [&buffers.pixel_depth, buffers.horizon.as_flattened(), &buffers.clearance];
    for list in lists.into_iter().chain(channels) {
        put(&mut bytes, list.iter().map(|value| value.to_le_bytes()));
    }
    bytes
}

/// Fills in `buffers` and `offscreen` from what [`decode`] leaves, or gives `None` if it does not fit.
pub(super) fn decode_buffers(
    mut bytes: &[u8],
    buffers: &mut DrawingBuffers,
    offscreen: &mut [ImageLayer],
    pixels: usize,
) -> Option<()> {
    if bytes.is_empty() {
        return buffers.charts.is_empty().then_some(());
    }
    let words: Vec<u32> = take(&mut bytes)?.iter().copied().map(u32::from_le_bytes).collect();
    buffers.taps = words.as_chunks().0.iter().copied().map(Tap::from_words).collect();
    for list in [&mut buffers.shadow, &mut buffers.ghost] {
        *list = take::<1>(&mut bytes)?.as_flattened().to_vec();
    }
    let mut floats =
        || Some(take(&mut bytes)?.iter().copied().map(f32::from_le_bytes).collect::<Vec<_>>());
    buffers.pixel_depth = floats()?;
    buffers.horizon = floats()?.as_chunks().0.to_vec();
    buffers.clearance = floats()?;
    let is_sound =
        |chart: &Chart| chart.resolution.iter().all(|side| (1..MAX_PLACES).contains(side));
    let places = buffers.charts.iter().all(is_sound).then(|| buffers.offscreen())?;
    for image_layer in offscreen {
        let places = if image_layer.is_solution() { places } else { 0 };
        for (_, values) in &mut image_layer.channels {
            *values = floats().filter(|values| values.len() == places)?;
        }
    }
    let DrawingBuffers { shadow, ghost, pixel_depth, horizon, .. } = buffers;
    let lengths = [shadow.len(), ghost.len(), pixel_depth.len(), horizon.len()];
    lengths.iter().all(|length| [0, pixels].contains(length)).then_some(())
}

/// Fills in `layers`, and returns the coverage and the bytes that are left, or `None` if they do
/// not fit.
pub(super) fn decode<'a>(
    mut bytes: &'a [u8],
    layers: &mut [Progress],
    pixels: usize,
) -> Option<(Vec<Coverage>, &'a [u8])> {
    let runs = take::<{ 2 + Coverage::BYTES }>(&mut bytes)?.iter().flat_map(
        |&[low, high, coverage @ ..]| {
            std::iter::repeat_n(
                Coverage::from_bytes(coverage),
                u16::from_le_bytes([low, high]).into(),
            )
        },
    );
    let coverage: Vec<Coverage> = runs.take(pixels + 1).collect();
    for layer in layers {
        let ends: Vec<u32> = take(&mut bytes)?.iter().copied().map(u32::from_le_bytes).collect();
        let runs = ends.as_chunks().0;
        let rows: usize = runs.iter().map(|[_, length]| *length as usize).sum();
        let layout = layer.film.layout;
        if rows > MAX_PLACES
            || layout.channels != layer.channels.len()
            || layout.channels > Sample::MAX_CHANNELS
        {
            return None;
        }
        layer.places =
            runs.iter().flat_map(|&[start, length]| start..start.saturating_add(length)).collect();
        layer.state = take::<1>(&mut bytes)?.as_flattened().to_vec();
        layer.film.cells = Film::new(layout, layer.places.len()).cells;
        let moments: [fn(&mut Moments) -> &mut f64; 2] =
            [|cell| &mut cell.mean, |cell| &mut cell.squares];
        for (column, moment) in
            (0..layout.width()).flat_map(|column| moments.map(|own| (column, own)))
        {
            let values = take(&mut bytes).filter(|values| [0, rows].contains(&values.len()))?;
            let cells = layer.film.cells_mut().iter_mut().skip(column).step_by(layout.width());
            cells.zip(values).for_each(|(cell, value)| *moment(cell) = f64::from_le_bytes(*value));
        }
    }
    (coverage.len() == pixels).then_some((coverage, bytes))
}

fn put<const N: usize>(bytes: &mut Vec<u8>, items: impl Iterator<Item = [u8; N]>) {
    bytes.extend([0; 8]);
    let start = bytes.len();
    items.for_each(|item| bytes.extend_from_slice(&item));
    let length = (bytes.len() - start) as u64;
    bytes[start - 8..start].copy_from_slice(&length.to_le_bytes());
}

fn take<'a, const N: usize>(bytes: &mut &'a [u8]) -> Option<&'a [[u8; N]]> {
    let length = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
    let (items, rest) = bytes.split_off(..usize::try_from(length).ok()?)?.as_chunks();
    rest.is_empty().then_some(items)
}
