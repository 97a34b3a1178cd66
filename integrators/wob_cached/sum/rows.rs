//! Numbers for a group of points, laid out so that loops over them are vectorised.

use wobtrace::glam::DVec3;

/// How many points are treated together. It is a multiple of every register's number of lanes.
pub const WIDTH: usize = 8;

/// One number for each of [`WIDTH`] points.
#[derive(Debug, Clone, Copy, Default)]
#[repr(align(64))]
pub struct Row(pub [f64; WIDTH]);

impl Row {
    /// Adds factor · other.
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        for lane in 0..WIDTH {
            self.0[lane] += factor * other.0[lane];
        }
    }

    /// Adds factor · other².
    #[inline(always)]
    pub fn add_square(&mut self, factor: f64, other: &Self) {
        for lane in 0..WIDTH {
            self.0[lane] += factor * other.0[lane] * other.0[lane];
        }
    }

    #[inline(always)]
    pub fn times(mut self, other: &Self) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] *= other.0[lane];
        }
        self
    }
}

/// The coordinates of up to [`WIDTH`] points. Spare lanes repeat the last point.
#[derive(Debug, Clone, Copy, Default)]
pub struct Points(pub [Row; 3]);

impl Points {
    pub fn new(points: &[DVec3]) -> Self {
        let point = |lane: usize| points[lane.min(points.len() - 1)];
        Self([0, 1, 2].map(|axis| Row(std::array::from_fn(|lane| point(lane)[axis]))))
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> DVec3 {
        DVec3::new(self.0[0].0[lane], self.0[1].0[lane], self.0[2].0[lane])
    }
}

/// A value at each of [`WIDTH`] points, and its derivatives along `D` axes.
#[derive(Debug, Clone, Copy)]
pub struct Jets<const D: usize> {
    pub value: Row,
    pub gradient: [Row; D],
}

impl<const D: usize> Jets<D> {
    pub const ZERO: Self = Self { value: Row([0.0; WIDTH]), gradient: [Row([0.0; WIDTH]); D] };

    /// Adds factor · other.
    #[inline(always)]
    pub fn add_scaled(&mut self, factor: f64, other: &Self) {
        self.value.add_scaled(factor, &other.value);
        for axis in 0..D {
            self.gradient[axis].add_scaled(factor, &other.gradient[axis]);
        }
    }

    /// Adds the sum of each coefficient times its term.
    #[inline(always)]
    pub fn add_combination<const N: usize>(&mut self, coefficients: &[f64; N], terms: &[Self; N]) {
        // Two partial sums halve the chain of dependent additions.
        let mut sums = [*self, Self::ZERO];
        for term in 0..N {
            sums[term % 2].add_scaled(coefficients[term], &terms[term]);
        }
        *self = sums[0];
        self.add_scaled(1.0, &sums[1]);
    }

    /// The value if `part` is 0, and otherwise the derivative along axis `part` − 1.
    #[inline(always)]
    pub fn part(&self, part: usize) -> &Row {
        if part == 0 { &self.value } else { &self.gradient[part - 1] }
    }

    #[inline(always)]
    pub fn part_mut(&mut self, part: usize) -> &mut Row {
        if part == 0 { &mut self.value } else { &mut self.gradient[part - 1] }
    }

    pub fn add_at(&mut self, lane: usize, value: f64, gradient: DVec3) {
        self.value.0[lane] += value;
        (0..D).for_each(|axis| self.gradient[axis].0[lane] += gradient[axis]);
    }

    /// The value and the gradient at one point. The gradient is 0 if `D` is.
    pub fn get(&self, lane: usize) -> (f64, DVec3) {
        let component = |axis: usize| self.gradient.get(axis).map_or(0.0, |row| row.0[lane]);
        (self.value.0[lane], DVec3::from_array([0, 1, 2].map(component)))
    }
}
