//! `wost`.

use wobtrace::glam::DVec3;

use super::{Rows, compare, scene_for};
use crate::problems::refusal;

const WOST: &str = "type = 'wost'\ncross_check = false";

fn exact(p: DVec3) -> f64 {
    p.x + p.x * p.y + 0.5 * p.z
}

const U: &str = "x + x * y + 0.5 * z";
const FLUX: &str = "(1 + y) * nx + x * ny + 0.5 * nz";

#[test]
fn mixed_problems_on_shapes_that_hide_parts_of_themselves() {
    // From each tooth, a star reaches through the slits into the next ones.
    let comb = "type = 'polygon'\npoints = [[0, 0], [1, 0], [1, 1], [0.7, 1], [0.7, 0.3], [0.68, 0.3], [0.68, 1], \
                [0.6, 1], [0.6, 0.3], [0.58, 0.3], [0.58, 1], [0, 1]]";
    let mut rows = Rows::default();
    for (shape, given, points) in [
        (comb, "y < 0.1", [[0.64, 0.8, 0.0], [0.9, 1.0, 0.0]]),
        ("type = 'flower'\nsegments = 60", "x < 0", [[0.6, 0.1, 0.0], [0.3, 0.5, 0.0]]),
        ("type = 'box'", "x < -0.2", [[0.4, 0.3, 0.2], [0.5, 0.1, 0.1]]),
        ("type = 'star'", "x < 0", [[0.3, 0.1, 0.1], [0.2, 0.2, 0.1]]),
        ("type = 'torus'\nsegments = 12", "x < 0.3", [[0.9, 0.1, 0.05], [0.8, 0.3, 0.0]]),
    ] {
        let text = format!(
            "[[shape]]\n{shape}\nboundary = [{{ where = '{given}', dirichlet = '{U}' }}, {{ neumann = '{FLUX}' }}]"
        );
        rows.judge(shape, compare(&scene_for(&text, WOST), &points, 25_000, exact), 0.003, 0.035);
    }
    rows.finish();
}

#[test]
fn a_source_round_a_cavity_with_a_flux() {
    for (outer, inner, laplacian) in [("circle", "circle", 4), ("box", "sphere", 6)] {
        let text = format!(
            "[problem]\nsource = {laplacian}\n[[shape]]\ntype = '{outer}'\nboundary = {{ dirichlet = 'x^2 + y^2 + z^2' }}\n\
             [[shape]]\ntype = '{inner}'\nradius = 0.3\nsegments = 10\nboundary = {{ neumann = '2 * (x * nx + y * ny + z * nz)' }}"
        );
        let points = [[0.35, 0.0, 0.0], [0.3, 0.3, 0.0]];
        compare(&scene_for(&text, WOST), &points, 50_000, DVec3::length_squared)
            .check(outer, 3e-3, 0.02);
    }
}

#[test]
fn a_walk_that_ends_on_a_border_takes_the_dirichlet_value() {
    let text =
        "[[shape]]\ntype = 'box'\nboundary = [{ where = 'x < 0', dirichlet = 7 }, { neumann = 0 }]";
    compare(&scene_for(text, WOST), &[[0.01, 0.49, 0.0]], 500, |_| 7.0)
        .check("border", 1e-12, 1e-12);
}

#[test]
fn it_refuses_a_domain_in_which_no_walk_would_end() {
    let text =
        format!("[[shape]]\ntype = 'box'\nboundary = {{ neumann = 'nx' }}\n[[integrator]]\n{WOST}");
    assert!(refusal(&text, DVec3::ZERO).contains("end only on a Dirichlet boundary"));
}
