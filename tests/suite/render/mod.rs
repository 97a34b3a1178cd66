//! `render`, `merge` and `compare`, run as a user runs them.

mod compare;
mod drawing;
pub mod exr;
mod framing;
mod light;
mod long_runs;
mod media;
mod pixels;
mod refusals;
mod shards;
mod staging;
mod turntable;
mod vtk;

use crate::program::Folder;
use exr::Exr;

/// A box seen head-on, with data whose solution is known.
const BOX: &str = r#"
[film]
resolution = [24, 20]

[camera]
type = "plane"

[problem]
exact = "x * y + x + 2"

[[shape]]
type = "box"

[[shape.boundary]]
dirichlet = "x * y + x + 2"

[[integrator]]
type = "wos"
name = "heat"
"#;

/// A folder that holds `scene.toml`.
fn folder_with(scene: &str) -> Folder {
    let folder = Folder::new();
    folder.write("scene.toml", scene);
    folder
}

/// The words of a command line that has no quoted blanks.
fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().collect()
}

/// Renders the folder's scene to the EXR `name`, and reads that.
#[track_caller]
fn render_to(folder: &Folder, name: &str, flags: &str) -> Exr {
    folder.succeed(&words(&format!("render scene.toml -o {name} {flags}")));
    Exr::read(&folder.path(name))
}

#[track_caller]
fn render(scene: &str, flags: &str) -> Exr {
    render_to(&folder_with(scene), "out.exr", flags)
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "`{part}` is not in: {message}");
    }
}
