//! Files that are replaced whole or not at all, and streams, which are only added to.

use std::fs::{self, File};
use std::io::{self, BufWriter, Cursor, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// An output that was found to be writable before the work began.
#[derive(Debug, Clone)]
pub(crate) struct Destination {
    /// The path as the user typed it.
    pub path: PathBuf,
    endpoint: Endpoint,
}

#[derive(Debug, Clone, PartialEq)]
enum Endpoint {
    /// Where any symbolic links lead, whether or not a file is there yet.
    File(PathBuf),
    StandardOutput,
    StandardError,
    /// A device, a pipe, or another file that the shell has opened.
    Stream,
}

/// A writer that can seek, for a format that goes back to fill in a table.
pub(crate) trait Rewritable: Write + Seek {}

impl<T: Write + Seek> Rewritable for T {}

impl Destination {
    /// Refuses a path that cannot be written, or that is one of the run's `inputs`. `-` is standard
    /// output.
    pub fn new(path: &Path, inputs: &[impl AsRef<Path>]) -> Result<Self> {
        let refuse =
            |cause: &str| Err(Error::input(format!("cannot write {}: {cause}", path.display())));
        let destination = Self { path: path.to_owned(), endpoint: endpoint(path) };
        if path == "-" {
            return Ok(destination);
        }
        let real = fs::canonicalize(path).ok().filter(|real| real.is_file());
        if real.is_some() && inputs.iter().any(|input| fs::canonicalize(input).ok() == real) {
            return refuse("it is one of the inputs");
        }
        match (fs::metadata(path), &destination.endpoint) {
            (_, Endpoint::StandardOutput | Endpoint::StandardError) => Ok(destination),
            (Ok(existing), _) if existing.is_dir() => refuse("it is a folder"),
            (Ok(existing), _) if existing.permissions().readonly() => refuse("it is read-only"),
            (Ok(_), Endpoint::Stream) => Ok(destination),
            (Err(error), Endpoint::Stream) => refuse(&error.to_string()),
            (_, Endpoint::File(file)) if !folder(file).is_dir() => {
                refuse(&format!("there is no folder {}", folder(file).display()))
            }
            (Err(error), _) if error.kind() != io::ErrorKind::NotFound => {
                refuse(&error.to_string())
            }
            (_, Endpoint::File(file)) => match draft(file) {
                Ok(_) => Ok(destination),
                Err(error) => refuse(&error.kind().to_string()),
            },
        }
    }

    /// Whether what is written is added to what was, so that it must be written only once.
    pub fn is_stream(&self) -> bool {
        !matches!(self.endpoint, Endpoint::File(_))
    }

    /// Has `contents` fill a new file beside the old one, which it replaces once it is on disk.
    pub fn write(&self, contents: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let outcome = match &self.endpoint {
            Endpoint::File(file) => replace(file, |writer| contents(writer)),
            Endpoint::StandardOutput => stream(io::stdout(), contents),
            Endpoint::StandardError => stream(io::stderr(), contents),
            Endpoint::Stream => {
                File::options().append(true).open(&self.path).and_then(|own| stream(own, contents))
            }
        };
        outcome.map_err(|error| self.failure(&error))
    }

    /// As [`Self::write`], for a format that goes back to fill in a table. A stream gets it from
    /// memory.
    pub fn write_seekable(
        &self,
        contents: impl FnOnce(&mut dyn Rewritable) -> io::Result<()>,
    ) -> Result<()> {
        if let Endpoint::File(file) = &self.endpoint {
            return replace(file, contents).map_err(|error| self.failure(&error));
        }
        let mut whole = Cursor::new(Vec::new());
        contents(&mut whole).map_err(|error| self.failure(&error))?;
        self.write(|stream| stream.write_all(whole.get_ref()))
    }

    fn failure(&self, error: &io::Error) -> Error {
        Error::failed(format!("cannot write {}: {error}", self.path.display()))
    }
}

/// Follows links one at a time: the last may dangle, and one that stands for an open file, as
/// `/dev/stdout` does, must not be followed to that file's name.
fn endpoint(path: &Path) -> Endpoint {
    const MAX_LINKS: usize = 40;
    if path == "-" {
        return Endpoint::StandardOutput;
    }
    let mut place = path.to_owned();
    for _ in 0..MAX_LINKS {
        let within = fs::canonicalize(folder(&place)).unwrap_or_else(|_| folder(&place).to_owned());
        let is_own = within == Path::new("/dev/fd")
            || fs::canonicalize("/proc/self/fd").is_ok_and(|own| own == within);
        match place.file_name().and_then(|name| name.to_str()) {
            Some("1") if is_own => return Endpoint::StandardOutput,
            Some("2") if is_own => return Endpoint::StandardError,
            _ if is_own || (within.starts_with("/proc") && within.ends_with("fd")) => {
                return Endpoint::Stream;
            }
            _ => {}
        }
        let Ok(next) = fs::read_link(&place) else { break };
        place = within.join(next);
    }
    match fs::metadata(&place) {
        Ok(existing) if !existing.is_file() => Endpoint::Stream,
        _ => Endpoint::File(place),
    }
}

fn folder(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn draft(file: &Path) -> io::Result<NamedTempFile> {
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    tempfile::Builder::new().prefix(".wobtrace-").suffix(".part").make_in(folder(file), create)
}

fn replace(
    file: &Path,
    contents: impl FnOnce(&mut dyn Rewritable) -> io::Result<()>,
) -> io::Result<()> {
    let draft = draft(file)?;
    if let Ok(existing) = fs::metadata(file) {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    let mut writer = BufWriter::with_capacity(1 << 16, draft.as_file());
    contents(&mut writer)?;
    writer.into_inner()?.sync_all()?;
    draft.persist(file).map(drop).map_err(|error| error.error)
}

/// Writes to a stream. A broken pipe is no failure: the reader has had enough.
fn stream(
    sink: impl Write,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut writer = BufWriter::with_capacity(1 << 16, sink);
    match contents(&mut writer).and_then(|()| writer.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome,
    }
}
