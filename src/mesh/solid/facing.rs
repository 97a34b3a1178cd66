//! Elements that lie face to face, or flush, to within a small distance.

use glam::DVec3;
use smallvec::SmallVec;

use crate::math::{Bounds, Simplex};

/// The least cosine between the planes of two such elements.
pub(super) const PARALLEL: f64 = 0.99;
/// What an export may have moved a face by, as shares of its mesh's size and of its coordinates.
const ROUNDING: [f64; 2] = [1e-6, 3e-7];
/// The most that is put down to rounding, as a share of the smaller body's size.
const MOST_ROUNDING: f64 = 1e-4;
/// A gap under this share of the smaller body's size was probably meant as a contact.
pub(super) const THIN: f64 = 1e-5;
/// The counterpart of [`THIN`] in a scene with media.
pub(super) const THIN_AMONG_MEDIA: f64 = 1e-4;

/// The lengths by which the gaps beside a shell are judged.
#[derive(Clone, Copy)]
pub(super) struct GapScale {
    pub size: f64,
    rounding: f64,
    /// The share of the size under which a gap is suspect.
    thin: f64,
}

impl GapScale {
    pub fn new(shell: &Bounds, mesh: &Bounds, thin: f64) -> Self {
        let reach = mesh.magnitude();
        Self {
            size: shell.size(),
            rounding: (ROUNDING[0] * mesh.size()).max(ROUNDING[1] * reach),
            thin,
        }
    }

    /// The scale of a gap between shells with these two scales.
    pub fn with(self, other: Self) -> Self {
        Self {
            size: self.size.min(other.size),
            rounding: self.rounding.max(other.rounding),
            ..self
        }
    }

    /// This scale, with no more than `most` put down to rounding.
    pub fn limited(self, most: f64) -> Self {
        Self { rounding: self.rounding.min(most), ..self }
    }

    /// The widest gap that rounding explains.
    pub fn contact(self) -> f64 {
        self.rounding.min(MOST_ROUNDING * self.size)
    }

    /// The widest gap that is suspect.
    pub fn thin(self) -> f64 {
        self.contact().max(self.thin * self.size)
    }
}

/// Two elements, one of which covers part of the other.
#[derive(Clone, Copy)]
pub(super) struct Facing {
    pub elements: [u32; 2],
    /// The greatest distance between them on that part: negative if the second is behind the first.
    pub gap: f64,
    /// Whether their normals point opposite ways.
    pub is_opposed: bool,
    /// Whether rounding explains the gap.
    pub is_contact: bool,
    pub point: DVec3,
}

/// The greatest height of `upper` over `lower`, and where that is, if they are nearly parallel and
/// overlap by more than `margin`. Each comes with its unit normal.
pub(super) fn greatest_height(
    (lower, normal): (Simplex, DVec3),
    (upper, other_normal): (Simplex, DVec3),
    margin: f64,
) -> Option<(f64, DVec3)> {
    if normal.dot(other_normal).abs() < PARALLEL {
        return None;
    }
    let corners = lower.corners();
    let mut part: SmallVec<[DVec3; 8]> = upper.corners().iter().copied().collect();
    for (index, &from) in corners.iter().enumerate() {
        let edge = corners[(index + 1) % corners.len()] - from;
        let inward = if corners.len() == 2 { edge } else { normal.cross(edge) }.normalize_or_zero();
        let depth = |point: DVec3| (point - from).dot(inward) - margin;
        let whole = std::mem::take(&mut part);
        for (index, &a) in whole.iter().enumerate() {
            let b = whole[(index + 1) % whole.len()];
            part.extend((depth(a) >= 0.0).then_some(a));
            if (depth(a) >= 0.0) != (depth(b) >= 0.0) {
                part.push(a.lerp(b, depth(a) / (depth(a) - depth(b))));
            }
        }
    }
    let heights = part.into_iter().map(|point| ((point - corners[0]).dot(normal), point));
    heights.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
}
