//! Small dense matrices, applied to vectors of colours.

use std::ops::Index;

use wobtrace::glam::DVec3;

/// A square matrix.
#[derive(Debug, Clone)]
pub struct Matrix {
    rows: Vec<Vec<f64>>,
}

impl Matrix {
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        Self { rows: (0..size).map(|i| (0..size).map(|j| entry(i, j)).collect()).collect() }
    }

    pub fn apply(&self, vector: &[DVec3]) -> Vec<DVec3> {
        self.rows
            .iter()
            .map(|row| row.iter().zip(vector).map(|(&entry, &value)| entry * value).sum())
            .collect()
    }

    /// Gaussian elimination with partial pivoting. A singular matrix gives NaN or infinity.
    pub fn solve(&self, right: &[DVec3]) -> Vec<DVec3> {
        let mut rows: Vec<(Vec<f64>, DVec3)> =
            self.rows.iter().cloned().zip(right.iter().copied()).collect();
        for column in 0..rows.len() {
            let size = |row: &usize| rows[*row].0[column].abs();
            let largest =
                (column..rows.len()).max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(column);
            rows.swap(column, largest);
            let (pivot, right) = rows[column].clone();
            for (_, row) in rows.iter_mut().enumerate().filter(|(index, _)| *index != column) {
                let factor = row.0[column] / pivot[column];
                row.0
                    .iter_mut()
                    .zip(&pivot)
                    .skip(column)
                    .for_each(|(entry, above)| *entry -= factor * above);
                row.1 -= factor * right;
            }
        }
        rows.iter().enumerate().map(|(index, (row, right))| right / row[index]).collect()
    }

    /// The spectral radius of (1 − θ) + θ · this matrix, by power iteration.
    pub fn radius(&self, theta: f64) -> f64 {
        const STEPS: usize = 40;
        let norm = |vector: &[DVec3]| {
            vector.iter().map(|value| value.length_squared()).sum::<f64>().sqrt()
        };
        let mut vector: Vec<DVec3> = (0..self.rows.len())
            .map(|i| DVec3::new(1.0, (i as f64).sin(), (0.1 * i as f64).cos()))
            .collect();
        let mut growth = 0.0;
        for step in 0..STEPS {
            let before = norm(&vector).max(f64::MIN_POSITIVE);
            vector = self
                .apply(&vector)
                .iter()
                .zip(&vector)
                .map(|(new, old)| old.lerp(*new, theta) / before)
                .collect();
            // The first steps only bring the largest eigenvalues forward.
            growth += if step >= STEPS / 2 { norm(&vector).ln() } else { 0.0 };
        }
        (growth / (STEPS / 2) as f64).exp()
    }
}

impl Index<[usize; 2]> for Matrix {
    type Output = f64;

    fn index(&self, [row, column]: [usize; 2]) -> &f64 {
        &self.rows[row][column]
    }
}
