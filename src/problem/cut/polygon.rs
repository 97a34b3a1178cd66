//! The convex parts into which straight cuts divide a triangle.

use glam::DVec3;

use super::super::convex::{Convex, between};
use super::border::Regions;
use crate::math::Simplex;

/// How far a border may stray from a tangent, as a fraction of the tangent's length, of the scene's
/// size and of the width of the regions beside it. This keeps areas within about 1e-4.
const STRAY: f64 = 0.0025;
const MAX_STRAY: f64 = 1e-5;
const STRAY_IN_STRIP: f64 = 0.004;
/// A curve that turns by less than this between two tangents is taken for a parabola.
const GENTLE: f64 = 0.25;

#[derive(Debug, Clone)]
pub(super) struct Polygon {
    /// The sides, counter-clockwise about `normal`.
    sides: Vec<PolygonSide>,
    pub normal: DVec3,
    resolution: f64,
}

#[derive(Debug, Clone, Copy)]
struct PolygonSide {
    start: DVec3,
    /// The unit vector across it, into the polygon.
    inward: DVec3,
    /// A border within this distance of the side is represented by the side.
    allowance: f64,
    /// Where it touches a border, if it is a tangent.
    touch: Option<DVec3>,
}

impl PolygonSide {
    fn height(&self, point: DVec3) -> f64 {
        (point - self.start).dot(self.inward)
    }
}

impl Polygon {
    /// The polygon of a triangle. A border within `margin` of an edge is taken to be that edge.
    pub fn new(triangle: &Simplex, margin: f64, resolution: f64) -> Self {
        let (corners, normal) = (triangle.corners(), triangle.vector_area().normalize());
        let side = |i: usize| {
            let inward = normal.cross(corners[(i + 1) % 3] - corners[i]).normalize();
            PolygonSide { start: corners[i], inward, allowance: margin, touch: None }
        };
        Self { sides: (0..3).map(side).collect(), normal, resolution }
    }

    pub fn outline(&self) -> Convex {
        Convex { corners: self.sides.iter().map(|side| side.start).collect() }
    }

    pub fn corner_count(&self) -> usize {
        self.sides.len()
    }

    fn side(&self, index: usize) -> &PolygonSide {
        &self.sides[index % self.sides.len()]
    }

    /// The distance from `point` inward to the nearest side.
    pub fn depth(&self, point: DVec3) -> f64 {
        self.sides.iter().map(|side| side.height(point)).fold(f64::INFINITY, f64::min)
    }

    /// The polygon less each side's allowance. Only a border that crosses this core needs a cut.
    pub fn core(&self) -> Option<Convex> {
        self.sides.iter().enumerate().try_fold(self.outline(), |core, (index, side)| {
            let length = side.start.distance(self.side(index + 1).start);
            let limit = if side.touch.is_some() { STRAY * length } else { f64::INFINITY };
            let allowed = side.allowance.min(limit).max(self.resolution);
            core.clip(|&corner| side.height(corner) - allowed)
        })
    }

    /// The parts on either side of a border that passes `point` in this `direction`, if it has
    /// corners on both. The border is looked at no farther away than `reach`.
    pub fn split(
        &self,
        point: DVec3,
        direction: DVec3,
        regions: &Regions,
        reach: f64,
    ) -> Option<[Self; 2]> {
        let inward = self.normal.cross(direction).normalize();
        let clearance = regions.clearance(point, inward, reach);
        let allowance = (MAX_STRAY * regions.scene_size).min(STRAY_IN_STRIP * clearance);
        let tangent = PolygonSide { start: point, inward, allowance, touch: Some(point) };
        let deepest = (4.0 * regions.stray).min(0.25 * clearance);
        let balanced = [inward, -inward]
            .into_iter()
            .find_map(|inward| self.balanced(PolygonSide { inward, ..tangent }, deepest));
        self.parts(balanced.unwrap_or(tangent))
    }

    /// The last cut at a corner between two tangents, if `tangent` takes off that corner alone and
    /// no more than `deepest`. The cut is moved a little deeper, so that the regions get their true
    /// areas.
    fn balanced(&self, tangent: PolygonSide, deepest: f64) -> Option<PolygonSide> {
        let count = self.sides.len();
        let mut beyond = (0..count).filter(|&index| tangent.height(self.side(index).start) < 0.0);
        let index = beyond.next().filter(|_| beyond.next().is_none())?;
        let (before, after) = (self.side(index + count - 1), self.side(index));
        let depth = -tangent.height(after.start);
        let heights = [before.touch?, after.touch?].map(|touch| tangent.height(touch));
        // A parabola's tangent takes shares of the two legs that add up to 1, and the corner beyond
        // the parabola is a third of the triangle on those legs.
        let [s, t] = heights.map(|height| depth / (depth + height));
        let is_parabola = (s + t - 1.0).abs() < 0.03 && s.min(t) > 0.36;
        let is_small = depth < deepest && before.inward.distance(after.inward) < GENTLE;
        (is_parabola && is_small).then(|| {
            let shift = depth * ((3.0 * s * t).sqrt().recip() - 1.0);
            let (start, allowance) =
                (tangent.start + shift * tangent.inward, heights[0].max(heights[1]) - shift);
            PolygonSide { start, allowance, touch: None, ..tangent }
        })
    }

    fn parts(&self, line: PolygonSide) -> Option<[Self; 2]> {
        Some([self.clip(line)?, self.clip(PolygonSide { inward: -line.inward, ..line })?])
    }

    fn clip(&self, line: PolygonSide) -> Option<Self> {
        // A cut that passes very close to a corner goes through it.
        let snapped = |height: f64| if height.abs() < 0.5 * self.resolution { 0.0 } else { height };
        let mut sides = Vec::with_capacity(self.sides.len() + 1);
        for (index, &side) in self.sides.iter().enumerate() {
            let end = self.side(index + 1).start;
            let (from, to) = (snapped(line.height(side.start)), snapped(line.height(end)));
            if from >= 0.0 {
                let leaves_here = from == 0.0 && to < 0.0;
                sides.push(if leaves_here {
                    PolygonSide { start: side.start, ..line }
                } else {
                    side
                });
            }
            if from.min(to) < 0.0 && from.max(to) > 0.0 {
                let start = between(side.start, end, from / (from - to));
                sides.push(PolygonSide { start, ..if from > 0.0 { line } else { side } });
            }
        }
        (sides.len() >= 3).then_some(Self { sides, ..*self })
    }

    /// The parts on either side of the shortest line between opposite sides. It meets a tangent
    /// where that touches, and so leaves whole the corners that a curve has yet to round.
    pub fn halves(&self) -> Option<[Self; 2]> {
        let anchor = |index: usize| {
            let (side, end) = (self.side(index), self.side(index + 1).start);
            let is_within = |touch: &DVec3| (touch - side.start).dot(touch - end) < 0.0;
            side.touch.filter(is_within).unwrap_or(between(side.start, end, 0.47))
        };
        let lines = (0..self.sides.len()).map(|i| [anchor(i), anchor(i + self.sides.len() / 2)]);
        let [start, end] = lines.min_by_key(|[a, b]| a.distance_squared(*b).to_bits())?;
        let inward = self.normal.cross(end - start).try_normalize()?;
        self.parts(PolygonSide { start, inward, allowance: 0.0, touch: None })
    }
}
