//! Materials' base colours, and the texture coordinates that they ask for.

use glam::{DAffine2, DVec2, DVec3};
use serde::Deserialize;

use super::document::{Document, item};
use super::storage::Storage;
use crate::error::{Error, Result};
use crate::mesh::palette::{ImageData, ImageSource, Paint, Palette, Sampler, Wrap};

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Material {
    pub name: Option<String>,
    pbr_metallic_roughness: Base,
    emissive_texture: Option<Reference>,
    normal_texture: Option<Reference>,
    occlusion_texture: Option<Reference>,
    extensions: MaterialExtensions,
}

#[derive(Deserialize, Default)]
struct MaterialExtensions {
    /// Older models keep their base colour only in this extension.
    #[serde(rename = "KHR_materials_pbrSpecularGlossiness")]
    glossy: Option<Base>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Base {
    #[serde(alias = "diffuseFactor")]
    base_color_factor: Vec<f64>,
    #[serde(alias = "diffuseTexture")]
    base_color_texture: Option<Reference>,
    metallic_roughness_texture: Option<Reference>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Reference {
    index: usize,
    tex_coord: usize,
    extensions: ReferenceExtensions,
}

#[derive(Deserialize, Default)]
struct ReferenceExtensions {
    #[serde(rename = "KHR_texture_transform", default)]
    transform: Transform,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
struct Transform {
    offset: DVec2,
    rotation: f64,
    scale: Option<DVec2>,
    tex_coord: Option<usize>,
}

#[derive(Deserialize)]
pub(super) struct Texture {
    source: Option<usize>,
    sampler: Option<usize>,
}

#[derive(Deserialize, Default, Clone, Copy)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Filtering {
    mag_filter: u32,
    wrap_s: u32,
    wrap_t: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Image {
    uri: Option<String>,
    buffer_view: Option<usize>,
}

impl Material {
    fn base(&self) -> &Base {
        let own = &self.pbr_metallic_roughness;
        let is_blank = own.base_color_texture.is_none() && own.base_color_factor.is_empty();
        self.extensions.glossy.as_ref().filter(|_| is_blank).unwrap_or(own)
    }

    /// The index of the texture coordinate set that the material reads, and its transform. The base
    /// colour decides, or else the first other texture.
    pub fn coordinates(&self) -> (usize, DAffine2) {
        let base = self.base();
        let references = [
            &base.base_color_texture,
            &self.emissive_texture,
            &base.metallic_roughness_texture,
            &self.normal_texture,
            &self.occlusion_texture,
        ];
        references.into_iter().flatten().next().map_or((0, DAffine2::IDENTITY), |reference| {
            let Transform { offset, rotation, scale, tex_coord } = reference.extensions.transform;
            // The angle is counter-clockwise in an image, whose v runs down.
            let map = DAffine2::from_scale_angle_translation(
                scale.unwrap_or(DVec2::ONE),
                -rotation,
                offset,
            );
            (tex_coord.unwrap_or(reference.tex_coord), map)
        })
    }

    pub fn has_image(&self) -> bool {
        self.base().base_color_texture.is_some()
    }
}

/// A paint for each of the document's materials.
pub(super) fn palette(document: &Document, storage: &Storage) -> Palette {
    let mut images: Vec<Option<Result<ImageData>>> = vec![None; document.images.len()];
    let mut image = |reference: &Reference| {
        let texture = item(&document.textures, reference.index, "texture")?;
        let index = texture.source.ok_or_else(|| {
            Error::input("its image is in a format that is not read; export PNG or JPEG")
        })?;
        let stored = item(&document.images, index, "image")?;
        let load = || match (&stored.uri, stored.buffer_view) {
            (Some(uri), _) => storage.image(uri),
            (_, Some(view)) => Ok(ImageData::Embedded(storage.view(view)?.into())),
            _ => Err(Error::input("its image has no data")),
        };
        let data = images[index].get_or_insert_with(load).clone()?;
        let filtering = texture.sampler.map(|index| item(&document.samplers, index, "sampler"));
        let Filtering { mag_filter, wrap_s, wrap_t } =
            filtering.transpose()?.copied().unwrap_or_default();
        let wraps = [wrap_s, wrap_t].map(|code| match code {
            33071 => Wrap::Clamp,
            33648 => Wrap::Mirror,
            _ => Wrap::Repeat,
        });
        let sampler = Sampler { wraps, is_nearest: mag_filter == 9728, ..Sampler::default() };
        Ok((ImageSource { data, ignores_tags: true }, sampler))
    };
    let paint = |(index, material): (usize, &Material)| {
        let (base, within) =
            (material.base(), |error: Error| error.within(format!("material {index}")));
        Paint {
            factor: base.base_color_factor.first_chunk().map_or(DVec3::ONE, |&rgb| rgb.into()),
            image: base.base_color_texture.as_ref().map(|own| image(own).map_err(within)),
        }
    };
    let paints = document.materials.iter().enumerate().map(paint).collect();
    let files = images.into_iter().filter_map(|image| match image {
        Some(Ok(ImageData::File(path))) => Some(path),
        _ => None,
    });
    Palette { paints, files: files.collect(), ..Palette::default() }
}
