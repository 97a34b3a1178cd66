//! The grammar, by precedence climbing, and a message for each way of getting it wrong.

use std::f64::consts::{E, PI};

use super::operation::{Binary, Unary};
use super::token::{ExpressionError, Token, TokenKind, tokens};
use super::tree::{Node, VARIABLES};
use crate::text::suggestion;

/// The most bytes in an expression.
pub(super) const MAX_LENGTH: usize = 1_000_000;
/// The most brackets, calls and unfinished operators around any part of one.
pub(super) const MAX_DEPTH: usize = 256;

const CONSTANTS: [(&str, f64); 3] = [("pi", PI), ("π", PI), ("e", E)];

#[derive(Clone, Copy)]
enum Function {
    One(Unary),
    Two(Binary),
    TwoOrMore(Binary),
    Hash,
    If,
}

const FUNCTIONS: [(&str, Function); 27] = [
    ("if", Function::If),
    ("min", Function::TwoOrMore(Binary::Min)),
    ("max", Function::TwoOrMore(Binary::Max)),
    ("abs", Function::One(Unary::Abs)),
    ("sign", Function::One(Unary::Sign)),
    ("floor", Function::One(Unary::Floor)),
    ("ceil", Function::One(Unary::Ceil)),
    ("round", Function::One(Unary::Round)),
    ("sqrt", Function::One(Unary::Sqrt)),
    ("pow", Function::Two(Binary::Power)),
    ("exp", Function::One(Unary::Exp)),
    ("ln", Function::One(Unary::Ln)),
    ("log10", Function::One(Unary::Log10)),
    ("sin", Function::One(Unary::Sin)),
    ("cos", Function::One(Unary::Cos)),
    ("tan", Function::One(Unary::Tan)),
    ("asin", Function::One(Unary::Asin)),
    ("acos", Function::One(Unary::Acos)),
    ("atan", Function::One(Unary::Atan)),
    ("atan2", Function::Two(Binary::Atan2)),
    ("sinh", Function::One(Unary::Sinh)),
    ("cosh", Function::One(Unary::Cosh)),
    ("tanh", Function::One(Unary::Tanh)),
    ("asinh", Function::One(Unary::Asinh)),
    ("acosh", Function::One(Unary::Acosh)),
    ("atanh", Function::One(Unary::Atanh)),
    ("hash", Function::Hash),
];

// The precedences of comparisons and of prefix signs. A greater number binds more tightly.
const COMPARISON: u8 = 3;
const PREFIX: u8 = 6;

fn infix(kind: TokenKind) -> Option<(Binary, u8)> {
    let TokenKind::Symbol(symbol) = kind else { return None };
    Some(match symbol {
        "||" => (Binary::Or, 1),
        "&&" => (Binary::And, 2),
        "<" => (Binary::Less, COMPARISON),
        "<=" => (Binary::LessOrEqual, COMPARISON),
        ">" => (Binary::Greater, COMPARISON),
        ">=" => (Binary::GreaterOrEqual, COMPARISON),
        "==" => (Binary::Equal, COMPARISON),
        "!=" => (Binary::NotEqual, COMPARISON),
        "+" => (Binary::Add, 4),
        "-" => (Binary::Subtract, 4),
        "*" => (Binary::Multiply, 5),
        "/" => (Binary::Divide, 5),
        "^" => (Binary::Power, 7),
        _ => return None,
    })
}

type Parsed = Result<Node, ExpressionError>;

pub(super) fn parse(text: &str) -> Parsed {
    if text.len() > MAX_LENGTH {
        let length = text.len();
        let message = format!("the expression is {length} bytes long; the limit is {MAX_LENGTH}");
        return Err(ExpressionError { offset: 0, message });
    }
    let mut parser = Parser { tokens: tokens(text)?, next: 0, depth: 0 };
    if parser.peek().kind == TokenKind::End {
        return Err(parser.peek().error("the expression is empty"));
    }
    let tree = parser.expression(0)?;
    if parser.peek().kind == TokenKind::End { Ok(tree) } else { Err(parser.leftover()) }
}

struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    next: usize,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> Token<'a> {
        self.tokens[self.next]
    }

    fn accept(&mut self, symbol: &'static str) -> bool {
        let is_there = self.peek().kind == TokenKind::Symbol(symbol);
        self.next += usize::from(is_there);
        is_there
    }

    /// Reads as far as the first operator that binds less tightly than `loosest`.
    fn expression(&mut self, loosest: u8) -> Parsed {
        if self.depth > MAX_DEPTH {
            let message =
                format!("the expression is nested too deeply; the limit is {MAX_DEPTH} levels");
            return Err(self.peek().error(message));
        }
        self.depth += 1;
        let mut left = self.operand()?;
        let mut has_compared = false;
        while let Some((operation, binding)) = infix(self.peek().kind)
            && binding >= loosest
        {
            if binding == COMPARISON && std::mem::replace(&mut has_compared, true) {
                let message =
                    "comparisons cannot be chained: for `a < b < c` write `a < b && b < c`";
                return Err(self.peek().error(message));
            }
            self.next += 1;
            // Only powers group from the right.
            let right = self.expression(binding + u8::from(operation != Binary::Power))?;
            left = Node::binary(operation, left, right);
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Parsed {
        let token = self.peek();
        self.next += 1;
        match token.kind {
            TokenKind::Number(value) => Ok(Node::Constant(value)),
            TokenKind::Name => self.named(token),
            TokenKind::Symbol("+") => self.expression(PREFIX),
            TokenKind::Symbol("-") => Ok(Node::unary(Unary::Negate, self.expression(PREFIX)?)),
            // As in logic, `!x < 0` denies the comparison.
            TokenKind::Symbol("!") => Ok(Node::unary(Unary::Not, self.expression(COMPARISON)?)),
            TokenKind::Symbol("(") => {
                let inside = self.expression(0)?;
                self.close(token).map(|()| inside)
            }
            TokenKind::Symbol(_) => {
                Err(token.error(format!("a value is missing before `{}`", token.text)))
            }
            TokenKind::End => Err(token.error("a value is missing at the end of the expression")),
        }
    }

    fn named(&mut self, name: Token) -> Parsed {
        if let Some(index) = VARIABLES.iter().position(|variable| *variable == name.text) {
            return Ok(Node::Variable(index));
        }
        if let Some(value) = look_up(&CONSTANTS, name.text) {
            return Ok(Node::Constant(value));
        }
        let opening = self.peek();
        let is_called = self.accept("(");
        match look_up(&FUNCTIONS, name.text) {
            Some(function) if is_called => call(name, function, self.arguments(opening)?),
            Some(_) => Err(name.error(format!("`{0}` is a function: write `{0}(…)`", name.text))),
            None => Err(name.error(unknown_name(name.text, is_called))),
        }
    }

    fn arguments(&mut self, opening: Token) -> Result<Vec<Node>, ExpressionError> {
        let mut arguments = Vec::new();
        if self.peek().kind != TokenKind::Symbol(")") {
            arguments.push(self.expression(0)?);
            while self.accept(",") {
                arguments.push(self.expression(0)?);
            }
        }
        self.close(opening).map(|()| arguments)
    }

    fn close(&mut self, opening: Token) -> Result<(), ExpressionError> {
        match self.peek().kind {
            _ if self.accept(")") => Ok(()),
            TokenKind::End => Err(opening.error("this `(` is never closed")),
            _ => Err(self.leftover()),
        }
    }

    /// Explains a token that follows a complete value and is not an operator.
    fn leftover(&self) -> ExpressionError {
        let (before, token) = (self.tokens[self.next - 1].text, self.peek());
        token.error(match token.text {
            ")" => "this `)` has no `(`".to_owned(),
            "," => "a comma only separates a function's arguments; write decimals with a point, \
                    as in `0.5`"
                .to_owned(),
            "and" | "AND" => "write `&&` for and".to_owned(),
            "or" | "OR" => "write `||` for or".to_owned(),
            after => format!(
                "an operator is missing before `{after}`; to multiply, write `{before} * {after}`"
            ),
        })
    }
}

fn look_up<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
}

fn call(name: Token, function: Function, arguments: Vec<Node>) -> Parsed {
    let count = arguments.len();
    let (allowed, wanted) = match function {
        Function::One(_) => (1..=1, "1 argument"),
        Function::Two(_) => (2..=2, "2 arguments"),
        Function::If => (3..=3, "3 arguments"),
        Function::TwoOrMore(_) => (2..=usize::MAX, "2 or more arguments"),
        Function::Hash => (1..=usize::MAX, "1 or more arguments"),
    };
    if !allowed.contains(&count) {
        let advice =
            if count > *allowed.end() { " (write decimals with a point, as in `0.5`)" } else { "" };
        return Err(name.error(format!("`{}` takes {wanted}, not {count}{advice}", name.text)));
    }
    let mut arguments = arguments.into_iter();
    let mut next = || arguments.next().expect("the count was checked");
    let (first, operation) = match function {
        Function::One(operation) => return Ok(Node::unary(operation, next())),
        Function::If => return Ok(Node::choice([next(), next(), next()])),
        Function::Two(operation) | Function::TwoOrMore(operation) => (next(), operation),
        Function::Hash => (Node::unary(Unary::Hash, next()), Binary::Hash),
    };
    Ok(arguments.fold(first, |left, right| Node::binary(operation, left, right)))
}

fn unknown_name(name: &str, is_called: bool) -> String {
    let advice = match name {
        "u" => "an expression cannot read the solution: for a condition that involves u, use \
                `robin = { alpha = …, value = … }`; the texture coordinate is `tex_u`"
            .to_owned(),
        "v" => "the texture coordinate is `tex_v`".to_owned(),
        "r" => "the distance from the origin is `sqrt(x^2 + y^2 + z^2)`".to_owned(),
        "log" => "write `ln` for the natural logarithm, or `log10`".to_owned(),
        "not" => "write `!`".to_owned(),
        _ if is_called => suggestion(name, &FUNCTIONS.map(|(name, _)| name)),
        _ if (2..=4).contains(&name.len()) && name.chars().all(|c| "xyz".contains(c)) => {
            let factors: Vec<String> = name.chars().map(String::from).collect();
            format!("to multiply, write `{}`", factors.join(" * "))
        }
        _ => suggestion(name, &[&VARIABLES[..], &CONSTANTS.map(|(name, _)| name)].concat()),
    };
    format!("unknown {} `{name}`; {advice}", if is_called { "function" } else { "name" })
}
