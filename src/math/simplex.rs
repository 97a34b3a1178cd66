//! A triangle or a segment, behind one set of operations.

use glam::{DVec2, DVec3};

use super::{Bounds, Dimension};

/// A flat part of a boundary: a triangle in 3D, a segment in 2D.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Simplex {
    corners: [DVec3; 3],
    dimension: Dimension,
}

impl Simplex {
    /// The triangle with these three corners, or the segment with these two.
    ///
    /// # Panics
    /// With any other number of corners.
    #[inline]
    pub fn new(corners: &[DVec3]) -> Self {
        match *corners {
            [a, b] => Self { corners: [a, b, b], dimension: Dimension::Two },
            [a, b, c] => Self { corners: [a, b, c], dimension: Dimension::Three },
            _ => panic!("a simplex has two or three corners"),
        }
    }

    /// Takes three corners in both dimensions: a segment repeats its second corner.
    #[inline]
    pub(crate) fn from_padded(corners: [DVec3; 3], dimension: Dimension) -> Self {
        Self { corners, dimension }
    }

    /// Its two or three corners.
    #[inline]
    pub fn corners(&self) -> &[DVec3] {
        &self.corners[..self.dimension.count()]
    }

    /// The normal times the area. The normal points to the right of a segment, and to the side
    /// from which a triangle's corners run counter-clockwise.
    #[inline]
    pub fn vector_area(&self) -> DVec3 {
        let [a, b, c] = self.corners;
        match self.dimension {
            Dimension::Two => (b - a).cross(DVec3::Z),
            Dimension::Three => 0.5 * (b - a).cross(c - a),
        }
    }

    /// The area of a triangle, the length of a segment.
    #[inline]
    pub fn area(&self) -> f64 {
        self.vector_area().length()
    }

    /// The centroid.
    #[inline]
    pub fn center(&self) -> DVec3 {
        self.corners().iter().sum::<DVec3>() / self.dimension.count() as f64
    }

    /// The smallest box around it.
    #[inline]
    pub fn bounds(&self) -> Bounds {
        let [a, b, c] = self.corners;
        Bounds { min: a.min(b).min(c), max: a.max(b).max(c) }
    }

    /// Maps [0, 1)² onto the simplex, with uniform density.
    pub fn point(&self, u: DVec2) -> DVec3 {
        let [a, b, c] = self.corners;
        let reach = match self.dimension {
            Dimension::Two => u.x,
            Dimension::Three => u.x.sqrt(),
        };
        a + reach * (b.lerp(c, u.y) - a)
    }

    /// Splits the simplex at the midpoint of its longest edge. Both halves keep its winding.
    pub fn bisect(&self) -> [Self; 2] {
        let corners = self.corners();
        let next = |i: usize| (i + 1) % corners.len();
        let length = |i: usize| corners[i].distance_squared(corners[next(i)]);
        let start =
            (0..corners.len()).max_by(|&i, &j| length(i).total_cmp(&length(j))).unwrap_or(0);
        let middle = corners[start].midpoint(corners[next(start)]);
        [next(start), start].map(|moved| {
            let mut half = self.corners;
            half[moved] = middle;
            Self::new(&half[..corners.len()])
        })
    }

    /// The point of the simplex that is nearest to `point`.
    #[inline]
    pub fn closest_point(&self, point: DVec3) -> DVec3 {
        let [a, b, c] = self.corners;
        let on_edge = |from: DVec3, to: DVec3| {
            let edge = to - from;
            // `max` also turns the NaN of an edge without length into 0.
            let along = ((point - from).dot(edge) / edge.length_squared()).max(0.0);
            from + along.min(1.0) * edge
        };
        if self.dimension == Dimension::Two {
            return on_edge(a, b);
        }
        let normal = (b - a).cross(c - a);
        let within = |from: DVec3, to: DVec3| (to - from).cross(point - from).dot(normal) > 0.0;
        if within(a, b) & within(b, c) & within(c, a) {
            return point - normal * ((point - a).dot(normal) / normal.length_squared());
        }
        let nearer = |p: DVec3, q: DVec3| {
            if p.distance_squared(point) <= q.distance_squared(point) { p } else { q }
        };
        nearer(nearer(on_edge(a, b), on_edge(b, c)), on_edge(c, a))
    }

    /// The signed solid angle (in 2D, angle) that the simplex subtends at `point`, as a fraction of
    /// a full one. It is negative from in front.
    pub(crate) fn turns_about(&self, point: DVec3) -> f64 {
        let [a, b, c] = self.corners.map(|corner| (corner - point).normalize());
        let angle = match self.dimension {
            Dimension::Two => a.truncate().perp_dot(b.truncate()).atan2(a.dot(b)),
            // Van Oosterom and Strackee's formula for half the solid angle.
            Dimension::Three => a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a)),
        };
        angle / std::f64::consts::TAU
    }

    /// The barycentric coordinates of `point`, or of its projection onto the simplex's plane.
    pub(crate) fn barycentric(&self, point: DVec3) -> DVec3 {
        let [a, b, c] = self.corners;
        let (ab, ac, ap) = (b - a, c - a, point - a);
        let (v, w) = match self.dimension {
            Dimension::Two => (ap.dot(ab) / ab.length_squared(), 0.0),
            Dimension::Three => {
                let normal = ab.cross(ac);
                let dual = normal / normal.length_squared();
                (ap.cross(ac).dot(dual), ab.cross(ap).dot(dual))
            }
        };
        DVec3::new(1.0 - v - w, v, w)
    }
}
