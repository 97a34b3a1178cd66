//! STEP and 3MF.

use std::f64::consts::PI;
use std::process::Command;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use wobtrace::Error;
use wobtrace::glam::{DVec3, dvec3};

use super::model::Model;
use super::properties::{config, measures, mutation};
use super::writers::{three_mf_mesh, zipped};
use super::{Report, assert_refused};
use crate::program::Folder;

/// Has `gmsh` save the shapes that `script` makes, as `part.step`.
pub fn step_file(folder: &Folder, script: &str) -> String {
    folder.write("part.geo", format!("SetFactory(\"OpenCASCADE\");\n{script}\n"));
    let mut gmsh = Command::new("gmsh");
    gmsh.args(["part.geo", "-0", "-o", "part.step"]).current_dir(folder.path(""));
    let output = gmsh.output().expect("`scripts/setup.sh --gmsh` installs gmsh");
    assert!(output.status.success(), "{output:?}");
    std::fs::read_to_string(folder.path("part.step")).unwrap()
}

#[test]
fn the_solids_of_a_step_file_are_groups_and_are_united() {
    let folder = Folder::new();
    let text = step_file(
        &folder,
        "Box(1) = {0, 0, 0, 4, 4, 1}; Cylinder(2) = {2, 2, 1, 0, 0, 3, 1};\n\
         Rectangle(99) = {9, 9, 9, 1, 1};",
    );
    // Its name would be a syntax error in a script, and an option on a command line.
    let name = "-a \"b\"; $c.STP";
    folder.write(name, &text);
    let report = Report::within(&folder, &["--", name]);
    let names: Vec<&str> = report.groups().iter().map(|group| group.0).collect();
    assert_eq!((names, report.number("components")), (vec!["solid-1", "solid-2"], 1.0));
    assert!(report.repairs().contains(&"left out 1 face of no solid"), "{:?}", report.repairs());
    // A polygon of n sides lacks 2π² / 3n² of its circle.
    let sides = |report: &Report| {
        PI * (2.0 / 3.0 / (1.0 - (report.number("volume") - 16.0) / (3.0 * PI))).sqrt()
    };
    assert!((60.0..70.0).contains(&sides(&report)), "{}", sides(&report));
    let finer = Report::within(&folder, &["part.step", "--set", "shape.0.segments=200"]);
    assert!((190.0..220.0).contains(&sides(&finer)), "{}", sides(&finer));

    folder.write("metres.step", text.replace("SI_UNIT(.MILLI.,.METRE.)", "SI_UNIT($,.METRE.)"));
    let metres = Report::within(&folder, &["metres.step"]);
    assert!((metres.number("volume") / report.number("volume") / 1e9 - 1.0).abs() < 1e-3);
}

#[test]
fn a_step_solid_keeps_its_cavity_and_its_round_faces_close() {
    let folder = Folder::new();
    let script = "Sphere(1) = {0, 0, 0, 2}; Torus(2) = {0, 0, 0, 1, 0.4};\n\
                  BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }";
    step_file(&folder, script);
    let report = Report::within(&folder, &["part.step"]);
    let exact = 32.0 * PI / 3.0 - 2.0 * PI * PI * 0.16;
    assert_eq!(report.number("cavities"), 1.0);
    assert!((report.number("volume") / exact - 1.0).abs() < 0.01, "{}", report.number("volume"));
}

#[test]
fn a_step_file_that_cannot_be_read_is_refused() {
    let folder = Folder::new();
    let text = step_file(&folder, "Box(1) = {0, 0, 0, 1, 1, 1};");
    assert_refused("a.step", &text[..text.len() / 2], &["truncated"]);
    assert_refused("a.step", "solid a\n", &["not a STEP file"]);
    assert_refused("a.step", "ISO-10303-21;\nnonsense\nEND-ISO-10303-21;\n", &["gmsh"]);
    let without = folder.command(&["check", "part.step"]).env("PATH", folder.path("")).output();
    let without = without.unwrap();
    assert_eq!(without.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&without.stderr).contains("apt install gmsh"));
    folder.write("a.obj", super::writers::obj(&Model::step()));
    let message = folder.refuse(&["check", "a.obj", "--set", "shape.0.segments=9"]);
    assert!(message.contains("only a STEP file"), "{message}");
}

/// In centimetres: a unit cube, a mirrored and stretched copy of it from another part, and a support.
fn project() -> [(&'static str, String); 3] {
    let mesh = three_mf_mesh(&Model::cube(DVec3::ZERO, 1.0));
    let root = format!(
        r#"<?xml version="1.0"?>
<model unit="centimeter" xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06" requiredextensions="p">
<resources><object id="1" name="nut &amp; bolt">{mesh}</object><object id="7" type="support">{mesh}</object>
<object id="2" name="pair"><components><component objectid="1"/>
<component p:path="/3D/Other%20part.model" objectid="1" transform="0 1 0 2 0 0 0 0 1 3 0 0"/></components></object>
</resources><build><item objectid="2" transform="1 0 0 0 1 0 0 0 1 0 0 5"/><item objectid="7"/></build></model>"#
    );
    let other = format!(
        r#"<model unit="centimeter"><resources><object id="1">{mesh}</object></resources></model>"#
    );
    let links = r#"<Relationships><Relationship Target="/3D/root.model" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>"#;
    [("3D/root.model", root), ("3D/other part.model", other), ("_rels/.rels", links.to_owned())]
}

#[test]
fn a_3mf_file_has_components_transforms_and_units() {
    let report = Report::of("a.3mf", zipped(&project()));
    report.assert_measures(3e3, 16e2);
    assert!(report.centroid().distance(dvec3(85.0 / 3.0, 5.0, 55.0)) < 1e-9);
    assert_eq!(report.groups(), [("nut & bolt", 12), ("object-1", 12), ("pair", 24)]);
    let repairs =
        ["converted its unit, the centimeter, to millimetres", "left out 1 aid for printing"];
    assert_eq!(report.repairs(), repairs);
}

#[test]
fn a_3mf_file_without_a_plain_meaning_is_refused() {
    for (old, new, cause) in [
        ("<component objectid=\"1\"/>", "<component objectid=\"2\"/>", "its own component"),
        ("<item objectid=\"7\"/>", "<item objectid=\"8\"/>", "object 8 does not exist"),
        ("Other%20part", "absent", "this part is missing"),
        ("production", "beamlattice", "which is not read"),
        ("centimeter", "cubit", "line 2: `cubit` is no unit"),
        ("0 0 5\"", "0 0\"", "12 numbers"),
        ("id=\"7\"", "id=\"1\"", "two objects"),
        ("</build></model>", "", "truncated"),
    ] {
        let mut parts = project();
        parts[0].1 = parts[0].1.replace(old, new);
        assert_refused("a.3mf", zipped(&parts), &[cause]);
    }
    let modifier =
        ("Metadata/model_settings.config", "<part subtype=\"negative_part\"/>".to_owned());
    assert_refused("a.3mf", zipped(&[&project()[..], &[modifier]].concat()), &["negative_part"]);
    assert_refused("a.3mf", zipped(&[("3D/3dmodel.model", " ".repeat(65 << 20))]), &["limit"]);
    let doubling = |id: usize| {
        let component =
            format!("<component objectid='{}'/>", id + 1).repeat(2 * usize::from(id < 30));
        format!("<object id='{id}'><components>{component}</components></object>")
    };
    let objects: String = (0..=30).map(doubling).collect();
    let model = format!(
        "<model><resources>{objects}</resources><build><item objectid='0'/></build></model>"
    );
    assert_refused("a.3mf", zipped(&[("3D/3dmodel.model", model)]), &["placed objects", "limit"]);
}

proptest! {
    #![proptest_config(config(500))]

    /// A change to the archive itself seldom gets past its checksums.
    #[test]
    fn a_3mf_file_with_mutated_parts_is_read_or_refused(
        edits in vec((0..3usize, any::<Index>(), 0..4usize, mutation()), 1..4),
    ) {
        let mut parts = project().map(|(name, text)| (name, text.into_bytes()));
        for (part, place, removed, added) in edits {
            let bytes = &mut parts[part].1;
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), added);
        }
        match measures("a.3mf", &zipped(&parts)) {
            Ok(found) => prop_assert!(found.is_finite() && found.min_element() > 0.0),
            Err(error) => prop_assert!(matches!(error, Error::Input(_))),
        }
    }
}
