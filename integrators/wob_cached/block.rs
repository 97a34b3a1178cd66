//! The equations of four neighbouring patches, whose sixteen test points fill the SIMD lanes.
//!
//! Each patch has three: the residual at its test points, weighted by 1, s and t.

use wobtrace::ConditionKind;
use wobtrace::glam::{DMat3, DVec3, DVec4, Mat3, Vec3, Vec4};

use super::layers::{Layer, Surface, charges};
use super::space::Space;
use super::sum::{Charges, Interactions, Precision, Row, Source, Targets, Tree, WIDTH};
use super::surface::{Patch, Trace};

/// The patches of a block.
pub const BLOCK: usize = WIDTH / 4;
const UNKNOWNS: usize = 3 * BLOCK;

/// A patch's weight in the residual's norm, which is then like that of H^½.
pub fn weight(space: &Space, patch: &Patch) -> f64 {
    if space.is_flat { 1.0 } else { (patch.area() / patch.width()).sqrt() }
}

/// The tree by which the blocks see each other.
pub struct Operator {
    pub tree: Tree,
    solid_angle: Charges,
}

impl Operator {
    /// `precision` must be no finer than the surface's own.
    pub fn new(surface: &Surface, precision: Precision) -> Self {
        let tree = surface.tree.with_precision(precision);
        Self { solid_angle: charges(&tree, &surface.patches, |_| Trace::ONE), tree }
    }
}

pub struct Block {
    targets: Targets,
    seen: Interactions,
    /// The residual that each unknown of each near patch causes, without the kernels' factor.
    columns: Vec<[Row; 3]>,
    /// Of each patch's equations for its own unknowns: the preconditioner.
    inverses: [Mat3; BLOCK],
    /// The residual of the guess at each point, as a colour.
    pub residuals: [DVec3; WIDTH],
    /// The weights of each patch's equations.
    tests: [[DVec4; 3]; BLOCK],
}

impl Block {
    /// The block with this `index`.
    pub fn new(
        space: &Space,
        surface: &Surface,
        operator: &Operator,
        guess: &[Layer],
        index: usize,
    ) -> Self {
        let first = BLOCK * index;
        let patches = &surface.patches[first..surface.patches.len().min(first + BLOCK)];
        let points: Vec<DVec3> = patches.iter().flat_map(|patch| patch.rule.tests).collect();
        let (targets, [mut seen, mut exact]) =
            (Targets::new(&points), <[Interactions; 2]>::default());
        operator.tree.interactions(&targets, &mut seen);
        surface.tree.interactions(&targets, &mut exact);
        // The survey gives columns for the first of its near patches.
        exact.near.retain(|patch| !seen.near.contains(patch));
        exact.near.splice(..0, seen.near.iter().copied());
        let mut columns = vec![[Row::default(); 4]; seen.near.len()];
        let survey = surface.survey::<0>(guess, &targets, &exact, &mut columns);
        let far_angle = operator.tree.sum::<0>(&[&operator.solid_angle], &targets, &seen)[0][0];

        let mut block = Self {
            columns: columns.iter().map(|&[mean, s, t, _]| [mean, s, t]).collect(),
            targets,
            seen,
            inverses: [Mat3::ZERO; BLOCK],
            residuals: Default::default(),
            tests: Default::default(),
        };
        // What the solid angle is when the boundary is approached from outside the domain.
        let outside = (f64::from(space.domain.is_bounded()) - 1.0) / space.kernel_factor();
        for (own, patch) in patches.iter().enumerate() {
            block.tests[own] =
                patch.rule.weights.map(|weights| 0.25 * weight(space, patch) * weights);
            let lanes = [0, 1, 2, 3].map(|test| 4 * own + test);
            for lane in lanes {
                block.residuals[lane] =
                    survey.residual(space, guess, lane, (first + own, patch), points[lane]);
            }
            let angle = |lane: usize| {
                columns.iter().fold(far_angle.0[lane], |sum, rows| sum + rows[3].0[lane])
            };
            block.add_jump(
                space,
                (first + own, patch),
                lanes.map(|lane| outside - f64::from(angle(lane))),
            );
        }
        block
    }

    /// Adds a patch's own u times the solid angle that is `missing` at its test points.
    fn add_jump(&mut self, space: &Space, (index, patch): (usize, &Patch), missing: [f64; 4]) {
        let (own, column) =
            (index % BLOCK, self.seen.near.iter().position(|&near| near as usize == index));
        let columns = &mut self.columns[column.expect("a patch is near its own points")];
        let mut matrix = DMat3::IDENTITY;
        for (unknown, (column, response)) in columns.iter_mut().zip(&patch.responses).enumerate() {
            let entries = &mut column.0[4 * own..][..4];
            for ((entry, point), missing) in entries.iter_mut().zip(patch.rule.tests).zip(missing) {
                *entry += (missing * response.value_at(point - patch.center())) as f32;
            }
            if patch.has_unknown(unknown) {
                let residuals = space.kernel_factor() * Vec4::from_slice(entries).as_dvec4();
                *matrix.col_mut(unknown) = self.tests[own].map(|test| test.dot(residuals)).into();
            }
        }
        if space.is_flat && patch.kind == ConditionKind::Dirichlet {
            // Only a net charge feels the logarithm's unit, and neighbours' charges cancel.
            matrix.x_axis.x = space.self_potential(patch.area());
        }
        self.inverses[own] = matrix.inverse().as_mat3();
    }

    /// The residual at its points, without the kernels' factor. `charges` are those of `unknowns`.
    pub fn apply(&self, tree: &Tree, charges: &Charges, unknowns: &[[f32; 3]]) -> [f32; WIDTH] {
        let mut sum = tree.sum::<0>(&[charges], &self.targets, &self.seen)[0][0].0;
        for (&patch, [mean, s, t]) in self.seen.near.iter().zip(&self.columns) {
            let [a, b, c] = unknowns[patch as usize];
            (0..WIDTH)
                .for_each(|lane| sum[lane] += a * mean.0[lane] + b * s.0[lane] + c * t.0[lane]);
        }
        sum
    }

    /// Its equations, from the residual at its points.
    pub fn test(&self, residuals: &[f64; WIDTH]) -> [f64; UNKNOWNS] {
        std::array::from_fn(|row| {
            self.tests[row / 3][row % 3].dot(DVec4::from_slice(&residuals[row / 3 * 4..]))
        })
    }

    /// Replaces each patch's equations by the unknowns that would give them if it were alone.
    pub fn precondition(&self, equations: &mut [[f32; 3]]) {
        for (own, inverse) in equations.iter_mut().zip(&self.inverses) {
            *own = (*inverse * Vec3::from(*own)).into();
        }
    }
}
