//! The text of a scene with its overrides, and messages that point into it.

use std::cell::RefCell;
use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::built::Built;
use super::source::SceneSource;
use super::value::ValueKind;
use crate::error::{Error, Result};
use crate::memory::Budget;
use crate::mesh::is_mesh_file;
use crate::text::{mend_paths, syntax_hint};

/// The most dotted steps in an override's key. No scene has nearly as many.
const MAX_STEPS: usize = 64;

/// A scene's text. Each `--set` override, and each table that a program built, has the span of an
/// imagined line after it.
pub(super) struct Document<'a> {
    name: String,
    text: &'a str,
    /// The text, with slashes for the backslashes in paths that TOML would refuse.
    mended: String,
    /// The folder that file names in the scene are relative to.
    pub folder: PathBuf,
    /// Whether the user gave a mesh, and so has never seen the text.
    pub stands_for_mesh: bool,
    /// What was left unread in the files that it names.
    pub notes: RefCell<Vec<String>>,
    /// Each override as typed, and as `v = VALUE` after enough blanks to give it spans of its own.
    overrides: Vec<(&'a str, String)>,
    built: Vec<Built<'a>>,
    pub budget: Budget,
}

impl<'a> Document<'a> {
    pub fn new(source: &'a SceneSource, budget: Budget) -> Result<Self> {
        let SceneSource { path, text, overrides, dicts } = source;
        let mut end = text.len();
        let mut padded = Vec::new();
        for typed in overrides {
            let Some((_, value)) = typed.split_once('=') else {
                return Err(Error::input(format!(
                    "--set {typed}: write KEY=VALUE, as in --set film.samples=16"
                )));
            };
            // The shell takes quotes away, so anything that is not TOML is a string.
            let value = match DeValue::parse(value.trim()) {
                Ok(_) => value.trim().to_owned(),
                Err(_) => toml::Value::from(value).to_string(),
            };
            let line = format!("{}v = {value}", " ".repeat(end + 1));
            end = line.len();
            padded.push((typed.as_str(), line));
        }
        let mut built: Vec<Built> = Vec::new();
        for dict in dicts {
            built.push(Built::new(dict, built.last().map_or(end, |last| last.line.len()))?);
        }
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let (name, stands_for_mesh) = (path.display().to_string(), is_mesh_file(path));
        Ok(Self {
            name,
            text,
            mended: mend_paths(text),
            folder,
            stands_for_mesh,
            notes: RefCell::default(),
            overrides: padded,
            built,
            budget,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The scene's table, with the overrides applied.
    pub fn parse(&self) -> Result<Spanned<DeValue<'_>>> {
        let syntax = |error: toml::de::Error| {
            let span = error.span().unwrap_or(0..0);
            let after = self.source(span.start..self.text.len()).lines().next().unwrap_or_default();
            let cause = syntax_hint(self.line_before(span.start).1, after, error.message());
            let hint = cause.map(|cause| format!("; {cause}")).unwrap_or_default();
            self.error(span, format!("{}{hint}", error.message()))
        };
        let mut root = Spanned::new(
            0..0,
            DeValue::Table(DeTable::parse(&self.mended).map_err(syntax)?.into_inner()),
        );
        for (typed, line) in &self.overrides {
            let parsed = DeTable::parse(line).map_err(syntax)?.into_inner();
            let key = typed.split('=').next().unwrap_or_default().trim();
            for (_, value) in parsed {
                let span = value.span();
                let path: Vec<&str> =
                    key.split(['.', '[', ']']).filter(|step| !step.is_empty()).collect();
                if path.is_empty() || path.len() > MAX_STEPS {
                    return Err(self.error(span, "write KEY=VALUE, as in --set film.samples=16"));
                }
                assign(&mut root, &path, value).map_err(|message| self.error(span, message))?;
            }
        }
        for built in &self.built {
            let parsed = DeTable::parse(&built.line).map_err(syntax)?.into_inner();
            parsed.into_iter().for_each(|(_, tables)| overlay(&mut root, tables, 0));
        }
        Ok(root)
    }

    /// What a program gave as the value in `span`, if it comes from one.
    pub fn built(&self, span: Range<usize>) -> Option<&'a ValueKind> {
        self.built.iter().find_map(|built| built.value(span.start))
    }

    /// Whether the value in `span` comes from `--set`.
    pub fn is_override(&self, span: Range<usize>) -> bool {
        self.source(span.clone()).is_empty() && self.built(span).is_none()
    }

    /// `file:line:column`, or the override or the built value that `offset` is in.
    pub fn place(&self, offset: usize) -> String {
        if let Some(path) = self.built.iter().find_map(|built| built.path(offset)) {
            return path.to_owned();
        }
        match self
            .overrides
            .iter()
            .find(|(_, line)| offset > self.text.len() && offset <= line.len())
        {
            Some((typed, _)) => format!("--set {typed}"),
            None if self.stands_for_mesh || self.text.is_empty() => self.name.clone(),
            None => {
                let (line, before) = self.line_before(offset);
                format!("{}:{line}:{}", self.name, before.chars().count() + 1)
            }
        }
    }

    /// The scene's own text in `span`: none for an override.
    pub fn source(&self, span: Range<usize>) -> &str {
        self.text.get(span).unwrap_or_default()
    }

    /// An error that gives its place, and quotes the line with `span` underlined.
    pub fn error(&self, span: Range<usize>, message: impl std::fmt::Display) -> Error {
        const CONTEXT: usize = 60;
        let (place, message) = (self.place(span.start), message.to_string());
        // A message about a mesh names its file already.
        let headline = format!("{place}: {}", message.trim_start_matches(&format!("{place}: ")));
        let is_quotable = span.end > 0 && !self.stands_for_mesh;
        let Some(after) = self.text.get(span.start..).filter(|_| is_quotable) else {
            return Error::input(headline);
        };
        let (number, before) = self.line_before(span.start);
        let before: String =
            before.chars().skip(before.chars().count().saturating_sub(CONTEXT)).collect();
        let after: String =
            after.lines().next().unwrap_or_default().chars().take(CONTEXT).collect();
        let marked =
            after.char_indices().take_while(|(offset, _)| *offset < span.len()).count().max(1);
        let gutter = " ".repeat(number.to_string().len());
        let (indent, marks) = (" ".repeat(before.chars().count()), "^".repeat(marked));
        let quoted = format!("{before}{after}").replace(char::is_control, " ");
        Error::input(format!("{headline}\n {number} | {quoted}\n {gutter} | {indent}{marks}"))
    }

    /// The number of the line that `offset` is on, and its text up to there.
    fn line_before(&self, offset: usize) -> (usize, &str) {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        (before.matches('\n').count() + 1, before.rsplit('\n').next().unwrap_or_default())
    }
}

/// Merges `new` into `target`. A top-level table keeps the keys that are not given again, unless it
/// is given a `type`, on which its keys depend.
fn overlay<'i>(target: &mut Spanned<DeValue<'i>>, new: Spanned<DeValue<'i>>, depth: usize) {
    let span = new.span();
    match (target.get_mut(), new.into_inner()) {
        (DeValue::Table(old), DeValue::Table(new))
            if depth == 0 || (depth == 1 && !new.contains_key("type")) =>
        {
            for (key, value) in new {
                match old.get_mut(key.get_ref().as_ref()) {
                    Some(own) => overlay(own, value, depth + 1),
                    None => drop(old.insert(key, value)),
                }
            }
        }
        (_, new) => *target = Spanned::new(span, new),
    }
}

/// Sets the value at `path`, making the tables on the way, and the next entry of a list.
fn assign<'i>(
    target: &mut Spanned<DeValue<'i>>,
    path: &[&str],
    value: Spanned<DeValue<'i>>,
) -> Result<(), String> {
    let Some((step, rest)) = path.split_first() else {
        *target = value;
        return Ok(());
    };
    let is_list = rest.first().is_some_and(|next| next.parse::<usize>().is_ok());
    let empty =
        if is_list { DeValue::Array(Default::default()) } else { DeValue::Table(DeTable::new()) };
    let empty = Spanned::new(value.span(), empty);
    match target.get_mut() {
        DeValue::Table(table) => {
            let key = Spanned::new(value.span(), step.to_string().into());
            assign(table.entry(key).or_insert(empty), rest, value)
        }
        DeValue::Array(list) => {
            let count = list.len();
            match step.parse::<usize>() {
                Ok(index) if index <= count => {
                    if index == count {
                        list.push(empty);
                    }
                    assign(&mut list.as_mut()[index], rest, value)
                }
                Ok(index) => {
                    Err(format!("there is no entry {index}: the list has {count}, counted from 0"))
                }
                Err(_) => Err(format!(
                    "this is a list: put an entry's number, counted from 0, before `{step}`"
                )),
            }
        }
        other => Err(format!("`{step}` cannot be set inside a {}", other.type_str())),
    }
}
