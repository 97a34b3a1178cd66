//! glTF 2.0 and GLB: the default scene in world space. Nodes, meshes and materials become groups.

mod document;
mod extensions;
mod json;
mod materials;
mod nodes;
mod palette;
mod storage;

use std::path::Path;

use glam::{DAffine2, DAffine3, DVec2, DVec3};

use self::document::{Document, FAN, Node, Preamble, Primitive, STRIP, TRIANGLES, item};
use self::json::parse;
use self::materials::Material;
use self::nodes::Step;
use self::storage::Storage;
use super::faces::{Faces, VertexValues};
use super::text;
use crate::error::{Error, Result};

pub(super) fn read(bytes: &[u8], folder: &Path) -> Result<Faces> {
    let (json, binary) = storage::unpack(bytes)?;
    let json = text::decode(json);
    let version = parse::<Preamble>(&json)?.asset.version;
    if version.split('.').next() != Some("2") {
        let version = text::quoted(version.as_bytes());
        return Err(Error::input(format!("glTF version {version} is not read; export version 2")));
    }
    let mut document: Document = parse(&json)?;
    let mut faces = Faces::default();
    faces.notes.extend(extensions::check(&document)?);
    if document.nodes.is_empty() {
        document.nodes = (0..document.meshes.len()).map(Node::showing).collect();
    }
    let steps = nodes::shown(&document)?;
    nodes::check_counts(&document, &steps)?;
    let placements =
        if document.skins.is_empty() { Vec::new() } else { nodes::placements(&document)? };
    let (storage, colors) = (Storage::new(&document, binary, folder), VertexValues::color());
    let mut reader =
        Reader { document: &document, storage, placements, faces, colors, unmapped: Vec::new() };
    let mut firsts = Vec::new();
    for step in steps {
        match step {
            Step::Enter(index, transform) => {
                firsts.push(reader.faces.polygons.len());
                reader.node(&document.nodes[index], transform)?;
            }
            Step::Leave(index) => {
                reader.name_since(firsts.pop().unwrap_or(0), &document.nodes[index].name);
            }
        }
    }
    let Reader { storage, mut faces, colors, unmapped, .. } = reader;
    let mut palette = palette::read(&document, &storage);
    for index in unmapped {
        let message =
            format!("material {index} has an image, but a mesh has no coordinates for it");
        palette.paints[index].image = Some(Err(Error::input(message)));
    }
    (faces.palette, faces.buffers) = (palette.into(), storage.files());
    faces.attributes.push(colors);
    Ok(faces)
}

struct Reader<'a> {
    document: &'a Document,
    storage: Storage<'a>,
    /// The world transform of every node. Empty unless the document has skins.
    placements: Vec<DAffine3>,
    faces: Faces,
    colors: VertexValues,
    /// The materials whose image a primitive has no texture coordinates for.
    unmapped: Vec<usize>,
}

/// What takes a mesh's vertices to the world.
#[derive(Clone, Copy)]
struct Placing<'a> {
    /// The weights of the mesh's morph targets.
    weights: &'a [f64],
    joints: &'a [DAffine3],
    transform: DAffine3,
}

impl Reader<'_> {
    fn name_since(&mut self, first: usize, name: &Option<String>) {
        self.faces.polygons.name_since(first, name.as_deref().unwrap_or_default());
    }

    fn node(&mut self, node: &Node, transform: DAffine3) -> Result<()> {
        let (document, Some(index)) = (self.document, node.mesh) else { return Ok(()) };
        let mesh = item(&document.meshes, index, "mesh")?;
        let is_jointed = mesh.primitives.iter().any(|own| own.attributes.contains_key("JOINTS_0"));
        let joints = match node.skin.filter(|_| is_jointed) {
            Some(skin) => nodes::joints(document, skin, &self.placements, &self.storage)?,
            None => Vec::new(),
        };
        // Only its joints place a skinned mesh.
        let transform = if node.skin.is_some() { DAffine3::IDENTITY } else { transform };
        let weights = node.weights.as_ref().unwrap_or(&mesh.weights);
        let first_of_mesh = self.faces.polygons.len();
        for instance in nodes::instances(document, node, &self.storage)? {
            let placing = Placing { weights, joints: &joints, transform: transform * instance };
            for (number, primitive) in mesh.primitives.iter().enumerate() {
                let first = self.faces.polygons.len();
                let material =
                    primitive.material.and_then(|i| Some((i, document.materials.get(i)?)));
                self.primitive(primitive, material, placing)
                    .map_err(|error| error.within(format!("mesh {index}, primitive {number}")))?;
                if let Some((paint, material)) = material {
                    self.name_since(first, &material.name);
                    self.faces.polygons.paint_since(first, paint);
                }
            }
        }
        self.name_since(first_of_mesh, &mesh.name);
        Ok(())
    }

    fn primitive(
        &mut self,
        primitive: &Primitive,
        material: Option<(usize, &Material)>,
        placing: Placing,
    ) -> Result<()> {
        let first_vertex = self.faces.positions.len();
        self.vertices(primitive, placing)?;
        let count = self.faces.positions.len() - first_vertex;
        let mode = primitive.mode.unwrap_or(TRIANGLES);
        // Points and lines bound nothing.
        if count == 0 || mode < TRIANGLES {
            return Ok(());
        }
        let vertex = |index: f64| match (0.0..count as f64).contains(&index) {
            true => Ok(first_vertex as u32 + index as u32),
            false => Err(Error::input(format!(
                "vertex index {index} is out of range: there are {count} vertices, counted from 0"
            ))),
        };
        let vertices: Vec<u32> = match primitive.indices {
            Some(accessor) => {
                let indices = self.storage.values(accessor, &["SCALAR"])?;
                indices.iter().map(|&[index]| vertex(index)).collect::<Result<_>>()?
            }
            None => (first_vertex as u32..(first_vertex + count) as u32).collect(),
        };
        let polygons = &mut self.faces.polygons;
        let first_corner = polygons.corners.len();
        match (mode, vertices.as_chunks::<3>()) {
            (TRIANGLES, (triangles, [])) => triangles.iter().try_for_each(|t| polygons.push(t))?,
            (TRIANGLES, _) => return Err(Error::input("its last triangle is incomplete")),
            (STRIP, _) => polygons.push_strip(&vertices)?,
            (FAN, _) => (vertices.array_windows().skip(1))
                .try_for_each(|&[b, c]| polygons.push(&[vertices[0], b, c]))?,
            _ => return Err(Error::input(format!("{mode} is not a primitive mode"))),
        }
        let last = placing.joints.first().map_or(placing.transform, |own| placing.transform * *own);
        if last.matrix3.determinant() < 0.0 {
            polygons.corners[first_corner..].chunks_mut(3).for_each(<[u32]>::reverse);
        }
        let (set, map) = material.map_or((0, DAffine2::IDENTITY), |own| own.1.coordinates());
        let coordinates = |set: usize| primitive.attributes.get(&format!("TEXCOORD_{set}"));
        if let Some((index, _)) =
            material.filter(|own| own.1.has_image() && coordinates(set).is_none())
        {
            self.unmapped.push(index);
        }
        if let Some(&accessor) = coordinates(set).or(coordinates(0)) {
            let uvs = self.storage.one_each(accessor, &["VEC2"], count)?;
            for corner in first_corner..polygons.corners.len() {
                // glTF's v runs down the image; everyone else's runs up.
                let uv = map
                    .transform_point2(uvs[polygons.corners[corner] as usize - first_vertex].into());
                polygons.set_uv(corner, DVec2::new(uv.x, 1.0 - uv.y).as_vec2());
            }
        }
        Ok(())
    }

    fn vertices(&mut self, primitive: &Primitive, placing: Placing) -> Result<()> {
        let (storage, Placing { weights, joints, transform }) = (&self.storage, placing);
        let Some(&accessor) = primitive.attributes.get("POSITION") else { return Ok(()) };
        let points = storage.values(accessor, &["VEC3"])?.into_iter();
        let mut positions: Vec<DVec3> = points.map(DVec3::from_array).collect();
        for (target, &weight) in primitive.targets.iter().zip(weights) {
            if let Some(&accessor) = target.get("POSITION").filter(|_| weight != 0.0) {
                let moves = storage.one_each(accessor, &["VEC3"], positions.len())?;
                for (position, by) in positions.iter_mut().zip(moves) {
                    *position += weight * DVec3::from_array(by);
                }
            }
        }
        if !joints.is_empty() {
            nodes::pose(&mut positions, &primitive.attributes, joints, storage)?;
        }
        if let Some(&accessor) = primitive.attributes.get("COLOR_0") {
            let colors = storage.one_each(accessor, &["VEC3", "VEC4"], positions.len())?;
            for (vertex, color) in (self.faces.positions.len()..).zip(colors) {
                self.colors.set(vertex, DVec3::from_array(color).as_vec3());
            }
        }
        for (index, &position) in positions.iter().enumerate() {
            let position = text::finite(transform.transform_point3(position));
            self.faces.positions.push(position.map_err(|e| e.within(format!("vertex {index}")))?);
        }
        Ok(())
    }
}
