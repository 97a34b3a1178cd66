//! The first patches, which follow the shape, and the shape criteria that every patch must meet. A
//! face here is a smooth, connected part of one region.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::Result;
use wobtrace::glam::DVec3;

use super::super::sum::{Edge, Frame, Tree};
use super::super::unit::UnitSystem;
use super::components::components;
use super::cuts::{self, Cut, Part};
use super::facet::{Facet, Plane};
use super::imprint::imprint;
use super::patch::{Patch, leading_direction, longest_axis};

/// A patch is at most this many times as long as a face beside it, or as its distance from one.
const GRADING: f64 = 2.0;
/// Single precision moves the corners in a file by up to this much.
const FILE_ROUNDING: f64 = 2e-7;

/// The criteria for a patch's shape.
#[derive(Debug, Clone, Copy)]
pub struct Quality {
    /// The least cosine between the normals at an edge that is no crease.
    smooth: f64,
    /// The least length of a patch's mean normal.
    flatness: f64,
    /// The greatest height of a narrow patch's box, over its width. Other patches may have twice
    /// this.
    bulge: f64,
}

impl Quality {
    /// Creases are of 32° or more, and a patch is at most a third of a tube.
    const USUAL: Self = Self { smooth: 0.848, flatness: 0.75, bulge: 0.5 };
    /// For a surface with too many creases to follow, such as one of voxels.
    const ROUGH: Self = Self { smooth: -0.5, flatness: 0.5, bulge: 1.0 };

    /// Cuts `parts` until each meets the criteria and, if there is time, `also` asks for no cut.
    pub(super) fn enforce(
        &self,
        system: &UnitSystem,
        mut parts: Vec<Part>,
        also: impl Fn(&Patch) -> Option<Cut> + Sync,
    ) -> Result<Vec<Part>> {
        loop {
            system.job.check_stop()?;
            let is_rushed = system.is_rushed(parts.len());
            let wish = |(index, part): (usize, &mut Part)| {
                let also = || if is_rushed { None } else { also(&part.patch) };
                let cut =
                    (!part.is_sound).then(|| self.needed_cut(&part.patch).or_else(also)).flatten();
                part.is_sound = cut.is_none();
                Some((index, cut?))
            };
            let mut wanted: Vec<_> = parts.par_iter_mut().enumerate().filter_map(wish).collect();
            if wanted.is_empty() {
                return Ok(parts);
            }
            // Cuts into sets of whole facets come first, and then the planar cuts by falling area.
            let rank = |(index, cut): &(usize, Cut)| {
                if matches!(cut, Cut::Into(_)) { f64::MAX } else { parts[*index].patch.area }
            };
            wanted.sort_by(|a, b| rank(b).total_cmp(&rank(a)));
            parts = cuts::apply(system, parts, wanted, usize::MAX);
        }
    }

    /// The cut that a patch needs, if it is too curved, not compact, or disconnected.
    fn needed_cut(&self, patch: &Patch) -> Option<Cut> {
        if patch.facets.len() == 1 {
            return None;
        } else if patch.flatness() < self.flatness {
            return Some(if is_tiny(patch) {
                split_facets(patch, leading_direction(patch.normal_covariance()), |facet| {
                    facet.normal
                })
            } else {
                flattening_cut(patch)
            });
        }
        let half = patch.frame.half;
        let is_narrow = patch.sides()[0] > 3.0 * patch.width();
        let is_bulging = 2.0 * half.z
            > self.bulge * if is_narrow { 1.0 } else { 2.0 } * patch.width() + FILE_ROUNDING;
        let notch = reentrant_cut(patch);
        if !is_bulging && notch.is_none() && is_compact(patch) {
            return None;
        }
        let sets = components(
            patch.facets.clone(),
            if patch.is_plane() { self.smooth } else { Self::ROUGH.smooth },
        );
        Some(match notch {
            _ if sets.len() > 1 => Cut::Into(sets),
            Some(plane) => Cut::Along(plane),
            None if is_tiny(patch) => {
                split_facets(patch, patch.frame.axes[0], |facet| facet.center)
            }
            None => Cut::Along(across(patch, patch.centroid, patch.frame.axes[0])),
        })
    }
}

/// The first front patches. Each lies within one face, and they are graded towards small faces.
pub fn first_patches(system: &UnitSystem) -> Result<(Vec<Arc<Patch>>, Quality)> {
    /// A region with more faces than this on one wall is taken as rough.
    const MOST_FACES: usize = 3000;
    /// A large curved patch with more edges than this is cut, since its closed form is slow.
    const MANY_EDGES: usize = 24;
    /// A patch is large if it has more than 1/`SHARES` of the area.
    const SHARES: f64 = 80.0;
    let mut regions: BTreeMap<_, Vec<Facet>> = BTreeMap::new();
    for unit in &system.domains {
        for (index, piece) in unit.pieces.iter().enumerate() {
            let twin = unit.twin(piece).map(|twin| (twin.domain, twin.element));
            if twin.is_none_or(|twin| (unit.domain.index(), piece.element) < twin) {
                let place = (unit.domain.wall_of(piece.element), twin.map(|twin| twin.0));
                let key = (unit.index, place, piece.region, piece.branch);
                regions.entry(key).or_default().extend(Facet::of(unit, index));
            }
        }
    }
    let split = |((domain, ..), mut facets): ((usize, _, _, _), Vec<Facet>)| {
        if !facets.is_sorted_by_key(|facet| facet.element) {
            facets.sort_by_key(|facet| facet.element);
        }
        (domain, without_noise(components(facets, Quality::USUAL.smooth)))
    };
    let regions = regions.into_par_iter().filter(|(_, facets)| !facets.is_empty());
    let mut regions: Vec<(usize, Vec<Vec<Facet>>)> = regions.map(split).collect();
    let mut quality = Quality::USUAL;
    for (_, faces) in regions.iter_mut().filter(|(_, faces)| faces.len() > MOST_FACES) {
        let mut facets = std::mem::take(faces).concat();
        facets.sort_by_key(|facet| facet.element);
        (*faces, quality) = (vec![facets], Quality::ROUGH);
    }
    let faces = regions.into_par_iter().flat_map(|(domain, faces)| {
        faces.into_par_iter().map(move |facets| Arc::new(Patch::new(system, domain, facets, 0.0)))
    });
    let faces = imprint(system, faces.collect());

    let features: Vec<Frame> = faces.iter().map(|face| face.frame).collect();
    let (tree, order) = Tree::new(&features, system.is_2d);
    let longest = if system.is_2d { 0.1 } else { 0.4 };
    let largest = faces.iter().map(|face| face.area).sum::<f64>() / SHARES;
    let grade = |patch: &Patch| {
        let frame = &patch.frame;
        if patch.sides()[0] > longest
            || (patch.area > largest && patch.rim().len() > MANY_EDGES && !patch.is_plane())
        {
            return Some(Cut::Along(across(patch, patch.centroid, frame.axes[0])));
        }
        let limit = frame.half.x / GRADING;
        let near = tree
            .around(0, frame.center, frame.radius + limit)
            .map(|index| &features[order[index] as usize]);
        let small =
            near.filter(|feature| feature.radius < limit && frame.distance(feature.center) < limit);
        let Some(feature) = small.min_by(|a, b| a.radius.total_cmp(&b.radius)) else {
            let reach = frame.half.x;
            let mut near = tree.around(0, frame.center, frame.radius + reach);
            return near
                .any(|index| is_crossed(patch, &features[order[index] as usize], reach))
                .then(|| Cut::Along(across(patch, patch.centroid, frame.axes[0])));
        };
        // A feature at one end gets the quarter that is next to it.
        let place = frame.local(feature.center).x / frame.half.x;
        let place = if place.abs() > 0.7 { 0.5 * place.signum() } else { 0.0 };
        Some(Cut::Along(across(
            patch,
            frame.global(place * frame.half.x * DVec3::X),
            frame.axes[0],
        )))
    };
    let parts = faces
        .into_iter()
        .map(|patch| Part { patch, parent: 0, breadth: 0.0, is_sound: false })
        .collect();
    let parts = quality.enforce(system, parts, grade)?;
    Ok((parts.into_iter().map(|part| part.patch).collect(), quality))
}

/// Whether a face passes over the middle of a strip, within `reach`, as one wire crosses another.
/// The charge has a peak there, which the strip's few points would miss, and so would its
/// indicator.
fn is_crossed(strip: &Patch, face: &Frame, reach: f64) -> bool {
    let (frame, offset) = (&strip.frame, strip.frame.local(face.center));
    let extent = DVec3::from_array(frame.axes.map(|axis| face.reach(axis)));
    let gap = (offset.abs() - extent - frame.half).max(DVec3::ZERO);
    frame.half.x > 2.5 * frame.half.y
        && !strip.is_2d
        && offset.x.abs() + extent.x < 0.8 * frame.half.x
        && gap.length().max(2.0 * extent.x) < reach
}

/// Merges the specks that noise splits off a scanned surface back into its largest face.
fn without_noise(mut faces: Vec<Vec<Facet>>) -> Vec<Vec<Facet>> {
    /// A scan has at least `SCAN` facets. A speck has at most `SPECK`, and at most the area of so
    /// many.
    const SCAN: usize = 1000;
    const SPECK: usize = 64;
    faces.sort_by_key(|face| std::cmp::Reverse(face.len()));
    let area = |face: &[Facet]| face.iter().map(|facet| facet.area).sum::<f64>();
    let is_bent = faces[0].iter().any(|facet| facet.normal.dot(faces[0][0].normal) < 0.5);
    if faces.len() > 1 && faces[0].len() >= SCAN && is_bent {
        let largest = SPECK as f64 * area(&faces[0]) / faces[0].len() as f64;
        // The end of a finely faceted rod is no speck: it is small, but not against the rod's
        // width.
        let widest = 0.03 * area(&faces[0])
            / faces[0]
                .iter()
                .map(|facet| facet.center.distance(faces[0][0].center))
                .fold(0.0, f64::max);
        let specks: Vec<_> = faces
            .extract_if(1.., |face| {
                face.len() <= SPECK && area(face) < largest.min(widest * widest)
            })
            .collect();
        faces[0].extend(specks.into_iter().flatten());
        faces[0].sort_by_key(|facet| facet.element);
    }
    faces
}

/// A plane that cuts `patch` at `point`.
pub(super) fn across(patch: &Patch, point: DVec3, normal: DVec3) -> Plane {
    Plane::through(point, normal, FILE_ROUNDING.min(1e-3 * patch.frame.reach(normal)))
}

/// Whether a patch fills its box about as well as a triangle, and has no deep bays or holes.
fn is_compact(patch: &Patch) -> bool {
    if patch.is_2d {
        return patch.rim().len() == 2;
    }
    let inverse = patch.frame.inverse_half().with_z(0.0);
    // The L¹ perimeter, with the box scaled to [−1, 1]². It is 8 for any convex shape.
    let perimeter: f64 = patch
        .rim()
        .iter()
        .map(|edge| (edge.length * edge.tangent * inverse).abs().element_sum())
        .sum();
    if patch.is_plane() {
        patch.fill() > 0.42 && perimeter < 10.0
    } else {
        patch.fill() > 0.33 && perimeter < 24.0
    }
}

/// Whether a patch is so small that planar cuts might close in on a corner without end.
fn is_tiny(patch: &Patch) -> bool {
    patch.facets.len() <= if patch.is_plane() { 3 } else { 8 }
        || patch.frame.radius < 10.0 * FILE_ROUNDING
}

/// Splits a patch into two sets of whole facets, at the midrange of `direction` · `vector(facet)`.
fn split_facets(patch: &Patch, direction: DVec3, vector: impl Fn(&Facet) -> DVec3) -> Cut {
    let places = || patch.facets.iter().map(|facet| direction.dot(vector(facet)));
    let middle = places().fold(f64::MAX, f64::min).midpoint(places().fold(f64::MIN, f64::max));
    let (front, back): (Vec<_>, _) =
        patch.facets.iter().cloned().partition(|facet| direction.dot(vector(facet)) > middle);
    Cut::Into([front, back].into_iter().filter(|set| !set.is_empty()).collect())
}

/// The cut for a curved patch: between facets that lie back to back or meet at a crease, or else by
/// the plane that flattens the halves most.
fn flattening_cut(patch: &Patch) -> Cut {
    let bending = patch.normal_covariance();
    let turning = leading_direction(bending);
    let gain = |is_ahead: &dyn Fn(&Facet) -> bool| {
        let ahead = patch.facets.iter().filter(|facet| is_ahead(facet));
        let normal = ahead.map(|facet| facet.area * facet.normal).sum::<DVec3>() / patch.area;
        normal.length() + (patch.normal - normal).length() - patch.flatness()
    };
    let is_creased = || {
        gain(&|facet| turning.dot(facet.normal - patch.normal) > 0.0)
            > 0.9 * (1.0 - patch.flatness())
    };
    if turning.dot(bending * turning) > 0.75 || is_creased() {
        return split_facets(patch, turning, |facet| facet.normal);
    }
    let gain = |direction: DVec3| gain(&|facet| direction.dot(facet.center - patch.centroid) > 0.0);
    let longest = longest_axis(&patch.facets, patch.centroid);
    let direction = if gain(turning) > 1.5 * gain(longest) + 0.01 { turning } else { longest };
    Cut::Along(across(patch, patch.centroid, direction))
}

/// For a plane patch with re-entrant corners: the plane along one of their edges that removes most
/// of them with the shortest cut.
fn reentrant_cut(patch: &Patch) -> Option<Plane> {
    /// The sine of the least turn that makes a corner.
    const SHARP: f64 = 0.6;
    /// A corner counts if one of its edges is this long, with the box scaled to [−1, 1]².
    const LONG: f64 = 0.2;
    const TRIED: usize = 8;
    if patch.is_2d || !patch.is_plane() || patch.rim().len() < 5 {
        return None;
    }
    let (frame, rim) = (&patch.frame, patch.rim());
    let is_long = |edge: &&Edge| {
        (edge.length * edge.tangent * frame.inverse_half()).truncate().length() > LONG
    };
    let mut corners: Vec<(DVec3, [&Edge; 2])> = Vec::new();
    for long in rim.iter().filter(is_long) {
        for (first, second) in rim.iter().flat_map(|other| [(long, other), (other, long)]) {
            let is_corner = first.at(first.length).distance(second.start) < 1e-12;
            if is_corner && first.tangent.cross(second.tangent).z < -SHARP {
                corners.push((second.start, [first, second]));
            }
        }
    }
    corners.sort_by(|a, b| a.0.length_squared().total_cmp(&b.0.length_squared()));
    corners.dedup_by_key(|corner| corner.0);
    let merit = |plane: &Plane| {
        let removed =
            corners.iter().filter(|corner| plane.height(frame.global(corner.0)) == 0.0).count();
        let is_cut = |facet: &Facet| facet.heights(plane)[1] > 0.0;
        let length: f64 = patch
            .section(*plane)
            .filter(|(_, facet)| is_cut(facet))
            .map(|([a, b], _)| a.distance(b))
            .sum();
        removed as f64 / (length + 1e-3 * patch.width())
    };
    let planes = corners.iter().take(TRIED).flat_map(|(corner, edges)| {
        let slack = (0.02 * edges[0].length.min(edges[1].length)).min(1e-5);
        edges.map(|edge| {
            Plane::through(
                frame.global(*corner),
                frame.global_vector(edge.tangent).cross(frame.axes[2]),
                slack,
            )
        })
    });
    planes.map(|plane| (merit(&plane), plane)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}
