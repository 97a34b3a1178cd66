//! What the patches leave unresolved: the residual between their test points, and the data's misfit.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::glam::DVec3;
use wobtrace::{ConditionKind, Result};

use super::block::BLOCK;
use super::layers::{Layer, Surface};
use super::space::{Space, gray};
use super::sum::{Interactions, Targets};
use super::surface::Patch;

/// What a patch's trace leaves out.
#[derive(Debug, Clone, Copy, Default)]
pub struct Miss {
    /// The residual's parts along s² − 1, t² − 1 and st. The trace lacks twice as much.
    pub curvature: DVec3,
    /// The RMS error on the patch that is due to its extent in s, and in t.
    pub errors: [f64; 2],
}

impl Miss {
    pub fn square(&self) -> f64 {
        self.errors[0].powi(2) + self.errors[1].powi(2)
    }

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

/// Each patch's miss. `twists` are the residuals along st, which the test points themselves show.
pub fn check(
    space: &Space,
    surface: &Surface,
    layers: &[Layer],
    twists: &[DVec3],
) -> Result<Vec<Miss>> {
    let block = |seen: &mut Interactions, (block, patches): (usize, &[Arc<Patch>])| {
        space.job.check_stop()?;
        let points: Vec<DVec3> = patches.iter().flat_map(|patch| patch.rule.checks).collect();
        let targets = Targets::new(&points);
        surface.tree.interactions(&targets, seen);
        let survey = surface.survey::<0>(layers, &targets, seen, &mut []);
        let mut misses = [Miss::default(); BLOCK];
        for (own, (patch, miss)) in patches.iter().zip(&mut misses).enumerate() {
            let index = BLOCK * block + own;
            let residual =
                |lane: usize| survey.residual(space, layers, lane, (index, patch), points[lane]);
            let misfit = |(channel, layer): (usize, &Layer)| {
                patch.misfit(channel, &layer.traces[index]).powi(2)
            };
            let misfit =
                (layers.iter().enumerate().map(misfit).sum::<f64>() / layers.len() as f64).sqrt();
            *miss = Miss::new(
                patch,
                [0, 1, 2, 3].map(|check| residual(4 * own + check)),
                twists[index],
                misfit,
            );
        }
        Ok(misses)
    };
    let blocks =
        surface.patches.par_chunks(BLOCK).enumerate().map_init(Interactions::default, block);
    let mut misses = blocks.collect::<Result<Vec<_>>>()?.into_flattened();
    misses.truncate(surface.patches.len());
    Ok(misses)
}
