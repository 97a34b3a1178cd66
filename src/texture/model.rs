//! A model's own colours, as a texture.

use std::sync::atomic::Ordering;

use rustc_hash::FxHashMap;

use super::{Bitmap, DecodeOptions, Texture};
use crate::error::{Error, Result};
use crate::mesh::{BaseColor, ImageData, ImageSource, Mesh};

impl Texture {
    /// Each material's base colour and image, times any colours at the vertices.
    pub fn of_model(mesh: &Mesh, note: &impl Fn(String)) -> Result<Self> {
        let colors = mesh.attributes.iter().position(|own| own.name == "color" && own.is_color);
        let colors = colors.map(|attribute| Self::Vertex { attribute, is_color: true });
        if mesh.paints.is_empty() {
            return colors.ok_or_else(|| {
                Error::input(
                    "this shape has no colours of its own: no materials and no vertex colours",
                )
            });
        }
        mesh.palette.is_used.store(true, Ordering::Relaxed);
        let mut bitmaps: FxHashMap<&ImageSource, Bitmap> = FxHashMap::default();
        let mut textures = vec![Self::number(1.0); mesh.palette.paints.len()];
        for (index, BaseColor { factor, image }) in mesh.paints_in_use() {
            textures[index] = Self::Constant(*factor);
            let Some(image) = image else { continue };
            let (source, sampler) = image.as_ref().map_err(Error::clone)?;
            if mesh.uvs.is_empty() {
                return Err(Error::input(
                    "the model has an image, but no texture coordinates for it",
                ));
            }
            if !bitmaps.contains_key(source) {
                let options = DecodeOptions {
                    is_srgb: source.ignores_tags.then_some(true),
                    is_turned: !source.ignores_tags,
                };
                let bitmap = match &source.data {
                    ImageData::File(path) => Bitmap::read(path, options, note),
                    ImageData::Embedded(bytes) => {
                        Bitmap::decode(bytes, &format!("of material {index}"), options, note)
                    }
                };
                bitmaps.insert(source, bitmap?);
            }
            textures[index] =
                Self::Image(bitmaps[source].sampled(*sampler)).times(Self::Constant(*factor));
        }
        let painted = Self::Painted(textures.into());
        Ok(colors.into_iter().fold(painted, Self::times))
    }
}
