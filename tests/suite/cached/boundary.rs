//! Next to the boundary, and on it.

use wobtrace::Rng;
use wobtrace::glam::DVec3;

use super::{CACHED, check_values, error, solve};
use crate::problems::{
    Accuracy, Conditions, FLOWER, LOBED, Problem, SPHERE, Shape, Side, estimates, rms, samples,
};

#[test]
fn the_error_falls_towards_a_dirichlet_boundary() {
    let star = Shape { text: "type = 'star'", ..SPHERE };
    let plate = Shape { text: "type = 'box'\nmin = [-1, -1, 0]\nmax = [1, 1, 0.001]", ..SPHERE };
    for shape in [LOBED, star, plate] {
        let problem = Problem::new(shape, Side::Interior, Conditions::Dirichlet);
        let file = problem.scene(CACHED);
        let domain = &file.scene().domains()[0];
        // Half of the points are beside the middle of a face, and half within a few depths of an edge.
        let error_at = |depth: f64| {
            let (mut rng, depth) = (Rng::new(&[]), depth * domain.bounds().size());
            let mut point = |index: usize| {
                let at = domain.sample_boundary(&mut rng);
                let corners = domain.simplex(at.element);
                let edge = corners.corners()[0].lerp(corners.corners()[1], rng.uniform());
                let foot = if index.is_multiple_of(2) {
                    at.position
                } else {
                    edge.move_towards(at.position, 3.0 * depth)
                };
                foot - depth * at.normal
            };
            let points: Vec<DVec3> =
                (0..400).map(&mut point).filter(|&point| domain.contains(point)).collect();
            let (results, exact) =
                (estimates(file.probe(&points, &samples(16))), problem.values(&file, &points));
            check_values(&format!("{} at {depth:.0e}", problem.name()), &results, &exact, 2e-3);
            Accuracy::of_values(&results, &exact).error
        };
        let errors = [1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
            .into_iter()
            .filter(|&depth| depth < 2e-4 || shape.text != plate.text);
        let errors: Vec<f64> = errors.map(error_at).collect();
        assert!(errors[errors.len() - 1] < 2e-5, "{errors:?}");
    }
}

#[test]
fn a_thin_gap_between_conductors_has_a_uniform_field() {
    let file = crate::problems::scene(
        "[problem]\ndomain = 'exterior'\n\
         [[shape]]\ntype = 'box'\nmin = [-1, -1, -0.5]\nmax = [1, 1, 0]\nboundary = [{ dirichlet = 0 }]\n\
         [[shape]]\ntype = 'box'\nmin = [-0.8, -0.7, 0.001]\nmax = [0.9, 0.8, 0.5]\nboundary = [{ dirichlet = 1 }]",
    );
    let mut rng = Rng::new(&[]);
    let points: Vec<DVec3> =
        (0..200).map(|_| (rng.square() - 0.5).extend(1e-3 * rng.uniform())).collect();
    let exact: Vec<f64> = points.iter().map(|point| 1e3 * point.z).collect();
    check_values("gap", &solve(&file, &points, 1e-3), &exact, 2e-3);
}

#[test]
fn values_and_normal_derivatives_on_the_boundary() {
    let mut options = error(1e-3);
    options.on_boundary = true;
    for (shape, side) in [
        (LOBED, Side::Interior),
        (LOBED, Side::Exterior),
        (FLOWER, Side::Interior),
        (FLOWER, Side::Exterior),
    ] {
        let problem = Problem::new(shape, side, Conditions::Mixed);
        let (file, mut rng) = (problem.scene(CACHED), Rng::new(&[]));
        let places: Vec<_> =
            (0..300).map(|_| file.scene().domains()[0].sample_boundary(&mut rng)).collect();
        let points: Vec<DVec3> = places.iter().map(|at| at.position).collect();
        let results = estimates(file.probe(&points, &options));
        Accuracy::of_values(&results, &problem.values(&file, &points)).check(
            &problem.name(),
            0.0,
            1e-3,
        );
        let slopes: Vec<f64> =
            places.iter().map(|at| problem.gradient(at.position).dot(at.normal)).collect();
        let rows = results.iter().zip(&slopes).map(|(result, &slope)| {
            [result.normal_derivative - slope, result.normal_derivative_stderr, slope]
        });
        Accuracy::new(rows).check("∂u/∂n", 0.0, 0.02);
        assert!(rms(slopes) > 0.3);
    }
}

#[test]
fn a_probe_on_a_corner_gets_the_boundary_value() {
    let file = crate::problems::scene(
        "[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'x + 2 * y + 4 * z' }]",
    );
    let results = solve(&file, &[DVec3::splat(0.5), DVec3::new(0.5, -0.5, 0.25)], 1e-3);
    assert_eq!([results[0].value.x, results[1].value.x], [3.5, 0.5]);
}

#[test]
fn probes_at_a_jump_and_far_away_leave_the_others_alone() {
    let square = "[[shape]]\ntype = 'polygon'\npoints = [[0, 0], [1, 0], [1, 1], [0, 1]]\n";
    let file = crate::problems::scene(&format!(
        "{square}boundary = [{{ where = 'ny < -0.5', dirichlet = 100 }}, {{ dirichlet = 0 }}]"
    ));
    let points = [0.5, 1e-4, 1e-5].map(|along| DVec3::new(along, along, 0.0));
    let results = solve(&file, &points, 1e-3);
    check_values("a hot side", &results[..1], &[25.0], 1e-5);
    assert!(results[1..].iter().all(|result| (result.value.x - 50.0).abs() < 0.01), "{results:?}");

    let file = crate::problems::scene(
        "[problem]\ndomain = 'exterior'\n[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = '1 / sqrt(x^2 + y^2 + z^2)' }]",
    );
    let distances = [0.51, 2.0, 1e3, 1e8];
    let results = estimates(file.probe(&distances.map(|x| x * DVec3::X), &samples(4)));
    for (result, distance) in results.iter().zip(distances) {
        check_values("a charge", &[*result], &[1.0 / distance], 2e-3);
    }
}

#[test]
fn a_probe_on_a_singular_source_leaves_the_others_alone() {
    let file = crate::problems::scene(
        "[problem]\nsource = '1 / sqrt(x^2 + y^2)'\n[[shape]]\ntype = 'flower'\nboundary = [{ dirichlet = 'sqrt(x^2 + y^2)' }]",
    );
    let results = estimates(file.probe(&[0.5 * DVec3::X, DVec3::ZERO], &samples(16)));
    check_values("u = r", &results[..1], &[0.5], 2e-3);
}

#[test]
fn a_point_that_almost_touches_a_jump_sees_both_sides() {
    let file = crate::problems::scene(
        "[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 'if(x > 0.1234, 1, 0)' }]",
    );
    let results =
        estimates(file.probe(&[DVec3::new(0.1234 + 1e-6, 0.05, 0.5 - 1e-6)], &samples(64)));
    check_values("a step", &results, &[0.75], 0.04);
}
