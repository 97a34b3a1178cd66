//! How a set of facets is parted in two: along a crease, between facets, or by a plane.

use wobtrace::glam::{DMat3, DVec3};

use super::facet::Facet;
use super::moments::{Moments, leading_direction, outer};

pub type Halves = [Vec<Facet>; 2];

/// The spread of the facets' centres and normals.
pub struct Scatter {
    area: f64,
    center: DVec3,
    normal: DVec3,
    of_centers: DMat3,
    of_normals: DMat3,
    /// The mean of the facets' own squared radii.
    of_facets: f64,
}

impl Scatter {
    pub fn of(facets: &[Facet]) -> Self {
        let (origin, mut area, mut of_facets) = (facets[0].center, 0.0, 0.0);
        let ([mut center, mut normal], [mut centers, mut normals]) =
            ([DVec3::ZERO; 2], [DMat3::ZERO; 2]);
        for facet in facets {
            let offset = facet.center - origin;
            area += facet.area;
            of_facets += facet.area * f64::from(facet.spread);
            center += facet.area * offset;
            normal += facet.area * facet.normal;
            centers += outer(facet.area * offset, offset);
            normals += outer(facet.area * facet.normal, facet.normal);
        }
        let (center, normal) = (center / area, normal / area);
        Self {
            area,
            center: origin + center,
            normal,
            of_centers: centers * (1.0 / area) - outer(center, center),
            of_normals: normals * (1.0 / area) - outer(normal, normal),
            of_facets: of_facets / area,
        }
    }

    pub fn is_plane(&self) -> bool {
        self.of_normals.diagonal().element_sum() < 1e-8
    }

    /// Whether the facets are about as long as the whole set is wide.
    pub fn may_be_slivers(&self) -> bool {
        self.of_facets > 0.3 * self.of_centers.diagonal().element_sum()
    }

    /// A direction whose product with n is above its mean on one side of a crease or of a fold.
    fn crease(&self, facets: &[Facet]) -> Option<DVec3> {
        /// The normals of a thin plate or a tube vary more than this, and those of a ball less.
        const FOLDED: f64 = 0.45;
        let direction = leading_direction(self.of_normals);
        let variance = direction.dot(self.of_normals * direction);
        if variance < 1e-3 {
            return None;
        }
        let (_, gap, explained) =
            self.contrast(facets, |facet| direction.dot(facet.normal - self.normal));
        (variance > FOLDED || (explained > 0.92 * variance && gap > 0.5)).then_some(direction)
    }

    /// The mean normal, if the facets lie further apart along it than their tilts can explain.
    fn sheets(&self) -> Option<DVec3> {
        let normal = self.normal.try_normalize()?;
        let tilt = self.of_normals.diagonal().element_sum() / self.normal.length_squared();
        let spread = self.of_centers.diagonal().element_sum();
        (normal.dot(self.of_centers * normal) > (0.6 * tilt + 1e-6) * spread).then_some(normal)
    }

    /// Of the facets on either side of the mean of `offset`, which is 0: the smaller share of the
    /// area, how far their means are apart, and the variance that this accounts for.
    fn contrast(&self, facets: &[Facet], offset: impl Fn(&Facet) -> f64) -> (f64, f64, f64) {
        let (mut share, mut moment) = (0.0, 0.0);
        for facet in facets {
            let offset = offset(facet);
            share += facet.area * f64::from(offset > 0.0);
            moment += facet.area * offset.max(0.0);
        }
        let (share, moment) = (share / self.area, moment / self.area);
        let gap = moment / (share * (1.0 - share));
        if gap.is_finite() { (share.min(1.0 - share), gap, gap * moment) } else { (0.0, 0.0, 0.0) }
    }
}

/// Parts `facets` at a crease or between sheets, or else across `direction`, by default their longest. Facets are
/// cut only if they are too large to be dealt out whole, or if `wants_cut`.
pub fn split(
    facets: Vec<Facet>,
    scatter: &Scatter,
    direction: Option<DVec3>,
    wants_cut: bool,
) -> Halves {
    if let Some(side) = scatter.crease(&facets) {
        return deal(facets, |facet| side.dot(facet.normal - scatter.normal) > 0.0);
    }
    if let Some(up) = scatter.sheets() {
        return deal(facets, |facet| up.dot(facet.center - scatter.center) > 0.0);
    }
    let covariance = match !scatter.may_be_slivers() && direction.is_none() {
        true => scatter.of_centers,
        false => Moments::of(&facets).spread * (1.0 / scatter.area),
    };
    let direction = direction.unwrap_or_else(|| leading_direction(covariance));
    let height = |point: DVec3| direction.dot(point - scatter.center);
    let variance = direction.dot(covariance * direction);
    // A clean cut through the middle accounts for three quarters of the variance.
    let (share, _, explained) = scatter.contrast(&facets, |facet| height(facet.center));
    if !wants_cut && share > 0.2 && explained > 0.45 * variance {
        return deal(facets, |facet| height(facet.center) > 0.0);
    }
    let mut halves = Halves::default();
    for facet in facets {
        let parts = facet.clip(height, 0.02 * variance.sqrt());
        halves.iter_mut().zip(parts).for_each(|(half, part)| half.extend(part));
    }
    halves
}

fn deal(mut facets: Vec<Facet>, is_second: impl Fn(&Facet) -> bool) -> Halves {
    let (mut low, mut high) = (0, facets.len());
    while low < high {
        if !is_second(&facets[low]) {
            low += 1;
        } else if is_second(&facets[high - 1]) {
            high -= 1;
        } else {
            facets.swap(low, high - 1);
        }
    }
    let second = facets.split_off(low);
    facets.shrink_to_fit();
    [facets, second]
}
