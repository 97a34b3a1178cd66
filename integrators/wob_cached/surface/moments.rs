//! What is known of a part of the boundary without looking at its facets.

use wobtrace::glam::{DMat3, DVec3, DVec4};

use super::facet::Facet;

/// a bᵀ.
pub fn outer(a: DVec3, b: DVec3) -> DMat3 {
    DMat3::from_cols(a * b.x, a * b.y, a * b.z)
}

/// A unit vector near the leading eigenvector of a positive semi-definite matrix.
pub fn leading_direction(matrix: DMat3) -> DVec3 {
    let mut power = matrix * (1.0 / (matrix.diagonal().element_sum() + f64::MIN_POSITIVE));
    for _ in 0..4 {
        power = power * power;
    }
    power.col(power.diagonal().max_position()).normalize_or(DVec3::X)
}

/// Integrals over some facets, with r = y − centre.
#[derive(Debug, Clone, Copy)]
pub struct Moments {
    pub area: f64,
    pub center: DVec3,
    /// ∫ r rᵀ
    pub spread: DMat3,
    /// ∫ n
    pub normal: DVec3,
    /// ∫ n rᵀ
    pub bend: DMat3,
}

impl Moments {
    pub fn of(facets: &[Facet]) -> Self {
        let area: f64 = facets.iter().map(|facet| facet.area).sum();
        let center = facets.iter().map(|facet| facet.area * facet.center).sum::<DVec3>() / area;
        let mut sum =
            Self { area, center, spread: DMat3::ZERO, normal: DVec3::ZERO, bend: DMat3::ZERO };
        for facet in facets {
            sum.normal += facet.area * facet.normal;
            sum.bend += outer(facet.area * facet.normal, facet.center - center);
            for simplex in facet.simplices() {
                // Over a simplex of k corners rᵢ, the mean of r rᵀ is (Σ rᵢ rᵢᵀ + Σ rᵢ Σ rᵢᵀ)/k(k + 1).
                let count = simplex.corners().len();
                let own = if facet.corners.len() > 3 { simplex.area() } else { facet.area };
                let weight = own / (count * (count + 1)) as f64;
                let offsets = simplex.corners().iter().map(|&corner| corner - center);
                for offset in offsets.clone().chain([offsets.sum()]) {
                    sum.spread += outer(weight * offset, offset);
                }
            }
        }
        sum
    }

    pub fn join(&self, other: &Self) -> Self {
        let area = self.area + other.area;
        let center = self.center.lerp(other.center, other.area / area);
        let [a, b] = [self, other].map(|part| {
            let shift = part.center - center;
            (part.spread + outer(part.area * shift, shift), part.bend + outer(part.normal, shift))
        });
        Self {
            area,
            center,
            spread: a.0 + b.0,
            normal: self.normal + other.normal,
            bend: a.1 + b.1,
        }
    }

    /// 1 for a plane, and 0 for a closed surface.
    pub fn flatness(&self) -> f64 {
        self.normal.length() / self.area
    }
}

/// Three coordinates on a part of the boundary: s and t along it, and a height. Over its area they
/// are uncorrelated, with mean 0 and variance 1. One in which it has no extent is 0, as t is in 2D.
#[derive(Debug, Clone, Copy)]
pub struct Frame {
    /// The gradients of the coordinates.
    pub gradients: [DVec3; 3],
    /// r = Σ coordinate · axis.
    pub axes: [DVec3; 3],
    /// The gradient of the height in units of length, which even a flat part has.
    pub up: DVec3,
    /// The mean of n, and of n times each coordinate.
    pub normals: [DVec3; 4],
}

impl Frame {
    /// Coordinates at which four points have the same first and second moments as the part itself.
    /// On a rectangle they are Gauss's.
    pub const POINTS: [DVec3; 4] = [
        DVec3::new(1.0, 1.0, 1.0),
        DVec3::new(-1.0, 1.0, -1.0),
        DVec3::new(1.0, -1.0, -1.0),
        DVec3::new(-1.0, -1.0, 1.0),
    ];

    /// s follows `direction` if that is given, and the part's longest axis if not.
    pub fn new(moments: &Moments, direction: Option<DVec3>, is_flat: bool) -> Self {
        /// The least variance of each coordinate, as a share of their sum.
        const THINNEST: [f64; 3] = [0.0, 1e-6, 1e-9];
        let covariance = moments.spread * (1.0 / moments.area);
        let s = direction.unwrap_or_else(|| leading_direction(covariance));
        let t = if is_flat {
            DVec3::Z
        } else {
            let across = DMat3::IDENTITY - outer(s, s);
            let by_normal = moments.normal.cross(s) / moments.area;
            match by_normal.length_squared() > 0.25 {
                true => by_normal.normalize(),
                false => leading_direction(across * covariance * across),
            }
        };
        let (mut gradients, mut axes, mut up) = ([DVec3::ZERO; 3], [DVec3::ZERO; 3], DVec3::ZERO);
        for (index, direction) in [s, t, s.cross(t)].into_iter().enumerate() {
            up = (0..index).fold(direction, |rest, i| rest - rest.dot(axes[i]) * gradients[i]);
            let variance = up.dot(covariance * up);
            if variance > THINNEST[index] * covariance.diagonal().element_sum() {
                gradients[index] = up / variance.sqrt();
                axes[index] = covariance * gradients[index];
            }
        }
        let [s, t, height] = gradients.map(|gradient| moments.bend * gradient / moments.area);
        Self { gradients, axes, up, normals: [moments.normal / moments.area, s, t, height] }
    }

    pub fn offset(&self, coordinates: DVec3) -> DVec3 {
        coordinates.x * self.axes[0] + coordinates.y * self.axes[1] + coordinates.z * self.axes[2]
    }

    pub fn coordinates(&self, offset: DVec3) -> DVec3 {
        DVec3::from_array(self.gradients.map(|gradient| gradient.dot(offset)))
    }

    /// 1 for each coordinate that it has, and 0 for the others.
    pub fn extent(&self) -> DVec3 {
        DVec3::from_array(self.axes.map(|axis| f64::from(axis != DVec3::ZERO)))
    }

    /// The linear part of n, at these coordinates.
    pub fn normal(&self, coordinates: DVec3) -> DVec3 {
        let weights = DVec4::new(1.0, coordinates.x, coordinates.y, coordinates.z);
        (0..4).map(|index| weights[index] * self.normals[index]).sum()
    }

    /// The sides of the rectangle that has the same spread in s and in t.
    pub fn sides(&self) -> [f64; 2] {
        [0, 1].map(|axis| 12f64.sqrt() * self.axes[axis].length())
    }
}
