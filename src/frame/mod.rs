//! A rendered result, as an EXR holds it. It needs no scene to be drawn, merged or compared.

mod buffers;
mod coverage;
mod difference;
mod image_layer;
mod media;
mod merge;
mod reference;
mod shard;

use std::sync::Arc;

use glam::DVec3;
use serde::{Deserialize, Serialize};

pub(crate) use buffers::{Chart, DrawingBuffers, Tap};
pub(crate) use coverage::{Coverage, Ink};
pub(crate) use difference::Difference;
pub(crate) use image_layer::{ImageLayer, Triple};
pub(crate) use media::MediumMap;
pub(crate) use merge::Merger;
pub(crate) use reference::{Measured, Reference};
pub(crate) use shard::Shard;

use crate::film::Film;
use crate::view::View;

/// A picture's layers, its view, and what drawing it needs.
#[derive(Debug, Clone)]
pub(crate) struct Frame {
    pub provenance: Provenance,
    pub view: View,
    /// The x, y and z of each pixel's evaluation point.
    pub points: Arc<[Vec<f32>; 3]>,
    pub coverage: Arc<Vec<Coverage>>,
    pub buffers: Arc<DrawingBuffers>,
    pub image_layers: Vec<ImageLayer>,
    /// Each layer's results at the places that are not pixels: see [`DrawingBuffers`].
    pub offscreen: Vec<ImageLayer>,
    /// The state of each layer, and then of the run's other targets.
    pub progress: Vec<Progress>,
}

/// The run, or the runs, that made a frame.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Provenance {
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
        self.offscreen =
            self.image_layers.iter_mut().map(|image_layer| image_layer.split_off(pixels)).collect();
        self
    }

    /// The point that a pixel sees of the solution with this index, or else of the first, and the
    /// value and the standard error there.
    pub fn solution_seen(&self, index: usize, pixel: usize) -> Option<(DVec3, Vec<f32>, f32)> {
        let solutions =
            || self.image_layers.iter().zip(&self.offscreen).filter(|own| own.0.is_solution());
        let (image_layer, offscreen) = solutions().nth(index).or(solutions().next())?;
        let coverage = self.coverage[pixel];
        let mut on_charts = self
            .buffers
            .taps_at(pixel)
            .iter()
            .filter(|tap| tap.image > 0 && tap.weight.max_element() > 0.5);
        let (image_layer, place, point) = match on_charts.next() {
            Some(tap) => {
                let (place, point) = self.buffers.chart_place(tap)?;
                (offscreen, place, point)
            }
            None if coverage.section.max(coverage.painted) == 0 => return None,
            None => (
                image_layer,
                pixel,
                DVec3::from_array(self.points.each_ref().map(|own| own[pixel].into())),
            ),
        };
        let value = image_layer
            .values()
            .filter(|_| place < image_layer.len() && image_layer.mask()(place))?
            .at(place)
            .to_array();
        Some((
            point,
            value[..if image_layer.is_color() { 3 } else { 1 }].to_vec(),
            image_layer.channel("stderr")?[place],
        ))
    }

    /// The layers, with their offscreen places appended.
    fn joined_layers(&self) -> Vec<ImageLayer> {
        self.image_layers.iter().zip(&self.offscreen).map(|(own, rest)| own.joined(rest)).collect()
    }

    /// The layers that a run is judged by: the solutions, or all if there are none.
    pub fn main_layers(&self) -> impl Iterator<Item = (&ImageLayer, &Progress)> {
        let has_solution = self.image_layers.iter().any(ImageLayer::is_solution);
        let layers = self.image_layers.iter().zip(&self.progress);
        layers.filter(move |(image_layer, _)| image_layer.is_solution() == has_solution)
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
