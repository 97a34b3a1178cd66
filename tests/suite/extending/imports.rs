//! Imports run one way, as docs/architecture.md says.

use super::{files_ending, read};

/// A module imports only those before it.
const ORDER: &str = "error math text memory expression embree mesh texture problem light view scene \
                     integrator load film frame picture driver output library verify viewer cli";

/// What a module must not know, though it comes earlier.
const HIDDEN: [(&str, &str); 7] = [
    ("light", "problem"),
    ("integrator", "embree mesh"),
    ("film", "problem scene load"),
    ("frame", "problem scene load"),
    ("picture", "problem scene load"),
    ("driver", "embree picture"),
    ("output", "load"),
];

/// What follows each `crate::`, comments aside. A group in braces gives an empty name.
fn imports(text: &str) -> impl Iterator<Item = &str> {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.flat_map(|line| line.split("crate::").skip(1))
        .filter_map(|path| path.split(|c: char| !c.is_alphanumeric() && c != '_').next())
}

#[test]
fn a_module_imports_only_those_before_it() {
    let rank = |name: &str| ORDER.split(' ').position(|own| own == name);
    for file in files_ending("src", "rs") {
        let module = file.iter().nth(1).unwrap().to_str().unwrap().trim_end_matches(".rs");
        // A unit test may load a scene.
        if ["lib", "main"].contains(&module) || file.ends_with("tests.rs") {
            continue;
        }
        assert!(rank(module).is_some(), "`{module}` needs a place in the order");
        let hidden = HIDDEN.iter().find(|(own, _)| *own == module).map_or("", |(_, names)| names);
        for name in imports(&read(&file)) {
            let is_earlier = rank(name).is_some() && rank(name) <= rank(module);
            let is_hidden = hidden.split(' ').any(|own| own == name);
            assert!(is_earlier && !is_hidden, "{} imports crate::{name}", file.display());
        }
    }
}

#[test]
fn an_integrator_sees_only_the_public_interface() {
    for file in files_ending("integrators", "rs") {
        let text = read(&file);
        // `wobtrace::` reaches private modules too, from within the crate.
        let modules = ORDER
            .split(' ')
            .flat_map(|name| ["crate", "wobtrace"].map(|root| format!("{root}::{name}::")));
        for path in modules.chain(["embree4_", "std::fs", "std::io", "println!"].map(String::from))
        {
            assert!(!text.contains(&path), "{} uses {path}", file.display());
        }
    }
}
