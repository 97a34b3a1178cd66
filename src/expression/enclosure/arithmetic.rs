//! Sums, products and functions of enclosures.

use glam::DVec3;

use super::super::interval::{self, Interval};
use super::super::operation::Binary;
use super::derivatives::{self, Derivatives, ORDER, Terms};
use super::zone::Zone;

/// The quadrature error, as a fraction of the bound on the first Taylor term that the rule misses.
/// Three-point Gauss misses 0.023 of t⁶; but the bound is a worst case, and such errors differ in
/// sign.
const RULE: f64 = 0.004;
/// A function counts as linear if its remainder is below this fraction of its linear part.
const STRAIGHT: f64 = 0.25;
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A place in a zone where a function may jump.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Jump {
    /// The unit normal of the border, if that is nearly flat across the zone.
    pub level: Option<DVec3>,
    /// The zone's width along `level`. It is 0 if only rounding decides, so that no cut can help.
    pub width: f64,
    /// The values of level · (x − the zone's centre) between which the border lies, if known.
    pub band: Option<[f64; 2]>,
}

impl Jump {
    /// The wider of two jumps, which is the one to split at first.
    pub fn wider(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        a.into_iter().chain(b).max_by(|a, b| a.width.total_cmp(&b.width))
    }
}

/// Three statements about a function on a zone. It lies in `range`. It is within `slack` of
/// offset + slope · (x − centre). And it is within `rough` of a smooth function, whose Taylor
/// coefficients along any chord from −1 to 1 are at most `terms`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Enclosure {
    pub range: Interval,
    pub offset: f64,
    pub slope: DVec3,
    pub slack: f64,
    pub rough: f64,
    pub(super) terms: Terms,
    /// The function's value at the zone's centre.
    pub(super) center_value: f64,
    /// The normal of the function's level sets, if they are nearly flat. Composition preserves it.
    pub(super) level: Option<DVec3>,
    /// The `level` of the operand that causes most of the [`error`](Self::error).
    pub split_normal: Option<DVec3>,
}

impl Enclosure {
    pub fn constant(value: f64) -> Self {
        if value.is_nan() {
            return Self::within(Interval::WHOLE, value, None);
        }
        Self { slack: 0.0, ..Self::within(Interval::point(value), value, None) }
    }

    /// Encloses any function with values in `range` that varies along `level`.
    pub(super) fn within(range: Interval, center_value: f64, level: Option<DVec3>) -> Self {
        let half = 0.5 * range.width();
        Self {
            range,
            offset: if half.is_finite() { range.low.midpoint(range.high) } else { 0.0 },
            slope: DVec3::ZERO,
            slack: half + ROUNDING * range.magnitude(),
            rough: half,
            terms: [0.0; ORDER],
            center_value,
            level,
            split_normal: level,
        }
    }

    pub(super) fn unknown_constant(range: Interval) -> Self {
        Self { rough: 0.0, ..Self::within(range, range.low.midpoint(range.high), None) }
    }

    pub(super) fn linear(range: Interval, value: f64, slope: DVec3, step: f64) -> Self {
        let mut result = Self::constant(value);
        if !range.is_point() {
            (result.range, result.slope, result.terms[0]) = (range, slope, step);
            (result.slack, result.level) = (ROUNDING * range.magnitude(), Some(slope));
        }
        result
    }

    /// A bound on the error of the function's mean by a quadrature rule of degree 5.
    pub fn error(&self) -> f64 {
        self.rough + RULE * self.terms[ORDER - 1]
    }

    /// Encloses `if(self, a, b)` where the condition is undecided.
    pub fn either(&self, a: &Self, b: &Self) -> Self {
        let (low, high) = (a.range.low.min(b.range.low), a.range.high.max(b.range.high));
        let center_value = if self.center_value != 0.0 { a.center_value } else { b.center_value };
        Self::within(Interval { low, high }, center_value, self.level)
    }

    pub(super) fn scaled(&self, factor: f64) -> Self {
        let range = Interval::around([factor * self.range.low, factor * self.range.high]);
        let Some(range) = range else { return Self::constant(factor * 0.0) };
        let size = factor.abs();
        Self {
            range,
            offset: factor * self.offset,
            slope: factor * self.slope,
            slack: size * self.slack,
            rough: size * self.rough,
            terms: self.terms.map(|term| size * term),
            center_value: factor * self.center_value,
            ..*self
        }
    }

    pub(super) fn plus(&self, zone: &Zone, other: &Self) -> Self {
        let mut sum = Self {
            range: interval::binary(Binary::Add, self.range, other.range)
                .unwrap_or(Interval::WHOLE),
            offset: self.offset + other.offset,
            slope: self.slope + other.slope,
            slack: self.slack + other.slack,
            rough: self.rough + other.rough,
            terms: std::array::from_fn(|k| self.terms[k] + other.terms[k]),
            center_value: self.center_value + other.center_value,
            level: None,
            split_normal: if self.error() >= other.error() {
                self.split_normal
            } else {
                other.split_normal
            },
        };
        sum.level = match (self.range.is_point(), other.range.is_point()) {
            (true, _) => other.level,
            (_, true) => self.level,
            _ => sum.own_level(zone),
        };
        sum
    }

    pub(super) fn times(&self, zone: &Zone, other: &Self) -> Self {
        let (a, b) = (self, other);
        if a.range.is_point() {
            return b.scaled(a.range.low);
        } else if b.range.is_point() {
            return a.scaled(b.range.low);
        }
        let (size_a, size_b) = (a.range.magnitude(), b.range.magnitude());
        let reach = |x: &Self| zone.span(x.slope).magnitude() + x.slack;
        let cross = convolve(&a.terms, &b.terms);
        let mut product = Self {
            range: interval::binary(Binary::Multiply, a.range, b.range).unwrap_or(Interval::WHOLE),
            offset: a.offset * b.offset,
            slope: a.offset * b.slope + b.offset * a.slope,
            slack: a.offset.abs() * b.slack + b.offset.abs() * a.slack + reach(a) * reach(b),
            rough: size_a * b.rough + size_b * a.rough,
            terms: std::array::from_fn(|k| size_a * b.terms[k] + size_b * a.terms[k] + cross[k]),
            center_value: a.center_value * b.center_value,
            level: None,
            split_normal: None,
        };
        product.level = product.own_level(zone);
        let (from_a, from_b) = (size_b * a.error(), size_a * b.error());
        product.split_normal = if size_a.max(size_b).is_infinite() {
            if size_a > size_b { a.split_normal } else { b.split_normal }
        } else if from_a.max(from_b) >= 0.3 * product.error() {
            if from_a > from_b { a.split_normal } else { b.split_normal }
        } else if size_b * a.terms[0] > size_a * b.terms[0] {
            a.level
        } else {
            b.level
        };
        product
    }

    pub(super) fn power(&self, zone: &Zone, exponent: f64) -> Self {
        let mut x = *self;
        if exponent.fract() != 0.0 {
            x.range = Interval { low: x.range.low.max(0.0), high: x.range.high.max(0.0) };
        }
        let raise = |x: f64| if exponent == -1.0 { 1.0 / x } else { x.powf(exponent) };
        // The signs of the zeros choose the signs of the infinities.
        let (low, high) = (x.range.low + 0.0, -(0.0 - x.range.high));
        let ends = [raise(low), raise(high)];
        let range = match low < 0.0 && high > 0.0 {
            true if exponent < 0.0 => None,
            true => Interval::around([ends[0], ends[1], raise(0.0)]),
            false => Interval::around(ends),
        };
        let derivatives = derivatives::power(exponent, x.range);
        x.mapped(zone, raise, range.unwrap_or(Interval::WHOLE), &derivatives)
    }

    pub(super) fn max(&self, zone: &Zone, other: &Self) -> Self {
        let is_wider = self.range.width() > other.range.width();
        let (wide, narrow) = if is_wider { (self, other) } else { (other, self) };
        let excess = wide.plus(zone, &narrow.scaled(-1.0)).narrowed(zone, Interval::WHOLE);
        if excess.range.low >= 0.0 {
            return *wide;
        } else if excess.range.high <= 0.0 {
            return *narrow;
        }
        let range = Interval { low: 0.0, high: excess.range.high };
        narrow.plus(zone, &excess.kinked(zone, |x| x.max(0.0), range))
    }

    /// Applies a convex `function` that is linear on either side of 0, and whose result has this
    /// `range`.
    pub(super) fn kinked(
        &self,
        zone: &Zone,
        function: impl Fn(f64) -> f64,
        range: Interval,
    ) -> Self {
        let mut result = self.along_chord(&function, range);
        let half_gap = 0.5 * (function(self.range.low) - self.range.low * self.chord(&function));
        result.offset -= half_gap;
        result.slack += half_gap;
        result.rough = self.rough + half_gap;
        result.split_normal = if self.rough > half_gap { self.split_normal } else { self.level };
        result.narrowed(zone, range)
    }

    /// Applies a smooth `function`, whose result has this `range`, given bounds on its
    /// `derivatives`.
    pub(super) fn mapped(
        &self,
        zone: &Zone,
        function: impl Fn(f64) -> f64,
        range: Interval,
        derivatives: &Derivatives,
    ) -> Self {
        let (Interval { low, high }, outer) = (self.range, derivatives.terms);
        let mut result = self.along_chord(&function, range);
        let gap = outer[1] * (0.5 * (high - low)).powi(2);
        if derivatives.is_convex_or_concave {
            // A convex or concave function lies on one side of its chord, by at most twice as much
            // as in the middle.
            let bow = function(low.midpoint(high)) - function(low).midpoint(function(high));
            let half_gap = 0.5 * gap.min(2.0 * bow.abs());
            result.offset += half_gap.copysign(bow);
            result.slack += half_gap;
        } else {
            result.slack += gap;
        }
        // Faà di Bruno's formula: the series of the function, at the series of its argument.
        let mut power = self.terms;
        result.terms = power.map(|term| outer[0] * term);
        for &coefficient in outer[1..].iter().take_while(|&&coefficient| coefficient != 0.0) {
            power = convolve(&power, &self.terms);
            (0..ORDER).for_each(|k| result.terms[k] += coefficient * power[k]);
        }
        result.rough = if self.rough > 0.0 { outer[0] * self.rough } else { 0.0 };
        let is_inherited = outer[0] * self.error() > 0.5 * result.error();
        result.split_normal = if is_inherited { self.split_normal } else { self.level };
        result.narrowed(zone, range)
    }

    /// The slope of `function` between the ends of the range.
    fn chord(&self, function: &impl Fn(f64) -> f64) -> f64 {
        (function(self.range.high) - function(self.range.low)) / self.range.width()
    }

    /// Applies the linear function that equals `function` at the ends of the range.
    fn along_chord(&self, function: &impl Fn(f64) -> f64, range: Interval) -> Self {
        let (low, first) = (self.range.low, function(self.range.low));
        let chord = (function(self.range.high) - first) / self.range.width();
        Self {
            range,
            offset: first + chord * (self.offset - low),
            slope: chord * self.slope,
            slack: chord.abs() * self.slack + 8.0 * ROUNDING * range.magnitude(),
            terms: self.terms.map(|term| chord.abs() * term),
            center_value: function(self.center_value),
            ..*self
        }
    }

    /// Tightens the range, the affine form and the Taylor bounds by each other, and by `range`.
    pub(super) fn narrowed(mut self, zone: &Zone, range: Interval) -> Self {
        let span = zone.span(self.slope);
        self.slack += ROUNDING * (self.offset.abs() + span.magnitude());
        // `max` and `min` pass over the NaN that infinite bounds leave.
        let own = if range.width().is_finite() { range } else { self.range };
        let low = (self.offset + span.low - self.slack).max(own.low).max(range.low);
        let high = (self.offset + span.high + self.slack).min(own.high).min(range.high);
        self.range = Interval { low: low.min(high), high };
        let plain = Self::within(self.range, self.center_value, None);
        if self.slack.is_nan() || self.slack >= plain.slack {
            (self.offset, self.slope, self.slack) = (plain.offset, plain.slope, plain.slack);
        }
        if self.error().is_nan() || self.error() > plain.rough || plain.rough.is_infinite() {
            (self.rough, self.terms) = (plain.rough, plain.terms);
        }
        // The slope differs from the chord's by no more than the second derivative allows.
        self.terms[0] = self.terms[0].min(plain.rough + self.rough + 2.0 * self.terms[1]);
        self
    }

    fn own_level(&self, zone: &Zone) -> Option<DVec3> {
        (self.slack < STRAIGHT * 0.5 * zone.span(self.slope).width()).then_some(self.slope)
    }

    /// The jump of a function that steps where this one passes `threshold`.
    pub(super) fn jump_at(&self, zone: &Zone, threshold: f64) -> Jump {
        let own = self.own_level(zone);
        let level = own.or(self.level).and_then(DVec3::try_normalize);
        let is_linear = self.error() == 0.0 && self.terms[1] == 0.0;
        let width = match level {
            _ if is_linear && own.is_none() => 0.0,
            Some(level) => zone.span(level).width(),
            None => f64::INFINITY,
        };
        let band = own.map(|slope| {
            [-self.slack, self.slack].map(|side| (threshold - self.offset + side) / slope.length())
        });
        Jump { level, width, band }
    }
}

/// The product of two series without constant terms.
fn convolve(a: &Terms, b: &Terms) -> Terms {
    std::array::from_fn(|k| (0..k).map(|i| a[i] * b[k - 1 - i]).sum())
}
