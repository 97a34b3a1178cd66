//! Locates a border, and its direction, from nothing but the labels of points.

use glam::DVec3;

use crate::expression::Jump;

/// A division of an element into regions. Nothing is asked about points outside the element.
pub(in crate::problem) struct Regions<'a> {
    pub label: &'a dyn Fn(DVec3) -> u32,
    /// The jump that may lie within the hull of these points. `None` only if the label is certainly
    /// constant there.
    pub possible_jump: &'a dyn Fn(&[DVec3]) -> Option<Jump>,
    pub scene_size: f64,
    /// The width of the thinnest region that is looked for.
    pub resolution: f64,
    /// How far a curved border may lie from the sides of the pieces.
    pub stray: f64,
}

/// A place where a line passes from one region into another.
#[derive(Debug, Clone, Copy)]
pub(super) struct BorderPoint {
    /// The last point before the border, to the last bit.
    pub point: DVec3,
    /// The unit direction of the line.
    heading: DVec3,
    /// The label of `point`.
    label: u32,
}

impl Regions<'_> {
    /// Bisects for a border between two points whose labels differ.
    pub(super) fn crossing(&self, from: DVec3, to: DVec3) -> BorderPoint {
        let label = (self.label)(from);
        BorderPoint { point: self.bisect(from, to, label), heading: (to - from).normalize(), label }
    }

    fn bisect(&self, mut inside: DVec3, mut outside: DVec3, label: u32) -> DVec3 {
        for _ in 0..f64::MANTISSA_DIGITS {
            let middle = inside.midpoint(outside);
            if middle == inside || middle == outside {
                break;
            }
            *(if (self.label)(middle) == label { &mut inside } else { &mut outside }) = middle;
        }
        inside
    }

    /// Whether the label holds steady on both sides of `crossing`, as it does not in noise.
    pub(super) fn is_clean(&self, crossing: &BorderPoint) -> bool {
        let step = self.resolution / 16.0 * crossing.heading;
        let is_inside =
            |i: i32| (self.label)(crossing.point + f64::from(i) * step) == crossing.label;
        (1..=8).all(|i| is_inside(-i) && !is_inside(i))
    }

    /// The direction of the border, in the plane with this `normal`, looking no farther than
    /// `reach`. `None` if it has no direction.
    ///
    /// It takes ever shorter chords until two agree, and keeps the longer, which is more exact on a
    /// straight border.
    pub(super) fn tangent(
        &self,
        crossing: &BorderPoint,
        normal: DVec3,
        reach: f64,
    ) -> Option<DVec3> {
        const AGREED: f64 = 1e-5;
        // Far from the origin, rounding may allow no better.
        const TOLERATED: f64 = 1e-2;
        let point = crossing.point;
        let is_inside = |point| (self.label)(point) == crossing.label;
        let chord = |radius: f64| {
            let step = radius * crossing.heading;
            let (before, aside, after) = (point - step, point + normal.cross(step), point + step);
            (is_inside(before) && !is_inside(after)).then(|| {
                let (from, to) = if is_inside(aside) { (aside, after) } else { (before, aside) };
                (self.bisect(from, to, crossing.label) - point).normalize()
            })
        };
        let mut radius = 0.9 * reach;
        let mut longer = chord(radius);
        let mut best = (TOLERATED, None);
        while best.0 > AGREED && radius > 0.1 * self.resolution {
            radius /= 16.0;
            let shorter = chord(radius);
            if let Some(angle) = longer.zip(shorter).map(|(a, b)| a.distance(b))
                && angle < best.0
            {
                best = (angle, longer);
            }
            longer = shorter;
        }
        best.1
    }

    /// An estimate of the width of the thinner region beside a border that passes `point`, along
    /// the unit vector `across`. It is infinite if both reach farther than `reach`.
    pub(super) fn clearance(&self, point: DVec3, across: DVec3, reach: f64) -> f64 {
        let labels =
            |distance: f64| [-distance, distance].map(|t| (self.label)(point + t * across));
        let nearest = labels(self.resolution.min(reach));
        let distances = std::iter::successors(Some(self.resolution), |own| Some(2.0 * own));
        let mut distances = distances.take_while(|&distance| distance < reach);
        distances.find(|&own| labels(own) != nearest).map_or(f64::INFINITY, |own| 0.5 * own)
    }
}
