//! Which of the shells that clash are solids, and which are cavities.

use rustc_hash::FxHashSet;

use super::shell::Shell;

/// A shell's role in the union. A point is solid if the bodies' winding number there is positive
/// and the cutters' is not.
#[derive(Clone, Copy)]
pub(super) struct Role {
    /// Whether it counts among the cutters: the shapes that are cavities in others.
    pub is_cutter: bool,
    /// Whether it takes away from the winding number of its kind.
    pub is_reversed: bool,
}

impl Role {
    const BODY: Self = Self { is_cutter: false, is_reversed: false };
    const CUTTER: Self = Self { is_cutter: true, is_reversed: false };

    pub fn is_cavity(self) -> bool {
        self.is_cutter != self.is_reversed
    }
}

/// Whether a cell is solid, given the winding number of each shell there.
pub(super) fn is_solid<'a>(roles: &[Role], winding: impl Iterator<Item = &'a (u32, i32)>) -> bool {
    let mut sums = [0, 0];
    for &(shell, turns) in winding {
        let role = roles[shell as usize];
        sums[usize::from(role.is_cutter)] += if role.is_reversed { -turns } else { turns };
    }
    sums[0] > 0 && sums[1] <= 0
}

/// The role of each shell. `enclosures` lists the shells round each, and `clashes` the pairs that
/// overlap or share a face.
pub(super) fn roles(
    shells: &[Shell],
    enclosures: &[Vec<u32>],
    clashes: &FxHashSet<[u32; 2]>,
) -> Vec<Role> {
    let mut rivals = vec![Vec::new(); shells.len()];
    for &[a, b] in clashes {
        rivals[a as usize].push(b as usize);
        rivals[b as usize].push(a as usize);
    }
    let by_volume = |a: &usize, b: &usize| shells[*a].volume.total_cmp(&shells[*b].volume);
    let parent = |own: usize| {
        let around = enclosures[own].iter().map(|&other| other as usize);
        around.filter(|other| !rivals[own].contains(other)).min_by(by_volume)
    };
    let parents: Vec<Option<usize>> = (0..shells.len()).map(parent).collect();
    // A lining is a hollow body's inner wall. Among overlapping shells of one file, the winding
    // identifies it.
    let is_lining = |own: usize| {
        parents[own].is_some_and(|parent| {
            let is_kin = |other: usize| shells[other].body == shells[parent].body;
            let is_turned = |other: usize| shells[other].was_inward != shells[parent].was_inward;
            is_kin(own)
                && (is_turned(own) || !rivals[own].iter().any(|&r| is_kin(r) && is_turned(r)))
        })
    };
    let linings: Vec<bool> = (0..shells.len()).map(is_lining).collect();

    let mut order: Vec<usize> = (0..shells.len()).collect();
    order.sort_by(|a, b| by_volume(b, a));
    let mut roles = vec![Role::BODY; shells.len()];
    for own in order {
        let Some(outer) = parents[own].map(|parent| roles[parent]) else { continue };
        let is_hollow = |&other: &usize| {
            linings[other] && parents[other].is_some_and(|parent| !roles[parent].is_cavity())
        };
        roles[own] = if linings[own] || outer.is_cavity() {
            Role { is_reversed: !outer.is_reversed, ..outer }
        } else if rivals[own].iter().any(is_hollow) {
            // It reaches into a body's hollow, so it is not inside that body.
            outer
        } else {
            Role::CUTTER
        };
    }
    roles
}
