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
mod step;
mod stl;
mod text;
mod three_mf;
mod values;

use std::path::Path;

pub(crate) use self::arrays::MeshArrays;
use self::faces::Faces;
use super::data::Mesh;
use crate::error::{Error, Result};

/// Takes a file's contents, the folder in which to look for the files that it refers to, and how many
/// facets are to go round a circle if it has curved faces.
type Reader = fn(&[u8], &Path, u32) -> Result<Faces>;

const READERS: [(&str, Reader); 9] = [
    ("obj", |bytes, folder, _| obj::read(bytes, folder)),
    ("stl", |bytes, _, _| stl::read(bytes)),
    ("ply", |bytes, _, _| ply::read(bytes)),
    ("gltf", |bytes, folder, _| gltf::read(bytes, folder)),
    ("glb", |bytes, folder, _| gltf::read(bytes, folder)),
    ("msh", |bytes, _, _| gmsh::read(bytes)),
    ("3mf", |bytes, _, _| three_mf::read(bytes)),
    ("step", |bytes, _, segments| step::read(bytes, segments)),
    ("stp", |bytes, _, segments| step::read(bytes, segments)),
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

/// The triangles in a file, as yet unrepaired.
pub(crate) fn read(path: &Path, segments: Option<u32>) -> Result<Mesh> {
    read_faces(path, segments)
        .and_then(Faces::into_triangles)
        .map_err(|error| error.within(path.display()))
}

/// The segments in a file, as yet unrepaired: its polylines, or the border of its flat faces.
pub(crate) fn read_outline(path: &Path, segments: Option<u32>) -> Result<Mesh> {
    read_faces(path, segments)
        .and_then(outline::outline)
        .map_err(|error| error.within(path.display()))
}

/// An outline if the file holds only lines or is flat in x and y, and otherwise its triangles.
/// Those of a sheet stay triangles, however flat.
pub(crate) fn read_either(path: &Path, segments: Option<u32>, is_sheet: bool) -> Result<Mesh> {
    let mesh = |faces: Faces| match outline::is_outline(&faces)
        && !(is_sheet && faces.polygons.len() > 0)
    {
        true => outline::outline(faces),
        false => faces.into_triangles(),
    };
    read_faces(path, segments).and_then(mesh).map_err(|error| error.within(path.display()))
}

fn read_faces(path: &Path, segments: Option<u32>) -> Result<Faces> {
    let reader = reader(path).ok_or_else(|| {
        let known = READERS.map(|(extension, _)| format!(".{extension}")).join(", ");
        Error::input(format!("this is not a known mesh format; convert it to one of {known}"))
    })?;
    let bytes = file::contents(path)?;
    if bytes.trim_ascii().is_empty() {
        return Err(Error::input("the file is empty"));
    }
    reader(&bytes, path.parent().unwrap_or(Path::new("")), segments.unwrap_or(step::USUAL_SEGMENTS))
}
