//! The base colours that a model's file gives its materials. Images stay encoded until they are used.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use glam::{DVec2, DVec3};

use crate::error::Result;

#[derive(Debug, Default)]
pub(crate) struct Palette {
    pub paints: Vec<BaseColor>,
    /// The material libraries and images that the model names, and that exist.
    pub files: Vec<PathBuf>,
    /// Whether a texture of the scene reads the palette.
    pub is_used: AtomicBool,
}

/// One material's base colour: a linear factor, times an image.
#[derive(Debug, Clone)]
pub(crate) struct BaseColor {
    pub factor: DVec3,
    /// The image, or why it cannot be read. The error matters only if the scene reads the palette.
    pub image: Option<Result<(ImageSource, ImageSampler)>>,
}

impl BaseColor {
    pub const WHITE: Self = Self { factor: DVec3::ONE, image: None };
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct ImageSource {
    pub data: ImageData,
    /// Whether it is sRGB and upright whatever its own tags say, as glTF requires.
    pub ignores_tags: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) enum ImageData {
    File(PathBuf),
    Embedded(Arc<[u8]>),
}

/// How texture coordinates lead to a place in an image.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ImageSampler {
    pub scale: DVec2,
    pub offset: DVec2,
    pub wraps: [Wrap; 2],
    /// Whether each pixel is a flat square, and not blended with its neighbours.
    pub is_nearest: bool,
}

impl Default for ImageSampler {
    fn default() -> Self {
        Self { scale: DVec2::ONE, offset: DVec2::ZERO, wraps: [Wrap::Repeat; 2], is_nearest: false }
    }
}

/// How texture coordinates beyond [0, 1] are mapped to the image.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wrap {
    Repeat,
    Mirror,
    Clamp,
}
