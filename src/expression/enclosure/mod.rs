//! Rigorous bounds on an expression over a convex zone: its range, how far it is from linear, the
//! error of a quadrature rule, where it may jump, and the best direction in which to split the
//! zone.
//!
//! Intervals alone cannot tell a slanted strip from its bounding box, nor a narrow peak from a wide
//! one. So each node also carries an affine form, and bounds on its derivatives.

mod arithmetic;
mod derivatives;
mod sampled;
mod variables;
mod zone;

use super::Expression;
use super::interval::{self, Interval};
use super::operation::{Binary, Unary};
use super::tree::Node;
pub(crate) use arithmetic::{Enclosure, Jump};
pub(crate) use zone::Zone;

/// Computes enclosures on one zone, and records the jumps and the noise that it meets.
pub(crate) struct Encloser<'a> {
    pub zone: &'a Zone<'a>,
    /// The widest jump that affects a result.
    pub jump: Option<Jump>,
    /// The border beyond which a result may be NaN. The enclosure holds for the rest of the zone.
    undefined: Option<Jump>,
    /// Whether a result contains noise or an image, which no subdivision makes smooth.
    pub is_noisy: bool,
}

impl<'a> Encloser<'a> {
    pub fn new(zone: &'a Zone<'a>) -> Self {
        Self { zone, jump: None, undefined: None, is_noisy: false }
    }

    pub fn expression(&mut self, expression: &Expression) -> Enclosure {
        self.node(&expression.0.tree)
    }

    /// Whether `expression` is non-zero throughout the zone. The error is the jump at which that
    /// may change.
    pub fn truth(zone: &Zone, expression: &Expression) -> Result<bool, Jump> {
        let mut encloser = Encloser::new(zone);
        let value = encloser.expression(expression);
        let truth = encloser.compare(Binary::NotEqual, &value, &Enclosure::constant(0.0));
        let jump = encloser.jump.filter(|_| !truth.range.is_point());
        Jump::wider(jump, encloser.undefined).map_or(Ok(truth.range.low != 0.0), Err)
    }

    /// Runs `enclose`, and drops the jumps that it meets if its result is constant anyway.
    fn scoped(&mut self, enclose: impl FnOnce(&mut Self) -> Enclosure) -> Enclosure {
        let earlier = self.jump.take();
        let result = enclose(self);
        self.jump = Jump::wider(earlier, self.jump.filter(|_| !result.range.is_point()));
        result
    }

    fn node(&mut self, node: &Node) -> Enclosure {
        match node {
            Node::Constant(value) => {
                let constant = Enclosure::constant(*value);
                if value.is_nan() {
                    self.may_be_undefined(&constant);
                }
                constant
            }
            Node::Variable(index) => self.zone.variable(*index),
            Node::Unary(operation, operand) => self.scoped(|this| {
                let operand = this.node(operand);
                this.unary(*operation, &operand)
            }),
            Node::Chain(first, rest) => self.scoped(|this| {
                let mut left = this.node(first);
                for (operation, right) in rest {
                    left = match (operation, left.range.truth()) {
                        (Binary::And, Some(false)) => Enclosure::constant(0.0),
                        (Binary::Or, Some(true)) => Enclosure::constant(1.0),
                        _ => {
                            let right = this.node(right);
                            this.binary(*operation, &left, &right)
                        }
                    };
                    this.jump = this.jump.filter(|_| !left.range.is_point());
                }
                left
            }),
            Node::If(parts) => self.scoped(|this| {
                let condition = this.scoped(|this| {
                    let value = this.node(&parts[0]);
                    this.compare(Binary::NotEqual, &value, &Enclosure::constant(0.0))
                });
                match condition.range.truth() {
                    Some(truth) => this.node(&parts[if truth { 1 } else { 2 }]),
                    None => condition.either(&this.node(&parts[1]), &this.node(&parts[2])),
                }
            }),
        }
    }

    /// The floor of `scale * x + shift`.
    pub fn floor(&mut self, x: &Enclosure, scale: f64, shift: f64) -> Enclosure {
        self.scoped(|this| {
            let scaled = this.times(x, &Enclosure::constant(scale));
            let shifted = this.binary(Binary::Add, &scaled, &Enclosure::constant(shift));
            this.unary(Unary::Floor, &shifted)
        })
    }

    pub fn times(&mut self, a: &Enclosure, b: &Enclosure) -> Enclosure {
        self.binary(Binary::Multiply, a, b)
    }

    pub fn plus(&mut self, a: &Enclosure, number: f64) -> Enclosure {
        self.binary(Binary::Add, a, &Enclosure::constant(number))
    }

    /// The enclosure of noise: a function of which only the `range` is known.
    pub fn noise(&mut self, range: Interval) -> Enclosure {
        self.is_noisy |= !range.is_point();
        Enclosure::within(range, range.low.midpoint(range.high), None)
    }

    fn unary(&mut self, operation: Unary, x: &Enclosure) -> Enclosure {
        use Unary::*;
        let (zone, center_value) = (self.zone, operation.apply(x.center_value));
        let mut x = *x;
        let range = interval::unary(operation, x.range).unwrap_or_else(|| {
            self.may_be_undefined(&x);
            x.range = derivatives::within_domain(operation, x.range);
            let waves = Interval::around([-1.0, 1.0]).filter(|_| matches!(operation, Sin | Cos));
            interval::unary(operation, x.range).or(waves).unwrap_or(Interval::WHOLE)
        });
        let middle = x.range.low.midpoint(x.range.high);
        match operation {
            _ if range.is_point() => Enclosure::constant(range.low),
            Not | Sign => self.step(range, center_value, &x, 0.0),
            Floor | Ceil => self.step(range, center_value, &x, middle.round()),
            Round => self.step(range, center_value, &x, middle.floor() + 0.5),
            Hash => self.noise(range),
            Negate => x.scaled(-1.0),
            Abs if x.range.low >= 0.0 => x,
            Abs if x.range.high <= 0.0 => x.scaled(-1.0),
            Abs => x.kinked(zone, f64::abs, range),
            _ => {
                x.mapped(zone, |x| operation.apply(x), range, &derivatives::of(operation, x.range))
            }
        }
    }

    fn binary(&mut self, operation: Binary, a: &Enclosure, b: &Enclosure) -> Enclosure {
        use Binary::*;
        let (zone, center_value) = (self.zone, operation.apply(a.center_value, b.center_value));
        let known = interval::binary(operation, a.range, b.range);
        if known.is_none() {
            self.may_be_undefined(if operation == Divide { b } else { a });
        }
        let range = known.unwrap_or(Interval::WHOLE);
        let result = match operation {
            _ if range.is_point() => return Enclosure::constant(range.low),
            Add => a.plus(zone, b),
            Subtract => a.plus(zone, &b.scaled(-1.0)),
            Multiply => a.times(zone, b),
            Divide if b.range.is_point() => a.scaled(1.0 / b.range.low),
            Divide => a.times(zone, &b.power(zone, -1.0)),
            Power if a.range.low < 0.0 && !b.range.is_point() => Enclosure::constant(f64::NAN),
            Power if b.range.is_point() => a.power(zone, b.range.low),
            Power => {
                let exponent = self.unary(Unary::Ln, a).times(zone, b);
                self.unary(Unary::Exp, &exponent)
            }
            Min => a.scaled(-1.0).max(zone, &b.scaled(-1.0)).scaled(-1.0),
            Max => a.max(zone, b),
            Atan2 => return self.angle(a, b, range),
            Hash => return self.noise(range),
            And | Or => {
                return self.step(range, center_value, if a.range.is_point() { b } else { a }, 0.0);
            }
            _ => return self.compare(operation, a, b),
        };
        Enclosure { center_value, ..result }.narrowed(zone, range)
    }

    fn compare(&mut self, operation: Binary, a: &Enclosure, b: &Enclosure) -> Enclosure {
        let difference = a.plus(self.zone, &b.scaled(-1.0)).narrowed(self.zone, Interval::WHOLE);
        let range = interval::binary(operation, difference.range, Interval::point(0.0));
        let center_value = operation.apply(a.center_value, b.center_value);
        self.step(range.unwrap_or(Interval { low: 0.0, high: 1.0 }), center_value, &difference, 0.0)
    }

    /// Encloses a piecewise constant function with this `range`, which jumps where `x` passes
    /// `threshold`.
    fn step(
        &mut self,
        range: Interval,
        center_value: f64,
        x: &Enclosure,
        threshold: f64,
    ) -> Enclosure {
        if range.is_point() {
            return Enclosure::constant(range.low);
        } else if self.zone.is_frozen && !center_value.is_nan() {
            return Enclosure::constant(center_value);
        }
        // A jump within `x` takes priority, since `x` has no reliable gradient across it.
        let jump = *self.jump.get_or_insert_with(|| x.jump_at(self.zone, threshold));
        Enclosure::within(range, center_value, jump.level)
    }

    /// atan2(y, x), as the arctangent of whichever quotient is bounded.
    fn angle(&mut self, y: &Enclosure, x: &Enclosure, range: Interval) -> Enclosure {
        let (zone, center_value) = (self.zone, Binary::Atan2.apply(y.center_value, x.center_value));
        let is_astride = y.range.low < 0.0 && y.range.high >= 0.0 && !zone.is_frozen;
        if is_astride {
            self.jump.get_or_insert_with(|| y.jump_at(zone, 0.0));
        }
        let (from_y_axis, from_x_axis) = (x.range.distance(0.0), y.range.distance(0.0));
        if from_y_axis.max(from_x_axis) == 0.0 {
            return Enclosure::within(range, center_value, None);
        } else if is_astride && x.range.low < 0.0 {
            return Enclosure::within(range, center_value, y.level);
        }
        let quotient = match from_y_axis > from_x_axis {
            true => self.binary(Binary::Divide, y, x),
            false => self.binary(Binary::Divide, &x.scaled(-1.0), y),
        };
        let turned = self.unary(Unary::Atan, &quotient);
        let shifted = turned.plus(zone, &Enclosure::constant(center_value - turned.center_value));
        shifted.narrowed(zone, Interval::WHOLE)
    }

    fn may_be_undefined(&mut self, argument: &Enclosure) {
        self.undefined = Jump::wider(self.undefined, Some(argument.jump_at(self.zone, 0.0)));
    }
}
