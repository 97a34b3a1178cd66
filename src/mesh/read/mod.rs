//! Reads mesh files. Each format's reader gives `Faces`, which become triangles in one place.

mod faces;
mod obj;
mod outline;
mod text;

use std::path::Path;

use self::faces::Faces;
use super::data::Mesh;
use super::limits::{self, MAX_FILE_BYTES};
use crate::{Error, Result};

/// Takes a file's contents, and the folder in which to look for the files that it refers to.
type Reader = fn(&[u8], &Path) -> Result<Faces>;

const READERS: [(&str, Reader); 1] = [("obj", |bytes, _| obj::read(bytes))];

fn reader(path: &Path) -> Option<Reader> {
    let extension = path.extension()?;
    READERS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|entry| entry.1)
}

/// Whether the extension is that of a format that `read` knows.
pub(crate) fn is_mesh_file(path: &Path) -> bool {
    reader(path).is_some()
}

/// The triangles in a file, as yet unrepaired.
pub(crate) fn read(path: &Path) -> Result<Mesh> {
    read_faces(path).and_then(Faces::into_triangles).map_err(|error| error.within(path.display()))
}

/// The segments in a file, as yet unrepaired: its polylines, or the border of its flat faces.
pub(crate) fn read_outline(path: &Path) -> Result<Mesh> {
    read_faces(path).and_then(outline::outline).map_err(|error| error.within(path.display()))
}

fn read_faces(path: &Path) -> Result<Faces> {
    let reader = reader(path).ok_or_else(|| {
        let known = READERS.map(|(extension, _)| format!(".{extension}")).join(", ");
        Error::input(format!("this is not a known mesh format; convert it to one of {known}"))
    })?;
    reader(&contents(path)?, path.parent().unwrap_or(Path::new("")))
}

fn contents(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(format!("cannot read the file: {error}"));
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Error::input("this is not a regular file"));
    }
    limits::check(metadata.len(), MAX_FILE_BYTES, "bytes")?;
    let bytes = std::fs::read(path).map_err(unreadable)?;
    if bytes.trim_ascii().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    if bytes.starts_with(b"version https://git-lfs") {
        return Err(Error::input(
            "this is a Git LFS pointer, not the mesh itself; run `git lfs pull` to fetch that",
        ));
    }
    Ok(bytes)
}
