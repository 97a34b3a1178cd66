//! The formulas that scenes give for boundary values, sources, colours and regions.

mod branch;
mod compile;
mod enclosure;
mod interval;
mod operation;
mod parse;
#[cfg(test)]
mod tests;
mod token;
mod tree;

use std::fmt;
use std::sync::Arc;

pub(crate) use branch::Branch;
use compile::Code;
pub(crate) use enclosure::{Encloser, Enclosure, Jump, Zone};
pub(crate) use interval::Interval;
pub(crate) use token::ExpressionError;
pub(crate) use tree::Variables;
use tree::{ELEMENT, NORMAL, Node, UV};

/// A formula, parsed and compiled. Clones share it.
///
/// Truth is 1 and falsehood 0. NaN reaches the result through every operation, but not from the
/// branch of an `if` that is not taken, nor from the right of a `&&` or `||` that its left side
/// decides: `x > 0 && ln(x) < 1` is always a number.
#[derive(Clone)]
pub(crate) struct Expression(Arc<Compiled>);

struct Compiled {
    text: String,
    tree: Node,
    code: Code,
    /// Bit i is set if variable i is read.
    reads: u16,
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self, ExpressionError> {
        let tree = parse::parse(text)?;
        let (code, reads) = (Code::new(&tree), tree.reads());
        Ok(Self(Arc::new(Compiled { text: text.to_owned(), tree, code, reads })))
    }

    #[inline]
    pub fn evaluate(&self, variables: &Variables) -> f64 {
        self.0.code.run(&variables.values())
    }

    /// The expression's value, if that depends on no variable.
    pub fn constant(&self) -> Option<f64> {
        self.0.tree.constant()
    }

    pub fn reads_uv(&self) -> bool {
        self.0.reads & UV != 0
    }

    pub fn reads_element(&self) -> bool {
        self.0.reads & ELEMENT != 0
    }

    /// Whether it reads anything but the position, and so has a value only on a surface.
    pub fn reads_surface(&self) -> bool {
        self.0.reads & (NORMAL | ELEMENT | UV) != 0
    }

    pub fn text(&self) -> &str {
        &self.0.text
    }

    /// Whether the expression is non-zero, if that is certainly the same wherever each variable
    /// lies between its values in `low` and `high`. Returns `None` if the box may give NaN.
    pub fn truth_over(&self, low: &Variables, high: &Variables) -> Option<bool> {
        interval::range(&self.0.tree, &low.values(), &high.values())?.truth()
    }

    /// Identifies the smooth branch of the expression that holds at a point.
    pub fn branch(&self, variables: &Variables) -> Branch {
        branch::of(&self.0.tree, &variables.values()).1
    }
}

impl fmt::Debug for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Expression").field(&self.text()).finish()
    }
}
