//! Every scene that the project ships or shows loads, and the core names no integrator.

use wobtrace::{SceneFile, built_in};

use super::{files_ending, read, tutorial_plugin};
use crate::program::Folder;

#[test]
fn every_shipped_scene_is_an_example_that_needs_no_other_file() {
    let folder = Folder::new();
    let list = folder.succeed(&["init", "--example"]).stdout;
    for path in files_ending("scenes", "toml") {
        let stem = path.strip_prefix("scenes").unwrap().with_extension("");
        let name = stem.to_str().unwrap();
        let summary = list.lines().find_map(|line| line.strip_prefix(&format!("{name} ")));
        assert!(summary.is_some(), "{name} should open with a comment, for this list:\n{list}");
        let text = folder.succeed(&["init", "--example", name]).stdout;
        assert_eq!(text, read(&path));
        folder.write("example.toml", text);
        let outcome = folder.run(&["check", "example.toml"]);
        assert_eq!(outcome.status, Some(0), "{name}: {}", outcome.stderr);
    }
    assert!(folder.refuse(&["init", "--example", "interor"]).contains("did you mean `interior`"));
}

/// The ```toml blocks of a page or of doc comments.
fn snippets(text: &str) -> Vec<String> {
    let bare =
        |line| str::trim_start(line).trim_start_matches("///").trim_start_matches("//!").trim();
    let mut lines = text.lines().map(bare);
    let mut snippets = Vec::new();
    while lines.any(|line| line == "```toml") {
        let block: Vec<&str> = lines.by_ref().take_while(|&line| line != "```").collect();
        snippets.push(block.join("\n"));
    }
    snippets
}

#[test]
fn every_toml_snippet_loads() {
    let plugins = [built_in(), vec![tutorial_plugin()]].concat();
    let pages = [("README.md", "md"), ("docs", "md"), ("integrators", "rs"), ("src", "rs")];
    let (mut shown, mut faults) = (String::new(), Vec::new());
    for path in pages.into_iter().flat_map(|(path, extension)| files_ending(path, extension)) {
        for snippet in snippets(&read(&path)) {
            let fault = SceneFile::parse(&snippet, &plugins).err();
            faults.extend(fault.map(|error| format!("{}: {error}", path.display())));
            shown += &snippet;
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    for name in plugins.iter().map(|plugin| plugin.name()) {
        assert!(shown.contains(&format!("type = \"{name}\"")), "`{name}` has no snippet");
    }
}

#[test]
fn the_core_names_no_integrator() {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '-' || c == '_';
    for name in built_in().iter().map(|plugin| plugin.name()) {
        for file in files_ending("src", "rs") {
            let names_it = |line: &&str| match name {
                // This one is also an everyday word, and so counts only in double quotes or as a type.
                "path" => line.contains("\"path\"") || line.contains("--integrator path"),
                _ => line.split(|c| !is_in_word(c)).any(|word| word.replace('_', "-") == name),
            };
            assert_eq!(read(&file).lines().find(names_it), None, "{}", file.display());
        }
    }
}
