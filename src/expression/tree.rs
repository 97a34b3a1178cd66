//! The syntax tree, simplified as it is built, and the variables at its leaves.

use glam::{DVec2, DVec3};

use super::operation::{Binary, Unary};

/// What an expression can read.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Variables {
    pub position: DVec3,
    pub normal: DVec3,
    pub element: f64,
    pub uv: DVec2,
}

/// The variables, in the order of [`VARIABLES`].
pub(super) type Values = [f64; VARIABLES.len()];

pub(super) const VARIABLES: [&str; 9] =
    ["x", "y", "z", "nx", "ny", "nz", "element", "tex_u", "tex_v"];

// Masks of variables: bit i stands for variable i.
pub(super) const NORMAL: u16 = 0b111 << 3;
pub(super) const ELEMENT: u16 = 1 << 6;
pub(super) const UV: u16 = 0b11 << 7;

impl Variables {
    #[inline]
    pub(super) fn values(&self) -> Values {
        let Self { position: p, normal: n, element, uv } = *self;
        [p.x, p.y, p.z, n.x, n.y, n.z, element, uv.x, uv.y]
    }
}

#[derive(Debug, PartialEq)]
pub(super) enum Node {
    Constant(f64),
    Variable(usize),
    Unary(Unary, Box<Node>),
    /// Operations applied from left to right. A long sum is one chain, so the tree stays shallow.
    Chain(Box<Node>, Vec<(Binary, Node)>),
    /// The condition and the two branches.
    If(Box<[Node; 3]>),
}

impl Node {
    pub fn unary(operation: Unary, operand: Self) -> Self {
        match operand {
            Self::Constant(value) => Self::Constant(operation.apply(value)),
            _ => Self::Unary(operation, Box::new(operand)),
        }
    }

    pub fn binary(operation: Binary, left: Self, right: Self) -> Self {
        const LARGEST_MULTIPLIED_POWER: f64 = 64.0;
        match (operation, left, right) {
            (_, Self::Constant(a), Self::Constant(b)) => Self::Constant(operation.apply(a, b)),
            (Binary::Power, base, Self::Constant(0.5)) => Self::unary(Unary::Sqrt, base),
            (Binary::Power, base, Self::Constant(power))
                if power.fract() == 0.0
                    && (1.0..=LARGEST_MULTIPLIED_POWER).contains(&power.abs()) =>
            {
                let raised = Self::unary(Unary::Power(power.abs() as u8), base);
                if power > 0.0 {
                    raised
                } else {
                    Self::binary(Binary::Divide, Self::Constant(1.0), raised)
                }
            }
            // Interval arithmetic knows that a square is not negative.
            (Binary::Multiply, a, b) if a == b => Self::unary(Unary::Power(2), a),
            (_, Self::Chain(first, mut rest), right) => {
                rest.push((operation, right));
                Self::Chain(first, rest)
            }
            (_, left, right) => Self::Chain(Box::new(left), vec![(operation, right)]),
        }
    }

    pub fn choice([condition, then, otherwise]: [Self; 3]) -> Self {
        match condition {
            Self::Constant(value) if value.is_nan() => condition,
            Self::Constant(0.0) => otherwise,
            Self::Constant(_) => then,
            _ => Self::If(Box::new([condition, then, otherwise])),
        }
    }

    pub fn constant(&self) -> Option<f64> {
        match *self {
            Self::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The mask of the variables that the tree reads.
    pub fn reads(&self) -> u16 {
        match self {
            Self::Constant(_) => 0,
            Self::Variable(index) => 1 << index,
            Self::Unary(_, operand) => operand.reads(),
            Self::Chain(first, rest) => {
                rest.iter().fold(first.reads(), |set, (_, node)| set | node.reads())
            }
            Self::If(parts) => parts.iter().fold(0, |set, node| set | node.reads()),
        }
    }
}
