//! The bytes of a mesh file, or of one that it refers to.

use std::path::Path;

use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_FILE_BYTES};

pub(super) fn contents(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::NotFound => Error::input("the file is missing"),
        _ => Error::input(format!("cannot read the file: {error}")),
    };
    let metadata = std::fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Error::input("this is not a regular file"));
    }
    limits::check(metadata.len(), MAX_FILE_BYTES, "bytes")?;
    let bytes = std::fs::read(path).map_err(unreadable)?;
    if bytes.starts_with(b"version https://git-lfs") {
        return Err(Error::input(
            "this is a Git LFS pointer, not the mesh itself; run `git lfs pull` to fetch that",
        ));
    }
    Ok(bytes)
}
