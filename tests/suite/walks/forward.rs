//! `wob-forward`.

use wobtrace::glam::DVec3;

use super::table::Allowance;
use super::{Rows, grid, probe, scene_for, solve, solve_gradients};
use crate::problems::{
    Accuracy, Conditions, FLOWER, LOBED, Problem, Side, estimates, rms, samples,
};

const REUSE: &str = "type = 'wob-forward'\nreuse = true";

#[test]
fn every_condition_with_its_gradient() {
    let mut rows = Rows::default();
    for problem in [FLOWER, LOBED].into_iter().flat_map(Problem::all) {
        let Allowance { bias, cap, effort } = Allowance::of(&problem, true);
        let [values, gradients] = solve_gradients(&problem, REUSE, effort * 16_000, 0.025);
        rows.judge(&problem.name(), values, bias, cap);
        rows.judge("its gradient", gradients, bias, 1.25 * cap);
    }
    rows.finish();
}

#[test]
fn both_starts_with_and_without_a_source() {
    let mut rows = Rows::default();
    for start in ["value", "uniform"] {
        let plain = Problem::new(LOBED, Side::Exterior, Conditions::Neumann);
        let forced = Problem::new(FLOWER, Side::Interior, Conditions::Neumann).with_source();
        for problem in [plain, forced] {
            let accuracy =
                solve(&problem, &format!("type = 'wob-forward'\nstart = '{start}'"), 20_000);
            rows.judge(&format!("{}, {start}", problem.name()), accuracy, 0.02, 0.05);
        }
    }
    rows.finish();
}

#[test]
fn values_on_a_neumann_boundary() {
    let problem = Problem::new(FLOWER, Side::Interior, Conditions::Neumann);
    let (file, mut options) = (problem.scene(REUSE), samples(50_000));
    options.on_boundary = true;
    let probes = file.probe(&problem.points(), &options).unwrap();
    let exact = problem.values(&file, &probes.points);
    Accuracy::of_values(&estimates(Ok(probes)), &exact).check("on the boundary", 0.02, 0.03);
}

#[test]
fn starting_by_value_finds_sparse_data() {
    // A unit of flux enters the unit disc about (1, 0), and leaves about (−1, 0).
    let text = "[[shape]]\ntype = 'circle'\nsegments = 256\n\
                [[shape.boundary]]\nneumann = '100 * sign(x) * (abs(y) < 0.005)'";
    let points = grid(4, 0.6);
    let exact =
        |x: &DVec3| (x.distance(-DVec3::X) / x.distance(DVec3::X)).ln() / std::f64::consts::PI;
    let exact: Vec<f64> = points.iter().map(exact).collect();
    let [by_value, uniform] = ["value", "uniform"].map(|start| {
        let file = scene_for(text, &format!("type = 'wob-forward'\nstart = '{start}'"));
        Accuracy::of_values(&probe(&file, &points, 10_000), &exact)
    });
    by_value.check("by value", 2e-3, 0.03);
    uniform.check("uniform", 2e-3, 0.6);
    assert!(by_value.stderr < 0.1 * uniform.stderr, "{by_value:?}, {uniform:?}");
}

#[test]
fn reuse_gives_a_harmonic_field_however_few_the_walks() {
    // More points than one batch holds, so that the stencil's ends are in different batches.
    const STEP: f64 = 1e-3;
    let stencil = [DVec3::X, -DVec3::X, DVec3::Y, -DVec3::Y].map(|axis| STEP * axis);
    let points = [&stencil[..], &[DVec3::ZERO; 1100]].concat();
    let problem = Problem::new(FLOWER, Side::Interior, Conditions::Neumann);
    let roughness = |integrator: &str| {
        let found = probe(&problem.scene(integrator), &points, 8);
        let around = found[..4].iter().map(|estimate| estimate.value.x).sum::<f64>() / 4.0;
        rms(found[4..].iter().map(|estimate| estimate.value.x - around))
    };
    assert!(roughness(REUSE) < 1e-9 && roughness("type = 'wob-forward'") > 0.01);
}
