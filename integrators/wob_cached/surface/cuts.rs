//! Cutting patches so that the faces of a thin wall or rod stay alike.
//!
//! Across a thin wall the two faces' potentials nearly cancel. If their patches differ, each face's
//! polynomials must fit the other's too, and the discretisation locks. So a cut spreads to every
//! patch that runs close beside it.

use std::cell::OnceCell;
use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::ConditionKind;
use wobtrace::glam::DVec3;

use super::super::unit::UnitSystem;
use super::facet::{Facet, Plane};
use super::patch::Patch;
use super::patches::Surface;

/// Patches are close if they are within this share of their extent across the cut.
const CLOSE: f64 = 0.08;

/// How a patch is to be divided.
pub enum Cut {
    /// By a plane, which also cuts facets. The collocation rules work best with a straight rim.
    Along(Plane),
    Into(Vec<Vec<Facet>>),
}

/// A patch during refinement.
#[derive(Clone)]
pub struct Part {
    pub patch: Arc<Patch>,
    /// The index of the patch's parent in the coarser level.
    pub parent: usize,
    /// The [`Patch::breadth`] that its children inherit.
    pub breadth: f64,
    /// Whether the patch is known to need no cut for the sake of its shape.
    pub is_sound: bool,
}

/// Makes the `wanted` cuts in order, and the same cuts in the patches close by. A cut that
/// conflicts with an earlier one is skipped, as are all cuts once there are `most` parts.
pub fn apply(
    system: &UnitSystem,
    parts: Vec<Part>,
    wanted: Vec<(usize, Cut)>,
    most: usize,
) -> Vec<Part> {
    let search = Search { system, parts: &parts, surface: OnceCell::new() };
    let mut cuts: Vec<Option<Cut>> = parts.iter().map(|_| None).collect();
    let (mut is_taken, mut count) = (vec![false; parts.len()], parts.len());
    for (index, cut) in wanted {
        if is_taken[index] || count >= most {
            continue;
        }
        let group = match &cut {
            Cut::Along(plane) => search.group(index, *plane),
            Cut::Into(_) => vec![index],
        };
        if group.iter().all(|&member| cuts[member].is_none()) {
            count += group.len();
            match cut {
                Cut::Along(plane) => {
                    group.iter().for_each(|&member| cuts[member] = Some(Cut::Along(plane)));
                }
                cut => cuts[index] = Some(cut),
            }
        }
        group.iter().for_each(|&member| is_taken[member] = true);
    }
    let divide = |(part, cut): (Part, Option<Cut>)| {
        let Some(cut) = cut else { return vec![part] };
        let mut sets = divide(&part.patch, cut);
        // A patch that cannot be divided is accepted as it is.
        let is_sound = sets.len() < 2;
        // Drop Dirichlet needles. Beside a jump in u one would be a wire with unbounded flux,
        // whereas the slit that it leaves has next to no effect.
        let domain = part.patch.domain;
        let is_given =
            system.domains[domain].pieces[part.patch.piece()].kind == ConditionKind::Dirichlet;
        let is_slight = |set: &[Facet]| {
            set.iter().map(|facet| facet.area).sum::<f64>() < 1e-3 * part.patch.area
        };
        sets.retain(|set| !(is_given && set.iter().all(Facet::is_needle) && is_slight(set)));
        let child = |facets| Part {
            patch: Arc::new(Patch::new(system, domain, facets, part.breadth)),
            is_sound,
            ..part
        };
        sets.into_par_iter().map(child).collect()
    };
    parts.into_par_iter().zip(cuts).flat_map_iter(divide).collect()
}

fn divide(patch: &Patch, cut: Cut) -> Vec<Vec<Facet>> {
    let plane = match cut {
        Cut::Into(sets) => return sets,
        Cut::Along(plane) => plane,
    };
    let mut halves = [(); 2].map(|()| Vec::with_capacity(patch.facets.len() * 5 / 8 + 1));
    for facet in &patch.facets {
        halves.iter_mut().zip(facet.clip(&plane)).for_each(|(half, part)| half.extend(part));
    }
    halves.into_iter().filter(|half| !half.is_empty()).collect()
}

/// Finds the patches that must share a cut.
struct Search<'a> {
    system: &'a UnitSystem<'a>,
    parts: &'a [Part],
    /// The parts as a searchable surface. It is built on demand, as a bulky body seldom needs it.
    surface: OnceCell<(Surface, Vec<u32>)>,
}

impl Search<'_> {
    fn surface(&self) -> &(Surface, Vec<u32>) {
        self.surface.get_or_init(|| {
            Surface::new(&self.parts.iter().map(|part| part.patch.clone()).collect::<Vec<_>>())
        })
    }

    /// `first`, and the parts that share its cut.
    fn group(&self, first: usize, plane: Plane) -> Vec<usize> {
        let (mut group, mut done) = (vec![first], 0);
        while let Some(&index) = group.get(done) {
            let front = &self.parts[index].patch;
            let sides = std::iter::once(front).chain(&front.back);
            for (other, distance) in sides.flat_map(|side| self.beside(index, side, plane)) {
                let frame = &self.parts[other].patch.frame;
                if distance > CLOSE * 2.0 * frame.reach(plane.normal) {
                    continue;
                }
                if !group.contains(&other) {
                    // A cut this near the rim would leave only a sliver.
                    let [low, high] = self.parts[other].patch.heights(&plane);
                    let margin = distance.max(1e-3 * (high - low));
                    group.extend((low < -margin && high > margin).then_some(other));
                }
            }
            done += 1;
        }
        group
    }

    /// The parts that may share a cut of `patch`: those that face it across a thin wall or gap,
    /// each with its distance, and narrow neighbours that the cut runs on into, each with its
    /// width.
    fn beside(&self, index: usize, patch: &Patch, plane: Plane) -> Vec<(usize, f64)> {
        const RAYS: usize = 4;
        let unit = &self.system.domains[patch.domain];
        let reach = CLOSE * 2.0 * patch.frame.reach(plane.normal);
        let section: Vec<_> = patch.section(plane).collect();
        let length = |[a, b]: &[DVec3; 2]| if patch.is_2d { 1.0 } else { a.distance(*b) };
        let spacing = section.iter().map(|(ends, _)| length(ends)).sum::<f64>() / RAYS as f64;
        let (mut found, mut next) = (Vec::new(), 0.5 * spacing);
        for (ends, facet) in &section {
            while next < length(ends) {
                let point = ends[0].lerp(ends[1], next / length(ends));
                for hit in unit.facing(point, facet.normal, reach).into_iter().flatten() {
                    let (surface, order) = self.surface();
                    found.extend(
                        surface
                            .locate(&hit)
                            .map(|other| (order[other] as usize, hit.distance.abs())),
                    );
                }
                next += spacing;
            }
            next -= length(ends);
        }
        if patch.is_2d || patch.flatness() < 0.5 {
            return found;
        }
        for edge in patch.rim() {
            let ends = [edge.start, edge.at(edge.length)].map(|end| patch.frame.global(end));
            let [from, to] = ends.map(|end| plane.height(end));
            if (from < 0.0) == (to < 0.0) {
                continue;
            }
            let (surface, order) = self.surface();
            let is_narrow = |other: usize| {
                order[other] as usize != index && surface.patches[other].width() < 2.0 * reach
            };
            if let Some((other, _)) =
                surface.adjacent(patch.domain, ends[0].lerp(ends[1], from / (from - to)), is_narrow)
            {
                let width: f64 =
                    surface.patches[other].section(plane).map(|(ends, _)| length(&ends)).sum();
                found.extend((width < reach).then_some((order[other] as usize, width)));
            }
        }
        found
    }
}
