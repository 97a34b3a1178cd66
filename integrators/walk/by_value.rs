//! Boundary points in proportion to the size of the data, as a renderer samples its lamps.

use rayon::prelude::*;
use wobtrace::glam::{DVec2, DVec3};
use wobtrace::{BoundaryPoint, Dimension, Distribution, Domain, Rng, Simplex};

use super::estimate::Estimator;

/// About how many cells a curve and a surface are cut into, however few elements they have.
const CELLS: [f64; 2] = [16384.0, 65536.0];
/// The share of points that are uniform, so that data which the cells miss are still sampled.
const UNIFORM: f64 = 0.1;
/// Where in a cell the data are read: just inside its corners, and at its centre.
const PROBES: [[f64; 2]; 5] =
    [[0.001, 0.001], [0.999, 0.001], [0.001, 0.999], [0.999, 0.999], [0.5, 0.5]];

/// A density on a domain's boundary that is nowhere 0, and constant on small cells.
#[derive(Debug, Default)]
pub struct ByValue {
    grids: Vec<Grid>,
    /// The probability of each cell. `None` makes the density uniform.
    cells: Option<Distribution>,
}

/// An element's cells: equal parts of the square that [`Simplex::point`] maps onto it.
#[derive(Debug)]
struct Grid {
    first: usize,
    shape: [usize; 2],
    cell_area: f64,
}

impl ByValue {
    /// The density for the data that `estimator` leaves to its walks.
    pub fn new(estimator: &Estimator) -> Self {
        let Estimator { domain, background, .. } = *estimator;
        Self::of(domain, |point, rng| background.data(domain, point, &domain.condition(point), rng))
    }

    fn of(domain: &Domain, data: impl Fn(&BoundaryPoint, &mut Rng) -> DVec3 + Sync) -> Self {
        let grids = grids(domain);
        let weigh = |element: usize| {
            let (grid, simplex, data) = (&grids[element], domain.simplex(element), &data);
            let mut rng = Rng::new(&[element as u64]);
            (0..grid.count()).map(move |cell| {
                let squares = PROBES.map(|probe| {
                    let position = simplex.point(grid.at(cell, probe.into()));
                    data(&domain.point_on(element, position), &mut rng).length_squared()
                });
                grid.cell_area * squares.iter().sum::<f64>().sqrt()
            })
        };
        let weights: Vec<f64> = (0..grids.len()).into_par_iter().flat_map_iter(weigh).collect();
        Self { cells: Distribution::new(&weights), grids }
    }

    /// A point, and its [`density`](Self::density).
    pub fn sample(&self, domain: &Domain, rng: &mut Rng) -> (BoundaryPoint, f64) {
        let point = match self.cells.as_ref().filter(|_| rng.uniform() >= UNIFORM) {
            None => domain.sample_boundary(rng),
            Some(cells) => {
                let cell = cells.sample(rng.uniform());
                let element = self.grids.partition_point(|grid| grid.first <= cell) - 1;
                let grid = &self.grids[element];
                let u = grid.at(cell - grid.first, rng.square());
                domain.point_on(element, domain.simplex(element).point(u))
            }
        };
        (point, self.density(domain, &point))
    }

    /// The density at `point`, with respect to area.
    pub fn density(&self, domain: &Domain, point: &BoundaryPoint) -> f64 {
        let Some(cells) = &self.cells else { return 1.0 / domain.area() };
        let grid = &self.grids[point.element];
        let cell = grid.cell(square_of(&domain.simplex(point.element), point));
        UNIFORM / domain.area()
            + (1.0 - UNIFORM) * cells.probability(grid.first + cell) / grid.cell_area
    }
}

fn grids(domain: &Domain) -> Vec<Grid> {
    let mut next = 0;
    let grid = |element: usize| {
        let area = domain.simplex(element).area();
        let [along, over] = CELLS.map(|cells| cells * area / domain.area());
        let shape = match domain.dimension() {
            Dimension::Two => [along.ceil() as usize, 1],
            _ => [over.sqrt().ceil() as usize; 2],
        };
        let grid = Grid { first: next, shape, cell_area: area / (shape[0] * shape[1]) as f64 };
        next += grid.count();
        grid
    };
    (0..domain.element_count()).map(grid).collect()
}

impl Grid {
    fn count(&self) -> usize {
        self.shape[0] * self.shape[1]
    }

    /// The point of the square that is at `within` of the way across `cell`.
    fn at(&self, cell: usize, within: DVec2) -> DVec2 {
        let [columns, rows] = self.shape;
        (DVec2::new((cell % columns) as f64, (cell / columns) as f64) + within)
            / DVec2::new(columns as f64, rows as f64)
    }

    fn cell(&self, u: DVec2) -> usize {
        let along =
            |axis: usize| ((u[axis] * self.shape[axis] as f64) as usize).min(self.shape[axis] - 1);
        along(1) * self.shape[0] + along(0)
    }
}

/// The inverse of [`Simplex::point`].
fn square_of(simplex: &Simplex, point: &BoundaryPoint) -> DVec2 {
    let corners = simplex.corners();
    let (offset, edge) = (point.position - corners[0], corners[1] - corners[0]);
    let Some(other) = corners.get(2).map(|apex| apex - corners[0]) else {
        return DVec2::new(offset.dot(edge) / edge.length_squared(), 0.0);
    };
    // offset = b · edge + c · other
    let twice_area = edge.cross(other).dot(point.normal);
    let [b, c] =
        [offset.cross(other), edge.cross(offset)].map(|part| part.dot(point.normal) / twice_area);
    DVec2::new((b + c) * (b + c), c / (b + c))
}

#[cfg(test)]
mod tests {
    use statrs::distribution::{ChiSquared, ContinuousCDF};
    use wobtrace::{SceneFile, built_in};

    use super::*;

    #[test]
    fn points_follow_their_density() {
        const DRAWS: usize = 100_000;
        for shape in ["type = 'box'", "type = 'polygon'\npoints = [[0, 0], [1, 0], [0.2, 0.5]]"] {
            let text = format!("[[shape]]\n{shape}\n[[shape.boundary]]\ndirichlet = 0");
            let file = SceneFile::parse(&text, &built_in()).unwrap();
            let (domain, rng) = (&file.scene().domains()[0], &mut Rng::new(&[]));
            let sampler = ByValue::of(domain, |point, _| point.position.max(DVec3::ZERO));
            // Each element in eight strips, which cut across its cells.
            let bin = |point: &BoundaryPoint| {
                8 * point.element + (8.0 * point.position.element_sum()).rem_euclid(8.0) as usize
            };

            let mut bins = vec![[0.0; 2]; 8 * domain.element_count()];
            for _ in 0..DRAWS {
                bins[bin(&sampler.sample(domain, rng).0)][0] += 1.0;
            }
            for element in 0..domain.element_count() {
                let mut parts = vec![domain.simplex(element)];
                for _ in 0..15 {
                    parts = parts.iter().flat_map(Simplex::bisect).collect();
                }
                for part in parts {
                    let point = domain.point_on(element, part.point(rng.square()));
                    bins[bin(&point)][1] +=
                        DRAWS as f64 * part.area() * sampler.density(domain, &point);
                }
            }
            bins.retain(|&[_, expected]| expected > 5.0);
            let statistic: f64 = bins.iter().map(|[seen, due]| (seen - due).powi(2) / due).sum();
            let chance = ChiSquared::new(bins.len() as f64 - 1.0).unwrap().sf(statistic);
            assert!(chance > 1e-3 && bins.len() > 12, "{shape}: {statistic} in {}", bins.len());
        }
    }
}
