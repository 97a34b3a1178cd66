//! The least and the greatest u on each region.

use serde_json::Value;
use wobtrace::Extreme;
use wobtrace::glam::{DVec3, dvec3};

use super::{block, goal, region, scene};
use crate::program::Folder;

/// `cap` bounds the standard error.
#[track_caller]
fn assert_extreme(found: Option<Extreme>, exact: f64, at: DVec3, cap: f64) {
    let found = found.unwrap();
    let is_covered = (found.u - exact).abs() <= 3.0 * found.stderr;
    assert!(is_covered && found.stderr < cap && found.at.distance(at) < 0.05, "{found:?}");
}

#[test]
fn extremes_are_found_within_a_face_on_an_edge_and_at_a_corner() {
    // u = 2z² − (x − 0.3)² − (y − 0.6)² is harmonic.
    let u = "2 * z^2 - (x - 0.3)^2 - (y - 0.6)^2";
    let slope = "4 * z * nz - 2 * (x - 0.3) * nx - 2 * (y - 0.6) * ny";
    let entries = format!(
        "{{ name = 'base', group = 'z-min', dirichlet = '{u}' }}, \
         {{ name = 'top', group = 'z-max', neumann = '{slope}' }}, \
         {{ name = 'side', group = 'x-max', robin = {{ alpha = 1, value = '{slope} + {u}' }} }}, \
         {{ neumann = '{slope}' }}"
    );
    let fluxes = scene(&block("a", [0.0; 3], [1.0; 3], &entries)).flux(&goal(1e-4)).unwrap();
    let [base, top, side] = ["base", "top", "side"].map(|name| region(&fluxes, name));
    assert_extreme(base.max, 0.0, dvec3(0.3, 0.6, 0.0), 1e-6);
    assert_extreme(base.min, -0.85, DVec3::X, 1e-3);
    assert_extreme(top.max, 2.0, dvec3(0.3, 0.6, 1.0), 1e-3);
    assert_extreme(top.min, 1.15, dvec3(1.0, 0.0, 1.0), 1e-3);
    assert_extreme(side.max, 1.51, dvec3(1.0, 0.6, 1.0), 1e-3);
    assert_extreme(fluxes.shapes[0].max, 2.0, dvec3(0.3, 0.6, 1.0), 1e-3);
    assert_extreme(fluxes.shapes[0].min, -0.85, DVec3::X, 1e-3);
}

#[test]
fn a_small_hot_spot_is_found_beside_a_broad_one() {
    // Two poles outside a square: the weaker is nearer, and makes a higher and narrower peak.
    let pole = |x: f64, y: f64| format!("((x - {x})^2 + (y - {y})^2)");
    let (near, far) = (pole(0.37, 1.001), pole(1.5, 0.2));
    let u = format!("-0.3 * ln({near}) - ln({far})");
    let slope = format!(
        "-0.6 * ((x - 0.37) * nx + (y - 1.001) * ny) / {near} - 2 * ((x - 1.5) * nx + (y - 0.2) * ny) / {far}"
    );
    let text = format!(
        "[[shape]]\ntype = 'polygon'\npoints = [[0, 0], [1, 0], [1, 1], [0, 1]]\n\
         boundary = {{ robin = {{ alpha = 1, value = '{slope} + {u}' }} }}"
    );
    let peak = -0.3 * 1e-6f64.ln() - (1.13f64.powi(2) + 0.64).ln();
    let fluxes = scene(&text).flux(&goal(1e-5)).unwrap();
    assert_extreme(fluxes.regions[0].max, peak, dvec3(0.37, 1.0, 0.0), 1e-2);
}

#[test]
fn the_command_prints_them_with_their_places() {
    let folder = Folder::new();
    let entries = "{ group = 'x-min', dirichlet = 20 }, { where = 'x > 9', neumann = 0 }, \
                   { name = 'rest', neumann = 'nx' }";
    folder.write("s.toml", block("a", [0.0; 3], [3.0, 1.0, 1.0], entries));
    let printed = folder.succeed(&["flux", "s.toml", "--json"]).stdout;
    let regions = &serde_json::from_str::<Value>(&printed).unwrap()["regions"];
    let number = |key: &str| regions[2][key].as_f64().unwrap();
    assert!((number("max_u") - 23.0).abs() <= 3.0 * number("max_u_stderr") + 1e-5, "{printed}");
    assert!((number("min_u") - 20.0).abs() <= 3.0 * number("min_u_stderr") + 1e-5, "{printed}");
    assert!(number("max_u_stderr").max(number("min_u_stderr")) < 1e-2, "{printed}");
    assert!((regions[2]["max_at"][0].as_f64().unwrap() - 3.0).abs() < 1e-2, "{printed}");
    assert!(regions[0]["min_u"] == 20.0 && regions[1]["max_u"].is_null(), "{printed}");
    assert!(folder.succeed(&["flux", "s.toml"]).stdout.contains("max u"));
}
