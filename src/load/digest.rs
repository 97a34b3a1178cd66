//! A fingerprint of all that a result depends on, by which stored results are matched to a scene.

use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use sha2::{Digest, Sha256};
use toml::de::DeValue;

use super::integrators::LayerSpec;
use super::node::Node;
use super::rules::StoppingRules;
use super::value::{Array, ValueKind};
use crate::error::Result;
use crate::mesh::is_curved_file;
use crate::scene::Shape;

/// A scene's canonical form: its values, in an order and a spelling that do not depend on how it
/// was typed.
#[derive(Debug, Clone)]
pub(super) struct CanonicalForm {
    text: String,
    bulk: Arc<Bulk>,
}

/// The files and arrays, which are too large for the text. They are the same in every view of a
/// scene, and are hashed once.
#[derive(Debug, Default)]
struct Bulk {
    /// The files that the scene names, as they were when it was loaded.
    files: Vec<(PathBuf, Option<Stamp>)>,
    arrays: Vec<Array>,
    has_function: bool,
    digests: OnceLock<Vec<u8>>,
}

/// A file's length, and when it was changed.
type Stamp = (u64, SystemTime);

fn stamp(path: &Path) -> Option<Stamp> {
    path.metadata().and_then(|own| Ok((own.len(), own.modified()?))).ok()
}

/// Writes out a scene's values, and gathers its files and arrays unless those are known.
struct Writer {
    text: String,
    bulk: Option<Bulk>,
}

impl Writer {
    fn add(&mut self, path: &str, node: &Node) -> Result<()> {
        if path.strip_prefix(".film.").is_some_and(|key| StoppingRules::KEYS.contains(&key)) {
            return Ok(());
        }
        let value = match node.value.get_ref() {
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.iter().collect();
                entries.sort_by_key(|(key, _)| key.get_ref());
                return entries.into_iter().try_for_each(|(key, value)| {
                    let key: &str = key.get_ref();
                    self.add(&format!("{path}.{key}"), &Node { value, key, ..*node })
                });
            }
            DeValue::Array(_) => {
                let mut entries = node.list()?.into_iter().enumerate();
                return entries.try_for_each(|(i, entry)| self.add(&format!("{path}.{i}"), &entry));
            }
            // A file counts by its contents, wherever it is.
            DeValue::String(_) if node.key == "file" && !path.starts_with(".integrator") => {
                if let Some(bulk) = &mut self.bulk {
                    bulk.files.push(node.path().map(|path| (path.clone(), stamp(&path)))?);
                }
                String::new()
            }
            DeValue::Datetime(_) if node.built().is_some() => {
                match (node.built(), &mut self.bulk) {
                    (Some(ValueKind::Array(array)), Some(bulk)) => bulk.arrays.push(array.clone()),
                    (_, Some(bulk)) => bulk.has_function = true,
                    _ => {}
                }
                String::new()
            }
            _ if node.is_number() => node.read::<f64>()?.to_bits().to_string(),
            _ => node.read::<serde_json::Value>()?.to_string(),
        };
        self.text += &format!("{path}={value}\n");
        Ok(())
    }
}

impl CanonicalForm {
    /// `earlier` is the form of the same shapes, in another view or with another integrator.
    pub fn of(root: &Node, shapes: &[Shape], earlier: Option<&Self>) -> Result<Self> {
        let mut writer =
            Writer { text: String::new(), bulk: earlier.is_none().then(Bulk::default) };
        writer.add("", root)?;
        if let Some(bulk) = &mut writer.bulk {
            // A model's materials and images count where the scene reads them. A buffer may hold one.
            let meshes = shapes.iter().map(|shape| &shape.mesh);
            let painted = meshes.filter(|mesh| mesh.palette.is_used.load(Ordering::Relaxed));
            let files = painted.flat_map(|mesh| mesh.palette.files.iter().chain(&mesh.buffers));
            bulk.files.extend(files.map(|path| (path.clone(), stamp(path))));
        }
        let bulk = earlier
            .map_or_else(|| Arc::new(writer.bulk.unwrap_or_default()), |own| own.bulk.clone());
        Ok(Self { text: writer.text, bulk })
    }

    /// The meshes and images that the scene names.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.bulk.files.iter().map(|(path, _)| path.as_path())
    }

    pub fn digest(&self, layers: &[LayerSpec], shapes: &[Shape]) -> String {
        let mut hash = Sha256::new();
        hash.update(&self.text);
        for layer in layers {
            hash.update(format!("{}\0{}\0", layer.plugin.name, layer.name));
        }
        hash.update(self.bulk.digests.get_or_init(|| self.bulk.digests()));
        // A glTF file may keep its geometry in other files, and a STEP file leaves its facets to
        // another program, so those meshes are hashed as loaded.
        let is_index =
            |path: &Path| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gltf"));
        let has_index = self.files().any(|path| is_index(path) || is_curved_file(path));
        for shape in shapes.iter().filter(|shape| has_index || !shape.mesh.buffers.is_empty()) {
            let mesh = &shape.mesh;
            let values = mesh.attributes.iter().flat_map(|attribute| &attribute.corners).flatten();
            let numbers = (mesh.positions.iter().flat_map(|position| position.to_array()))
                .chain(mesh.elements.iter().flatten().map(|&vertex| vertex.into()))
                .chain(mesh.uvs.iter().flatten().flat_map(|uv| uv.as_dvec2().to_array()))
                .chain(values.flat_map(|value| value.as_dvec3().to_array()));
            numbers.for_each(|number| hash.update(number.to_le_bytes()));
        }
        hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

impl Bulk {
    /// The hashes of the files and arrays. A function cannot be hashed, nor can a file that has
    /// changed since it was read, so each of those gives random bytes.
    fn digests(&self) -> Vec<u8> {
        let unique = || RandomState::new().hash_one(SystemTime::now()).to_le_bytes().to_vec();
        let of_file = |(path, loaded): &(PathBuf, Option<Stamp>)| {
            file_digest(path).ok().filter(|_| stamp(path) == *loaded).unwrap_or_else(unique)
        };
        let of_array = |array: &Array| {
            let mut hash = Sha256::new_with_prefix(array.show_shape());
            array.numbers.iter().for_each(|number| hash.update(number.to_le_bytes()));
            hash.finalize().to_vec()
        };
        let parts = self.files.iter().map(of_file).chain(self.arrays.iter().map(of_array));
        parts.chain(self.has_function.then(unique)).flatten().collect()
    }
}

fn file_digest(path: &Path) -> std::io::Result<Vec<u8>> {
    let (mut file, mut hash, mut buffer) = (File::open(path)?, Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hash.finalize().to_vec()),
            count => hash.update(&buffer[..count]),
        }
    }
}
