//! glTF 2.0 and GLB: the default scene in world space. Nodes, meshes and materials become groups.

mod document;
mod storage;

use std::path::Path;

use glam::{DAffine3, DVec2};
use serde::de::DeserializeOwned;

use self::document::{Document, Node, Preamble, Primitive, item};
use self::storage::Storage;
use super::faces::{Faces, VertexValues};
use super::text;
use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_ELEMENTS, MAX_VERTICES};

const TRIANGLES: u32 = 4;
const STRIP: u32 = 5;
const FAN: u32 = 6;

pub(super) fn read(bytes: &[u8], folder: &Path) -> Result<Faces> {
    let (json, binary) = storage::unpack(bytes)?;
    let json = text::decode(json);
    let version = parse::<Preamble>(&json)?.asset.version;
    if version.split('.').next() != Some("2") {
        let version = text::quoted(version.as_bytes());
        return Err(Error::input(format!("glTF version {version} is not read; export version 2")));
    }
    let mut document: Document = parse(&json)?;
    check_extensions(&document)?;
    if document.nodes.is_empty() {
        document.nodes = (0..document.meshes.len()).map(Node::showing).collect();
    }
    let steps = walk(&document)?;
    check_counts(&document, &steps)?;
    let storage = Storage::new(&document, binary, folder);
    let mut reader = Reader { storage, faces: Faces::default(), colors: VertexValues::color() };
    let mut firsts = Vec::new();
    for step in steps {
        match step {
            Step::Enter(node, transform) => {
                firsts.push(reader.faces.polygons.len());
                reader.node(&document, node, transform)?;
            }
            Step::Leave(node) => reader.name_since(firsts.pop().unwrap_or(0), &node.name),
        }
    }
    if document.nodes.iter().any(|node| node.skin.is_some()) {
        reader.faces.notes.push("ignored the skeleton's pose".to_owned());
    }
    reader.faces.attributes.push(reader.colors);
    Ok(reader.faces)
}

fn parse<T: DeserializeOwned>(json: &[u8]) -> Result<T> {
    // Some exporters pad with zeros in place of spaces.
    let end = json.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    serde_json::from_slice(&json[..end]).map_err(|error| match error.is_eof() {
        true => Error::input(format!("the file is truncated: {error}")),
        false => Error::input(format!("this is not valid glTF: {error}")),
    })
}

/// Refuses the extensions without which the geometry would be wrong.
fn check_extensions(document: &Document) -> Result<()> {
    let harmless = ["_materials_", "_texture_", "_lights_", "KHR_mesh_quantization"];
    let required = document.extensions_required.iter();
    let mut unread = (required.filter(|name| !harmless.iter().any(|part| name.contains(part))))
        .chain(document.extensions_used.iter().filter(|&name| name == "EXT_mesh_gpu_instancing"));
    unread.next().map_or(Ok(()), |name| {
        let name = text::quoted(name.as_bytes());
        Err(Error::input(format!("it requires the extension {name}; export it again without that")))
    })
}

enum Step<'a> {
    /// With the map from the node's space to the world's.
    Enter(&'a Node, DAffine3),
    Leave(&'a Node),
}

/// The scene's nodes, depth first. A file without scenes shows all its nodes.
fn walk(document: &Document) -> Result<Vec<Step<'_>>> {
    let roots = if document.scenes.is_empty() {
        let mut roots: Vec<_> = (0..document.nodes.len()).map(Some).collect();
        for &child in document.nodes.iter().flat_map(|node| &node.children) {
            roots.get_mut(child).map(Option::take);
        }
        roots.into_iter().flatten().collect()
    } else {
        item(&document.scenes, document.scene, "scene")?.nodes.clone()
    };
    let mut visited = vec![false; document.nodes.len()];
    let mut enter = |index: usize, parent: DAffine3| {
        let node = item(&document.nodes, index, "node")?;
        if std::mem::replace(&mut visited[index], true) {
            return Err(Error::input(format!(
                "node {index} has two parents, or is its own ancestor"
            )));
        }
        Ok(Step::Enter(node, parent * node.transform()))
    };
    let roots = roots.iter().rev().map(|&root| enter(root, DAffine3::IDENTITY));
    let (mut pending, mut steps) = (roots.collect::<Result<Vec<_>>>()?, Vec::new());
    while let Some(step) = pending.pop() {
        if let Step::Enter(node, transform) = step {
            pending.push(Step::Leave(node));
            for &child in node.children.iter().rev() {
                pending.push(enter(child, transform)?);
            }
        }
        steps.push(step);
    }
    Ok(steps)
}

/// Adds up what the nodes will take before any is read, since a small file can repeat a mesh often.
fn check_counts(document: &Document, steps: &[Step]) -> Result<()> {
    let count = |accessor: Option<usize>| document.accessors.get(accessor?).map(|a| a.count);
    let add = |a: [u64; 2], b: [u64; 2]| [0, 1].map(|i| a[i].saturating_add(b[i]));
    let size = |primitive: &Primitive| {
        let vertices = count(primitive.attributes.position).unwrap_or(0);
        let corners = count(primitive.indices).unwrap_or(vertices);
        let triangles =
            if primitive.mode.unwrap_or(TRIANGLES) == TRIANGLES { corners / 3 } else { corners };
        [triangles.max(1), vertices]
    };
    let sizes: Vec<_> = document
        .meshes
        .iter()
        .map(|mesh| mesh.primitives.iter().map(size).fold([0; 2], add))
        .collect();
    let shown = steps.iter().filter_map(|step| match step {
        Step::Enter(node, _) => sizes.get(node.mesh?).copied(),
        Step::Leave(_) => None,
    });
    let [triangles, vertices] = shown.fold([0; 2], add);
    limits::check(triangles, MAX_ELEMENTS, "declared triangles")?;
    limits::check(vertices, MAX_VERTICES, "declared vertices")
}

struct Reader<'a> {
    storage: Storage<'a>,
    faces: Faces,
    colors: VertexValues,
}

impl Reader<'_> {
    fn name_since(&mut self, first: usize, name: &Option<String>) {
        self.faces.polygons.name_since(first, name.as_deref().unwrap_or_default());
    }

    fn node(&mut self, document: &Document, node: &Node, transform: DAffine3) -> Result<()> {
        let Some(index) = node.mesh else { return Ok(()) };
        let mesh = item(&document.meshes, index, "mesh")?;
        // Only its joints place a skinned mesh, so its bind pose is in world space.
        let transform = if node.skin.is_some() { DAffine3::IDENTITY } else { transform };
        let weights = node.weights.as_ref().unwrap_or(&mesh.weights);
        let first_of_mesh = self.faces.polygons.len();
        for (number, primitive) in mesh.primitives.iter().enumerate() {
            let first = self.faces.polygons.len();
            self.primitive(primitive, weights, transform)
                .map_err(|error| error.within(format!("mesh {index}, primitive {number}")))?;
            if let Some(material) = primitive.material.and_then(|i| document.materials.get(i)) {
                self.name_since(first, &material.name);
            }
        }
        self.name_since(first_of_mesh, &mesh.name);
        Ok(())
    }

    fn primitive(
        &mut self,
        primitive: &Primitive,
        weights: &[f64],
        transform: DAffine3,
    ) -> Result<()> {
        let first_vertex = self.faces.positions.len();
        self.vertices(primitive, weights, transform)?;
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
                indices.iter().map(|index| vertex(index.x)).collect::<Result<_>>()?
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
        if transform.matrix3.determinant() < 0.0 {
            polygons.corners[first_corner..].chunks_mut(3).for_each(<[u32]>::reverse);
        }
        if let Some(accessor) = primitive.attributes.texcoord_0 {
            let uvs = self.storage.per_vertex(accessor, &["VEC2"], count)?;
            for corner in first_corner..polygons.corners.len() {
                // glTF's v runs down the image; everyone else's runs up.
                let uv = uvs[polygons.corners[corner] as usize - first_vertex];
                polygons.set_uv(corner, DVec2::new(uv.x, 1.0 - uv.y).as_vec2());
            }
        }
        Ok(())
    }

    fn vertices(
        &mut self,
        primitive: &Primitive,
        weights: &[f64],
        transform: DAffine3,
    ) -> Result<()> {
        let Some(accessor) = primitive.attributes.position else { return Ok(()) };
        let mut positions = self.storage.values(accessor, &["VEC3"])?;
        for (target, &weight) in primitive.targets.iter().zip(weights) {
            if let Some(accessor) = target.position.filter(|_| weight != 0.0) {
                let moves = self.storage.per_vertex(accessor, &["VEC3"], positions.len())?;
                positions.iter_mut().zip(moves).for_each(|(position, by)| *position += weight * by);
            }
        }
        if let Some(accessor) = primitive.attributes.color_0 {
            let colors = self.storage.per_vertex(accessor, &["VEC3", "VEC4"], positions.len())?;
            for (vertex, color) in (self.faces.positions.len()..).zip(colors) {
                self.colors.set(vertex, color.as_vec3());
            }
        }
        for (index, &position) in positions.iter().enumerate() {
            let position = text::finite(transform.transform_point3(position));
            self.faces.positions.push(position.map_err(|e| e.within(format!("vertex {index}")))?);
        }
        Ok(())
    }
}
