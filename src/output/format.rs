//! Which format a file's name asks for.

use std::path::{Path, PathBuf};

use super::destination::Destination;
use crate::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Format {
    Exr,
    Png,
    Vti,
    Vts,
    Vtp,
    Csv,
    Svg,
}

impl Format {
    fn extension(self) -> &'static str {
        match self {
            Self::Exr => "exr",
            Self::Png => "png",
            Self::Vti => "vti",
            Self::Vts => "vts",
            Self::Vtp => "vtp",
            Self::Csv => "csv",
            Self::Svg => "svg",
        }
    }
}

/// A file that can be written, and its format.
pub(crate) struct Output {
    pub format: Format,
    pub destination: Destination,
}

impl Output {
    /// Refuses a path that has none of the `formats`, cannot be written, or is among `inputs`.
    pub fn all(
        paths: &[PathBuf],
        formats: &[Format],
        inputs: &[impl AsRef<Path>],
    ) -> Result<Vec<Self>> {
        let output = |path: &PathBuf| {
            let typed = path.extension().unwrap_or_default();
            let format =
                formats.iter().find(|format| typed.eq_ignore_ascii_case(format.extension()));
            let destination = Destination::new(path, inputs);
            // A stream has no extension to choose its format.
            let is_nameless =
                typed.is_empty() && destination.as_ref().is_ok_and(Destination::is_stream);
            let plainest = formats.iter().find(|&&own| own == Format::Png).or(formats.first());
            let &format = format.or(plainest.filter(|_| is_nameless)).ok_or_else(|| {
                let known: Vec<_> =
                    formats.iter().map(|own| format!(".{}", own.extension())).collect();
                Error::input(format!(
                    "cannot write {}: the extension picks the format, and must be one of {}",
                    path.display(),
                    known.join(", ")
                ))
            })?;
            Ok(Self { format, destination: destination? })
        };
        paths.iter().map(output).collect()
    }

    /// Their names, for a message.
    pub fn list<'a>(outputs: impl IntoIterator<Item = &'a Self>) -> String {
        let names = outputs.into_iter().map(|output| output.destination.path.display().to_string());
        names.collect::<Vec<_>>().join(", ")
    }
}
