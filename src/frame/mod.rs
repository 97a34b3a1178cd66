//! A rendered result, as an EXR holds it. It needs no scene to be drawn, merged or compared.

mod difference;
mod guide;
mod media;
mod merge;
mod reference;
mod shard;
mod sheet;
mod staging;

use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

pub(crate) use difference::Difference;
pub(crate) use guide::{Guide, Ink};
pub(crate) use media::MediumMap;
pub(crate) use merge::Merger;
pub(crate) use reference::{Measured, Reference};
pub(crate) use shard::Shard;
pub(crate) use sheet::{Sheet, Triple};
pub(crate) use staging::{Chart, Staging, Tap};

use crate::film::Film;
use crate::view::View;

/// A picture's layers, its view, and what drawing it needs.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    pub origin: Origin,
    pub view: View,
    /// The x, y and z of each pixel's evaluation point.
    pub points: Arc<[Vec<f32>; 3]>,
    pub guide: Arc<Vec<Guide>>,
    pub staging: Arc<Staging>,
    pub sheets: Vec<Sheet>,
    /// Each layer's results at the places that are not pixels: see [`Staging`].
    pub offscreen: Vec<Sheet>,
    /// The state of each layer, and then of the run's other targets.
    pub progress: Vec<Progress>,
}

/// The run, or the runs, that made a frame.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub digest: String,
    pub seeds: Vec<u64>,
    pub shard: Shard,
    pub is_merged: bool,
    /// The running time, summed over resumed runs and merged parts.
    pub seconds: f64,
}

/// A set of places that `render` can solve for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Target {
    Picture,
    /// The plane's lattice, where the picture's pixels are not that.
    Plane,
    Grid,
    Boundary,
}

/// A layer's exact state, from which it can be resumed or merged.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Progress {
    pub target: Target,
    pub name: String,
    pub samples: u64,
    pub seconds: f64,
    pub lost_samples: u64,
    /// The names of the integrator's own channels.
    pub channels: Vec<String>,
    pub film: Film,
    /// The reference results that the layer's bias is measured against, so that a merge needs no
    /// scene.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub references: Vec<Reference>,
    /// The place of each of the film's rows.
    #[serde(skip)]
    pub places: Vec<u32>,
    /// What the integrator saved.
    #[serde(skip)]
    pub state: Vec<u8>,
}

impl Frame {
    /// Moves the layers' places that are not pixels to `offscreen`.
    pub fn split(mut self) -> Self {
        let pixels = self.view.camera.pixel_count();
        self.offscreen = self.sheets.iter_mut().map(|sheet| sheet.split_off(pixels)).collect();
        self
    }

    /// The point that a pixel sees of the solution with this index, or else of the first, and the
    /// value and the standard error there.
    pub fn solution_seen(&self, index: usize, pixel: usize) -> Option<(DVec3, Vec<f32>, f32)> {
        let solutions =
            || self.sheets.iter().zip(&self.offscreen).filter(|own| own.0.is_solution());
        let (sheet, offscreen) = solutions().nth(index).or(solutions().next())?;
        let guide = self.guide[pixel];
        let mut on_charts = self
            .staging
            .taps_at(pixel)
            .iter()
            .filter(|tap| tap.image > 0 && tap.weight.max_element() > 0.5);
        let (sheet, place, point) = match on_charts.next() {
            Some(tap) => {
                let (place, point) = self.staging.chart_place(tap)?;
                (offscreen, place, point)
            }
            None if guide.section.max(guide.painted) == 0 => return None,
            None => (
                sheet,
                pixel,
                DVec3::from_array(self.points.each_ref().map(|own| own[pixel].into())),
            ),
        };
        let value = sheet
            .values()
            .filter(|_| place < sheet.len() && sheet.mask()(place))?
            .at(place)
            .to_array();
        Some((
            point,
            value[..if sheet.is_color() { 3 } else { 1 }].to_vec(),
            sheet.channel("stderr")?[place],
        ))
    }

    /// The layers, with their offscreen places appended.
    fn joined_sheets(&self) -> Vec<Sheet> {
        self.sheets.iter().zip(&self.offscreen).map(|(own, rest)| own.joined(rest)).collect()
    }

    /// The layers that a run is judged by: the solutions, or all if there are none.
    pub fn main_layers(&self) -> impl Iterator<Item = (&Sheet, &Progress)> {
        let has_solution = self.sheets.iter().any(Sheet::is_solution);
        let layers = self.sheets.iter().zip(&self.progress);
        layers.filter(move |(sheet, _)| sheet.is_solution() == has_solution)
    }

    /// Warnings of the biases that the layers' references show.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.progress.iter().flat_map(|Progress { name, film, references, .. }| {
            let found =
                references.iter().filter_map(|own| own.warning(film, |row| film.estimate(row)));
            found.map(move |warning| format!("{name}: {warning}"))
        })
    }

    /// The samples at each pixel, in the main layer that has the fewest.
    pub fn samples(&self) -> u64 {
        self.main_layers().map(|(_, progress)| progress.samples).min().unwrap_or(0)
    }
}
