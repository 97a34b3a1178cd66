//! Converts between a running layer and its stored form.

use std::sync::Arc;
use std::time::Duration;

use glam::DVec3;

use super::layer::Layer;
use super::render::Rendering;
use super::sites::given_value;
use crate::error::{Error, Result};
use crate::film::{Estimate, Film};
use crate::frame::{Frame, ImageLayer, Progress, Reference, Shard, Target};
use crate::integrator::Batching;

impl Layer<'_> {
    /// The layer's results so far. A layer that has had no pass has none.
    pub fn image_layer(&self) -> ImageLayer {
        let problem = self.scene.problem.as_ref().filter(|_| self.is_solver());
        let has_exact = problem.is_some_and(|problem| problem.equation.exact.is_some());
        let exact =
            |point: DVec3| problem.and_then(|problem| problem.exact(point)).unwrap_or_default();
        let own = &self.capabilities.channels;
        let names = ImageLayer::channel_names(self.quantity(), self.film.layout, has_exact);
        let names = names.into_iter().chain(own.iter().map(String::as_str));
        let mut image_layer = ImageLayer::blank(&self.spec.name, names, self.sites.places);
        if self.samples > 0 {
            let (sampled, given) = (&self.sites.sampled, &self.sites.given);
            image_layer.fill(own, &self.places(), |row| {
                (self.row_estimate(row), exact(sampled[row].position))
            });
            let places: Vec<u32> = given.iter().map(|(site, _)| site.index).collect();
            image_layer.fill(own, &places, |row| {
                let (site, value) = given[row];
                (Estimate { value, ..Estimate::default() }, exact(site.position))
            });
        }
        image_layer
    }

    pub(super) fn progress(&self, target: Target) -> Progress {
        // Merging has no scene from which to learn the values on a Dirichlet boundary.
        let mut film = self.film.clone();
        for (row, site) in self.sites.sampled.iter().enumerate() {
            if let Some(value) =
                self.scene.problem.as_ref().and_then(|problem| given_value(problem, site))
            {
                film.pin(row, value);
            }
        }
        // Only averaged parts have less noise once they are merged, which may reveal a bias, so
        // only they keep references.
        let is_merged_closer = target == Target::Picture && film.layout.is_averaged;
        let references = self.references.iter().filter(|_| is_merged_closer);
        Progress {
            target,
            name: self.spec.name.clone(),
            samples: self.samples,
            seconds: self.spent.as_secs_f64(),
            lost_samples: self.lost_samples,
            channels: self.capabilities.channels.clone(),
            film,
            references: references.map(Reference::thinned).collect(),
            places: self.places(),
            state: self.state.clone(),
        }
    }

    /// Keeps only a shard's part of the work: some of the samples, if passes are averaged, and some
    /// of the tiles, if each replaces the last.
    pub(super) fn take_share(&mut self, shard: Shard) {
        if !self.capabilities.is_replacing {
            self.shard = shard;
        } else if shard != Shard::WHOLE {
            let tile = match self.capabilities.batching {
                Batching::Tiles(size) => size.max(1),
                Batching::Whole => 256,
            };
            self.sites = Arc::new(self.sites.share(shard, tile));
            self.film = Film::new(self.film.layout, self.sites.sampled.len());
        }
    }

    fn places(&self) -> Vec<u32> {
        self.sites.sampled.iter().map(|site| site.index).collect()
    }
}

impl Rendering<'_> {
    /// Restores the layers from `stored`.
    pub fn resume(&mut self, layers: &mut [Layer], stored: Frame) -> Result<()> {
        let (own, other) = (&self.provenance, &stored.provenance);
        let refusal = if other.digest != own.digest {
            Some(
                "its scene, meshes or textures differ from these; only the stopping rules may"
                    .to_owned(),
            )
        } else if other.is_merged {
            Some(
                "it is merged; resume its parts, or render with another --seed and merge that in"
                    .to_owned(),
            )
        } else if other.seeds != own.seeds {
            Some(format!("it was rendered with --seed {}", other.seeds[0]))
        } else if other.shard == Shard::WHOLE && own.shard != Shard::WHOLE {
            Some("it was rendered without --shard".to_owned())
        } else {
            (other.shard != own.shard)
                .then(|| format!("it was rendered with --shard {}", other.shard))
        };
        if let Some(refusal) = refusal {
            return Err(Error::input(refusal));
        }
        self.provenance.seconds = other.seconds;
        for progress in stored.progress.into_iter().filter(|progress| progress.samples > 0) {
            let is_its_own = |(layer, target): &(&mut Layer, &Target)| {
                **target == progress.target && layer.spec.name == progress.name
            };
            let Some((layer, _)) = layers.iter_mut().zip(&self.targets).find(is_its_own) else {
                continue;
            };
            if progress.places != layer.places() {
                return Err(Error::input(format!(
                    "its layer `{}` has other points, as if another release had made it",
                    progress.name
                )));
            }
            layer.film = progress.film;
            layer.samples = progress.samples;
            layer.spent = Duration::try_from_secs_f64(progress.seconds).unwrap_or_default();
            layer.lost_samples = progress.lost_samples;
            layer.capabilities.channels = progress.channels;
            layer.state = progress.state;
        }
        Ok(())
    }
}
