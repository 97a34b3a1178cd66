//! What each format's specification allows, and what exporters do besides.

use serde_json::json;
use wobtrace::glam::{DAffine3, DQuat, DVec3, dvec3};

use super::Report;
use super::model::{CENTROID, Model};
use super::writers::{self, Encoding, FORMATS, Gltf};
use crate::program::Folder;

#[test]
fn every_format_gives_the_same_solid_without_repair() {
    for (name, write) in FORMATS {
        for name in [name.to_owned(), name.to_uppercase()] {
            let report = Report::of(&name, write(&Model::step()));
            assert!(report.assert_step().repairs().is_empty(), "{name}");
            assert_eq!(
                report.0["bounds"],
                json!({ "min": [0.0, 0.0, 0.0], "max": [3.0, 2.0, 2.0] })
            );
            assert_eq!((report.number("triangles"), report.number("components")), (20.0, 1.0));
            assert_eq!(report.0["closed"], true);
        }
    }
}

#[test]
fn text_formats_take_any_line_end_and_encoding() {
    for (name, write) in FORMATS {
        let Ok(text) = String::from_utf8(write(&Model::step())) else { continue };
        if text.contains('\0') {
            continue;
        }
        let wide = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let narrow =
            [text.replace('\n', "\r\n"), text.replace('\n', "\r"), format!("\u{feff}{text}")];
        for bytes in narrow.map(String::into_bytes).into_iter().chain([wide]) {
            Report::of(name, bytes).assert_step();
        }
    }
}

#[test]
fn obj_corners_take_every_form() {
    let model = Model::step();
    let vertices = writers::obj(&Model { faces: Vec::new(), ..model.clone() });
    let forms: [fn(usize) -> String; 8] = [
        |v| format!(" {v}/1"),
        |v| format!(" {v}//1"),
        |v| format!(" {v}/2/1"),
        |v| format!(" {v}/"),
        |v| format!(" {}/-1/-1", v as i64 - 13),
        |v| format!("\t  +{v}"),
        |v| format!(" \\\n{v}"),
        |v| format!(" 000000000{v}"),
    ];
    for form in forms {
        let corners = |face: &[usize]| face.iter().map(|v| form(v + 1)).collect::<String>();
        let faces: String =
            model.faces.iter().map(|f| format!("f{}# note\n", corners(f))).collect();
        let rest = "mtllib absent.mtl\nusemtl\nvt 0\nvt 1 1 0\nvn 0 0 1\ns off\nl 1 8\np 3\n";
        Report::of("a.obj", format!("{vertices}{rest}{faces}")).assert_step();
    }
}

#[test]
fn obj_vertices_take_every_form_and_may_follow_their_faces() {
    let text = writers::obj(&Model::step());
    let (vertices, faces) = text.split_at(text.find('f').unwrap());
    for vertices in [
        vertices.replace(" 3", " +3.").replace(" 0", " -.0").replace(" 2", " 0.2E+001"),
        vertices.replace('\n', " 1\n"),
        vertices.replace('\n', " 0.5 0.25 1 # coloured\n"),
        vertices.replace(' ', " \t "),
    ] {
        Report::of("a.obj", format!("{vertices}{faces}")).assert_step();
        Report::of("a.obj", format!("{faces}{}", vertices.trim_end())).assert_step();
    }
}

#[test]
fn groups_come_from_every_format() {
    let text = writers::obj(&Model::step());
    let lines: Vec<&str> = text.split_inclusive('\n').collect();
    let [vertices, floor, rest] = [0..12, 12..16, 16..32].map(|range| lines[range].concat());
    let named = format!("{vertices}o Pi?ce\ng floor cold\nusemtl old steel\n{floor}g\n{rest}");
    let latin_1: Vec<u8> =
        named.bytes().map(|byte| if byte == b'?' { 0xe8 } else { byte }).collect();
    assert_eq!(
        Report::of("a.obj", latin_1).groups(),
        [("Pièce", 20), ("cold", 4), ("floor", 4), ("floor cold", 4), ("old steel", 20)]
    );

    let (mut floor, mut rest) = (Model::step(), Model::step());
    rest.faces = floor.faces.split_off(4);
    let solids = writers::text_stl(&floor, "hot floor") + &writers::text_stl(&rest, "7");
    let gmsh = FORMATS.iter().filter(|(name, _)| name.ends_with(".msh"));
    let files = gmsh.map(|&(name, write)| (name, write(&Model::step())));
    for (name, bytes) in files.chain([("a.stl", solids.into())]) {
        let folder = Folder::new();
        folder.write(name, bytes);
        let entries = "[{ group = 'hot floor', dirichlet = 1 }, { group = 7, neumann = 0 }]";
        folder
            .write("s.toml", format!("[[shape]]\ntype='mesh'\nfile='{name}'\nboundary={entries}"));
        let report = Report::within(&folder, &["s.toml"]);
        assert_eq!(report.assert_step().groups(), [("7", 16), ("hot floor", 4)]);
        assert_eq!([0, 1].map(|region| &report.0["regions"][region]["area"]), [4.0, 24.0]);
    }
}

#[test]
fn binary_stl_may_lack_its_count_or_end_in_padding() {
    let mut bytes = writers::binary_stl(&Model::step());
    Report::of("a.stl", [&bytes[..], &[0; 120]].concat()).assert_step();
    bytes[80..84].fill(0);
    Report::of("a.stl", bytes).assert_step();
}

#[test]
fn ply_has_polygons_strips_and_tables_of_its_own() {
    Report::of("a.ply", writers::ply(&Model::polygonal_step(), Encoding::Big)).assert_step();
    let strips = "ply\nformat ascii 1.0\ncomment a tetrahedron\nelement camera 1\n\
        property list uint8 float32 view\nelement vertex 4\nproperty float z\nproperty float nx\n\
        property float x\nproperty float y\nelement tristrips 1\n\
        property list int int vertex_indices\nend_header\n2 0.5 0.5\n\
        0 nan 0 0\n0 0 1 0\n0 0 0 2\n3 0 0 0\n9 0 2 1 3 -1 1 3 0 2\n";
    let report = Report::of("a.ply", strips);
    assert!(report.assert_measures(1.0, 9.0).repairs().is_empty());
    assert!(report.centroid().abs_diff_eq(dvec3(0.25, 0.5, 0.75), 1e-12));
}

#[test]
fn vertex_values_follow_their_corners_through_repairs() {
    let folder = Folder::new();
    folder.write("a.ply", writers::ply(&Model::step().flipped().split(), Encoding::Little));
    let boundary = "{ dirichlet = { type = 'vertex', attribute = 'level' } }";
    let shape = format!("type = 'mesh'\nfile = 'a.ply'\nsubdivide = 1\nboundary = {boundary}");
    folder.write("s.toml", format!("[[shape]]\n{shape}\n[[integrator]]\ntype = 'wob'"));
    let output = folder.succeed(&["probe", "s.toml", "--at", "0.7,0,1.3", "--samples", "2"]).stdout;
    let u: f64 = output.lines().nth(1).unwrap().split(',').nth(3).unwrap().parse().unwrap();
    assert!((u - 1.3).abs() < 1e-6, "{output}");
}

#[test]
fn gltf_nodes_place_their_meshes() {
    let (turn, shift) = (DQuat::from_rotation_x(0.7), dvec3(4e5, -5e6, 0.1));
    let parent = DAffine3::from_rotation_translation(turn, shift);
    let child = DAffine3::from_scale(dvec3(-1000.0, 2.0, 0.5));
    let matrix = wobtrace::glam::DMat4::from(parent.inverse()).to_cols_array();
    let nodes = json!([
        { "name": "all", "children": [1], "rotation": turn, "translation": shift },
        { "children": [2], "matrix": matrix },
        { "name": "part", "mesh": 0, "scale": [-1000, 2, 0.5] },
        { "name": "in no scene", "mesh": 0 },
    ]);
    let file = Gltf::new(&Model::step().moved(child.inverse()).flipped()).with("/nodes", nodes);
    let report = Report::of("a.glb", file.binary());
    assert!(report.assert_step().repairs().is_empty(), "a mirror reverses the winding");
    assert_eq!(report.groups(), [("all", 20), ("part", 20)]);

    let twice = json!([{ "mesh": 0, "children": [1] }, { "mesh": 0, "translation": [0, 0, 4] }]);
    let report = Report::of("a.glb", Gltf::new(&Model::step()).with("/nodes", twice).binary());
    assert!(report.assert_measures(16.0, 56.0).centroid().abs_diff_eq(CENTROID.with_z(3.0), 1e-9));

    let skinned = json!([{ "mesh": 0, "skin": 0, "scale": [9, 9, 9] }]);
    Report::of("a.glb", Gltf::new(&Model::step()).with("/nodes", skinned).binary()).assert_step();
}

#[test]
fn gltf_has_strips_fans_morphs_and_sparse_accessors() {
    let mut file = Gltf::new(&Model::step());
    file.add_indices(&[6, 0, 7, 1, 8, 2, 9, 3, 10, 4, 11, 5, 6, 0]);
    file.add_indices(&[2, 1, 0, 5, 4, 3]);
    file.add_indices(&[8, 9, 10, 11, 6, 7]);
    let primitives = [(2, 5), (3, 6), (4, 6), (1, 1)].map(|(indices, mode)| {
        json!({
            "attributes": { "POSITION": 0 }, "indices": indices, "mode": mode,
        })
    });
    let report = Report::of("a.glb", file.with("/meshes/0/primitives", json!(primitives)).binary());
    assert_eq!(report.assert_step().repairs(), ["welded 12 split vertices"]);

    // The lid is stored too low, and a morph target that moves only it is half applied.
    let mut file = Gltf::new(&Model::step().moved(DAffine3::from_scale(dvec3(1.0, 1.0, 0.5))));
    file.add_indices(&[6, 7, 8, 9, 10, 11]);
    file.add_points(&[2.0 * DVec3::Z; 6]);
    let indices = json!({ "bufferView": 2, "componentType": 5125 });
    let sparse = json!({ "count": 6, "indices": indices, "values": { "bufferView": 3 } });
    file.json["accessors"][3] =
        json!({ "componentType": 5126, "type": "VEC3", "count": 12, "sparse": sparse });
    let file = file.with("/meshes/0/primitives/0/targets", json!([{ "POSITION": 3 }]));
    Report::of("a.gltf", file.with("/meshes/0/weights", json!([0.5])).embedded()).assert_step();
}

#[test]
fn gltf_finds_its_buffer_and_needs_no_image() {
    let (folder, file) = (Folder::new(), Gltf::new(&Model::step()));
    folder.write("my part.bin", &file.buffer);
    folder
        .write("a.gltf", file.with("/images", json!([{ "uri": "no.png" }])).text("my%20part.bin"));
    Report::within(&folder, &["a.gltf"]).assert_step();
}

#[test]
fn gmsh_volumes_give_their_boundary_and_keep_their_numbers_apart() {
    // Two tetrahedra, the face between them, and one outer face in the physical surface 1.
    let nodes = "5\n1 0 0 0 0 1\n2 1 0 0 1 1 0.5\n3 0 2 0 2 1 0.5 0.5\n4 0 0 3 3 1\n5 0 0 -3 3 1";
    let elements = "4\n1 4 2 1 1 1 2 3 4\n2 4 2 1 1 1 3 2 5\n3 2 2 0 9 1 2 3\n4 2 2 1 8 2 3 4";
    let text = format!(
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$ParametricNodes\n{nodes}\n$EndParametricNodes\n\
         $Elements\n{elements}\n$EndElements\n$NodeData\n1\n\"u\"\n$EndNodeData\n"
    );
    let report = Report::of("a.msh", text);
    assert_eq!(report.assert_measures(2.0, 16.0).groups(), [("1", 1), ("volume 1", 6)]);
    assert_eq!(report.repairs(), ["left out 1 face inside the meshed volume"]);
}

#[test]
fn gmsh_data_may_run_into_their_end_marker() {
    for (name, write) in FORMATS.iter().filter(|(name, _)| name.ends_with(".msh")) {
        let data = b"$NodeData\n1\n\"u\"\n$EndNodeDatas\x01\x02?$EndNodeData\n";
        Report::of(name, [&write(&Model::step())[..], b"\n", data].concat()).assert_step();
    }
}

#[test]
fn gmsh_elements_may_be_of_high_order() {
    let nodes = "4\n1 0 0 0\n2 1 0 0\n3 0 2 0\n4 0 0 3";
    for (code, count) in [(137, 16), (71, 84), (75, 286), (83, 58)] {
        let element = format!("1 {code} 0 1 2 3 4{}", " 1".repeat(count - 4));
        let text = format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{nodes}\n$EndNodes\n\
             $Elements\n1\n{element}\n$EndElements\n"
        );
        Report::of("a.msh", text).assert_measures(1.0, 9.0);
    }
}

#[test]
fn gmsh_partitions_are_put_together() {
    // A tetrahedron in each of two partitions, the face between them, and one outer face.
    let surfaces = "2 3 1 2 1 2 0 0 0 1 2 0 1 8 0\n3 2 1 1 1 0 0 0 1 2 3 1 7 0";
    let volumes = "2 3 1 1 1 0 0 0 1 2 3 1 8 0\n3 3 1 1 2 0 0 -3 1 2 0 1 8 0";
    let text = format!(
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n\
         $PartitionedEntities\n2\n1\n9 1\n0 0 2 2\n{surfaces}\n{volumes}\n$EndPartitionedEntities\n\
         $Nodes\n1 5 1 5\n3 2 0 5\n1 2 3 4 5\n0 0 0\n1 0 0\n0 2 0\n0 0 3\n0 0 -3\n$EndNodes\n\
         $Elements\n4 4 1 4\n2 2 2 1\n1 1 2 3\n2 3 2 1\n2 2 3 4\n3 2 4 1\n3 1 2 3 4\n\
         3 3 4 1\n4 1 3 2 5\n$EndElements\n"
    );
    let report = Report::of("a.msh", &text);
    assert_eq!(report.assert_measures(2.0, 16.0).groups(), [("7", 1), ("8", 6)]);
    assert!(report.repairs().is_empty());
    super::assert_refused(
        "a.msh",
        text.replace("3 3 4 1\n4 1 3 2 5", "3 3 4 0"),
        &["partition 1 of 2"],
    );
}

#[test]
fn one_partition_of_a_gmsh_2_mesh_does_not_pass_for_the_whole() {
    let file = |elements: &[&str]| {
        format!(
            "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n\
             $Nodes\n5\n1 0 0 0\n2 1 0 0\n3 0 2 0\n4 0 0 3\n5 0 0 -3\n$EndNodes\n\
             $Elements\n{}\n{}\n$EndElements\n",
            elements.len(),
            elements.join("\n")
        )
    };
    let (first, second) = ("1 4 4 8 1 1 1 1 2 3 4", "2 4 4 8 1 1 2 1 3 2 5");
    let whole = Report::of("a.msh", file(&[first, second]));
    assert!(whole.assert_measures(2.0, 16.0).repairs().is_empty());
    super::assert_refused("a.msh", file(&[second]), &["only partition 2"]);
    super::assert_refused("a.msh", file(&["1 4 5 8 1 2 1 -2 1 2 3 4"]), &["only partition 1"]);
    // A whole mesh in one partition is written in just this way.
    let doubtful = Report::of("a.msh", file(&[first]));
    assert!(doubtful.assert_measures(1.0, 9.0).repairs()[0].contains("may be only a part"));
}

#[test]
fn opposite_faces_that_stick_out_cancel() {
    for pairs in [1, 2] {
        let mut model = Model::step();
        let (edge, next) = (model.faces[0].clone(), model.positions.len());
        model.positions.extend([dvec3(-1.0, -1.0, -1.0), dvec3(-2.0, 0.0, -2.0)]);
        for face in [[edge[0], edge[1], next], [edge[1], next, next + 1]].iter().take(pairs) {
            model.faces.extend([face.to_vec(), face.iter().rev().copied().collect()]);
        }
        for bytes in
            [("a.obj", writers::obj(&model).into()), ("a.stl", writers::binary_stl(&model))]
        {
            let report = Report::of(bytes.0, bytes.1);
            assert!(report.assert_step().repairs().concat().contains(&format!("{pairs} opposite")));
        }
    }
}

#[test]
fn outlines_come_from_polylines_and_from_the_border_of_flat_faces() {
    let vertices = "v 0 0 5\nv 4 0 5\nv 4 4 5\nv 0 4 5\nv 1 1 5\nv 2 1 5\nv 2 2 5\nv 1 2 5\n";
    for rest in [
        "l 1 4 3 2 1\ng hole\nl 5 6\nl 7 6\nl 7 8 5\n",
        "f 1 2 6 5\nf 6 7 3 2\nf 3 4 8 7\nf 4 1 5 8\ng hole\nl 5 6 7 8 5\n",
    ] {
        let folder = Folder::new();
        folder.write("a.obj", format!("{vertices}{rest}"));
        folder.write("s.toml", "[[shape]]\ntype='outline'\nfile='a.obj'\nboundary={dirichlet=0}");
        for name in ["a.obj", "s.toml"] {
            let report = Report::within(&folder, &[name]);
            assert_eq!(report.assert_measures(15.0, 20.0).groups(), [("hole", 4)]);
            assert_eq!([report.number("dimension"), report.number("cavities")], [2.0, 1.0]);
        }
    }
}
