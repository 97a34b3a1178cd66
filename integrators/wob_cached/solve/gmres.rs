//! GMRES for several right-hand sides, which share each product.
//!
//! This is the adaptive simpler GMRES of Jiránek and Rozložník (2010), which keeps search
//! directions whose images are orthonormal. Recycling one solve's directions spares the next the
//! slow modes.

use rayon::prelude::*;
use wobtrace::Result;

use super::super::sum::{add_scaled, vectorized};

/// A vector, and its image under the operator.
pub struct Direction {
    vector: Vec<f64>,
    image: Vec<f64>,
}

/// The state of the iteration for one right-hand side.
pub struct Iterate {
    pub solution: Vec<f64>,
    residual: Vec<f64>,
    /// The directions that this right-hand side added, one for each step.
    pub directions: Vec<Direction>,
    /// The norm of the residual: at first, before the last step, and now.
    norms: [f64; 3],
    /// The right-hand side is divided by this, so that its squares neither overflow nor underflow.
    unit: f64,
}

/// Reduces each residual by the factor `goal`, in at most `most` steps after projecting on the
/// `recycled` directions. `apply` multiplies vectors by the operator, or returns `None` to stop
/// early. It is also given the largest relative residual, since the products may be less exact as
/// that falls.
pub fn gmres(
    mut apply: impl FnMut(&[&[f64]], f64) -> Result<Option<Vec<Vec<f64>>>>,
    rights: Vec<Vec<f64>>,
    recycled: &[Direction],
    goal: f64,
    most: usize,
) -> Result<Vec<Iterate>> {
    let mut iterates: Vec<Iterate> =
        rights.into_iter().map(|right| Iterate::new(right, recycled)).collect();
    for _ in 0..most {
        let open: Vec<&mut Iterate> =
            iterates.iter_mut().filter(|iterate| iterate.left() > goal).collect();
        let vectors: Vec<&[f64]> = open.iter().map(|iterate| iterate.next()).collect();
        let left = open.iter().map(|iterate| iterate.left()).fold(0.0, f64::max);
        let Some(images) = (if vectors.is_empty() { None } else { apply(&vectors, left)? }) else {
            break;
        };
        open.into_par_iter()
            .zip(images)
            .for_each(|(iterate, image)| iterate.extend(image, recycled));
    }
    iterates.iter_mut().for_each(|iterate| scale(&mut iterate.solution, iterate.unit));
    Ok(iterates)
}

impl Iterate {
    fn new(mut residual: Vec<f64>, recycled: &[Direction]) -> Self {
        let unit = residual.iter().fold(1e-300, |most: f64, entry| most.max(entry.abs()));
        scale(&mut residual, 1.0 / unit);
        let (solution, norm) = (vec![0.0; residual.len()], dot(&residual, &residual).sqrt());
        let mut iterate =
            Self { solution, residual, directions: Vec::new(), norms: [norm; 3], unit };
        recycled.iter().for_each(|direction| iterate.step(direction));
        iterate
    }

    /// The norm of the residual, over that of the right-hand side.
    pub fn left(&self) -> f64 {
        if self.norms[0] == 0.0 { 0.0 } else { self.norms[2] / self.norms[0] }
    }

    /// The next search direction: the residual or, if the last step hardly reduced it, the last
    /// image. A stagnant residual would only repeat the last direction.
    fn next(&self) -> &[f64] {
        let last = self.directions.last().filter(|_| self.norms[2] > 0.9 * self.norms[1]);
        last.map_or(&self.residual, |last| &last.image)
    }

    /// Takes one step, given the `image` of the [next](Self::next) direction.
    fn extend(&mut self, image: Vec<f64>, recycled: &[Direction]) {
        let mut new = Direction { vector: self.next().to_vec(), image };
        vectorized(
            #[inline(always)]
            || {
                for old in recycled.iter().chain(&self.directions) {
                    let share = dot(&old.image, &new.image);
                    add_scaled(&mut new.image, -share, &old.image);
                    add_scaled(&mut new.vector, -share, &old.vector);
                }
            },
        );
        let length = dot(&new.image, &new.image).sqrt();
        scale(&mut new.image, 1.0 / length);
        scale(&mut new.vector, 1.0 / length);
        self.step(&new);
        self.directions.push(new);
    }

    fn step(&mut self, direction: &Direction) {
        let share = dot(&direction.image, &self.residual);
        add_scaled(&mut self.solution, share, &direction.vector);
        add_scaled(&mut self.residual, -share, &direction.image);
        self.norms = [self.norms[0], self.norms[2], dot(&self.residual, &self.residual).sqrt()];
    }
}

fn scale(vector: &mut [f64], factor: f64) {
    vector.iter_mut().for_each(|entry| *entry *= factor);
}

/// The dot product, in 16 independent partial sums so that it vectorises.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, last_a), (b, last_b)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
    let mut sums = [0.0; 16];
    for (a, b) in a.iter().zip(b) {
        (0..16).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    last_a.iter().zip(last_b).zip(&mut sums).for_each(|((a, b), sum)| *sum += a * b);
    for half in [8, 4, 2, 1] {
        (0..half).for_each(|lane| sums[lane] += sums[half + lane]);
    }
    sums[0]
}
