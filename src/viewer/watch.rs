//! Loads the scene again when it, or a file that it names, is saved.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::session::Session;
use crate::load::SceneFile;
use crate::text::read_text;

const INTERVAL: Duration = Duration::from_millis(150);

/// Polls the files by name, and so follows an editor that saves by renaming.
pub(super) fn watch(session: &Session) {
    let mut paths = watched(&session.file());
    let (mut loaded, mut last) = (stamps(&paths), stamps(&paths));
    loop {
        std::thread::sleep(INTERVAL);
        let now = stamps(&paths);
        // A file that is still changing is still being written.
        if now != loaded && now == last {
            // The stamps are taken before loading, so that a save during the load is not missed.
            paths = watched(&session.file());
            loaded = stamps(&paths);
            session.reload();
        }
        last = now;
    }
}

/// The inputs of the last scene that loaded, and whatever in quotes in its present text may be a
/// file's name, since a scene may be broken only for want of that file.
fn watched(file: &SceneFile) -> Vec<PathBuf> {
    const MOST: usize = 4096;
    let (text, folder) = (read_text(&file.path).unwrap_or_default(), file.path.parent());
    let quoted = text.lines().flat_map(|line| line.split(['"', '\'']).skip(1).step_by(2));
    let names = quoted.filter(|own| own.contains('.')).take(MOST);
    let named = names.map(|name| folder.unwrap_or(Path::new("")).join(name.replace('\\', "/")));
    let paths: Vec<PathBuf> = file.inputs().into_iter().map(Path::to_owned).chain(named).collect();
    let is_gltf =
        |path: &&PathBuf| path.extension().is_some_and(|own| own.eq_ignore_ascii_case("gltf"));
    let buffers = paths.iter().filter(is_gltf).map(|path| path.with_extension("bin"));
    paths.iter().cloned().chain(buffers).collect()
}

fn stamps(paths: &[PathBuf]) -> Vec<Option<(SystemTime, u64)>> {
    let stamp = |path: &PathBuf| {
        let metadata = std::fs::metadata(path).ok().filter(std::fs::Metadata::is_file)?;
        Some((metadata.modified().ok()?, metadata.len()))
    };
    paths.iter().map(stamp).collect()
}
