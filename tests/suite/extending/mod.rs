//! Adding an integrator, and the documents that say how.

mod documents;
mod imports;
mod listing;
mod queries;
#[path = "../../../examples/tutorial/spheres.rs"]
mod spheres;
mod tutorial;
mod verify;

use std::path::{Path, PathBuf};

use wobtrace::{Plugin, Quantity};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

/// The files at or under a path of the project, relative to its root.
fn files(path: impl AsRef<Path>) -> Vec<PathBuf> {
    let (path, whole) = (path.as_ref(), root().join(&path));
    if whole.is_file() {
        return vec![path.to_owned()];
    }
    let entries = whole.read_dir().unwrap();
    entries.flat_map(|entry| files(path.join(entry.unwrap().file_name()))).collect()
}

fn files_ending(path: &str, extension: &str) -> Vec<PathBuf> {
    let mut files = files(path);
    files.retain(|file| file.extension().is_some_and(|own| own == extension));
    assert!(!files.is_empty(), "{path} has no .{extension} file");
    files
}

fn tutorial_plugin() -> Plugin {
    Plugin::new::<spheres::Spheres>("spheres", Quantity::Solution)
}
