//! Numbers from a file that may hold them as text or in binary.

use glam::DVec3;

use super::text::{self, Cursor};
use crate::error::{Error, Result};
use crate::mesh::limits;

/// The type of a stored number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    F32,
    F64,
}

impl Scalar {
    pub fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::F64 => 8,
        }
    }

    /// The number at the start of `bytes`, or `None` if they are too few.
    #[inline]
    pub fn decode(self, bytes: &[u8], big_endian: bool) -> Option<f64> {
        fn ordered<const N: usize>(bytes: &[u8], reverse: bool) -> Option<[u8; N]> {
            let mut bytes = *bytes.first_chunk()?;
            if reverse {
                bytes.reverse();
            }
            Some(bytes)
        }
        Some(match self {
            Self::I8 => i8::from_le_bytes(ordered(bytes, big_endian)?).into(),
            Self::U8 => u8::from_le_bytes(ordered(bytes, big_endian)?).into(),
            Self::I16 => i16::from_le_bytes(ordered(bytes, big_endian)?).into(),
            Self::U16 => u16::from_le_bytes(ordered(bytes, big_endian)?).into(),
            Self::I32 => i32::from_le_bytes(ordered(bytes, big_endian)?).into(),
            Self::U32 => u32::from_le_bytes(ordered(bytes, big_endian)?).into(),
            Self::I64 => i64::from_le_bytes(ordered(bytes, big_endian)?) as f64,
            Self::F32 => f32::from_le_bytes(ordered(bytes, big_endian)?).into(),
            Self::F64 => f64::from_le_bytes(ordered(bytes, big_endian)?),
        })
    }

    /// The value that stands for 1 in a colour or a normalised coordinate.
    pub fn full_scale(self) -> f64 {
        match self {
            Self::I8 => 127.0,
            Self::U8 | Self::I32 | Self::U32 | Self::I64 => 255.0,
            Self::I16 => 32767.0,
            Self::U16 => 65535.0,
            Self::F32 | Self::F64 => 1.0,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

/// Reads one number after another.
pub(super) struct Values<'a> {
    pub cursor: Cursor<'a>,
    pub encoding: Encoding,
    /// Whether a read has failed for want of input.
    pub ran_out: bool,
}

impl<'a> Values<'a> {
    pub fn new(cursor: Cursor<'a>, encoding: Encoding) -> Self {
        Self { cursor, encoding, ran_out: false }
    }

    /// Reads one number. Text keeps all its digits, whatever type it is declared to have.
    #[inline]
    pub fn number(&mut self, scalar: Scalar) -> Result<f64> {
        if self.encoding == Encoding::Text {
            if let word @ [_, ..] = self.cursor.word() {
                return text::number(word);
            }
        } else if let Some(value) =
            scalar.decode(self.cursor.rest(), self.encoding == Encoding::BigEndian)
        {
            self.cursor.offset += scalar.size();
            return Ok(value);
        }
        self.ran_out = true;
        Err(Error::input("the file is truncated"))
    }

    #[inline]
    pub fn integer(&mut self, scalar: Scalar) -> Result<i64> {
        let value = self.number(scalar)?;
        if value as i64 as f64 != value {
            return Err(Error::input(format!("{value:?} is not a whole number")));
        }
        Ok(value as i64)
    }

    /// A declared number of `things`, which must be within `limit`.
    pub fn count(&mut self, scalar: Scalar, limit: u64, things: &str) -> Result<usize> {
        let count = self.integer(scalar)?;
        let count = u64::try_from(count)
            .map_err(|_| Error::input(format!("the number of {things} is {count}")))?;
        limits::check(count, limit, things)?;
        Ok(count as usize)
    }

    pub fn point(&mut self, scalar: Scalar) -> Result<DVec3> {
        text::finite(DVec3::new(self.number(scalar)?, self.number(scalar)?, self.number(scalar)?))
    }

    pub fn skip(&mut self, scalar: Scalar, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.number(scalar).map(drop))
    }

    /// The line or the byte that has been reached.
    pub fn place(&self) -> String {
        match self.encoding {
            Encoding::Text => self.cursor.place(),
            _ => format!("byte {}", self.cursor.offset),
        }
    }
}

pub(super) fn truncated(declared: usize, things: &str, complete: usize) -> Error {
    Error::input(format!(
        "the file is truncated: {declared} {things} declared, {complete} complete"
    ))
}
