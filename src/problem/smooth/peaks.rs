//! Halves a region's cells until a quadrature rule can miss nothing on them.

use glam::DVec3;
use rayon::prelude::*;

use super::super::convex::between;
use super::super::cut::resolution;
use super::cells::{AdaptiveQuadrature, CellBounds, CellShape, RegionCell};
use crate::math::Rng;
use crate::texture::Texture;

/// The sum of the error bounds that is allowed, as a fraction of ∫ |data − their median|. The
/// errors themselves are several times smaller.
const TOLERANCE: f64 = 1e-3;
/// However little it adds to the integral, a feature is resolved if it has these fractions of the
/// data's variation and of the scene's size: a probe may lie beside it.
const VISIBLE: f64 = 0.01;
const SMALLEST_VISIBLE: f64 = 1e-7;
/// The most halvings of parts: for smooth data, and for noisy data, which no halving makes smooth.
const MAX_HALVINGS: usize = 60_000;
const MAX_HALVINGS_IN_NOISE: usize = 4096;
/// Two standard errors of the mean of seven samples of noise, roughly, as a fraction of half its
/// range.
const SAMPLED: f64 = 0.6;

/// One channel of a value or of alpha.
struct DataChannel<'a> {
    texture: &'a Texture,
    channel: usize,
    /// The data's median and their mean distance from it, estimated from samples less any rare
    /// peak.
    median: f64,
    deviation: f64,
}

impl AdaptiveQuadrature<'_> {
    /// Halves `cells` until one channel of `texture` is resolved. Returns the fraction of ∫ |data|
    /// that is not.
    pub fn resolve(
        &mut self,
        cells: &mut Vec<RegionCell>,
        texture: &Texture,
        channel: usize,
        mut is_noisy: bool,
    ) -> f64 {
        let (bounds, area) = (self.domain.bounds(), cells.iter().map(|own| own.area).sum::<f64>());
        let field = self.field(texture, channel, area);
        self.judge(cells, &field);
        is_noisy |= cells.iter().any(|cell| cell.known.is_noisy);
        let mut halvings = if is_noisy { MAX_HALVINGS_IN_NOISE } else { MAX_HALVINGS };
        let is_thicker = |cell: &RegionCell, least: f64| match &cell.shape {
            CellShape::Cluster { .. } => true,
            CellShape::Part { outline, .. } => outline.thickness() > least,
        };
        // The errors of sampling add as squares.
        let cost = |cell: &RegionCell| match &cell.shape {
            _ if !is_noisy => cell.area * cell.known.error,
            CellShape::Part { .. } => (SAMPLED * cell.area * cell.known.error).powi(2),
            CellShape::Cluster { members, .. } => {
                (SAMPLED * cell.area * cell.known.error).powi(2) / members.len() as f64
            }
        };
        let (mut finished, mut unresolved) = (Vec::new(), 0.0);
        loop {
            let least = field.deviation.max(1e-9 * field.median.abs());
            let (mut total, mut peak, mut sum, mut worst) = (0.0, least, 0.0, 0.0f64);
            for cell in cells.iter() {
                let certain = cell.known.range.distance(field.median).min(f64::MAX);
                (total, peak) = (total + cell.area * certain, peak.max(certain));
                (sum, worst) = (sum + cost(cell), worst.max(cost(cell)));
            }
            let total = total.max(least * area);
            let as_error = |sum: f64| if is_noisy { sum.sqrt() } else { sum };
            let is_settled = as_error(sum) <= TOLERANCE * total;
            let is_chosen = |cell: &mut RegionCell| match cell.known {
                _ if !is_settled => cost(cell) >= 0.25 * worst,
                CellBounds { range, error, .. } => {
                    let may_show = error > VISIBLE * peak && range.width().is_finite();
                    may_show && !is_noisy && is_thicker(cell, SMALLEST_VISIBLE * bounds.size())
                }
            };
            let chosen: Vec<RegionCell> = match halvings {
                0 => Vec::new(),
                _ => cells.extract_if(.., is_chosen).collect(),
            };
            if chosen.is_empty() {
                cells.append(&mut finished);
                let error = as_error(sum + unresolved);
                let share = error / (total.max(field.median.abs() * area) + f64::MIN_POSITIVE);
                return if error > 2.0 * TOLERANCE * total { share.min(1.0) } else { 0.0 };
            }
            let start = cells.len();
            for cell in chosen {
                let is_part = matches!(cell.shape, CellShape::Part { .. });
                let may_halve =
                    !is_part || (halvings > 0 && is_thicker(&cell, resolution(&bounds)));
                halvings = halvings.saturating_sub(is_part.into());
                match may_halve.then(|| self.halves(&cell)).flatten() {
                    Some(halves) => cells.extend(halves),
                    None => {
                        unresolved += cost(&cell);
                        finished.push(cell);
                    }
                }
            }
            self.judge(&mut cells[start..], &field);
        }
    }

    fn field<'a>(&self, texture: &'a Texture, channel: usize, area: f64) -> DataChannel<'a> {
        const SAMPLES: usize = 64;
        let (mut rng, mut values) = (Rng::new(&[]), Vec::with_capacity(SAMPLES));
        let mut due = 0.5;
        for (index, member) in self.members.iter().enumerate() {
            due += member.area * (SAMPLES as f64 / area);
            while due >= 1.0 {
                let position = self.piece(index).simplex.point(rng.square());
                values.push(texture.evaluate(&self.context(index, position))[channel]);
                due -= 1.0;
            }
        }
        values.retain(|value| value.is_finite());
        values.sort_by(f64::total_cmp);
        let median = values.get(values.len() / 2).copied().unwrap_or(0.0);
        let usual = values.iter().skip(2).rev().skip(2);
        let deviation = usual.map(|value| (value - median).abs()).sum::<f64>() / SAMPLES as f64;
        DataChannel { texture, channel, median, deviation }
    }

    fn judge(&self, cells: &mut [RegionCell], field: &DataChannel) {
        let judge = |cell: &mut RegionCell| {
            cell.known = self.look(&cell.shape, |encloser, context| {
                let known = field.texture.enclose(encloser, context, field.channel);
                let (range, split_normal) = (known.range, known.split_normal);
                CellBounds {
                    range,
                    error: known.error(),
                    split_normal,
                    is_noisy: encloser.is_noisy,
                }
            });
            // At a pole the bounds are infinite, so its weight is estimated from samples on its
            // wide flanks.
            if let CellShape::Part { member, outline, .. } = &cell.shape
                && !cell.known.error.is_finite()
            {
                let inner = outline.inner_point();
                let excess = |&corner: &DVec3| {
                    let context = self.context(*member, between(corner, inner, 0.3));
                    (field.texture.evaluate(&context)[field.channel] - field.median).abs()
                };
                let excesses = outline.corners.iter().map(excess).filter(|own| own.is_finite());
                cell.known.error = 4.0 * excesses.fold(field.deviation, f64::max);
            }
        };
        match cells.len() {
            ..256 => cells.iter_mut().for_each(judge),
            _ => cells.par_iter_mut().with_min_len(64).for_each(judge),
        }
    }
}
