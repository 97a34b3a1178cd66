//! Readers for `#[serde(deserialize_with)]`, so that a value out of range gets its line and column.

use serde::de::{Deserialize, Deserializer, Error};

/// A whole number from `MIN` to `MAX`.
pub fn count<'de, const MIN: i64, const MAX: i64, D: Deserializer<'de>, T: From<usize>>(
    reader: D,
) -> Result<T, D::Error> {
    let count = i64::deserialize(reader)?;
    if (MIN..=MAX).contains(&count) {
        Ok((count as usize).into())
    } else {
        Err(D::Error::custom(format!("expected a whole number from {MIN} to {MAX}, not {count}")))
    }
}

/// The number of boundary vertices in a walk.
pub fn path_length<'de, D: Deserializer<'de>>(reader: D) -> Result<Option<usize>, D::Error> {
    count::<1, 64, _, _>(reader)
}

/// A finite number above 0.
pub fn positive<'de, D: Deserializer<'de>, T: From<f64>>(reader: D) -> Result<T, D::Error> {
    number(reader, |number| number > 0.0 && number.is_finite(), "above 0").map(T::from)
}

/// A number strictly between 0 and 1.
pub fn fraction<'de, D: Deserializer<'de>>(reader: D) -> Result<f64, D::Error> {
    number(reader, |number| number > 0.0 && number < 1.0, "above 0 and below 1")
}

/// A number that `is_valid` accepts, as `range` says in words.
pub fn number<'de, D: Deserializer<'de>>(
    reader: D,
    is_valid: fn(f64) -> bool,
    range: &str,
) -> Result<f64, D::Error> {
    let number = f64::deserialize(reader)?;
    if is_valid(number) {
        Ok(number)
    } else {
        Err(D::Error::custom(format!("expected a number {range}, not {number}")))
    }
}
