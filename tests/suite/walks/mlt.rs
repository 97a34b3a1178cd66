//! `wob-mlt`.

use wobtrace::glam::DVec3;

use super::{Rows, arc_potential, arc_scene, grid, probe, scene_for, solve};
use crate::problems::{Accuracy, Conditions, FLOWER, LOBED, Problem, SPHERE, Side};

const MLT: &str = "type = 'wob-mlt'";

#[test]
fn signed_solutions_on_both_sides() {
    let mut rows = Rows::default();
    for shape in [FLOWER, LOBED] {
        for side in [Side::Interior, Side::Exterior] {
            let problem = Problem::new(shape, side, Conditions::Dirichlet);
            rows.judge(&problem.name(), solve(&problem, MLT, 8000), 0.02, 0.06);
        }
    }
    let forced = Problem::new(FLOWER, Side::Interior, Conditions::Dirichlet).with_source();
    rows.judge("a source", solve(&forced, MLT, 8000), 0.02, 0.1);
    rows.finish();
}

#[test]
fn one_chain_covers_both_sides_and_the_chains_give_the_error() {
    let text = format!(
        "[problem]\ndomain = 'both'\n[[shape]]\n{}\n[[shape.boundary]]\ndirichlet = 'x'",
        SPHERE.text
    );
    let points = grid(16, 1.5);
    let exact: Vec<f64> = points.iter().map(|x| x.x / x.length().max(1.0).powi(3)).collect();
    let accuracy = Accuracy::of_values(&probe(&scene_for(&text, MLT), &points, 256), &exact);
    let ratio = accuracy.error / accuracy.stderr;
    assert!((0.8..1.25).contains(&ratio) && accuracy.stderr < 0.25, "{accuracy:?}");
}

#[test]
fn short_chains_that_often_find_nothing_have_no_bias() {
    let file = scene_for(&arc_scene(0.1), &format!("{MLT}\nmutations = 2"));
    let points = [DVec3::ZERO, DVec3::new(0.8, 0.0, 0.0)];
    let exact = points.map(|x| arc_potential(x, 0.1));
    Accuracy::of_values(&probe(&file, &points, 60_000), &exact).check("an arc", 1e-3, 0.02);
}
