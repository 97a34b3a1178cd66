//! Convex polytopes, which planes cut from a box.

use glam::DVec3;
use smallvec::SmallVec;

use super::super::convex::between;
use crate::math::{Bounds, Rng};

pub(super) type Tetrahedron = [DVec3; 4];

/// A simple polytope: three faces meet at each corner, so two corners that share two faces end an
/// edge.
#[derive(Debug, Clone)]
pub(super) struct Polytope {
    pub corners: SmallVec<[DVec3; 8]>,
    /// For each corner, a bit for each of its faces.
    faces: SmallVec<[u64; 8]>,
    /// Whether it fills its bounds.
    pub is_box: bool,
}

impl Polytope {
    pub fn filling(bounds: Bounds) -> Self {
        let sides = |index: usize| glam::BVec3::from_array([1, 2, 4].map(|bit| index & bit != 0));
        let corners = (0..8).map(|index| DVec3::select(sides(index), bounds.max, bounds.min));
        let faces = (0..8).map(|index: u64| index | (7 - index) << 3);
        Self { corners: corners.collect(), faces: faces.collect(), is_box: true }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.corners.iter().copied())
    }

    /// The least and the greatest of `normal` · x.
    pub fn span(&self, normal: DVec3) -> [f64; 2] {
        let heights = self.corners.iter().map(|corner| corner.dot(normal));
        heights.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], own| {
            [low.min(own), high.max(own)]
        })
    }

    /// The parts below and above the plane `normal` · x = `offset`. A corner within `snap` of the
    /// plane lies on it.
    pub fn split(&self, normal: DVec3, offset: f64, snap: f64) -> [Option<Self>; 2] {
        let snapped = |height: f64| if height.abs() < snap { 0.0 } else { height };
        let heights: SmallVec<[f64; 16]> =
            self.corners.iter().map(|corner| snapped(corner.dot(normal) - offset)).collect();
        let unused = self.faces.iter().fold(0, |all, own| all | own).trailing_ones();
        if heights.iter().all(|&height| height >= 0.0) {
            return [None, Some(self.clone())];
        } else if heights.iter().all(|&height| height <= 0.0) || unused == u64::BITS {
            return [Some(self.clone()), None];
        }
        let is_box = self.is_box && normal.cmpeq(DVec3::ZERO).bitmask().count_ones() == 2;
        [-1.0, 1.0].map(|side| {
            let mut part = Self { corners: SmallVec::new(), faces: SmallVec::new(), is_box };
            for (i, &from) in heights.iter().enumerate().filter(|(_, own)| side * **own > 0.0) {
                part.corners.push(self.corners[i]);
                part.faces.push(self.faces[i]);
                for (j, &to) in heights.iter().enumerate().filter(|(_, own)| side * **own <= 0.0) {
                    let shared = self.faces[i] & self.faces[j];
                    if shared.count_ones() == 2 {
                        let fraction = from / (from - to);
                        part.corners.push(between(self.corners[i], self.corners[j], fraction));
                        part.faces.push(shared | 1 << unused);
                    }
                }
            }
            Some(part)
        })
    }

    /// Tetrahedra that tile it, with their volumes: from its first corner to the first corner of
    /// each face, and on to each of that face's edges.
    pub fn tetrahedra(&self) -> SmallVec<[(Tetrahedron, f64); 12]> {
        let mut found = SmallVec::new();
        let mut far_faces = self.faces.iter().fold(0, |all, own| all | own) & !self.faces[0];
        while far_faces != 0 {
            let face = 1 << far_faces.trailing_zeros();
            far_faces ^= face;
            let own: SmallVec<[usize; 12]> =
                (0..self.faces.len()).filter(|&index| self.faces[index] & face != 0).collect();
            for (place, &i) in own.iter().enumerate().skip(2) {
                for &j in &own[1..place] {
                    if (self.faces[i] & self.faces[j]).count_ones() == 2 {
                        let corners @ [a, b, c, d] = [0, own[0], i, j].map(|k| self.corners[k]);
                        found.push((corners, (b - a).cross(c - a).dot(d - a).abs() / 6.0));
                    }
                }
            }
        }
        found
    }

    pub fn volume(&self) -> f64 {
        match self.is_box {
            true => self.bounds().extent().element_product(),
            false => self.tetrahedra().iter().map(|own| own.1).sum(),
        }
    }

    /// Calls `add` with the points and weights of a rule of degree 5 or more.
    pub fn quadrature(&self, mut add: impl FnMut(DVec3, f64)) {
        // Four-point Gauss, since a cubic Legendre term vanishes at the points of the three-point
        // rule.
        const GAUSS: [(f64, f64); 4] = [
            (0.069_431_844_202_973_71, 0.173_927_422_568_726_92),
            (0.330_009_478_207_571_87, 0.326_072_577_431_273_1),
            (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
            (0.930_568_155_797_026_2, 0.173_927_422_568_726_92),
        ];
        // The rule of 14 points: a barycentric coordinate, which three corners or two share, and a
        // weight.
        const BY_CORNERS: [(f64, f64); 2] = [
            (0.310_885_919_263_300_6, 0.112_687_925_718_015_85),
            (0.092_735_250_310_891_23, 0.073_493_043_116_361_96),
        ];
        const BY_EDGES: (f64, f64) = (0.045_503_704_125_649_65, 0.042_546_020_777_081_466);
        if self.is_box {
            let bounds = self.bounds();
            for index in 0..64 {
                let [x, y, z] = [0, 2, 4].map(|shift| GAUSS[index >> shift & 3]);
                let point = bounds.min + DVec3::new(x.0, y.0, z.0) * bounds.extent();
                add(point, x.1 * y.1 * z.1 * bounds.extent().element_product());
            }
            return;
        }
        for (corners, volume) in self.tetrahedra().into_iter().filter(|own| own.1 > 0.0) {
            let center = 0.25 * corners.iter().sum::<DVec3>();
            let mut towards = |end: DVec3, (share, weight): (f64, f64)| {
                add(between(center, end, 1.0 - 4.0 * share), weight * volume);
            };
            for (index, &corner) in corners.iter().enumerate() {
                BY_CORNERS.into_iter().for_each(|orbit| towards(corner, orbit));
                corners[..index].iter().for_each(|own| towards(own.midpoint(corner), BY_EDGES));
            }
        }
    }

    /// Calls `add` with about `count` random points, each as a tetrahedron, barycentric coordinates
    /// in it, and a weight.
    pub fn sample(
        &self,
        count: usize,
        seed: u64,
        mut add: impl FnMut(&Tetrahedron, [f64; 4], f64),
    ) {
        // The points are a rank-1 lattice with a random shift, mapped onto each tetrahedron.
        const STEP: DVec3 = DVec3::new(0.0, 0.754_877_666_246_692_7, 0.569_840_290_998_053_2);
        let tetrahedra = self.tetrahedra();
        let total: f64 = tetrahedra.iter().map(|own| own.1).sum();
        let [x, y, z] = self.bounds().center().to_array().map(f64::to_bits);
        let mut rng = Rng::new(&[x, y, z, seed]);
        for (corners, volume) in tetrahedra.iter().filter(|own| own.1 > 0.0) {
            let own = (count as f64 * volume / total).ceil();
            let shift = rng.square().extend(rng.uniform());
            for index in 0..own as usize {
                let u = (shift + index as f64 * STEP.with_x(1.0 / own)).fract_gl();
                let (first, second) = (u.x.cbrt(), u.y.sqrt());
                let rest = first * second;
                add(
                    corners,
                    [1.0 - first, first - rest, rest - rest * u.z, rest * u.z],
                    volume / own,
                );
            }
        }
    }
}

/// The point with these barycentric coordinates.
pub(super) fn point_in(corners: &Tetrahedron, weights: [f64; 4]) -> DVec3 {
    corners[0] + (1..4).map(|index| weights[index] * (corners[index] - corners[0])).sum::<DVec3>()
}
