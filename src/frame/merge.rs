//! Combines shards, and runs with different seeds, into one frame.

use std::collections::BTreeMap;

use glam::DVec3;

use super::{Frame, ImageLayer, Progress, Provenance, Shard};
use crate::error::{Error, Result};
use crate::film::Film;

/// Takes the parts one by one, so that only one is in memory besides the sum.
pub(crate) struct Merger {
    frame: Frame,
    first_file: String,
    sums: Vec<MergedLayer>,
    /// For each seed, how many shards its run has, and the file of each that has come.
    runs: BTreeMap<u64, (u64, BTreeMap<u64, String>)>,
}

/// One layer so far.
struct MergedLayer {
    /// The layer's state. If passes are averaged, its film holds all the parts so far.
    progress: Progress,
    /// If their passes replace each other: the mean at every place, and the samples behind it.
    mosaic: Option<(Film, Vec<f64>)>,
    exact: Vec<DVec3>,
    /// The sample count of the part whose references are kept.
    reference_samples: u64,
}

impl Merger {
    /// `file` is the part's name, for messages.
    pub fn new(file: &str, first: Frame) -> Result<Self> {
        let image_layers = first.joined_layers();
        let sums = first.progress.iter().zip(&image_layers).map(MergedLayer::empty).collect();
        let provenance = Provenance { seconds: 0.0, ..first.provenance.clone() };
        let frame = Frame { provenance, image_layers, progress: Vec::new(), ..first.clone() };
        let mut merger = Self { frame, first_file: file.to_owned(), sums, runs: BTreeMap::new() };
        merger.add(file, &first)?;
        Ok(merger)
    }

    pub fn add(&mut self, file: &str, part: &Frame) -> Result<()> {
        let foreign = |cause: &str| {
            Error::input(format!("{file} is foreign to {}: {cause}", self.first_file))
        };
        if part.provenance.digest != self.frame.provenance.digest {
            return Err(foreign("it was rendered from a different scene, mesh or texture"));
        }
        let image_layers = part.joined_layers();
        let layers = || part.progress.iter().zip(&image_layers);
        let fits = part.view.camera.resolution == self.frame.view.camera.resolution
            && part.image_layers.len() == self.sums.len()
            && part.buffers.offscreen() == self.frame.buffers.offscreen()
            && self.sums.iter().zip(layers()).all(|(sum, (progress, _))| sum.fits(progress));
        if !fits {
            return Err(foreign("its layers differ, as if another release had made it"));
        }
        if !part.view.is_like(&self.frame.view) {
            return Err(foreign("another release chose another default view of the scene for it"));
        }
        // A replacing integrator's shard has tiles of its own, so skipping it would leave holes.
        let is_unstarted = |own: &Progress| {
            own.samples == 0 && !own.film.layout.is_averaged && !own.places.is_empty()
        };
        let unstarted = layers().find(|(progress, _)| is_unstarted(progress));
        if let Some((progress, _)) = unstarted.filter(|_| part.provenance.shard != Shard::WHOLE) {
            return Err(Error::input(format!(
                "{file} has no sample of `{}`; finish it with `render --resume`",
                progress.name
            )));
        }
        for &seed in &part.provenance.seeds {
            self.enrol(file, seed, part.provenance.shard)?;
        }
        for (index, (progress, image_layer)) in layers().enumerate() {
            if self.sums[index].progress.samples == 0 {
                self.sums[index] = MergedLayer::empty((progress, image_layer));
                self.frame.image_layers[index] = image_layer.clone();
            }
            self.sums[index].add(progress, image_layer);
        }
        self.frame.provenance.seconds += part.provenance.seconds;
        Ok(())
    }

    fn enrol(&mut self, file: &str, seed: u64, shard: Shard) -> Result<()> {
        let (count, files) = self.runs.entry(seed).or_insert((shard.count, BTreeMap::new()));
        let clash = match (files.get(&shard.index), files.values().next()) {
            (_, Some(other)) if *count != shard.count => format!(
                "{file} is foreign to {other}: it is shard {shard}, and that is one of {count}, so \
                 their samples overlap; runs that are divided differently need different seeds"
            ),
            (Some(other), _) if shard == Shard::WHOLE => format!(
                "the run with seed {seed} is repeated, in {other} and {file}; independent runs \
                 need different values of --seed"
            ),
            (Some(other), _) => format!("shard {shard} is repeated, in {other} and {file}"),
            _ => {
                files.insert(shard.index, file.to_owned());
                return Ok(());
            }
        };
        Err(Error::input(clash))
    }

    /// Refuses a run of which a shard is missing.
    pub fn finish(mut self) -> Result<Frame> {
        let gaps: Vec<String> = self.runs.keys().filter_map(|&seed| self.gap(seed)).collect();
        if !gaps.is_empty() {
            return Err(Error::input(gaps.join("\n")));
        }
        for (sum, image_layer) in self.sums.into_iter().zip(&mut self.frame.image_layers) {
            self.frame.progress.push(sum.finish(image_layer)?);
        }
        let seeds = self.runs.into_keys().collect();
        let provenance =
            Provenance { seeds, shard: Shard::WHOLE, is_merged: true, ..self.frame.provenance };
        Ok(Frame { provenance, ..self.frame }.split())
    }

    fn gap(&self, seed: u64) -> Option<String> {
        const LISTED: usize = 32;
        let (count, files) = &self.runs[&seed];
        let missing: Vec<u64> = (0..*count).filter(|index| !files.contains_key(index)).collect();
        let names: Vec<String> =
            missing.iter().take(LISTED).map(|index| format!("{index}/{count}")).collect();
        let what = match missing.len() {
            0 => return None,
            1 => format!("shard {} is", names[0]),
            2..=LISTED => format!("shards {} are", names.join(", ")),
            more => format!("shards {} and {} more are", names.join(", "), more - LISTED),
        };
        let run = files.values().next()?;
        Some(format!("{what} missing from the run with seed {seed}, which {run} is part of"))
    }
}

impl MergedLayer {
    fn empty((like, image_layer): (&Progress, &ImageLayer)) -> Self {
        let (layout, places) = (like.film.layout, image_layer.len());
        let progress = Progress {
            samples: 0,
            seconds: 0.0,
            lost_samples: 0,
            film: Film::new(layout, like.film.rows()),
            references: Vec::new(),
            state: Vec::new(),
            ..like.clone()
        };
        Self {
            progress,
            mosaic: (!layout.is_averaged).then(|| (Film::new(layout, places), vec![0.0; places])),
            exact: vec![DVec3::ZERO; if image_layer.errors().is_some() { places } else { 0 }],
            reference_samples: 0,
        }
    }

    fn fits(&self, part: &Progress) -> bool {
        let own = &self.progress;
        let is_alike = own.film.layout == part.film.layout
            && own.channels == part.channels
            && (self.mosaic.is_some() || own.places == part.places);
        own.name == part.name && (is_alike || own.samples == 0 || part.samples == 0)
    }

    fn add(&mut self, part: &Progress, image_layer: &ImageLayer) {
        let own = &mut self.progress;
        if part.samples == 0 {
            return;
        }
        own.seconds += part.seconds;
        own.lost_samples += part.lost_samples;
        if let Some((film, weights)) = &mut self.mosaic {
            // Such runs may share their error, so the errors are averaged, and not added in
            // quadrature.
            for (row, &place) in part.places.iter().enumerate() {
                let weight = &mut weights[place as usize];
                *weight += part.samples as f64;
                for (cell, other) in film.row_mut(place as usize).iter_mut().zip(part.film.row(row))
                {
                    cell.mean += (other.mean - cell.mean) * (part.samples as f64 / *weight);
                }
            }
            own.samples = own.samples.max(part.samples);
        } else {
            own.film.merge(&part.film);
            // The part with the most samples has the most accurate references.
            if !part.references.is_empty() && part.samples > self.reference_samples {
                (own.references, self.reference_samples) = (part.references.clone(), part.samples);
            }
            own.samples = own.samples.saturating_add(part.samples);
        }
        if let Some((values, errors)) = image_layer.values().zip(image_layer.errors()) {
            for place in part.places.iter().map(|&place| place as usize) {
                let Some(exact) = self.exact.get_mut(place) else { break };
                *exact = values.at(place).as_dvec3() - errors.at(place).as_dvec3();
            }
        }
    }

    fn finish(mut self, image_layer: &mut ImageLayer) -> Result<Progress> {
        let own = &mut self.progress;
        if own.samples == 0 {
            return Err(Error::input(format!(
                "no part has a sample of `{}`; finish them with `render --resume`",
                own.name
            )));
        }
        if let Some((film, weights)) = &self.mosaic {
            own.places = (0..weights.len() as u32).filter(|&p| weights[p as usize] > 0.0).collect();
            let cells = own.places.iter().flat_map(|&place| film.row(place as usize)).copied();
            own.film = Film { layout: film.layout, count: 1, cells: Vec::from_iter(cells).into() };
            own.samples = weights
                .iter()
                .filter(|&&weight| weight > 0.0)
                .map(|&weight| weight as u64)
                .min()
                .unwrap_or(own.samples);
        }
        let exact = |row: usize| self.exact.get(own.places[row] as usize).copied();
        image_layer.fill(&own.channels, &own.places, |row| {
            (own.film.estimate(row), exact(row).unwrap_or_default())
        });
        Ok(self.progress)
    }
}
