//! Which of glTF's extensions are applied, which are ignored, and which are refused.

use super::document::Document;
use crate::error::{Error, Result};
use crate::mesh::read::text;

const APPLIED: [&str; 4] = [
    "EXT_mesh_gpu_instancing",
    "KHR_mesh_quantization",
    "KHR_node_visibility",
    "KHR_texture_transform",
];
/// Prefixes of the extensions that leave the geometry as it is, so that a file may even require
/// them.
const OF_APPEARANCE: [&str; 6] = [
    "KHR_materials_",
    "KHR_texture_",
    "EXT_texture_",
    "MSFT_texture_",
    "KHR_lights_",
    "EXT_lights_",
];

/// Refuses a required extension that may change the geometry. Gives a note on those that are ignored.
pub(super) fn check(document: &Document) -> Result<Option<String>> {
    const MOST_NAMED: usize = 20;
    let is_unread = |name: &&String| !APPLIED.contains(&name.as_str());
    let is_of_appearance = |name: &str| OF_APPEARANCE.iter().any(|own| name.starts_with(own));
    let required = document.extensions_required.iter().filter(is_unread);
    if let Some(name) = required.clone().find(|name| !is_of_appearance(name)) {
        let name = text::quoted(name.as_bytes());
        return Err(Error::input(format!(
            "it requires the extension {name}; export it again without that"
        )));
    }
    let ignored = document.extensions_used.iter().filter(is_unread).chain(required);
    let mut names: Vec<String> = ignored.map(|name| text::quoted(name.as_bytes())).collect();
    names.sort();
    names.dedup();
    if names.len() > MOST_NAMED {
        names.splice(MOST_NAMED.., ["and more".to_owned()]);
    }
    let plural = if names.len() > 1 { "s" } else { "" };
    Ok((!names.is_empty()).then(|| format!("ignored the extension{plural} {}", names.join(", "))))
}
