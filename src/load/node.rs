//! Typed reading of a scene's values, each of which knows its place.

use std::fmt::Display;
use std::ops::Range;
use std::path::PathBuf;

use glam::{DVec2, DVec3};
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::document::Document;
use super::value::ValueKind;
use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};
use crate::text::{resolve_path, suggestion};

/// One value of a scene.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    pub document: &'a Document<'a>,
    pub value: &'a Spanned<DeValue<'a>>,
    /// The key that it stands under.
    pub key: &'a str,
}

/// A table whose keys have been checked.
#[derive(Clone, Copy)]
pub(super) struct Table<'a> {
    pub node: Node<'a>,
    entries: &'a DeTable<'a>,
}

impl<'a> Node<'a> {
    pub fn span(&self) -> Range<usize> {
        self.value.span()
    }

    /// What a program gave as this value, if it comes from one.
    pub fn built(&self) -> Option<&'a ValueKind> {
        self.document.built(self.span())
    }

    pub fn place(&self) -> String {
        self.document.place(self.span().start)
    }

    pub fn error(&self, message: impl Display) -> Error {
        self.document.error(self.span(), message)
    }

    /// Gives an error from elsewhere this value's place in the scene.
    pub fn blame(&self, error: Error) -> Error {
        match error {
            Error::Input(message) => self.error(message),
            other => other,
        }
    }

    pub fn expected(&self, what: &str) -> Error {
        let found = match self.built() {
            Some(ValueKind::Array(array)) => format!("array of shape {}", array.show_shape()),
            Some(ValueKind::Function(_)) => "function".to_owned(),
            _ => self.value.get_ref().type_str().to_owned(),
        };
        let article = if found.starts_with(['a', 'i']) { "an" } else { "a" };
        self.error(format!("`{}` must be {what}, not {article} {found}", self.key))
    }

    /// Reads it as any serde type.
    pub fn read<T: DeserializeOwned>(&self) -> Result<T> {
        T::deserialize(ValueDeserializer::from(self.value.clone()))
            .map_err(|error| self.serde_error(&error))
    }

    /// Rewords serde's message in a user's terms, with the nearest valid name.
    pub fn serde_error(&self, error: &toml::de::Error) -> Error {
        let quoted: Vec<&str> = error.message().split('`').skip(1).step_by(2).collect();
        let message = match quoted.split_first() {
            Some((typed, valid)) if error.message().starts_with("unknown") => {
                format!("unknown name `{typed}`; {}", suggestion(typed, valid))
            }
            _ => {
                let counts = ["u8", "u16", "u32", "u64", "usize"]
                    .map(|name| (name, "a whole number, 0 or more"));
                let plain = counts.into_iter().chain([("f64", "a number"), ("f32", "a number")]);
                plain.fold(error.message().to_owned(), |text, (name, words)| {
                    text.replace(&format!("expected {name}"), &format!("expected {words}"))
                })
            }
        };
        self.document.error(error.span().unwrap_or(self.span()), message)
    }

    pub fn is_number(&self) -> bool {
        matches!(self.value.get_ref(), DeValue::Integer(_) | DeValue::Float(_))
    }

    pub fn number(&self) -> Result<f64> {
        if !self.is_number() {
            return Err(self.expected("a number"));
        }
        let number: f64 = self.read()?;
        // Squares and cubes of scene values must stay finite too.
        if number.abs() <= 1e90 {
            Ok(number)
        } else {
            Err(self.error(format!("`{}` must be a finite number below 1e90", self.key)))
        }
    }

    pub fn positive(&self) -> Result<f64> {
        let number = self.number()?;
        if number > 0.0 {
            Ok(number)
        } else {
            Err(self.error(format!("`{}` must be greater than 0", self.key)))
        }
    }

    /// A whole number from `least` to `most`, which may be written as `1e6`.
    pub fn count(&self, least: u64, most: u64) -> Result<u64> {
        let number = self.number()?;
        if number.fract() == 0.0 && (least as f64..=most as f64).contains(&number) {
            return Ok(number as u64);
        }
        Err(self.error(format!(
            "`{}` must be a whole number from {least} to the limit of {most}",
            self.key
        )))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("a string in quotes"))
    }

    /// One of `names`.
    pub fn choice(&self, what: &str, names: &[&str]) -> Result<&'a str> {
        let typed = self.text()?;
        if names.contains(&typed) {
            return Ok(typed);
        }
        Err(self.error(format!("unknown {what} `{typed}`; {}", suggestion(typed, names))))
    }

    /// A file that exists, named relative to the scene.
    pub fn path(&self) -> Result<PathBuf> {
        // In double quotes, TOML has read the `\t` of `meshes\tube.obj` as a tab.
        let escapes = [
            ('\t', "\\t"),
            ('\n', "\\n"),
            ('\r', "\\r"),
            ('\u{8}', "\\b"),
            ('\u{c}', "\\f"),
            ('\u{1b}', "\\e"),
        ];
        let typed = escapes
            .into_iter()
            .fold(self.text()?.to_owned(), |text, (code, typed)| text.replace(code, typed));
        resolve_path(&self.document.folder, &typed).map_err(|error| self.blame(error))
    }

    pub fn list(&self) -> Result<Vec<Node<'a>>> {
        let list =
            self.value.get_ref().as_array().ok_or_else(|| self.expected("a list in [brackets]"))?;
        Ok(list.iter().map(|value| Node { value, ..*self }).collect())
    }

    /// The entries of a `[[list]]`, or the one value that stands in its place.
    pub fn one_or_more(&self) -> Vec<Node<'a>> {
        self.list().unwrap_or_else(|_| vec![*self])
    }

    pub fn pair(&self) -> Result<DVec2> {
        match self.list()?[..] {
            [x, y] => Ok(DVec2::new(x.number()?, y.number()?)),
            _ => Err(self.error(format!("`{}` needs two numbers here", self.key))),
        }
    }

    /// `[x, y, z]`, or in 2D also `[x, y]`.
    pub fn vector(&self, dimension: Dimension) -> Result<DVec3> {
        match self.list()?[..] {
            [x, y, z] => Ok(DVec3::new(x.number()?, y.number()?, z.number()?)),
            [_, _] if dimension == Dimension::Two => Ok(self.pair()?.extend(0.0)),
            _ => Err(self.error(format!("`{}` needs {} numbers", self.key, dimension.count()))),
        }
    }

    /// As [`Self::vector`], but in 2D it must lie in the plane z = 0.
    pub fn point(&self, dimension: Dimension) -> Result<DVec3> {
        let point = self.vector(dimension)?;
        if dimension == Dimension::Two && point.z != 0.0 {
            return Err(self.error(format!(
                "a 2D scene lies in the plane z = 0, so `{}` must have z = 0",
                self.key
            )));
        }
        Ok(point)
    }

    /// A vector that is not zero, scaled to unit length.
    pub fn direction(&self, dimension: Dimension) -> Result<DVec3> {
        self.vector(dimension)?
            .try_normalize()
            .ok_or_else(|| self.error(format!("`{}` must not be zero", self.key)))
    }

    /// A table with no keys but `keys`.
    pub fn table(&self, keys: &[&str]) -> Result<Table<'a>> {
        let table = self.unchecked_table()?;
        match table.entries.keys().find(|key| !keys.contains(&key.get_ref().as_ref())) {
            Some(key) => {
                let (typed, hint) = (key.get_ref(), suggestion(key.get_ref(), keys));
                Err(self
                    .document
                    .error(key.span(), format!("unknown key `{typed}` in `{}`; {hint}", self.key)))
            }
            None => Ok(table),
        }
    }

    /// A table whose `type` is one of `types`, with that type's keys and the `common` ones.
    pub fn typed_table(
        &self,
        what: &str,
        types: &[(&str, &[&str])],
        common: &[&str],
    ) -> Result<(&'a str, Table<'a>)> {
        let names: Vec<&str> = types.iter().map(|(name, _)| *name).collect();
        let chosen = self
            .unchecked_table()?
            .get("type")
            .map(|name| name.choice(what, &names))
            .transpose()?;
        // Without a type, a misspelt `type` is the likeliest cause, so look at the keys first.
        let own = types.iter().filter(|(name, _)| chosen.is_none_or(|chosen| chosen == *name));
        let keys: Vec<&str> =
            own.flat_map(|(_, keys)| *keys).chain(common).chain(&["type"]).copied().collect();
        let table = self.table(&keys)?;
        let chosen = chosen.ok_or_else(|| {
            self.error(format!("`{}` needs a `type`: one of {}", self.key, names.join(", ")))
        })?;
        Ok((chosen, table))
    }

    pub fn unchecked_table(&self) -> Result<Table<'a>> {
        let entries = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(Table { node: *self, entries })
    }
}

impl<'a> Table<'a> {
    pub fn get(&self, key: &str) -> Option<Node<'a>> {
        let (key, value) = self.entries.get_key_value(key)?;
        Some(Node { document: self.node.document, value, key: key.get_ref() })
    }

    /// Its values, whatever their keys.
    pub fn nodes(&self) -> impl Iterator<Item = Node<'a>> + use<'a> {
        let document = self.node.document;
        self.entries.iter().map(move |(key, value)| Node { document, value, key: key.get_ref() })
    }

    pub fn require(&self, key: &str) -> Result<Node<'a>> {
        self.get(key).ok_or_else(|| self.node.error(format!("`{}` needs `{key}`", self.node.key)))
    }

    /// Reads the value under `key`, if there is one.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Node<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// The box from its `min` to its `max`.
    pub fn bounds(&self, dimension: Dimension) -> Result<Bounds> {
        let (min, max) =
            (self.require("min")?.vector(dimension)?, self.require("max")?.vector(dimension)?);
        if (0..dimension.count()).any(|axis| min[axis] >= max[axis]) {
            return Err(self
                .require("max")?
                .error("`max` must be greater than `min` on every axis"));
        }
        Ok(Bounds::around(
            [min, max].map(
                |corner| if dimension == Dimension::Two { corner.with_z(0.0) } else { corner },
            ),
        ))
    }

    /// A copy without the keys in `skipped`.
    pub fn without(&self, skipped: &[&str]) -> Spanned<DeValue<'a>> {
        let kept =
            self.entries.iter().filter(|(key, _)| !skipped.contains(&key.get_ref().as_ref()));
        Spanned::new(
            self.node.span(),
            DeValue::Table(kept.map(|(key, value)| (key.clone(), value.clone())).collect()),
        )
    }
}
