//! Each repair gives the right solid, and is reported.

use wobtrace::glam::{DAffine3, DVec3, dvec3};

use super::Report;
use super::model::Model;
use super::writers::{Encoding, binary_stl, obj, ply};

#[track_caller]
fn assert_repaired(model: &Model, repairs: &[&str]) {
    assert_eq!(Report::of("a.obj", obj(model)).assert_step().repairs(), repairs);
}

#[test]
fn split_vertices_are_welded_even_if_rounding_has_parted_them() {
    let mut model = Model::step().split();
    assert_repaired(&model, &["welded 48 split vertices"]);
    for (index, position) in model.positions.iter_mut().enumerate() {
        *position += 2e-7
            * DVec3::splat(index as f64).mul_add(dvec3(1.0, 2.0, 3.0), DVec3::ONE).map(f64::sin);
    }
    assert_repaired(&model, &["welded 48 split vertices"]);
}

#[test]
fn welding_keeps_a_thin_plate_and_a_narrow_gap() {
    let plate = Model::cube(DVec3::ZERO, 1.0).moved(DAffine3::from_scale(dvec3(1.0, 1.0, 1e-6)));
    Report::of("a.obj", obj(&plate.split())).assert_measures(1e-6, 2.0 + 4e-6);
    let pair = Model::cube(DVec3::ZERO, 1.0).and(Model::cube(dvec3(1.0 + 1e-6, 0.0, 0.0), 1.0));
    let report = Report::of("a.obj", obj(&pair.split()));
    assert_eq!(report.assert_measures(2.0, 12.0).number("components"), 2.0);
}

#[test]
fn each_shell_is_oriented() {
    assert_repaired(&Model::step().flipped(), &["flipped 20 faces to orient the boundary"]);
    let mut model = Model::step();
    model.faces.iter_mut().step_by(3).for_each(|face| face.reverse());
    assert_repaired(&model, &["flipped 7 faces to orient the boundary"]);

    let cube = |corner: f64, side| Model::cube(DVec3::splat(corner), side);
    let nested = cube(0.0, 5.0).and(cube(1.0, 3.0).flipped()).and(cube(2.0, 1.0));
    assert!(Report::of("a.obj", obj(&nested)).assert_measures(99.0, 210.0).repairs().is_empty());
    let careless = cube(0.0, 5.0).flipped().and(cube(1.0, 3.0)).and(cube(9.0, 1.0).flipped());
    let report = Report::of("a.obj", obj(&careless));
    assert_eq!(report.assert_measures(99.0, 210.0).number("cavities"), 1.0);
}

#[test]
fn concave_faces_are_split_within_their_outline() {
    for start in 0..6 {
        let mut model = Model::polygonal_step();
        model.faces[..2].iter_mut().for_each(|cap| cap.rotate_left(start));
        assert_repaired(&model, &["split 2 concave faces into triangles"]);
    }
    // A frame, whose caps each reach their hole by a slit.
    let square = |low: f64, high: f64| [[low, low], [high, low], [high, high], [low, high]];
    let mut frame = Model::prism(&square(0.0, 3.0), 1.0).and(Model::prism(&square(1.0, 2.0), 1.0));
    frame.faces.drain(6..8);
    frame.faces[0] = vec![0, 3, 2, 1, 0, 8, 9, 10, 11, 8];
    frame.faces[1] = vec![4, 5, 6, 7, 4, 12, 15, 14, 13, 12];
    Report::of("a.ply", ply(&frame, Encoding::Text)).assert_measures(8.0, 32.0);
}

#[test]
fn empty_and_duplicate_faces_are_dropped() {
    let mut model = Model::step();
    model.faces.extend([vec![0, 0, 1], vec![3, 3, 3]]);
    model.faces.extend([model.faces[5].clone(), model.clone().flipped().faces[9].clone()]);
    assert_repaired(&model, &["dropped 2 empty faces", "dropped 2 duplicate faces"]);
}

#[test]
fn t_junctions_are_closed() {
    let mut model = Model::step();
    let [a, b, c] = model.faces.remove(0)[..] else { unreachable!() };
    let [from, to] = [b, c].map(|vertex| model.positions[vertex]);
    model.positions.extend([from.lerp(to, 0.25), from.lerp(to, 0.5)]);
    model.faces.extend([vec![a, b, 12], vec![a, 12, 13], vec![a, 13, c]]);
    assert_repaired(&model, &["closed 2 T-junctions"]);
    // Some exporters hide them behind faces with no area.
    model.faces.extend([vec![b, c, 12], vec![12, c, 13]]);
    assert_repaired(&model, &["dropped 2 empty faces", "closed 2 T-junctions"]);
}

#[test]
fn solids_may_touch_at_an_edge_or_a_corner() {
    for corner in [dvec3(1.0, 1.0, 0.0), DVec3::ONE, dvec3(1.0, 1.0, 0.5)] {
        let pair = Model::cube(DVec3::ZERO, 1.0).and(Model::cube(corner, 1.0));
        for report in [Report::of("a.stl", binary_stl(&pair)), Report::of("a.obj", obj(&pair))] {
            assert_eq!(report.assert_measures(2.0, 12.0).number("components"), 2.0);
        }
    }
}

#[test]
fn holes_are_filled_and_scraps_dropped_on_request() {
    let fill = |model: &Model| Report::with_flags("a.obj", obj(model), &["--fill-holes"]);
    let mut open = Model::step().flipped();
    open.faces.drain(..4);
    assert_eq!(fill(&open).assert_step().groups(), [("filled", 4)]);

    let mut scan = Model::ring(24);
    let whole = Report::of("a.obj", obj(&scan)).number("volume");
    for hole in [900..906, 500..501, 100..104] {
        scan.faces.drain(hole);
    }
    // A fin on an edge, and a flake in the air.
    scan.positions.push(1.05 * scan.positions[0]);
    scan.faces.push(vec![0, 1, scan.positions.len() - 1]);
    scan.add_face(&[DVec3::ZERO, 0.1 * DVec3::X, 0.1 * DVec3::Y]);
    let report = fill(&scan);
    assert_eq!(report.repairs(), ["dropped 2 stray faces", "filled 3 holes"]);
    assert!((report.number("volume") / whole - 1.0).abs() < 1e-3);
}

#[test]
fn slight_self_intersection_is_a_warning() {
    let mut scan = Model::ring(40);
    // One vertex is dragged under the surface, and a dent is pushed through the fold.
    scan.positions[0] = 0.99 * scan.positions[120].lerp(scan.positions[121], 0.1);
    scan.positions[80] *= 0.95;
    let report = Report::of("a.obj", obj(&scan));
    assert!(
        report.0["warnings"][0].to_string().contains("intersects itself near (1.3"),
        "{}",
        report.0
    );
    assert_eq!(Report::of("a.obj", obj(&Model::ring(40))).0["warnings"], serde_json::json!([]));
}
