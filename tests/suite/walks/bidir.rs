//! `wob-bidir`.

use wobtrace::glam::DVec3;

use super::{Rows, arc_potential, arc_scene, compare, grid, probe, scene_for, solve};
use crate::problems::{Conditions, FLOWER, LOBED, Problem, Side, rms};

const STRATEGIES: [&str; 3] = ["backward", "next-event", "mis"];

fn keys(strategy: &str) -> String {
    format!("type = 'wob-bidir'\nstrategy = '{strategy}'")
}

/// The RMS standard error of each strategy, in the cube or the square of side 1.
fn noises(shape: &str, data: &str) -> [f64; 3] {
    let text = format!("[[shape]]\n{shape}\n[[shape.boundary]]\ndirichlet = '{data}'");
    STRATEGIES.map(|strategy| {
        let found = probe(&scene_for(&text, &keys(strategy)), &grid(8, 0.5), 500);
        rms(found.iter().map(|estimate| estimate.stderr))
    })
}

#[test]
fn every_strategy_on_both_sides() {
    let mut rows = Rows::default();
    for strategy in STRATEGIES {
        for (shape, side) in [FLOWER, LOBED]
            .into_iter()
            .flat_map(|shape| [(shape, Side::Interior), (shape, Side::Exterior)])
        {
            let problem = Problem::new(shape, side, Conditions::Dirichlet);
            let accuracy = solve(&problem, &keys(strategy), 20_000);
            rows.judge(
                &format!("{}, {strategy}", problem.name()),
                accuracy,
                0.02,
                if strategy == "next-event" { 0.12 } else { 0.06 },
            );
        }
    }
    let forced = Problem::new(FLOWER, Side::Interior, Conditions::Dirichlet).with_source();
    rows.judge("a source", solve(&forced, &keys("mis"), 20_000), 0.02, 0.06);
    rows.finish();
}

#[test]
fn mis_is_never_far_from_the_better_strategy() {
    let square = "type = 'polygon'\npoints = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]";
    for (shape, spot) in [("type = 'box'", "y^2 + z^2 < 0.03^2"), (square, "abs(y) < 0.005")] {
        let [backward, next_event, mis] = noises(shape, "nx + 2 * ny");
        println!("broad: {backward}, {next_event}, {mis}");
        assert!(mis < 2.0 * backward.min(next_event));
        // The spots are far smaller than the elements that they are on.
        let [backward, next_event, mis] = noises(shape, spot);
        println!("sparse: {backward}, {next_event}, {mis}");
        assert!(mis < 2.0 * next_event && mis < 0.5 * backward);
    }
}

#[test]
fn a_spot_within_one_element() {
    let points = [[0.0, 0.0, 0.0], [0.7, 0.1, 0.0], [-0.3, 0.5, 0.0]];
    for strategy in ["next-event", "mis"] {
        let file = scene_for(&arc_scene(0.002), &keys(strategy));
        compare(&file, &points, 10_000, |x| arc_potential(x, 0.002)).check(strategy, 2e-3, 0.02);
    }
}

#[test]
fn data_that_the_cells_miss_still_count() {
    // Each side of the square has 2¹² cells, whose ends and middles these stripes avoid. They are
    // a quarter of the side x = 0.5, and each side is a quarter of what the centre sees.
    let stripes = "(nx > 0.5) * (abs(4096 * y - floor(4096 * y) - 0.25) < 0.125)";
    let text = format!(
        "[[shape]]\ntype = 'polygon'\npoints = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]\n\
         [[shape.boundary]]\ndirichlet = '{stripes} + 0.1 * (nx < -0.5)'"
    );
    for strategy in ["next-event", "mis"] {
        let file = scene_for(&text, &(keys(strategy) + "\npath_length = 1"));
        let centre = [DVec3::ZERO.to_array()];
        compare(&file, &centre, 100_000, |_| (0.25 + 0.1) / 4.0).check(strategy, 1e-3, 0.03);
    }
}
