//! `wobtrace init`.

use std::fs::File;

use super::Report;
use super::model::Model;
use super::writers::{obj, text_stl};
use crate::program::Folder;

/// Saves the scene for `mesh` as a shell's `>` would, and gives its text.
fn init(folder: &Folder, mesh: &str, scene: &str) -> String {
    let file = File::create(folder.path(scene)).unwrap();
    assert!(folder.command(&["init", mesh]).stdout(file).output().unwrap().status.success());
    std::fs::read_to_string(folder.path(scene)).unwrap()
}

#[test]
fn the_scene_finds_its_mesh_wherever_it_is_saved_and_lists_its_groups() {
    let (folder, name) = (Folder::new(), "Bob's \"part\" #2.stl");
    folder.write(name, text_stl(&Model::step(), "lid \"A\" \\ 1"));
    std::fs::create_dir(folder.path("scenes")).unwrap();
    for scene in ["s.toml", "scenes/s.toml"] {
        let text = init(&folder, name, scene);
        let regions = Report::within(&folder, &[scene]).assert_step().0["regions"].clone();
        assert!((regions[0]["area"].as_f64().unwrap() - 6.0).abs() < 1e-9, "{regions}");

        let group = text.lines().find_map(|line| line.strip_prefix("#   group")).unwrap();
        folder.write(scene, text.replace("where = \"z < 0.2\"", &format!("group{group}")));
        assert_eq!(Report::within(&folder, &[scene]).0["regions"][0]["area"], 28.0);
    }
}

#[test]
fn the_scene_renders_as_it_is_and_its_heat_balances() {
    let folder = Folder::new();
    folder.write("a.obj", obj(&Model::step()));
    init(&folder, "a.obj", "s.toml");
    folder.succeed(&["render", "s.toml", "--samples", "2", "--set", "film.resolution=[32,32]"]);
    assert!(folder.path("s.png").is_file());
    let fluxes = folder.succeed(&["flux", "s.toml", "--json", "--error", "0.01"]).stdout;
    let fluxes: serde_json::Value = serde_json::from_str(&fluxes).unwrap();
    let [base, surface] = [0, 1].map(|own| fluxes["regions"][own]["heat_flow"].as_f64().unwrap());
    assert!(base > 0.0 && (base + surface).abs() < 0.05 * base, "{fluxes}");
}

#[test]
fn holes_are_filled_flat_meshes_become_outlines_and_the_rest_is_refused() {
    let (folder, mut open) = (Folder::new(), Model::step());
    open.faces.pop();
    folder.write("open.obj", obj(&open));
    assert!(init(&folder, "open.obj", "s.toml").contains("\nfill_holes = true"));
    Report::within(&folder, &["s.toml"]).assert_step();

    open.faces.truncate(4);
    folder.write("flat.obj", obj(&open));
    init(&folder, "flat.obj", "s.toml");
    Report::within(&folder, &["s.toml"]).assert_measures(4.0, 10.0);

    folder.write("twice.obj", obj(&Model::step().and(Model::step())));
    init(&folder, "twice.obj", "s.toml");
    Report::within(&folder, &["s.toml"]).assert_step();

    assert!(folder.refuse(&["init", "falt.obj"]).contains("did you mean `flat.obj`"));
}
