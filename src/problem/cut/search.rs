//! Searches a convex part of an element for a border, until it is proved that there is none.

use std::collections::VecDeque;

use super::super::convex::Convex;
use super::border::{BorderPoint, Regions};

/// This many steps are breadth first. The rest are depth first, which finds a thin ring sooner.
const EVEN_STEPS: usize = 32;

/// Some points on the borders that cross `core`. If none is found, the error is the area that
/// `steps` halvings left unresolved.
pub(super) fn crossings(
    core: Convex,
    regions: &Regions,
    steps: usize,
) -> Result<Vec<BorderPoint>, f64> {
    let hub = core.inner_point();
    let Some(jump) = (regions.possible_jump)(&core.corners) else { return Err(0.0) };
    let label = (regions.label)(hub);
    let differs = |point: &_| (regions.label)(*point) != label;
    let corners = core.corners.iter().copied().filter(differs);
    let found: Vec<BorderPoint> = corners.map(|corner| regions.crossing(corner, hub)).collect();
    if !found.is_empty() {
        return Ok(found);
    }
    let mut cells = VecDeque::from([(core, jump)]);
    for step in 0..steps {
        let next = if step < EVEN_STEPS { cells.pop_front() } else { cells.pop_back() };
        let Some((cell, jump)) = next else { break };
        if jump.width.min(cell.thickness()) < regions.resolution {
            continue;
        }
        for half in cell.halves(jump.level).into_iter().flatten() {
            let point = half.inner_point();
            if differs(&point) {
                // The border may pass close to the element's rim on one side, but hardly on all.
                let ends = cell.corners.iter().copied().chain([hub]).filter(|end| !differs(end));
                return Ok(ends.map(|end| regions.crossing(point, end)).collect());
            }
            cells.extend((regions.possible_jump)(&half.corners).map(|jump| (half, jump)));
        }
    }
    Err(cells.iter().map(|(cell, _)| cell.area()).sum())
}
