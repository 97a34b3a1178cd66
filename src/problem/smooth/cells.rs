//! The cells of the adaptive quadrature on one region: clusters of its pieces, and convex parts of
//! them.

use std::ops::Range;

use glam::{DVec3, Vec3};

use super::super::condition::Region;
use super::super::convex::Convex;
use super::super::domain::Domain;
use super::super::pieces::Piece;
use crate::expression::{Encloser, Interval, Zone};
use crate::math::Bounds;
use crate::texture::TextureContext;

pub(super) struct AdaptiveQuadrature<'a> {
    pub domain: &'a Domain,
    pub region: &'a Region,
    pieces: &'a [Piece],
    /// The region's pieces. Halving a cluster reorders them.
    pub members: Vec<Member>,
}

/// One of the region's pieces.
#[derive(Clone, Copy)]
pub(super) struct Member {
    index: u32,
    normal: Vec3,
    bounds: Bounds,
    pub area: f64,
}

#[derive(Clone)]
pub(super) enum CellShape {
    Cluster { members: Range<usize>, zone: Box<Zone<'static>> },
    Part { member: usize, outline: Convex, is_frozen: bool },
}

#[derive(Clone)]
pub(super) struct RegionCell {
    pub shape: CellShape,
    pub area: f64,
    pub branch: u32,
    pub known: CellBounds,
}

/// Bounds, on one cell, for the colour channel that is being resolved.
#[derive(Clone, Copy)]
pub(super) struct CellBounds {
    pub range: Interval,
    /// A bound on the error of the cell's mean by quadrature.
    pub error: f64,
    pub split_normal: Option<DVec3>,
    pub is_noisy: bool,
}

impl RegionCell {
    fn new(shape: CellShape, area: f64, branch: u32) -> Self {
        let known =
            CellBounds { range: Interval::WHOLE, error: 0.0, split_normal: None, is_noisy: false };
        Self { shape, area, branch, known }
    }

    pub fn part(member: usize, outline: Convex, is_frozen: bool, branch: u32) -> Self {
        let area = outline.area();
        Self::new(CellShape::Part { member, outline, is_frozen }, area, branch)
    }

    pub fn first_member(&self) -> usize {
        match &self.shape {
            CellShape::Cluster { members, .. } => members.start,
            CellShape::Part { member, .. } => *member,
        }
    }
}

impl<'a> AdaptiveQuadrature<'a> {
    pub fn new(domain: &'a Domain, region: &'a Region, pieces: &'a [Piece], own: &[u32]) -> Self {
        let member = |&index: &u32| {
            let Piece { simplex, element, .. } = &pieces[index as usize];
            let normal = domain.elements[*element].normal.as_vec3();
            Member { index, normal, bounds: simplex.bounds(), area: simplex.area() }
        };
        Self { domain, region, pieces, members: own.iter().map(member).collect() }
    }

    /// The place of each member among all the pieces.
    pub fn into_order(self) -> Vec<u32> {
        self.members.iter().map(|member| member.index).collect()
    }

    pub fn piece(&self, member: usize) -> &Piece {
        &self.pieces[self.members[member].index as usize]
    }

    pub fn context(&self, member: usize, position: DVec3) -> TextureContext<'a> {
        self.domain.context(&self.domain.point_on(self.piece(member).element, position))
    }

    pub fn first_cells(&self) -> Vec<RegionCell> {
        let count = self.members.len();
        match self.region.data().any(|data| data.texture.reads_element()) {
            true => (0..count).map(|member| self.cluster(member..member + 1, 0)).collect(),
            false => vec![self.cluster(0..count, 0)],
        }
    }

    fn cluster(&self, members: Range<usize>, branch: u32) -> RegionCell {
        if members.len() == 1 {
            let outline = Convex::new(self.piece(members.start).simplex.corners());
            return RegionCell::part(members.start, outline, false, branch);
        }
        let (mut bounds, mut area, mut powers) = (Bounds::EMPTY, 0.0, DVec3::ZERO);
        let (mut low, mut high) = (Vec3::INFINITY, Vec3::NEG_INFINITY);
        for member in &self.members[members.clone()] {
            (low, high) = (low.min(member.normal), high.max(member.normal));
            (bounds, area) = (bounds.union(member.bounds), area + member.area);
            // A rule's error grows with the sixth power of the size.
            let square = member.bounds.extent() * member.bounds.extent();
            powers += member.area * square * square * square;
        }
        let rounding = f64::from(f32::EPSILON);
        let normals = Bounds { min: low.as_dvec3() - rounding, max: high.as_dvec3() + rounding };
        let zone = Zone::around_elements(bounds, 0.5 * (powers / area).powf(1.0 / 6.0), normals);
        RegionCell::new(CellShape::Cluster { members, zone: Box::new(zone) }, area, branch)
    }

    /// Halves a cell, or returns `None` if rounding leaves no room.
    pub fn halves(&mut self, cell: &RegionCell) -> Option<[RegionCell; 2]> {
        match &cell.shape {
            CellShape::Part { member, outline, is_frozen } => {
                let halves = outline.halves(cell.known.split_normal)?;
                Some(halves.map(|half| RegionCell::part(*member, half, *is_frozen, cell.branch)))
            }
            CellShape::Cluster { members, zone } => {
                let (own, axis) =
                    (&mut self.members[members.clone()], zone.bounds().extent().max_position());
                let mut below = 0;
                for index in 0..own.len() {
                    let is_below = own[index].bounds.center()[axis] < zone.center.position[axis];
                    own.swap(index, below);
                    below += usize::from(is_below);
                }
                // Long elements can leave one side empty.
                let middle = members.start + below.clamp(own.len().div_ceil(8), own.len() * 7 / 8);
                let halves = [members.start..middle, middle..members.end];
                Some(halves.map(|half| self.cluster(half, cell.branch)))
            }
        }
    }

    /// Calls `enclose` with an encloser for `shape`, and the context at its centre.
    pub fn look<T>(
        &self,
        shape: &CellShape,
        enclose: impl FnOnce(&mut Encloser, &TextureContext) -> T,
    ) -> T {
        match shape {
            CellShape::Cluster { zone, .. } => {
                enclose(&mut Encloser::new(zone), &TextureContext::in_space(zone.center.position))
            }
            CellShape::Part { member, outline, is_frozen } => {
                let (mut zone, context) = self.context(*member, DVec3::ZERO).zone(&outline.corners);
                zone.is_frozen = *is_frozen;
                enclose(&mut Encloser::new(&zone), &context)
            }
        }
    }
}
