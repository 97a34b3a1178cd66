//! The boundary cut into pieces on which its data are smooth, so that no feature of them is missed.
//!
//! Each region is first cut along the jumps of its data. Then the cells on which a quadrature rule
//! may err most are halved. Both steps start from one cluster of all the region's elements, so that
//! smooth data cost a few enclosures, however fine the mesh.

mod cells;
mod jumps;
mod peaks;

use glam::DVec3;

use super::condition::{Condition, Region};
use super::convex::between;
use super::domain::Domain;
use super::pieces::Piece;
use crate::texture::TextureContext;
use cells::{AdaptiveQuadrature, CellShape, RegionCell};

/// The result of [`Domain::smooth_pieces`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct SmoothPieces {
    /// The pieces, which cover the boundary once, in no particular order.
    pub pieces: Vec<Piece>,
    /// A bound on the share of ∫ |data| that the search could not settle. It is normally 0.
    pub doubt: f64,
}

impl Domain {
    /// Pieces that each lie within one region, and on which the value and alpha have no jump and no
    /// feature much smaller than the piece. A rule of degree 5 on each integrates them to about
    /// 1e-4, if it reads them by [`condition_on`](Self::condition_on).
    pub fn smooth_pieces(&self) -> SmoothPieces {
        let mut pieces = Vec::with_capacity(self.element_count() + self.fragments.len());
        self.pieces().for_each(|piece| pieces.push(piece));
        let regions: Vec<&Region> = self.bodies.iter().flat_map(|body| &body.regions).collect();
        let may_hide = |region: &&Region| !region.data().all(|data| data.texture.is_linear());
        let mut members: Vec<Option<Vec<u32>>> =
            regions.iter().map(|region| may_hide(region).then(Vec::new)).collect();
        for (index, piece) in pieces.iter().enumerate() {
            members
                .get_mut(piece.region)
                .into_iter()
                .flatten()
                .for_each(|own| own.push(index as u32));
        }
        let mut doubt: f64 = 0.0;
        for (region, members) in regions.into_iter().zip(members) {
            let Some(members) = members.filter(|members| !members.is_empty()) else { continue };
            let mut quadrature = AdaptiveQuadrature::new(self, region, &pieces, &members);
            let followed = quadrature.cut_along_jumps();
            let is_noisy = followed.is_none();
            let mut cells = followed.unwrap_or_else(|| quadrature.first_cells());
            for data in region.data().filter(|data| !data.texture.is_linear()) {
                for channel in data.texture.channels() {
                    doubt =
                        doubt.max(quadrature.resolve(&mut cells, &data.texture, channel, is_noisy));
                }
            }
            let order = quadrature.into_order();
            replace(&mut pieces, &order, cells);
        }
        SmoothPieces { pieces, doubt }
    }

    /// The condition at a point of one of the [smooth pieces](Self::smooth_pieces), or of a part of
    /// one. Where the piece's straight side stands for a curved jump, the data of its own branch
    /// reach up to that side.
    pub fn condition_on(&self, piece: &Piece, position: DVec3) -> Condition {
        let region = self.region_of(piece);
        let context = |fraction: f64| {
            let position = between(position, piece.simplex.center(), fraction);
            self.context(&self.point_on(piece.element, position))
        };
        if piece.branch == 0 {
            return self.evaluate(region, &self.context(&self.point_on(piece.element, position)));
        }
        let mut nearer = [0.0, 0.01, 0.04, 0.15, 0.4, 1.0].into_iter().map(context);
        let own = nearer.find(|context| branch_at(region, context) == piece.branch);
        self.evaluate(region, &own.unwrap_or_else(|| context(0.0)))
    }
}

/// The identifier of the data's smooth branch at `context`. It is never 0.
fn branch_at(region: &Region, context: &TextureContext) -> u32 {
    let branches = region.data().map(|data| data.texture.branch(context));
    let key = branches.reduce(|a, b| a.with(b)).map_or(0, |branch| branch.key());
    ((key >> 32) as u32).max(1)
}

/// Replaces pieces by the `cells` that tile them. `order` maps a member's index to its piece.
fn replace(pieces: &mut Vec<Piece>, order: &[u32], cells: Vec<RegionCell>) {
    let mut is_replaced = vec![false; order.len()];
    for RegionCell { shape, branch, .. } in cells {
        match shape {
            CellShape::Cluster { .. } if branch == 0 => {}
            CellShape::Cluster { members, .. } => {
                order[members].iter().for_each(|&index| pieces[index as usize].branch = branch);
            }
            CellShape::Part { member, outline, .. } => outline.tile(&mut |simplex| {
                let index = order[member] as usize;
                let piece = Piece { simplex, branch, ..pieces[index] };
                if std::mem::replace(&mut is_replaced[member], true) {
                    pieces.push(piece);
                } else {
                    pieces[index] = piece;
                }
            }),
        }
    }
}
