//! Follows docs/extending.md both ways: in a copy of the tree, and in a crate that depends on that.

use std::path::Path;
use std::process::Command;

use toml::{Table, Value};

use super::{files, read, root};
use crate::program::Folder;

const LINE: &str = "    spheres::Spheres as \"spheres\": Solution,\n";

#[test]
fn the_page_shows_the_files_that_are_compiled() {
    let page = read("docs/extending.md");
    for part in
        [read("examples/tutorial/spheres.rs"), read("examples/tutorial/main.rs"), LINE.into()]
    {
        assert!(page.contains(&part), "the page lacks:\n{part}");
    }
}

#[test]
fn the_integrator_builds_and_runs_in_the_tree_and_from_an_outside_crate() {
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (tree, target) = (scratch.join("tutorial"), scratch.parent().unwrap());
    lay_out(&tree);
    // With the same target folder, the dependencies are built already.
    let mut build = Command::new(env!("CARGO"));
    build.args(["build", "--offline", "--workspace", "--bins", "--target-dir"]).arg(target);
    let output = build.current_dir(&tree).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let folder = Folder::new();
    folder.write("s.toml", "[[shape]]\ntype = 'box'\nboundary = { dirichlet = '1 + x' }");
    for (program, name) in [("tutorial-inside", "spheres"), ("tutorial-outside", "my-spheres")] {
        let run = |arguments: &str| {
            let mut command = Command::new(target.join("debug").join(program));
            command.args(arguments.split(' ')).current_dir(folder.path("")).env_clear();
            let output = command.output().unwrap();
            assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
            String::from_utf8(output.stdout).unwrap()
        };
        assert!(run(&format!("integrators {name}")).contains("shell: number; default 0.0001"));
        let table = run(&format!("probe s.toml --at 0.25,0,0 --samples 1000 --integrator {name}"));
        let (header, row) = table.trim().split_once('\n').unwrap();
        let row: Vec<f64> = row.split(',').map(|cell| cell.parse().unwrap()).collect();
        assert_eq!(header, "x,y,z,u,stderr,steps");
        assert!((row[3] - 1.25).abs() < 3.0 * row[4] && row[4] < 0.02 && row[5] > 5.0, "{table}");
    }
}

fn lay_out(tree: &Path) {
    let copied = ["src", "integrators", "scenes", "build.rs"].into_iter().flat_map(files);
    for path in copied.filter(|path| !path.ends_with("integrators/mod.rs")) {
        update(&tree.join(&path), std::fs::read(root().join(&path)).unwrap());
    }
    std::fs::copy(root().join("Cargo.lock"), tree.join("Cargo.lock")).unwrap();
    update(&tree.join("Cargo.toml"), manifest());
    let list = read("integrators/mod.rs").replace(LINE, "");
    let list = list.replace("\nlist! {\n", &format!("\nlist! {{\n{LINE}"));
    update(&tree.join("integrators/mod.rs"), list);
    let integrator = read("examples/tutorial/spheres.rs");
    update(&tree.join("integrators/spheres.rs"), &integrator);

    update(&tree.join("outside/src/spheres.rs"), &integrator);
    // Under another name, or the tree's own would answer for it.
    let main = read("examples/tutorial/main.rs").replace("\"spheres\"", "\"my-spheres\"");
    update(&tree.join("outside/src/main.rs"), main);
    let outside = toml::toml! {
        [package]
        name = "tutorial-outside"
        edition = "2024"
        [dependencies]
        wobtrace = { path = "..", package = "tutorial-inside" }
        schemars = "1"
        serde = { version = "1", features = ["derive"] }
    };
    update(&tree.join("outside/Cargo.toml"), outside.to_string());
}

/// The project's own, but with a name whose outputs replace none of the real ones, and unoptimised.
fn manifest() -> String {
    let mut manifest: Table = read("Cargo.toml").parse().unwrap();
    manifest["package"]["name"] = "tutorial-inside".into();
    manifest.retain(|key, _| !["bench", "bin", "test"].contains(&key));
    // These choose features of the other dependencies, which would be built anew without them.
    let for_tests =
        manifest.remove("dev-dependencies").and_then(|table| table.try_into::<Table>().ok());
    manifest["dependencies"].as_table_mut().unwrap().extend(for_tests.unwrap_or_default());
    let quick = Value::from(toml::toml! { opt-level = 0 incremental = false });
    let packages = manifest["profile"]["dev"]["package"].as_table_mut().unwrap();
    packages.extend(["tutorial-inside", "tutorial-outside"].map(|own| (own.into(), quick.clone())));
    manifest.extend(toml::toml! {
        [lib]
        name = "wobtrace"
        [workspace]
        members = ["outside"]
    });
    manifest.to_string()
}

/// Leaves a file that is as it should be alone, so that Cargo need not build it again.
fn update(path: &Path, contents: impl AsRef<[u8]>) {
    if std::fs::read(path).ok().as_deref() != Some(contents.as_ref()) {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }
}
