//! Locates a border, and its direction, from nothing but the labels of points.

use glam::DVec3;

use super::MARGIN;
use crate::math::Simplex;

/// How closely a crossing is located at first, as a fraction of the scene's size.
const BRACKET: f64 = 1e-8;

pub(super) struct Regions<'a> {
    pub label: &'a dyn Fn(DVec3) -> u32,
    pub is_uniform: &'a dyn Fn(&Simplex) -> bool,
    pub scene_size: f64,
}

/// A place where a line passes from one region into another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Crossing {
    /// Just before the border.
    pub point: DVec3,
    /// Just after it.
    beyond: DVec3,
    /// The unit direction of the line.
    heading: DVec3,
    /// The label of `point`.
    label: u32,
}

impl Regions<'_> {
    /// Adds the changes of label that show on the way from `hub` to each of `ends`.
    pub fn find_crossings(
        &self,
        hub: DVec3,
        ends: impl IntoIterator<Item = DVec3>,
        found: &mut Vec<Crossing>,
    ) {
        let label = (self.label)(hub);
        for end in ends {
            let line =
                Crossing { point: hub, beyond: end, heading: (end - hub).normalize(), label };
            self.narrow(line, (self.label)(end), found);
        }
    }

    /// Halves the gap, following both halves where a third region shows between the two.
    fn narrow(&self, gap: Crossing, label_beyond: u32, found: &mut Vec<Crossing>) {
        if gap.label == label_beyond {
            return;
        }
        let middle = gap.point.midpoint(gap.beyond);
        let is_narrow =
            gap.point.distance_squared(gap.beyond) < (BRACKET * self.scene_size).powi(2);
        if is_narrow || middle == gap.point || middle == gap.beyond || found.len() > 1 << 20 {
            return found.push(gap);
        }
        let label = (self.label)(middle);
        self.narrow(Crossing { beyond: middle, ..gap }, label, found);
        self.narrow(Crossing { point: middle, label, ..gap }, label_beyond, found);
    }

    /// The point of the border itself, to the last bit.
    pub fn pinpoint(&self, crossing: &Crossing) -> DVec3 {
        self.bisect(crossing.point, crossing.beyond, crossing.label)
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

    /// Whether the label holds steady just before `crossing`, as it does not in noise.
    pub fn is_clean(&self, crossing: &Crossing) -> bool {
        let step = 0.01 * MARGIN * self.scene_size * crossing.heading;
        (1..=8).all(|i| (self.label)(crossing.point - f64::from(i) * step) == crossing.label)
    }

    /// A point of the border and its direction there, in the plane with this `normal`, looking no
    /// farther than `reach`. `None` if it has no direction.
    ///
    /// It takes ever shorter chords until two agree. The longer is the more exact on a straight line.
    pub fn tangent(
        &self,
        crossing: &Crossing,
        normal: DVec3,
        reach: f64,
    ) -> Option<(DVec3, DVec3)> {
        const AGREED: f64 = 1e-5;
        // Far from the origin, rounding may allow no better.
        const TOLERATED: f64 = 1e-2;
        let point = self.pinpoint(crossing);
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
        while best.0 > AGREED && radius > BRACKET * self.scene_size {
            radius /= 16.0;
            let shorter = chord(radius);
            if let Some(angle) = longer.zip(shorter).map(|(a, b)| a.distance(b))
                && angle < best.0
            {
                best = (angle, longer);
            }
            longer = shorter;
        }
        best.1.map(|direction| (point, direction))
    }
}
