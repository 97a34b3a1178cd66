//! Scenes and point lists, as people type them and as editors and spreadsheets save them.

use super::model::Model;
use super::writers::obj;
use super::{Report, assert_refused};
use crate::program::Folder;

const SCENE: &str = "# 20 °C\n[[shape]]\ntype = \"box\"\nscale = 2.0\n\
                     [[shape.boundary]]\ndirichlet = \"x\"\n[[integrator]]\ntype = \"wob\"\n";
const POINTS: &str = "x,y,z\n0.5,0.25,-0.5\n0,0.75,0.125\n";

fn probe(scene: &[u8], points: &[u8]) -> String {
    let folder = Folder::new();
    folder.write("s.toml", scene);
    folder.write("p.csv", points);
    folder.succeed(&["probe", "s.toml", "p.csv", "--samples", "8"]).stdout
}

fn savings(text: &str) -> [Vec<u8>; 5] {
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let wide = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
    let latin_1 = text.chars().map(|character| character as u8).collect();
    let old_mac = text.replace('\n', "\r").into();
    [wide(u16::to_le_bytes), wide(u16::to_be_bytes), latin_1, old_mac, marked.into()]
}

#[test]
fn any_way_of_saving_gives_the_same_result() {
    let clean = probe(SCENE.as_bytes(), POINTS.as_bytes());
    for (scene, points) in savings(SCENE).iter().zip(savings(POINTS)) {
        assert_eq!(probe(scene, &points), clean);
    }
    assert_eq!(probe(SCENE.replace("2.0", "2").as_bytes(), POINTS.as_bytes()), clean);
    for points in [
        "Sensors, run 3\n\nZ;X;Y\n-0,5;0,5;0,25\n;;\n0,125;0;0,75\n",
        "\"Points:0\",\"Points:1\",\"Points:2\"\n0.5,0.25,-0.5\n0,0.75,0.125\n",
        "0.5\t0.25\t-0.5\n0\t0.75\t0.125",
        "  .5  .25  -.5\n\n  0  .75  .125\n",
    ] {
        assert_eq!(probe(SCENE.as_bytes(), points.as_bytes()), clean, "{points}");
    }
}

#[test]
fn other_columns_are_kept_in_the_output() {
    let output = probe(SCENE.as_bytes(), b"tag;x;y;z\nnorth, top;0;0;0\n");
    let lines: Vec<&str> = output.lines().collect();
    assert!(lines[0].ends_with(",tag") && lines[1].ends_with(",\"north, top\""), "{output}");
}

#[test]
fn paths_may_have_backslashes_in_any_quotes() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("meshes/new")).unwrap();
    folder.write("meshes/new/step.obj", obj(&Model::step()));
    folder.write("meshes/new/top.obj", obj(&Model::step()));
    for file in [
        r"'meshes\new\step.obj'",
        r#""meshes\\new\\step.obj""#,
        r#""meshes\new\step.obj""#,
        r#""meshes\new\top.obj""#,
    ] {
        let entry = "boundary = { dirichlet = 0 }";
        folder.write("s.toml", format!("[[shape]]\ntype = 'mesh'\nfile = {file}\n{entry}"));
        Report::within(&folder, &["s.toml"]).assert_step();
    }
}

#[test]
fn a_slip_in_a_scene_is_named() {
    for (line, cause) in [
        ("radius = 0,5", "with a point"),
        ("radius = .5", "as in 0.5"),
        ("radius = 2 mm", "without its unit"),
        ("center = [0,5; 1; 2]", "with commas"),
        ("center = [−1, 0, 0]", "plain minus"),
        ("name = “ball”", "straight quotes"),
        ("radius\u{a0}= 1", "non-breaking"),
        ("radius = '1'", "must be a number"),
        ("Radius = 1", "did you mean `radius`"),
        ("file = \"a\\é\nb = 1", ""),
    ] {
        assert_refused("s.toml", format!("[[shape]]\ntype = 'sphere'\n{line}\n"), &[":3:", cause]);
    }
}
