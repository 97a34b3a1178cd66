//! Runs the commands of docs/extending.md as they are typed: in a copy of the tree, and beside it.

use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use toml::{Table, Value};

use super::{files, read, root};

const LINE: &str = "    spheres::Spheres as \"spheres\": Solution,\n";

/// Stands before Cargo on the path. A release build would compile every dependency again, and the
/// tests' own profile has them already.
const CARGO_WITHOUT_RELEASE: &str = r#"#!/bin/sh
for word do shift; [ "$word" = --release ] || set -- "$@" "$word"; done
exec "$REAL_CARGO" "$@"
"#;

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
fn the_pages_commands_work_in_the_tree_and_from_an_outside_crate() {
    let page = read("docs/extending.md");
    let blocks = page.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let [in_tree, new_crate, in_crate] = blocks.collect::<Vec<_>>()[..] else {
        panic!("each `sh` block of the page needs its step here")
    };
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let (home, target) = (scratch.join("tutorial"), scratch.parent().unwrap());
    let (tree, outside) = (home.join("wobtrace"), home.join("my-solver"));
    let run = |script: &str, folder: &Path| {
        let path = format!("{}:{}", home.join("bin").display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell
            .args(["-ec", script])
            .current_dir(folder)
            .env("PATH", path)
            .env("REAL_CARGO", env!("CARGO"));
        shell.env("CARGO_TARGET_DIR", target).env("CARGO_NET_OFFLINE", "true");
        // Cargo sets this for a test, and a user's program has to find Embree without it.
        let output = shell.env_remove("LD_LIBRARY_PATH").output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(output.status.success(), "{script}\n{stdout}\n{stderr}");
        stdout
    };
    lay_out(&home, target);
    run("cargo update --workspace", &home);

    let printed = run(in_tree, &tree);
    assert!(printed.contains("shell: number; default 0.0001"), "{printed}");
    assert!(printed.contains("4 passed, 0 refused, 0 failed"), "{printed}");
    assert!(printed.contains("x,y,z,u,stderr,steps") && tree.join("spheres.png").exists());

    run(new_crate, &home);
    // With another summary, or the tree's own integrator could be answering for it.
    let integrator = read("examples/tutorial/spheres.rs").replace("Jumps from", "Leaps from");
    update(&outside.join("src/spheres.rs"), integrator);
    update(&outside.join("src/main.rs"), read("examples/tutorial/main.rs"));
    let printed = run(in_crate, &outside);
    assert!(printed.contains("Leaps from") && printed.contains("4 passed, 0 refused"), "{printed}");
}

/// A checkout with the integrator added, in a workspace that `cargo new` will join.
fn lay_out(home: &Path, target: &Path) {
    let tree = home.join("wobtrace");
    let copied = ["src", "integrators", "scenes", "build.rs", "Makefile", "scripts/setup.sh"];
    for path in
        copied.into_iter().flat_map(files).filter(|path| !path.ends_with("integrators/mod.rs"))
    {
        update(&tree.join(&path), std::fs::read(root().join(&path)).unwrap());
    }
    let list = read("integrators/mod.rs").replace(LINE, "");
    update(
        &tree.join("integrators/mod.rs"),
        list.replace("\nlist! {\n", &format!("\nlist! {{\n{LINE}")),
    );
    update(&tree.join("integrators/spheres.rs"), read("examples/tutorial/spheres.rs"));

    let [package, workspace] = manifests();
    update(&tree.join("Cargo.toml"), package.to_string());
    update(&home.join("Cargo.toml"), workspace.to_string());
    update(&home.join("Cargo.lock"), read("Cargo.lock"));
    update(&home.join("bin/cargo"), CARGO_WITHOUT_RELEASE);
    for script in [home.join("bin/cargo"), tree.join("scripts/setup.sh")] {
        std::fs::set_permissions(script, PermissionsExt::from_mode(0o755)).unwrap();
    }

    // What an earlier run has left.
    let _ = std::fs::remove_file(tree.join("spheres.png"));
    let _ = [home.join("my-solver"), tree.join("target")].map(std::fs::remove_dir_all);
    std::fs::create_dir_all(tree.join("target/release")).unwrap();
    symlink(target.join("debug/tutorial-inside"), tree.join("target/release/wobtrace")).unwrap();
}

/// The project's own, with a program whose name does not replace the real one; and the workspace's.
fn manifests() -> [Table; 2] {
    let mut package: Table = read("Cargo.toml").parse().unwrap();
    let mut profile = package["profile"].clone();
    package.retain(|key, _| !["bench", "test", "workspace", "profile"].contains(&key));
    // These choose features of the other dependencies, which would be built anew without them.
    let for_tests =
        package.remove("dev-dependencies").and_then(|table| table.try_into::<Table>().ok());
    package["dependencies"].as_table_mut().unwrap().extend(for_tests.unwrap_or_default());
    package.extend(toml::toml! {
        [[bin]]
        name = "tutorial-inside"
        path = "src/main.rs"
    });

    let quick = Value::from(toml::toml! { opt-level = 0 incremental = false });
    profile["dev"]["package"].as_table_mut().unwrap().insert("wobtrace".into(), quick);
    let mut workspace = toml::toml! {
        [workspace]
        resolver = "3"
        members = ["wobtrace"]
    };
    workspace.insert("profile".into(), profile);
    [package, workspace]
}

/// Leaves a file that is as it should be alone, so that Cargo need not build it again.
fn update(path: &Path, contents: impl AsRef<[u8]>) {
    if std::fs::read(path).ok().as_deref() != Some(contents.as_ref()) {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, contents).unwrap();
    }
}
