//! Bad scenes, flags and outputs.

use super::{BOX, assert_mentions, folder_with, words};

#[test]
fn a_slip_gets_its_place_and_the_nearest_name() {
    let cases: &[(&str, &[&str])] = &[
        ("[film]\nresolutoin = [8, 8]", &[":2:1:", "`resolution`"]),
        ("[film]\nlayout = 'side_by_side'", &[":2:10:", "`side-by-side`"]),
        ("[film]\nresolution = [0, 8]", &[":2:15:", "whole number"]),
        ("[camera]\ntype = 'perspectve'", &[":2:8:", "`perspective`"]),
        ("[camera]\nlookat = [0, 0, 0]", &[":2:1:", "`look_at`"]),
        ("[camera]\nfov = 'wide'", &[":2:7:", "must be a number"]),
        ("[camera]\nfov = 180", &[":2:7:", "less than 180"]),
        ("[camera]\nposition = [0, 0, 0]", &[":2:12:", "looks at"]),
        ("[camera]\nposition = [0, 3, 0]\nup = [0, 1, 0]", &[":3:6:", "parallel"]),
        ("[plane]\ncolormap = 'virids'", &[":2:12:", "`viridis`"]),
        ("[plane]\nnormal = [0, 0, 0]", &[":2:10:", "zero"]),
        ("[plane]\nnormal = [0, 1, 0]\nup = [0, -2, 0]", &[":3:6:", "parallel"]),
        ("[plane]\nrange = [1, 1]", &[":2:9:", "less than"]),
        ("[plane]\nsize = [1, -1]", &[":2:8:", "greater than 0"]),
        ("[plane]\nshow = 'error'", &[":2:8:", "`exact`"]),
        ("[environment]\nemision = 1", &[":2:1:", "`emission`"]),
        ("[grid]\nresolution = [4, 4]", &[":2:14:", "3 whole numbers"]),
        ("[[shape]]\ntype = 'star'\nmaterial = { type = 'difuse' }", &[":3:21:", "`diffuse`"]),
        (
            "[[shape]]\ntype = 'star'\nmaterial = { type = 'glass', colour = 1 }",
            &[":3:30:", "`color`"],
        ),
        (
            "[[shape]]\ntype = 'star'\nmaterial = { type = 'mirror', color = 255 }",
            &[":3:39:", "0 to 1"],
        ),
        ("[[shape]]\ntype = 'star'\nemission = 'sine(x)'", &[":3:13:", "`sin"]),
    ];
    for (slip, parts) in cases {
        let folder = folder_with(&format!(
            "{slip}\n[[shape]]\ntype = 'box'\nboundary = [{{ dirichlet = 1 }}]"
        ));
        let message = folder.refuse(&["render", "scene.toml"]);
        assert_mentions(&message, &[&["scene.toml:"], *parts].concat());
    }
}

#[test]
fn limits_are_checked_before_a_mesh_is_read() {
    let sizes = [
        "film.resolution = [100000, 2]",
        "film.resolution = [9000, 9000]",
        "film.resolution = 1e30",
        "grid.resolution = [600, 600, 600]",
        "grid.resolution = 600",
        "plane.isolines = 1e6",
    ];
    for size in sizes {
        let folder = folder_with(&format!("{size}\n[[shape]]\ntype = 'mesh'\nfile = 'absent.obj'"));
        assert_mentions(&folder.refuse(&["render", "scene.toml"]), &["scene.toml:1:", "limit"]);
    }
}

#[test]
fn bad_outputs_and_flags_are_refused_before_the_work() {
    let folder = folder_with(BOX);
    for (flags, cause) in [
        ("-o absent/out.exr", "no folder"),
        ("-o out.jpg", ".png"),
        ("-o out.exr --convergence log.txt", ".svg"),
        ("-o out.vti --set plane.normal=[1,1,0]", "out.vts"),
        ("-o out.vtp --integrator ao", "estimates light"),
        ("-o out.vtp", "normal derivatives"),
        ("-o out.png --resume", "FILE.exr"),
        ("-o out.png --shard 0/2", "FILE.exr"),
        ("-o out.exr -o out.vtp --shard 0/2", "picture alone"),
        ("--shard 2/2", "from 0"),
        ("--integrator ao --convergence log.csv", "`exact`"),
    ] {
        // Had the work begun, it would not end.
        let message = folder.refuse(&words(&format!("render scene.toml --time 9h {flags}")));
        assert_mentions(&message, &[cause]);
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn an_empty_scene_is_refused() {
    assert_mentions(&folder_with("").refuse(&["render", "scene.toml"]), &["no [[shape]]"]);
}

#[test]
fn an_empty_picture_earns_a_warning() {
    let missed = folder_with(BOX).succeed(&words("render scene.toml --set plane.center=[5,5,5]"));
    assert_mentions(&missed.stderr, &["warning: no pixel sees the domain"]);
    let dark = folder_with("film.resolution = 4\n[[shape]]\ntype = 'box'")
        .succeed(&["render", "scene.toml"]);
    assert_mentions(&dark.stderr, &["warning: path: nothing emits light"]);
}

#[test]
fn probe_overwrites_none_of_its_inputs() {
    let mesh = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n";
    let scene = "[[shape]]\ntype = 'mesh'\nfile = 'part.obj'\nboundary = [{ dirichlet = 1 }]";
    let folder = folder_with(scene);
    for (name, text) in [("points.csv", "0.1,0.1,0.1\n"), ("part.obj", mesh)] {
        folder.write(name, text);
    }
    for name in ["part.obj", "points.csv", "scene.toml"] {
        let before = std::fs::read(folder.path(name)).unwrap();
        let message = folder.refuse(&["probe", "scene.toml", "points.csv", "-o", name]);
        assert_mentions(&message, &[name, "one of the inputs"]);
        assert_eq!(std::fs::read(folder.path(name)).unwrap(), before);
    }
}
