//! STEP, which the program `gmsh` turns into facets. Each solid becomes a group.

use std::f64::consts::TAU;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, ExitStatus, Stdio};

use super::faces::Faces;
use super::{file, stl, text};
use crate::error::{Error, Result};
use crate::mesh::wording::counted;

/// The default number of facets round a full circle, which leaves out 0.16% of its area.
const USUAL_SEGMENTS: u32 = 64;
/// What the script prints before the number of faces that bound no solid.
const LOOSE: &str = "loose faces: ";
const FUSION: &str = r#"If (#solids() > 1)
  fused() = BooleanFragments{ Volume{:}; Delete; }{};
  If (#fused() != #solids())
    Error("overlap");
  EndIf
EndIf"#;
/// A Gmsh option that older releases lack, and refuse.
const RELATIVE: &str = "Mesh.StlLinearDeflectionRelative";

/// The Gmsh script, which uses the CAD kernel's tessellation. Its facets are long where a face is
/// straight, and so far fewer than those of Gmsh's meshers. Its angular deflection spans two
/// facets. The script names only our copy of the file.
///
/// With `is_fused`, solids that touch share those faces, and so their facets. The script then fails
/// if they overlap.
fn script(segments: u32, knows_relative: bool, is_fused: bool) -> String {
    let angle = 2.0 * TAU / f64::from(segments);
    // How far a circle of the part's own size stands off its facets.
    let sagitta = 1.0 - (0.25 * angle).cos();
    let absolute = if knows_relative { format!("{RELATIVE} = 0;") } else { String::new() };
    let fusion = if is_fused { FUSION } else { "" };
    format!(
        r#"SetFactory("OpenCASCADE");
Geometry.OCCTargetUnit = "MM";
Mesh.StlAngularDeflection = {angle};
Merge "part.step";
Mesh.StlLinearDeflection = {sagitta} * General.BoundingBoxSize;
{absolute}
solids() = Volume{{:}};
{fusion}
loose() = Surface{{:}};
If (#solids() > 0)
  For i In {{0 : #solids() - 1}}
    own() = Abs(Boundary{{ Volume{{solids(i)}}; }});
    Physical Surface(Sprintf("solid-%g", i + 1)) = own();
    loose() -= own();
  EndFor
  Mesh.StlOneSolidPerSurface = 2;
  Printf("{LOOSE}%g", #loose());
EndIf
"#
    )
}

pub(super) fn read(bytes: &[u8], segments: Option<u32>, are_apart: bool) -> Result<Faces> {
    let bytes = text::decode(bytes);
    let has = |part: &[u8], word: &[u8]| part.windows(word.len()).any(|own| own == word);
    if !has(&bytes[..bytes.len().min(4096)], b"ISO-10303-21") {
        return Err(Error::input("this is not a STEP file: it does not start with `ISO-10303-21`"));
    }
    if !has(&bytes, b"END-ISO-10303-21") {
        return Err(Error::input("the file is truncated: it ends without `END-ISO-10303-21`"));
    }
    // Curved faces that were faceted each by itself would leave gaps between media.
    let segments = segments.unwrap_or(USUAL_SEGMENTS);
    let fused = are_apart.then(|| facets(&bytes, segments, true).ok()).flatten();
    let (facets, log) = fused.map_or_else(|| facets(&bytes, segments, false), Ok)?;
    let mut faces = Faces::default();
    // Each solid is read by itself, so that those which touch share no vertex.
    let text = String::from_utf8_lossy(&facets);
    for (name, body) in text.split("\nendsolid").filter_map(|own| {
        let (_, rest) = own.split_once("solid solid-").or_else(|| own.split_once("solid "))?;
        rest.split_once('\n')
    }) {
        let own = stl::read(format!("solid\n{body}\nendsolid\n").as_bytes())?;
        let (first, offset) = (faces.polygons.len(), faces.positions.len() as u32);
        for corners in own.polygons.iter() {
            faces.polygons.corners.extend(own.polygons.corners[corners].iter().map(|v| v + offset));
            faces.polygons.end()?;
        }
        faces.positions.extend(own.positions);
        if let Ok(number) = name.trim().parse::<u32>() {
            faces.polygons.name_since(first, &format!("solid-{number}"));
        }
    }
    if faces.polygons.len() == 0 {
        return Err(Error::input("it has no faces; if it refers to other files, export it as one"));
    }
    let loose = log.lines().find_map(|line| line.split_once(LOOSE)?.1.trim().parse().ok());
    if let Some(count @ 1..) = loose {
        faces.notes.push(format!("left out {} of no solid", counted(count, "face")));
    }
    Ok(faces)
}

fn failure(error: std::io::Error) -> Error {
    Error::failed(format!("cannot run `gmsh`: {error}"))
}

/// How `gmsh` ended, and what it printed.
fn run(folder: &Path, arguments: &[&str]) -> Result<(ExitStatus, String)> {
    let mut command = Command::new("gmsh");
    // The user's own settings would change the result.
    command.args(arguments).current_dir(folder).env("GMSH_HOME", folder).stdin(Stdio::null());
    let output = command.output().map_err(|error| match error.kind() {
        ErrorKind::NotFound => Error::input(
            "reading STEP needs the program `gmsh` on the PATH. Install it with `apt install \
             gmsh`, `brew install gmsh` or `conda install -c conda-forge gmsh`, or export the \
             part as STL or 3MF",
        ),
        _ => failure(error),
    })?;
    Ok((output.status, String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into()))
}

/// The part as a text STL file, and what `gmsh` printed.
fn facets(bytes: &[u8], segments: u32, is_fused: bool) -> Result<(Vec<u8>, String)> {
    let folder = tempfile::tempdir().map_err(failure)?;
    let folder = folder.path();
    let knows_relative = run(folder, &["-help_options"])?.1.contains(RELATIVE);
    std::fs::write(folder.join("part.step"), bytes).map_err(failure)?;
    std::fs::write(folder.join("facets.geo"), script(segments, knows_relative, is_fused))
        .map_err(failure)?;
    let (status, log) = run(folder, &["facets.geo", "-0", "-v", "3", "-o", "facets.stl"])?;
    // The kernel goes on past what it cannot parse, and would leave part of the shape out.
    let marks = ["Error   :", "ERR StepFile", "ERR StepReaderData"];
    let complaint = log.lines().find_map(|line| marks.iter().find_map(|own| line.split_once(own)));
    match complaint {
        None if status.success() => Ok((file::contents(&folder.join("facets.stl"))?, log)),
        _ => {
            let cause = complaint.map_or(status.to_string(), |(_, cause)| {
                let words = cause.split('\x1b').next().unwrap_or_default();
                words.trim_matches([' ', ':', '*']).escape_debug().to_string()
            });
            Err(Error::input(format!("`gmsh` could not read it: {cause}")))
        }
    }
}
