//! A fingerprint of all that a result depends on, by which stored results are matched to a scene.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};
use toml::de::DeValue;

use super::file::SceneFile;
use super::node::Node;
use super::rules::Rules;
use crate::error::{Error, Result};

/// A scene's values, in an order and a spelling that do not depend on how it was typed.
#[derive(Debug, Default)]
pub(super) struct Essence {
    text: String,
    /// The files that it names.
    pub files: Vec<PathBuf>,
}

impl Essence {
    pub fn of(root: &Node) -> Result<Self> {
        let mut essence = Self::default();
        essence.add("", root)?;
        Ok(essence)
    }

    fn add(&mut self, path: &str, node: &Node) -> Result<()> {
        if path.strip_prefix(".film.").is_some_and(|key| Rules::KEYS.contains(&key)) {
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
                self.files.push(node.path()?);
                String::new()
            }
            _ if node.is_number() => node.read::<f64>()?.to_bits().to_string(),
            _ => node.read::<serde_json::Value>()?.to_string(),
        };
        self.text += &format!("{path}={value}\n");
        Ok(())
    }
}

impl SceneFile {
    /// The scene file, and the meshes and images that it names.
    pub(crate) fn inputs(&self) -> Vec<&Path> {
        std::iter::once(&self.path).chain(&self.essence.files).map(PathBuf::as_path).collect()
    }

    /// The SHA-256 of the scene without its stopping rules, and of its meshes and images.
    pub(crate) fn digest(&self) -> Result<String> {
        let mut hash = Sha256::new();
        hash.update(&self.essence.text);
        for layer in &self.layers {
            hash.update(format!("{}\0{}\0", layer.plugin.name, layer.name));
        }
        for path in &self.essence.files {
            hash.update(file_digest(path).map_err(|error| {
                Error::input(format!("cannot read {}: {error}", path.display()))
            })?);
        }
        // Such a file may keep its geometry in other files.
        let is_index =
            |path: &PathBuf| path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gltf"));
        for shape in self.scene.shapes.iter().filter(|_| self.essence.files.iter().any(is_index)) {
            let mesh = &shape.mesh;
            let values = mesh.attributes.iter().flat_map(|attribute| &attribute.corners).flatten();
            let numbers = (mesh.positions.iter().flat_map(|position| position.to_array()))
                .chain(mesh.elements.iter().flatten().map(|&vertex| vertex.into()))
                .chain(mesh.uvs.iter().flatten().flat_map(|uv| uv.as_dvec2().to_array()))
                .chain(values.flat_map(|value| value.as_dvec3().to_array()));
            numbers.for_each(|number| hash.update(number.to_le_bytes()));
        }
        Ok(hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect())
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
