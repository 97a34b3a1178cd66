//! The normalized problem: coupled domains, in coordinates in which their box has a diagonal of 1.

use wobtrace::glam::DVec3;
use wobtrace::{
    BoundaryPoint, Bounds, Condition, ConditionKind, Dimension, Domain, Job, Piece, SmoothPieces,
    Twin,
};

/// The domains that are solved together. Without interfaces there is one.
pub struct UnitSystem<'a> {
    pub job: &'a Job<'a>,
    pub domains: Vec<UnitDomain<'a>>,
    pub is_2d: bool,
}

/// A domain, seen in the unit coordinates of its system.
#[derive(Clone, Copy)]
pub struct UnitDomain<'a> {
    /// The domain's index in the system.
    pub index: usize,
    pub domain: &'a Domain,
    /// The boundary, in pieces on which the data are smooth.
    pub pieces: &'a [Piece],
    /// The share of the data that the search for the pieces may have missed.
    pub doubt: f64,
    /// One unit, in the scene's lengths.
    pub size: f64,
    pub is_2d: bool,
    /// How far rounding may have moved a point, which grows with the distance from the origin.
    pub rounding: f64,
    center: DVec3,
}

/// Where a line meets the boundary.
#[derive(Debug, Clone, Copy)]
pub struct Hit {
    /// The signed distance along the line, negative behind its origin.
    pub distance: f64,
    pub position: DVec3,
    pub normal: DVec3,
    /// The index of the domain in the system.
    pub domain: usize,
    pub element: usize,
}

impl<'a> UnitSystem<'a> {
    /// `boundaries` has the index of each domain in the scene, in order, and its pieces.
    pub fn new(job: &'a Job<'a>, boundaries: &'a [(usize, SmoothPieces)]) -> Self {
        let all = job.scene().domains();
        let boxes = boundaries.iter().map(|(index, _)| all[*index].bounds());
        let bounds = boxes.fold(Bounds::EMPTY, Bounds::union);
        let (size, center) = (bounds.size(), bounds.center());
        let is_2d = all[0].dimension() == Dimension::Two;
        let domain = |(index, (own, boundary)): (usize, &'a (usize, SmoothPieces))| UnitDomain {
            index,
            domain: &all[*own],
            pieces: &boundary.pieces,
            doubt: boundary.doubt,
            size,
            is_2d,
            rounding: 8.0 * f64::EPSILON * (4.0 + center.length() / size),
            center,
        };
        Self { job, domains: boundaries.iter().enumerate().map(domain).collect(), is_2d }
    }

    /// The domain that has this index in the scene.
    pub fn find(&self, index: usize) -> &UnitDomain<'a> {
        &self.domains[self.domains.partition_point(|own| own.domain.index() < index)]
    }

    /// Whether this kind of condition occurs anywhere.
    pub fn has(&self, kind: ConditionKind) -> bool {
        self.domains.iter().any(|own| own.domain.condition_kinds().contains(&kind))
    }

    pub fn is_bounded(&self) -> bool {
        self.domains.iter().all(|own| own.domain.is_bounded())
    }

    /// 3 for colour data, 1 for scalar data, and 0 for a flux matrix, which ignores the data.
    pub fn channels(&self) -> usize {
        match self.job.wants_flux_matrix() {
            true => 0,
            false => 1 + 2 * usize::from(self.job.scene().is_color()),
        }
    }

    /// Whether the time is up, and a job of this size (patches times loads) should be cut short. A
    /// small job is always finished, since it is quick and its result is far better than a guess.
    pub fn is_rushed(&self, patches: usize) -> bool {
        const LITTLE: usize = 600;
        patches > LITTLE && self.job.is_late()
    }
}

impl UnitDomain<'_> {
    pub fn unit(&self, world: DVec3) -> DVec3 {
        (world - self.center) / self.size
    }

    pub fn world(&self, unit: DVec3) -> DVec3 {
        self.center + self.size * unit
    }

    pub fn axes(&self) -> usize {
        self.domain.dimension().count()
    }

    /// The other side of a piece, if the two are solved together: on an interface, or on a sheet
    /// within this domain.
    pub fn twin(&self, piece: &Piece) -> Option<Twin> {
        let is_coupled = |twin: &Twin| {
            piece.kind == ConditionKind::Interface || twin.domain == self.domain.index()
        };
        self.domain.twin(piece.element).filter(is_coupled)
    }

    /// The boundary condition at a point of a piece, in unit lengths.
    pub fn condition(&self, piece: u32, unit: DVec3) -> Condition {
        self.per_unit(self.domain.condition_on(&self.pieces[piece as usize], self.world(unit)))
    }

    /// A boundary point, moved into the domain so far that rounding cannot put it outside.
    pub fn just_inside(&self, hit: &Hit) -> DVec3 {
        hit.position - 100.0 * self.rounding * hit.normal
    }

    pub fn boundary_point(&self, hit: &Hit) -> BoundaryPoint {
        self.domain.point_on(hit.element, self.world(hit.position))
    }

    pub fn condition_at(&self, hit: &Hit) -> Condition {
        self.per_unit(self.domain.condition(&self.boundary_point(hit)))
    }

    fn per_unit(&self, mut condition: Condition) -> Condition {
        if condition.kind != ConditionKind::Dirichlet {
            condition.value *= self.size;
            condition.alpha *= self.size;
        }
        condition
    }

    /// All hits within `reach` of `origin`, both ways along the unit vector `direction`.
    pub fn hits(&self, origin: DVec3, direction: DVec3, reach: f64) -> impl Iterator<Item = Hit> {
        // Embree's single precision may lose a hit at the very end of a short line.
        let line =
            self.domain.line_along(self.world(origin), direction, (reach + 1e-6) * self.size);
        let domain = self.index;
        let hit = move |index: usize| {
            let crossing = line.crossings().get(index)?;
            let (distance, element) = (crossing.t / self.size, crossing.element);
            let normal = self.domain.point_on(element, DVec3::ZERO).normal;
            Some(Hit { distance, position: origin + distance * direction, normal, domain, element })
        };
        (0..).map_while(hit).filter(move |hit| hit.distance.abs() <= reach)
    }

    /// The nearest walls that face a boundary point: first across the domain, then across the
    /// outside.
    pub fn facing(&self, point: DVec3, normal: DVec3, reach: f64) -> [Option<Hit>; 2] {
        let mut nearest = [None::<Hit>; 2];
        // The back of a sheet is no wall.
        let is_apart = |hit: &Hit| {
            hit.distance.abs() > 100.0 * self.rounding || self.domain.twin(hit.element).is_none()
        };
        let is_facing = |hit: &Hit| hit.normal.dot(normal) < -0.2 && is_apart(hit);
        for hit in self.hits(point, normal, reach).filter(is_facing) {
            let side = &mut nearest[usize::from(hit.distance > 0.0)];
            if side.is_none_or(|known| hit.distance.abs() < known.distance.abs()) {
                *side = Some(hit);
            }
        }
        nearest
    }
}
