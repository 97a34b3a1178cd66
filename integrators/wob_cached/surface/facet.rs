//! Flat, convex parts of the boundary, and the planes that cut them.

use smallvec::SmallVec;
use wobtrace::glam::DVec3;

use super::super::unit::UnitDomain;

type Corners = SmallVec<[DVec3; 3]>;

/// The points where normal · x = offset.
#[derive(Debug, Clone, Copy)]
pub struct Plane {
    pub normal: DVec3,
    pub offset: f64,
    /// A corner that is this near counts as on it.
    pub slack: f64,
}

impl Plane {
    pub fn through(point: DVec3, normal: DVec3, slack: f64) -> Self {
        Self { normal, offset: normal.dot(point), slack }
    }

    #[inline]
    pub fn height(&self, point: DVec3) -> f64 {
        let height = self.normal.dot(point) - self.offset;
        if height.abs() > self.slack { height } else { 0.0 }
    }

    /// Where the plane crosses the segment ab. The result does not depend on the order of a and b,
    /// so the two facets at an edge get the very same point.
    fn between(&self, a: DVec3, b: DVec3) -> DVec3 {
        let (below, above) = if self.height(a) < 0.0 { (a, b) } else { (b, a) };
        let (depth, height) = (-self.height(below), self.height(above));
        below + depth / (depth + height) * (above - below)
    }
}

/// A convex polygon, or a segment, within one of the domain's pieces.
#[derive(Debug, Clone)]
pub struct Facet {
    pub corners: Corners,
    pub normal: DVec3,
    pub center: DVec3,
    pub area: f64,
    pub element: u32,
    pub piece: u32,
}

impl Facet {
    pub fn of(unit: &UnitDomain, index: usize) -> Option<Self> {
        let piece = &unit.pieces[index];
        let corners = piece.simplex.corners().iter().map(|&corner| unit.unit(corner)).collect();
        let normal = unit.domain.point_on(piece.element, DVec3::ZERO).normal;
        Self::new(corners, normal, [piece.element as u32, index as u32])
    }

    /// `None` if it has no area.
    pub fn new(corners: Corners, normal: DVec3, [element, piece]: [u32; 2]) -> Option<Self> {
        let (mut area, mut moment) = (0.0, DVec3::ZERO);
        if let [a, b] = corners[..] {
            (area, moment) = (a.distance(b), 0.5 * a.distance(b) * (b - a));
        }
        for pair in corners[1..].windows(2) {
            let (a, b) = (pair[0] - corners[0], pair[1] - corners[0]);
            let own = 0.5 * a.cross(b).length();
            (area, moment) = (area + own, moment + own / 3.0 * (a + b));
        }
        let center = corners[0] + moment / area;
        (area > 0.0).then_some(Self { corners, normal, center, area, element, piece })
    }

    /// The ends of each side. A segment has two sides: itself, in each direction.
    pub fn sides(&self) -> impl Iterator<Item = [DVec3; 2]> + '_ {
        let last = self.corners[self.corners.len() - 1];
        self.corners.iter().scan(last, |start, &end| Some([std::mem::replace(start, end), end]))
    }

    /// Roughly the facet's shortest extent; in 2D, its length.
    pub fn width(&self) -> f64 {
        let longest = self.sides().map(|[a, b]| a.distance_squared(b)).fold(0.0, f64::max).sqrt();
        if self.corners.len() == 2 { longest } else { (2.0 * self.area / longest).min(longest) }
    }

    /// Whether the facet is a sliver: a seam in the mesh, or the strip between an edge and a jump
    /// in the data that nearly follows it.
    pub fn is_needle(&self) -> bool {
        const NARROWEST: f64 = 1e-6;
        self.corners.len() > 2 && self.area < NARROWEST && self.width() < NARROWEST
    }

    /// The least and the greatest height of its corners.
    #[inline]
    pub fn heights(&self, plane: &Plane) -> [f64; 2] {
        let heights = self.corners.iter().map(|&corner| plane.height(corner));
        heights
            .fold([f64::MAX, f64::MIN], |[low, high], height| [low.min(height), high.max(height)])
    }

    /// Its parts below and above `plane`.
    pub fn clip(&self, plane: &Plane) -> [Option<Self>; 2] {
        match self.heights(plane) {
            [_, high] if high <= 0.0 => return [Some(self.clone()), None],
            [low, _] if low >= 0.0 => return [None, Some(self.clone())],
            _ => {}
        }
        [-1.0, 1.0].map(|side| {
            let mut corners = Corners::new();
            for (index, [a, b]) in self.sides().enumerate() {
                if plane.height(a) * plane.height(b) < 0.0 && (self.corners.len() > 2 || index == 1)
                {
                    corners.push(plane.between(a, b));
                }
                corners.extend((side * plane.height(b) >= 0.0).then_some(b));
            }
            Self::new(corners, self.normal, [self.element, self.piece])
        })
    }

    /// The ends of its intersection with `plane`, which in 2D are one point. A side that lies in the
    /// plane belongs to the facet below.
    pub fn section(&self, plane: &Plane) -> Option<[DVec3; 2]> {
        let [low, high] = self.heights(plane);
        if low >= 0.0 || high < 0.0 {
            return None;
        }
        let is_crossed = |[a, b]: &[DVec3; 2]| (plane.height(*a) < 0.0) != (plane.height(*b) < 0.0);
        let mut ends = self.sides().filter(is_crossed).map(|[a, b]| plane.between(a, b));
        Some([ends.next()?, ends.next()?])
    }

    /// How far a point in the facet's plane lies outside the facet. It is negative inside.
    pub fn excess(&self, point: DVec3) -> f64 {
        let beyond = |[a, b]: [DVec3; 2]| {
            let outward = if self.corners.len() == 2 { b - a } else { (b - a).cross(self.normal) };
            (point - b).dot(outward.normalize_or_zero())
        };
        self.sides().map(beyond).fold(f64::MIN, f64::max)
    }

    /// 1 if the ray crosses the facet from behind, −1 if from the front, and 0 if it misses.
    #[inline]
    pub fn crossing(&self, origin: DVec3, direction: DVec3) -> f64 {
        let facing = self.normal.dot(direction);
        if self.normal.dot(self.corners[0] - origin) * facing <= 0.0 {
            return 0.0;
        }
        let is_within = match self.corners[..] {
            [a, b] => {
                ((a - origin).cross(direction).z < 0.0) != ((b - origin).cross(direction).z < 0.0)
            }
            _ => self
                .sides()
                .all(|[a, b]| (a - origin).cross(b - origin).dot(direction) * facing > 0.0),
        };
        if is_within { facing.signum() } else { 0.0 }
    }
}

/// A hash of a corner. Corners that differ only by rounding nearly always get the same hash.
#[inline]
pub fn corner_key(corner: DVec3) -> u64 {
    /// Adding this rounds to about 4e-12.
    const GRID: f64 = 24_576.0;
    (corner + GRID).to_array().iter().fold(0, |key: u64, coordinate| {
        let product = u128::from(key ^ coordinate.to_bits()) * 0x9e37_79b9_7f4a_7c15;
        (product >> 64) as u64 ^ product as u64
    })
}
