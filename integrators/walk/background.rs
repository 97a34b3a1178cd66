//! The part of a solution that needs no walk: a constant, the far field, the source's potential −V,
//! and charges in the holes. The walks solve for the harmonic rest, whose data are what it misses.

use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, Condition, ConditionKind, Dimension, Domain, Rng};

use super::area::BoundaryPart;
use super::series::gray;
use super::source::for_source_charges;
use super::step::Origin;

/// A harmonic function: a constant, plus point charges outside the domain.
#[derive(Debug, Clone, Default)]
pub struct Mode {
    constant: f64,
    charges: Vec<(DVec3, f64)>,
}

impl Mode {
    pub fn one() -> Self {
        Self { constant: 1.0, charges: Vec::new() }
    }

    /// A unit charge spread along the middle of the hole that `wall` encloses.
    pub fn charge_in(domain: &Domain, wall: &BoundaryPart, rng: &mut Rng) -> Self {
        const CHORDS: usize = 64;
        const CHARGES: usize = 16;
        let middle_of_chord = |start: &BoundaryPoint| {
            let line = domain.line_along(start.position, start.normal, f64::INFINITY);
            let ahead = line
                .crossings()
                .iter()
                .filter(|crossing| crossing.element != start.element && crossing.t > 0.0);
            let middle = start.position
                + 0.5 * ahead.map(|crossing| crossing.t).reduce(f64::min)? * start.normal;
            (!domain.contains(middle))
                .then(|| (middle, domain.nearest(middle).position.distance(middle)))
        };
        let middles: Vec<(DVec3, f64)> =
            wall.samples(domain, CHORDS, rng).iter().filter_map(middle_of_chord).collect();
        let deepest = middles.iter().map(|middle| middle.1).fold(0.0, f64::max);
        let deep: Vec<_> =
            middles.into_iter().filter(|middle| middle.1 >= 0.6 * deepest).take(CHARGES).collect();
        Self {
            constant: 0.0,
            charges: deep.iter().map(|middle| (middle.0, 1.0 / deep.len() as f64)).collect(),
        }
    }

    pub fn minus(mut self, other: &Self) -> Self {
        self.constant -= other.constant;
        self.charges.extend(other.charges.iter().map(|&(position, charge)| (position, -charge)));
        self
    }

    /// This mode, shifted to a mean of 0 over `points`.
    pub fn centered(self, domain: &Domain, points: &[BoundaryPoint]) -> Self {
        let total: f64 = points.iter().map(|point| self.value(domain, point.position)).sum();
        Self { constant: self.constant - total / points.len() as f64, ..self }
    }

    #[inline]
    pub fn value(&self, domain: &Domain, x: DVec3) -> f64 {
        self.charges
            .iter()
            .fold(self.constant, |sum, &(y, charge)| sum + charge * domain.green(x.distance(y)))
    }

    fn gradient(&self, domain: &Domain, x: DVec3) -> DVec3 {
        self.charges.iter().map(|&(y, charge)| charge * domain.green_gradient(x, y)).sum()
    }

    /// Its boundary data, under a condition of the kind and alpha of `condition`.
    pub fn data(&self, domain: &Domain, point: &BoundaryPoint, condition: &Condition) -> f64 {
        match condition.kind {
            ConditionKind::Dirichlet => self.value(domain, point.position),
            _ => self.robin(domain, point, condition.alpha),
        }
    }

    /// ∂u/∂n + `alpha` u.
    fn robin(&self, domain: &Domain, x: &BoundaryPoint, alpha: f64) -> f64 {
        self.gradient(domain, x.position).dot(x.normal) + alpha * self.value(domain, x.position)
    }
}

/// The known part of the solution in one domain.
#[derive(Debug, Clone, Default)]
pub struct Background {
    /// The median of the Dirichlet data, so that a large offset adds no noise and sparse data stay
    /// sparse.
    offset: DVec3,
    /// The function that is subtracted from G in V, in 2D. Outside a body it is a charge that
    /// cancels the source's and so keeps V bounded. Inside, it is a constant that leaves G about 0
    /// on average, for less noise.
    sink: Mode,
    /// The harmonic modes, with the strengths that calibration walks have estimated.
    pub modes: Vec<(Mode, DVec3)>,
}

impl Background {
    pub fn new(domain: &Domain, rng: &mut Rng) -> Self {
        const SAMPLES: usize = 1023;
        let mut background = Self::default();
        if domain.is_bounded() {
            if domain.dimension() == Dimension::Two {
                background.sink.constant = domain.green(0.3 * domain.bounds().size());
            }
            let given = || domain.pieces().filter(|piece| piece.kind == ConditionKind::Dirichlet);
            let part =
                BoundaryPart::new(given().filter(|piece| domain.wall_of(piece.element) == 0))
                    .or_else(|| BoundaryPart::new(given()));
            let points = part.map_or_else(Vec::new, |part| part.samples(domain, SAMPLES, rng));
            let values: Vec<DVec3> = points
                .iter()
                .map(|point| background.data(domain, point, &domain.condition(point), rng))
                .collect();
            background.offset = median(&values);
        } else if domain.dimension() == Dimension::Two && domain.source_bounds().is_some() {
            background.sink = BoundaryPart::wall(domain, 0)
                .map(|wall| Mode::charge_in(domain, &wall, rng))
                .unwrap_or_default();
        }
        background
    }

    /// A sample of its value at `x`.
    #[inline]
    pub fn value(&self, domain: &Domain, x: Origin, rng: &mut Rng) -> DVec3 {
        let position = x.position();
        let mut value = self.offset + domain.far_field(position);
        for (mode, strength) in &self.modes {
            value += mode.value(domain, position) * *strength;
        }
        if domain.source_bounds().is_some() {
            let sink = self.sink.value(domain, position);
            for_source_charges(domain, x, rng, |y, charge| {
                value -= charge * (domain.green(position.distance(y)) - sink);
            });
        }
        value
    }

    /// A sample of ∂u/∂n + `alpha` u.
    pub fn robin(&self, domain: &Domain, x: &BoundaryPoint, alpha: f64, rng: &mut Rng) -> DVec3 {
        let (position, normal) = (x.position, x.normal);
        let of = |mode: &Mode| mode.robin(domain, x, alpha);
        let mut sum = alpha * self.offset;
        if domain.has_far_field() {
            sum += domain.far_field_slope(position, normal) + alpha * domain.far_field(position);
        }
        for (mode, strength) in &self.modes {
            sum += of(mode) * *strength;
        }
        let sink = of(&self.sink);
        for_source_charges(domain, Origin::Boundary(*x), rng, |y, charge| {
            let slope = domain.green_gradient(position, y).dot(normal);
            sum -= charge * (slope + alpha * domain.green(position.distance(y)) - sink);
        });
        sum
    }

    /// A sample of the gradient of the mean of its channels.
    pub fn gradient(&self, domain: &Domain, x: DVec3, rng: &mut Rng) -> DVec3 {
        let axes =
            DVec3::AXES[..domain.dimension().count()].iter().filter(|_| domain.has_far_field());
        let mut sum: DVec3 = axes.map(|&axis| axis * gray(domain.far_field_slope(x, axis))).sum();
        for (mode, strength) in &self.modes {
            sum += mode.gradient(domain, x) * gray(*strength);
        }
        let sink = self.sink.gradient(domain, x);
        for_source_charges(domain, Origin::Inside(x), rng, |y, charge| {
            sum -= gray(charge) * (domain.green_gradient(x, y) - sink);
        });
        sum
    }

    /// A sample of the boundary data that are left to the walks.
    #[inline]
    pub fn data(
        &self,
        domain: &Domain,
        point: &BoundaryPoint,
        condition: &Condition,
        rng: &mut Rng,
    ) -> DVec3 {
        let own = match condition.kind {
            ConditionKind::Dirichlet => self.value(domain, Origin::Boundary(*point), rng),
            _ => self.robin(domain, point, condition.alpha, rng),
        };
        condition.value - own
    }
}

/// The median of each channel, or 0 if there are no colours.
fn median(colors: &[DVec3]) -> DVec3 {
    DVec3::from_array([0, 1, 2].map(|channel| {
        let mut values: Vec<f64> = colors.iter().map(|color| color[channel]).collect();
        values.sort_unstable_by(f64::total_cmp);
        values.get(values.len() / 2).copied().unwrap_or(0.0)
    }))
}
