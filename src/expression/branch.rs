//! Identifies the smooth branch of a piecewise expression, so that a jump shows as a change of
//! branch.

use super::operation::{Binary, Unary};
use super::tree::{Node, Values};
use crate::math::scramble;

/// Two points have equal branches if the function does not jump between them.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Branch {
    /// The function is locally this constant, whichever decisions led to it.
    Flat(f64),
    /// A hash of the decisions that were taken, and of the constants that they led to.
    Varying(u64),
}

impl Branch {
    pub const SMOOTH: Self = Self::Varying(0);

    pub fn key(self) -> u64 {
        match self {
            Self::Flat(value) => scramble((value + 0.0).to_bits() ^ 1),
            Self::Varying(key) => key,
        }
    }

    /// The branch of any smooth function of two operands with these branches.
    pub fn with(self, other: Self) -> Self {
        Self::Varying(scramble(self.key()).wrapping_add(other.key()))
    }

    /// The branch of the product of two operands with these branches.
    pub fn times(self, other: Self) -> Self {
        match (self, other) {
            (Self::Flat(a), Self::Flat(b)) => Self::Flat(a * b),
            (Self::Flat(0.0), _) | (_, Self::Flat(0.0)) => Self::Flat(0.0),
            _ => self.with(other),
        }
    }

    /// The branch of a conditional whose condition was `truth`, and whose chosen operand has this
    /// branch.
    pub fn chosen(self, truth: bool) -> Self {
        match self {
            Self::Flat(_) => self,
            Self::Varying(_) => self.with(Self::Flat(truth.into())),
        }
    }
}

/// The value of `node`, and its branch.
pub(super) fn of(node: &Node, values: &Values) -> (f64, Branch) {
    use Branch::Flat;
    match node {
        Node::Constant(value) => (*value, Flat(*value)),
        Node::Variable(index) => (values[*index], Branch::SMOOTH),
        Node::Unary(operation, operand) => {
            use Unary::{Ceil, Floor, Not, Round, Sign};
            let (x, branch) = of(operand, values);
            let value = operation.apply(x);
            match (operation, branch) {
                (Not | Sign | Floor | Ceil | Round, _) | (_, Flat(_)) => (value, Flat(value)),
                _ => (value, branch),
            }
        }
        Node::Chain(first, rest) => {
            rest.iter().fold(of(first, values), |(a, left), (operation, right)| {
                let (b, right) = of(right, values);
                let value = operation.apply(a, b);
                let branch = match (operation, left, right) {
                    (_, Flat(_), Flat(_)) => Flat(value),
                    _ if operation.gives_truth() => Flat(value),
                    (Binary::Multiply, ..) => left.times(right),
                    (Binary::Atan2, ..) => left.with(right).chosen(a < 0.0),
                    _ => left.with(right),
                };
                (value, branch)
            })
        }
        Node::If(parts) => {
            let truth = of(&parts[0], values).0 != 0.0;
            let (value, branch) = of(&parts[if truth { 1 } else { 2 }], values);
            (value, branch.chosen(truth))
        }
    }
}
