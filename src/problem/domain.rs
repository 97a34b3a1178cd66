//! One connected domain: its walls, their elements, and the conditions on them.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use glam::DVec3;
use smallvec::SmallVec;

use super::condition::{Condition, ConditionKind, Region};
use super::equation::{Body, Equation};
use super::media::Twin;

use crate::embree::Tracer;
use crate::math::{Bounds, Dimension, Distribution, Rng, Simplex};
use crate::mesh::{
    BallSampler, ElementSource, HalfFace, Mesh, NearestTree, Partition, SilhouetteTree,
};
use crate::texture::{Support, TextureContext};

/// A connected part of one medium, in which the equation holds: the inside of a body less its
/// cavities, a cavity, or everything outside the bodies. Its boundary is closed.
///
/// Its normals point out of it. Interior and exterior problems then differ only in
/// [`is_bounded`](Self::is_bounded), and 2D and 3D only in [`dimension`](Self::dimension); in 2D,
/// "area" means length and "volume" means area.
pub struct Domain {
    index: usize,
    pub(super) medium: usize,
    pub(super) coefficient: f64,
    pub(super) system: usize,
    /// Whether the scene has an interface, or domains that differ in k.
    pub(crate) is_among_media: bool,
    /// Each element's twin. Empty if no element has one.
    pub(super) twins: Vec<Option<Twin>>,
    bounds: Bounds,
    area: f64,
    walls: Vec<Wall>,
    /// For each wall, the mesh that holds its elements.
    meshes: Vec<Arc<Mesh>>,
    /// For each body, the index of its first region.
    first_regions: Vec<usize>,
    pub(super) bodies: Arc<[Body]>,
    /// An extra body whose regions are the interfaces, and the partition whose mesh it has.
    pub(super) interface_body: Option<(Arc<Body>, Arc<Partition>)>,
    /// The problem's equation, with the source of this domain's medium.
    pub(super) equation: Arc<Equation>,
    pub(super) elements: Vec<Element>,
    /// The parts of the elements that lie in more than one region: element, part, entry.
    pub(super) fragments: Vec<(u32, Simplex, u32)>,
    pub(super) kinds: Vec<ConditionKind>,
    /// The area on which the borders of regions could not be resolved, and one element of it.
    pub(super) unresolved: Option<(f64, usize)>,
    pub(super) tracer: OnceLock<Tracer>,
    pub(super) nearest: OnceLock<NearestTree>,
    pub(super) indices: Indices,
    by_area: OnceLock<Option<Distribution>>,
}

/// One closed surface of a domain's boundary.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Wall {
    /// Its elements.
    pub elements: Range<usize>,
    /// True if the domain lies around it, as round a body, a cavity or a sheet. False for the outer
    /// wall.
    pub is_hole: bool,
    /// The volume that it encloses.
    pub volume: f64,
}

/// A point on the boundary.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct BoundaryPoint {
    /// Where it is.
    pub position: DVec3,
    /// Its element's unit normal, out of the domain.
    pub normal: DVec3,
    /// The index of its element in the domain.
    pub element: usize,
}

/// The input from which an element is made.
pub(super) struct ElementInput {
    pub half: HalfFace,
    pub source: ElementSource,
    /// The boundary entry that covers the element, if that is already known.
    pub entry: Option<u32>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Element {
    pub normal: DVec3,
    /// The element's plane is normal · (x − the domain's centre) = offset.
    pub offset: f64,
    pub wall: u32,
    /// Twice its index in its wall's mesh, and 1 more if it is wound against that.
    half: u32,
    pub body: u32,
    /// The element of the body's own mesh that it is all or part of.
    pub source: u32,
    /// Which of the body's entries covers it, or `None` if it has fragments.
    pub entry: Option<u32>,
}

/// The search structures of a domain's queries, each built on first use.
#[derive(Default)]
pub(super) struct Indices {
    /// For each set of kinds as a bit mask: a tree over its pieces, and the element and region of each.
    pub nearest: [OnceLock<(NearestTree, Vec<[u32; 2]>)>; 32],
    pub neighbours: OnceLock<Vec<SmallVec<[u32; 3]>>>,
    pub silhouettes: OnceLock<SilhouetteTree>,
    pub balls: OnceLock<BallSampler>,
}

impl fmt::Debug for Domain {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Domain")
            .field("bounds", &self.bounds)
            .field("walls", &self.walls)
            .finish_non_exhaustive()
    }
}

impl Domain {
    /// Builds a domain from its walls. Each has its mesh, whether it is a hole, its volume and its
    /// facets.
    pub(super) fn new<'a>(
        index: usize,
        bodies: &Arc<[Body]>,
        equation: &Arc<Equation>,
        given: impl Iterator<
            Item = (&'a Arc<Mesh>, bool, f64, impl ExactSizeIterator<Item = ElementInput>),
        >,
    ) -> Self {
        let given: Vec<_> = given.collect();
        let mut elements = Vec::with_capacity(given.iter().map(|wall| wall.3.len()).sum());
        let (mut walls, mut meshes, mut area, mut bounds) =
            (Vec::new(), Vec::new(), 0.0, Bounds::EMPTY);
        for (mesh, is_hole, volume, facets) in given {
            let (start, wall) = (elements.len(), walls.len() as u32);
            for ElementInput { half, source: ElementSource { body, element: source }, entry } in
                facets
            {
                let simplex = mesh.simplex(half.face as usize);
                let own_area = simplex.area();
                let normal =
                    simplex.vector_area() / if half.is_flipped { -own_area } else { own_area };
                let half = half.index() as u32;
                elements.push(Element { normal, offset: 0.0, wall, half, body, source, entry });
                (area, bounds) = (area + own_area, bounds.union(simplex.bounds()));
            }
            walls.push(Wall { elements: start..elements.len(), is_hole, volume });
            meshes.push(mesh.clone());
        }
        for own in &mut elements {
            let corner = meshes[own.wall as usize].simplex(own.half as usize / 2).corners()[0];
            own.offset = own.normal.dot(corner - bounds.center());
        }
        let counts = bodies.iter().map(|body| body.regions.len()).chain([0]);
        let first_regions = counts.scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)));
        Self {
            index,
            medium: 0,
            coefficient: equation.k(),
            system: index,
            is_among_media: false,
            twins: Vec::new(),
            bounds,
            area,
            walls,
            meshes,
            first_regions: first_regions.collect(),
            bodies: bodies.clone(),
            interface_body: None,
            equation: equation.clone(),
            elements,
            fragments: Vec::new(),
            kinds: Vec::new(),
            unresolved: None,
            tracer: OnceLock::new(),
            nearest: OnceLock::new(),
            indices: Indices::default(),
            by_area: OnceLock::new(),
        }
    }

    /// The domain's index among the scene's domains.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The k of the domain's medium, by which ∂u/∂n becomes a flow. It is 1 if the scene gives
    /// none.
    ///
    /// The domain's conditions and source are in terms of ∂u/∂n and Δu: they have been divided by
    /// k.
    pub fn coefficient(&self) -> f64 {
        self.coefficient
    }

    /// Its medium's index among the problem's, or 0 if the scene has none.
    pub(crate) fn medium(&self) -> usize {
        self.medium
    }

    /// The least index among the domains that chains of interfaces couple it with, itself included.
    /// The domains of one system must be solved together, and systems are independent.
    pub fn system(&self) -> usize {
        self.system
    }

    /// The other side of `element`, if it lies on an interface or a sheet.
    ///
    /// Both sides of a sheet have the same region and values, and it couples nothing. Where they
    /// are in one domain, each element of its front comes before its twin.
    #[inline]
    pub fn twin(&self, element: usize) -> Option<Twin> {
        self.twins.get(element).copied().flatten()
    }

    /// Whether the domain is 2D or 3D.
    pub fn dimension(&self) -> Dimension {
        self.bodies[0].mesh.dimension
    }

    /// The box around its boundary.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The area of its boundary.
    pub fn area(&self) -> f64 {
        self.area
    }

    /// The volume within the outer wall, less the holes. For an unbounded domain it is negative or
    /// 0.
    pub(crate) fn volume(&self) -> f64 {
        self.walls.iter().map(|own| if own.is_hole { -own.volume } else { own.volume }).sum()
    }

    /// The body whose mesh `element` is part of, and its element there.
    pub(crate) fn origin(&self, element: usize) -> (usize, usize) {
        let Element { half, body, source, .. } = self.elements[element];
        let given =
            self.interface_body.as_ref().map(|(_, partition)| partition.sources[half as usize / 2]);
        let (body, source) = given.map_or((body, source), |own| (own.body, own.element));
        (body as usize, source as usize)
    }

    /// Whether the domain is bounded: false if it reaches to infinity.
    pub fn is_bounded(&self) -> bool {
        !self.walls[0].is_hole
    }

    /// The closed surfaces that bound it. The outer wall, if it has one, is the first.
    pub fn walls(&self) -> &[Wall] {
        &self.walls
    }

    /// The index of the wall that `element` belongs to.
    #[inline]
    pub fn wall_of(&self, element: usize) -> usize {
        self.elements[element].wall as usize
    }

    /// How many triangles, or segments, its boundary has.
    pub fn element_count(&self) -> usize {
        self.elements.len()
    }

    /// An element, wound so that its normal points out of the domain.
    pub fn simplex(&self, element: usize) -> Simplex {
        let Element { wall, half, .. } = self.elements[element];
        let simplex = self.meshes[wall as usize].simplex(half as usize / 2);
        match *simplex.corners() {
            [a, b] if half % 2 == 1 => Simplex::new(&[b, a]),
            [a, b, c] if half % 2 == 1 => Simplex::new(&[b, a, c]),
            _ => simplex,
        }
    }

    /// The boundary point at `position`, which lies on `element`.
    #[inline]
    pub fn point_on(&self, element: usize, position: DVec3) -> BoundaryPoint {
        BoundaryPoint { position, normal: self.elements[element].normal, element }
    }

    /// A boundary point drawn with the density 1 / [`area`](Self::area). It takes three numbers.
    pub fn sample_boundary(&self, rng: &mut Rng) -> BoundaryPoint {
        let by_area = self.by_area.get_or_init(|| {
            let areas: Vec<f64> =
                (0..self.elements.len()).map(|e| self.simplex(e).area()).collect();
            Distribution::new(&areas)
        });
        let element = by_area.as_ref().map_or(0, |by_area| by_area.sample(rng.uniform()));
        self.point_on(element, self.simplex(element).point(rng.square()))
    }

    /// The kinds of condition that occur on its boundary, each once.
    pub fn condition_kinds(&self) -> &[ConditionKind] {
        &self.kinds
    }

    /// The condition at a boundary point.
    #[inline]
    pub fn condition(&self, point: &BoundaryPoint) -> Condition {
        self.evaluate(self.region_at(point), &self.context(point))
    }

    /// The condition of a [piece's](crate::Piece) region, at a point of that piece. Where the piece's
    /// straight side stands for a curved border, [`condition`](Self::condition) may give another.
    #[inline]
    pub fn condition_in(&self, region: usize, point: &BoundaryPoint) -> Condition {
        let entry = region - self.first_region(point.element);
        self.evaluate(&self.body_of(point.element).regions[entry], &self.context(point))
    }

    #[inline]
    pub(super) fn evaluate(&self, region: &Region, context: &TextureContext) -> Condition {
        region.condition(context, self.scale_of(region))
    }

    /// The factor that converts the data of `region` to this domain's k.
    #[inline]
    pub(super) fn scale_of(&self, region: &Region) -> f64 {
        if region.is_flow { self.equation.k() / self.coefficient } else { 1.0 }
    }

    #[inline]
    pub(super) fn region_at(&self, point: &BoundaryPoint) -> &Region {
        &self.body_of(point.element).regions[self.entry_at(point)]
    }

    /// The index, among all the scene's `[[shape.boundary]]` entries, of the one that applies.
    /// The regions of interfaces follow them: one for each ordered pair of media that meet.
    pub fn region(&self, point: &BoundaryPoint) -> usize {
        self.first_region(point.element) + self.entry_at(point)
    }

    #[inline]
    fn entry_at(&self, point: &BoundaryPoint) -> usize {
        match self.elements[point.element].entry {
            Some(entry) => entry as usize,
            None => self.matching_entry(point).unwrap_or_else(|| self.nearest_entry(point)),
        }
    }

    /// The first entry that matches, by the entries' own expressions.
    pub(super) fn matching_entry(&self, point: &BoundaryPoint) -> Option<usize> {
        let (context, regions) = (self.context(point), &self.body_of(point.element).regions);
        let verdict = |(entry, region): (usize, &Region)| match region.matches(&context) {
            Some(false) => None,
            verdict => Some(verdict.map(|_| entry)),
        };
        regions.iter().enumerate().find_map(verdict).flatten()
    }

    /// The entry of the nearest fragment, for a point exactly between entries such as `x < 0` and
    /// `x > 0`.
    #[cold]
    fn nearest_entry(&self, point: &BoundaryPoint) -> usize {
        let distance = |part: &Simplex| part.closest_point(point.position).distance(point.position);
        let own = self.fragments.iter().filter(|fragment| fragment.0 as usize == point.element);
        own.min_by(|a, b| distance(&a.1).total_cmp(&distance(&b.1)))
            .map_or(0, |fragment| fragment.2 as usize)
    }

    #[inline]
    pub(super) fn body_of(&self, element: usize) -> &Body {
        let body = self.elements[element].body as usize;
        match &self.interface_body {
            Some((interface_body, _)) if body == self.bodies.len() => interface_body,
            _ => &self.bodies[body],
        }
    }

    /// The index of the first region of the body that `element` belongs to.
    #[inline]
    pub(super) fn first_region(&self, element: usize) -> usize {
        self.first_regions[self.elements[element].body as usize]
    }

    #[inline]
    pub(super) fn context(&self, point: &BoundaryPoint) -> TextureContext<'_> {
        let (Element { source, half, .. }, body) =
            (self.elements[point.element], self.body_of(point.element));
        // Both sides of a sheet have its own normal, and so the same data.
        let normal = if body.is_sheet && half % 2 == 1 { -point.normal } else { point.normal };
        TextureContext {
            position: point.position,
            normal,
            support: Support::Element(&body.mesh, source as usize),
        }
    }
}
