//! The convex parts into which straight cuts divide a triangle.

use glam::DVec3;

use super::{MARGIN, between, inner_point};
use crate::math::Simplex;

/// How far a border may stray from a cut, as a fraction of the cut's length. This keeps the area of
/// a small disc within about 1e-4.
const STRAY: f64 = 0.0025;
/// The limits of that distance, as fractions of the scene's size.
const MIN_STRAY: f64 = 1e-7;
const MAX_STRAY: f64 = 1e-5;
/// A cut that passes this close to a corner, as a fraction of the scene's size, goes through it.
const SNAP: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(super) struct Polygon {
    /// Counter-clockwise about `normal`.
    sides: Vec<Side>,
    pub normal: DVec3,
    scene_size: f64,
}

#[derive(Debug, Clone, Copy)]
struct Side {
    start: DVec3,
    /// The unit vector across it, into the polygon.
    inward: DVec3,
    kind: Kind,
}

#[derive(Debug, Clone, Copy)]
enum Kind {
    /// Part of the triangle's own edge.
    Rim,
    /// A cut along a border.
    Tangent,
    /// A cut between two corners, which stands for no border.
    Diagonal,
}

impl Side {
    fn height(&self, point: DVec3) -> f64 {
        (point - self.start).dot(self.inward)
    }
}

impl Polygon {
    pub fn new(triangle: &Simplex, scene_size: f64) -> Self {
        let (corners, normal) = (triangle.corners(), triangle.vector_area().normalize());
        let side = |i: usize| {
            let inward = normal.cross(corners[(i + 1) % 3] - corners[i]).normalize();
            Side { start: corners[i], inward, kind: Kind::Rim }
        };
        Self { sides: (0..3).map(side).collect(), normal, scene_size }
    }

    pub fn corners(&self) -> impl ExactSizeIterator<Item = DVec3> {
        self.sides.iter().map(|side| side.start)
    }

    fn corner(&self, index: usize) -> DVec3 {
        self.sides[index % self.sides.len()].start
    }

    pub fn inner_point(&self) -> DVec3 {
        let spread = [0, 1, 2].map(|third| self.corner(third * self.sides.len() / 3));
        inner_point(&Simplex::new(&spread))
    }

    /// How far inside it `point` is.
    pub fn depth(&self, point: DVec3) -> f64 {
        self.sides.iter().map(|side| side.height(point)).fold(f64::INFINITY, f64::min)
    }

    /// Whether a border through `point` is too far inside for any side to stand for it.
    pub fn holds(&self, point: DVec3) -> bool {
        self.sides.iter().enumerate().all(|(index, side)| {
            let length = || side.start.distance(self.corner(index + 1)) / self.scene_size;
            let allowed = match side.kind {
                Kind::Rim => MARGIN,
                Kind::Tangent => (STRAY * length()).clamp(MIN_STRAY, MAX_STRAY),
                Kind::Diagonal => MIN_STRAY,
            };
            side.height(point) > allowed * self.scene_size
        })
    }

    /// The parts on either side of a line, if it has corners on both.
    pub fn split(&self, point: DVec3, direction: DVec3) -> Option<[Self; 2]> {
        let across = self.normal.cross(direction).normalize();
        let [left, right] = [across, -across]
            .map(|inward| self.clip(Side { start: point, inward, kind: Kind::Tangent }));
        Some([left?, right?])
    }

    fn clip(&self, line: Side) -> Option<Self> {
        let snapped =
            |height: f64| if height.abs() < SNAP * self.scene_size { 0.0 } else { height };
        let mut sides = Vec::with_capacity(self.sides.len() + 1);
        for (index, &side) in self.sides.iter().enumerate() {
            let end = self.corner(index + 1);
            let (from, to) = (snapped(line.height(side.start)), snapped(line.height(end)));
            if from >= 0.0 {
                let leaves_here = from == 0.0 && to < 0.0;
                sides.push(if leaves_here { Side { start: side.start, ..line } } else { side });
            }
            if from.min(to) < 0.0 && from.max(to) > 0.0 {
                let start = between(side.start, end, from / (from - to));
                sides.push(Side { start, ..if from > 0.0 { line } else { side } });
            }
        }
        (sides.len() >= 3).then_some(Self { sides, ..*self })
    }

    /// The parts on either side of the shortest diagonal that shares the corners out evenly.
    pub fn halves(&self) -> [Self; 2] {
        let (count, half) = (self.sides.len(), self.sides.len() / 2);
        let length = |index: usize| self.corner(index).distance_squared(self.corner(index + half));
        let first = (0..count).min_by(|&i, &j| length(i).total_cmp(&length(j))).unwrap_or(0);
        [(first, first + half), (first + half, first + count)].map(|(from, to)| {
            let start = self.corner(to);
            let inward = self.normal.cross(self.corner(from) - start).normalize();
            let kept = (from..to).map(|index| self.sides[index % count]);
            Self {
                sides: kept.chain([Side { start, inward, kind: Kind::Diagonal }]).collect(),
                ..*self
            }
        })
    }

    pub fn triangulate(&self, label: u32, pieces: &mut Vec<(Simplex, u32)>) {
        match self.sides[..] {
            [a, b, c] => pieces.push((Simplex::new(&[a.start, b.start, c.start]), label)),
            _ => self.halves().iter().for_each(|half| half.triangulate(label, pieces)),
        }
    }
}
