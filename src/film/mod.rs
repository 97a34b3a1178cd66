//! Where samples are averaged, in `f64`, with their standard error.

mod estimate;
mod layout;

pub use estimate::Estimate;
pub(crate) use layout::Layout;

use std::sync::Arc;

use glam::DVec3;

use crate::integrator::Sample;

/// The mean of some samples, and the sum of their squared distances from it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Moments {
    pub mean: f64,
    pub squares: f64,
}

/// A row of moments for each site. All rows hold the same number of samples.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct Film {
    pub layout: Layout,
    pub count: u64,
    /// Row after row, each with [`Layout::width`] columns. A frame shares them with its layer.
    #[serde(skip)]
    pub cells: Arc<Vec<Moments>>,
}

impl Film {
    pub fn new(layout: Layout, rows: usize) -> Self {
        Self { layout, count: 0, cells: Arc::new(vec![Moments::default(); rows * layout.width()]) }
    }

    /// The size of a film of so many rows.
    pub fn bytes(layout: Layout, rows: usize) -> usize {
        rows * layout.width() * size_of::<Moments>()
    }

    pub fn rows(&self) -> usize {
        self.cells.len() / self.layout.width()
    }

    pub fn row(&self, row: usize) -> &[Moments] {
        &self.cells[row * self.layout.width()..][..self.layout.width()]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [Moments] {
        let width = self.layout.width();
        &mut self.cells_mut()[row * width..][..width]
    }

    pub fn cells_mut(&mut self) -> &mut [Moments] {
        Arc::make_mut(&mut self.cells).as_mut_slice()
    }

    /// Makes a row's value `value`, without any error or truncation.
    pub fn pin(&mut self, row: usize, value: DVec3) {
        let layout = self.layout;
        let cells = self.row_mut(row);
        for (cell, mean) in cells.iter_mut().zip(value.to_array()).take(layout.components()) {
            *cell = Moments { mean, squares: 0.0 };
        }
        cells[layout.components()] = Moments::default();
        if layout.has_truncation {
            cells[layout.width() - layout.channels - 1] = Moments::default();
        }
    }

    /// Adds one sample to each row, by Welford's update. A sample with NaN or infinity in it is
    /// added as 0, and its row is passed to `report`.
    pub fn add(&mut self, samples: &[Sample], mut report: impl FnMut(usize)) {
        self.count += 1;
        let (share, width) = (1.0 / self.count as f64, self.layout.width());
        let mut columns = [0.0; Layout::MAX_WIDTH];
        for (row, (cells, sample)) in
            Arc::make_mut(&mut self.cells).chunks_exact_mut(width).zip(samples).enumerate()
        {
            self.layout.flatten(sample, &mut columns);
            if !columns[..width].iter().all(|value| value.is_finite()) {
                columns.fill(0.0);
                report(row);
            }
            for (cell, value) in cells.iter_mut().zip(columns) {
                let step = value - cell.mean;
                cell.mean += step * share;
                cell.squares += step * (value - cell.mean);
            }
        }
    }

    /// Adds the samples of another film of the same sites.
    pub fn merge(&mut self, other: &Self) {
        self.merge_rows(0, self.count, other);
        self.count += other.count;
    }

    /// Adds another film to the rows from `first` on, which are taken to hold `count` samples, by
    /// Chan's formula. With a count of 0 it replaces them.
    pub fn merge_rows(&mut self, first: usize, count: u64, other: &Self) {
        let cells =
            &mut Arc::make_mut(&mut self.cells)[first * self.layout.width()..][..other.cells.len()];
        if count == 0 {
            return cells.copy_from_slice(&other.cells);
        }
        let share = other.count as f64 / (count + other.count) as f64;
        for (cell, other) in cells.iter_mut().zip(other.cells.iter()) {
            let step = other.mean - cell.mean;
            cell.mean += step * share;
            cell.squares += other.squares + step * step * count as f64 * share;
        }
    }
}
