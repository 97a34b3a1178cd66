//! The generated shapes are sound, and as large as the smooth ones.

use std::f64::consts::PI;

use wobtrace::glam::dvec3;

use super::Report;

fn report(keys: &str) -> Report {
    Report::of("s.toml", format!("[[shape]]\n{keys}\nboundary = {{ dirichlet = 0 }}"))
}

#[test]
fn volumes_are_within_a_thousandth_of_the_smooth_shapes() {
    let points = "points = [[0, 0], [0, 2], [1, 2], [1, 1], [3, 1], [3, 0], [2, 0]]";
    for (keys, volume) in [
        ("type = 'sphere'\nradius = 2".to_owned(), 32.0 * PI / 3.0),
        ("type = 'box'\nmin = [0, 1, 2]\nmax = [1, 3, 5]".to_owned(), 6.0),
        ("type = 'torus'\nmajor_radius = 3\nminor_radius = 2".to_owned(), 24.0 * PI * PI),
        ("type = 'torus'\nminor_radius = 0.01".to_owned(), 2e-4 * PI * PI),
        ("type = 'cylinder'\nradius = 2\nheight = 0.01".to_owned(), 0.04 * PI),
        ("type = 'cylinder'\nheight = 500".to_owned(), 500.0 * PI),
        (format!("type = 'extrusion'\n{points}\nheight = 3"), 12.0),
        (format!("type = 'polygon'\n{points}"), 4.0),
        ("type = 'circle'\nradius = 3".to_owned(), 9.0 * PI),
        ("type = 'flower'\namplitude = 0.5".to_owned(), 1.125 * PI),
    ] {
        let report = report(&keys);
        assert!((report.number("volume") / volume - 1.0).abs() < 1e-3, "{keys}: {:#}", report.0);
        assert!(report.repairs().is_empty() && report.0["warnings"][0].is_null(), "{keys}");
    }
}

#[test]
fn shapes_without_a_smooth_twin_are_closed_and_face_outward() {
    for kind in ["star", "knot", "lobed"] {
        let text = format!("[[shape]]\ntype = '{kind}'\nboundary = {{ dirichlet = 0 }}");
        let file = crate::problems::scene(&text);
        let domain = &file.scene().domains()[0];
        let parts = domain.pieces().map(|piece| piece.simplex);
        let volume: f64 = parts.map(|part| part.center().dot(part.vector_area()) / 3.0).sum();
        assert!((volume / domain.walls()[0].volume - 1.0).abs() < 1e-9, "{kind}");
        assert!(Report::of("s.toml", text).0["warnings"][0].is_null(), "{kind}");
    }
}

#[test]
fn a_shape_is_normalized_scaled_rotated_and_then_translated() {
    let report = report(
        "type = 'extrusion'\npoints = [[0, 0], [6, 0], [0, 3]]\nheight = 3\nnormalize = true\n\
         scale = [-6, 12, 2]\nrotate = { axis = [0, 0, 1], degrees = 90 }\ntranslate = [10, 0, 0]",
    );
    assert!((report.number("volume") - 18.0).abs() < 1e-9);
    assert!(report.centroid().abs_diff_eq(dvec3(11.0, 1.0, 0.0), 1e-9), "{}", report.centroid());
}
