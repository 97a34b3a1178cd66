//! The elements of several meshes in one hierarchy: which of them meet, and what encloses them.

use glam::{DVec2, DVec3, Vec3A, Vec3Swizzles};
use rayon::prelude::*;

use super::contact::{self, ContactKind, Facet, Meeting};
use super::facing::{Facing, GapScale, THIN, greatest_height};
use super::fans::sound_fans;
use crate::math::{Bounds, Dimension, Rng, Simplex};
use crate::mesh::data::Mesh;
use crate::mesh::hierarchy::{Hierarchy, PairSearch};
use crate::mesh::limits;
use crate::mesh::topology::Surfaces;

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
    /// What each shell encloses: negative if it is wound inward.
    pub volumes: Vec<f64>,
    pub positions: Vec<DVec3>,
    /// The gap scale of each shell.
    scales: Vec<GapScale>,
    elements: Vec<Element>,
    /// For each element, a key for each vertex whose fan cannot intersect itself, and NaN for the
    /// others.
    hubs: Vec<Vec3A>,
    hierarchy: Hierarchy,
}

impl Assembly {
    /// Joins meshes. Elements and shells are numbered on from one mesh to the next.
    pub fn new<'a>(parts: impl Iterator<Item = (&'a Mesh, &'a Surfaces)>) -> Self {
        Self::with_gaps(parts, THIN)
    }

    /// As [`Self::new`], where a gap is suspect below the fraction `thin` of the smaller shell's
    /// size.
    pub fn with_gaps<'a>(parts: impl Iterator<Item = (&'a Mesh, &'a Surfaces)>, thin: f64) -> Self {
        let parts: Vec<_> = parts.collect();
        let dimension = parts.first().map_or(Dimension::Three, |(mesh, _)| mesh.dimension);
        let (mut positions, mut elements, mut shells) = (Vec::new(), Vec::new(), 0);
        let mut scales = Vec::new();
        for (mesh, surfaces) in &parts {
            let whole = mesh.bounds();
            let boxes = if surfaces.count == 1 { vec![whole] } else { surfaces.boxes(mesh) };
            scales.extend(boxes.iter().map(|own| GapScale::new(own, &whole, thin)));
            add_elements(&mut elements, mesh, surfaces, positions.len() as u32, shells);
            positions.extend(&mesh.positions);
            shells += surfaces.count as u32;
        }
        let hierarchy = || {
            Hierarchy::new(&Bounds::around(positions.iter().copied()), elements.len(), |index| {
                let [a, b, c] = elements[index].vertices;
                let position = |vertex: u32| positions[vertex as usize];
                let own = Bounds::around([position(a), position(b), position(c)]);
                // Pad the boxes so that those of elements across a thin gap overlap.
                let margin =
                    if shells > 1 { scales[elements[index].shell as usize].thin() } else { 0.0 };
                Bounds { min: own.min - margin, max: own.max + margin }
            })
        };
        let rest = || {
            let volumes = parts.iter().flat_map(|(mesh, surfaces)| surfaces.volumes(mesh));
            (volumes.collect(), hubs(&positions, &elements, dimension))
        };
        let (hierarchy, (volumes, hubs)) = rayon::join(hierarchy, rest);
        Self { dimension, volumes, positions, scales, elements, hubs, hierarchy }
    }

    pub fn shell(&self, element: usize) -> u32 {
        self.elements[element].shell
    }

    /// The shells of two elements, the lesser first.
    pub fn shells(&self, elements: [u32; 2]) -> [u32; 2] {
        let [a, b] = elements.map(|element| self.shell(element as usize));
        [a.min(b), a.max(b)]
    }

    /// The scale by which a gap between two shells is judged.
    pub fn scale(&self, [a, b]: [u32; 2]) -> GapScale {
        self.scales[a as usize].with(self.scales[b as usize])
    }

    /// From now on, no gap wider than `most` is put down to rounding.
    pub fn limit_rounding(&mut self, most: f64) {
        self.scales.iter_mut().for_each(|scale| *scale = scale.limited(most));
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::around(self.positions.iter().copied())
    }

    pub fn element_count(&self) -> usize {
        self.elements.len()
    }

    pub fn vertices(&self, element: usize) -> [u32; 3] {
        self.elements[element].vertices
    }

    pub fn normal(&self, element: usize) -> DVec3 {
        self.elements[element].normal
    }

    #[inline]
    fn facet(&self, element: usize) -> Facet {
        let Element { vertices: [a, b, c], normal, .. } = self.elements[element];
        let position = |vertex: u32| self.positions[vertex as usize];
        Facet { corners: [position(a), position(b), position(c)], normal }
    }

    pub fn simplex(&self, element: usize) -> Simplex {
        Simplex::from_padded(self.facet(element).corners, self.dimension)
    }

    /// The pairs of elements that intersect, other than as neighbours in a shell should. If there
    /// are so many that listing them could take quadratic time, the error is the worst pair. Far
    /// more are allowed among media, where whole surfaces `may_coincide`.
    pub fn meetings(&self, may_coincide: bool) -> Result<Vec<Meeting>, Meeting> {
        let count = self.elements.len();
        let allowance = 50_000 + if may_coincide { 4 * count } else { count / 8 };
        let searches =
            self.hierarchy.pairs(|| MeetingSearch { assembly: self, found: Vec::new(), allowance });
        let overflowed = searches.iter().filter(|search| search.has_enough());
        match overflowed.flat_map(|search| &search.found).max_by_key(|meeting| meeting.contact) {
            Some(&worst) => Err(worst),
            None => Ok(searches.into_iter().flat_map(|search| search.found).collect()),
        }
    }

    /// The pairs of elements of different shells that have at most a thin gap between them.
    /// `with_own` adds the pairs at which a shell lies on itself.
    pub fn facings(&self, with_own: bool) -> Vec<Facing> {
        if self.scales.len() == 1 && !with_own {
            return Vec::new();
        }
        let start = || FacingSearch { assembly: self, with_own, found: Vec::new() };
        self.hierarchy.pairs(start).into_iter().flat_map(|search| search.found).collect()
    }

    /// For each shell, the others that enclose it.
    pub fn enclosures(&self) -> Vec<Vec<u32>> {
        let mut largest = vec![(0, 0.0); self.volumes.len()];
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

    /// Whether the space just outside an element has a non-zero winding number in its own shell.
    pub fn is_buried(&self, element: usize) -> bool {
        let own = self.crossings(element).into_iter().filter(|hit| hit.0 == self.shell(element));
        own.map(|(_, sign)| sign).sum::<i32>() != 0
    }

    /// Along a ray that leaves `element` outward: each shell crossed, with 1 if along its normal
    /// and -1 if against.
    fn crossings(&self, element: usize) -> Vec<(u32, i32)> {
        let inverted = self.volumes[self.shell(element) as usize] < 0.0;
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

fn add_elements(
    elements: &mut Vec<Element>,
    mesh: &Mesh,
    surfaces: &Surfaces,
    first_vertex: u32,
    first_shell: u32,
) {
    let bounds = mesh.bounds();
    let (size, rounding) = (bounds.size(), limits::rounding(&bounds));
    let indices = (0..mesh.elements.len()).into_par_iter().with_min_len(2048);
    elements.par_extend(indices.map(|index| {
        let (simplex, [a, b, c]) = (mesh.simplex(index), mesh.elements[index]);
        Element {
            vertices: [a + first_vertex, b + first_vertex, c + first_vertex],
            shell: first_shell + surfaces.labels[index],
            normal: simplex.vector_area().normalize_or_zero(),
            // A file in single precision is exact only to about 1e-7 of its size.
            tolerance: (1e-7 * size).min(1e-4 * simplex.bounds().size()) + rounding,
        }
    }));
}

/// Computes [`Assembly::hubs`]. The keys are floats, since those compare three at a time and NaN
/// equals nothing.
fn hubs(positions: &[DVec3], elements: &[Element], dimension: Dimension) -> Vec<Vec3A> {
    if dimension == Dimension::Two {
        return vec![Vec3A::NAN; elements.len()];
    }
    let is_sound = sound_fans(positions, elements.iter().map(|own| (own.vertices, own.normal)));
    let key = |vertex: u32| match is_sound[vertex as usize] {
        true => f32::from_bits(f32::MIN_POSITIVE.to_bits() + vertex),
        false => f32::NAN,
    };
    let keys = |&Element { vertices: [a, b, c], .. }: &Element| Vec3A::new(key(a), key(b), key(c));
    elements.iter().map(keys).collect()
}

struct MeetingSearch<'a> {
    assembly: &'a Assembly,
    found: Vec<Meeting>,
    /// How many more clashes to look for.
    allowance: usize,
}

impl PairSearch for MeetingSearch<'_> {
    #[inline]
    fn is_exempt(&self, a: u32, b: u32) -> bool {
        let (first, second) = (self.assembly.hubs[a as usize], self.assembly.hubs[b as usize]);
        (first.cmpeq(second) | first.cmpeq(second.yzx()) | first.cmpeq(second.zxy())).any()
    }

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
            self.allowance =
                self.allowance.saturating_sub(usize::from(contact != ContactKind::Touch));
        }
    }

    fn has_enough(&self) -> bool {
        self.allowance == 0
    }
}

struct FacingSearch<'a> {
    assembly: &'a Assembly,
    with_own: bool,
    found: Vec<Facing>,
}

impl PairSearch for FacingSearch<'_> {
    #[inline]
    fn is_exempt(&self, a: u32, b: u32) -> bool {
        !self.with_own & (self.assembly.shell(a as usize) == self.assembly.shell(b as usize))
    }

    fn visit(&mut self, a: u32, b: u32) {
        let assembly = self.assembly;
        let (first, second) = (&assembly.elements[a as usize], &assembly.elements[b as usize]);
        let is_opposed = first.normal.dot(second.normal) < 0.0;
        let scale = assembly.scale([first.shell, second.shell]);
        // A shell's own walls and slots are no contacts, however thin they are.
        let (contact, thin) = match first.shell == second.shell {
            true if !is_opposed => return,
            true => (first.tolerance, first.tolerance),
            false => (scale.contact(), scale.thin()),
        };
        let [lower, upper] =
            [a, b].map(|own| (assembly.simplex(own as usize), assembly.normal(own as usize)));
        let found = greatest_height(lower, upper, contact)
            .filter(|_| greatest_height(upper, lower, contact).is_some());
        if let Some((gap, point)) = found.filter(|(gap, _)| gap.abs() <= thin) {
            let is_contact = gap.abs() <= contact;
            self.found.push(Facing { elements: [a, b], gap, is_opposed, is_contact, point });
        }
    }

    fn has_enough(&self) -> bool {
        false
    }
}
