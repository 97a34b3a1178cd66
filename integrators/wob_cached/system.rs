//! The boundary integral equation on the patches: the layers' limit on the boundary is u itself.
//!
//! It is imposed on each patch against 1, s and t, at four points. Four patches make a block, whose
//! sixteen points share their interactions and fill the SIMD lanes.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::glam::{DVec3, DVec4};
use wobtrace::{ConditionKind, Error, Result};

use super::gmres::gmres;
use super::layers::{Layer, Surface};
use super::space::Space;
use super::sum::{Interactions, Row, Source, Targets, WIDTH};
use super::surface::{Patch, Trace};

/// The patches of a block.
pub const BLOCK: usize = WIDTH / 4;
const UNKNOWNS: usize = 3 * BLOCK;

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

struct Block {
    targets: Targets,
    seen: Interactions,
    /// The residual that each unknown of each near patch causes, without the kernels' factor.
    columns: Vec<[Row; 3]>,
    /// Of the equations of its own patches: the preconditioner.
    inverse: [[f32; UNKNOWNS]; UNKNOWNS],
    /// The residual of the first guess at each point, as a colour.
    residuals: [DVec3; WIDTH],
    /// The weights of each patch's equations.
    tests: [[DVec4; 3]; BLOCK],
}

/// The equations for a correction to a first guess.
pub struct System<'a> {
    space: &'a Space<'a>,
    surface: &'a Surface,
    blocks: Vec<Block>,
    closure: Closure,
    /// The norm of a residual of 1 everywhere.
    norm_of_one: f64,
    /// What the closure's equation is multiplied by.
    closure_weight: f64,
}

/// What one channel's solve adds to the first guess.
pub struct Correction {
    pub unknowns: Vec<DVec3>,
    pub constant: f64,
    /// The residual that is left at each patch's test points.
    pub residuals: Vec<DVec4>,
}

/// A patch's weight in the residual's norm, which is then like that of H^½.
pub fn weight(space: &Space, patch: &Patch) -> f64 {
    if space.is_flat { 1.0 } else { (patch.area() / patch.width()).sqrt() }
}

impl<'a> System<'a> {
    pub fn new(space: &'a Space<'a>, surface: &'a Surface, guess: &[Layer]) -> Result<Self> {
        let block = |seen: &mut Interactions, (index, patches)| {
            space
                .job
                .check_stop()
                .map(|()| Block::new(space, surface, guess, index * BLOCK, patches, seen))
        };
        let blocks =
            surface.patches.par_chunks(BLOCK).enumerate().map_init(Interactions::default, block);
        let closure = Closure::of(space);
        let squares: f64 = surface.patches.iter().map(|patch| weight(space, patch).powi(2)).sum();
        // How much the closure's mean changes when u does by 1, over a length of about a fifth.
        let sensitivity = surface.mean(|_, patch| {
            let reach = if patch.kind == ConditionKind::Dirichlet { 5.0 } else { 1.0 };
            (reach * closure.measure(patch, &patch.responses[0]).abs()).min(5.0)
        });
        let closure_weight = if sensitivity > 0.0 { squares.sqrt() / sensitivity } else { 0.0 };
        Ok(Self {
            space,
            surface,
            blocks: blocks.collect::<Result<_>>()?,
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
        let share = if self.space.is_flat { 5e-4 } else { 0.01 };
        let goal = (share * miss.map_or(0.1, |miss| (miss / norm).min(1.0))).max(1e-5);
        let apply = |vector: &[f32]| self.apply(vector);
        let solution = gmres(apply, &right, goal)?.ok_or_else(|| self.failure())?;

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

    fn failure(&self) -> Error {
        let is_gaining = self.surface.patches.iter().any(|patch| patch.data()[0].w < 0.0);
        Error::failed(format!(
            "the solve on {} patches does not converge; {}",
            self.surface.patches.len(),
            match is_gaining {
                true => "with a negative Robin alpha the problem may have no solution",
                false => "look for walls that touch or nearly touch, with `wobtrace check`",
            }
        ))
    }

    fn apply(&self, vector: &[f32]) -> Result<Vec<f32>> {
        let (unknowns, constant) = self.precondition(vector);
        let residuals = self.residuals(&unknowns, constant)?;
        let mut image = Vec::with_capacity(vector.len());
        for (block, residuals) in self.blocks.iter().zip(&residuals) {
            image.extend(block.test(residuals).map(|entry| entry as f32));
        }
        let mean = self.surface.mean(|index, patch| {
            self.closure.measure(patch, &patch.responses[0]) * f64::from(unknowns[index][0])
                + (1..3)
                    .map(|i| {
                        self.closure.measure(patch, &patch.responses[i])
                            * f64::from(unknowns[index][i])
                    })
                    .sum::<f64>()
        });
        image.push((self.closure_weight * mean) as f32);
        Ok(image)
    }

    /// The unknowns and the constant that a vector of GMRES stands for.
    fn precondition(&self, vector: &[f32]) -> (Vec<[f32; 3]>, f64) {
        let mut unknowns = Vec::with_capacity(BLOCK * self.blocks.len());
        for (block, entries) in self.blocks.iter().zip(vector.as_chunks::<UNKNOWNS>().0) {
            let mut own = [0.0; UNKNOWNS];
            for (column, entry) in block.inverse.iter().zip(entries) {
                own.iter_mut().zip(column).for_each(|(sum, factor)| *sum += factor * entry);
            }
            unknowns.extend(own.as_chunks::<3>().0);
        }
        let constant = if self.closure == Closure::None { 0.0 } else { vector[vector.len() - 1] };
        (unknowns, f64::from(constant) / self.norm_of_one)
    }

    /// The residual that the unknowns and the constant cause at each block's points.
    fn residuals(&self, unknowns: &[[f32; 3]], constant: f64) -> Result<Vec<[f64; WIDTH]>> {
        self.space.job.check_stop()?;
        let Surface { patches, tree, .. } = self.surface;
        let charges = self.surface.charges(|index| {
            patches[index].response(wobtrace::glam::Vec3::from(unknowns[index]).as_dvec3())
        });
        let factor = self.space.kernel_factor();
        let residual = |block: &Block| {
            let mut sum = tree.sum::<0>(&[&charges], &block.targets, &block.seen)[0][0].0;
            for (&patch, [mean, s, t]) in block.seen.near.iter().zip(&block.columns) {
                let [a, b, c] = unknowns[patch as usize];
                (0..WIDTH)
                    .for_each(|lane| sum[lane] += a * mean.0[lane] + b * s.0[lane] + c * t.0[lane]);
            }
            sum.map(|sum| factor * f64::from(sum) + constant)
        };
        Ok(self.blocks.par_iter().with_min_len(8).map(residual).collect())
    }
}

impl Block {
    /// The block of `patches`, of which the first has the index `first`.
    fn new(
        space: &Space,
        surface: &Surface,
        guess: &[Layer],
        first: usize,
        patches: &[Arc<Patch>],
        seen: &mut Interactions,
    ) -> Self {
        let points: Vec<DVec3> = patches.iter().flat_map(|patch| patch.tests).collect();
        let targets = Targets::new(&points);
        surface.tree.interactions(&targets, seen);
        let mut columns = vec![[Row::default(); 3]; seen.near.len()];
        let survey = surface.survey::<0>(guess, &targets, seen, Some(&mut columns));
        let mut block = Self {
            targets,
            seen: seen.clone(),
            columns,
            inverse: Default::default(),
            residuals: Default::default(),
            tests: Default::default(),
        };
        let mut matrix = [[0.0; UNKNOWNS]; UNKNOWNS];
        for (own, patch) in patches.iter().enumerate() {
            block.tests[own] = patch.weights.map(|weights| 0.25 * weight(space, patch) * weights);
        }
        for (own, patch) in patches.iter().enumerate() {
            let column = seen.near.iter().position(|&near| near as usize == first + own);
            let columns = &mut block.columns[column.expect("a patch is near its own points")];
            for (lane, &point) in points.iter().enumerate().skip(4 * own).take(4) {
                let (offset, share) = (
                    point - patch.center(),
                    (survey.missing(space, lane) - 1.0) / space.kernel_factor(),
                );
                for (column, response) in columns.iter_mut().zip(&patch.responses) {
                    column.0[lane] += (share * response.value_at(offset)) as f32;
                }
                block.residuals[lane] =
                    survey.residual(space, guess, lane, (first + own, patch), point);
            }
            for (unknown, column) in (*columns).into_iter().enumerate() {
                matrix[3 * own + unknown] =
                    block.test(&column.0.map(|entry| space.kernel_factor() * f64::from(entry)));
            }
        }
        block.inverse = invert(matrix).map(|column| column.map(|entry| entry as f32));
        block
    }

    /// The block's equations, from the residual at its points.
    fn test(&self, residuals: &[f64; WIDTH]) -> [f64; UNKNOWNS] {
        std::array::from_fn(|row| {
            self.tests[row / 3][row % 3].dot(DVec4::from_slice(&residuals[row / 3 * 4..]))
        })
    }
}

/// Gauss–Jordan with partial pivoting. An unknown that has no equation gets 0.
fn invert(mut matrix: [[f64; UNKNOWNS]; UNKNOWNS]) -> [[f64; UNKNOWNS]; UNKNOWNS] {
    let mut inverse = [[0.0; UNKNOWNS]; UNKNOWNS];
    for index in 0..UNKNOWNS {
        match matrix[index] == [0.0; UNKNOWNS] {
            true => matrix[index][index] = 1.0,
            false => inverse[index][index] = 1.0,
        }
    }
    for index in 0..UNKNOWNS {
        let size = |row: &usize| matrix[*row][index].abs();
        let largest = (index..UNKNOWNS).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(index);
        matrix.swap(index, largest);
        inverse.swap(index, largest);
        let unit = 1.0 / matrix[index][index];
        for rows in [&mut matrix, &mut inverse] {
            rows[index] = rows[index].map(|entry| entry * unit);
        }
        for row in (0..UNKNOWNS).filter(|&row| row != index) {
            let factor = matrix[row][index];
            for rows in [&mut matrix, &mut inverse] {
                let pivot = rows[index];
                rows[row].iter_mut().zip(pivot).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
    }
    inverse
}
