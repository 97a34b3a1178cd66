//! Quadrature rules of degree 5.

use glam::DVec3;

use super::Simplex;

impl Simplex {
    /// Points and weights that add up to 1: Gauss's three on a segment, Radon's seven on a triangle.
    pub(crate) fn quadrature(&self) -> impl Iterator<Item = (DVec3, f64)> {
        let root = 15f64.sqrt();
        // The centre's weight, then for each orbit of points the fraction of the way to a corner
        // and the weight.
        let (middle, orbits) = match self.corners().len() {
            2 => (4.0 / 9.0, [Some((root / 5.0, 5.0 / 18.0)), None]),
            _ => (0.225, [root, -root].map(|r| Some(((1.0 + r) / 7.0, (155.0 - r) / 1200.0)))),
        };
        let center = self.center();
        let points = orbits.into_iter().flatten().flat_map(move |(reach, weight)| {
            self.corners().iter().map(move |corner| (center + reach * (corner - center), weight))
        });
        points.chain([(center, middle)])
    }
}
