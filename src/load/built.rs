//! A table that a program built, spelt as a line of TOML so that one reader checks every scene.

use super::value::{Array, Dict, Value, ValueKind};
use crate::error::{Error, Result};

/// An array of more numbers than this is not spelt out, unless it is a polygon's `points`.
const MAX_SPELT: usize = 1000;
/// The placeholder for a value that is not spelt out. It is a date, which no key takes.
const PLACEHOLDER: &str = "1970-01-01";
const MAX_DEPTH: usize = 32;

/// The line of TOML, and a map from its offsets back to the program's values.
pub(super) struct Built<'a> {
    /// `v = {…}`, after enough blanks to give it spans of its own.
    pub line: String,
    /// Where each key and each value starts, in order, with its path such as `shape[0].radius`.
    marks: Vec<(usize, String, Option<&'a ValueKind>)>,
}

impl<'a> Built<'a> {
    /// Spells `dict` as a line whose spans come after the offset `end`.
    pub fn new(dict: &'a Dict, end: usize) -> Result<Self> {
        let mut built = Self { line: format!("{}v = ", " ".repeat(end + 1)), marks: Vec::new() };
        built.dict(dict, "", 0).map(|()| built)
    }

    /// The path of the innermost value that starts at or before `offset`, if that is in the line.
    pub fn path(&self, offset: usize) -> Option<&str> {
        let count = self.marks.partition_point(|mark| mark.0 <= offset);
        Some(&*self.marks[..count].last().filter(|_| offset <= self.line.len())?.1)
    }

    /// The value that starts at `offset`.
    pub fn value(&self, offset: usize) -> Option<&'a ValueKind> {
        self.marks[self.marks.binary_search_by_key(&offset, |mark| mark.0).ok()?].2
    }

    fn dict(&mut self, dict: &'a Dict, path: &str, depth: usize) -> Result<()> {
        self.line.push('{');
        for (key, value) in &dict.0 {
            let path = if path.is_empty() { key.clone() } else { format!("{path}.{key}") };
            self.marks.push((self.line.len(), path.clone(), None));
            self.string(key);
            self.line.push('=');
            self.value_at(value, path, depth + 1)?;
            self.line.push(',');
        }
        self.line.push('}');
        Ok(())
    }

    fn value_at(&mut self, Value(kind): &'a Value, path: String, depth: usize) -> Result<()> {
        if depth > MAX_DEPTH {
            return Err(Error::input(format!(
                "{path}: the limit is {MAX_DEPTH} levels of nesting"
            )));
        }
        self.marks.push((self.line.len(), path.clone(), Some(kind)));
        match kind {
            ValueKind::Scalar(toml::Value::String(text)) => self.string(text),
            ValueKind::Scalar(scalar) => self.line += &scalar.to_string(),
            ValueKind::Dict(dict) => self.dict(dict, &path, depth)?,
            ValueKind::List(list) => {
                self.line.push('[');
                for (index, value) in list.iter().enumerate() {
                    self.value_at(value, format!("{path}[{index}]"), depth + 1)?;
                    self.line.push(',');
                }
                self.line.push(']');
            }
            ValueKind::Array(array) => self.array(array, &path)?,
            ValueKind::Function(_) => self.line += PLACEHOLDER,
        }
        Ok(())
    }

    fn array(&mut self, array: &Array, path: &str) -> Result<()> {
        let (shape, count) = (&array.shape, array.numbers.len());
        let size = shape.iter().try_fold(1, |size: usize, &axis| size.checked_mul(axis));
        let refusal = match size {
            _ if shape.len() > 2 => "has more than two axes".to_owned(),
            Some(size) if size == count => {
                if (1..=MAX_SPELT).contains(&count) || (count > 0 && path.ends_with(".points")) {
                    self.rows(&array.numbers, shape);
                } else {
                    self.line += PLACEHOLDER;
                }
                return Ok(());
            }
            _ => format!("cannot hold {count} numbers"),
        };
        Err(Error::input(format!("{path}: an array of shape {} {refusal}", array.show_shape())))
    }

    fn rows(&mut self, numbers: &[f64], shape: &[usize]) {
        let Some((count, rest)) = shape.split_first() else {
            let number = numbers[0];
            let is_whole = number.fract() == 0.0 && number.abs() < 1e15;
            let scalar: toml::Value = if is_whole { (number as i64).into() } else { number.into() };
            return self.line += &scalar.to_string();
        };
        self.line.push('[');
        for row in numbers.chunks(numbers.len() / count) {
            self.rows(row, rest);
            self.line.push(',');
        }
        self.line.push(']');
    }

    /// Writes a TOML basic string, which unlike the other kinds can be a key too.
    fn string(&mut self, text: &str) {
        self.line.push('"');
        for letter in text.chars() {
            match letter {
                '"' | '\\' | '\0'..' ' | '\x7f' => {
                    self.line += &format!("\\u{:04x}", letter as u32)
                }
                _ => self.line.push(letter),
            }
        }
        self.line.push('"');
    }
}
