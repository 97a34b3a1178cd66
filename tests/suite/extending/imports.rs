//! Imports run one way, as docs/architecture.md says.

use std::collections::{BTreeMap, BTreeSet};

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

/// A path from the crate's root, such as `["mesh", "solid"]`.
type ModulePath = Vec<String>;

/// The names that one file takes from others.
#[derive(Default)]
struct Names {
    /// The path of each name in a `use`, as it is written.
    declared: Vec<ModulePath>,
    /// The paths that its code needs. A name that it only exports again is not among them.
    needed: Vec<ModulePath>,
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The paths in a `use` tree, such as `a::{b, c::{self, D}}`.
fn paths(tree: &str) -> Vec<ModulePath> {
    let (mut open, mut paths) = (vec![ModulePath::new()], Vec::new());
    for part in tree.split_inclusive(['{', '}', ',']) {
        let own = words(part).take_while(|&word| word != "as").map(String::from);
        let path: ModulePath = open[open.len() - 1].iter().cloned().chain(own).collect();
        if part.ends_with('{') {
            open.push(path);
            continue;
        }
        paths.extend(words(part).next().map(|_| path));
        open.truncate(open.len() - usize::from(part.ends_with('}')));
    }
    paths
}

fn names(text: &str) -> Names {
    let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let mut lines = text.lines().filter_map(|line| line.split("//").next());
    let (mut trees, mut code) = (Vec::new(), String::new());
    while let Some(line) = lines.next() {
        let visibility = line.split_once("use ").map(|(before, _)| before);
        match visibility.filter(|own| ["", "pub ", "pub(crate) ", "pub(super) "].contains(own)) {
            Some(visibility) => {
                let mut tree = line[visibility.len() + "use ".len()..].to_owned();
                while !tree.ends_with(';') {
                    tree += lines.next().unwrap();
                }
                trees.push((visibility.is_empty(), tree));
            }
            // `pub(in path)` names a module, and takes nothing from it.
            None => code += &format!("{}\n", line.replace("pub(in crate", "")),
        }
    }
    let (mut names, used) = (Names::default(), BTreeSet::from_iter(words(&code)));
    for (is_private, tree) in trees {
        let is_needed = |path: &ModulePath| is_private || used.contains(&*path[path.len() - 1]);
        names.needed.extend(paths(&tree).into_iter().filter(is_needed));
        names.declared.extend(paths(&tree));
    }
    let spelt = code.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
    let spelt = spelt.filter(|path| path.contains("::") && !path.starts_with(':'));
    names.needed.extend(spelt.flat_map(paths));
    names
}

/// The file that defines what `path` names in the file `from`, unless that is in another crate.
fn resolve(
    files: &BTreeMap<ModulePath, Names>,
    from: &[String],
    path: &[String],
) -> Option<ModulePath> {
    let mut at = from.to_vec();
    for (index, step) in path.iter().enumerate() {
        let child = [&at[..], std::slice::from_ref(step)].concat();
        match step.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if files.contains_key(&child) => at = child,
            _ if index == 0 => return None,
            _ => {
                let export = files.get(&at)?.declared.iter().find(|own| own.last() == Some(step));
                return export.map_or(Some(at.clone()), |export| resolve(files, &at, export));
            }
        }
    }
    Some(at)
}

#[test]
fn the_files_of_a_module_import_each_other_in_no_cycle() {
    let mut files = BTreeMap::new();
    for file in [files_ending("src", "rs"), files_ending("integrators", "rs")].concat() {
        let stem = file.with_extension("");
        let steps = stem.iter().map(|step| step.to_str().unwrap());
        let path = steps.filter(|step| !["src", "mod"].contains(step)).map(String::from);
        if !file.to_str().unwrap().ends_with("tests.rs") {
            files.insert(ModulePath::from_iter(path), names(&read(&file)));
        }
    }
    let mut graph: BTreeMap<&ModulePath, BTreeSet<ModulePath>> = BTreeMap::new();
    for (file, names) in &files {
        let others = names.needed.iter().filter_map(|path| resolve(&files, file, path));
        graph.insert(file, others.filter(|other| other != file).collect());
    }
    let imports: usize = graph.values().map(BTreeSet::len).sum();
    assert!(imports > files.len(), "only {imports} imports were found");

    // A file that imports none of those left, or that none of them imports, is in no cycle.
    let may_be_in_cycle = |graph: &BTreeMap<&ModulePath, BTreeSet<ModulePath>>, file| {
        graph[file].iter().any(|other| graph.contains_key(other))
            && graph.values().any(|others| others.contains(file))
    };
    while let Some(&file) = graph.keys().find(|&&file| !may_be_in_cycle(&graph, file)) {
        graph.remove(file);
    }
    let cycles: Vec<String> = graph.keys().map(|file| file.join("::")).collect();
    assert!(cycles.is_empty(), "these files are in import cycles, or between two: {cycles:#?}");
}
