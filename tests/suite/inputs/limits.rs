//! A small input that asks for too much is refused before the memory is taken.

use serde_json::json;

use super::assert_refused;
use super::model::Model;
use super::writers::{self, Encoding, Gltf};

#[test]
fn counts_that_a_header_declares() {
    let step = Model::step();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
    let ply = text(writers::ply(&step, Encoding::Text));
    assert_refused("a.ply", ply.replace("vertex 12", "vertex 4000000000"), &["limit"]);
    assert_refused("a.ply", ply.replace("face 20", "face 20000001"), &["limit"]);
    assert_refused("a.ply", ply.replace("face 20", "face 20000000"), &["truncated"]);
    let gmsh = text(writers::gmsh_2(&step, Encoding::Text));
    assert_refused("a.msh", gmsh.replace("$Nodes\n12", "$Nodes\n4000000000"), &["limit"]);
    let mut stl = writers::binary_stl(&step);
    stl[80..84].fill(0xff);
    assert_refused("a.stl", stl, &["limit"]);
    let gltf = Gltf::new(&step).with("/accessors/1/count", json!(3u64 << 40));
    assert_refused("a.glb", gltf.binary(), &["limit"]);
}

#[test]
fn a_mesh_that_many_nodes_repeat() {
    let file = Gltf::new(&Model::ring(50)).with("/scenes", json!([]));
    let file = file.with("/nodes", json!(vec![json!({ "mesh": 0 }); 2001]));
    assert_refused("a.glb", file.binary(), &["20010000 declared triangles", "limit"]);
}

#[test]
fn films_and_grids() {
    let grid = "[grid]\nmin = [0, 0, 0]\nmax = [1, 1, 1]\nresolution = [2000, 2000, 2000]";
    for table in ["[film]\nresolution = [30000, 30000]", "[film]\nresolution = [1e9, 1]", grid] {
        assert_refused("s.toml", format!("{table}\n[[shape]]\ntype = 'box'"), &["limit"]);
    }
}

#[test]
fn shapes_and_expressions() {
    let value = |text: String| format!("type = 'box'\nboundary = {{ dirichlet = '{text}' }}");
    for keys in [
        "type = 'sphere'\nsegments = 100000".to_owned(),
        "type = 'torus'\nsegments = 16000000".to_owned(),
        "type = 'cylinder'\nsegments = 16000000".to_owned(),
        "type = 'box'\nsubdivide = 11".to_owned(),
        "type = 'box'\nsubdivide = 1000".to_owned(),
        "type = 'box'\nscale = 1e40".to_owned(),
        "type = 'box'\nscale = 1e-40".to_owned(),
        value(format!("{}x{}", "(".repeat(5000), ")".repeat(5000))),
        value("-".repeat(5000) + "x"),
        value("x+".repeat(500_000) + "x"),
    ] {
        assert_refused("s.toml", format!("[[shape]]\n{keys}"), &["limit"]);
    }
    let far = "[[shape]]\ntype = 'box'\ntranslate = [1e13, 0, 0]";
    assert_refused("s.toml", far, &["move it closer"]);
    assert_refused("s.toml", format!("a = {}", "[".repeat(100_000)), &[]);
}
