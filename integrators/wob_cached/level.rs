//! One level of the cache: the solution on some patches, and what they leave unresolved.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::glam::{DVec3, DVec4};
use wobtrace::{ConditionKind, Result};

use super::layers::{Layer, Surface};
use super::space::{Space, gray};
use super::sum::{Interactions, Precision, Source, Targets};
use super::surface::{Patch, Trace, first_patches, refine};
use super::system::{BLOCK, Closure, System, weight};
use super::volume::{Particular, Parts};

/// About how many patches the first level has.
pub const FIRST_PATCHES: usize = 64;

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

/// What a patch's trace leaves out.
#[derive(Debug, Clone, Copy, Default)]
pub struct Miss {
    /// The residual's parts along s² − 1, t² − 1 and st. The trace lacks twice as much.
    pub curvature: DVec3,
    /// The RMS error on the patch that is due to its extent in s, and in t.
    pub errors: [f64; 2],
}

impl Level {
    pub fn first(space: &Space) -> Result<Self> {
        let patches = first_patches(space, 64)?;
        let particular = Particular::new(space, &patches, precision(space, 0))?;
        let guess = typical_value(space, &patches);
        let start = |_: usize, channel: usize| {
            (Trace { value: guess[channel], ..Trace::default() }, DVec3::ZERO)
        };
        Self::solve(space, &patches, particular, None, start)
    }

    /// The level with twice the patches.
    pub fn next(&self, space: &Space) -> Result<Self> {
        let patches = &self.surface.patches;
        // Fluxes depend on the error's energy, and values more on its size.
        let power = if space.job.wants_flux() { 1.0 } else { 0.5 };
        let scale: f64 = self.layers.iter().map(|layer| layer.scale).sum();
        let errors = |(patch, miss): (&Arc<Patch>, &Miss)| {
            let sides = patch.frame.sides();
            // Where nothing is missed, the largest patches go first.
            let error = |axis: usize| miss.errors[axis] / scale + 1e-9 * sides[axis];
            [0, 1].map(|axis| {
                if sides[axis] > 0.0 {
                    error(axis).powi(2) * patch.area() / sides[axis].powf(power)
                } else {
                    0.0
                }
            })
        };
        let errors: Vec<_> = patches.iter().zip(&self.misses).map(errors).collect();
        let (finer, parents): (Vec<_>, Vec<_>) =
            refine(space, patches, &errors, 2 * patches.len())?.into_iter().unzip();
        let particular = self.particular.next(space, precision(space, self.depth + 1))?;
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
        let (surface, order) = Surface::new(space, patches, precision(space, depth));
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
        let twists = level.correct(space, coarser.map(|coarser| coarser.miss(space)))?;
        level.misses = level.check(space, &twists)?;
        Ok(level)
    }

    /// Solves for the unknowns. It gives each patch's residual along st, as a colour.
    fn correct(&mut self, space: &Space, miss: Option<f64>) -> Result<Vec<DVec3>> {
        let system = System::new(space, &self.surface, &self.layers)?;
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

    fn check(&self, space: &Space, twists: &[DVec3]) -> Result<Vec<Miss>> {
        let block = |seen: &mut Interactions, (block, patches): (usize, &[Arc<Patch>])| {
            space.job.check_stop()?;
            let points: Vec<DVec3> = patches.iter().flat_map(|patch| patch.checks).collect();
            let targets = Targets::new(&points);
            self.surface.tree.interactions(&targets, seen);
            let survey = self.surface.survey::<0>(&self.layers, &targets, seen, None);
            let mut misses = [Miss::default(); BLOCK];
            for (own, (patch, miss)) in patches.iter().zip(&mut misses).enumerate() {
                let index = BLOCK * block + own;
                let residual = |lane: usize| {
                    survey.residual(space, &self.layers, lane, (index, patch), points[lane])
                };
                let misfits =
                    self.layers.iter().enumerate().map(|(channel, layer)| {
                        patch.misfit(channel, &layer.traces[index]).powi(2)
                    });
                let misfit = (misfits.sum::<f64>() / space.channels as f64).sqrt();
                *miss = Miss::new(
                    patch,
                    [0, 1, 2, 3].map(|check| residual(4 * own + check)),
                    twists[index],
                    misfit,
                );
            }
            Ok(misses)
        };
        let blocks = self
            .surface
            .patches
            .par_chunks(BLOCK)
            .enumerate()
            .map_init(Interactions::default, block);
        let mut misses = blocks.collect::<Result<Vec<_>>>()?.into_flattened();
        misses.truncate(self.surface.patches.len());
        Ok(misses)
    }

    /// The norm of all that is missed, as the system measures residuals.
    pub fn miss(&self, space: &Space) -> f64 {
        let square = |(patch, miss): (&Arc<Patch>, &Miss)| {
            weight(space, patch).powi(2) * (miss.errors[0].powi(2) + miss.errors[1].powi(2))
        };
        self.surface.patches.iter().zip(&self.misses).map(square).sum::<f64>().sqrt()
    }
}

impl Miss {
    fn new(patch: &Patch, checks: [DVec3; 4], twist: DVec3, misfit: f64) -> Self {
        let square = |color: DVec3| color.length_squared() / 3.0;
        let [length, breadth] = patch.frame.sides();
        let mut squares =
            [0, 2].map(|first| 0.4 * (square(checks[first]) + square(checks[first + 1])));
        if breadth == 0.0 {
            squares = [squares[0] + squares[1], 0.0];
        }
        // Of smooth Dirichlet data the layers supply half of what the trace lacks, and of rough none.
        let residual = (squares[0] + squares[1] + square(twist)).sqrt();
        let whole = match patch.kind {
            ConditionKind::Dirichlet => residual.max(misfit - residual),
            _ => residual + misfit,
        };
        // What no check explains is shared out by the sides.
        let rest = (whole * whole - squares[0] - squares[1]).max(0.0) / (length + breadth);
        Self {
            curvature: DVec3::new(
                -0.5 * gray(checks[0] + checks[1]),
                -0.5 * gray(checks[2] + checks[3]),
                gray(twist),
            ),
            errors: [(squares[0] + rest * length).sqrt(), (squares[1] + rest * breadth).sqrt()],
        }
    }
}

/// The sums' errors must fall with the patches' own, and stay below them.
fn precision(space: &Space, depth: u32) -> Precision {
    let depth = f64::from(depth);
    // In 2D, twice the patches are half the size and not 0.7 of it.
    let (grade, separation) = match space.is_flat {
        true => (7.0 + 2.5 * depth, 4.0 * 1.4f64.powf(depth.min(4.0))),
        false => (1.0 + 1.3 * depth, 2.1 * 1.08f64.powf(depth)),
    };
    // An error in the flux through a thin wall spreads far along it.
    let walls = space.domain.walls().iter();
    let volume: f64 = walls.map(|wall| if wall.is_hole { -wall.volume } else { wall.volume }).sum();
    let is_conducting =
        space.domain.is_bounded() && space.domain.condition_kinds() != [ConditionKind::Dirichlet];
    let thinness = if is_conducting {
        (0.06 * space.size * space.domain.area() / volume).clamp(1.0, 100.0)
    } else {
        1.0
    };
    Precision::new(
        (grade + 1.3 * thinness.log2()) as f32,
        (separation * thinness.powf(0.15)) as f32,
    )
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
