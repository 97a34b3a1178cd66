//! Bounds on an expression over a box of variables.
//!
//! The bounds hold for the floating-point result. Rounding is monotonic, so arithmetic needs no
//! margin, and `z <= 0` is certain on a face that lies in z = 0.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::operation::{Binary, Unary};
use super::tree::{Node, Values};

/// A closed range, whose ends may be infinite. `None` in its place means anything, NaN included.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

const UNIT: Interval = Interval { low: 0.0, high: 1.0 };

impl Interval {
    pub const WHOLE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub fn around<const N: usize>(values: [f64; N]) -> Option<Self> {
        let low = values.into_iter().fold(f64::INFINITY, f64::min);
        let high = values.into_iter().fold(f64::NEG_INFINITY, f64::max);
        values.iter().all(|value| !value.is_nan()).then_some(Self { low, high })
    }

    fn of_truth(truth: Option<bool>) -> Option<Self> {
        truth.map_or(Some(UNIT), |truth| Self::around([truth.into()]))
    }

    pub fn truth(self) -> Option<bool> {
        if self.has_zero() { self.is_point().then_some(false) } else { Some(true) }
    }

    pub fn width(self) -> f64 {
        if self.is_point() { 0.0 } else { self.high - self.low }
    }

    /// The greatest absolute value in the interval.
    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    /// The distance from `value` to the interval.
    pub fn distance(self, value: f64) -> f64 {
        (self.low - value).max(value - self.high).max(0.0)
    }

    pub fn is_point(self) -> bool {
        self.low == self.high
    }

    pub fn has_zero(self) -> bool {
        self.low <= 0.0 && 0.0 <= self.high
    }

    /// Whether it may hold `phase` plus a multiple of `period`.
    fn meets(self, phase: f64, period: f64) -> bool {
        let margin = 1e-12 * (1.0 + self.low.abs() + self.high.abs());
        let turns = |x: f64| (x - phase) / period;
        turns(self.low - margin).ceil() <= turns(self.high + margin)
    }

    /// Widens the interval for library functions, whose last bits need not be monotonic.
    fn widened(self) -> Self {
        const MARGIN: f64 = 16.0 * f64::EPSILON;
        let (low, high) = (self.low, self.high);
        Self { low: low * (1.0 - MARGIN.copysign(low)), high: high * (1.0 + MARGIN.copysign(high)) }
    }
}

pub(super) fn range(node: &Node, low: &Values, high: &Values) -> Option<Interval> {
    let of = |node| range(node, low, high);
    match node {
        Node::Constant(value) => Interval::around([*value]),
        Node::Variable(index) => Interval::around([low[*index], high[*index]]),
        Node::Unary(operation, operand) => unary(*operation, of(operand)?),
        Node::Chain(first, rest) => rest.iter().try_fold(of(first)?, |left, (operation, right)| {
            match (operation, left.truth()) {
                (Binary::And, decided @ Some(false)) | (Binary::Or, decided @ Some(true)) => {
                    Interval::of_truth(decided)
                }
                _ => binary(*operation, left, of(right)?),
            }
        }),
        Node::If(parts) => match of(&parts[0])?.truth() {
            Some(true) => of(&parts[1]),
            Some(false) => of(&parts[2]),
            None => {
                let (a, b) = (of(&parts[1])?, of(&parts[2])?);
                Interval::around([a.low, a.high, b.low, b.high])
            }
        },
    }
}

pub(super) fn unary(operation: Unary, x: Interval) -> Option<Interval> {
    use Unary::*;
    let (a, b) = (operation.apply(x.low), operation.apply(x.high));
    let ends = Interval::around([a, b])?;
    if x.is_point() {
        return Some(ends);
    }
    let turning_at_zero =
        || Interval::around([a, b, if x.has_zero() { operation.apply(0.0) } else { a }]);
    let wave = |crest: f64| {
        let Interval { low, high } = ends.widened();
        let low = if x.meets(crest + PI, TAU) { -1.0 } else { low.max(-1.0) };
        let high = if x.meets(crest, TAU) { 1.0 } else { high.min(1.0) };
        Some(Interval { low, high })
    };
    match operation {
        Negate | Sign | Floor | Ceil | Round | Sqrt => Some(ends),
        Not | Abs | Power(_) => turning_at_zero(),
        Cosh => turning_at_zero().map(Interval::widened),
        Sin => wave(FRAC_PI_2),
        Cos => wave(0.0),
        Tan if x.meets(FRAC_PI_2, PI) => None,
        Exp | Ln | Log10 | Tan | Asin | Acos | Atan | Sinh | Tanh | Asinh | Acosh | Atanh => {
            Some(ends.widened())
        }
        Hash => Some(UNIT),
    }
}

pub(super) fn binary(operation: Binary, a: Interval, b: Interval) -> Option<Interval> {
    use Binary::*;
    // An operation that is monotonic in each argument has its extremes at the corners.
    let pairs = [(a.low, b.low), (a.low, b.high), (a.high, b.low), (a.high, b.high)];
    let corners = Interval::around(pairs.map(|(a, b)| operation.apply(a, b)));
    // These are unbounded, and the sign of a zero would decide the sign of the infinity.
    if (operation == Divide && b.has_zero()) || (operation == Power && a.has_zero() && b.low < 0.0)
    {
        return None;
    } else if a.is_point() && b.is_point() {
        return corners;
    }
    let is_zero_by_infinity =
        |a: Interval, b: Interval| a.has_zero() && b.magnitude().is_infinite();
    match operation {
        Multiply if is_zero_by_infinity(a, b) || is_zero_by_infinity(b, a) => None,
        Add | Subtract | Multiply | Divide | Min | Max => corners,
        Less | LessOrEqual | Greater | GreaterOrEqual => corners,
        Equal | NotEqual if a.high < b.low || b.high < a.low => corners,
        Equal | NotEqual | Hash => Some(UNIT),
        And | Or => {
            let deciding = Some(operation == Or);
            let truths = [a.truth(), b.truth()];
            Interval::of_truth(if truths.contains(&deciding) {
                deciding
            } else {
                truths[0].and(truths[1])
            })
        }
        Power if a.low < 0.0 => None,
        // The angle jumps across the negative x axis.
        Atan2 if a.has_zero() && b.low <= 0.0 => Interval::around([-PI, PI]),
        Power | Atan2 => corners.map(Interval::widened),
    }
}
