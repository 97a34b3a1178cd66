//! Integrals of the boundary data.

use smallvec::SmallVec;
use wobtrace::Simplex;
use wobtrace::glam::{DVec3, DVec4};

use super::super::space::Space;
use super::facet::Facet;

/// The data are read on at least this many simplices over a whole boundary, so that a small
/// feature on a large face is found.
const SURVEY: f64 = 4096.0;
/// And on at least this many in each set of facets.
const LEAST_PARTS: f64 = 4.0;
/// How often a simplex that a jump crosses is halved.
const JUMP_DEPTH: u32 = 7;
/// The search for a spot in a simplex ends after this many steps, or at this share of its area.
const SEARCHES: u32 = 256;
const FINEST: f64 = 1e-5;
/// How far the samples lie towards the corners.
const REACH: f64 = 0.99;

/// Integrals of f over some facets, where f has the condition's three values and its alpha.
#[derive(Debug, Clone, Copy, Default)]
pub struct Data {
    /// ∫ f
    pub sum: DVec4,
    /// ∫ f (y − centre), axis by axis.
    moment: [DVec4; 3],
    /// ∫ f²
    pub squares: DVec4,
}

impl Data {
    pub fn of(space: &Space, facets: &[Facet], center: DVec3, area: f64) -> Self {
        let largest = (space.area() / SURVEY).min(area / LEAST_PARTS);
        let region = facets[0].region as usize;
        let mut survey = Survey {
            space,
            center,
            largest,
            element: 0,
            region,
            searches: 0,
            data: Self::default(),
        };
        for facet in facets {
            survey.element = facet.element as usize;
            facet.simplices().for_each(|simplex| survey.cover(&simplex, simplex.area()));
        }
        survey.data
    }

    /// Adds the data of facets whose own centre lies `shift` from this one's.
    pub fn add(&mut self, other: &Self, shift: DVec3) {
        self.sum += other.sum;
        self.squares += other.squares;
        (0..3).for_each(|axis| self.moment[axis] += other.moment[axis] + other.sum * shift[axis]);
    }

    /// ∫ f times the linear function with this gradient.
    pub fn moment(&self, gradient: DVec3) -> DVec4 {
        (0..3).map(|axis| self.moment[axis] * gradient[axis]).sum()
    }

    fn add_point(&mut self, offset: DVec3, weight: f64, value: DVec4) {
        let sum = weight * value;
        self.add(&Self { sum, moment: [DVec4::ZERO; 3], squares: sum * value }, offset);
    }
}

struct Survey<'a> {
    space: &'a Space<'a>,
    center: DVec3,
    /// The area of the largest simplex that is not halved unread.
    largest: f64,
    element: usize,
    region: usize,
    /// The steps that are left to the search for a spot.
    searches: u32,
    data: Data,
}

impl Survey<'_> {
    fn cover(&mut self, simplex: &Simplex, area: f64) {
        if area > 1.5 * self.largest {
            return simplex.bisect().iter().for_each(|half| self.cover(half, 0.5 * area));
        }
        self.searches = SEARCHES;
        self.add(simplex, area, JUMP_DEPTH);
    }

    /// By a rule of degree 2 whose points are the centre and nearly the corners. A straight jump
    /// cannot pass between them unseen.
    fn add(&mut self, simplex: &Simplex, area: f64, depth: u32) {
        let (middle, count) = (simplex.center(), simplex.corners().len());
        let mut samples = [(middle, self.read(middle)); 4];
        for (sample, &corner) in samples[1..].iter_mut().zip(simplex.corners()) {
            let point = middle + REACH * (corner - middle);
            *sample = (point, self.read(point));
        }
        let (center, corners) = (samples[0].1, &samples[1..=count]);
        let (mut mean, mut range) = (DVec4::ZERO, DVec4::ZERO);
        for (_, value) in corners {
            mean += (value - center) / count as f64;
            range = range.max((value - center).abs());
        }
        let is_jump = mean.abs().cmpgt(0.3 * range + 1e-9 * center.abs() + 1e-200).any();
        if range == DVec4::ZERO && self.may_hide_spot(simplex, area) {
            return simplex.bisect().iter().for_each(|half| self.add(half, 0.5 * area, depth));
        } else if is_jump && depth > 0 {
            return simplex.bisect().iter().for_each(|half| self.add(half, 0.5 * area, depth - 1));
        }
        let weight = area / ((count * (count + 1)) as f64 * REACH * REACH);
        self.data.add_point(middle - self.center, area - count as f64 * weight, center);
        corners
            .iter()
            .for_each(|&(at, value)| self.data.add_point(at - self.center, weight, value));
    }

    /// Whether data that seem constant may have a spot between the samples.
    fn may_hide_spot(&mut self, simplex: &Simplex, area: f64) -> bool {
        let middle = simplex.center();
        let corners =
            simplex.corners().iter().map(|&corner| self.space.world(middle.lerp(corner, REACH)));
        let inner = Simplex::new(&corners.collect::<SmallVec<[_; 3]>>());
        self.searches = self.searches.saturating_sub(1);
        self.searches > 0
            && area > FINEST * self.largest
            && self.space.domain.value_variation(self.element, &inner) > 0.0
    }

    fn read(&self, point: DVec3) -> DVec4 {
        let condition = self.space.condition(self.region, self.element, point);
        condition.value.extend(condition.alpha)
    }
}
