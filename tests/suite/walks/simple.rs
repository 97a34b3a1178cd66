//! `wob-simple`.

use wobtrace::glam::DVec3;

use super::{Rows, compare, probe, scene_for};
use crate::problems::{Accuracy, Conditions, FLOWER, LOBED, Problem, SPHERE, Side};

#[test]
fn a_sphere_gives_the_sum_of_its_series_on_both_sides() {
    // On the unit sphere T x = ∓x/3 inside and outside, and a constant is all charge.
    let text = format!(
        "[problem]\ndomain = 'both'\n[[shape]]\n{}\nboundary = {{ dirichlet = '0.5 + x' }}",
        SPHERE.text
    );
    for length in [1, 2, 3] {
        let exact = |x: DVec3| match x.length() {
            ..1.0 => 0.5 + x.x * (1.0 + (-3f64).powi(-length)),
            r => 0.5 / r + x.x / r.powi(3) * (1.0 - 2.0 * 3f64.powi(-length)),
        };
        let file = scene_for(
            &text,
            &format!("type = 'wob-simple'\npath_length = {length}\ncross_check = false"),
        );
        compare(&file, &[[0.6, 0.0, 0.0], [1.2, 0.0, 0.3]], 40_000, exact)
            .check("series", 3e-3, 0.012);
    }
}

#[test]
fn it_agrees_with_the_complete_walk_where_the_shape_is_not_convex() {
    let mut rows = Rows::default();
    for shape in [FLOWER, LOBED] {
        for side in [Side::Interior, Side::Exterior] {
            let problem = Problem::new(shape, side, Conditions::Dirichlet);
            let [simple, complete] = ["wob-simple", "wob"].map(|name| {
                let file = problem.scene(&format!("type = '{name}'\ncross_check = false"));
                probe(&file, &problem.points()[..2], 100_000)
            });
            let pairs = simple.iter().zip(&complete);
            let gaps =
                pairs.map(|(a, b)| [a.value.x - b.value.x, a.stderr.hypot(b.stderr), b.value.x]);
            rows.judge(&problem.name(), Accuracy::new(gaps), 0.003, 0.035);
        }
    }
    rows.finish();
}
