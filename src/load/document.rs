//! The text of a scene with its overrides, and messages that point into it.

use std::ops::Range;
use std::path::{Path, PathBuf};

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::mesh::is_mesh_file;
use crate::text::{mend_paths, toml_slip};

/// Of an override's key, which no scene has nearly as many of.
const MAX_STEPS: usize = 64;

/// A scene's text. Each `--set` override has the span of an imagined line after it.
pub(super) struct Document<'a> {
    name: String,
    text: &'a str,
    /// The same, but for the paths that TOML would refuse.
    mended: String,
    /// What file names in it are relative to.
    pub folder: PathBuf,
    /// Whether the user gave a mesh, and so has never seen the text.
    pub stands_for_mesh: bool,
    /// Each as typed, and as `v = VALUE` after enough blanks to give it spans of its own.
    overrides: Vec<(&'a str, String)>,
}

impl<'a> Document<'a> {
    pub fn new(path: &Path, text: &'a str, overrides: &'a [String]) -> Result<Self> {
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
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let (name, stands_for_mesh) = (path.display().to_string(), is_mesh_file(path));
        Ok(Self {
            name,
            text,
            mended: mend_paths(text),
            folder,
            stands_for_mesh,
            overrides: padded,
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
            let slip = toml_slip(self.line_before(span.start).1, after, error.message());
            let hint = slip.map(|slip| format!("; {slip}")).unwrap_or_default();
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
        Ok(root)
    }

    /// `file:line:column`, or the override that `offset` is in.
    pub fn place(&self, offset: usize) -> String {
        match self
            .overrides
            .iter()
            .find(|(_, line)| offset > self.text.len() && offset <= line.len())
        {
            Some((typed, _)) => format!("--set {typed}"),
            None if self.stands_for_mesh => self.name.clone(),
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
