//! Meshes: reading them, generating them, repairing them, and finding the solid that they bound.

mod data;

pub(crate) use data::{Attribute, Group, Mesh};
