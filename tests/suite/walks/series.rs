//! How `wob`'s error falls with the samples and the path length, and what it says of that.

use wobtrace::glam::DVec3;

use super::warnings::is_told;
use super::{grid, probe, scene_for, solve};
use crate::problems::{
    Accuracy, Conditions, FLOWER, LOBED, Problem, SPHERE, Side, refusal, samples,
};

fn linear_on_a_sphere(path_length: i32) -> wobtrace::SceneFile {
    let text = format!("[[shape]]\n{}\n[[shape.boundary]]\ndirichlet = 'x'", SPHERE.text);
    scene_for(&text, &format!("type = 'wob'\npath_length = {path_length}"))
}

/// L x is x/3 on the unit sphere and 4x/3 inside it, so M terms give this share of x.
fn share_of_linear(path_length: i32) -> f64 {
    1.0 + (-3f64).powi(-path_length)
}

#[test]
fn the_error_agrees_with_the_standard_error_and_falls_as_the_root_of_the_samples() {
    let problem = Problem::new(LOBED, Side::Interior, Conditions::Dirichlet);
    let (file, points) = (problem.scene("type = 'wob'"), grid(16, 0.6));
    let exact = problem.values(&file, &points);
    let errors = [64, 256, 1024].map(|count| {
        let Accuracy { error, stderr } = Accuracy::of_values(&probe(&file, &points, count), &exact);
        assert!((error / stderr - 1.0).abs() < 0.15, "{count} samples: {error} against {stderr}");
        error
    });
    for pair in errors.windows(2) {
        assert!((pair[0] / pair[1] - 2.0).abs() < 0.35, "{errors:?}");
    }
}

#[test]
fn the_standard_error_covers_the_noise_of_a_charge_that_all_points_share() {
    let problem = Problem::new(LOBED, Side::Exterior, Conditions::Dirichlet);
    let (file, points) = (problem.scene("type = 'wob'"), [DVec3::new(30.0, 0.0, 0.0)]);
    let exact = problem.values(&file, &points)[0];
    let runs = Accuracy::new((0..16).map(|seed| {
        let mut options = samples(4000);
        options.seed = seed;
        let found = file.probe(&points, &options).unwrap().estimates[0].unwrap();
        [found.value.x - exact, found.stderr, exact]
    }));
    assert!((0.5..1.5).contains(&(runs.error / runs.stderr)) && runs.stderr < 0.1, "{runs:?}");
}

#[test]
fn a_convex_shape_gives_algorithm_one_and_its_truncation() {
    let point = DVec3::new(0.6, 0.0, 0.0);
    for length in 2..=4 {
        let found = probe(&linear_on_a_sphere(length), &[point], 100_000)[0];
        let [now, before] = [length, length - 1].map(|length| point.x * share_of_linear(length));
        assert!((found.value.x - now).abs() < 3.5 * found.stderr + 1e-3, "{length}: {found:?}");
        let slack = 3.5 * found.truncation_stderr + 1e-3;
        assert!((found.truncation - (now - before)).abs() < slack, "{length}: {found:?}");
        assert!(found.stderr < 0.01 && slack < 0.03, "{length}: {found:?}");
    }
}

#[test]
fn it_warns_when_truncation_dominates_and_not_before() {
    let warns = |length: i32, count: u64| {
        let probes = linear_on_a_sphere(length).probe(&grid(2, 0.8), &samples(count)).unwrap();
        probes.report.warnings.iter().any(|warning| warning.contains("dominates"))
    };
    assert!(warns(2, 20_000));
    assert!(!warns(4, 500) && !warns(8, 5000));
}

#[test]
fn a_bias_that_the_last_step_hides_is_told() {
    // A double layer is slow to move charge along a rod, so each step changes little.
    let rod = "[problem]\ndomain = 'exterior'\n\
               [[shape]]\ntype = 'box'\nmin = [-1, -0.15, -0.15]\nmax = [1, 0.15, 0.15]\n\
               [[shape.boundary]]\ndirichlet = '1 + 0.2 * x'";
    let [walked, solved] = [("wob", 8000), ("wob-cached", 16)].map(|(name, count)| {
        scene_for(rod, &format!("type = '{name}'"))
            .probe(&[2.0 * DVec3::X], &samples(count))
            .unwrap()
    });
    let [found, exact] = [&walked, &solved].map(|probes| probes.estimates[0].unwrap());
    let error = (found.value.x - exact.value.x).abs();
    assert!(found.truncation.abs() < 0.5 * error, "{found:?}");
    is_told(&walked, "u", error, found.stderr);
}

#[test]
fn the_first_kind_series_has_the_sum_that_k_gives() {
    // On the unit sphere S x = x/3, so each term is 1 − k/3 times the last, and with k = 1.5 two
    // and a half terms give this share of x, and of ∂u/∂n.
    const SHARE: f64 = 0.5 * (1.0 + 0.5 + 0.125);
    let text = format!("[[shape]]\n{}\n[[shape.boundary]]\ndirichlet = 'x'", SPHERE.text);
    let keys = "formulation = 'single-layer'\npath_length = 3\nsummation = 'halving'\nk = 1.5";
    for (integrator, on_boundary) in [
        (format!("type = 'wob'\n{keys}\np_k = 0.5"), false),
        (format!("type = 'wob'\n{keys}"), true),
        (format!("type = 'wob-forward'\n{}", keys.split_once('\n').unwrap().1), false),
    ] {
        let mut options = samples(60_000);
        options.on_boundary = on_boundary;
        let probes = scene_for(&text, &integrator).probe(&[0.8 * DVec3::X], &options).unwrap();
        let found = probes.estimates[0].unwrap();
        let row = match on_boundary {
            true => [found.normal_derivative - SHARE, found.normal_derivative_stderr, SHARE],
            false => [found.value.x - 0.8 * SHARE, found.stderr, 0.8 * SHARE],
        };
        Accuracy::new([row]).check(&integrator, 3e-3, 0.04);
    }
}

#[test]
fn longer_walks_have_less_bias() {
    let problem = Problem::new(FLOWER, Side::Interior, Conditions::Dirichlet);
    let [short, long] = [1, 3]
        .map(|length| solve(&problem, &format!("type = 'wob'\npath_length = {length}"), 40_000));
    assert!(short.error > 3.0 * short.stderr, "{short:?}");
    assert!(long.stderr > short.stderr && long.error < short.error, "{short:?}, {long:?}");
}

#[test]
fn eulers_weights_sum_the_robin_series_that_halving_cannot() {
    let problem = Problem::new(SPHERE, Side::Exterior, Conditions::Robin);
    let message = refusal(&problem.text("type = 'wob'\nsummation = 'halving'"), 2.0 * DVec3::X);
    assert!(message.contains("diverges") && message.contains("`summation`"), "{message}");
    solve(&problem, "type = 'wob'", 10_000).check("auto", 0.04, 0.05);
}
