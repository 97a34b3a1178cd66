//! The boundary integral equation on the patches: the layers' limit on the boundary is u itself.
//!
//! It is solved for a correction to a guess. The guess's residual is summed with care, once. The
//! operator, which GMRES applies many times, can then be rough.

use rayon::prelude::*;
use wobtrace::glam::{DVec3, DVec4, Vec3};
use wobtrace::{ConditionKind, Error, Result};

use super::block::{BLOCK, Block, Operator, weight};
use super::gmres::gmres;
use super::layers::{Layer, Surface, charges};
use super::scales::Scales;
use super::space::Space;
use super::sum::{Precision, WIDTH};
use super::surface::{Patch, Trace};

/// What fixes the constant that is added to the layers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Closure {
    /// It is 0: outside a 3D body, and for pure Neumann data outside a 2D one.
    None,
    /// The flux adds up to the source. Outside a 2D body that keeps u bounded. In a bounded domain
    /// the constant tends to 0, but makes every level conserve flux.
    Flux,
    /// With pure Neumann data in a bounded domain, u has the mean 0 over the boundary.
    Mean,
}

impl Closure {
    pub fn of(space: &Space) -> Self {
        match (
            space.domain.condition_kinds() == [ConditionKind::Neumann],
            space.domain.is_bounded(),
        ) {
            (true, true) => Self::Mean,
            (false, is_bounded) if is_bounded || space.is_flat => Self::Flux,
            _ => Self::None,
        }
    }

    /// The mean over `patch` of the quantity whose mean over the boundary is fixed.
    pub fn measure(self, patch: &Patch, trace: &Trace) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Flux => trace.flux_at(DVec3::ZERO, patch.frame.normals[0]),
            Self::Mean => trace.value,
        }
    }
}

/// The equations for a correction to a first guess.
pub struct System<'a> {
    space: &'a Space<'a>,
    surface: &'a Surface,
    operator: Operator,
    blocks: Vec<Block>,
    scales: Scales,
    closure: Closure,
    /// The norm of a residual of 1 everywhere.
    norm_of_one: f64,
    /// What the closure's equation is multiplied by.
    closure_weight: f64,
    /// That equation. Only a patch's first unknown changes a mean.
    closure_row: Vec<f32>,
}

/// What one channel's solve adds to the first guess.
pub struct Correction {
    pub unknowns: Vec<DVec3>,
    pub constant: f64,
    /// The residual that is left at each patch's test points.
    pub residuals: Vec<DVec4>,
}

impl<'a> System<'a> {
    pub fn new(
        space: &'a Space<'a>,
        surface: &'a Surface,
        guess: &[Layer],
        precision: Precision,
    ) -> Result<Self> {
        let operator = Operator::new(surface, precision);
        let block = |index: usize| {
            space.job.check_stop().map(|()| Block::new(space, surface, &operator, guess, index))
        };
        let blocks = (0..surface.patches.len().div_ceil(BLOCK))
            .into_par_iter()
            .map(block)
            .collect::<Result<_>>()?;
        let closure = Closure::of(space);
        let squares: f64 = surface.patches.iter().map(|patch| weight(space, patch).powi(2)).sum();
        // How much the closure's mean changes when u does by 1, over a length of about a fifth.
        let sensitivity = surface.mean(|_, patch| {
            let reach = if patch.kind == ConditionKind::Dirichlet { 5.0 } else { 1.0 };
            (reach * closure.measure(patch, &patch.responses[0]).abs()).min(5.0)
        });
        if closure == Closure::Flux && sensitivity == 0.0 {
            return Err(Error::input(
                "the Robin alpha is 0 everywhere, so nothing fixes the level of u; write `neumann` instead",
            ));
        }
        let closure_weight = if sensitivity > 0.0 { squares.sqrt() / sensitivity } else { 0.0 };
        let entry = |patch: &Patch| {
            closure_weight * patch.area() / space.area()
                * closure.measure(patch, &patch.responses[0])
        };
        let closure_row = surface.patches.iter().map(|patch| entry(patch) as f32).collect();
        Ok(Self {
            space,
            surface,
            closure_row,
            operator,
            blocks,
            scales: Scales::new(space, surface),
            closure,
            norm_of_one: squares.sqrt(),
            closure_weight,
        })
    }

    /// Solves one channel. `excess` is by how much the guess's mean misses the closure's, and
    /// `miss` the norm of what the last level's patches could not resolve.
    pub fn solve(&self, channel: usize, excess: f64, miss: Option<f64>) -> Result<Correction> {
        let first = |block: &Block| block.residuals.map(|color| color[channel]);
        let mut right: Vec<f64> =
            self.blocks.iter().flat_map(|block| block.test(&first(block))).collect();
        right.push(self.closure_weight * excess);
        let norm = right.iter().map(|entry| entry * entry).sum::<f64>().sqrt().max(1e-300);
        let right: Vec<f32> = right.iter().map(|entry| (-entry / norm) as f32).collect();
        let share = if self.space.is_flat { 5e-4 } else { 0.007 };
        let goal = (share * miss.map_or(0.1, |miss| (miss / norm).min(1.0))).max(1e-5);
        let apply = |vector: &[f32]| self.apply(vector);
        let solution = gmres(apply, &right, goal)?.ok_or_else(|| self.surface.divergence())?;

        let (unknowns, constant) = self.precondition(&solution);
        let changes = self.residuals(&unknowns, constant)?;
        let left = self.blocks.iter().zip(changes).flat_map(|(block, change)| {
            let first = first(block);
            (0..BLOCK).map(move |patch| {
                DVec4::from_slice(&first[4 * patch..])
                    + norm * DVec4::from_slice(&change[4 * patch..])
            })
        });
        Ok(Correction {
            residuals: left.collect(),
            unknowns: unknowns
                .iter()
                .map(|&[a, b, c]| norm * DVec3::new(a.into(), b.into(), c.into()))
                .collect(),
            constant: norm * constant,
        })
    }

    fn apply(&self, vector: &[f32]) -> Result<Vec<f32>> {
        let (unknowns, constant) = self.precondition(vector);
        let residuals = self.residuals(&unknowns, constant)?;
        let mut image = Vec::with_capacity(vector.len());
        for (block, residuals) in self.blocks.iter().zip(&residuals) {
            image.extend(block.test(residuals).map(|entry| entry as f32));
        }
        image.push(
            self.closure_row
                .iter()
                .zip(&unknowns)
                .map(|(entry, unknowns)| f64::from(entry * unknowns[0]))
                .sum::<f64>() as f32,
        );
        Ok(image)
    }

    /// The unknowns and the constant that a vector of GMRES stands for.
    fn precondition(&self, vector: &[f32]) -> (Vec<[f32; 3]>, f64) {
        let mut unknowns = vector.as_chunks().0.to_vec();
        let fluxes = self.scales.extract(&mut unknowns);
        self.blocks
            .iter()
            .zip(unknowns.chunks_mut(BLOCK))
            .for_each(|(block, own)| block.precondition(own));
        fluxes.for_each(|(index, flux)| unknowns[index][0] += flux);
        let constant = if self.closure == Closure::None { 0.0 } else { vector[vector.len() - 1] };
        (unknowns, f64::from(constant) / self.norm_of_one)
    }

    /// The residual that the unknowns and the constant cause at each block's points.
    fn residuals(&self, unknowns: &[[f32; 3]], constant: f64) -> Result<Vec<[f64; WIDTH]>> {
        self.space.job.check_stop()?;
        let (patches, tree) = (&self.surface.patches, &self.operator.tree);
        let charges = charges(tree, patches, |index| {
            patches[index].response(Vec3::from(unknowns[index]).as_dvec3())
        });
        let factor = self.space.kernel_factor();
        let residual = |block: &Block| {
            block.apply(tree, &charges, unknowns).map(|sum| factor * f64::from(sum) + constant)
        };
        Ok(self.blocks.par_iter().with_min_len(8).map(residual).collect())
    }
}
