//! Splits a mesh into connected surfaces, and finds the winding that agrees across each.

use glam::DVec3;

use super::data::Mesh;
use super::edges::Edges;
use super::topology::{Side, Surfaces};
use crate::math::{Bounds, Dimension};

const NONE: u32 = u32::MAX;
/// Faces that leave an edge within this angle of each other lie on each other.
const COINCIDENT: f64 = 1e-4;

impl Surfaces {
    pub fn new(mesh: &Mesh, edges: &Edges) -> Self {
        let mut surfaces = Self {
            count: 0,
            labels: Vec::new(),
            reversed: Vec::new(),
            tangles: Vec::new(),
            one_sided: None,
            links: vec![[NONE; 3]; mesh.elements.len()],
        };
        let mut crowded = Vec::new();
        for sides in edges.iter() {
            match sides {
                [_] => {}
                [a, b] => surfaces.link(a, b),
                _ => crowded.push(sides),
            }
        }
        surfaces.flood();
        if !crowded.is_empty() {
            crowded.into_iter().for_each(|sides| surfaces.untangle(mesh, sides));
            surfaces.flood();
        }
        surfaces
    }

    /// Whether every element has a neighbour across each side, on a surface with an inside.
    pub fn are_closed(&self, dimension: Dimension) -> bool {
        let is_linked = |links: &[u32; 3]| !links[..dimension.count()].contains(&NONE);
        self.tangles.is_empty() && self.one_sided.is_none() && self.links.iter().all(is_linked)
    }

    pub fn neighbours(&self, element: usize) -> impl Iterator<Item = usize> {
        self.links[element].into_iter().filter(|&link| link != NONE).map(|link| link as usize / 2)
    }

    /// The box round each surface.
    pub fn boxes(&self, mesh: &Mesh) -> Vec<Bounds> {
        let mut boxes = vec![Bounds::EMPTY; self.count];
        for (element, &label) in self.labels.iter().enumerate() {
            boxes[label as usize] = boxes[label as usize].union(mesh.simplex(element).bounds());
        }
        boxes
    }

    /// The signed volume of each surface, with its majority's winding: negative if that is inward.
    pub fn volumes(&self, mesh: &Mesh) -> Vec<f64> {
        let mut volumes = vec![0.0; self.count];
        // Each surface has its own origin, which keeps a small, distant one's volume from
        // cancelling away.
        let mut origins = Vec::with_capacity(self.count);
        for (element, &label) in self.labels.iter().enumerate() {
            let simplex = mesh.simplex(element);
            let corner = simplex.corners()[0];
            if origins.len() == label as usize {
                origins.push(corner);
            }
            let cone = (corner - origins[label as usize]).dot(simplex.vector_area());
            volumes[label as usize] += if self.reversed[element] { -cone } else { cone };
        }
        volumes.into_iter().map(|cones| cones / mesh.dimension.count() as f64).collect()
    }

    #[inline]
    fn link(&mut self, a: &Side, b: &Side) {
        let disagree = u32::from(a.forward == b.forward);
        self.links[a.element as usize][a.corner as usize] = 2 * b.element + disagree;
        self.links[b.element as usize][b.corner as usize] = 2 * a.element + disagree;
    }

    fn flood(&mut self) {
        self.count = 0;
        self.labels = vec![NONE; self.links.len()];
        self.reversed = vec![false; self.links.len()];
        let mut members = Vec::new();
        for seed in 0..self.links.len() {
            if self.labels[seed] != NONE {
                continue;
            }
            self.labels[seed] = self.count as u32;
            members.clear();
            members.push(seed as u32);
            let mut visited = 0;
            while let Some(&element) = members.get(visited) {
                visited += 1;
                for link in self.links[element as usize].into_iter().filter(|&link| link != NONE) {
                    let neighbour = link as usize / 2;
                    let reversed = self.reversed[element as usize] ^ (link % 2 == 1);
                    if self.labels[neighbour] == NONE {
                        self.labels[neighbour] = self.count as u32;
                        self.reversed[neighbour] = reversed;
                        members.push(link / 2);
                    } else if self.reversed[neighbour] != reversed {
                        self.one_sided.get_or_insert(element);
                    }
                }
            }
            if 2 * members.iter().filter(|&&e| self.reversed[e as usize]).count() > members.len() {
                members.iter().for_each(|&element| self.reversed[element as usize] ^= true);
            }
            self.count += 1;
        }
    }

    /// Pairs up the sides at an edge of more than two elements.
    fn untangle(&mut self, mesh: &Mesh, sides: &[Side]) {
        let label = |side: &Side| self.labels[side.element as usize];
        let forward = |side: &Side| side.forward ^ self.reversed[side.element as usize];
        let mut sorted = sides.to_vec();
        sorted.sort_by_key(label);
        // A surface with as many forward as backward sides here pairs up with itself.
        let unbalanced = |own: &&[Side]| 2 * own.iter().filter(|s| forward(s)).count() != own.len();
        let by_surface = sorted.chunk_by(|a, b| label(a) == label(b));
        let mut loose: Vec<Side> = by_surface.filter(unbalanced).flatten().copied().collect();
        if loose.len() > 2 {
            // Where two solids share a face, one ends before the other begins.
            let angle = |side: &Side| {
                let lead = if forward(side) { COINCIDENT } else { 0.0 };
                (angle_about_edge(mesh, side) - lead).rem_euclid(std::f64::consts::TAU)
            };
            loose.sort_by(|a, b| angle(a).total_cmp(&angle(b)));
            // Going round, a solid lies between a backward side and the next, which is forward.
            let first = usize::from(forward(&loose[0]));
            loose.rotate_left(first);
        }
        let alternate = loose.iter().enumerate().all(|(i, side)| forward(side) == (i % 2 == 1));
        if loose.len() % 2 == 1 || (loose.len() > 2 && !alternate) {
            self.tangles.push(sides[0]);
            return;
        }
        loose.chunks_exact(2).for_each(|pair| self.link(&pair[0], &pair[1]));
    }
}

/// The direction in which a side's element leaves its edge. The angle grows towards the normal
/// of an element whose side is forward.
pub(super) fn angle_about_edge(mesh: &Mesh, side: &Side) -> f64 {
    let [low, high] = side.points(mesh);
    let axis = match mesh.dimension {
        Dimension::Two => DVec3::NEG_Z,
        Dimension::Three => (high - low).normalize_or(DVec3::Z),
    };
    let (across, up) = axis.any_orthonormal_pair();
    let away = mesh.simplex(side.element as usize).center() - low;
    away.dot(up).atan2(away.dot(across))
}
