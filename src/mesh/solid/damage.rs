//! Measures how much of a surface is affected by self-intersection.

use std::mem::replace;

use glam::DVec3;

use super::assembly::Assembly;
use super::contact::{ContactKind, Meeting};
use crate::error::{Error, Result};
use crate::math::Dimension;
use crate::mesh::data::Mesh;
use crate::mesh::topology::Surfaces;
use crate::mesh::wording::{number, place};

/// How much of a shape's area self-intersection may affect.
const TOLERATED_PERCENT: f64 = 1.0;

/// Where a mesh's shells pass through themselves.
pub(super) struct Damage {
    /// The area of the elements that cross others, and of those that this buries or turns inside
    /// out.
    area: f64,
    point: DVec3,
}

impl Damage {
    /// Measures the self-intersection of the mesh with these `surfaces`, whose elements start at
    /// `first` in the assembly.
    pub fn find(
        assembly: &Assembly,
        meetings: &[Meeting],
        surfaces: &Surfaces,
        first: usize,
    ) -> Option<Self> {
        let count = surfaces.labels.len();
        let own = meetings.iter().filter(|meeting| {
            let [a, b] = meeting.elements.map(|element| element as usize);
            assembly.shell(a) == assembly.shell(b) && (first..first + count).contains(&a)
        });
        let point = own.clone().max_by_key(|meeting| meeting.contact)?.point;
        let area = |element: usize| assembly.simplex(first + element).area();
        let (mut affected, mut seen) = (vec![0.0; count], vec![false; count]);
        for meeting in own {
            let [a, b] = meeting.elements.map(|element| element as usize - first);
            for (element, other) in [(a, b), (b, a)] {
                // A splinter through a large face spoils no more of it than its own area.
                affected[element] +=
                    if meeting.contact == ContactKind::Touch { 0.0 } else { area(other) };
                if !replace(&mut seen[element], true) && assembly.is_buried(first + element) {
                    affected[element] = f64::INFINITY;
                }
            }
        }
        // The intersecting elements separate regions, each of which is buried either wholly or not
        // at all.
        for seed in 0..count {
            if replace(&mut seen[seed], true) {
                continue;
            }
            let buried = assembly.is_buried(first + seed);
            let mut stack = vec![seed];
            while let Some(element) = stack.pop() {
                affected[element] = if buried { f64::INFINITY } else { 0.0 };
                let neighbours = surfaces.neighbours(element);
                stack.extend(neighbours.filter(|&next| !replace(&mut seen[next], true)));
            }
        }
        let area = (0..count).map(|element| area(element).min(affected[element])).sum();
        (area > 0.0).then_some(Self { area, point })
    }

    /// A warning if the damage is slight, and otherwise a refusal.
    pub fn judge(&self, mesh: &Mesh) -> Result<String> {
        let finding = finding(self.point, mesh.dimension);
        if mesh.dimension == Dimension::Two {
            return Err(Error::input(finding));
        }
        let whole: f64 = (0..mesh.elements.len()).map(|element| mesh.simplex(element).area()).sum();
        let percent = 100.0 * self.area / whole;
        let shown = number(format!("{percent:.2e}").parse().unwrap_or(percent));
        let finding = format!("{finding}, which affects {shown}% of its area");
        if percent > TOLERATED_PERCENT {
            return Err(Error::input(format!(
                "{finding}; with more than {TOLERATED_PERCENT}% it has no clear inside"
            )));
        }
        Ok(format!("{finding}; results close to there may be wrong"))
    }
}

/// The error for a shell with too many self-intersections to measure. `meeting` is one of them.
pub(super) fn widespread(meeting: &Meeting, dimension: Dimension) -> Error {
    Error::input(format!("{}, and in very many other places", finding(meeting.point, dimension)))
}

fn finding(point: DVec3, dimension: Dimension) -> String {
    let place = place(point, dimension);
    match dimension {
        Dimension::Two => format!("the polygon crosses itself near {place}"),
        Dimension::Three => format!("the surface intersects itself near {place}"),
    }
}
