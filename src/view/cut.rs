//! Where the default plane cuts the bodies.

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::landmarks::Landmarks;
use super::plane::Plane;
use crate::math::Bounds;
use crate::mesh::Shell;
use crate::problem::{Body, Problem, Sides};

/// The most landmarks that are tried as places for the plane.
const ANCHORS: usize = 3;
/// A sheet counts as a plate that is this share of the bodies' size thick.
const SHEET_THICKNESS: f64 = 0.01;

/// The plane, across one of `normals`, that misses the fewest landmarks. `center` and `up` are kept
/// if they are given.
pub(super) fn best_cut(
    problem: &Problem,
    normals: &[DVec3],
    center: Option<DVec3>,
    up: Option<DVec3>,
) -> Plane {
    let middle = center.unwrap_or(problem.bounds.center());
    let (widest, landmarks) = (widest_cut(problem, normals, center, up), Landmarks::new(problem));
    // A section that falls to pieces, as across the fins of a heat sink, hides how they are joined.
    let faults = |plane: &Plane, outline: &SectionMeasures| {
        let is_broken = problem.sides != Sides::Exterior && outline.largest < 0.5 * outline.area;
        2 * landmarks.missed(plane) + usize::from(is_broken)
    };
    let usual = faults(&widest, &SectionMeasures::of(problem, &widest));
    if usual == 0 {
        return widest;
    }
    let anchors = landmarks.anchors();
    let targets = anchors.iter().take(if center.is_none() { ANCHORS } else { 0 });
    let cuts = std::iter::once(&middle).chain(targets).flat_map(|&target| {
        let through = move |&normal: &DVec3| middle + normal * normal.dot(target - middle);
        normals.iter().map(move |normal| Plane::through(through(normal), *normal, up))
    });
    let rated = cuts.filter_map(|plane| {
        let outline = SectionMeasures::of(problem, &plane);
        // A long and winding outline shows the most of the form.
        let winding = outline.perimeter / outline.bounds.extent().element_sum();
        let merit = outline.area.sqrt() * outline.perimeter * winding;
        (merit > 0.0).then(|| (faults(&plane, &outline), merit, plane))
    });
    let better = rated.filter(|own| own.0 < usual).reduce(|best, own| {
        if own.0 < best.0 || (own.0 == best.0 && own.1 > 1.05 * best.1) { own } else { best }
    });
    match (better, anchors.first()) {
        (Some((_, _, plane)), Some(&anchor)) if up.is_none() => stood_on(plane, anchor, problem),
        (better, _) => better.map_or(widest, |own| own.2),
    }
}

/// Whether the section is so slender that it would show little colour by itself.
pub(super) fn is_thin(problem: &Problem, plane: &Plane) -> bool {
    let SectionMeasures { area, perimeter, .. } = SectionMeasures::of(problem, plane);
    2.0 * area < 0.05 * problem.bounds.size() * perimeter
}

/// The same plane, turned so that the axis on which `anchor` is at the bodies' edge is upright.
fn stood_on(plane: Plane, anchor: DVec3, problem: &Problem) -> Plane {
    let offset = ((anchor - problem.bounds.center()) / problem.bounds.extent()).abs();
    let axis = (offset * (1.0 - plane.normal.abs())).max_position();
    let is_clear = offset[axis] > 0.4 && plane.normal[axis].abs() < 0.5;
    if is_clear {
        Plane::through(plane.center, plane.normal, Some(DVec3::AXES[axis]))
    } else {
        plane
    }
}

/// The cut that shows the most of the solid.
pub(super) fn widest_cut(
    problem: &Problem,
    normals: &[DVec3],
    center: Option<DVec3>,
    up: Option<DVec3>,
) -> Plane {
    let middle = center.unwrap_or(problem.bounds.center());
    // A later cut must be clearly better. The middle of several bodies, or of a bent one, may
    // miss the solid, so cuts through the largest one and beside its middle come next.
    let mut cuts: Vec<_> = normals.iter().map(|&normal| (middle, normal, 1.15)).collect();
    let largest = problem.solid.shells.iter().max_by(|a, b| a.volume.total_cmp(&b.volume));
    if let Some(shell) = largest.filter(|_| center.is_none()) {
        let bounds = triangles(shell).map(Bounds::around);
        let bounds = bounds.reduce(|| Bounds::EMPTY, Bounds::union);
        let aside = |normal: DVec3, share: f64| {
            let target = bounds.center() + share * bounds.extent() * normal;
            (middle + normal * normal.dot(target - middle), normal, 8.0)
        };
        let shares = [0.0, 0.25, -0.25].into_iter();
        cuts.extend(shares.flat_map(|share| normals.iter().map(move |&n| aside(n, share))));
    }
    let enough = 0.1 * problem.bounds.extent().min_element().powi(2);
    let (mut best, mut most) = ((middle, normals[0]), 0.0);
    for (index, (center, normal, advantage)) in cuts.into_iter().enumerate() {
        if index >= normals.len() && most > enough {
            break;
        }
        let area = SectionMeasures::of(problem, &Plane::through(center, normal, None)).area;
        if area > advantage * most {
            (best, most) = ((center, normal), area);
        }
    }
    Plane::through(best.0, best.1, up)
}

/// The measures of a plane's section of the solid.
struct SectionMeasures {
    bounds: Bounds,
    area: f64,
    perimeter: f64,
    /// The area within the largest loop of each body.
    largest: f64,
}

impl SectionMeasures {
    fn of(problem: &Problem, plane: &Plane) -> Self {
        let mut outline = Self { bounds: Bounds::EMPTY, area: 0.0, perimeter: 0.0, largest: 0.0 };
        for shell in &problem.solid.shells {
            let segments: Vec<_> =
                triangles(shell).filter_map(|corners| plane.cut(&corners)).collect();
            let area = 0.5 * segments.iter().map(|[a, b]| a.perp_dot(*b)).sum::<f64>().abs();
            let is_outer = shell.depth.is_multiple_of(2);
            let own = Bounds::around(segments.iter().map(|[start, _]| start.extend(0.0)));
            outline.bounds = outline.bounds.union(own);
            outline.area += if is_outer { area } else { -area };
            outline.perimeter += segments.iter().map(|[a, b]| a.distance(*b)).sum::<f64>();
            outline.largest += if is_outer { largest_loop(&segments) } else { 0.0 };
        }
        for Body { mesh, .. } in problem.bodies.iter().filter(|body| body.is_sheet) {
            let cut = |element| plane.cut(mesh.simplex(element).corners());
            for [a, b] in (0..mesh.elements.len()).filter_map(cut) {
                let area = SHEET_THICKNESS * problem.bounds.size() * a.distance(b);
                outline.bounds =
                    outline.bounds.union(Bounds::around([a, b].map(|end| end.extend(0.0))));
                outline.area += area;
                outline.perimeter += 2.0 * a.distance(b);
                outline.largest += area;
            }
        }
        outline
    }
}

/// The greatest area that any one chain of `segments` encloses.
fn largest_loop(segments: &[[DVec2; 2]]) -> f64 {
    let key = |point: DVec2| (point + 0.0).to_array().map(|own| own.to_bits().swap_bytes());
    let proper = || segments.iter().filter(|[a, b]| a != b);
    let mut next: FxHashMap<_, DVec2> = proper().map(|&[a, b]| (key(a), b)).collect();
    let enclosed = |&[start, _]: &[DVec2; 2]| {
        let (mut at, mut area) = (start, 0.0);
        while let Some(end) = next.remove(&key(at)) {
            (at, area) = (end, area + 0.5 * (at - start).perp_dot(end - start));
        }
        f64::abs(area)
    };
    proper().map(enclosed).fold(0.0, f64::max)
}

fn triangles(shell: &Shell) -> impl ParallelIterator<Item = [DVec3; 3]> {
    let mesh = &shell.mesh;
    let corners = |&element: &u32| {
        mesh.elements[element as usize].map(|vertex| mesh.positions[vertex as usize])
    };
    shell.elements.par_iter().with_min_len(1 << 14).map(corners)
}
