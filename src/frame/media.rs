//! Which medium each point of a lattice is in.

use serde::{Deserialize, Serialize};

/// A run-length encoded map of media. It is empty if the scene has none.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct MediumMap {
    pub names: Vec<String>,
    /// An index into `names`, or −1 outside the domain, and how many points in a row have it.
    runs: Vec<(i32, u32)>,
}

impl MediumMap {
    /// A map of this many `places`. `located` gives each place that has a medium, with that medium.
    pub fn new(
        names: Vec<String>,
        places: usize,
        located: impl Iterator<Item = (usize, usize)>,
    ) -> Self {
        if names.is_empty() {
            return Self::default();
        }
        let mut media = vec![-1; places];
        located
            .filter(|own| own.0 < places)
            .for_each(|(place, medium)| media[place] = medium as i32);
        let runs = media.chunk_by(PartialEq::eq).map(|run| (run[0], run.len() as u32));
        Self { names, runs: runs.collect() }
    }

    /// The medium at each place, unless the map has another number of `places`.
    pub fn indices(&self, places: usize) -> Option<Vec<i32>> {
        let count: usize = self.runs.iter().map(|run| run.1 as usize).sum();
        let all =
            self.runs.iter().flat_map(|&(own, count)| std::iter::repeat_n(own, count as usize));
        (count == places).then(|| all.collect())
    }
}
