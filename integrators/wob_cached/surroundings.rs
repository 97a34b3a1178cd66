//! The local error at some points: the indicators of the near patches, fading with distance.

use super::level::Level;
use super::sum::{Points, Row, WIDTH, vectorized};

/// In a thin wall a point has the full error of both faces, where in a bulky body much of a patch's
/// error has faded.
const ON_WALL: f64 = 2.5;

/// The local errors and the nearest patch, for each of [`WIDTH`] points.
#[derive(Clone, Copy)]
pub struct Surroundings {
    /// The largest error that any one patch makes in the value, and in the gradient.
    pub errors: [Row; 2],
    /// The patch with the least distance over its width, and in `depths` that ratio.
    patches: [u64; WIDTH],
    depths: Row,
}

impl Surroundings {
    /// `near` lists the patches in the points' near field.
    pub fn new(level: &Level, points: &Points, near: &[u32]) -> Self {
        let mut found = Self {
            errors: [Row::default(); 2],
            patches: [0; WIDTH],
            depths: Row([f64::INFINITY; WIDTH]),
        };
        vectorized(
            #[inline(always)]
            || {
                for &index in near {
                    found.add(level, points, index as usize);
                }
            },
        );
        found
    }

    #[inline(always)]
    fn add(&mut self, level: &Level, points: &Points, index: usize) {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let (patch, indicator) = (&level.surface.patches[index], &level.indicators.patches[index]);
        let (distances, per_width) = (patch.frame.distances(points), 1.0 / patch.width());
        for lane in 0..WIDTH {
            let (depth, least) = (distances.0[lane] * per_width, self.depths.0[lane]);
            self.patches[lane] = if depth < least { index as u64 } else { self.patches[lane] };
            self.depths.0[lane] = if depth < least { depth } else { least };
        }
        let weight = if indicator.is_on_wall { ON_WALL } else { 1.0 };
        for (error, scale) in [
            (weight * indicator.jumps[0], indicator.scales[0]),
            (weight * indicator.jumps[1], indicator.scales[1]),
            (indicator.misfit, indicator.misfit_scale),
        ] {
            let ([values, gradients], rate) = (&mut self.errors, 1.0 / scale);
            for lane in 0..WIDTH {
                // The error's moments up to the second are 0, so it fades as the fourth power.
                let fading = 3.0 / (3.0 + distances.0[lane] * rate);
                let left = error * (fading * fading) * (fading * fading);
                values.0[lane] = larger(left, values.0[lane]);
                gradients.0[lane] = larger(left * fading * rate, gradients.0[lane]);
            }
        }
    }

    /// A point's nearest patch, and its distance over that patch's width.
    pub fn nearest(&self, lane: usize) -> Option<(usize, f64)> {
        let depth = self.depths.0[lane];
        depth.is_finite().then_some((self.patches[lane] as usize, depth))
    }
}
