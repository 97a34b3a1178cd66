//! A particular solution of Δu = source. Any will do, since the layers make up the difference.

mod boxes;
mod potential;

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::Result;
use wobtrace::glam::{DMat3, DVec3};

use super::space::Space;
use super::sum::{Precision, Source, WIDTH};
use super::surface::{Frame, Patch};
use potential::Potential;

/// For each channel: the parts along 1, s and t of u and of q on a patch, and the mean gradient.
pub type Parts = [[DVec3; 3]; 3];

/// A value and a gradient for each channel.
pub type Jet = [(f64, DVec3); 3];

#[derive(Debug, Clone)]
pub enum Particular {
    /// Laplace's equation.
    Zero,
    /// For a uniform source: source · ½ x · (hessian x), where the matrix has the trace 1.
    Quadric { source: DVec3, hessian: DMat3 },
    /// −V.
    Volume(Arc<Potential>),
}

impl Particular {
    pub fn new(space: &Space, patches: &[Arc<Patch>], precision: Precision) -> Result<Self> {
        Ok(match (space.domain.source_bounds(), space.domain.uniform_source()) {
            (None, _) => Self::Zero,
            (_, Some(source)) => Self::Quadric {
                source: source * space.size * space.size,
                hessian: fitting_hessian(space, patches),
            },
            (Some(bounds), None) => Self::Volume(Arc::new(Potential::new(
                space,
                boxes::first(space, &bounds)?,
                precision,
            ))),
        })
    }

    /// The next level's.
    pub fn next(&self, space: &Space, precision: Precision) -> Result<Self> {
        let Self::Volume(potential) = self else { return Ok(self.clone()) };
        Ok(Self::Volume(Arc::new(Potential::new(
            space,
            boxes::refine(space, &potential.boxes)?,
            precision,
        ))))
    }

    /// The integral of the source that a volume potential holds.
    pub fn charge(&self) -> DVec3 {
        match self {
            Self::Volume(potential) => potential.boxes.iter().map(boxes::Brick::charge).sum(),
            _ => DVec3::ZERO,
        }
    }

    /// At up to [`WIDTH`] points. The gradients may be left out unless `D` is 3.
    pub fn at<const D: usize>(&self, space: &Space, points: &[DVec3]) -> Option<[Jet; WIDTH]> {
        match self {
            Self::Zero => None,
            Self::Volume(potential) => Some(potential.at::<D>(space, points)),
            Self::Quadric { source, hessian } => {
                let mut jets = [Jet::default(); WIDTH];
                for (jet, &point) in jets.iter_mut().zip(points) {
                    let gradient = *hessian * point;
                    *jet = source
                        .to_array()
                        .map(|source| (0.5 * source * gradient.dot(point), source * gradient));
                }
                Some(jets)
            }
        }
    }

    /// Its parts on each of `patches`, by their four points. There are none if it is 0.
    pub fn on(&self, space: &Space, patches: &[Arc<Patch>]) -> Result<Vec<Parts>> {
        if matches!(self, Self::Zero) {
            return Ok(Vec::new());
        }
        let group = |patches: &[Arc<Patch>]| {
            space.job.check_stop()?;
            let points: Vec<DVec3> = patches
                .iter()
                .flat_map(|patch| [0, 1, 2, 3].map(|index| patch.point(index)))
                .collect();
            let jets = self.at::<3>(space, &points).unwrap_or_default();
            Ok(patches
                .iter()
                .zip(jets.chunks(4))
                .map(|(patch, jets)| project(&patch.frame, jets))
                .collect())
        };
        Ok(patches.par_chunks(WIDTH / 4).map(group).collect::<Result<Vec<Vec<Parts>>>>()?.concat())
    }
}

fn project(frame: &Frame, jets: &[Jet]) -> Parts {
    let mut parts = Parts::default();
    for (jet, at) in jets.iter().zip(Frame::POINTS) {
        let weights = 0.25 * DVec3::new(1.0, at.x, at.y);
        for (&(value, gradient), [u, q, mean_gradient]) in jet.iter().zip(&mut parts) {
            *u += DVec3::new(
                0.25 * value,
                0.25 * gradient.dot(frame.axes[0]),
                0.25 * gradient.dot(frame.axes[1]),
            );
            *q += weights * gradient.dot(frame.normal(at));
            *mean_gradient += 0.25 * gradient;
        }
    }
    parts
}

/// The quadric that is most nearly constant on the boundary bends most across a thin body, and so
/// leaves the least to the layers.
fn fitting_hessian(space: &Space, patches: &[Arc<Patch>]) -> DMat3 {
    let whole = patches[1..]
        .iter()
        .fold(patches[0].cell.moments, |sum, patch| sum.join(&patch.cell.moments));
    let axes = DMat3::from_diagonal(DVec3::new(1.0, 1.0, f64::from(!space.is_flat)));
    let inverse = axes * (whole.spread * (1.0 / whole.area) + 1e-10 * DMat3::IDENTITY).inverse();
    inverse * (1.0 / inverse.diagonal().element_sum())
}
