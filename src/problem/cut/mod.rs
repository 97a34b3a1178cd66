//! Cuts a boundary element into flat pieces that each lie in one region.
//!
//! A search finds a point on a border between regions. A segment is cut there, and a triangle along
//! the border's tangent. So is each part in turn, until the search proves that every border runs
//! close to an edge. Straight borders and their corners come out exact, and a curve becomes a
//! polygon of tangents.

mod border;
mod polygon;
mod search;
#[cfg(test)]
mod tests;

use glam::DVec3;

use super::convex::{Convex, between};
use crate::math::{Bounds, Simplex};
pub(super) use border::Regions;
use polygon::Polygon;

/// A border this close to an element's edge is taken to be that edge, which allows for a mesh
/// file's rounding. The margin is a fraction of the scene's size, or of the inradius of an element
/// too thin for that.
const MARGIN: f64 = 1e-6;
const MARGIN_IN_SLIVER: f64 = 0.02;
/// The most cuts in one element.
pub(super) const MAX_CUTS: usize = 50_000;
/// The most halvings in the first search of an element, and in a search of one of its parts.
const FIRST_STEPS: usize = 512;
const STEPS: usize = 8192;

/// The width of the thinnest feature that is looked for in a scene.
pub(super) fn resolution(scene: &Bounds) -> f64 {
    let farthest = scene.magnitude();
    1e-10 * scene.size() + 256.0 * f64::EPSILON * farthest
}

/// Simplices that tile an element and are wound as it is, each with its label.
#[derive(Debug, Default)]
pub(super) struct Tiling {
    pub pieces: Vec<(Simplex, u32)>,
    /// The area in which a border could be neither found nor ruled out.
    pub unresolved_area: f64,
    /// Whether the borders were noise, or too many to follow, so that pieces span several regions.
    pub is_abandoned: bool,
}

/// Tiles `simplex`, with at most `max_cuts` cuts.
pub(super) fn cut(simplex: &Simplex, regions: &Regions, max_cuts: usize) -> Tiling {
    let corners = simplex.corners();
    let rim: f64 =
        (0..corners.len()).map(|i| corners[i].distance(corners[(i + 1) % corners.len()])).sum();
    let inradius = if corners.len() == 2 { 0.25 * rim } else { 2.0 * simplex.area() / rim };
    let margin = (MARGIN * regions.scene_size).min(MARGIN_IN_SLIVER * inradius);
    let share = (0.5 * rim / regions.scene_size).min(1.0);
    let steps = FIRST_STEPS + (share * STEPS as f64) as usize;
    let mut cutter =
        Cutter { regions, tiling: Tiling::default(), steps, max_cuts, cuts: 0, failures: 0 };
    match *corners {
        [a, b] => cutter.segment([a, b], margin.max(regions.resolution)),
        _ => cutter.triangle(&Polygon::new(simplex, margin, regions.resolution)),
    }
    let mut tiling = cutter.tiling;
    if tiling.pieces.iter().all(|piece| piece.1 == tiling.pieces[0].1) {
        let label = || (regions.label)(simplex.center());
        tiling.pieces = vec![(*simplex, tiling.pieces.first().map_or_else(label, |piece| piece.1))];
    }
    tiling
}

struct Cutter<'a> {
    regions: &'a Regions<'a>,
    tiling: Tiling,
    /// The most halvings in the next search.
    steps: usize,
    max_cuts: usize,
    cuts: usize,
    /// How many searches ran out of steps, and how many borders had no direction.
    failures: usize,
}

impl Cutter<'_> {
    /// Points on the borders that cross the `core` of a part. If there are none, the part is added
    /// to the tiling.
    fn search(
        &mut self,
        outline: &Convex,
        core: Option<Convex>,
    ) -> Option<Vec<border::BorderPoint>> {
        let inner = core.as_ref().unwrap_or(outline).inner_point();
        self.tiling.is_abandoned |= self.cuts >= self.max_cuts || self.failures > 8 + self.cuts / 8;
        let unresolved_area = match core {
            None => 0.0,
            Some(_) if self.tiling.is_abandoned => outline.area(),
            Some(core) => match search::crossings(core, self.regions, self.steps) {
                Ok(crossings) => {
                    self.steps = self.steps.max(STEPS);
                    return Some(crossings);
                }
                Err(unresolved_area) => unresolved_area,
            },
        };
        self.failures += usize::from(unresolved_area > 0.0);
        self.finish(outline, inner, unresolved_area);
        None
    }

    fn finish(&mut self, outline: &Convex, inner: DVec3, unresolved_area: f64) {
        let label = (self.regions.label)(inner);
        outline.tile(&mut |simplex| self.tiling.pieces.push((simplex, label)));
        self.tiling.unresolved_area += unresolved_area;
    }

    fn segment(&mut self, ends: [DVec3; 2], margin: f64) {
        let mut waiting = vec![ends.map(|end| (end, margin))];
        while let Some([start @ (a, near), end @ (b, far)]) = waiting.pop() {
            let (outline, length) = (Convex::new(&[a, b]), a.distance(b));
            let core = [between(a, b, near / length), between(b, a, far / length)];
            let core = (near + far < length).then(|| Convex::new(&core));
            let Some(crossings) = self.search(&outline, core) else { continue };
            if let Some(at) = crossings.iter().find(|at| self.regions.is_clean(at)) {
                self.cuts += 1;
                let middle = (at.point, self.regions.resolution);
                waiting.extend([[middle, end], [start, middle]]);
            } else {
                self.tiling.is_abandoned = true;
                self.finish(&outline, outline.inner_point(), length);
            }
        }
    }

    fn triangle(&mut self, whole: &Polygon) {
        // Halving a polygon with more corners keeps the work for each cut small.
        const MAX_CORNERS: usize = 24;
        let (regions, mut waiting) = (self.regions, vec![whole.clone()]);
        while let Some(polygon) = waiting.pop() {
            let outline = polygon.outline();
            let Some(mut crossings) = self.search(&outline, polygon.core()) else { continue };
            crossings.sort_by_cached_key(|at| polygon.depth(at.point).abs().to_bits());
            let mut splits =
                crossings.iter().rev().filter(|at| regions.is_clean(at)).filter_map(|at| {
                    let reach = whole.depth(at.point);
                    let direction = regions.tangent(at, whole.normal, reach)?;
                    polygon.split(at.point, direction, regions, reach)
                });
            let is_crowded = polygon.corner_count() > MAX_CORNERS;
            let parts = if is_crowded { polygon.halves() } else { splits.next() };
            if parts.is_some() {
                self.cuts += 1
            } else {
                self.failures += 3
            }
            match parts.or_else(|| polygon.halves()) {
                Some(parts) => waiting.extend(parts),
                None => self.finish(&outline, outline.inner_point(), outline.area()),
            }
        }
    }
}
