//! Saves a model in each format, as that format's specification lays it out.

use std::io::{Cursor, Write};

use base64::Engine;
use serde_json::{Value, json};
use wobtrace::glam::DVec3;

use super::model::Model;

pub type Writer = fn(&Model) -> Vec<u8>;

/// Every format, under a file name. All but OBJ and PLY take only triangles.
pub const FORMATS: [(&str, Writer); 13] = [
    ("a.obj", |model| obj(model).into()),
    ("text.stl", |model| text_stl(model, "part").into()),
    ("binary.stl", binary_stl),
    ("text.ply", |model| ply(model, Encoding::Text)),
    ("little.ply", |model| ply(model, Encoding::Little)),
    ("big.ply", |model| ply(model, Encoding::Big)),
    ("a.gltf", |model| Gltf::new(model).embedded()),
    ("a.glb", |model| Gltf::new(model).binary()),
    ("text-2.msh", |model| gmsh_2(model, Encoding::Text)),
    ("binary-2.msh", |model| gmsh_2(model, Encoding::Little)),
    ("text-4.msh", |model| gmsh_4(model, Encoding::Text)),
    ("binary-4.msh", |model| gmsh_4(model, Encoding::Big)),
    ("a.3mf", three_mf),
];

pub fn obj(model: &Model) -> String {
    let vertices = model.positions.iter().map(|p| format!("v {} {} {}\n", p.x, p.y, p.z));
    let corners = |face: &[usize]| face.iter().map(|v| format!(" {}", v + 1)).collect::<String>();
    vertices.chain(model.faces.iter().map(|face| format!("f{}\n", corners(face)))).collect()
}

pub fn text_stl(model: &Model, name: &str) -> String {
    let vertex = |&vertex: &usize| {
        let DVec3 { x, y, z } = model.positions[vertex];
        format!("  vertex {x:e} {y:e} {z:e}\n")
    };
    let facet = |face: &Vec<usize>| {
        let vertices: String = face.iter().map(vertex).collect();
        format!("facet normal 0 0 0\n outer loop\n{vertices} endloop\nendfacet\n")
    };
    format!("solid {name}\n{}endsolid {name}\n", model.faces.iter().map(facet).collect::<String>())
}

fn floats(point: DVec3) -> Vec<u8> {
    point.as_vec3().to_array().map(f32::to_le_bytes).concat()
}

pub fn binary_stl(model: &Model) -> Vec<u8> {
    let mut bytes = format!("{:80}", "solid, as some exporters begin a binary file").into_bytes();
    bytes.extend((model.faces.len() as u32).to_le_bytes());
    for face in &model.faces {
        bytes.extend([0; 12]);
        bytes.extend(face.iter().flat_map(|&vertex| floats(model.positions[vertex])));
        bytes.extend([0; 2]);
    }
    bytes
}

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Text,
    Little,
    Big,
}

struct Stream(Vec<u8>, Encoding);

impl Stream {
    fn text(&mut self, text: impl AsRef<str>) -> &mut Self {
        self.0.extend(text.as_ref().bytes());
        self
    }

    fn value(&mut self, shown: impl ToString, little_endian: &[u8]) {
        match self.1 {
            Encoding::Text => _ = self.text(shown.to_string() + " "),
            Encoding::Little => self.0.extend(little_endian),
            Encoding::Big => self.0.extend(little_endian.iter().rev()),
        }
    }

    /// Whole numbers of `size` bytes.
    fn whole(&mut self, size: usize, values: &[usize]) -> &mut Self {
        values.iter().for_each(|&own| self.value(own, &(own as u64).to_le_bytes()[..size]));
        self
    }

    fn point(&mut self, point: DVec3) -> &mut Self {
        point.to_array().into_iter().for_each(|x| self.value(x, &x.to_le_bytes()));
        self
    }

    fn end_row(&mut self) -> &mut Self {
        self.text(if self.1 == Encoding::Text { "\n" } else { "" })
    }
}

pub fn ply(model: &Model, encoding: Encoding) -> Vec<u8> {
    let format = ["ascii", "binary_little_endian", "binary_big_endian"][encoding as usize];
    let mut file = Stream(Vec::new(), encoding);
    file.text(format!("ply\nformat {format} 1.0\nelement vertex {}\n", model.positions.len()))
        .text("property double x\nproperty double y\nproperty double z\nproperty ushort level\n")
        .text(format!("element face {}\n", model.faces.len()))
        .text("property uchar flags\nproperty list uchar int vertex_indices\nend_header\n");
    for &position in &model.positions {
        file.point(position).whole(2, &[position.z.abs().min(9.0) as usize]).end_row();
    }
    for face in &model.faces {
        file.whole(1, &[0, face.len()]).whole(4, face).end_row();
    }
    file.0
}

/// The first four faces are the physical surface `hot floor`, and the rest number 7.
fn gmsh_start(version: &str, encoding: Encoding) -> Stream {
    let mut file = Stream(Vec::new(), encoding);
    file.text(format!("$MeshFormat\n{version} {} 8\n", u8::from(encoding != Encoding::Text)));
    if encoding != Encoding::Text {
        file.whole(4, &[1]).text("\n");
    }
    file.text("$EndMeshFormat\n$PhysicalNames\n1\n2 3 \"hot floor\"\n$EndPhysicalNames\n");
    file
}

/// Nodes may have any numbers.
fn tags(vertices: &[usize]) -> Vec<usize> {
    vertices.iter().map(|vertex| 10 + 3 * vertex).collect()
}

pub fn gmsh_2(model: &Model, encoding: Encoding) -> Vec<u8> {
    let mut file = gmsh_start("2.2", encoding);
    file.text(format!("$Nodes\n{}\n", model.positions.len()));
    for (vertex, &position) in model.positions.iter().enumerate() {
        file.whole(4, &tags(&[vertex])).point(position).end_row();
    }
    file.text(format!("\n$EndNodes\n$Elements\n{}\n", model.faces.len()));
    for (index, face) in model.faces.iter().enumerate() {
        let header: &[usize] =
            if encoding == Encoding::Text { &[index + 1, 2, 2] } else { &[2, 1, 2, index + 1] };
        let physical = if index < 4 { 3 } else { 7 };
        file.whole(4, header).whole(4, &[physical, 1]).whole(4, &tags(face)).end_row();
    }
    file.text("\n$EndElements\n");
    file.0
}

pub fn gmsh_4(model: &Model, encoding: Encoding) -> Vec<u8> {
    let mut file = gmsh_start("4.1", encoding);
    file.text("$Entities\n").whole(8, &[0, 0, 2, 0]).end_row();
    for (entity, physical) in [(1, 3), (2, 7)] {
        file.whole(4, &[entity]).point(DVec3::ZERO).point(DVec3::ONE);
        file.whole(8, &[1]).whole(4, &[physical]).whole(8, &[0]).end_row();
    }
    let nodes = tags(&(0..model.positions.len()).collect::<Vec<_>>());
    file.text("\n$EndEntities\n$Nodes\n").whole(8, &[1, nodes.len(), 10, 7 + 3 * nodes.len()]);
    file.whole(4, &[2, 1, 0]).whole(8, &[nodes.len()]).whole(8, &nodes).end_row();
    model.positions.iter().for_each(|&position| _ = file.point(position).end_row());
    let count = model.faces.len();
    file.text("\n$EndNodes\n$Elements\n").whole(8, &[2, count, 1, count]).end_row();
    for (entity, faces) in [(1, 0..4), (2, 4..count)] {
        file.whole(4, &[2, entity, 2]).whole(8, &[faces.len()]).end_row();
        for face in faces {
            file.whole(8, &[face + 1]).whole(8, &tags(&model.faces[face])).end_row();
        }
    }
    file.text("\n$EndElements\n");
    file.0
}

/// A glTF document of one node, whose accessors 0 and 1 are its positions and indices.
pub struct Gltf {
    pub json: Value,
    pub buffer: Vec<u8>,
}

impl Gltf {
    pub fn new(model: &Model) -> Self {
        let json = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "mesh": 0, "name": "part" }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] }],
            "accessors": [], "bufferViews": [],
        });
        let mut file = Self { json, buffer: Vec::new() };
        file.add_points(&model.positions);
        file.add_indices(&model.faces.concat());
        file
    }

    pub fn add_points(&mut self, points: &[DVec3]) {
        // Each is padded, as between interleaved attributes.
        let bytes = points.iter().flat_map(|&point| [floats(point), vec![0xff; 4]].concat());
        let accessor = json!({ "componentType": 5126, "type": "VEC3", "count": points.len() });
        self.add(accessor, bytes.collect())["byteStride"] = json!(16);
    }

    pub fn add_indices(&mut self, indices: &[usize]) {
        let bytes = indices.iter().flat_map(|&index| (index as u32).to_le_bytes());
        let accessor = json!({ "componentType": 5125, "type": "SCALAR", "count": indices.len() });
        self.add(accessor, bytes.collect());
    }

    pub fn add_floats(&mut self, shape: &str, values: &[f64]) {
        let width = if shape == "MAT4" { 16 } else { shape[3..].parse().unwrap() };
        let accessor =
            json!({ "componentType": 5126, "type": shape, "count": values.len() / width });
        self.add(accessor, values.iter().flat_map(|&own| (own as f32).to_le_bytes()).collect());
    }

    /// Gives the new buffer view.
    pub fn add(&mut self, mut accessor: Value, bytes: Vec<u8>) -> &mut Value {
        let view =
            json!({ "buffer": 0, "byteOffset": self.buffer.len(), "byteLength": bytes.len() });
        self.buffer.extend(bytes);
        self.json["buffers"] = json!([{ "byteLength": self.buffer.len() }]);
        let index = self.json["accessors"].as_array().unwrap().len();
        accessor["bufferView"] = json!(index);
        self.json["accessors"].as_array_mut().unwrap().push(accessor);
        self.json["bufferViews"].as_array_mut().unwrap().push(view);
        &mut self.json["bufferViews"][index]
    }

    /// The document with the value at a JSON pointer replaced or added.
    pub fn with(mut self, pointer: &str, value: Value) -> Self {
        let (parent, key) = pointer.rsplit_once('/').unwrap();
        self.json.pointer_mut(parent).unwrap()[key] = value;
        self
    }

    pub fn text(self, uri: &str) -> Vec<u8> {
        self.with("/buffers/0/uri", json!(uri)).json.to_string().into()
    }

    pub fn embedded(self) -> Vec<u8> {
        let data = base64::engine::general_purpose::STANDARD.encode(&self.buffer);
        self.text(&format!("data:application/octet-stream;base64,{data}"))
    }

    pub fn binary(self) -> Vec<u8> {
        let mut json = self.json.to_string().into_bytes();
        json.resize(json.len().next_multiple_of(4), b' ');
        let word = |value: usize| (value as u32).to_le_bytes();
        let length = word(28 + json.len() + self.buffer.len());
        let header = [*b"glTF", word(2), length, word(json.len()), *b"JSON"].concat();
        [header, json, [word(self.buffer.len()), *b"BIN\0"].concat(), self.buffer].concat()
    }
}

/// The `mesh` element of a 3MF object.
pub fn three_mf_mesh(model: &Model) -> String {
    let vertex = |&DVec3 { x, y, z }: &DVec3| format!("<vertex x='{x}' y='{y}' z='{z}'/>");
    let triangle =
        |own: &Vec<usize>| format!("<triangle v1='{}' v2='{}' v3='{}'/>", own[0], own[1], own[2]);
    let vertices: String = model.positions.iter().map(vertex).collect();
    let triangles: String = model.faces.iter().map(triangle).collect();
    format!("<mesh><vertices>{vertices}</vertices><triangles>{triangles}</triangles></mesh>")
}

fn three_mf(model: &Model) -> Vec<u8> {
    let resources =
        format!("<resources><object id='1'>{}</object></resources>", three_mf_mesh(model));
    zipped(&[(
        "3D/3dmodel.model",
        format!("<model>{resources}<build><item objectid='1'/></build></model>"),
    )])
}

pub fn zipped(parts: &[(&str, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in parts {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(contents.as_ref()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
