//! The regions that are each held at a potential.

use glam::DVec3;

use super::condition::ConditionKind;
use super::domain::Domain;
use super::whole::Problem;
use crate::mesh::NearestTree;
use crate::text::show_point;

/// Regions that are this close, as a share of the scene's size, touch.
const TOUCHING: f64 = 1e-8;

impl Problem {
    /// The regions of this kind that apply somewhere.
    pub fn regions_of_kind(&self, kind: ConditionKind) -> Vec<usize> {
        let regions = self.regions().zip(self.region_areas()).enumerate();
        let own = regions.filter(|(_, ((_, region), area))| region.kind == kind && **area > 0.0);
        own.map(|(index, _)| index).collect()
    }

    /// The Dirichlet regions that apply somewhere.
    pub fn terminals(&self) -> Vec<usize> {
        self.regions_of_kind(ConditionKind::Dirichlet)
    }

    /// "`a` and `b` meet near …", if two regions whose kinds `are_shorted` have a border in common.
    pub fn abutting(&self, are_shorted: impl Fn([ConditionKind; 2]) -> bool) -> Option<String> {
        let reach = TOUCHING * self.bounds.size();
        let ([a, b], point) =
            self.domains.iter().find_map(|domain| domain.abutting(&are_shorted, reach))?;
        let name = |index| self.regions().nth(index).map_or("", |(_, region)| &region.name);
        let point = show_point(point, self.dimension());
        Some(format!("`{}` and `{}` meet near {point}", name(a), name(b)))
    }
}

impl Domain {
    fn abutting(
        &self,
        are_shorted: impl Fn([ConditionKind; 2]) -> bool,
        reach: f64,
    ) -> Option<([usize; 2], DVec3)> {
        let may_short = |kind| self.kinds.iter().any(|&other| are_shorted([kind, other]));
        let pieces: Vec<_> = self.pieces().filter(|piece| may_short(piece.kind)).collect();
        let tree = NearestTree::new(&pieces.iter().map(|own| own.simplex).collect::<Vec<_>>());
        // The middles of the pieces' sides find a common border, and not a mere common corner.
        pieces.iter().find_map(|piece| {
            let corners = piece.simplex.corners();
            (0..corners.len()).find_map(|far| {
                let side =
                    (corners.iter().sum::<DVec3>() - corners[far]) / (corners.len() - 1) as f64;
                let mut beside = tree.within(side, reach).map(|other| &pieces[other as usize]);
                let other = beside.find(|other| {
                    other.region != piece.region && are_shorted([piece.kind, other.kind])
                })?;
                Some(([piece.region, other.region], side))
            })
        })
    }
}
