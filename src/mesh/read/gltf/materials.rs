//! The parts of glTF's JSON that describe materials, and the texture coordinates that they ask for.

use glam::{DAffine2, DVec2};
use serde::Deserialize;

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
pub(super) struct Base {
    #[serde(alias = "diffuseFactor")]
    pub base_color_factor: Vec<f64>,
    #[serde(alias = "diffuseTexture")]
    pub base_color_texture: Option<Reference>,
    metallic_roughness_texture: Option<Reference>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Reference {
    pub index: usize,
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
    pub source: Option<usize>,
    pub sampler: Option<usize>,
}

#[derive(Deserialize, Default, Clone, Copy)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Filtering {
    pub mag_filter: u32,
    pub wrap_s: u32,
    pub wrap_t: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Image {
    pub uri: Option<String>,
    pub buffer_view: Option<usize>,
}

impl Material {
    pub fn base(&self) -> &Base {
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
