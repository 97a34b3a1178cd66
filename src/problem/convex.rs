//! Convex parts of an element, which adaptive searches clip and halve.

use glam::DVec3;
use smallvec::SmallVec;

use crate::math::Simplex;

/// A segment, or a flat convex polygon. Unlike a triangle, it can be a thin strip at any slant.
#[derive(Debug, Clone)]
pub(super) struct Convex {
    pub corners: SmallVec<[DVec3; 6]>,
}

/// Unlike `lerp`, this keeps exactly any coordinate that `a` and `b` share.
pub(super) fn between(a: DVec3, b: DVec3, fraction: f64) -> DVec3 {
    a + fraction * (b - a)
}

impl Convex {
    pub fn new(corners: &[DVec3]) -> Self {
        Self { corners: corners.into() }
    }

    /// A point near the centre but on no line of symmetry, where a region with no area (`x == 0`)
    /// might lie.
    pub fn inner_point(&self) -> DVec3 {
        let (first, mut sum, mut total) = (self.corners[0], DVec3::ZERO, 0.0);
        for (index, corner) in self.corners.iter().enumerate() {
            let weight = 1.0 + 0.2 * (0.754_877 * (index * index) as f64).fract();
            (sum, total) = (sum + weight * (corner - first), total + weight);
        }
        first + sum / total
    }

    pub fn area(&self) -> f64 {
        match self.corners[..] {
            [a, b] => a.distance(b),
            _ => self.vector_area().length(),
        }
    }

    fn vector_area(&self) -> DVec3 {
        let fan = |pair: &[DVec3]| (pair[0] - self.corners[0]).cross(pair[1] - self.corners[0]);
        0.5 * self.corners[1..].windows(2).map(fan).sum::<DVec3>()
    }

    /// The longest step from one corner to another.
    fn diameter(&self) -> DVec3 {
        let steps = self.corners.iter().enumerate();
        let steps = steps.flat_map(|(i, a)| self.corners[..i].iter().map(move |b| a - b));
        steps.max_by(|a, b| a.length_squared().total_cmp(&b.length_squared())).unwrap_or_default()
    }

    /// An estimate of the polygon's least width.
    pub fn thickness(&self) -> f64 {
        if self.corners.len() == 2 { self.area() } else { self.area() / self.diameter().length() }
    }

    /// Halves the polygon by a plane with the normal `level`, or else across its length. Returns
    /// `None` if rounding leaves no room.
    pub fn halves(&self, level: Option<DVec3>) -> Option<[Self; 2]> {
        let across = |normal: DVec3| {
            let height = |corner: &DVec3| (corner - self.corners[0]).dot(normal);
            let [low, high] = (self.corners.iter().map(height))
                .fold([0.0f64; 2], |[low, high], own| [low.min(own), high.max(own)]);
            // A cut that passes close to a corner goes through it, and saves a sliver.
            let middle = low.midpoint(high);
            let miss = |height: &f64| (height - middle).abs();
            let nearest =
                self.corners.iter().map(height).min_by(|a, b| miss(a).total_cmp(&miss(b)));
            let at = nearest.filter(|own| miss(own) < 0.15 * (high - low)).unwrap_or(middle);
            Some([self.clip(|p| at - height(p))?, self.clip(|p| height(p) - at)?])
        };
        level.and_then(across).or_else(|| across(self.diameter()))
    }

    /// The part on which the linear function `height` is positive.
    pub fn clip(&self, height: impl Fn(&DVec3) -> f64) -> Option<Self> {
        let heights: SmallVec<[f64; 8]> = self.corners.iter().map(height).collect();
        let (count, mut corners) = (heights.len(), SmallVec::new());
        for (index, &from) in heights.iter().enumerate() {
            let next = (index + 1) % count;
            if from >= 0.0 {
                corners.push(self.corners[index]);
            }
            let to = heights[next];
            if from.min(to) < 0.0 && from.max(to) > 0.0 && (count > 2 || index == 0) {
                corners.push(between(self.corners[index], self.corners[next], from / (from - to)));
            }
        }
        let part = Self { corners };
        let is_whole = part.corners.len() >= count.min(3) && heights.iter().any(|&own| own > 0.0);
        (is_whole && part.area() > 0.0).then_some(part)
    }

    /// Tiles the polygon with simplices of the same winding, along the shortest diagonals.
    pub fn tile(&self, add: &mut impl FnMut(Simplex)) {
        let (count, half) = (self.corners.len(), self.corners.len() / 2);
        if count <= 3 {
            return Some(Simplex::new(&self.corners))
                .filter(|own| own.area() > 0.0)
                .map_or((), add);
        }
        let part = |from: usize, to: usize| Self {
            corners: (from..=to).map(|index| self.corners[index % count]).collect(),
        };
        let parts = |first: usize| [part(first, first + half), part(first + half, first + count)];
        // Corners may lie in a row, and a diagonal along them divides nothing.
        let least = 1e-9 * self.area();
        let cost = |first: usize| {
            let length = self.corners[first].distance(self.corners[(first + half) % count]);
            (parts(first).iter().any(|part| part.area() < least), length.to_bits())
        };
        let first = (0..count).min_by_key(|&first| cost(first)).unwrap_or(0);
        parts(first)
            .iter()
            .filter(|part| part.area() > 1e-4 * least)
            .for_each(|part| part.tile(add));
    }
}
