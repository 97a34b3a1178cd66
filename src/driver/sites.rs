//! The places of a result, and which of them need an integrator.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use crate::frame::Shard;
use crate::integrator::{Request, Site};
use crate::math::Bounds;
use crate::problem::{Condition, ConditionKind, Location, Problem};

/// The rows of an image that [`tile_order`] finishes before it goes on to the next.
pub(super) const BAND: usize = 64;

/// The places of a result: pixels or points. Those that are in neither list are in no domain.
#[derive(Debug, Default)]
pub(crate) struct Sites {
    pub places: usize,
    /// The sites that an integrator estimates, in the order of the film's rows.
    pub sampled: Vec<Site>,
    /// The sites whose value the boundary condition gives, with that value.
    pub given: Vec<(Site, DVec3)>,
    /// Whether the results are printed one by one, so that derivatives have to meet the goal too.
    pub are_listed: bool,
    /// The sorted rows at which a derivative is wanted and has no limit.
    pub creases: Vec<usize>,
}

impl Site {
    pub(super) fn at(place: usize, Location { position, domain, element }: Location) -> Self {
        Self { position, index: place as u32, domain: domain as u32, element }
    }
}

impl Sites {
    /// Every pixel of a film, for an integrator of light.
    pub fn pixels([width, height]: [usize; 2]) -> Self {
        let nowhere = Location { position: DVec3::ZERO, domain: 0, element: None };
        let mut sampled = Vec::with_capacity(width * height);
        tile_order([width, height])
            .for_each(|[x, y]| sampled.push(Site::at(y * width + x, nowhere)));
        Self { places: width * height, sampled, ..Self::default() }
    }

    /// Sorts the `located` sites, of this many `places`, into sampled and given ones. If
    /// `needs_derivatives`, Dirichlet points are sampled too.
    pub fn new(
        problem: &Problem,
        places: usize,
        mut located: Vec<Site>,
        needs_derivatives: bool,
    ) -> Self {
        let mut given = Vec::new();
        if !needs_derivatives {
            located.retain(|site| {
                given_value(problem, site).map(|value| given.push((*site, value))).is_none()
            });
        }
        Self { places, sampled: located, given, ..Self::default() }
    }

    pub(super) fn is_crease(&self, row: usize) -> bool {
        self.creases.binary_search(&row).is_ok()
    }

    /// The same places, of which only a shard's tiles of `tile` sites are sampled.
    pub(super) fn share(&self, shard: Shard, tile: usize) -> Self {
        let tiles = self.sampled.chunks(tile).skip(shard.index as usize);
        let sampled = tiles.step_by(shard.count as usize).flatten().copied().collect();
        Self { places: self.places, sampled, given: self.given.clone(), ..Self::default() }
    }
}

/// One set of sites for several layers, or two if only some of them want derivatives.
pub(super) struct SharedSites {
    /// The set in which every site is sampled.
    all: Arc<Sites>,
    without_given: Option<Arc<Sites>>,
}

impl SharedSites {
    pub fn new(places: usize, located: Vec<Site>) -> Self {
        Self {
            all: Arc::new(Sites { places, sampled: located, ..Sites::default() }),
            without_given: None,
        }
    }

    pub fn sites(&mut self, problem: &Problem, request: Request) -> Arc<Sites> {
        let Sites { places, sampled, .. } = &*self.all;
        if request.gradient || sampled.iter().all(|site| site.element.is_none()) {
            return self.all.clone();
        }
        let new = || Arc::new(Sites::new(problem, *places, sampled.clone(), false));
        self.without_given.get_or_insert_with(new).clone()
    }
}

/// The boundary condition at a site that is on the boundary.
#[inline]
pub(super) fn condition_at(problem: &Problem, site: &Site) -> Option<Condition> {
    let (element, domain) = (site.element?, &problem.domains[site.domain as usize]);
    Some(domain.condition(&domain.point_on(element as usize, site.position)))
}

/// The value at a site that is on a Dirichlet boundary.
#[inline]
pub(super) fn given_value(problem: &Problem, site: &Site) -> Option<DVec3> {
    condition_at(problem, site)
        .filter(|condition| condition.kind == ConditionKind::Dirichlet)
        .map(|condition| condition.value)
}

/// Puts a long list in Morton's order, so that each tile of it is compact.
pub(super) fn sort_in_space(sites: &mut [Site]) {
    const SHORT: usize = 4096;
    const BITS: u32 = 10;
    if sites.len() <= SHORT {
        return;
    }
    let bounds = Bounds::around(sites.iter().map(|site| site.position));
    let scale = f64::from((1 << BITS) - 1) / bounds.extent().max_element();
    sites.par_sort_by_cached_key(|site| {
        let cell = (scale * (site.position - bounds.min)).as_uvec3();
        let digit =
            |bit: u32| (cell.x >> bit & 1) << 2 | (cell.y >> bit & 1) << 1 | cell.z >> bit & 1;
        (0..BITS).rev().fold(0, |code, bit| code << 3 | digit(bit))
    });
}

/// An image's pixels, in tiles of 16 × 16 that themselves come in blocks of 4 × 4.
pub(super) fn tile_order([width, height]: [usize; 2]) -> impl Iterator<Item = [usize; 2]> {
    let squares = move |[left, top]: [usize; 2], [across, down]: [usize; 2], side: usize| {
        let row = move |y| (left..width.min(left + across)).step_by(side).map(move |x| [x, y]);
        (top..height.min(top + down)).step_by(side).flat_map(row)
    };
    let blocks = squares([0, 0], [width, height], BAND);
    let tiles = blocks.flat_map(move |block| squares(block, [BAND; 2], 16));
    tiles.flat_map(move |tile| squares(tile, [16, 16], 1))
}
