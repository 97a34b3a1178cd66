//! How two triangles, or two segments, meet.

use glam::DVec3;

use crate::math::{Dimension, Simplex};

/// The kinds of contact, from the mildest to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum ContactKind {
    /// At most the border of one lies on the other.
    Touch,
    /// They lie in one plane, and cover some of the same area.
    Flush,
    /// Each passes through the other.
    Cross,
}

/// Two elements in contact.
#[derive(Clone, Copy)]
pub(super) struct Meeting {
    pub elements: [u32; 2],
    pub contact: ContactKind,
    pub point: DVec3,
}

/// An element with its unit normal. A segment repeats its second corner.
pub(super) struct Facet {
    pub corners: [DVec3; 3],
    pub normal: DVec3,
}

impl Facet {
    /// How far each corner is above the plane of `other`.
    #[inline]
    fn heights(&self, other: &Self) -> DVec3 {
        let height = |corner: usize| (self.corners[corner] - other.corners[0]).dot(other.normal);
        DVec3::new(height(0), height(1), height(2))
    }

    /// How far each corner is from `origin` along `axis`.
    #[inline]
    fn reaches(&self, origin: DVec3, axis: DVec3) -> DVec3 {
        let reach = |corner: usize| (self.corners[corner] - origin).dot(axis);
        DVec3::new(reach(0), reach(1), reach(2))
    }

    /// The points at which the facet's border crosses height 0, and its corners within `tolerance`
    /// of that.
    fn section(&self, heights: DVec3, tolerance: f64) -> impl Iterator<Item = DVec3> {
        (0..3).filter_map(move |i| {
            let (j, corner) = ((i + 1) % 3, self.corners[i]);
            if heights[i].abs() <= tolerance {
                return Some(corner);
            }
            let crosses = heights[i] * heights[j] < 0.0 && heights[j].abs() > tolerance;
            crosses.then(|| corner.lerp(self.corners[j], heights[i] / (heights[i] - heights[j])))
        })
    }
}

/// The contact between two facets and a point near it. For `neighbours`, mere touching is not
/// reported.
#[inline]
pub(super) fn between(
    facets @ [a, b]: &[Facet; 2],
    dimension: Dimension,
    tolerance: f64,
    neighbours: bool,
) -> Option<(ContactKind, DVec3)> {
    let mut heights = [DVec3::ZERO; 2];
    let mut straddle = true;
    for (heights, (own, other)) in heights.iter_mut().zip([(a, b), (b, a)]) {
        *heights = own.heights(other);
        let (low, high) = (heights.min_element(), heights.max_element());
        if low >= -tolerance && high <= tolerance {
            return in_plane(facets, other.normal, dimension, tolerance, neighbours);
        }
        straddle &= low < -tolerance && high > tolerance;
        if low > tolerance || high < -tolerance || (neighbours && !straddle) {
            return None;
        }
    }
    // Each meets the line common to both planes in an interval. In 2D the line is along z.
    let (origin, line) = (a.corners[0], a.normal.cross(b.normal).normalize_or_zero());
    let [first, second] = [0, 1].map(|i| {
        let own = Facet { corners: facets[i].corners.map(|c| c - origin), ..facets[i] };
        let points = own.section(heights[i], if straddle { 0.0 } else { tolerance });
        let empty = [(f64::INFINITY, origin), (f64::NEG_INFINITY, origin)];
        points.map(|point| (point.dot(line), origin + point)).fold(empty, |[start, end], next| {
            [if next.0 < start.0 { next } else { start }, if next.0 > end.0 { next } else { end }]
        })
    });
    let (start, point) = if first[0].0 > second[0].0 { first[0] } else { second[0] };
    let overlap = first[1].0.min(second[1].0) - start;
    if straddle && (overlap > tolerance || dimension == Dimension::Two) {
        return Some((ContactKind::Cross, point));
    }
    (overlap >= -tolerance && !neighbours).then_some((ContactKind::Touch, point))
}

/// The contact between coplanar facets, by the separating axis test.
fn in_plane(
    facets @ [a, b]: &[Facet; 2],
    normal: DVec3,
    dimension: Dimension,
    tolerance: f64,
    neighbours: bool,
) -> Option<(ContactKind, DVec3)> {
    let origin = a.corners[0];
    let mut contact = ContactKind::Flush;
    for facet in facets {
        for corner in 0..if dimension == Dimension::Two { 1 } else { 3 } {
            let edge = facet.corners[(corner + 1) % 3] - facet.corners[corner];
            let axis = if dimension == Dimension::Two { edge } else { edge.cross(normal) };
            let (first, second) = (a.reaches(origin, axis), b.reaches(origin, axis));
            let overlap = first.max_element().min(second.max_element())
                - first.min_element().max(second.min_element());
            let slight = overlap * overlap <= tolerance * tolerance * axis.length_squared();
            if if slight { neighbours } else { overlap < 0.0 } {
                return None;
            }
            if slight {
                contact = ContactKind::Touch;
            }
        }
    }
    let middle = |facet: &Facet| facet.corners.iter().sum::<DVec3>() / 3.0;
    let on_first = Simplex::new(&a.corners[..dimension.count()]);
    Some((contact, on_first.closest_point(middle(b))))
}
