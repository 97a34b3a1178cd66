//! The environment: what it emits, and directions drawn by its brightness.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

use super::sampling::Cumulative;
use crate::texture::{Support, Texture, TextureContext};

/// A sky is worth sampling beside the material only if some part of it is this many times its mean.
const CONTRAST: f64 = 4.0;

/// A density that is constant on each cell of longitude and latitude.
#[derive(Debug)]
pub(super) struct SkySampler {
    rows: Cumulative,
    /// The cells of each row, from the south. A row that is never drawn has none.
    columns: Vec<Option<Cumulative>>,
    /// The y at which each row starts, and the last one ends.
    heights: Vec<f64>,
    around: usize,
}

impl SkySampler {
    /// Tabulates the sky. With `is_compensated`, only what is brighter than the mean is drawn: MIS
    /// compensation (Karlík et al. 2019).
    pub fn new(sky: &Texture, is_compensated: bool) -> Option<Self> {
        // An image is read at the corners of its pixels, so that a sun of one pixel is found.
        let (around, step): (usize, usize) = match sky {
            Texture::Constant(_) => (2, 1),
            Texture::Image(image) => {
                let around = image.width().div_ceil(4).clamp(128, 512) * 2;
                (around, image.width().div_ceil(around).clamp(2, 8))
            }
            _ => (256, 2),
        };
        let along = around / 2;
        let heights: Vec<f64> =
            (0..=along).map(|row| -(PI * row as f64 / along as f64).cos()).collect();
        let turns: Vec<(f64, DVec2)> = (0..=around * step)
            .map(|index| index as f64 / (around * step) as f64)
            .map(|u| (u, DVec2::from_angle(TAU * (u - 0.5))))
            .collect();
        let line = |index: usize| -> Vec<f64> {
            let v = index as f64 / (along * step) as f64;
            let (flat, down) = (PI * v).sin_cos();
            let size = |&(u, turn): &(f64, DVec2)| {
                let direction = DVec3::new(flat * turn.y, -down, -flat * turn.x);
                let size = read(sky, direction, DVec2::new(u, v)).abs().element_sum();
                if size.is_finite() { size } else { 0.0 }
            };
            turns.iter().map(size).collect()
        };
        let mut lines = vec![line(0)];
        let row = |row: usize| -> Vec<f64> {
            lines.drain(..lines.len() - 1);
            lines.extend((1..=step).map(|index| line(row * step + index)));
            let cell = |cell: usize| lines.iter().flat_map(move |own| &own[cell * step..][..=step]);
            (0..around).map(|own| cell(own).sum::<f64>() / (step + 1).pow(2) as f64).collect()
        };
        let cells: Vec<Vec<f64>> = (0..along).map(row).collect();
        let share = |row: usize| 0.5 * (heights[row + 1] - heights[row]) / around as f64;
        let mean: f64 = (0..along).map(|row| share(row) * cells[row].iter().sum::<f64>()).sum();
        if is_compensated && cells.iter().flatten().all(|&cell| cell <= CONTRAST * mean) {
            return None;
        }
        // A cell that is dark where it was read may be bright elsewhere, so it gets some of the mean.
        let shift = if is_compensated { -mean } else { 0.1 * mean };
        let weights = |row: usize| cells[row].iter().map(move |cell| (cell + shift).max(0.0));
        Some(Self {
            rows: Cumulative::new((0..along).map(|row| share(row) * weights(row).sum::<f64>()))?,
            columns: (0..along).map(|row| Cumulative::new(weights(row))).collect(),
            heights,
            around,
        })
    }

    pub fn sample(&self, u: DVec2) -> Option<DVec3> {
        let (row, up) = self.rows.sample(u.y);
        let (column, across) = self.columns[row].as_ref()?.sample(u.x);
        let y = self.heights[row] + up * (self.heights[row + 1] - self.heights[row]);
        let turn = (column as f64 + across) / self.around as f64 - 0.5;
        let flat = (1.0 - y * y).max(0.0).sqrt() * DVec2::from_angle(TAU * turn);
        Some(DVec3::new(flat.y, y, -flat.x))
    }

    /// The probability per unit solid angle.
    pub fn density(&self, direction: DVec3) -> f64 {
        let above = self.heights.partition_point(|&height| height <= direction.y);
        let row = above.clamp(1, self.columns.len()) - 1;
        let Some(columns) = &self.columns[row] else { return 0.0 };
        let column = ((longitude(direction) * self.around as f64) as usize).min(self.around - 1);
        let solid_angle = TAU * (self.heights[row + 1] - self.heights[row]) / self.around as f64;
        self.rows.probability(row) * columns.probability(column) / solid_angle
    }
}

pub(super) fn sky_radiance(sky: &Texture, direction: DVec3) -> DVec3 {
    let uv = match sky {
        Texture::Constant(value) => return *value,
        Texture::Expression(expression) if !expression.reads_uv() => DVec2::ZERO,
        _ => DVec2::new(longitude(direction), 0.5 + direction.y.clamp(-1.0, 1.0).asin() / PI),
    };
    read(sky, direction, uv)
}

fn read(sky: &Texture, direction: DVec3, uv: DVec2) -> DVec3 {
    sky.evaluate(&TextureContext {
        position: direction,
        normal: direction,
        support: Support::Coordinates(uv),
    })
}

/// The fraction of a turn round the y axis, which is a half when looking along −z.
fn longitude(direction: DVec3) -> f64 {
    0.5 + direction.x.atan2(-direction.z) / TAU
}
