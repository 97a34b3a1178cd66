//! Every kind of problem, against exact solutions.

use super::{CACHED, check_values, error, pixels, solve};
use crate::problems::{
    Accuracy, CIRCLE, Conditions, Problem, SPHERE, STRONG_FLOWER, STRONGLY_LOBED, Shape, Side,
    estimates,
};

/// Each problem reaches 0.2%, and its standard error is not far above its error. Where the error
/// is one chance mode, a single problem's ratio says little, so the ratios are judged together too.
fn check(problems: impl IntoIterator<Item = Problem>) {
    let ratio = |problem: Problem| {
        let file = problem.scene(CACHED);
        let points = pixels(&file, 40);
        check_values(
            &problem.name(),
            &solve(&file, &points, 1e-3),
            &problem.values(&file, &points),
            2e-3,
        )
    };
    let ratios: Vec<f64> = problems.into_iter().map(ratio).collect();
    let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
    assert!(mean < 3.0, "{ratios:?}");
}

#[test]
fn every_row_on_a_strongly_lobed_body() {
    check(Problem::all(STRONGLY_LOBED));
}

#[test]
fn every_row_on_a_strongly_lobed_outline() {
    check(Problem::all(STRONG_FLOWER));
}

#[test]
fn every_row_with_a_source() {
    check(
        [STRONGLY_LOBED, STRONG_FLOWER]
            .into_iter()
            .flat_map(Problem::all)
            .map(Problem::with_source),
    );
}

#[test]
fn the_unit_circle() {
    check(Problem::all(CIRCLE));
}

#[test]
fn knots_plates_hollows_and_slivers() {
    let shapes = [
        "type = 'knot'\ntube_radius = 0.12\nrotate = { axis = [1, 0, 0], degrees = 10 }",
        "type = 'box'\nmin = [-1, -0.6, -0.01]\nmax = [1, 0.6, 0.01]\nrotate = { degrees = 35 }",
        "type = 'cylinder'\nradius = 0.3\nheight = 3\nsegments = 300\nrotate = { axis = [0, 1, 0], degrees = 90 }",
    ];
    let kinds = [Conditions::Dirichlet, Conditions::Neumann, Conditions::Robin, Conditions::Mixed];
    check(shapes.into_iter().flat_map(|text| {
        kinds.map(|kind| Problem::new(Shape { text, ..SPHERE }, Side::Interior, kind))
    }));
}

#[test]
fn a_hollow_body_with_a_charge_in_its_cavity() {
    let u = "x * y + 1 / sqrt((x - 0.1)^2 + y^2 + z^2)";
    let shape = |keys: &str| format!("[[shape]]\n{keys}\nboundary = [{{ dirichlet = '{u}' }}]\n");
    let file = crate::problems::scene(
        &(shape("type = 'star'\ninner_radius = 1.2\nouter_radius = 1.8") + &shape("type = 'box'")),
    );
    let points = pixels(&file, 48);
    let exact: Vec<f64> =
        points.iter().map(|at| at.x * at.y + at.with_x(at.x - 0.1).length_recip()).collect();
    assert!(check_values("hollow", &solve(&file, &points, 1e-3), &exact, 2e-3) < 3.0);
}

#[test]
fn gradients_reach_one_percent() {
    // The goal holds for the gradients too.
    let mut options = error(5e-3);
    options.gradient = true;
    for problem in [STRONGLY_LOBED, STRONG_FLOWER].into_iter().flat_map(Problem::all) {
        let file = problem.scene(CACHED);
        let points = pixels(&file, 32);
        let accuracy =
            Accuracy::of_gradients(&estimates(file.probe(&points, &options)), &problem, &points);
        accuracy.check(&problem.name(), 0.0, 0.015);
        assert!(accuracy.error < 0.01, "{}: {accuracy:?}", problem.name());
    }
}

#[test]
fn size_and_place_do_not_matter() {
    let answer = |scale: f64, shift: f64| {
        let x = format!("((x - {shift:e}) / {scale:e})");
        let file = crate::problems::scene(&format!(
            "[problem]\nsource = {:e}\n[[shape]]\ntype = 'star'\nscale = {scale:e}\ntranslate = [{shift:e}, 0, 0]\n\
             boundary = [{{ where = '{x} < 0.1', dirichlet = '300 + {x}' }}, {{ robin = {{ alpha = {:e}, value = {:e} }} }}]",
            scale.powi(-2),
            1.0 / scale,
            301.0 / scale
        ));
        solve(&file, &[wobtrace::glam::DVec3::new(shift + 0.3 * scale, 0.1 * scale, 0.0)], 5e-6)[0]
    };
    let plain = answer(1.0, 0.0);
    for other in [answer(1e-9, 0.0), answer(1e6, 0.0), answer(1.0, 1e6)] {
        assert!(
            other.stderr < 2e-3 && (other.value.x - plain.value.x).abs() < 3.0 * other.stderr,
            "{plain:?} {other:?}"
        );
    }
}
