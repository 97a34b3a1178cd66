//! Resuming, and what a failed save leaves. Signals are tested with the plug-ins, which can stall.

use std::process::Command;

use super::{BOX, Exr, assert_mentions, folder_with, render_to, words};

const TETRAHEDRON: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nvt 0 0\n\
                           f 1/1 3/1 2/1\nf 1/1 2/1 4/1\nf 2/1 3/1 4/1\nf 1/1 4/1 3/1\n";

#[test]
fn every_integrator_resumes_to_the_values_of_an_unbroken_run() {
    let folder = folder_with(&format!("{BOX}[environment]\nemission = 'y + 1'"));
    for plugin in wobtrace::built_in() {
        let (kind, name) = (plugin.name(), format!("{}.exr", plugin.name()));
        let flags = format!("--integrator {kind} --set film.resolution=8 --samples");
        render_to(&folder, &name, &format!("{flags} 9 --resume"));
        let resumed = render_to(&folder, &name, &format!("{flags} 40 --resume"));
        resumed.assert_matches(&render_to(&folder, "whole.exr", &format!("{flags} 40")), 1e-7);
        assert_eq!(resumed.header["wobtrace.samples"], "40");
    }
}

#[test]
fn a_resumed_run_meets_an_error_goal_where_an_unbroken_one_does() {
    let folder = folder_with(BOX);
    render_to(&folder, "out.exr", "--samples 33");
    let resumed = render_to(&folder, "out.exr", "--error 0.01 --resume");
    resumed.assert_matches(&render_to(&folder, "whole.exr", "--error 0.01"), 1e-7);
    // It keeps what it has when it is asked for less.
    render_to(&folder, "out.exr", "--samples 2 --resume").assert_matches(&resumed, 0.0);
}

#[test]
fn a_grid_is_resumed_with_the_picture() {
    let folder = folder_with(&format!("{BOX}[grid]\nresolution = 5"));
    render_to(&folder, "out.exr", "-o first.vti --samples 64");
    render_to(&folder, "out.exr", "-o again.vti --samples 2 --resume");
    let [first, again] =
        ["first.vti", "again.vti"].map(|name| std::fs::read(folder.path(name)).unwrap());
    assert!(first == again);
}

#[test]
fn resuming_refuses_another_scene_mesh_texture_seed_or_shard() {
    let scene = "film.resolution = 6\n[[shape]]\ntype = 'mesh'\nfile = 'part.obj'\n\
                 boundary = [{ dirichlet = { type = 'image', file = 'skin.png' } }]\n[[integrator]]\ntype = 'wos'";
    let folder = folder_with(scene);
    let paint = |gray: u8| {
        image::GrayImage::from_pixel(2, 2, [gray].into()).save(folder.path("skin.png")).unwrap()
    };
    let restore = || (folder.write("part.obj", TETRAHEDRON), paint(100));
    restore();
    render_to(&folder, "out.exr", "--samples 2");
    let before = std::fs::read(folder.path("out.exr")).unwrap();
    let refuse = |flags: &str, cause: &str| {
        let message =
            folder.refuse(&words(&format!("render scene.toml -o out.exr --resume {flags}")));
        assert_mentions(&message, &["cannot resume out.exr", cause]);
        restore();
    };
    refuse("--set shape.0.scale=2", "differ");
    refuse("--seed 3", "--seed 0");
    refuse("--shard 0/2", "without --shard");
    folder.write("part.obj", TETRAHEDRON.replace("v 0 0 1", "v 0 0 1.01"));
    refuse("", "differ");
    paint(101);
    refuse("", "differ");
    assert!(before == std::fs::read(folder.path("out.exr")).unwrap());

    // Neither its rules, nor its comments, nor the spelling of a number or a path change a scene.
    folder.write(
        "scene.toml",
        format!(
            "# Longer.\nfilm.samples = 5\n{}",
            scene.replace("= 6", "= 6.0").replace("'part", "'./part")
        ),
    );
    assert_eq!(render_to(&folder, "out.exr", "--resume").header["wobtrace.samples"], "5");
}

#[test]
fn a_file_that_cannot_grow_leaves_the_last_one_whole() {
    let folder = folder_with(BOX);
    let before = render_to(&folder, "out.exr", "--samples 2");
    let script = r#"trap '' XFSZ; ulimit -f 8; exec "$0" render scene.toml -o out.exr --samples 4"#;
    let mut limited = Command::new("sh");
    let output = limited
        .args(["-c", script, env!("CARGO_BIN_EXE_wobtrace")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["cannot write out.exr"]);
    Exr::read(&folder.path("out.exr")).assert_matches(&before, 0.0);
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn a_damaged_file_is_refused_or_read_but_never_a_crash() {
    let folder = folder_with(BOX);
    render_to(&folder, "out.exr", "--samples 2 --set film.resolution=4");
    let whole = std::fs::read(folder.path("out.exr")).unwrap();
    for at in (0..whole.len()).step_by(37) {
        let mut changed = whole.clone();
        changed[at] ^= 1 << (at % 8);
        folder.write("part.exr", if at % 5 == 0 { &whole[..at] } else { &changed });
        let outcome = folder.run(&words("merge part.exr -o merged.png -o merged.exr"));
        let statuses: &[i32] = if at % 5 == 0 { &[2] } else { &[0, 2] };
        assert!(
            outcome.status.is_some_and(|own| statuses.contains(&own)),
            "byte {at}: {outcome:?}"
        );
    }
}

/// `format-1.exr` is this scene after four samples. It must never be written anew.
#[test]
fn a_file_of_the_first_format_still_resumes_and_merges() {
    const STORED: &str = "film.resolution = 4\ncamera.type = 'plane'\n\
        [[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x' }]\n[[integrator]]\ntype = 'wos'\n[[integrator]]\ntype = 'ao'\n";
    let folder = folder_with(STORED);
    let stored = Exr::read(&folder.write("old.exr", include_bytes!("format-1.exr")));
    folder.succeed(&words("merge old.exr -o merged.exr"));
    assert_eq!(Exr::read(&folder.path("merged.exr"))["wos.u"], stored["wos.u"]);
    assert_eq!(render_to(&folder, "old.exr", "--resume --samples 1")["wos.u"], stored["wos.u"]);
    assert_eq!(
        render_to(&folder, "old.exr", "--resume --samples 6").header["wobtrace.samples"],
        "6"
    );
}
