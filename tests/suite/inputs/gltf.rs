//! glTF's extensions, skins and numbers, as its specification has them.

use serde_json::{Value, json};
use wobtrace::glam::{DMat4, DQuat, DVec3, dvec3};

use super::model::{CENTROID, Model};
use super::writers::Gltf;
use super::{Report, assert_refused, value_at};
use crate::program::Folder;

fn step() -> Gltf {
    Gltf::new(&Model::step())
}

#[test]
fn an_extension_is_applied_or_noted_or_refused() {
    let used = json!(["KHR_mesh_quantization", "KHR_materials_sheen", "ACME_glow"]);
    let file = step().with("/extensionsUsed", used);
    let file = file.with("/extensionsRequired", json!(["KHR_materials_sheen"]));
    let report = Report::of("a.glb", file.binary());
    let note = "ignored the extensions `ACME_glow`, `KHR_materials_sheen`";
    assert_eq!(report.assert_step().repairs(), [note]);
    for name in ["ACME_texture_displacement", "EXT_meshopt_compression"] {
        assert_refused(
            "a.glb",
            step().with("/extensionsRequired", json!([name])).binary(),
            &[name],
        );
    }
}

#[test]
fn a_hidden_node_hides_its_descendants() {
    let visible = |is: bool| json!({ "KHR_node_visibility": { "visible": is } });
    let nodes = json!([
        { "mesh": 0, "children": [1], "extensions": visible(true) },
        { "mesh": 0, "children": [2], "translation": [0, 0, 4], "extensions": visible(false) },
        { "mesh": 0, "translation": [0, 0, 4], "extensions": visible(true) },
    ]);
    Report::of("a.glb", step().with("/nodes", nodes).binary()).assert_step();
}

#[test]
fn instances_are_placed_within_their_node() {
    let mut file = step();
    file.add_floats("VEC3", &[0.0, 0.0, 0.0, 0.0, 0.0, 8.0]);
    file.add_floats("VEC3", &[1.0, 1.0, 1.0, 1.0, 1.0, 2.0]);
    let copies =
        json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 2, "SCALE": 3 } } });
    let file =
        file.with("/nodes", json!([{ "mesh": 0, "scale": [1, 1, 0.5], "extensions": copies }]));
    let report = Report::of("a.glb", file.binary());
    assert!((report.number("volume") - 12.0).abs() < 1e-9);
    assert!(report.centroid().abs_diff_eq(CENTROID.with_z(3.5), 1e-9));
}

#[test]
fn a_skin_is_placed_by_its_joints_at_rest() {
    // Stored in centimetres. One joint lifts by 3 and the other lowers by 1, with a third its weight.
    let stored = DMat4::from_scale_rotation_translation(
        DVec3::splat(100.0),
        DQuat::from_rotation_z(0.5 * std::f64::consts::PI),
        dvec3(200.0, 0.0, 0.0),
    );
    let mut file = Gltf::new(&Model::step().moved(wobtrace::glam::DAffine3::from_mat4(stored)));
    let inverse = (DMat4::from_scale(DVec3::splat(0.5)) * stored.inverse()).to_cols_array();
    file.add_floats("MAT4", &[inverse, inverse].concat());
    file.add_floats("VEC4", &[0.0; 48]);
    file.add_floats("VEC4", &[0.25, 0.0, 0.0, 0.0].repeat(12));
    file.add_floats("VEC4", &[0.0, 1.0, 0.0, 0.0].repeat(12));
    file.add_floats("VEC4", &[0.0, 0.75, 0.0, 0.0].repeat(12));
    let nodes = json!([
        { "mesh": 0, "skin": 0, "scale": [9, 9, 9] },
        { "children": [2, 3], "scale": [2, 2, 2] },
        { "translation": [0, 0, 1.5] },
        { "translation": [0, 0, -0.5] },
    ]);
    let attributes =
        json!({ "POSITION": 0, "JOINTS_0": 3, "WEIGHTS_0": 4, "JOINTS_1": 5, "WEIGHTS_1": 6 });
    let file = file.with("/nodes", nodes).with("/meshes/0/primitives/0/attributes", attributes);
    let file = file.with("/skins", json!([{ "joints": [2, 3], "inverseBindMatrices": 2 }]));
    Report::of("a.glb", file.binary()).assert_step();
}

#[test]
fn a_whole_number_may_be_written_as_a_decimal() {
    let file = step().with("/nodes/0/name", json!("1.0 \"2.0\"")).embedded();
    let text = String::from_utf8(file).unwrap().replace("\"count\":60", "\"count\":6e1");
    let text = text.replace(":5126", ":5126.0").replace("\"nodes\":[0]", "\"nodes\":[0.00]");
    assert_eq!(Report::of("a.gltf", &text).assert_step().groups(), [("1.0 \"2.0\"", 20)]);
    assert_refused("a.gltf", text.replace("6e1", "60.5"), &["60.5", "column"]);
}

/// The step, whose second set of texture coordinates is (x, z) / 4, with this material.
fn mapped(material: Value) -> Gltf {
    let (model, mut file) = (Model::step(), step());
    file.add_floats("VEC2", &[0.0; 24]);
    let uvs: Vec<f64> = model.positions.iter().flat_map(|p| [p.x / 4.0, p.z / 4.0]).collect();
    file.add_floats("VEC2", &uvs);
    let attributes = json!({ "POSITION": 0, "TEXCOORD_0": 2, "TEXCOORD_1": 3 });
    let primitive = json!({ "attributes": attributes, "indices": 1, "material": 0 });
    file.with("/meshes/0/primitives", json!([primitive])).with("/materials", json!([material]))
}

fn on_model(name: &str, value: &str) -> String {
    format!("[[shape]]\ntype = 'mesh'\nfile = '{name}'\nboundary = [{{ dirichlet = {value} }}]")
}

#[test]
fn a_texture_transform_scales_then_turns_then_shifts() {
    let turn = std::f64::consts::FRAC_PI_2;
    let transform =
        json!({ "texCoord": 1, "scale": [2, 4], "rotation": turn, "offset": [0.1, 0.9] });
    let texture = json!({ "index": 0, "extensions": { "KHR_texture_transform": transform } });
    let folder = Folder::new();
    folder.write(
        "a.glb",
        mapped(json!({ "pbrMetallicRoughness": { "baseColorTexture": texture } })).binary(),
    );
    // (0.25, 0.125) is scaled to (0.5, 0.5), turned to (0.5, −0.5), and shifted to (0.6, 0.4).
    let found = value_at(&folder, &on_model("a.glb", "['tex_u', 'tex_v', 0]"), "1,0,0.5").0;
    assert!(found.abs_diff_eq(dvec3(0.6, 1.0 - 0.4, 0.0), 1e-6), "{found}");
}

#[test]
fn the_base_colour_is_a_factor_times_an_image_wherever_that_is_kept() {
    let folder = Folder::new();
    let image = image::RgbImage::from_fn(2, 2, |x, y| [255 * x as u8, 255 * y as u8, 128].into());
    image.save(folder.path("my skin.png")).unwrap();
    let bytes = std::fs::read(folder.path("my skin.png")).unwrap();
    let encoded = base64::Engine::encode(&base64::engine::general_purpose::STANDARD, &bytes);
    // u runs from 1 to 1.75, so x = 0.4 is in the first column, unless that is mirrored or clamped.
    for (source, wrap, red) in [
        (json!({ "uri": "my%20skin.png" }), 10497, 0.0),
        (json!({ "uri": format!("data:image/png;base64,{encoded}") }), 33648, 0.5),
        (json!({ "bufferView": 4 }), 33071, 0.5),
    ] {
        let shift = json!({ "KHR_texture_transform": { "offset": [1, 0] } });
        let texture = json!({ "index": 0, "texCoord": 1, "extensions": shift });
        let base = json!({ "baseColorFactor": [0.5, 1, 1, 1], "baseColorTexture": texture });
        let mut file = mapped(json!({ "pbrMetallicRoughness": base }));
        file.add(json!({ "componentType": 5121, "type": "SCALAR", "count": 1 }), bytes.clone());
        let file =
            file.with("/images", json!([source])).with("/samplers", json!([{ "wrapS": wrap }]));
        folder.write(
            "a.glb",
            file.with("/textures", json!([{ "source": 0, "sampler": 0 }])).binary(),
        );
        let found = value_at(&folder, &on_model("a.glb", "{ type = 'model' }"), "0.4,0,0.5").0;
        assert!(found.abs_diff_eq(dvec3(red, 0.0, 0.215_861), 1e-5), "{wrap}: {found}");
        assert!(!folder.succeed(&["check", "s.toml"]).stderr.contains("unread"));
        assert!(folder.succeed(&["check", "a.glb"]).stderr.contains("left unread"));
    }
}

#[test]
fn resuming_refuses_a_change_to_the_buffer_of_a_glb() {
    let (folder, mut file) = (Folder::new(), step());
    let mut buffer = std::mem::take(&mut file.buffer);
    folder.write("a.glb", file.with("/buffers/0/uri", json!("a.bin")).binary());
    folder.write("a.bin", &buffer);
    folder.write("s.toml", format!("film.resolution = 4\n{}", on_model("a.glb", "1")));
    let render = ["render", "s.toml", "-o", "out.exr", "--samples", "1", "--resume"];
    folder.succeed(&render);
    buffer[2] ^= 1;
    folder.write("a.bin", &buffer);
    assert!(folder.refuse(&render).contains("differ"));
    assert!(folder.refuse(&["probe", "s.toml", "--at", "1,1,1", "-o", "a.bin"]).contains("inputs"));
}
