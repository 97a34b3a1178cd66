//! An oriented box, with its local coordinates.

use wobtrace::glam::DVec3;

use super::rows::{Points, Row, WIDTH};

/// Coordinates s, t and h about the centre of a box. On the boundary h is the height along the mean
/// normal, and in 2D t is z.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    pub center: DVec3,
    /// Orthonormal and right-handed.
    pub axes: [DVec3; 3],
    /// Half of each side.
    pub half: DVec3,
    /// The radius of a ball about the centre that holds the content. It may be tighter than the
    /// box.
    pub radius: f64,
}

impl Frame {
    /// The smallest box with these axes that holds `points`.
    pub fn around(axes: [DVec3; 3], points: impl Iterator<Item = DVec3> + Clone) -> Self {
        let origin = points.clone().next().unwrap_or_default();
        let mut frame = Self { center: origin, axes, half: DVec3::ZERO, radius: 0.0 };
        let (low, high) = (points.clone().map(|point| frame.local(point)))
            .fold((DVec3::ZERO, DVec3::ZERO), |(low, high), at| (low.min(at), high.max(at)));
        (frame.center, frame.half) = (frame.global(low.midpoint(high)), 0.5 * (high - low));
        let distances = points.map(|point| point.distance_squared(frame.center));
        frame.radius = distances.fold(0.0, f64::max).sqrt();
        frame
    }

    #[inline(always)]
    pub fn local(&self, point: DVec3) -> DVec3 {
        self.local_vector(point - self.center)
    }

    #[inline(always)]
    pub fn local_vector(&self, vector: DVec3) -> DVec3 {
        DVec3::new(self.axes[0].dot(vector), self.axes[1].dot(vector), self.axes[2].dot(vector))
    }

    #[inline(always)]
    pub fn global(&self, local: DVec3) -> DVec3 {
        self.center + self.global_vector(local)
    }

    #[inline(always)]
    pub fn global_vector(&self, local: DVec3) -> DVec3 {
        local.x * self.axes[0] + local.y * self.axes[1] + local.z * self.axes[2]
    }

    /// The distance from `point` to the box.
    pub fn distance(&self, point: DVec3) -> f64 {
        (self.local(point).abs() - self.half).max(DVec3::ZERO).length()
    }

    /// The distance from each of `points` to the box.
    #[inline(always)]
    pub fn distances(&self, points: &Points) -> Row {
        let mut squares = Row::default();
        for (axis, half) in self.axes.into_iter().zip(self.half.to_array()) {
            for lane in 0..WIDTH {
                let beyond = axis.dot(points.get(lane) - self.center).abs() - half;
                squares.0[lane] += if beyond > 0.0 { beyond * beyond } else { 0.0 };
            }
        }
        for square in &mut squares.0 {
            *square = square.sqrt();
        }
        squares
    }

    /// How far the box reaches from its centre along a unit vector.
    pub fn reach(&self, direction: DVec3) -> f64 {
        self.local_vector(direction).abs().dot(self.half)
    }

    /// The greatest distance of the content from `point`, or a little more.
    pub fn farthest(&self, point: DVec3) -> f64 {
        let by_box = (self.local(point).abs() + self.half).length();
        by_box.min(self.center.distance(point) + self.radius)
    }

    /// The factors that scale local coordinates to [−1, 1], and 0 for an axis without extent.
    pub fn inverse_half(&self) -> DVec3 {
        self.half.map(|half| if half > 0.0 { 1.0 / half } else { 0.0 })
    }
}
