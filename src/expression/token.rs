//! Splits an expression into numbers, names and symbols.

use std::fmt;

/// What is wrong with an expression, and where.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct ExpressionError {
    /// The place in the expression's text, in bytes.
    pub offset: usize,
    pub message: String,
}

impl fmt::Display for ExpressionError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum TokenKind {
    Number(f64),
    Name,
    /// An operator, bracket or comma, in its plain spelling.
    Symbol(&'static str),
    End,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub offset: usize,
}

impl Token<'_> {
    pub fn error(&self, message: impl Into<String>) -> ExpressionError {
        ExpressionError { offset: self.offset, message: message.into() }
    }
}

/// A symbol is listed before any shorter symbol that it starts with.
const SYMBOLS: [&str; 17] =
    ["<=", ">=", "==", "!=", "&&", "||", "<", ">", "!", "+", "-", "*", "/", "^", "(", ")", ","];

/// Other spellings, most of which arrive with text pasted from a document.
const SPELLINGS: [(&str, &str); 8] = [
    ("**", "^"),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
    ("·", "*"),
    ("≤", "<="),
    ("≥", ">="),
    ("≠", "!="),
];

/// The tokens of `text`, the last of which is [`TokenKind::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Token<'_>>, ExpressionError> {
    let mut tokens = Vec::new();
    let mut rest = text;
    loop {
        rest = rest.trim_start();
        let offset = text.len() - rest.len();
        let (kind, length) =
            first_token(rest).map_err(|message| ExpressionError { offset, message })?;
        tokens.push(Token { kind, text: &rest[..length], offset });
        if kind == TokenKind::End {
            return Ok(tokens);
        }
        rest = &rest[length..];
    }
}

fn first_token(text: &str) -> Result<(TokenKind, usize), String> {
    let Some(first) = text.chars().next() else { return Ok((TokenKind::End, 0)) };
    if first.is_ascii_digit() || first == '.' {
        let number = &text[..number_length(text)];
        return match number.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok((TokenKind::Number(value), number.len())),
            Ok(_) => Err(format!("`{number}` is too large a number")),
            Err(_) => Err(format!("`{number}` is not a number")),
        };
    }
    if first.is_alphabetic() || first == '_' {
        let is_in_name = |c: char| c.is_alphabetic() || c.is_ascii_digit() || c == '_';
        return Ok((TokenKind::Name, span(text, is_in_name)));
    }
    let mut symbols = SPELLINGS.into_iter().chain(SYMBOLS.map(|symbol| (symbol, symbol)));
    if let Some((spelling, symbol)) = symbols.find(|(spelling, _)| text.starts_with(spelling)) {
        return Ok((TokenKind::Symbol(symbol), spelling.len()));
    }
    let advice = match first {
        '=' => "; give only the right-hand side of a formula, and compare with `==`, `<=` or `>=`",
        '&' => "; write `&&`",
        '|' => "; write `||` for or, and `abs(x)` for a magnitude",
        '²' | '³' => "; write a power as `x^2`",
        '[' | ']' | '{' | '}' => "; use round brackets",
        '?' | ':' => "; write `if(condition, a, b)`",
        '%' => "; a remainder is `a - b * floor(a / b)`",
        ';' => "; separate arguments with commas, and write decimals with a point",
        '°' => "; angles are in radians, so write `30 * pi / 180`",
        _ => "",
    };
    Err(format!("`{}` has no meaning in an expression{advice}", first.escape_debug()))
}

/// An `e` belongs to a number only if digits follow it.
fn number_length(text: &str) -> usize {
    let mantissa = span(text, |c| c.is_ascii_digit() || c == '.');
    let Some(exponent) = text[mantissa..].strip_prefix(['e', 'E']) else { return mantissa };
    let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
    match span(digits, |c| c.is_ascii_digit()) {
        0 => mantissa,
        count => text.len() - digits.len() + count,
    }
}

fn span(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}
