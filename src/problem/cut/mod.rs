//! Cuts a boundary element into flat pieces that each lie in one region.
//!
//! A survey finds points on the borders between regions. A segment is cut at them. A triangle is
//! cut along the border's tangent at the point deepest inside it, and so is each part in turn, until
//! every border runs close to an edge. So straight borders and their corners come out exact, and a
//! curve becomes a polygon of tangents.

mod border;
mod polygon;
mod survey;
#[cfg(test)]
mod tests;

use glam::{DVec2, DVec3};

use crate::math::Simplex;
use border::{Crossing, Regions};
use polygon::Polygon;

/// A border this close to an element's edge, as a fraction of the scene's size, is that edge.
const MARGIN: f64 = 1e-6;
/// The most cuts in one element.
const MAX_CUTS: usize = 50_000;

/// Appends pieces that tile `simplex` and are wound as it is, each with its `label`.
///
/// `is_uniform` may be true only where the label is certainly constant. Neither is asked about
/// points outside the simplex.
///
/// Returns false if the borders are noise, or too many to follow. The pieces still tile the
/// simplex, but some then span several regions.
pub(super) fn cut(
    simplex: &Simplex,
    scene_size: f64,
    label: &impl Fn(DVec3) -> u32,
    is_uniform: &impl Fn(&Simplex) -> bool,
    pieces: &mut Vec<(Simplex, u32)>,
) -> bool {
    let Some(core) = inset(simplex, MARGIN * scene_size) else {
        pieces.push((*simplex, label(inner_point(simplex))));
        return true;
    };
    let regions = Regions { label, is_uniform, scene_size };
    let crossings = survey::crossings(&core, &regions);
    if crossings.is_empty() {
        pieces.push((*simplex, label(inner_point(&core))));
        return true;
    }
    let start = pieces.len();
    let is_followed = match *simplex.corners() {
        [a, b] => cut_segment([a, b], crossings, &regions, pieces),
        _ => cut_triangle(simplex, crossings, &regions, pieces),
    };
    if pieces[start..].iter().all(|piece| piece.1 == pieces[start].1) {
        pieces.truncate(start + 1);
        pieces[start].0 = *simplex;
    }
    is_followed
}

/// The points of `simplex` that are at least `margin` from its rim, if there are any.
fn inset(simplex: &Simplex, margin: f64) -> Option<Simplex> {
    let (center, radius) = match *simplex.corners() {
        [a, b, c] => {
            let sides = DVec3::new(b.distance(c), c.distance(a), a.distance(b));
            let weights = sides / sides.element_sum();
            let incenter = a + weights.y * (b - a) + weights.z * (c - a);
            (incenter, 2.0 * simplex.area() / sides.element_sum())
        }
        _ => (simplex.center(), 0.5 * simplex.area()),
    };
    let mut corners = [DVec3::ZERO; 3];
    for (moved, &corner) in corners.iter_mut().zip(simplex.corners()) {
        *moved = between(corner, center, margin / radius);
    }
    (radius > margin).then(|| Simplex::new(&corners[..simplex.corners().len()]))
}

/// Near the centre but on no line of symmetry, where a region with no area (`x == 0`) might lie.
fn inner_point(simplex: &Simplex) -> DVec3 {
    simplex.point(DVec2::new(0.463_7, 0.481_9))
}

/// Unlike `lerp`, this keeps exactly any coordinate that `a` and `b` share.
fn between(a: DVec3, b: DVec3, fraction: f64) -> DVec3 {
    a + fraction * (b - a)
}

fn cut_segment(
    [start, end]: [DVec3; 2],
    crossings: Vec<Crossing>,
    regions: &Regions,
    pieces: &mut Vec<(Simplex, u32)>,
) -> bool {
    let is_followed =
        crossings.len() <= MAX_CUTS && crossings.iter().all(|at| regions.is_clean(at));
    let cuts = if is_followed { &crossings[..] } else { &[] };
    let mut ends: Vec<DVec3> = cuts.iter().map(|at| regions.pinpoint(at)).collect();
    ends.extend([start, end]);
    ends.sort_by(|a, b| a.distance(start).total_cmp(&b.distance(start)));
    ends.dedup();
    let segments = ends.windows(2).map(Simplex::new);
    pieces.extend(segments.map(|segment| (segment, (regions.label)(inner_point(&segment)))));
    is_followed
}

fn cut_triangle(
    triangle: &Simplex,
    crossings: Vec<Crossing>,
    regions: &Regions,
    pieces: &mut Vec<(Simplex, u32)>,
) -> bool {
    // Halving a polygon with more corners keeps the work for each cut small.
    const MAX_CORNERS: usize = 8;
    let whole = Polygon::new(triangle, regions.scene_size);
    let (mut cuts, mut failures, mut is_followed) = (0, 0, true);
    let mut waiting = vec![(whole.clone(), crossings)];
    while let Some((polygon, mut crossings)) = waiting.pop() {
        crossings.retain(|at| polygon.holds(at.point));
        if crossings.is_empty() && is_followed {
            // The survey is too coarse for a tight curve, which leaves corners sticking out.
            let hub = polygon.inner_point();
            let tips = polygon.corners().map(|corner| between(corner, hub, 1e-6));
            regions.find_crossings(hub, tips, &mut crossings);
            crossings.retain(|at| polygon.holds(at.point));
        }
        let parts = loop {
            let depths = crossings.iter().map(|at| polygon.depth(at.point)).enumerate();
            let deepest = depths.max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((index, _)) = deepest.filter(|_| is_followed) else { break None };
            if polygon.corners().len() > MAX_CORNERS {
                break Some(polygon.halves());
            }
            let at = crossings.swap_remove(index);
            let tangent = regions.tangent(&at, whole.normal, whole.depth(at.point));
            *(if tangent.is_some() { &mut cuts } else { &mut failures }) += 1;
            is_followed = cuts < MAX_CUTS && failures < 4 + cuts / 8;
            if let Some(parts) = tangent.and_then(|(point, along)| polygon.split(point, along)) {
                break Some(parts);
            }
        };
        match parts {
            Some(parts) => waiting.extend(parts.map(|part| (part, crossings.clone()))),
            None => polygon.triangulate((regions.label)(polygon.inner_point()), pieces),
        }
    }
    is_followed
}
