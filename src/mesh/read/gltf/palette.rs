//! Materials' base colours and images.

use glam::DVec3;

use super::document::{Document, item};
use super::materials::{Filtering, Material, Reference};
use super::storage::Storage;
use crate::error::{Error, Result};
use crate::mesh::palette::{BaseColor, ImageData, ImageSampler, ImageSource, Palette, Wrap};

/// A paint for each of the document's materials.
pub(super) fn read(document: &Document, storage: &Storage) -> Palette {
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
        let sampler =
            ImageSampler { wraps, is_nearest: mag_filter == 9728, ..ImageSampler::default() };
        Ok((ImageSource { data, ignores_tags: true }, sampler))
    };
    let paint = |(index, material): (usize, &Material)| {
        let (base, within) =
            (material.base(), |error: Error| error.within(format!("material {index}")));
        BaseColor {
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
