//! glTF's JSON, as the specification and exporters write it.

use serde::de::DeserializeOwned;

use crate::error::{Error, Result};

pub(super) fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T> {
    // Some exporters pad with zeros in place of spaces.
    let json = &json[..json.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    let parsed = serde_json::from_slice(json).or_else(|error| match error.is_data() {
        true => serde_json::from_slice(&with_plain_integers(json)),
        false => Err(error),
    });
    parsed.map_err(|error| match error.is_eof() {
        true => Error::input(format!("the file is truncated: {error}")),
        false => Error::input(format!("this is not valid glTF: {error}")),
    })
}

/// Respells whole numbers such as `36.0` or `3.6e1` as integers. Padding keeps the columns of later
/// errors.
fn with_plain_integers(json: &[u8]) -> Vec<u8> {
    let (mut plain, mut rest) = (Vec::with_capacity(json.len()), json);
    while let Some(&first) = rest.first() {
        let length = match first {
            b'"' => {
                let mut end = 1;
                while let Some(&byte) = rest.get(end).filter(|&&byte| byte != b'"') {
                    end += 1 + usize::from(byte == b'\\');
                }
                rest.len().min(end + 1)
            }
            b'-' | b'0'..=b'9' => {
                rest.iter().take_while(|byte| b"+-.eE0123456789".contains(byte)).count()
            }
            _ => 1,
        };
        let token;
        (token, rest) = rest.split_at(length);
        let value = (length > 1 && first != b'"').then(|| fast_float2::parse::<f64, _>(token).ok());
        match value.flatten().filter(|value| value.fract() == 0.0 && (0.0..1e15).contains(value)) {
            Some(value) => {
                plain.extend(format!("{:<length$}", value as u64, length = length.min(64)).bytes())
            }
            None => plain.extend(token),
        }
    }
    plain
}
