//! Checks a render's sites, films and outputs against the memory budget before they are made.

use super::layer::Layer;
use super::render::Rendering;
use super::run::Run;
use crate::error::Result;
use crate::film::Film;
use crate::frame::{Shard, Target};
use crate::load::SceneFile;

/// The bytes that a place takes until its layers are made: its site twice over, its point and its
/// coverage.
const PLACE_BYTES: usize = 110;
/// The bytes of a place's film in one layer, without a gradient.
const FILM_BYTES: usize = 32;
/// The bytes that drawing and encoding a pixel take.
const DRAWING_BYTES: usize = 48;

impl<'a> Rendering<'a> {
    /// As [`Self::new`], if it fits. What saving will need is set aside in the run's budget.
    pub fn within_budget(
        file: &'a SceneFile,
        targets: &[Target],
        shard: Shard,
        run: &mut Run,
    ) -> Result<(Self, Vec<Layer<'a>>)> {
        let places = |target: Target| match (target, &file.grid, &file.scene.problem) {
            (Target::Grid, Some(grid), _) => grid.len(),
            (Target::Boundary, _, Some(problem)) => {
                problem.domains.iter().map(|domain| 2 * domain.element_count()).sum()
            }
            (Target::Picture, ..) => file.scene.view.most_places(),
            _ => file.scene.view.camera.pixel_count(),
        };
        let all = [Target::Picture, Target::Plane, Target::Grid, Target::Boundary];
        let places: usize = all.into_iter().filter(|own| targets.contains(own)).map(places).sum();
        let what = format!("a result of {places} pixels or points");
        run.budget.check(places * (PLACE_BYTES + FILM_BYTES * file.layers.len()), &what)?;
        let (rendering, layers) = Self::new(file, targets, run.seed, shard, &run.warnings)?;

        // A save copies each film, encodes the copy, and makes a channel of each of its columns.
        let saved = |layer: &Layer| {
            let layout = layer.film.layout;
            2 * Film::bytes(layout, layer.film.rows())
                + 8 * (layout.width() + 1) * layer.sites.places
        };
        let saving = layers.iter().map(saved).sum::<usize>() + places * DRAWING_BYTES;
        run.budget.reserve(saving, &format!("saving {what}"))?;
        Ok((rendering, layers))
    }
}
