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
mod stl;
mod text;
mod values;

use std::path::Path;

pub(crate) use self::arrays::MeshArrays;
use self::faces::Faces;
use super::data::Mesh;
use crate::error::{Error, Result};

/// Takes a file's contents, and the folder in which to look for the files that it refers to.
type Reader = fn(&[u8], &Path) -> Result<Faces>;

const READERS: [(&str, Reader); 6] = [
    ("obj", obj::read),
    ("stl", |bytes, _| stl::read(bytes)),
    ("ply", |bytes, _| ply::read(bytes)),
    ("gltf", gltf::read),
    ("glb", gltf::read),
    ("msh", |bytes, _| gmsh::read(bytes)),
];

fn reader(path: &Path) -> Option<Reader> {
    let extension = path.extension()?;
    READERS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known)).map(|entry| entry.1)
}

/// Whether the extension is that of a mesh format, even one that `read` can only name and refuse.
pub(crate) fn is_mesh_file(path: &Path) -> bool {
    const UNREAD: [&str; 17] = [
        "3ds", "3mf", "blend", "brep", "dae", "dxf", "fbx", "iges", "igs", "off", "sldprt", "step",
        "stp", "usdz", "vtk", "vtp", "vtu",
    ];
    let extension = path.extension().unwrap_or_default();
    reader(path).is_some() || UNREAD.iter().any(|known| extension.eq_ignore_ascii_case(known))
}

/// The triangles in a file, as yet unrepaired.
pub(crate) fn read(path: &Path) -> Result<Mesh> {
    read_faces(path).and_then(Faces::into_triangles).map_err(|error| error.within(path.display()))
}

/// The segments in a file, as yet unrepaired: its polylines, or the border of its flat faces.
pub(crate) fn read_outline(path: &Path) -> Result<Mesh> {
    read_faces(path).and_then(outline::outline).map_err(|error| error.within(path.display()))
}

/// An outline if the file holds only lines or is flat in x and y, and otherwise its triangles.
pub(crate) fn read_either(path: &Path) -> Result<Mesh> {
    let mesh = |faces: Faces| match outline::is_outline(&faces) {
        true => outline::outline(faces),
        false => faces.into_triangles(),
    };
    read_faces(path).and_then(mesh).map_err(|error| error.within(path.display()))
}

fn read_faces(path: &Path) -> Result<Faces> {
    let reader = reader(path).ok_or_else(|| {
        let known = READERS.map(|(extension, _)| format!(".{extension}")).join(", ");
        Error::input(format!("this is not a known mesh format; convert it to one of {known}"))
    })?;
    let bytes = file::contents(path)?;
    if bytes.trim_ascii().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    reader(&bytes, path.parent().unwrap_or(Path::new("")))
}
