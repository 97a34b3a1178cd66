//! Integrals of the source over the part of a cell that lies in a box.

use glam::DVec3;

use super::cells::{SAMPLES, SourceCell, SourceTerm};
use super::polytope::{Polytope, point_in};

/// Integrals of f for each colour channel, where d is the step from some origin.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct SourceMoments {
    /// ∫ f
    pub sum: DVec3,
    /// ∫ f d, ∫ f d² and ∫ f d³ along each axis.
    pub powers: [[DVec3; 3]; 3],
    /// ∫ f times the product of d along the two other axes.
    pub crossed: [DVec3; 3],
    /// ∫ f²
    pub squares: DVec3,
}

impl SourceMoments {
    /// Adds the moments of `other`, whose origin lies `shift` from this one's.
    pub fn add(&mut self, other: &Self, shift: DVec3) {
        self.sum += other.sum;
        self.squares += other.squares;
        for axis in 0..3 {
            let (s, [first, second, third]) = (shift[axis], other.powers[axis]);
            self.powers[axis][0] += first + s * other.sum;
            self.powers[axis][1] += second + s * (2.0 * first + s * other.sum);
            self.powers[axis][2] += third + s * (3.0 * second + s * (3.0 * first + s * other.sum));
            let (a, b) = ((axis + 1) % 3, (axis + 2) % 3);
            self.crossed[axis] += other.crossed[axis]
                + shift[a] * (other.powers[b][0] + shift[b] * other.sum)
                + shift[b] * other.powers[a][0];
        }
    }

    #[inline]
    fn add_point(&mut self, step: DVec3, sum: DVec3, squares: DVec3) {
        self.sum += sum;
        self.squares += squares;
        for axis in 0..3 {
            let mut term = sum;
            for power in &mut self.powers[axis] {
                term *= step[axis];
                *power += term;
            }
            self.crossed[axis] += step[(axis + 1) % 3] * step[(axis + 2) % 3] * sum;
        }
    }
}

/// The part of a cell that lies in a box.
pub(super) struct CellPart<'a> {
    pub cell: &'a SourceCell,
    pub shape: Polytope,
    pub volume: f64,
    pub centroid: DVec3,
    /// The moments about the centre of the part's bounds.
    pub moments: SourceMoments,
}

impl<'a> CellPart<'a> {
    pub fn new(source: &SourceTerm, cell: &'a SourceCell, shape: Polytope) -> Self {
        let (origin, mut moments, mut volume) =
            (shape.bounds().center(), SourceMoments::default(), 0.0);
        let mut lean = DVec3::ZERO;
        let control = cell.control.as_deref().map(|&(center, value, slopes)| {
            move |point: DVec3| value + DVec3::from_array(slopes.map(|own| own.dot(point - center)))
        });
        shape.quadrature(|point, weight| {
            let value = control.map_or_else(|| source.at(point), |control| control(point));
            moments.add_point(point - origin, weight * value, weight * value * value);
            (volume, lean) = (volume + weight, lean + weight * (point - origin));
        });
        if let Some(control) = control {
            shape.sample(SAMPLES, 0, |corners, weights, weight| {
                let point = point_in(corners, weights);
                let (value, linear) = (source.at(point), control(point));
                let squares = value * value - linear * linear;
                moments.add_point(point - origin, weight * (value - linear), weight * squares);
            });
        }
        let centroid = origin + lean / (volume + f64::MIN_POSITIVE);
        Self { cell, shape, volume, centroid, moments }
    }
}

/// `error` as a share of ∫ |source| over `parts`.
pub(super) fn share(error: f64, parts: &[CellPart]) -> f64 {
    let total: f64 = parts.iter().map(|part| part.moments.sum.abs().max_element()).sum();
    (error / (total + f64::MIN_POSITIVE)).min(1.0)
}
