//! Meshes: reading them, generating them, repairing them, and finding the solid that they bound.

mod ball;
mod data;
mod edges;
mod edit;
pub(crate) mod generate;
mod hierarchy;
mod limits;
mod measure;
mod nearest;
mod palette;
mod polygon;
mod read;
mod repair;
mod silhouette;
mod solid;
mod surfaces;
mod topology;
mod vertex_table;
mod wording;

pub(crate) use ball::BallSampler;
pub(crate) use data::Mesh;
pub(crate) use measure::Measures;
pub(crate) use nearest::NearestTree;
pub(crate) use palette::{BaseColor, ImageData, ImageSampler, ImageSource, Wrap};
pub(crate) use read::{
    Form, MeshArrays, NamedSolid, ReadOptions, Solids, is_curved_file, is_mesh_file, list_solids,
    read, read_either,
};
pub(crate) use repair::{repair, repair_sheet};
pub(crate) use silhouette::{Edge, SilhouetteTree};
pub(crate) use solid::{
    ElementSource, HalfFace, Label, Part, PartKind, Partition, Shell, Solid, Space,
};
pub(crate) use wording::{counted, number, place};
