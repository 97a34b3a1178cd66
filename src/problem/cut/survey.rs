//! Searches an element for borders, looking closely only where the label may change.

use glam::DVec3;

use super::border::{Crossing, Regions};
use super::{MARGIN, between};
use crate::math::{Rng, Simplex};

/// The longest side of the finest cells, as a fraction of the scene's size. A disc 1/2000 of the
/// scene across holds a corner of one.
const FINEST_IN_TRIANGLE: f64 = 3.5e-4;
const FINEST_IN_SEGMENT: f64 = 1e-5;
/// Cells stop shrinking at this many in doubt, for an element as long as the scene.
const MAX_CELLS: f64 = 50_000.0;

/// A convex quadrilateral, whose sides may have no length. Unlike a triangle, a thin one can be
/// divided along its length alone.
type Cell = [DVec3; 4];

/// Points on the borders that cross `simplex`, which must lie a margin inside its element.
pub(super) fn crossings(simplex: &Simplex, regions: &Regions) -> Vec<Crossing> {
    if (regions.is_uniform)(simplex) {
        return Vec::new();
    }
    let is_segment = simplex.corners().len() == 2;
    let is_uniform = |corners: &[DVec3]| (regions.is_uniform)(&Simplex::new(corners));
    let is_in_doubt = |&[a, b, c, d]: &Cell| match is_segment {
        true => !is_uniform(&[a, b]),
        false => !(is_uniform(&[a, b, c]) && is_uniform(&[a, c, d])),
    };
    let finest =
        regions.scene_size * if is_segment { FINEST_IN_SEGMENT } else { FINEST_IN_TRIANGLE };
    let max_cells =
        64 + (MAX_CELLS * (simplex.bounds().size() / regions.scene_size).min(1.0)) as usize;

    let (mut cells, mut finished) = (first_cells(simplex), Vec::new());
    while !cells.is_empty() && cells.len() + finished.len() < max_cells {
        for cell in std::mem::take(&mut cells) {
            match halves(cell, finest) {
                Some(halves) => cells.extend(halves.into_iter().filter(is_in_doubt)),
                None => finished.push(cell),
            }
        }
    }

    // A random point of each cell finds strips too thin for the corners to meet.
    let mut rng = Rng::new(&[]);
    let mut found = Vec::new();
    for cell @ [a, b, c, d] in finished.into_iter().chain(cells) {
        let u = rng.square();
        let hub = between(between(a, b, u.x), between(d, c, u.x), u.y);
        // Going a little past the corners catches a border that lies exactly between two cells.
        let overshoot = 0.3 * MARGIN * regions.scene_size;
        let corners = cell.into_iter().take(if is_segment { 2 } else { 4 });
        let ends = corners.map(|corner| corner + overshoot * (corner - hub).normalize_or_zero());
        regions.find_crossings(hub, ends, &mut found);
    }
    found
}

/// A segment, or the two right triangles that stand on a triangle's longest side.
fn first_cells(simplex: &Simplex) -> Vec<Cell> {
    match *simplex.corners() {
        [a, b, c] => {
            let base = |[a, b, _]: &[DVec3; 3]| a.distance_squared(*b);
            let turns = [[a, b, c], [b, c, a], [c, a, b]].into_iter();
            let [a, b, c] = turns.max_by(|p, q| base(p).total_cmp(&base(q))).unwrap_or([a, b, c]);
            let foot = a + (c - a).project_onto(b - a);
            vec![[a, foot, c, a], [foot, b, b, c]]
        }
        ref ends => vec![[ends[0], ends[1], ends[1], ends[0]]],
    }
}

/// Halves the longer pair of opposite sides, unless it is as short as `finest`.
fn halves([a, b, c, d]: Cell, finest: f64) -> Option<[Cell; 2]> {
    let length = a.distance_squared(b).max(d.distance_squared(c));
    let width = b.distance_squared(c).max(a.distance_squared(d));
    let [a, b, c, d] = if length >= width { [a, b, c, d] } else { [b, c, d, a] };
    let (near, far) = (a.midpoint(b), d.midpoint(c));
    (length.max(width) > finest * finest).then_some([[a, near, far, d], [near, b, c, far]])
}
