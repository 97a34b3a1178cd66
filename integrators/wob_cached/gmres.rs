//! GMRES (Saad and Schultz 1986), with restarts.

use wobtrace::Result;

/// The most vectors that are kept at once.
const RESTART: usize = 200;
const MAX_STEPS: usize = 1000;

/// Finds x with |right − apply(x)| at most `goal`, or `None` if it cannot.
pub fn gmres(
    mut apply: impl FnMut(&[f32]) -> Result<Vec<f32>>,
    right: &[f32],
    goal: f64,
) -> Result<Option<Vec<f32>>> {
    let (mut solution, mut residual) = (vec![0.0; right.len()], right.to_vec());
    for _ in 0..MAX_STEPS / RESTART {
        let left = cycle(&mut apply, residual, goal, &mut solution)?;
        if left <= goal {
            return Ok(Some(solution));
        } else if !left.is_finite() {
            break;
        }
        residual = right.to_vec();
        add_scaled(&mut residual, -1.0, &apply(&solution)?);
    }
    Ok(None)
}

/// Adds to `solution` the best step in the Krylov space of `residual`, and gives what is left.
fn cycle(
    apply: &mut impl FnMut(&[f32]) -> Result<Vec<f32>>,
    residual: Vec<f32>,
    goal: f64,
    solution: &mut [f32],
) -> Result<f64> {
    let (mut next, mut basis) = (residual, Vec::<Vec<f32>>::new());
    let mut length = dot(&next, &next).sqrt();
    // Givens rotations keep the Hessenberg matrix triangular. `target` turns with it.
    let (mut columns, mut rotations, mut target) = (Vec::new(), Vec::new(), vec![length]);
    while basis.len() < RESTART && target[basis.len()].abs() > goal {
        next.iter_mut().for_each(|entry| *entry /= length as f32);
        let image = apply(&next)?;
        basis.push(std::mem::replace(&mut next, image));
        let mut column = Vec::with_capacity(basis.len());
        for vector in &basis {
            let share = dot(vector, &next);
            add_scaled(&mut next, -share as f32, vector);
            column.push(share);
        }
        for (i, &(cos, sin)) in rotations.iter().enumerate() {
            let (upper, lower): (f64, f64) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (cos * upper + sin * lower, cos * lower - sin * upper);
        }
        let last = basis.len() - 1;
        length = dot(&next, &next).sqrt();
        let diagonal = column[last].hypot(length);
        let (cos, sin) = (column[last] / diagonal, length / diagonal);
        column[last] = diagonal;
        target.push(-sin * target[last]);
        target[last] *= cos;
        rotations.push((cos, sin));
        columns.push(column);
    }
    for (index, (column, vector)) in columns.iter().zip(&basis).enumerate().rev() {
        let step = target[index] / column[index];
        (0..index).for_each(|row| target[row] -= step * column[row]);
        add_scaled(solution, step as f32, vector);
    }
    Ok(target[basis.len()].abs())
}

fn add_scaled(sum: &mut [f32], factor: f32, term: &[f32]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

/// In short runs of independent `f32` sums, which vectorise and lose little.
fn dot(a: &[f32], b: &[f32]) -> f64 {
    let run = |(a, b): (&[f32], &[f32])| {
        let ((a, last_a), (b, last_b)) = (a.as_chunks::<16>(), b.as_chunks::<16>());
        let mut sums = [0.0; 16];
        for (a, b) in a.iter().zip(b) {
            (0..16).for_each(|lane| sums[lane] += a[lane] * b[lane]);
        }
        let last = last_a.iter().zip(last_b).map(|(a, b)| a * b);
        sums.into_iter().chain(last).map(f64::from).sum::<f64>()
    };
    a.chunks(1024).zip(b.chunks(1024)).map(run).sum()
}
