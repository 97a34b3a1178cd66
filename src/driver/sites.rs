//! The places of a result, and which of them need an integrator.

use glam::DVec3;

use crate::frame::Shard;
use crate::integrator::Site;
use crate::problem::{ConditionKind, Location, Problem};

/// What is known of one place of the result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Slot {
    /// It is in no domain.
    Outside,
    /// The boundary condition gives it: an index into [`Sites::given`].
    Given(u32),
    /// An integrator estimates it: an index into [`Sites::sampled`], and a row of the film.
    Sampled(u32),
}

/// The pixels, or the points, of a result.
#[derive(Debug, Default)]
pub(crate) struct Sites {
    /// One for each place, in the caller's order.
    pub slots: Vec<Slot>,
    /// In the order in which they are batched.
    pub sampled: Vec<Site>,
    pub given: Vec<(Site, DVec3)>,
}

impl Sites {
    /// Every pixel of a film, for an integrator of light.
    pub fn pixels(resolution: [usize; 2]) -> Self {
        let mut sites =
            Self { slots: vec![Slot::Outside; resolution[0] * resolution[1]], ..Self::default() };
        for index in tile_order(resolution) {
            sites.sample(Site {
                position: DVec3::ZERO,
                index: index as u32,
                domain: 0,
                element: None,
            });
        }
        sites
    }

    /// `locations` are the rows of an image of `resolution`: a plain list is one row. If
    /// `needs_derivatives`, Dirichlet points are sampled too.
    pub fn at(
        problem: &Problem,
        locations: &[Option<Location>],
        resolution: [usize; 2],
        needs_derivatives: bool,
    ) -> Self {
        let mut sites = Self { slots: vec![Slot::Outside; locations.len()], ..Self::default() };
        for index in tile_order(resolution) {
            let Some(Location { position, domain, element }) = locations[index] else { continue };
            let site = Site { position, index: index as u32, domain: domain as u32, element };
            match given_value(problem, &site).filter(|_| !needs_derivatives) {
                Some(value) => {
                    sites.slots[index] = Slot::Given(sites.given.len() as u32);
                    sites.given.push((site, value));
                }
                None => sites.sample(site),
            }
        }
        sites
    }

    /// The same places, of which only a shard's tiles of `tile` sites are sampled.
    pub(super) fn share(&self, shard: Shard, tile: usize) -> Self {
        let given =
            |slot: &Slot| if matches!(slot, Slot::Given(_)) { *slot } else { Slot::Outside };
        let slots = self.slots.iter().map(given).collect();
        let mut sites = Self { slots, sampled: Vec::new(), given: self.given.clone() };
        let tiles = self.sampled.chunks(tile).skip(shard.index as usize);
        tiles.step_by(shard.count as usize).flatten().for_each(|&site| sites.sample(site));
        sites
    }

    fn sample(&mut self, site: Site) {
        self.slots[site.index as usize] = Slot::Sampled(self.sampled.len() as u32);
        self.sampled.push(site);
    }
}

/// The boundary condition at a site that is on the boundary.
pub(super) fn condition_at(problem: &Problem, site: &Site) -> Option<crate::problem::Condition> {
    let (element, domain) = (site.element?, &problem.domains[site.domain as usize]);
    Some(domain.condition(&domain.point_on(element as usize, site.position)))
}

/// The value at a site that is on a Dirichlet boundary.
pub(super) fn given_value(problem: &Problem, site: &Site) -> Option<DVec3> {
    condition_at(problem, site)
        .filter(|condition| condition.kind == ConditionKind::Dirichlet)
        .map(|condition| condition.value)
}

/// The pixels' indices, in tiles of 16 × 16 that themselves come in blocks of 4 × 4.
fn tile_order([width, height]: [usize; 2]) -> impl Iterator<Item = usize> {
    let squares = move |[left, top]: [usize; 2], [across, down]: [usize; 2], side: usize| {
        let row = move |y| (left..width.min(left + across)).step_by(side).map(move |x| [x, y]);
        (top..height.min(top + down)).step_by(side).flat_map(row)
    };
    let tiles =
        squares([0, 0], [width, height], 64).flat_map(move |block| squares(block, [64, 64], 16));
    tiles.flat_map(move |tile| squares(tile, [16, 16], 1)).map(move |[x, y]| y * width + x)
}
