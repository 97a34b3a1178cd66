//! Where glTF keeps its numbers: the GLB container, buffers, and the accessors into them.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

use super::document::{BufferRange, Document, item};
use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_VERTICES};
use crate::mesh::palette::ImageData;
use crate::mesh::read::values::Scalar;
use crate::mesh::read::{file, text};
use crate::text::existing_path;

/// A file's JSON, and its binary chunk if it is a GLB that has one.
pub(super) fn unpack(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    if !bytes.starts_with(b"glTF") {
        return Ok((bytes, None));
    }
    let truncated =
        || Error::input("the file is truncated: it is shorter than its header declares");
    let word = |offset: usize| {
        let value = bytes.get(offset..).and_then(|rest| Scalar::U32.decode(rest, false));
        value.map(|value| value as usize).ok_or_else(truncated)
    };
    if word(4)? != 2 {
        return Err(Error::input(format!(
            "GLB version {} is not read; export version 2",
            word(4)?
        )));
    }
    let bytes = bytes.get(..word(8)?).ok_or_else(truncated)?;
    let (mut json, mut binary, mut offset) = (None, None, 12);
    while let Some(kind) = bytes.get(offset + 4..offset + 8) {
        let end = offset + 8 + word(offset)?;
        let chunk = bytes.get(offset + 8..end).ok_or_else(truncated)?;
        match kind {
            b"JSON" => json = json.or(Some(chunk)),
            b"BIN\0" => binary = binary.or(Some(chunk)),
            _ => {}
        }
        offset = end;
    }
    Ok((json.ok_or_else(|| Error::input("the GLB has no JSON chunk"))?, binary))
}

/// The buffers, each loaded when it is first needed.
pub(super) struct Storage<'a> {
    document: &'a Document,
    binary: Option<&'a [u8]>,
    folder: &'a Path,
    buffers: Vec<OnceCell<Result<Cow<'a, [u8]>>>>,
}

impl<'a> Storage<'a> {
    pub fn new(document: &'a Document, binary: Option<&'a [u8]>, folder: &'a Path) -> Self {
        Self { document, binary, folder, buffers: vec![OnceCell::new(); document.buffers.len()] }
    }

    /// The files from which buffers have been loaded.
    pub fn files(&self) -> Vec<PathBuf> {
        let loaded = self.document.buffers.iter().zip(&self.buffers);
        let loaded = loaded.filter(|(_, contents)| contents.get().is_some_and(Result::is_ok));
        let uris = loaded.filter_map(|(buffer, _)| buffer.uri.as_deref());
        uris.filter(|uri| !uri.starts_with("data:")).filter_map(|uri| self.path(uri).ok()).collect()
    }

    /// The first `N` components of each of an accessor's values, which must be of one of these
    /// `shapes`. Missing components are 0.
    pub fn values<const N: usize>(&self, index: usize, shapes: &[&str]) -> Result<Vec<[f64; N]>> {
        self.read(index, shapes, false)
    }

    fn read<const N: usize>(
        &self,
        index: usize,
        shapes: &[&str],
        may_be_blank: bool,
    ) -> Result<Vec<[f64; N]>> {
        let accessor = item(&self.document.accessors, index, "accessor")?;
        let read = || {
            if !shapes.contains(&accessor.shape.as_str()) {
                let found = text::quoted(accessor.shape.as_bytes());
                return Err(Error::input(format!("its type is {found}, not `{}`", shapes[0])));
            }
            // An accessor without a view is all zeros, which as positions or indices bound nothing.
            let is_blank = accessor.source.buffer_view.is_none() && accessor.sparse.is_none();
            if is_blank && !may_be_blank {
                return Err(Error::input("it has no data"));
            }
            limits::check(accessor.count, MAX_VERTICES / N.div_ceil(4) as u64, "declared values")?;
            let count = accessor.count as usize;
            let width = match accessor.shape.as_str() {
                "MAT4" => 16,
                shape => shape.strip_prefix("VEC").and_then(|n| n.parse().ok()).unwrap_or(1),
            };
            let scalar = scalar(accessor.component_type)?;
            let mut values = self.rows(&accessor.source, scalar, width, count)?;
            if let Some(sparse) = &accessor.sparse {
                let (count, index_type) = (sparse.count.min(count), sparse.indices.component_type);
                let indices =
                    self.rows(&sparse.indices.source, self::scalar(index_type)?, 1, count)?;
                for (&[index], value) in
                    indices.iter().zip(self.rows(&sparse.values, scalar, width, count)?)
                {
                    item(&values, index as usize, "sparse index")?;
                    values[index as usize] = value;
                }
            }
            if accessor.normalized && scalar != Scalar::F32 {
                let components = values.as_flattened_mut().iter_mut();
                components.for_each(|own| *own = (*own / scalar.full_scale()).max(-1.0));
            }
            Ok(values)
        };
        read().map_err(|error| error.within(format!("accessor {index}")))
    }

    /// As `values`, of which there must be one for each of `count` vertices or instances.
    pub fn one_each<const N: usize>(
        &self,
        index: usize,
        shapes: &[&str],
        count: usize,
    ) -> Result<Vec<[f64; N]>> {
        match item(&self.document.accessors, index, "accessor")?.count {
            declared if declared == count as u64 => self.read(index, shapes, true),
            declared => Err(Error::input(format!(
                "accessor {index} has {declared} values, where {count} are needed"
            ))),
        }
    }

    fn rows<const N: usize>(
        &self,
        source: &BufferRange,
        scalar: Scalar,
        width: usize,
        count: usize,
    ) -> Result<Vec<[f64; N]>> {
        let Some(view) = source.buffer_view else { return Ok(vec![[0.0; N]; count]) };
        let bytes = self.view(view)?.get(source.byte_offset..).unwrap_or_default();
        let size = scalar.size() * width;
        let stride = self.document.buffer_views[view].byte_stride.max(size);
        let held = bytes.len().checked_sub(size).map_or(0, |spare| spare / stride + 1);
        if count > held {
            return Err(Error::input(format!(
                "{count} values are declared, but its buffer view holds {held}"
            )));
        }
        let value = |row: &[u8]| {
            let component =
                |i| row[..size].get(i * scalar.size()..).and_then(|b| scalar.decode(b, false));
            std::array::from_fn(|i| component(i).unwrap_or(0.0))
        };
        Ok(bytes.chunks(stride).take(count).map(value).collect())
    }

    /// The bytes of a buffer view.
    pub fn view(&self, index: usize) -> Result<&[u8]> {
        let view = item(&self.document.buffer_views, index, "buffer view")?;
        (self.buffer(view.buffer)?.get(view.byte_offset..))
            .and_then(|rest| rest.get(..view.byte_length))
            .ok_or_else(|| Error::input(format!("buffer {} is truncated", view.buffer)))
    }

    /// The image at `uri`. One in a file of its own is not opened yet.
    pub fn image(&self, uri: &str) -> Result<ImageData> {
        if uri.starts_with("data:") {
            return Ok(ImageData::Embedded(self.fetch(uri)?.into()));
        }
        existing_path(&self.path(uri)?).map(ImageData::File)
    }

    fn buffer(&self, index: usize) -> Result<&[u8]> {
        let load = || match &self.document.buffers[index].uri {
            Some(uri) => self.fetch(uri).map(Cow::from),
            None => (self.binary.filter(|_| index == 0).map(Cow::from))
                .ok_or_else(|| Error::input(format!("buffer {index} has no data"))),
        };
        item(&self.buffers, index, "buffer")?.get_or_init(load).as_deref().map_err(Error::clone)
    }

    fn fetch(&self, uri: &str) -> Result<Vec<u8>> {
        if uri.starts_with("data:") {
            let config = GeneralPurposeConfig::new()
                .with_decode_padding_mode(DecodePaddingMode::Indifferent);
            let engine = GeneralPurpose::new(&base64::alphabet::STANDARD, config);
            let decoded = uri.split_once(";base64,").and_then(|(_, data)| engine.decode(data).ok());
            return decoded.ok_or_else(|| Error::input("an embedded buffer is not valid base64"));
        }
        let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
        let contents = self.path(uri).and_then(|path| file::contents(&path));
        contents.map_err(|error| error.within(format!("buffer `{}`", name.escape_debug())))
    }

    fn path(&self, uri: &str) -> Result<PathBuf> {
        let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy().replace('\\', "/");
        match name.contains("://") {
            true => Err(Error::input("only local files are read; save it beside the mesh")),
            false => Ok(self.folder.join(name)),
        }
    }
}

fn scalar(component_type: u32) -> Result<Scalar> {
    Ok(match component_type {
        5120 => Scalar::I8,
        5121 => Scalar::U8,
        5122 => Scalar::I16,
        5123 => Scalar::U16,
        5125 => Scalar::U32,
        5126 => Scalar::F32,
        other => return Err(Error::input(format!("{other} is not a component type"))),
    })
}
