//! The points at which sums are wanted, in groups that fill the SIMD lanes.

use pulp::Simd;
use wobtrace::Bounds;
use wobtrace::glam::{DVec3, Vec3};

use super::lanes::{Row, Vectors, WIDTH};

/// Up to [`WIDTH`] points, held about their own centre so that `f32` serves at any scale.
#[derive(Debug, Clone)]
pub struct Targets {
    pub center: DVec3,
    /// The centre less each point. Spare lanes repeat the last point.
    offsets: [Row; 3],
}

impl Targets {
    pub fn new(points: &[DVec3]) -> Self {
        let center = Bounds::around(points.iter().copied()).center();
        let mut offsets = [Row::default(); 3];
        for lane in 0..WIDTH {
            let offset = (center - points[lane.min(points.len() - 1)]).as_vec3();
            (0..3).for_each(|axis| offsets[axis].0[lane] = offset[axis]);
        }
        Self { center, offsets }
    }

    /// The centre less the points in the `part`-th register. Derivatives are then with respect to
    /// the centre, and so the opposite of those with respect to the points.
    #[inline(always)]
    pub fn load<S: Simd, const D: usize>(&self, simd: S, part: usize) -> Vectors<S, D> {
        Vectors::load(simd, &self.offsets, part)
    }

    /// What to add to [`load`](Self::load) to get `place` less the points.
    #[inline(always)]
    pub fn shift(&self, place: DVec3) -> Vec3 {
        (place - self.center).as_vec3()
    }

    /// The squared distance from `place` to the nearest of the points.
    #[inline(always)]
    pub fn gap<S: Simd>(&self, simd: S, place: DVec3) -> f32 {
        let (shift, mut least) = (self.shift(place), f32::MAX);
        for part in 0..WIDTH / S::F32_LANES {
            let r = self.load::<S, 0>(simd, part).plus(shift);
            least = least.min(r.dot(r).least());
        }
        least
    }
}

/// Parts `indices` near the middle of their points' longest side, after a multiple of `unit`.
pub fn halve<'a>(indices: &'a mut [u32], points: &[DVec3], unit: usize) -> [&'a mut [u32]; 2] {
    let bounds = Bounds::around(indices.iter().map(|&index| points[index as usize]));
    let axis = bounds.extent().max_position();
    let place = |index: &u32| points[*index as usize][axis];
    let below = indices.iter().filter(|index| place(index) < bounds.center()[axis]).count();
    // The limits keep the depth logarithmic where the points crowd together.
    let units = indices.len().div_ceil(unit);
    let least = (units / 8).max(1);
    let middle = unit * ((below + unit / 2) / unit).clamp(least, units - least);
    indices.select_nth_unstable_by(middle, |a, b| place(a).total_cmp(&place(b)));
    indices.split_at_mut(middle).into()
}

/// An order of `points` in which each run of `unit` lies close together.
pub fn grouped(points: &[DVec3], unit: usize) -> Vec<u32> {
    let mut order: Vec<u32> = (0..points.len() as u32).collect();
    let mut waiting = vec![&mut order[..]];
    while let Some(indices) = waiting.pop() {
        if indices.len() > unit {
            waiting.extend(halve(indices, points, unit));
        }
    }
    order
}
