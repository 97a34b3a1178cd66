//! Reads mesh files. Each format's reader gives `Faces`, which become triangles in one place.

mod arrays;
mod faces;
mod file;
mod gltf;
mod gmsh;
mod mtl;
mod obj;
mod outline;
mod ply;
mod solids;
mod step;
mod stl;
mod text;
mod three_mf;
mod values;

use std::path::Path;

pub(crate) use self::arrays::MeshArrays;
use self::faces::Faces;
pub(crate) use self::solids::{NamedSolid, Solids};
use super::data::Mesh;
use crate::error::{Error, Result};

/// Takes a file's contents, and the folder in which to look for the files that it refers to.
type Reader = fn(&[u8], &Path, ReadOptions) -> Result<Faces>;

const READERS: [(&str, Reader); 9] = [
    ("obj", |bytes, folder, _| obj::read(bytes, folder)),
    ("stl", |bytes, _, _| stl::read(bytes)),
    ("ply", |bytes, _, _| ply::read(bytes)),
    ("gltf", |bytes, folder, _| gltf::read(bytes, folder)),
    ("glb", |bytes, folder, _| gltf::read(bytes, folder)),
    ("msh", |bytes, _, options| gmsh::read(bytes, options.is_apart)),
    ("3mf", |bytes, _, _| three_mf::read(bytes)),
    ("step", |bytes, _, options| step::read(bytes, options.segments, options.is_apart)),
    ("stp", |bytes, _, options| step::read(bytes, options.segments, options.is_apart)),
];

/// Whether the file has curved faces, whose facets are made when it is read.
pub(crate) fn is_curved_file(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    ["step", "stp"].iter().any(|known| extension.eq_ignore_ascii_case(known))
}

fn reader(path: &Path) -> Option<Reader> {
    let extension = path.extension()?;
    READERS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|entry| entry.1)
}

/// Whether the extension is that of a mesh format, even one that `read` can only name and refuse.
pub(crate) fn is_mesh_file(path: &Path) -> bool {
    const UNREAD: [&str; 14] = [
        "3ds", "blend", "brep", "dae", "dxf", "fbx", "iges", "igs", "off", "sldprt", "usdz", "vtk",
        "vtp", "vtu",
    ];
    let extension = path.extension().unwrap_or_default();
    reader(path).is_some() || UNREAD.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// What a file is read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Triangles,
    /// Its polylines, or the border of its flat faces.
    Outline,
    /// An outline if it holds only lines or is flat in x and y, and otherwise triangles.
    Either,
    /// An outline if it holds only lines, and otherwise triangles, however flat.
    Sheet,
}

/// How a file is read.
#[derive(Clone, Copy)]
pub(crate) struct ReadOptions {
    pub form: Form,
    /// How many facets are to go round a circle, if it has curved faces.
    pub segments: Option<u32>,
    /// Whether the file's solids are read separately, so that each gets a copy of the faces that
    /// they share.
    pub is_apart: bool,
}

pub(crate) fn read(path: &Path, options: ReadOptions) -> Result<Solids> {
    let solids = |faces: Faces| {
        let is_2d = match options.form {
            Form::Either => outline::is_outline(&faces),
            Form::Sheet => outline::is_outline(&faces) && faces.polygons.len() == 0,
            form => form == Form::Outline,
        };
        Solids::new(faces, is_2d)
    };
    read_faces(path, options).and_then(solids).map_err(|error| error.within(path.display()))
}

/// Reads a mesh that is given without a scene, as 2D or 3D by its contents. It is not yet repaired.
pub(crate) fn read_either(path: &Path, segments: Option<u32>, is_sheet: bool) -> Result<Mesh> {
    let form = if is_sheet { Form::Sheet } else { Form::Either };
    let solids = read(path, ReadOptions { form, segments, is_apart: false })?;
    solids.whole().map_err(|error| error.within(path.display()))
}

/// The solids in a file, each of which may be a medium.
pub(crate) fn list_solids(path: &Path) -> Result<Vec<NamedSolid>> {
    let solids = read(path, ReadOptions { form: Form::Either, segments: None, is_apart: true })?;
    solids.list().map_err(|error| error.within(path.display()))
}

fn read_faces(path: &Path, options: ReadOptions) -> Result<Faces> {
    let reader = reader(path).ok_or_else(|| {
        let known = READERS.map(|(extension, _)| format!(".{extension}")).join(", ");
        Error::input(format!("this is not a known mesh format; convert it to one of {known}"))
    })?;
    let bytes = file::contents(path)?;
    if bytes.trim_ascii().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    reader(&bytes, path.parent().unwrap_or(Path::new("")), options)
}
