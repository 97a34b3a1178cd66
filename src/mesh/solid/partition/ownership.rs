//! Decides which part owns a cell that lies inside several shells.

use rustc_hash::FxHashSet;

use crate::mesh::solid::arrangement::Winding;
use crate::mesh::solid::bodies::Bodies;
use crate::mesh::solid::face::Label;
use crate::mesh::solid::roles::{Role, is_solid, roles};

/// A run of a body's elements that is all one medium, sheet or plain solid.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Part {
    pub body: usize,
    /// Its first element. It ends where the body's next part begins.
    pub first: usize,
    pub kind: PartKind,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PartKind {
    /// It has no coefficient of its own: a conductor, an obstacle, a cavity or a plain solid.
    Plain,
    Medium,
    Sheet,
}

/// A part's claim to a cell. The greatest claim wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Claim {
    /// The number of islands in cavities that the part lies within.
    level: i32,
    is_cavity: bool,
    part: u32,
}

/// Each shell's role and its claim to the space that it encloses.
pub(super) struct Ownership<'a> {
    bodies: &'a Bodies<'a>,
    /// The pairs of shells that overlap or share a face.
    clashes: &'a FxHashSet<[u32; 2]>,
    kinds: Vec<PartKind>,
    roles: Vec<Role>,
    /// Each shell's claim: `None` for a sheet, and for the plain bodies if they are united.
    claims: Vec<Option<Claim>>,
    /// Whether plain bodies are media like the others, as inside an assembly.
    are_media: bool,
}

impl<'a> Ownership<'a> {
    pub fn new(
        bodies: &'a Bodies<'a>,
        parts: &[Part],
        clashes: &'a FxHashSet<[u32; 2]>,
        are_media: bool,
    ) -> Self {
        let mut shells = bodies.shells.clone();
        let owners: Vec<usize> = (shells.iter())
            .map(|own| (own.body, own.elements[0] as usize))
            .map(|start| parts.partition_point(|part| (part.body, part.first) <= start) - 1)
            .collect();
        let kinds: Vec<PartKind> = owners.iter().map(|&part| parts[part].kind).collect();
        let claim = |(&part, kind): (&usize, &PartKind)| {
            (*kind == PartKind::Medium || (*kind == PartKind::Plain && are_media))
                .then_some(Claim { level: 0, is_cavity: false, part: part as u32 })
        };
        let claims: Vec<_> = owners.iter().zip(&kinds).map(claim).collect();
        // A medium is hollow only by its own shells. United bodies make cavities in each other.
        let kin = |(shell, around): (usize, &Vec<u32>)| {
            around
                .iter()
                .copied()
                .filter(|&other| claims[other as usize] == claims[shell])
                .collect()
        };
        let enclosures: Vec<Vec<u32>> = bodies.enclosures.iter().enumerate().map(kin).collect();
        shells.iter_mut().zip(owners).for_each(|(shell, part)| shell.body = part);
        let is_kin = |pair: &&[u32; 2]| {
            let [a, b] = pair.map(|shell| shell as usize);
            claims[a] == claims[b] && !bodies.sheets[a] && !bodies.sheets[b]
        };
        let roles = roles(&shells, &enclosures, &clashes.iter().filter(is_kin).copied().collect());
        Self { bodies, clashes, kinds, roles, claims, are_media }
    }

    pub fn label(&self, winding: &Winding) -> Label {
        let claim = self.active_claims(winding).max().filter(|claim| !claim.is_cavity);
        let united = winding.iter().filter(|own| self.claims[own.0 as usize].is_none());
        match is_solid(&self.roles, united) {
            true => Label::SOLID,
            false => Label {
                is_solid: self.are_media && claim.is_some(),
                part: claim.map(|own| own.part),
            },
        }
    }

    /// The claims that hold in a cell, some of them more than once.
    fn active_claims(&self, winding: &Winding) -> impl Iterator<Item = Claim> {
        let holds = |claim: &Claim| {
            let own = winding.iter().filter(|own| self.claims[own.0 as usize] == Some(*claim));
            own.map(|&(shell, turns)| self.sign(shell) * turns).sum::<i32>() > 0
        };
        winding.iter().filter_map(|own| self.claims[own.0 as usize]).filter(holds)
    }

    /// A shell's sign in its part's winding number: −1 for the wall of a cavity, or else 1.
    fn sign(&self, shell: u32) -> i32 {
        if self.roles[shell as usize].is_cavity() { -1 } else { 1 }
    }

    /// The shells that enclose `shell` without overlapping it or sharing a face.
    fn around(&self, shell: u32) -> impl Iterator<Item = u32> {
        let is_clear =
            move |&other: &u32| !self.clashes.contains(&[shell.min(other), shell.max(other)]);
        self.bodies.enclosures[shell as usize].iter().copied().filter(is_clear)
    }

    fn innermost(&self, shells: impl Iterator<Item = u32>) -> Option<u32> {
        shells.min_by_key(|&own| self.bodies.shells[own as usize].volume.to_bits())
    }

    /// For each shell, whether it is the outer one of a plain body that other parts cover wholly.
    pub fn covered<'w>(&self, cells: impl Iterator<Item = &'w Winding>) -> Vec<bool> {
        let is_candidate = |shell: usize| {
            self.are_media && self.kinds[shell] == PartKind::Plain && self.sign(shell as u32) > 0
        };
        let mut covered: Vec<bool> = (0..self.kinds.len()).map(is_candidate).collect();
        for winding in cells {
            let only = self
                .active_claims(winding)
                .min()
                .filter(|&own| Some(own) == self.active_claims(winding).max());
            for &(shell, _) in winding.iter().filter(|_| only.is_some()) {
                covered[shell as usize] &= self.claims[shell as usize] != only;
            }
        }
        covered
    }

    /// Turns the shells that other parts cover (`within`) into cavities, and those inside cavities
    /// into islands.
    pub fn hollow_out(&mut self, within: &[bool]) {
        let shells = 0..within.len() as u32;
        let outer = |shell: u32| {
            let is_kin = |&own: &u32| self.claims[own as usize] == self.claims[shell as usize];
            let kin = self.around(shell).filter(is_kin).filter(|&own| self.sign(own) > 0);
            self.innermost(kin).filter(|_| self.sign(shell) < 0).unwrap_or(shell)
        };
        let outers: Vec<u32> = shells.clone().map(outer).collect();
        let is_within = |shell: u32| within[outers[shell as usize] as usize];
        let claim = |shell: u32| {
            let around = self.around(outers[shell as usize]).filter(|&own| is_within(own));
            let depth: i32 = around.map(|own| self.sign(own)).sum();
            let level = (depth + i32::from(is_within(shell))) / 2;
            let is_cavity = is_within(shell) && depth % 2 == 0;
            self.claims[shell as usize].map(|claim| Claim { level, is_cavity, ..claim })
        };
        self.claims = shells.map(claim).collect();
    }

    /// For each shell, its place in the order in which they take space from each other.
    pub fn ranks(&self) -> Vec<u32> {
        let mut order: Vec<usize> = (0..self.kinds.len()).collect();
        order.sort_by_key(|&own| {
            (self.bodies.sheets[own], self.claims[own].is_none(), self.claims[own])
        });
        let mut ranks = vec![0; order.len()];
        order.into_iter().zip(0..).for_each(|(shell, rank)| ranks[shell] = rank);
        ranks
    }

    /// Whether a shell's material lies in front of it. A cavity in a conductor takes space from the
    /// conductor, but not from a medium that it meets.
    pub fn is_inward(&self, shell: usize, meets_medium: bool) -> bool {
        match meets_medium || self.claims[shell].is_some() {
            true => self.roles[shell].is_cavity(),
            false => self.roles[shell].is_reversed,
        }
    }

    /// Whether what a shell encloses is taken away from the solid.
    pub fn is_cavity(&self, shell: usize) -> bool {
        self.roles[shell].is_cavity() != self.claims[shell].is_some_and(|claim| claim.is_cavity)
    }

    pub fn is_medium(&self, shell: u32) -> bool {
        self.kinds[shell as usize] == PartKind::Medium
    }

    /// The plain bodies whose material contains another plain body or a sheet.
    pub fn sheaths(&self) -> Vec<usize> {
        let body = |shell: u32| self.bodies.shells[shell as usize].body;
        let sheath = |shell: u32| {
            let around = || self.around(shell).filter(|&own| !self.is_medium(own));
            let sheath = body(self.innermost(around())?);
            let depth = around().filter(|&own| body(own) == sheath).count();
            (sheath != body(shell) && depth % 2 == 1).then_some(sheath)
        };
        (0..self.kinds.len() as u32)
            .filter(|&own| !self.is_medium(own))
            .filter_map(sheath)
            .collect()
    }
}
