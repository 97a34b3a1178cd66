//! Finds Embree 4, and links to it so that programs run with no environment variable. Also lists
//! the scenes that `wobtrace init --example` prints.
//!
//! `scripts/setup.sh` runs this too, to learn whether Embree needs installing.

use std::env::{self, consts::DLL_SUFFIX};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

fn main() -> ExitCode {
    match build() {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("{message}");
            ExitCode::FAILURE
        }
    }
}

fn build() -> Result<(), String> {
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or("OUT_DIR is not set")?);
    list_examples(&out).map_err(|error| format!("cannot list the scenes: {error}"))?;
    // docs.rs has no Embree, and links nothing.
    if variable("DOCS_RS").is_some() { Ok(()) } else { link(&find()?, &out) }
}

/// Writes an array with the name and the text of each scene under `scenes/`.
fn list_examples(out: &Path) -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=scenes");
    let (mut pending, mut entries) = (vec![PathBuf::from("scenes")], Vec::new());
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            for entry in path.read_dir()? {
                pending.push(entry?.path());
            }
        } else if path.is_file() && path.extension() == Some("toml".as_ref()) {
            let stem = path.with_extension("");
            let steps: Vec<_> = stem.iter().skip(1).map(|step| step.to_string_lossy()).collect();
            entries.push((steps.len(), steps.join("/"), std::fs::read_to_string(&path)?));
        }
    }
    entries.sort();
    let entries: Vec<_> = entries.into_iter().map(|(_, name, text)| (name, text)).collect();
    std::fs::write(out.join("examples.rs"), format!("{entries:?}"))
}

fn variable(name: &str) -> Option<PathBuf> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn find() -> Result<PathBuf, String> {
    if let Some(prefix) = variable("EMBREE_DIR") {
        return library_under(&prefix).ok_or_else(|| {
            format!(
                "EMBREE_DIR is {}, but there is no libembree4{DLL_SUFFIX} there or in its lib \
                 folder.\nSet it to where Embree 4 is installed, or unset it.",
                prefix.display()
            )
        });
    }
    let data = variable("XDG_DATA_HOME").or_else(|| Some(variable("HOME")?.join(".local/share")));
    let usual = ["/usr", "/usr/local", "/opt/homebrew", "/home/linuxbrew/.linuxbrew"];
    let mut prefixes = usual.map(PathBuf::from).to_vec();
    prefixes.extend(variable("HOMEBREW_PREFIX"));
    prefixes.extend(variable("CONDA_PREFIX"));
    prefixes.extend(data.map(|data| data.join("wobtrace/embree")));
    prefixes.iter().find_map(|prefix| library_under(prefix)).ok_or_else(|| {
        let searched: Vec<_> = prefixes.iter().map(|prefix| prefix.to_string_lossy()).collect();
        format!(
            "Embree 4 is not installed under {}.\nRun `make setup` in a checkout of wobtrace, or \
             install Embree 4 and set EMBREE_DIR to its folder.",
            searched.join(", ")
        )
    })
}

fn library_under(prefix: &Path) -> Option<PathBuf> {
    let multiarch = format!("lib/{}-linux-gnu", env::consts::ARCH);
    let names = [format!("libembree4{DLL_SUFFIX}.4"), format!("libembree4{DLL_SUFFIX}")];
    [&multiarch, "lib64", "lib", ""].into_iter().find_map(|folder| {
        let folder = prefix.join(folder).canonicalize().ok()?;
        names.iter().map(|name| folder.join(name)).find(|library| library.is_file())
    })
}

fn link(library: &Path, out: &Path) -> Result<(), String> {
    println!("cargo::rerun-if-changed={}", library.display());
    let folder = library.parent().unwrap_or(library);
    let is_system = folder.starts_with("/usr/lib") || folder.starts_with("/usr/lib64");
    if !cfg!(target_os = "linux") {
        println!("cargo::rustc-link-search=native={}", folder.display());
        println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
    } else if !(is_system && folder.join("libembree4.so").exists()) {
        write_import_library(library, out)?;
        println!("cargo::rustc-link-search=native={}", out.display());
    }
    Ok(())
}

/// Writes a stand-in for the linker, with Embree's symbols and Embree's full path for a name. A
/// program records that name, and so loads the real library from there.
///
/// An rpath would serve this package's own programs, but Cargo passes none on to crates that depend
/// on it, whereas it does pass on a search path.
fn write_import_library(library: &Path, out: &Path) -> Result<(), String> {
    let symbols = run(Command::new("nm").args(["-D", "-P", "--defined-only"]).arg(library))?;
    let names = symbols.lines().filter_map(|line| line.split([' ', '@']).next());
    let functions = names.filter(|name| name.starts_with("rtc"));
    let code: String = functions.map(|name| format!("void {name}(void) {{}}\n")).collect();
    let source = out.join("embree4.c");
    std::fs::write(&source, code).map_err(|error| format!("{}: {error}", source.display()))?;
    let mut compile = Command::new(env::var_os("RUSTC_LINKER").unwrap_or("cc".into()));
    compile.args(["-shared", "-fPIC", "-Xlinker", "-soname", "-Xlinker"]).arg(library);
    run(compile.arg(source).arg("-o").arg(out.join("libembree4.so"))).map(drop)
}

fn run(command: &mut Command) -> Result<String, String> {
    let output = command.output().map_err(|error| format!("cannot run {command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr)));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
