//! One layer's results, as named channels of 32-bit floats.

use glam::{DVec2, DVec3, Vec3};
use rayon::prelude::*;

use crate::film::{Estimate, Layout};
use crate::integrator::Quantity;

/// What a channel holds, given the estimate and the exact value.
type ChannelValue = fn(&Estimate, DVec3) -> f64;

const CHANNELS: &[(&str, ChannelValue)] = &[
    ("u", |estimate, _| estimate.value.x),
    ("Y", |estimate, _| estimate.value.x),
    ("R", |estimate, _| estimate.value.x),
    ("G", |estimate, _| estimate.value.y),
    ("B", |estimate, _| estimate.value.z),
    ("stderr", |estimate, _| estimate.stderr),
    ("truncation", |estimate, _| estimate.truncation),
    ("mask", |_, _| 1.0),
    ("grad.X", |estimate, _| estimate.gradient.x),
    ("grad.Y", |estimate, _| estimate.gradient.y),
    ("grad.Z", |estimate, _| estimate.gradient.z),
    ("grad.stderr", |estimate, _| estimate.gradient_stderr),
    ("dudn", |estimate, _| estimate.normal_derivative),
    ("dudn.stderr", |estimate, _| estimate.normal_derivative_stderr),
    ("error", |estimate, exact| estimate.value.x - exact.x),
    ("error.R", |estimate, exact| estimate.value.x - exact.x),
    ("error.G", |estimate, exact| estimate.value.y - exact.y),
    ("error.B", |estimate, exact| estimate.value.z - exact.z),
];

/// A layer's channels. Each has a value for every place: 0 where there is no result.
#[derive(Debug, Clone, Default)]
pub(crate) struct ImageLayer {
    pub name: String,
    pub channels: Vec<(String, Vec<f32>)>,
}

impl ImageLayer {
    /// Whether an integrator may not give this name to a channel of its own.
    pub fn is_reserved(channel: &str) -> bool {
        CHANNELS.iter().any(|(name, _)| *name == channel)
    }

    /// The channels of a layer, less the integrator's own.
    pub fn channel_names(quantity: Quantity, layout: Layout, has_exact: bool) -> Vec<&'static str> {
        let is_solution = quantity == Quantity::Solution;
        let groups: [(bool, &[&str]); 10] = [
            (layout.is_color, &["R", "G", "B"]),
            (!layout.is_color && is_solution, &["u"]),
            (!layout.is_color && !is_solution, &["Y"]),
            (true, &["stderr"]),
            (is_solution, &["mask"]),
            (layout.has_truncation, &["truncation"]),
            (layout.has_gradient, &["grad.X", "grad.Y", "grad.Z", "grad.stderr"]),
            (layout.has_normal_derivative, &["dudn", "dudn.stderr"]),
            (has_exact && !layout.is_color, &["error"]),
            (has_exact && layout.is_color, &["error.R", "error.G", "error.B"]),
        ];
        groups
            .into_iter()
            .filter(|(is_kept, _)| *is_kept)
            .flat_map(|group| group.1)
            .copied()
            .collect()
    }

    pub fn blank<'a>(name: &str, channels: impl Iterator<Item = &'a str>, places: usize) -> Self {
        let channels = channels.map(|channel| (channel.to_owned(), vec![0.0; places])).collect();
        Self { name: name.to_owned(), channels }
    }

    /// Sets each of `places` from the estimate and the exact value that `result` gives for its
    /// index there. `own` are the names of the integrator's own channels.
    pub fn fill(
        &mut self,
        own: &[String],
        places: &[u32],
        result: impl Fn(usize) -> (Estimate, DVec3) + Sync,
    ) {
        let source = |(channel, _): &(String, Vec<f32>)| {
            let value_of = CHANNELS.iter().find(|(name, _)| name == channel).map(|entry| entry.1);
            value_of.ok_or(own.iter().position(|name| name == channel).unwrap_or(0))
        };
        let sources: Vec<Result<ChannelValue, usize>> = self.channels.iter().map(source).collect();
        let mut rows = vec![0.0; places.len() * sources.len()];
        rows.par_chunks_mut(sources.len()).with_min_len(1024).enumerate().for_each(
            |(row, cells)| {
                let (estimate, exact) = result(row);
                for (cell, source) in cells.iter_mut().zip(&sources) {
                    let value = source
                        .map_or_else(|own| estimate.channels[own], |read| read(&estimate, exact));
                    *cell = value as f32;
                }
            },
        );
        self.channels.par_iter_mut().enumerate().for_each(|(column, (_, values))| {
            for (&place, cells) in places.iter().zip(rows.chunks_exact(sources.len())) {
                values[place as usize] = cells[column];
            }
        });
    }

    /// Keeps the first `places`, and gives the rest.
    pub fn split_off(&mut self, places: usize) -> Self {
        let places = places.min(self.len());
        let rest =
            self.channels.iter_mut().map(|(name, own)| (name.clone(), own.split_off(places)));
        Self { name: self.name.clone(), channels: rest.collect() }
    }

    pub fn part(&self, places: std::ops::Range<usize>) -> Self {
        let part = |(name, own): &(String, Vec<f32>)| (name.clone(), own[places.clone()].to_vec());
        Self { name: self.name.clone(), channels: self.channels.iter().map(part).collect() }
    }

    pub(super) fn joined(&self, rest: &Self) -> Self {
        let pairs = self.channels.iter().zip(&rest.channels);
        let channels =
            pairs.map(|((name, own), (_, rest))| (name.clone(), [&own[..], rest].concat()));
        Self { name: self.name.clone(), channels: channels.collect() }
    }

    pub fn channel(&self, name: &str) -> Option<&[f32]> {
        self.channels.iter().find(|(own, _)| own == name).map(|(_, values)| &values[..])
    }

    pub fn len(&self) -> usize {
        self.channels.first().map_or(0, |(_, values)| values.len())
    }

    pub fn is_solution(&self) -> bool {
        self.channel("mask").or(self.channel("u")).is_some()
    }

    pub fn is_color(&self) -> bool {
        self.channel("R").is_some()
    }

    /// The solution, the radiance or the occlusion.
    pub fn values(&self) -> Option<Triple<'_>> {
        self.triple(["R", "G", "B"]).or(self.triple(["u"; 3])).or(self.triple(["Y"; 3]))
    }

    /// The value less the exact one.
    pub fn errors(&self) -> Option<Triple<'_>> {
        self.triple(["error.R", "error.G", "error.B"]).or(self.triple(["error"; 3]))
    }

    pub fn gradients(&self) -> Option<Triple<'_>> {
        self.triple(["grad.X", "grad.Y", "grad.Z"])
    }

    /// Tells whether a place has a result.
    pub fn mask(&self) -> impl Fn(usize) -> bool + Copy + Sync {
        let mask = self.channel("mask");
        move |place| mask.is_none_or(|mask| mask[place] != 0.0)
    }

    /// The value and the standard error at each place that has a result.
    pub fn results(&self) -> impl Iterator<Item = (DVec3, f64)> {
        let (channels, has_result) = (self.values().zip(self.channel("stderr")), self.mask());
        (0..self.len()).filter(move |&place| has_result(place)).filter_map(move |place| {
            channels.map(|(values, stderr)| (values.at(place).as_dvec3(), stderr[place].into()))
        })
    }

    /// The RMS of the standard error.
    pub fn noise(&self) -> f64 {
        let sums =
            self.results().map(|(_, stderr)| DVec2::new(stderr * stderr, 1.0)).sum::<DVec2>();
        (sums.x / sums.y.max(1.0)).sqrt()
    }

    pub fn triple(&self, [x, y, z]: [&str; 3]) -> Option<Triple<'_>> {
        Some(Triple([self.channel(x)?, self.channel(y)?, self.channel(z)?]))
    }
}

/// Three channels that are read together. For a scalar, all three are the same channel.
#[derive(Clone, Copy)]
pub(crate) struct Triple<'a>([&'a [f32]; 3]);

impl Triple<'_> {
    #[inline]
    pub fn at(&self, place: usize) -> Vec3 {
        Vec3::from_array(self.0.map(|values| values[place]))
    }
}
