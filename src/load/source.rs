//! What a scene is read from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::value::Dict;
use crate::error::{Error, Result};
use crate::mesh::is_mesh_file;
use crate::text::{existing_path, read_text};

/// A scene's text, and what is laid over it.
#[derive(Debug, Clone)]
pub(crate) struct SceneSource {
    pub path: PathBuf,
    pub text: Arc<str>,
    /// The `KEY=VALUE` of `--set`.
    pub overrides: Vec<String>,
    /// Tables from a program, which come last.
    pub dicts: Vec<Dict>,
}

impl SceneSource {
    /// Text that is in no file.
    pub fn text(text: &str) -> Self {
        Self { path: "scene".into(), text: text.into(), overrides: Vec::new(), dicts: Vec::new() }
    }

    pub fn scene(path: &Path) -> Result<Self> {
        if is_mesh_file(path) {
            let path = path.display();
            return Err(Error::input(format!(
                "{path} is a mesh, not a scene; `wobtrace init {path} > scene.toml` makes one"
            )));
        }
        let path = existing_path(path)?;
        let text = read_text(&path)?;
        Ok(Self { path, ..Self::text(&text) })
    }

    /// As [`Self::scene`], but a mesh file stands for a scene of that shape alone, with u = 0 on
    /// it.
    pub fn scene_or_mesh(path: &Path) -> Result<Self> {
        if !is_mesh_file(path) {
            return Self::scene(path);
        }
        let path = existing_path(path)?;
        let name =
            toml::Value::from(path.file_name().unwrap_or_default().to_string_lossy().as_ref());
        let text = format!(
            "[[shape]]\ntype = \"mesh\"\nfile = {name}\nboundary = [{{ dirichlet = 0 }}]\n"
        );
        Ok(Self { path, ..Self::text(&text) })
    }

    #[must_use]
    pub fn overridden(self, overrides: &[String]) -> Self {
        Self { overrides: overrides.to_vec(), ..self }
    }
}
