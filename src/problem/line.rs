//! Lines through a domain, and where they cross its boundary.

use glam::DVec3;
use smallvec::SmallVec;

use super::domain::{BoundaryPoint, Domain};
use crate::embree::{Hits, Tracer};
use crate::error::Result;
use crate::math::Rng;

/// A line through a point x, with its crossings of the boundary.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Line {
    /// The point x.
    pub origin: DVec3,
    /// A unit vector along the line.
    pub direction: DVec3,
    crossings: SmallVec<[Crossing; 8]>,
}

/// A place y where a [`Line`] crosses the boundary.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Crossing {
    /// y = x + t · direction, so t is negative behind x.
    pub t: f64,
    /// s = sign((y − x) · n(y)): 1 where the way out from x leaves the domain, −1 where it enters.
    pub sign: f64,
    /// The element that is crossed.
    pub element: usize,
}

impl Line {
    /// The crossings, in no particular order.
    #[inline]
    pub fn crossings(&self) -> &[Crossing] {
        &self.crossings
    }

    /// The intervals of t on which the line is in `domain`, in order. In an unbounded domain the
    /// first and the last are endless.
    /// For a line from a boundary point, pass that point as `from`.
    pub fn intervals(&self, domain: &Domain, from: Option<&BoundaryPoint>) -> Vec<[f64; 2]> {
        let mut ends: Vec<f64> = self.crossings.iter().map(|crossing| crossing.t).collect();
        ends.extend(from.map(|_| 0.0));
        if !domain.is_bounded() {
            ends.extend([f64::NEG_INFINITY, f64::INFINITY]);
        }
        ends.sort_unstable_by(f64::total_cmp);
        ends.as_chunks().0.to_vec()
    }

    /// Σ s, which is the same on every line through a point.
    #[inline]
    pub(super) fn sign_sum(&self) -> f64 {
        self.crossings.iter().map(|crossing| crossing.sign).sum()
    }
}

impl Domain {
    /// A line with a uniformly random direction through `x`, a point in the domain.
    ///
    /// The signs of its crossings add up to 2 in a bounded domain and to 0 in an unbounded one.
    /// About one line in a million grazes an edge and breaks that rule; it is drawn again.
    #[inline]
    pub fn line_through(&self, x: DVec3, rng: &mut Rng) -> Line {
        self.checked_line(x, None, rng)
    }

    /// As [`line_through`](Self::line_through), through a boundary point. That point is not among
    /// the crossings, so the signs add up to 1 or −1.
    #[inline]
    pub fn line_from(&self, x: &BoundaryPoint, rng: &mut Rng) -> Line {
        self.checked_line(x.position, Some(x.element), rng)
    }

    /// The crossings within `reach` of `origin`, on the line along the unit vector `direction`.
    /// Nothing checks their signs.
    #[inline]
    pub fn line_along(&self, origin: DVec3, direction: DVec3, reach: f64) -> Line {
        let mut line = Line { origin, direction, crossings: SmallVec::new() };
        self.trace(&mut line, None, reach);
        line
    }

    /// The boundary point at one of a line's crossings.
    #[inline]
    pub fn crossing_point(&self, line: &Line, crossing: &Crossing) -> BoundaryPoint {
        self.point_on(crossing.element, line.origin + crossing.t * line.direction)
    }

    #[inline]
    fn checked_line(&self, origin: DVec3, own: Option<usize>, rng: &mut Rng) -> Line {
        const ATTEMPTS: usize = 64;
        let expected = 2.0 * f64::from(self.is_bounded()) - f64::from(own.is_some());
        let mut line = Line { origin, direction: DVec3::ZERO, crossings: SmallVec::new() };
        for _ in 0..ATTEMPTS {
            line.direction = rng.direction(self.dimension());
            self.trace(&mut line, own, f64::INFINITY);
            if line.sign_sum() == expected {
                break;
            }
        }
        line
    }

    #[inline]
    fn trace(&self, line: &mut Line, own: Option<usize>, reach: f64) {
        let mut hits = Hits::new();
        self.tracer().all_hits(line.origin, line.direction, -reach, reach, &mut hits);
        let origin = line.origin - self.bounds().center();
        line.crossings.clear();
        for element in hits.iter().map(|&hit| hit as usize).filter(|&hit| Some(hit) != own) {
            let plane = &self.elements[element];
            let height = plane.offset - plane.normal.dot(origin);
            let t = height / plane.normal.dot(line.direction);
            if t.is_finite() {
                line.crossings.push(Crossing { t, sign: height.signum(), element });
            }
        }
    }

    pub(super) fn build_tracer(&self) -> Result<()> {
        if self.tracer.get().is_none() {
            let tracer = self.new_tracer()?;
            self.tracer.get_or_init(|| tracer);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn tracer(&self) -> &Tracer {
        self.tracer
            .get_or_init(|| self.new_tracer().expect("the driver builds tracers before a run"))
    }

    fn new_tracer(&self) -> Result<Tracer> {
        let simplices = (0..self.element_count()).map(|element| self.simplex(element));
        Tracer::new(self.dimension(), self.bounds(), simplices)
    }
}
