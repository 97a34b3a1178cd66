//! Mesh files, repairs, refusals, limits, and scenes and point lists as people save them.

mod cad;
mod formats;
mod gltf;
mod images;
mod init;
mod limits;
mod media;
mod model;
mod properties;
mod refusals;
mod repairs;
mod shapes;
mod typed;
mod united;
mod writers;

use serde_json::Value;
use wobtrace::glam::DVec3;

use crate::program::Folder;

/// What `wobtrace check --json` says of a file that it accepts.
struct Report(Value);

impl Report {
    #[track_caller]
    fn of(name: &str, contents: impl AsRef<[u8]>) -> Self {
        Self::with_flags(name, contents, &[])
    }

    #[track_caller]
    fn with_flags(name: &str, contents: impl AsRef<[u8]>, flags: &[&str]) -> Self {
        let folder = Folder::new();
        folder.write(name, contents);
        Self::within(&folder, &[&[name], flags].concat())
    }

    #[track_caller]
    fn within(folder: &Folder, arguments: &[&str]) -> Self {
        let outcome = folder.succeed(&[&["check", "--json"], arguments].concat());
        Self(serde_json::from_str(&outcome.stdout).unwrap())
    }

    #[track_caller]
    fn number(&self, key: &str) -> f64 {
        self.0[key].as_f64().unwrap_or_else(|| panic!("no `{key}` in {}", self.0))
    }

    fn centroid(&self) -> DVec3 {
        serde_json::from_value(self.0["centroid"].clone()).unwrap()
    }

    fn repairs(&self) -> Vec<&str> {
        self.0["repairs"].as_array().unwrap().iter().map(|own| own.as_str().unwrap()).collect()
    }

    /// The first shape's groups with their sizes, by name.
    fn groups(&self) -> Vec<(&str, u64)> {
        let groups = self.0["shapes"][0]["groups"].as_array().unwrap().iter();
        let mut groups: Vec<_> = groups
            .map(|own| (own["name"].as_str().unwrap(), own["elements"].as_u64().unwrap()))
            .collect();
        groups.sort();
        groups
    }

    #[track_caller]
    fn assert_measures(&self, volume: f64, area: f64) -> &Self {
        let is_near = |key, exact: f64| (self.number(key) / exact - 1.0).abs() < 1e-6;
        assert!(is_near("volume", volume) && is_near("area", area), "{:#}", self.0);
        self
    }

    /// Asserts that it is [`model::Model::step`]. A misplaced face changes the area or the centroid
    /// even where it keeps the volume.
    #[track_caller]
    fn assert_step(&self) -> &Self {
        assert!(self.centroid().distance(model::CENTROID) < 1e-6, "{:#}", self.0);
        self.assert_measures(model::VOLUME, model::AREA)
    }
}

/// Asserts that `wobtrace check` refuses a file, naming it and each of `causes`.
#[track_caller]
fn assert_refused(name: &str, contents: impl AsRef<[u8]>, causes: &[&str]) {
    let folder = Folder::new();
    folder.write(name, contents);
    let message = folder.refuse(&["check", name]);
    for cause in causes.iter().chain([&name]) {
        assert!(message.contains(cause), "no `{cause}` in: {message}");
    }
}

/// The Dirichlet value at a point on the boundary of a scene, which is saved as `s.toml`, and the
/// run's messages.
#[track_caller]
fn value_at(folder: &Folder, scene: &str, point: &str) -> (DVec3, String) {
    folder.write("s.toml", scene);
    let outcome = folder.succeed(&[
        "probe",
        "s.toml",
        "--at",
        point,
        "--integrator",
        "wos",
        "--samples",
        "2",
    ]);
    let (header, row) = outcome.stdout.split_once('\n').unwrap();
    let cell = |index: usize| row.split(',').nth(3 + index).unwrap().parse().unwrap();
    let columns = if header.contains(",r,g,b") { [0, 1, 2] } else { [0; 3] };
    (DVec3::from_array(columns.map(cell)), outcome.stderr)
}
