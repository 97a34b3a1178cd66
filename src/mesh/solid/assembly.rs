//! The elements of several meshes in one hierarchy: which of them meet, and what encloses them.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::contact::{self, Contact, Facet, Meeting};
use crate::math::{Bounds, Dimension, Rng, Simplex};
use crate::mesh::data::Mesh;
use crate::mesh::hierarchy::{Hierarchy, PairSearch};
use crate::mesh::limits;
use crate::mesh::surfaces::Surfaces;

/// Rays to try before settling for one that passes close to an edge.
const RAY_ATTEMPTS: u64 = 8;

struct Element {
    vertices: [u32; 3],
    shell: u32,
    normal: DVec3,
    /// How near another element may come and only touch this one.
    tolerance: f64,
}

pub(super) struct Assembly {
    pub dimension: Dimension,
    positions: Vec<DVec3>,
    elements: Vec<Element>,
    /// Whether each shell is wound inward.
    inverted: Vec<bool>,
    hierarchy: Hierarchy,
}

impl Assembly {
    /// Elements and shells are numbered on from one mesh to the next.
    pub fn new<'a>(parts: impl Iterator<Item = (&'a Mesh, &'a Surfaces)>) -> Self {
        let (mut positions, mut elements, mut inverted) = (Vec::new(), Vec::new(), Vec::new());
        let mut dimension = Dimension::Three;
        for (mesh, surfaces) in parts {
            let (first_vertex, first_shell) = (positions.len() as u32, inverted.len() as u32);
            let bounds = mesh.bounds();
            let (size, rounding) = (bounds.size(), limits::rounding(&bounds));
            elements.extend(mesh.elements.iter().enumerate().map(|(index, vertices)| {
                let simplex = mesh.simplex(index);
                Element {
                    vertices: vertices.map(|vertex| first_vertex + vertex),
                    shell: first_shell + surfaces.labels[index],
                    normal: simplex.vector_area().normalize_or_zero(),
                    // Files in single precision are no more exact than the first of these.
                    tolerance: (1e-7 * size).min(1e-4 * simplex.bounds().size()) + rounding,
                }
            }));
            positions.extend(&mesh.positions);
            inverted.extend(surfaces.volumes(mesh).iter().map(|&volume| volume < 0.0));
            dimension = mesh.dimension;
        }
        let bounds = Bounds::around(positions.iter().copied());
        let hierarchy = Hierarchy::new(&bounds, elements.len(), |index| {
            Bounds::around(elements[index].vertices.map(|vertex| positions[vertex as usize]))
        });
        Self { dimension, positions, elements, inverted, hierarchy }
    }

    pub fn shell(&self, element: usize) -> u32 {
        self.elements[element].shell
    }

    #[inline]
    fn facet(&self, element: usize) -> Facet {
        let Element { vertices: [a, b, c], normal, .. } = self.elements[element];
        let position = |vertex: u32| self.positions[vertex as usize];
        Facet { corners: [position(a), position(b), position(c)], normal }
    }

    pub fn simplex(&self, element: usize) -> Simplex {
        Simplex::new(&self.facet(element).corners[..self.dimension.count()])
    }

    /// The pairs of elements that meet, other than as neighbours in a shell should. If far too many
    /// clash, which could take quadratic time to list, the error is one of them.
    pub fn meetings(&self) -> Result<Vec<Meeting>, Meeting> {
        let allowance = 50_000 + self.elements.len() / 8;
        let searches =
            self.hierarchy.pairs(|| Search { assembly: self, found: Vec::new(), allowance });
        let overflowed = searches.iter().filter(|search| search.has_enough());
        match overflowed.flat_map(|search| &search.found).max_by_key(|meeting| meeting.contact) {
            Some(&worst) => Err(worst),
            None => Ok(searches.into_iter().flat_map(|search| search.found).collect()),
        }
    }

    /// For each shell, the others that enclose it.
    pub fn enclosures(&self) -> Vec<Vec<u32>> {
        let mut largest = vec![(0, 0.0); self.inverted.len()];
        for element in 0..self.elements.len() {
            let (area, best) = (self.simplex(element).area(), self.shell(element) as usize);
            if area >= largest[best].1 {
                largest[best] = (element, area);
            }
        }
        largest.par_iter().map(|&(element, _)| self.enclosing(element)).collect()
    }

    /// The shells, other than its own, that enclose an element.
    pub fn enclosing(&self, element: usize) -> Vec<u32> {
        let mut shells: Vec<u32> = self.crossings(element).iter().map(|hit| hit.0).collect();
        shells.retain(|&shell| shell != self.shell(element));
        shells.sort_unstable();
        shells.chunk_by(u32::eq).filter(|run| run.len() % 2 == 1).map(|run| run[0]).collect()
    }

    /// Whether an element's own shell winds round the space just outside it.
    pub fn is_buried(&self, element: usize) -> bool {
        let own = self.crossings(element).into_iter().filter(|hit| hit.0 == self.shell(element));
        own.map(|(_, sign)| sign).sum::<i32>() != 0
    }

    /// Along a ray that leaves `element` outward: each shell crossed, with 1 if along its normal
    /// and -1 if against.
    fn crossings(&self, element: usize) -> Vec<(u32, i32)> {
        let inverted = self.inverted[self.shell(element) as usize];
        let outward = self.elements[element].normal * if inverted { -1.0 } else { 1.0 };
        let mut crossings = Vec::new();
        for attempt in 0..RAY_ATTEMPTS {
            let mut rng = Rng::new(&[attempt]);
            let origin = self.simplex(element).point(DVec2::splat(0.25) + 0.5 * rng.square());
            let direction = (outward + 0.7 * rng.direction(self.dimension)).normalize();
            let mut doubtful = false;
            crossings.clear();
            self.hierarchy.along(origin, direction, f64::INFINITY, |other| {
                let Element { shell, normal, .. } = self.elements[other as usize];
                let (simplex, slope) = (self.simplex(other as usize), direction.dot(normal));
                let distance = (simplex.corners()[0] - origin).dot(normal) / slope;
                if other as usize != element && distance > 0.0 && distance.is_finite() {
                    let weights = simplex.barycentric(origin + distance * direction).to_array();
                    let weights = &weights[..self.dimension.count()];
                    let least = weights.iter().copied().fold(f64::INFINITY, f64::min);
                    doubtful |= least.abs() < 1e-5;
                    crossings.extend((least >= 0.0).then_some((shell, slope.signum() as i32)));
                }
            });
            if !doubtful {
                break;
            }
        }
        crossings
    }
}

struct Search<'a> {
    assembly: &'a Assembly,
    found: Vec<Meeting>,
    /// How many more clashes to look for.
    allowance: usize,
}

impl PairSearch for Search<'_> {
    #[inline]
    fn visit(&mut self, a: u32, b: u32) {
        let assembly = self.assembly;
        let (first, second) = (&assembly.elements[a as usize], &assembly.elements[b as usize]);
        let [u, v, w] = second.vertices;
        let shared = |i: usize| {
            (first.vertices[i] == u) | (first.vertices[i] == v) | (first.vertices[i] == w)
        };
        let neighbours = (first.shell == second.shell) & (shared(0) | shared(1) | shared(2));
        let facets = [assembly.facet(a as usize), assembly.facet(b as usize)];
        let tolerance = first.tolerance.min(second.tolerance);
        let contact = contact::between(&facets, assembly.dimension, tolerance, neighbours);
        if let Some((contact, point)) = contact {
            self.found.push(Meeting { elements: [a, b], contact, point });
            self.allowance = self.allowance.saturating_sub(usize::from(contact != Contact::Touch));
        }
    }

    fn has_enough(&self) -> bool {
        self.allowance == 0
    }
}
