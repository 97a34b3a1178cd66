//! One level of the cache: the solution on some patches, and what they leave unresolved.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::glam::{DVec3, DVec4};
use wobtrace::{ConditionKind, Result};

use super::block::weight;
use super::layers::{Layer, Surface};
use super::miss::{self, Miss};
use super::precision;
use super::space::Space;
use super::sum::Source;
use super::surface::{Patch, Trace, first_patches, refine};
use super::system::{Closure, System};
use super::volume::{Particular, Parts};

/// About how many patches the third level has, which is the first that is shown.
const THIRD_PATCHES: f64 = 256.0;

/// u = the layers + the far field + a particular solution, which takes care of the source.
#[derive(Debug)]
pub struct Level {
    /// How many levels came before.
    pub depth: u32,
    pub surface: Surface,
    /// One for each channel.
    pub layers: Vec<Layer>,
    pub particular: Particular,
    /// The particular solution on each patch, for each channel.
    pub parts: Vec<Parts>,
    pub misses: Vec<Miss>,
}

impl Level {
    pub fn first(space: &Space) -> Result<Self> {
        let patches = first_patches(space, (THIRD_PATCHES / space.growth().powi(2)) as usize)?;
        let particular = Particular::new(space, &patches, precision::at(space, 0))?;
        let guess = typical_value(space, &patches);
        let start = |_: usize, channel: usize| {
            (Trace { value: guess[channel], ..Trace::default() }, DVec3::ZERO)
        };
        Self::solve(space, &patches, particular, None, start)
    }

    /// The level with more patches, where this one misses most.
    pub fn next(&self, space: &Space) -> Result<Self> {
        let patches = &self.surface.patches;
        let scale: f64 = self.layers.iter().map(|layer| layer.scale).sum();
        let errors = |(patch, miss): (&Arc<Patch>, &Miss)| {
            let sides = patch.frame.sides();
            // Where nothing is missed, the largest patches go first.
            let error = |axis: usize| miss.errors[axis] / scale + 1e-9 * sides[axis];
            [0, 1].map(|axis| error(axis).powi(2) * patch.area())
        };
        let errors: Vec<_> = patches.iter().zip(&self.misses).map(errors).collect();
        let (finer, parents): (Vec<_>, Vec<_>) =
            refine(space, patches, &errors, (space.growth() * patches.len() as f64) as usize)?
                .into_iter()
                .unzip();
        let particular = self.particular.next(space, precision::at(space, self.depth + 1))?;
        let start = |index: usize, channel: usize| {
            (self.layers[channel].traces[parents[index]], patches[parents[index]].center())
        };
        Self::solve(space, &finer, particular, Some(self), start)
    }

    /// `start` gives a trace to start from, and its centre, for a patch and a channel.
    fn solve(
        space: &Space,
        patches: &[Arc<Patch>],
        particular: Particular,
        coarser: Option<&Self>,
        start: impl Fn(usize, usize) -> (Trace, DVec3) + Sync,
    ) -> Result<Self> {
        let depth = coarser.map_or(0, |coarser| coarser.depth + 1);
        let (surface, order) = Surface::new(space, patches, precision::at(space, depth));
        let parts = particular.on(space, &surface.patches)?;
        let guess = |channel: usize| {
            let trace = |(index, patch): (usize, &Arc<Patch>)| {
                let (near, center) = start(order[index] as usize, channel);
                let mut trace = patch.known(
                    channel,
                    parts.get(index).map_or_else(Default::default, |parts| parts[channel]),
                );
                trace += patch.response(patch.unknowns_of(&near, center));
                trace
            };
            let traces =
                surface.patches.par_iter().enumerate().with_min_len(256).map(trace).collect();
            surface.layer(traces, coarser.map_or(0.0, |coarser| coarser.layers[channel].constant))
        };
        let mut level = Self {
            depth,
            layers: (0..space.channels).map(guess).collect(),
            surface,
            particular,
            parts,
            misses: Vec::new(),
        };
        // The first guess is so far off that in 2D one rough correction leaves more than the patches do.
        if coarser.is_none() && space.is_flat {
            level.correct(space, None)?;
        }
        let twists = level.correct(space, coarser.map(|coarser| coarser.miss(space)))?;
        level.misses = miss::check(space, &level.surface, &level.layers, &twists)?;
        Ok(level)
    }

    /// Solves for the unknowns. It gives each patch's residual along st, as a colour.
    fn correct(&mut self, space: &Space, miss: Option<f64>) -> Result<Vec<DVec3>> {
        let system = System::new(space, &self.surface, &self.layers, precision::rough(space))?;
        let mut twists = vec![DVec3::ZERO; self.surface.patches.len()];
        for channel in 0..space.channels {
            let correction = system.solve(channel, self.excess(space, channel), miss)?;
            let mut traces = std::mem::take(&mut self.layers[channel].traces);
            for (index, patch) in self.surface.patches.iter().enumerate() {
                traces[index] += patch.response(correction.unknowns[index]);
                let twist = correction.residuals[index].dot(DVec4::new(0.25, -0.25, -0.25, 0.25));
                (channel..3).for_each(|later| twists[index][later] = twist);
            }
            self.layers[channel] =
                self.surface.layer(traces, self.layers[channel].constant + correction.constant);
        }
        Ok(twists)
    }

    /// By how much one channel's mean over the boundary exceeds what the closure asks.
    fn excess(&self, space: &Space, channel: usize) -> f64 {
        let closure = Closure::of(space);
        let own = self
            .surface
            .mean(|index, patch| closure.measure(patch, &self.layers[channel].traces[index]));
        match closure {
            Closure::Mean => {
                own + self
                    .surface
                    .mean(|index, _| self.parts.get(index).map_or(0.0, |parts| parts[channel][0].x))
            }
            // The layers' charge cancels the source's.
            Closure::Flux if !space.domain.is_bounded() => {
                own - self.particular.charge()[channel] / space.area()
            }
            _ => own,
        }
    }

    /// The norm of all that is missed, as the system measures residuals.
    pub fn miss(&self, space: &Space) -> f64 {
        let square =
            |(patch, miss): (&Arc<Patch>, &Miss)| weight(space, patch).powi(2) * miss.square();
        self.surface.patches.iter().zip(&self.misses).map(square).sum::<f64>().sqrt()
    }
}

/// A first guess at u: the mean of the Dirichlet data, or else the ambient value of the Robin data.
fn typical_value(space: &Space, patches: &[Arc<Patch>]) -> DVec3 {
    let is_given = space.domain.condition_kinds().contains(&ConditionKind::Dirichlet);
    let term = |patch: &Arc<Patch>| match (patch.kind, is_given) {
        (ConditionKind::Dirichlet, _) => patch.area() * patch.data()[0].with_w(1.0),
        (ConditionKind::Robin, false) => patch.area() * patch.data()[0],
        _ => DVec4::ZERO,
    };
    let sum: DVec4 = patches.iter().map(term).sum();
    if sum.w > 0.0 && space.domain.is_bounded() { sum.truncate() / sum.w } else { DVec3::ZERO }
}
