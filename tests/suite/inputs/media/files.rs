//! The solids of one file as media.

use std::f64::consts::PI;
use std::process::Command;

use serde_json::json;
use wobtrace::ConditionKind::Dirichlet;
use wobtrace::glam::{DAffine3, DVec3, dvec3};
use wobtrace::{SceneFile, built_in};

use super::{HELD, area, assert_domains, sound};
use crate::inputs::cad::step_file;
use crate::inputs::model::Model;
use crate::inputs::writers::{Gltf, binary_stl, obj, text_stl, three_mf_mesh, zipped};
use crate::program::Folder;

/// The file's `groups` as media, with k = 2, 3, …
fn scene(folder: &Folder, name: &str, keys: &str, groups: &[&str]) -> String {
    let file = toml::Value::from(folder.path(name).to_str().unwrap());
    let entry = |(group, k)| format!("[[shape.medium]]\ngroup = {group}\nconductivity = {k}\n");
    let entries: String = groups.iter().zip(2..).map(entry).collect();
    format!("[[shape]]\nfile = {file}\n{keys}\n{entries}")
}

fn solid(folder: &Folder, name: &str, groups: &[&str]) -> String {
    scene(folder, name, &format!("type = 'mesh'\nboundary = {HELD}"), groups)
}

fn gmsh(folder: &Folder, script: &str, flags: &[&str]) {
    folder.write("a.geo", format!("SetFactory(\"OpenCASCADE\");\n{script}\n"));
    let mut gmsh = Command::new("gmsh");
    let output =
        gmsh.args(["a.geo", "-o", "a.msh"]).args(flags).current_dir(folder.path("")).output();
    assert!(output.expect("`scripts/setup.sh --gmsh` installs gmsh").status.success());
}

#[test]
fn the_solids_of_every_format_are_media() {
    let folder = Folder::new();
    for (shift, shared) in [(DVec3::X, 1.0), (dvec3(1.0, 0.5, 0.25), 0.375)] {
        let a = Model::cube(DVec3::ZERO, 1.0);
        let b = a.clone().moved(DAffine3::from_translation(shift));
        let both = a.clone().and(b.clone());
        let faces = obj(&both);
        let lines: Vec<&str> = faces.lines().collect();
        let (head, second) = lines.split_at(lines.len() - b.faces.len());
        let object = |id, name, model| {
            format!("<object id='{id}' name='{name}'>{}</object>", three_mf_mesh(model))
        };
        let model = format!(
            "<model><resources>{}{}</resources><build><item objectid='1'/><item objectid='2'/></build></model>",
            object(1, "p", &a),
            object(2, "q", &b)
        );
        let nodes =
            json!([{ "mesh": 0, "name": "p" }, { "mesh": 0, "name": "q", "translation": shift }]);
        let files = [
            (
                "a.obj",
                format!("o p\n{}\no q\n{}\n", head.join("\n"), second.join("\n")).into_bytes(),
            ),
            ("a.stl", (text_stl(&a, "p") + &text_stl(&b, "q")).into_bytes()),
            ("a.3mf", zipped(&[("3D/3dmodel.model", model)])),
            (
                "a.glb",
                Gltf::new(&a).with("/nodes", nodes).with("/scenes/0/nodes", json!([0, 1])).binary(),
            ),
            ("b.stl", binary_stl(&both)),
        ];
        for (name, contents) in files {
            folder.write(name, contents);
            let groups = if name == "b.stl" { ["'solid-1'", "'solid-2'"] } else { ["'p'", "'q'"] };
            let file = sound(&solid(&folder, name, &groups));
            assert_domains(&file, &[[2.0, 1.0, shared], [3.0, 1.0, shared]], 1e-9);
            assert_eq!(file.repairs(), [""; 0], "{name}");
        }
        // What has no entry has the shape's own keys.
        let keys = format!("type = 'mesh'\nsubdivide = 1\nconductivity = 9\nboundary = {HELD}");
        let file = sound(&scene(&folder, "a.obj", &keys, &["'p'"]));
        assert_domains(&file, &[[9.0, 1.0, shared], [2.0, 1.0, shared]], 1e-9);
    }

    let hollow = Model::cube(DVec3::ZERO, 3.0).and(Model::cube(DVec3::ONE, 1.0).flipped());
    folder.write("a.stl", binary_stl(&hollow.and(Model::cube(DVec3::ONE, 1.0))));
    let file = sound(&solid(&folder, "a.stl", &["'solid-1'", "'solid-2'"]));
    assert_domains(&file, &[[2.0, 26.0, 6.0], [3.0, 1.0, 6.0]], 1e-9);
    let error =
        SceneFile::parse(&solid(&folder, "a.stl", &["'solid-3'"]), &built_in()).unwrap_err();
    assert!(error.to_string().contains("no group `solid-3`"), "{error}");
}

#[test]
fn the_volumes_of_a_gmsh_file_keep_the_faces_between_them() {
    let folder = Folder::new();
    let script = "Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 2, 1, 1}; Box(3) = {3, 0, 0, 1, 1, 1};\n\
                  Box(4) = {1.5, 0.25, 0.25, 0.5, 0.5, 0.5}; Coherence;\n\
                  Physical Volume(\"all\") = Volume{:};\n\
                  Physical Volume(\"ends\") = {1, 3}; Physical Volume(77) = {4};\n\
                  Physical Surface(\"hot\") = Surface In BoundingBox{-1, -1, -1, 0.1, 2, 2};";
    let keys = "type = 'mesh'\nconductivity = 9\n\
                boundary = [{ group = 'hot', dirichlet = 1 }, { neumann = 0 }]";
    for format in ["msh2", "msh4"] {
        gmsh(&folder, script, &["-3", "-format", format]);
        let (end, core) = ([2.0, 1.0, 1.0], [3.0, 0.125, 1.5]);
        let file = sound(&scene(&folder, "a.msh", keys, &["'ends'", "77"]));
        assert_domains(&file, &[[9.0, 1.875, 3.5], end, end, core], 1e-9);
        let held: f64 = file.scene().domains().iter().map(|own| area(own, Dirichlet)).sum();
        assert!((held - 1.0).abs() < 1e-9, "{held}");
        let file = sound(&scene(&folder, "a.msh", keys, &["'all'", "77"]));
        assert_domains(&file, &[[2.0, 3.875, 1.5], core], 1e-9);
        let error = SceneFile::parse(&scene(&folder, "a.msh", keys, &["'hot'"]), &built_in());
        assert!(error.unwrap_err().to_string().contains("must hold whole solids"));
    }

    gmsh(&folder, "Box(4) = {0, 0, 0, 1, 1, 1}; Box(7) = {1, 0, 0, 2, 1, 1}; Coherence;", &["-3"]);
    let file = sound(&solid(&folder, "a.msh", &["'solid-7'", "'solid-4'"]));
    assert_domains(&file, &[[2.0, 2.0, 1.0], [3.0, 1.0, 1.0]], 1e-9);

    let flat = "Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 2, 2}; Coherence;\n\
                Physical Surface(\"a\") = {1}; Physical Surface(\"b\") = {2};\n\
                Physical Curve(\"hot\") = Curve In BoundingBox{-1, -1, -1, 0.1, 2, 2};";
    gmsh(&folder, flat, &["-2"]);
    let file = sound(&scene(&folder, "a.msh", &keys.replace("mesh", "outline"), &["'a'", "'b'"]));
    assert_domains(&file, &[[2.0, 1.0, 1.0], [3.0, 4.0, 1.0]], 1e-9);
    assert!((area(&file.scene().domains()[0], Dirichlet) - 1.0).abs() < 1e-9);
}

#[test]
fn the_solids_of_a_step_file_touch_all_over_their_curved_faces() {
    let folder = Folder::new();
    // The pin is turned, so that by itself it would have other facets than its hole.
    let script = "Cylinder(1) = {0, 0, -1, 0, 0, 4, 1}; Box(2) = {-2, -2, 0, 4, 4, 1};\n\
                  BooleanDifference(3) = {Volume{2}; Delete;}{Volume{1};};\n\
                  Rotate{{0, 0, 1}, {0, 0, 0}, 0.4}{Volume{1};}";
    let groups = ["'solid-1'", "'solid-2'"];
    step_file(&folder, script);
    let file = sound(&solid(&folder, "part.step", &groups));
    assert_domains(&file, &[[2.0, 4.0 * PI, 2.0 * PI], [3.0, 16.0 - PI, 2.0 * PI]], 2e-3);

    step_file(&folder, "Box(1) = {0, 0, 0, 2, 1, 1}; Box(2) = {1, 0, 0, 2, 1, 1};");
    let file = sound(&solid(&folder, "part.step", &groups));
    assert_domains(&file, &[[2.0, 1.0, 1.0], [3.0, 2.0, 1.0]], 1e-9);
}
