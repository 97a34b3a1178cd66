//! Turns a tree into nested closures, each specialised to its operation.

use super::operation::{Binary, Unary};
use super::tree::{Node, Values};

type Closure = Box<dyn Fn(&Values) -> f64 + Send + Sync>;

/// A compiled node. Calls are the main cost, so the commonest small ones are evaluated in place.
pub(super) enum Code {
    Constant(f64),
    Term(Term),
    Call(Closure),
}

/// `scale * variable + shift`, or its square. It rounds just as the operations that it replaces.
#[derive(Clone, Copy)]
pub(super) struct Term {
    variable: usize,
    scale: f64,
    shift: f64,
    is_squared: bool,
}

impl Term {
    fn new(variable: usize) -> Self {
        // Adding -0 changes nothing, not even the sign of a zero.
        Self { variable, scale: 1.0, shift: -0.0, is_squared: false }
    }

    /// Folds an operation with a constant into this term, if that changes no rounding.
    fn with(self, operation: Binary, constant: f64) -> Option<Self> {
        match operation {
            _ if self.is_squared || self.shift != 0.0 => None,
            Binary::Multiply if self.scale == 1.0 => Some(Self { scale: constant, ..self }),
            Binary::Add => Some(Self { shift: constant, ..self }),
            Binary::Subtract => Some(Self { shift: -constant, ..self }),
            _ => None,
        }
    }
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
            Node::Variable(index) => Self::Term(Term::new(*index)),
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
            Self::Term(term) => {
                let linear = term.scale * values[term.variable] + term.shift;
                if term.is_squared { linear * linear } else { linear }
            }
            Self::Call(closure) => closure(values),
        }
    }

    fn call(closure: impl Fn(&Values) -> f64 + Send + Sync + 'static) -> Self {
        Self::Call(Box::new(closure))
    }

    fn unary(operation: Unary, operand: Self) -> Self {
        use Unary::{Abs, Negate, Power, Sqrt};
        if let (Power(2), Self::Term(term @ Term { is_squared: false, .. })) = (operation, &operand)
        {
            return Self::Term(Term { is_squared: true, ..*term });
        }
        specialise!(operation, [Negate, Power(2), Power(3), Abs, Sqrt], |values, known| {
            known.apply(operand.run(values))
        })
    }

    fn binary(operation: Binary, left: Self, right: Self) -> Self {
        use Binary::{Add, And, Divide, Greater, Less, Multiply, Subtract};
        let merged = match (&left, operation, &right) {
            (Self::Term(term), _, &Self::Constant(constant))
            | (&Self::Constant(constant), Add | Multiply, Self::Term(term)) => {
                term.with(operation, constant)
            }
            _ => None,
        };
        if let Some(term) = merged {
            return Self::Term(term);
        }
        specialise!(
            operation,
            [Add, Subtract, Multiply, Divide, Less, Greater, And],
            |values, known| known.apply(left.run(values), right.run(values))
        )
    }

    fn chain(first: Self, mut rest: Vec<(Binary, Self)>) -> Self {
        // Longer chains are loops, so that they cannot exhaust the stack.
        const LONGEST_NESTED: usize = 4;
        let is_additive = |link: &&(Binary, Self)| matches!(link.0, Binary::Add | Binary::Subtract);
        let summands = rest.iter().rev().take_while(is_additive).count();
        if summands >= 2 {
            let sign = |operation| if operation == Binary::Add { 1.0 } else { -1.0 };
            let terms: Vec<_> = rest
                .drain(rest.len() - summands..)
                .map(|(operation, term)| (sign(operation), term))
                .collect();
            let first = Self::chain(first, rest);
            Self::call(move |values| {
                terms
                    .iter()
                    .fold(first.run(values), |sum, (sign, term)| sum + sign * term.run(values))
            })
        } else if rest.len() > LONGEST_NESTED {
            Self::call(move |values| {
                rest.iter().fold(first.run(values), |left, (operation, right)| {
                    operation.apply(left, right.run(values))
                })
            })
        } else if let Some((operation, last)) = rest.pop() {
            Self::binary(operation, Self::chain(first, rest), last)
        } else {
            first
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
