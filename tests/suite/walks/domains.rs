//! `wob` outside bodies, round cavities and on both sides at once.

use wobtrace::glam::DVec3;

use super::{Rows, compare, probe, scene_for};
use crate::problems::{FLOWER, LOBED, SPHERE, rms};

const WOB: &str = "type = 'wob'";
const EXTERIOR: &str = "[problem]\ndomain = 'exterior'\n";

fn body(keys: &str, condition: &str) -> String {
    format!("[[shape]]\n{keys}\n[[shape.boundary]]\n{condition}\n")
}

#[test]
fn a_sphere_at_one_gives_a_over_r() {
    let text = EXTERIOR.to_owned() + &body("type = 'sphere'\nradius = 0.8", "dirichlet = 1");
    let points = [[0.9, 0.0, 0.0], [0.0, 2.0, 1.0], [-3.0, 0.0, 4.0], [0.0, 0.0, 100.0]];
    compare(&scene_for(&text, WOB), &points, 4000, |x| 0.8 / x.length()).check("a/r", 1e-3, 0.01);
}

#[test]
fn a_charge_off_the_centre_gives_its_field() {
    let charge = "dirichlet = '1 / sqrt((x - 0.5)^2 + (y + 0.2)^2 + z^2)'";
    let file = scene_for(&(EXTERIOR.to_owned() + &body(SPHERE.text, charge)), WOB);
    let exact = |x: DVec3| 1.0 / x.distance(DVec3::new(0.5, -0.2, 0.0));
    compare(&file, SPHERE.outside, 40_000, exact).check("a charge", 3e-3, 0.01);
}

#[test]
fn a_shell_with_a_value_on_each_wall() {
    let shell = |kind: &str| {
        body(&format!("type = '{kind}'"), "dirichlet = 1")
            + &body(&format!("type = '{kind}'\nradius = 0.4"), "dirichlet = 3")
    };
    let points = [[0.45, 0.0, 0.0], [0.0, 0.6, 0.0], [-0.5, 0.5, 0.0], [0.1, -0.9, 0.0]];
    let solid = |x: DVec3| 1.0 + 2.0 * (1.0 / x.length() - 1.0) / 1.5;
    compare(&scene_for(&shell("sphere"), WOB), &points, 20_000, solid).check("3D", 2e-3, 0.02);
    let flat = |x: DVec3| 1.0 + 2.0 * x.length().ln() / 0.4f64.ln();
    compare(&scene_for(&shell("circle"), WOB), &points, 20_000, flat).check("2D", 2e-3, 0.02);
}

#[test]
fn cavities_off_the_centre_under_each_condition() {
    let mut rows = Rows::default();
    let points = [[0.6, 0.1, 0.0], [0.1, -0.3, 0.0]];
    let r = "sqrt((x - 0.25)^2 + y^2 + z^2)";
    let outward = "((x - 0.25) * nx + y * ny + z * nz)";
    let distance = |x: DVec3| x.distance(0.25 * DVec3::X);
    let flat: fn(f64) -> f64 = |r| -r.ln();
    for (outer, hole, u, slope, potential) in [
        (FLOWER, "circle", format!("x - ln({r})"), format!("nx - {outward} / {r}^2"), flat),
        (LOBED, "sphere", format!("x + 1 / {r}"), format!("nx - {outward} / {r}^3"), f64::recip),
    ] {
        let hole = format!("type = '{hole}'\nradius = 0.2\ncenter = [0.2, 0, 0]");
        let (dirichlet, neumann) = (format!("dirichlet = '{u}'"), format!("neumann = '{slope}'"));
        for (inner, bias, cap) in [(&dirichlet, 0.02, 0.07), (&neumann, 0.1, 0.12)] {
            let file = scene_for(&(body(outer.text, &dirichlet) + &body(&hole, inner)), WOB);
            let accuracy = compare(&file, &points, 50_000, |x| x.x + potential(distance(x)));
            rows.judge(inner, accuracy, bias, cap);
        }
    }
    rows.finish();
}

#[test]
fn two_bodies_with_different_charges() {
    let mut rows = Rows::default();
    let points = [[0.0, 0.1, 0.0], [1.7, 0.3, 0.0], [-1.0, 0.7, 0.0], [3.0, -2.0, 0.0]];
    let [left, right] = ["sqrt((x + 1.1)^2 + y^2 + z^2)", "sqrt((x - 1)^2 + (y - 0.1)^2 + z^2)"];
    let solid: fn(f64, f64) -> f64 = |left, right| 2.0 / left - 1.0 / right;
    let flat: fn(f64, f64) -> f64 = |left, right| 0.5 + (left / right).ln();
    for (kind, u, exact) in [
        ("sphere", format!("2 / {left} - 1 / {right}"), solid),
        ("circle", format!("0.5 + ln({left} / {right})"), flat),
    ] {
        let ball = |x: f64| {
            let keys = format!("type = '{kind}'\nradius = 0.5\ncenter = [{x}, 0, 0]");
            body(&keys, &format!("dirichlet = '{u}'"))
        };
        let file = scene_for(&format!("{EXTERIOR}{}{}", ball(-1.0), ball(1.0)), WOB);
        let accuracy = compare(&file, &points, 20_000, |x| {
            exact(x.distance(-1.1 * DVec3::X), x.distance(DVec3::new(1.0, 0.1, 0.0)))
        });
        rows.judge(kind, accuracy, 0.01, 0.02);
    }
    rows.finish();
}

#[test]
fn both_sides_at_once() {
    let text =
        "[problem]\ndomain = 'both'\n".to_owned() + &body(SPHERE.text, "dirichlet = '1 + x'");
    let exact = |x: DVec3| match x.length() {
        ..1.0 => 1.0 + x.x,
        r => 1.0 / r + x.x / r.powi(3),
    };
    for points in [SPHERE.inside, SPHERE.outside] {
        let mixed = [points, &[[0.0, 0.0, 1.1], [0.0, 0.0, 0.9]]].concat();
        compare(&scene_for(&text, WOB), &mixed, 20_000, exact).check("both", 5e-3, 0.02);
    }
}

#[test]
fn bodies_in_a_uniform_field() {
    let field = format!("{EXTERIOR}far_field = 'x'\n");
    for (condition, dipole) in [("dirichlet = 0", -1.0), ("neumann = 0", 0.5)] {
        let file = scene_for(&(field.clone() + &body(SPHERE.text, condition)), WOB);
        let exact = |x: DVec3| x.x * (1.0 + dipole / x.length().powi(3));
        compare(&file, SPHERE.outside, 10_000, exact).check(condition, 5e-3, 0.02);
    }
}

#[test]
fn each_channel_of_a_colour_is_solved() {
    let file = scene_for(&body(FLOWER.text, "dirichlet = ['x', 'x * y', 2]"), WOB);
    let point = DVec3::new(0.5, 0.4, 0.0);
    let found = probe(&file, &[point], 40_000)[0];
    let error = rms((found.value - DVec3::new(0.5, 0.2, 2.0)).to_array());
    assert!(error < 3.0 * found.stderr + 0.005 && found.stderr < 0.02, "{found:?}");
}

#[test]
fn size_and_place_do_not_matter() {
    let solve = |scale: f64, shift: f64, conditions: &str| {
        let keys = format!("{}\nscale = {scale:e}\ntranslate = [{shift:e}, 0]", FLOWER.text);
        let text = body(&keys, conditions)
            .replace('X', &format!("((x - {shift:e}) / {scale:e})"))
            .replace('L', &format!("{scale:e}"));
        probe(&scene_for(&text, WOB), &[DVec3::new(0.5 * scale + shift, 0.1 * scale, 0.0)], 4000)[0]
    };
    for conditions in [
        "dirichlet = 'X'",
        "neumann = 'nx / L'",
        "where = 'y < 0'\ndirichlet = 'X'\n[[shape.boundary]]\nneumann = 'nx / L'",
    ] {
        let plain = solve(1.0, 0.0, conditions);
        for moved in [(1e-9, 0.0), (1e6, 0.0), (1.0, 1e6)].map(|(a, b)| solve(a, b, conditions)) {
            let (gap, noise) = ((moved.value.x - plain.value.x).abs(), plain.stderr);
            assert!(gap < 4.0 * noise && noise < 0.15, "{conditions}: {plain:?}, {moved:?}");
            assert!((moved.stderr / noise - 1.0).abs() < 0.3, "{conditions}: {moved:?}");
        }
    }
}
