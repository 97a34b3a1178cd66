//! Copies the outline of a face, the stamp, onto a larger face close to it, as where a small plate
//! lies over a large one. Later cuts can then keep the patches on the two alike.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::glam::DVec3;

use super::super::unit::{Hit, UnitDomain, UnitSystem};
use super::facet::{Facet, Plane};
use super::patch::Patch;
use super::patches::Surface;

/// Faces are close if they are within this share of the smaller one's width.
const CLOSE: f64 = 0.03;
/// The most points of a stamp's rim from which a larger face is looked for.
const PROBES: usize = 16;
/// With more pairs of an edge and a facet than this, the facets are small enough to stay whole.
const MOST_PAIRS: usize = 20_000_000;

pub fn imprint(system: &UnitSystem, faces: Vec<Arc<Patch>>) -> Vec<Arc<Patch>> {
    if faces.len() == 1 {
        return faces;
    }
    let (surface, order) = Surface::new(&faces);
    let unit = |patch: &Patch| &system.domains[patch.domain];
    let covered: Vec<_> =
        surface.patches.par_iter().map(|face| covered(unit(face), &surface, face)).collect();
    let mut stamps = vec![Vec::new(); faces.len()];
    for (stamp, covered) in surface.patches.iter().zip(covered) {
        covered.into_iter().for_each(|face| stamps[order[face] as usize].push(stamp));
    }
    let divide = |(face, &front): (&Arc<Patch>, &u32)| {
        let stamps = &stamps[front as usize];
        if stamps.is_empty() {
            return vec![face.clone()];
        }
        let sets = stamps.iter().fold(vec![face.facets.clone()], |sets, stamp| {
            sets.into_iter()
                .flat_map(|facets| divide(unit(stamp), facets, stamp))
                .filter(|set| !set.is_empty())
                .collect()
        });
        sets.into_iter()
            .map(|facets| Arc::new(Patch::new(system, face.domain, facets, 0.0)))
            .collect()
    };
    let fronts = surface.patches.par_iter().zip(&order).filter(|(face, _)| !face.is_back);
    fronts.flat_map_iter(divide).collect()
}

fn reach(face: &Patch) -> f64 {
    let perimeter: f64 =
        face.rim().iter().map(|edge| if face.is_2d { 1.0 } else { edge.length }).sum();
    CLOSE * 2.0 * face.area / perimeter
}

/// The hits, along the normal of a boundary point, on other walls that are parallel to its own.
fn parallel(
    unit: &UnitDomain,
    point: DVec3,
    normal: DVec3,
    reach: f64,
) -> impl Iterator<Item = Hit> {
    let is_other = move |hit: &Hit| hit.normal.dot(normal).abs() > 0.9 && hit.distance.abs() > 1e-6;
    unit.hits(point, normal, reach).filter(is_other)
}

/// The faces that lie close under the rim of `stamp`, and extend beyond it.
fn covered(unit: &UnitDomain, surface: &Surface, stamp: &Patch) -> Vec<usize> {
    let (rim, reach, mut found) = (stamp.rim(), reach(stamp), Vec::new());
    for edge in rim.iter().step_by(rim.len().div_ceil(PROBES).max(1)) {
        let point = stamp.frame.global(edge.at(0.5 * edge.length));
        let off =
            |facet: &Facet| facet.excess(point).max(facet.normal.dot(point - facet.center).abs());
        let nearest = stamp
            .facets
            .iter()
            .map(|facet| (off(facet), facet.normal))
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let normal = nearest.map_or(DVec3::Z, |nearest| nearest.1);
        let outward = stamp.frame.global_vector(edge.tangent).cross(normal);
        for hit in parallel(unit, point - reach * outward, normal, reach) {
            let Some(face) = surface.locate(&hit).filter(|face| !found.contains(face)) else {
                continue;
            };
            let mut beyond =
                parallel(unit, point + 3.0 * hit.distance.abs() * outward, normal, reach);
            found.extend(beyond.any(|hit| surface.locate(&hit) == Some(face)).then_some(face));
        }
    }
    found
}

/// The parts of `facets` that are under `stamp`, and the others.
fn divide(unit: &UnitDomain, mut facets: Vec<Facet>, stamp: &Patch) -> [Vec<Facet>; 2] {
    let reach = reach(stamp);
    let edges = if stamp.rim().len() * facets.len() > MOST_PAIRS { &[] } else { stamp.rim() };
    for edge in edges {
        let (start, tangent) =
            (stamp.frame.global(edge.start), stamp.frame.global_vector(edge.tangent));
        let cut = |facet: Facet| {
            let height = facet.normal.dot(start - facet.center).abs();
            let plane = Plane::through(
                start,
                tangent.cross(facet.normal).normalize_or_zero(),
                0.1 * height,
            );
            let along = (height < reach)
                .then(|| facet.section(&plane))
                .flatten()
                .map(|ends| ends.map(|end| (end - start).dot(tangent)));
            match along {
                Some([a, b]) if a.max(b) >= 0.0 && a.min(b) <= edge.length => facet.clip(&plane),
                _ => [Some(facet), None],
            }
        };
        facets = facets.into_iter().flat_map(cut).flatten().collect();
    }
    let is_under = |facet: &Facet| {
        stamp.frame.distance(facet.center) < reach
            && parallel(unit, facet.center, facet.normal, reach)
                .any(|hit| stamp.gap(&hit).is_some_and(|gap| gap < 1e-9))
    };
    let (under, others) = facets.into_iter().partition(is_under);
    [under, others]
}
