//! What has no answer is refused, with its cause and a place to look.

use serde_json::{Value, json};
use wobtrace::glam::DVec3;

use super::model::Model;
use super::writers::{self, Encoding, FORMATS, Gltf, obj};
use super::{Report, assert_refused};
use crate::program::Folder;

#[test]
fn every_format_names_what_is_wrong_with_a_file() {
    let (mut open, mut stray, mut undefined) = (Model::step(), Model::step(), Model::step());
    open.faces.drain(..4);
    stray.faces[19][2] = 12;
    undefined.positions[8].y = f64::NAN;
    let pointer = "version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 12\n";
    for (name, write) in FORMATS {
        assert_refused(name, "", &["empty"]);
        assert_refused(name, pointer, &["Git LFS pointer"]);
        assert_refused(name, "<!DOCTYPE html>\n<title>Sign in</title>\n".repeat(5), &[]);
        assert_refused(name, write(&open), &["open", "6 boundary edges on the plane z = 0"]);
        assert_refused(name, write(&undefined), &["not a finite number"]);
        if !name.ends_with(".stl") {
            let cause = if name.ends_with(".msh") { "does not exist" } else { "out of range" };
            assert_refused(name, write(&stray), &[cause]);
        }
        if !name.ends_with(".obj") {
            let whole = write(&Model::step());
            assert_refused(name, &whole[..whole.len() - 70], &["truncated"]);
        }
    }
}

#[test]
fn obj_faults_have_their_line() {
    let text = obj(&Model::step());
    for (line, cause) in [
        ("f 1 2 0", "start at 1"),
        ("f 1 2 -13", "out of range"),
        ("f 1 2 4294967297", "out of range"),
        ("f 1 2", "3 corners"),
        ("f 1 2 3x", "`3x`"),
        ("v 0,5 1,5 2,0", "decimal comma"),
        ("v 1 2", "3 coordinates"),
        ("v 1 2 3.0.1", "malformed"),
        ("v 1 2 -1.#IND", "not a finite number"),
        ("surf 0 1 0 1 1 2 3 4", "free-form"),
    ] {
        assert_refused("a.obj", format!("{text}{line}\n"), &["line 33", cause]);
    }
    let cloud = Model { faces: Vec::new(), ..Model::step() };
    assert_refused("a.obj", obj(&cloud), &["no faces"]);
    assert_refused("a.ply", writers::ply(&cloud, Encoding::Little), &["no faces"]);
    assert_refused("part.IGES", "S      1", &["convert it to one of .obj"]);
}

#[test]
fn gltf_refuses_what_would_change_the_geometry() {
    let file = || Gltf::new(&Model::step());
    let draco = "KHR_draco_mesh_compression";
    for (pointer, value, cause) in [
        ("/extensionsRequired", json!([draco]), draco),
        ("/asset/version", json!("1.0"), "version"),
        ("/nodes/0/children", json!([0]), "its own ancestor"),
        ("/accessors/0/count", json!(13), "holds 12"),
        ("/accessors/0/bufferView", Value::Null, "no data"),
    ] {
        assert_refused("a.glb", file().with(pointer, value).binary(), &[cause]);
    }
    assert_refused("a.gltf", file().text("absent.bin"), &["absent.bin", "missing"]);
}

#[test]
fn a_surface_that_passes_through_itself_widely_is_refused() {
    let mut ring = Model::ring(16);
    ring.positions[..48].iter_mut().for_each(|position| position.x -= 2.0);
    assert_refused("a.obj", obj(&ring), &["intersects itself near (", "more than 1%"]);
    // Every triangle here is at one of two vertices, round which the surface goes twice.
    let point = |step: usize| DVec3::X.rotate_z(0.8 * std::f64::consts::PI * step as f64);
    let positions = (0..5).map(point).chain([DVec3::Z, -DVec3::Z]).collect();
    let faces = (0..5).flat_map(|a| [vec![a, (a + 1) % 5, 5], vec![(a + 1) % 5, a, 6]]).collect();
    assert_refused("a.obj", obj(&Model { positions, faces }), &["intersects itself"]);
}

#[test]
fn a_polygon_that_crosses_itself_is_refused() {
    let points = "points = [[0, 0], [3, 2], [3, 0], [0, 1]]";
    for kind in ["polygon", "extrusion"] {
        let scene = format!("[[shape]]\ntype = '{kind}'\n{points}");
        assert_refused("s.toml", scene, &["s.toml:1:1", "crosses itself near (1, 0.66"]);
    }
    let bow = Model::prism(&[[0.0, 0.0], [3.0, 2.0], [3.0, 0.0], [0.0, 1.0]], 1.0);
    assert_refused("a.obj", obj(&bow), &["face 1", "crosses itself"]);
    let vertices = "v 0 0 0\nv 3 2 0\nv 3 0 0\nv 0 1 0\n";
    assert_refused("a.obj", format!("{vertices}l 1 2 3 4 1"), &["crosses itself"]);
    assert_refused("a.obj", format!("{vertices}l 1 3 2 4"), &["open", "2 loose ends"]);
}

#[test]
fn scenery_may_be_open_and_an_open_mesh_is_still_described() {
    let (folder, mut open) = (Folder::new(), Model::step());
    open.faces.pop();
    folder.write("open.obj", obj(&open));
    let solid = "[[shape]]\ntype = 'box'\nboundary = { dirichlet = 0 }";
    folder.write("s.toml", format!("{solid}\n[[shape]]\ntype = 'mesh'\nfile = 'open.obj'"));
    let report = Report::within(&folder, &["s.toml"]);
    assert_eq!(report.assert_measures(1.0, 6.0).0["shapes"][1]["closed"], false);

    let outcome = folder.run(&["check", "open.obj", "--json"]);
    let report: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!((outcome.status, &report["closed"]), (Some(2), &json!(false)));
    assert_eq!((&report["triangles"], &report["volume"]), (&json!(19), &Value::Null));
    assert!(outcome.stderr.contains(report["error"].as_str().unwrap()));
}

#[test]
fn data_that_have_no_solution_are_refused() {
    let scene =
        |entry| format!("[[shape]]\ntype = 'box'\nmin = [0, 0, 0]\n[[shape.boundary]]\n{entry}");
    assert_refused("s.toml", scene("dirichlet = '1 / x'"), &["1 / x", "not a finite", "at (0, "]);
    assert_refused("s.toml", scene("neumann = 'sqrt(-1 - y)'"), &["sqrt(-1 - y)", "at ("]);
    let folder = Folder::new();
    folder.write("s.toml", scene("neumann = 1"));
    assert!(folder.refuse(&["check", "s.toml"]).contains("balance"));
}
