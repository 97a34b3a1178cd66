//! The normalized domain: coordinates in which its box has a diagonal of 1.

use wobtrace::glam::DVec3;
use wobtrace::{
    BoundaryPoint, Condition, ConditionKind, Dimension, Domain, Job, Piece, SmoothPieces,
};

/// A domain, seen in unit coordinates.
#[derive(Clone, Copy)]
pub struct UnitDomain<'a> {
    pub job: &'a Job<'a>,
    pub domain: &'a Domain,
    /// The boundary, in pieces on which the data are smooth.
    pub pieces: &'a [Piece],
    /// The share of the data that those may have missed.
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
    /// Along the line, and so negative behind its origin.
    pub distance: f64,
    pub position: DVec3,
    pub normal: DVec3,
    pub element: usize,
}

impl<'a> UnitDomain<'a> {
    pub fn new(job: &'a Job<'a>, domain: &'a Domain, boundary: &'a SmoothPieces) -> Self {
        let (pieces, doubt) = (&boundary.pieces[..], boundary.doubt);
        let (size, center) = (domain.bounds().size(), domain.bounds().center());
        let rounding = 8.0 * f64::EPSILON * (4.0 + center.length() / size);
        Self {
            job,
            domain,
            pieces,
            doubt,
            size,
            is_2d: domain.dimension() == Dimension::Two,
            rounding,
            center,
        }
    }

    pub fn unit(&self, world: DVec3) -> DVec3 {
        (world - self.center) / self.size
    }

    pub fn world(&self, unit: DVec3) -> DVec3 {
        self.center + self.size * unit
    }

    pub fn axes(&self) -> usize {
        self.domain.dimension().count()
    }

    /// 3 for colour data, and otherwise 1. A flux matrix ignores the data.
    pub fn channels(&self) -> usize {
        match self.job.wants_flux_matrix() {
            true => 0,
            false => 1 + 2 * usize::from(self.job.scene().is_color()),
        }
    }

    /// Whether work on so many patches, for one load each, should be cut short. A little work is
    /// finished even if it is late: it takes no time, and the result is worth far more.
    pub fn is_rushed(&self, patches: usize) -> bool {
        const LITTLE: usize = 600;
        patches > LITTLE && self.job.is_late()
    }

    /// A piece's condition at a point of it.
    pub fn condition(&self, piece: u32, unit: DVec3) -> Condition {
        self.per_unit(self.domain.condition_on(&self.pieces[piece as usize], self.world(unit)))
    }

    /// The point from which a boundary point is read, so that rounding cannot put it outside.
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

    /// All within `reach` of `origin`, on the line along the unit vector `direction`.
    pub fn hits(&self, origin: DVec3, direction: DVec3, reach: f64) -> impl Iterator<Item = Hit> {
        // Embree's single precision may lose a hit at the very end of a short line.
        let line =
            self.domain.line_along(self.world(origin), direction, (reach + 1e-6) * self.size);
        let hit = move |index: usize| {
            let crossing = line.crossings().get(index)?;
            let (distance, element) = (crossing.t / self.size, crossing.element);
            let normal = self.domain.point_on(element, DVec3::ZERO).normal;
            Some(Hit { distance, position: origin + distance * direction, normal, element })
        };
        (0..).map_while(hit).filter(move |hit| hit.distance.abs() <= reach)
    }

    /// The nearest walls that face a boundary point: across the domain, and across what is outside.
    pub fn facing(&self, point: DVec3, normal: DVec3, reach: f64) -> [Option<Hit>; 2] {
        let mut nearest = [None::<Hit>; 2];
        for hit in self.hits(point, normal, reach).filter(|hit| hit.normal.dot(normal) < -0.2) {
            let side = &mut nearest[usize::from(hit.distance > 0.0)];
            if side.is_none_or(|known| hit.distance.abs() < known.distance.abs()) {
                *side = Some(hit);
            }
        }
        nearest
    }
}
