//! Random points of a set of simplices within a ball, as a renderer picks one of many lamps.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::hierarchy::{Hierarchy, Lanes, WIDTH};
use super::nearest::squared_distances;
use crate::math::{Bounds, Rng, Simplex};

pub(crate) struct BallSampler {
    hierarchy: Hierarchy,
    /// For each node of the hierarchy, the fraction of the total area in each lane.
    areas: Vec<Vec<Lanes>>,
    /// The simplices, in the order of the hierarchy's items.
    simplices: Vec<Simplex>,
}

impl BallSampler {
    /// `simplices` must not be empty, and lie within `bounds`.
    pub fn new(simplices: &[Simplex], bounds: &Bounds) -> Self {
        let hierarchy = Hierarchy::new(bounds, simplices.len(), |item| simplices[item].bounds());
        let simplices: Vec<_> =
            hierarchy.items.iter().map(|&item| simplices[item as usize]).collect();
        let total: f64 = simplices.iter().map(Simplex::area).sum();
        let mut shares: Vec<f32> =
            simplices.iter().map(|own| (own.area() / total) as f32).collect();
        let level = |_| {
            let lanes =
                |few: &[f32]| std::array::from_fn(|lane| few.get(lane).copied().unwrap_or(0.0));
            let nodes: Vec<Lanes> = shares.chunks(WIDTH).map(lanes).collect();
            shares = nodes.iter().map(|node| node.iter().sum()).collect();
            nodes
        };
        Self { areas: hierarchy.levels.iter().map(level).collect(), hierarchy, simplices }
    }

    /// A simplex's index, a point on it and that point's density by area; or `None` if the draw
    /// missed the ball. Near simplices are likelier, by about one over their distance.
    pub fn sample(&self, center: DVec3, radius: f64, rng: &mut Rng) -> Option<(u32, DVec3, f64)> {
        let local = self.hierarchy.local(center).as_vec3();
        let reach = (radius * self.hierarchy.scale) as f32 + 1e-6 * local.abs().max_element();
        let (mut index, mut chance) = (0, 1.0);
        for (nodes, areas) in self.hierarchy.levels.iter().zip(&self.areas).rev() {
            let (node, areas) = (&nodes[index], &areas[index]);
            let squared = squared_distances(node, local.to_array());
            let weights: Lanes = std::array::from_fn(|lane| {
                let side = |axis: usize| node.max[axis][lane] - node.min[axis][lane];
                let size = side(0) * side(0) + side(1) * side(1) + side(2) * side(2);
                // A box that is larger than the ball has only a part of its area there.
                let within = areas[lane] * (4.0 * reach * reach / size).min(1.0);
                let weight =
                    within / (squared[lane] + 0.0625 * size.min(4.0 * reach * reach)).sqrt();
                if squared[lane] <= reach * reach && weight > 0.0 { weight } else { 0.0 }
            });
            let total: f64 = weights.iter().copied().map(f64::from).sum();
            let mut left = total * rng.uniform();
            let lane = weights.iter().position(|&weight| {
                left -= f64::from(weight);
                left < 0.0
            })?;
            (index, chance) = (WIDTH * index + lane, chance * f64::from(weights[lane]) / total);
        }
        let (point, density) = sample_simplex(&self.simplices[index], center, radius, rng)?;
        Some((self.hierarchy.items[index], point, chance * density))
    }
}

/// A point of `simplex` in the ball, and its density.
fn sample_simplex(
    simplex: &Simplex,
    center: DVec3,
    radius: f64,
    rng: &mut Rng,
) -> Option<(DVec3, f64)> {
    let (area, corners, u) = (simplex.area(), simplex.corners(), rng.square());
    let (normal, along) = (simplex.vector_area() / area, (corners[1] - corners[0]).normalize());
    // The ball cuts the simplex's plane in a disc, or its line in an interval.
    let height = normal.dot(center - corners[0]);
    let (foot, half) = (center - height * normal, (radius * radius - height * height).sqrt());
    let (point, density) = if corners.len() == 2 {
        let middle = along.dot(foot - corners[0]);
        let [from, to] = [middle - half, middle + half].map(|t| t.clamp(0.0, area));
        (corners[0] + (from + u.x * (to - from)) * along, 1.0 / (to - from))
    } else if PI * half * half < 2.0 * area {
        // Uniform in the distance from the foot, which cancels the 1/r of a Green's function.
        let (distance, (sin, cos)) = (half * (1.0 - u.x), (TAU * u.y).sin_cos());
        let point = foot + distance * (cos * along + sin * normal.cross(along));
        (simplex.barycentric(point).min_element() >= 0.0)
            .then_some((point, 1.0 / (TAU * distance * half)))?
    } else {
        (simplex.point(u), 1.0 / area)
    };
    (point.distance(center) <= radius && density.is_finite()).then_some((point, density))
}
