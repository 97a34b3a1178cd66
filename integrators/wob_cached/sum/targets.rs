//! The points at which sums are wanted, in groups that fill the SIMD lanes.

use pulp::Simd;
use wobtrace::Bounds;
use wobtrace::glam::{DVec3, Vec3};

use super::lanes::{Row, Vectors, WIDTH};

/// Up to [`WIDTH`] points.
///
/// Each coordinate is the sum of two `f32`, so that an offset from a point is exact to its own last
/// digit, however small it is beside the distances between the points.
#[derive(Debug, Clone)]
pub struct Targets {
    center: DVec3,
    /// The centre less each point, and what rounding left of that. Spare lanes repeat the last point.
    offsets: [[Row; 3]; 2],
}

/// One registerful of targets.
#[derive(Clone, Copy)]
pub struct Viewpoints<S: Simd, const D: usize> {
    center: DVec3,
    high: Vectors<S, D>,
    low: Vectors<S>,
}

#[inline(always)]
fn two_floats(vector: DVec3) -> [Vec3; 2] {
    let high = vector.as_vec3();
    [high, (vector - high.as_dvec3()).as_vec3()]
}

impl Targets {
    pub fn new(points: &[DVec3]) -> Self {
        // The point nearest to the body is the one that needs the most digits.
        let nearest =
            points.iter().min_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        let (center, mut offsets) =
            (nearest.copied().unwrap_or_default(), [[Row::default(); 3]; 2]);
        for lane in 0..WIDTH {
            for (rows, offset) in
                offsets.iter_mut().zip(two_floats(center - points[lane.min(points.len() - 1)]))
            {
                (0..3).for_each(|axis| rows[axis].0[lane] = offset[axis]);
            }
        }
        Self { center, offsets }
    }

    /// Those in the `part`-th register.
    #[inline(always)]
    pub fn load<S: Simd, const D: usize>(&self, simd: S, part: usize) -> Viewpoints<S, D> {
        let [high, low] = &self.offsets;
        Viewpoints {
            center: self.center,
            high: Vectors::load(simd, high, part),
            low: Vectors::load(simd, low, part),
        }
    }

    /// The squared distance from `place` to the nearest of the points.
    #[inline(always)]
    pub fn gap<S: Simd>(&self, simd: S, place: DVec3) -> f32 {
        let mut least = f32::MAX;
        for part in 0..WIDTH / S::F32_LANES {
            let r = self.load::<S, 0>(simd, part).toward(place);
            least = least.min(r.dot(r).least());
        }
        least
    }
}

impl<S: Simd, const D: usize> Viewpoints<S, D> {
    /// `place` less each target. Derivatives are with respect to `place`, and so the opposite of
    /// those with respect to the targets.
    #[inline(always)]
    pub fn toward(&self, place: DVec3) -> Vectors<S, D> {
        let [high, low] = two_floats(place - self.center);
        let (mut sum, rest) = (self.high.plus(high), self.low.plus(low));
        for axis in 0..3 {
            sum.0[axis] = sum.0[axis].shifted(rest.0[axis]);
        }
        sum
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
