//! The zip archive that holds a 3MF file's parts.

use std::io::{Cursor, Read};

use percent_encoding::percent_decode_str;
use rustc_hash::FxHashMap;
use zip::ZipArchive;

use super::model::elements;
use crate::error::{Error, Result};
use crate::mesh::limits::MAX_FILE_BYTES;
use crate::mesh::read::text;

/// A file may unpack to so many bytes, or to so many times its own size.
const UNPACKED_BYTES: u64 = 64 << 20;
const UNPACKED_RATIO: u64 = 50;
/// The parts in which slicers mark meshes that are not material, and their words for such meshes.
const SLICER_PARTS: [&str; 2] =
    ["metadata/slic3r_pe_model.config", "metadata/model_settings.config"];
const SLICER_VOLUMES: [&str; 8] = [
    "NegativeVolume",
    "ParameterModifier",
    "SupportBlocker",
    "SupportEnforcer",
    "negative_part",
    "modifier_part",
    "support_blocker",
    "support_enforcer",
];

pub(super) struct Package<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// Each part's place in the archive, by its [`key`].
    indices: FxHashMap<String, usize>,
    limit: u64,
    unpacked: u64,
}

/// Normalises a part's name, for look-up.
pub(super) fn key(name: &str) -> String {
    let name = percent_decode_str(name).decode_utf8_lossy().replace('\\', "/");
    name.trim_start_matches("./").trim_start_matches('/').to_lowercase()
}

impl<'a> Package<'a> {
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        let archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| {
            Error::input(match bytes.starts_with(b"PK") {
                true => format!("the file is truncated or damaged: {error}"),
                false => "this is not a 3MF file: it is no zip archive".to_owned(),
            })
        })?;
        let names = archive.file_names().enumerate();
        let indices = names.filter_map(|(index, name)| Some((key(&name.ok()?), index))).collect();
        let limit = (UNPACKED_RATIO * bytes.len() as u64).clamp(UNPACKED_BYTES, MAX_FILE_BYTES);
        Ok(Self { archive, indices, limit, unpacked: 0 })
    }

    /// The text of the part with this key, given to `parse`.
    pub fn read<T>(&mut self, key: &str, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
        let outcome = self
            .unpack(key)
            .and_then(|bytes| parse(&String::from_utf8_lossy(&text::decode(&bytes))));
        outcome.map_err(|error| error.within(key.escape_debug()))
    }

    fn unpack(&mut self, key: &str) -> Result<Vec<u8>> {
        let damaged = |cause: String| Error::input(format!("it cannot be unpacked: {cause}"));
        let index = self.indices.get(key).ok_or_else(|| Error::input("this part is missing"))?;
        let part = self.archive.by_index(*index).map_err(|error| damaged(error.to_string()))?;
        let (room, mut bytes) = (self.limit - self.unpacked, Vec::new());
        // The declared size may be false, so reading is limited too.
        let is_too_large = part.size() > room
            || part.take(room + 1).read_to_end(&mut bytes).map_err(|e| damaged(e.to_string()))?
                as u64
                > room;
        if is_too_large {
            let limit = self.limit;
            return Err(Error::input(format!(
                "it unpacks to more than the limit of {limit} bytes"
            )));
        }
        self.unpacked += bytes.len() as u64;
        Ok(bytes)
    }

    /// The key of the model that has the build.
    pub fn root(&mut self) -> Result<String> {
        let mut root = "3d/3dmodel.model".to_owned();
        if self.indices.contains_key("_rels/.rels") {
            self.read("_rels/.rels", |xml| {
                elements(xml, |tag, _| {
                    if tag.get("Type")?.is_some_and(|kind| kind.ends_with("/3dmodel")) {
                        root = key(&tag.get("Target")?.unwrap_or_default());
                    }
                    Ok(())
                })
            })?;
        }
        Ok(root)
    }

    /// Refuses a slicer's project whose meshes would be taken for material, and are not.
    pub fn check_slicer_volumes(&mut self) -> Result<()> {
        for part in SLICER_PARTS {
            let find = |text: &str| {
                Ok(SLICER_VOLUMES.into_iter().find(|word| text.contains(&format!("\"{word}\""))))
            };
            if self.indices.contains_key(part)
                && let Some(word) = self.read(part, find)?
            {
                return Err(Error::input(format!(
                    "this slicer's project has a `{word}`, which is no part of the body; remove \
                     it, or export the object as a mesh"
                )));
            }
        }
        Ok(())
    }
}
