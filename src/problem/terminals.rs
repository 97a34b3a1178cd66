//! The regions that are each held at a potential.

use std::collections::BTreeMap;

use glam::DVec3;

use super::bvp::Problem;
use super::condition::ConditionKind;
use crate::mesh::NearestTree;
use crate::text::show_point;

/// Regions that are this close, as a share of the scene's size, touch.
const TOUCHING: f64 = 1e-8;

/// Two regions, and a point at which they touch.
pub(crate) struct RegionBorder {
    pub regions: [usize; 2],
    point: DVec3,
}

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

    /// The pairs of regions that touch, and whose kinds `are_wanted`.
    pub fn borders(&self, are_wanted: impl Fn([ConditionKind; 2]) -> bool) -> Vec<RegionBorder> {
        let (reach, mut points) = (TOUCHING * self.bounds.size(), BTreeMap::new());
        for system in self.systems() {
            let kinds = || system.iter().flat_map(|domain| &domain.kinds);
            let is_wanted = |kind| kinds().any(|&other| are_wanted([kind, other]));
            let pieces = system.iter().flat_map(|domain| domain.pieces());
            let pieces: Vec<_> = pieces.filter(|piece| is_wanted(piece.kind)).collect();
            let tree = NearestTree::new(&pieces.iter().map(|own| own.simplex).collect::<Vec<_>>());
            // Testing the midpoints of the pieces' sides finds a common border, and not a mere
            // common corner.
            for piece in &pieces {
                let corners = piece.simplex.corners();
                for far in corners {
                    let side = (corners.iter().sum::<DVec3>() - *far) / (corners.len() - 1) as f64;
                    for other in tree.within(side, reach).map(|other| &pieces[other as usize]) {
                        let [a, b] = [piece.region, other.region];
                        if a != b && are_wanted([piece.kind, other.kind]) {
                            points.entry([a.min(b), a.max(b)]).or_insert(side);
                        }
                    }
                }
            }
        }
        points.into_iter().map(|(regions, point)| RegionBorder { regions, point }).collect()
    }

    pub fn describe(&self, border: &RegionBorder) -> String {
        let name = |index| self.regions().nth(index).map_or("", |(_, region)| &region.name);
        let ([a, b], point) =
            (border.regions.map(name), show_point(border.point, self.dimension()));
        format!("`{a}` and `{b}` meet near {point}")
    }
}
