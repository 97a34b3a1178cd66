//! Files that are replaced whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// An output file that was found to be writable before the work began.
#[derive(Debug, Clone)]
pub(crate) struct Destination {
    /// As the user typed it.
    pub path: PathBuf,
    /// Where any symbolic link leads.
    target: PathBuf,
}

impl Destination {
    /// Refuses a path that cannot be written, or that is one of the run's `inputs`.
    pub fn new(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Self> {
        let destination = Self {
            path: path.to_owned(),
            target: fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()),
        };
        let refuse =
            |cause: &str| Err(Error::input(format!("cannot write {}: {cause}", path.display())));
        if inputs
            .iter()
            .any(|input| fs::canonicalize(input).is_ok_and(|input| input == destination.target))
        {
            return refuse("it is one of the inputs");
        }
        match fs::metadata(path) {
            Ok(existing) if existing.is_dir() => refuse("it is a folder"),
            Ok(existing) if existing.permissions().readonly() => refuse("it is read-only"),
            Ok(existing) if !existing.is_file() => Ok(destination),
            _ if !destination.folder().is_dir() => {
                refuse(&format!("there is no folder {}", destination.folder().display()))
            }
            Err(error) if error.kind() != io::ErrorKind::NotFound => refuse(&error.to_string()),
            _ => destination
                .draft()
                .map_or_else(|error| refuse(&error.kind().to_string()), |_| Ok(destination)),
        }
    }

    /// Has `contents` fill a new file beside the old one, which it replaces once it is on disk.
    pub fn write(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        self.write_seekable(|file| contents(file))
    }

    /// The same, for a format that goes back to fill in a table.
    pub fn write_seekable(
        &self,
        contents: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
    ) -> Result<()> {
        let fill = |file: &File| {
            let mut writer = BufWriter::with_capacity(1 << 16, file);
            contents(&mut writer).and_then(|()| writer.flush())
        };
        let outcome = match fs::metadata(&self.path) {
            // A device or a pipe is written to, never replaced.
            Ok(existing) if !existing.is_file() => {
                File::create(&self.path).and_then(|file| fill(&file))
            }
            existing => self.draft().and_then(|draft| {
                if let Ok(existing) = existing {
                    draft.as_file().set_permissions(existing.permissions())?;
                }
                fill(draft.as_file())?;
                draft.as_file().sync_all()?;
                draft.persist(&self.target).map(drop).map_err(|error| error.error)
            }),
        };
        outcome.map_err(|error| {
            Error::failed(format!("cannot write {}: {error}", self.path.display()))
        })
    }

    fn folder(&self) -> &Path {
        self.target
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."))
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        tempfile::Builder::new().prefix(".wobtrace-").suffix(".part").make_in(self.folder(), create)
    }
}
