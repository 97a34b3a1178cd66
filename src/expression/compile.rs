//! Turns a tree into nested closures, each specialised to its operation.

use super::operation::{Binary, Unary};
use super::tree::{Node, Values};

type Closure = Box<dyn Fn(&Values) -> f64 + Send + Sync>;

/// A compiled node. Leaves are read in place, which saves about half of the calls.
pub(super) enum Code {
    Constant(f64),
    Variable(usize),
    Call(Closure),
}

/// Matches `$operation`, so that `$body` is compiled apart for each of the listed cases, with
/// `$known` a constant there. The rest are so slow that choosing among them as they run is free.
macro_rules! specialise {
    ($operation:expr, [$($case:expr),*], |$values:ident, $known:ident| $body:expr) => {
        match $operation {
            $(operation if operation == $case => Code::call(move |$values| {
                let $known = $case;
                $body
            }),)*
            $known => Code::call(move |$values| $body),
        }
    };
}

impl Code {
    pub fn new(node: &Node) -> Self {
        match node {
            Node::Constant(value) => Self::Constant(*value),
            Node::Variable(index) => Self::Variable(*index),
            Node::Unary(operation, operand) => Self::unary(*operation, Self::new(operand)),
            Node::Chain(first, rest) => {
                let rest = rest.iter().map(|(operation, node)| (*operation, Self::new(node)));
                Self::chain(Self::new(first), rest.collect())
            }
            Node::If(parts) => Self::choice(parts.each_ref().map(Self::new)),
        }
    }

    #[inline(always)]
    pub fn run(&self, values: &Values) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Variable(index) => values[*index],
            Self::Call(closure) => closure(values),
        }
    }

    fn call(closure: impl Fn(&Values) -> f64 + Send + Sync + 'static) -> Self {
        Self::Call(Box::new(closure))
    }

    fn unary(operation: Unary, operand: Self) -> Self {
        use Unary::{Abs, Negate, Power, Sqrt};
        specialise!(operation, [Negate, Power(2), Power(3), Abs, Sqrt], |values, known| {
            known.apply(operand.run(values))
        })
    }

    fn chain(first: Self, rest: Vec<(Binary, Self)>) -> Self {
        use Binary::{Add, Divide, Greater, Less, Multiply, Subtract};
        match <[_; 1]>::try_from(rest) {
            Ok([(operation, second)]) => specialise!(
                operation,
                [Add, Subtract, Multiply, Divide, Less, Greater],
                |values, known| known.apply(first.run(values), second.run(values))
            ),
            Err(rest) => Self::call(move |values| {
                rest.iter().fold(first.run(values), |left, (operation, right)| {
                    operation.apply(left, right.run(values))
                })
            }),
        }
    }

    fn choice([condition, then, otherwise]: [Self; 3]) -> Self {
        Self::call(move |values| match condition.run(values) {
            0.0 => otherwise.run(values),
            value if value.is_nan() => value,
            _ => then.run(values),
        })
    }
}
