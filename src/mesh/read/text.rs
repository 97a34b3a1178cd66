//! Words and numbers from text files, which are bytes in no known encoding.

use std::borrow::Cow;

use glam::DVec3;

use crate::error::{Error, Result};

/// The text without a byte order mark, and no longer in UTF-16 if it was.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, [u8]> {
    let (unit, body): (fn([u8; 2]) -> u16, _) = match bytes {
        [0xef, 0xbb, 0xbf, body @ ..] => return body.into(),
        [0xff, 0xfe, body @ ..] => (u16::from_le_bytes, body),
        [0xfe, 0xff, body @ ..] => (u16::from_be_bytes, body),
        _ => return bytes.into(),
    };
    let units: Vec<u16> = body.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    String::from_utf16_lossy(&units).into_bytes().into()
}

/// A name in UTF-8 or, failing that, in Latin-1.
pub(super) fn name(bytes: &[u8]) -> String {
    let bytes = bytes.trim_ascii();
    let latin1 = |_| bytes.iter().copied().map(char::from).collect();
    str::from_utf8(bytes).map_or_else(latin1, str::to_owned)
}

/// The start of a word, fit to quote in a message.
pub(super) fn quoted(word: &[u8]) -> String {
    format!("`{}`", name(&word[..word.len().min(40)]).escape_debug())
}

pub(super) fn number(word: &[u8]) -> Result<f64> {
    fast_float2::parse(word).map_err(|_| {
        let lower = word.to_ascii_lowercase();
        let has = |part: &[u8]| lower.windows(part.len()).any(|window| window == part);
        Error::input(match word {
            [] => "a number is missing".to_owned(),
            _ if has(b",") => {
                format!("{} is a malformed number: it has a decimal comma", quoted(word))
            }
            _ if has(b"nan") || has(b"#in") => format!("{} is not a finite number", quoted(word)),
            _ => format!("{} is a malformed number", quoted(word)),
        })
    })
}

/// The value of the digits, at most nine, that start `bytes`, and what follows them.
#[inline]
pub(super) fn leading_digits(bytes: &[u8]) -> (u32, &[u8]) {
    let (mut value, mut length) = (0, 0);
    while let Some(&digit @ b'0'..=b'9') = bytes.get(length).filter(|_| length < 9) {
        value = 10 * value + u32::from(digit - b'0');
        length += 1;
    }
    (value, &bytes[length..])
}

pub(super) fn integer(word: &[u8]) -> Result<i64> {
    let (sign, digits) = match word {
        [b'-', digits @ ..] => (-1, digits),
        [b'+', digits @ ..] | digits => (1, digits),
    };
    if !(1..=18).contains(&digits.len()) || !digits.iter().all(u8::is_ascii_digit) {
        return Err(Error::input(match word {
            [] => "a whole number is missing".to_owned(),
            _ => format!("{} is not a whole number of at most 18 digits", quoted(word)),
        }));
    }
    Ok(sign * digits.iter().fold(0, |value, digit| 10 * value + i64::from(digit - b'0')))
}

pub(super) fn finite(point: DVec3) -> Result<DVec3> {
    if point.is_finite() {
        Ok(point)
    } else {
        Err(Error::input("a coordinate is not a finite number"))
    }
}

/// A position in a file. Lines end in LF, CRLF or CR.
#[derive(Clone)]
pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    pub offset: usize,
}

fn is_newline(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, offset: 0 }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    #[inline]
    pub fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a [u8] {
        let rest = self.rest();
        let length = rest.iter().position(|&byte| !wanted(byte)).unwrap_or(rest.len());
        self.offset += length;
        &rest[..length]
    }

    /// The next word on any line: empty at the end of the file.
    #[inline]
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(|byte| byte <= b' ');
        self.take_while(|byte| byte > b' ')
    }

    /// Reads a number that follows one space and ends at a blank or the line's end. Otherwise the
    /// cursor stays put.
    #[inline]
    pub fn plain_number(&mut self) -> Option<f64> {
        let rest = self.rest().strip_prefix(b" ")?;
        let (number, length) = fast_float2::parse_partial(rest).ok()?;
        rest.get(length).filter(|&&byte| byte <= b' ')?;
        self.offset += 1 + length;
        Some(number)
    }

    /// Passes the blanks before the next word, or the end, of this line.
    #[inline]
    pub fn skip_blanks(&mut self) {
        self.take_while(|byte| byte <= b' ' && !is_newline(byte));
    }

    /// The rest of this line, stopping before its end.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        self.take_while(|byte| !is_newline(byte))
    }

    /// Passes the end of a line, if one is next.
    pub fn skip_newline(&mut self) -> bool {
        let length = match self.rest() {
            [b'\r', b'\n', ..] => 2,
            [b'\r' | b'\n', ..] => 1,
            _ => 0,
        };
        self.offset += length;
        length > 0
    }

    /// `line N`, counted only when a message needs it.
    pub fn place(&self) -> String {
        let mut counter = Self::new(&self.bytes[..self.offset]);
        let mut line = 1;
        while (counter.rest_of_line(), counter.skip_newline()).1 {
            line += 1;
        }
        format!("line {line}")
    }
}
