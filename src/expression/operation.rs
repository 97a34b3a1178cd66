//! What each operator and function computes.

use crate::math::scramble;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Unary {
    Negate,
    Not,
    /// A positive whole power.
    Power(u8),
    Abs,
    Sign,
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Hash,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
    Min,
    Max,
    Atan2,
    /// Mixes one more number into a hash.
    Hash,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Not => Binary::Equal.apply(x, 0.0),
            Self::Power(power) => whole_power(x, power),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Round => x.round(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Ln => x.ln(),
            Self::Log10 => x.log10(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Asinh => x.asinh(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
            Self::Hash => Binary::Hash.apply(0.0, x),
        }
    }
}

impl Binary {
    pub fn gives_truth(self) -> bool {
        use Binary::*;
        matches!(self, Less | LessOrEqual | Greater | GreaterOrEqual | Equal | NotEqual | And | Or)
    }

    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::And if a == 0.0 => 0.0,
            Self::Or if a.abs() > 0.0 => 1.0,
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::And | Self::Or => (b != 0.0).into(),
            Self::Power => a.powf(b),
            Self::Less => (a < b).into(),
            Self::LessOrEqual => (a <= b).into(),
            Self::Greater => (a > b).into(),
            Self::GreaterOrEqual => (a >= b).into(),
            Self::Equal => (a == b).into(),
            Self::NotEqual => (a != b).into(),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            // Adding 0 turns -0 into 0, which users cannot tell apart.
            Self::Atan2 => (a + 0.0).atan2(b + 0.0),
            Self::Hash => {
                let mixed = scramble(scramble(a.to_bits()) ^ (b + 0.0).to_bits());
                (mixed >> 11) as f64 / (1u64 << 53) as f64
            }
        }
    }
}

#[inline(always)]
fn whole_power(mut base: f64, mut power: u8) -> f64 {
    let mut product = 1.0;
    while power > 1 {
        if power % 2 == 1 {
            product *= base;
        }
        base *= base;
        power /= 2;
    }
    product * base
}
