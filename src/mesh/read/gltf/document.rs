//! The parts of glTF 2.0's JSON that describe geometry. Transforms are kept in double precision,
//! without which a node far from the origin would move.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat4, DQuat, DVec3};
use serde::Deserialize;

use super::materials::{Filtering, Image, Material, Texture};
use crate::error::{Error, Result};

// The modes of a primitive that make a surface.
pub(super) const TRIANGLES: u32 = 4;
pub(super) const STRIP: u32 = 5;
pub(super) const FAN: u32 = 6;

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Document {
    pub extensions_required: Vec<String>,
    pub extensions_used: Vec<String>,
    pub scene: usize,
    pub scenes: Vec<Scene>,
    pub nodes: Vec<Node>,
    pub meshes: Vec<Mesh>,
    pub skins: Vec<Skin>,
    pub materials: Vec<Material>,
    pub textures: Vec<Texture>,
    pub samplers: Vec<Filtering>,
    pub images: Vec<Image>,
    pub accessors: Vec<Accessor>,
    pub buffer_views: Vec<BufferView>,
    pub buffers: Vec<Buffer>,
}

/// The version is read first, since other versions have other schemas.
#[derive(Deserialize)]
pub(super) struct Preamble {
    pub asset: Asset,
}

#[derive(Deserialize)]
pub(super) struct Asset {
    pub version: String,
}

#[derive(Deserialize, Default)]
#[serde(default)]
pub(super) struct Scene {
    pub nodes: Vec<usize>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
pub(super) struct Node {
    pub name: Option<String>,
    pub children: Vec<usize>,
    pub mesh: Option<usize>,
    pub skin: Option<usize>,
    pub weights: Option<Vec<f64>>,
    matrix: Option<[f64; 16]>,
    translation: DVec3,
    rotation: DQuat,
    scale: Option<DVec3>,
    extensions: NodeExtensions,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct NodeExtensions {
    #[serde(rename = "KHR_node_visibility")]
    visibility: Visibility,
    #[serde(rename = "EXT_mesh_gpu_instancing")]
    instancing: Instancing,
}

#[derive(Deserialize, Default)]
struct Visibility {
    visible: Option<bool>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
struct Instancing {
    attributes: Attributes,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Skin {
    pub joints: Vec<usize>,
    pub inverse_bind_matrices: Option<usize>,
}

impl Node {
    /// Whether the node is shown. Hiding a node hides its descendants.
    pub fn is_visible(&self) -> bool {
        self.extensions.visibility.visible != Some(false)
    }

    /// The attributes that place the instances of the node's mesh. Empty if it is not instanced.
    pub fn instancing(&self) -> &Attributes {
        &self.extensions.instancing.attributes
    }

    pub fn showing(mesh: usize) -> Self {
        Self { mesh: Some(mesh), ..Self::default() }
    }

    pub fn transform(&self) -> DAffine3 {
        match &self.matrix {
            Some(matrix) => DAffine3::from_mat4(DMat4::from_cols_array(matrix)),
            None => DAffine3::from_scale_rotation_translation(
                self.scale.unwrap_or(DVec3::ONE),
                self.rotation.normalize(),
                self.translation,
            ),
        }
    }
}

#[derive(Deserialize, Default)]
#[serde(default)]
pub(super) struct Mesh {
    pub name: Option<String>,
    pub primitives: Vec<Primitive>,
    pub weights: Vec<f64>,
}

#[derive(Deserialize, Default)]
#[serde(default)]
pub(super) struct Primitive {
    pub attributes: Attributes,
    pub indices: Option<usize>,
    pub material: Option<usize>,
    pub mode: Option<u32>,
    pub targets: Vec<Attributes>,
}

/// Accessor indices, by attribute name.
pub(super) type Attributes = BTreeMap<String, usize>;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Accessor {
    #[serde(flatten)]
    pub source: BufferRange,
    pub component_type: u32,
    #[serde(default)]
    pub normalized: bool,
    pub count: u64,
    #[serde(rename = "type")]
    pub shape: String,
    pub sparse: Option<Sparse>,
}

#[derive(Deserialize, Default)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct BufferRange {
    pub buffer_view: Option<usize>,
    pub byte_offset: usize,
}

#[derive(Deserialize)]
pub(super) struct Sparse {
    pub count: usize,
    pub indices: SparseIndices,
    pub values: BufferRange,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct SparseIndices {
    #[serde(flatten)]
    pub source: BufferRange,
    pub component_type: u32,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct BufferView {
    pub buffer: usize,
    #[serde(default)]
    pub byte_offset: usize,
    pub byte_length: usize,
    #[serde(default)]
    pub byte_stride: usize,
}

#[derive(Deserialize)]
pub(super) struct Buffer {
    pub uri: Option<String>,
}

/// One of the document's `items`, which are each called a `thing`.
pub(super) fn item<'a, T>(items: &'a [T], index: usize, thing: &str) -> Result<&'a T> {
    items.get(index).ok_or_else(|| {
        let count = items.len();
        Error::input(format!("{thing} {index} is out of range: there are {count}, counted from 0"))
    })
}
