//! `wos`.

use wobtrace::glam::DVec3;
use wobtrace::{Rng, Simplex};

use super::{Rows, compare, scene_for, solve_gradients};
use crate::problems::{Conditions, FLOWER, LOBED, Problem, Side, samples, scene};

#[test]
fn values_and_gradients_with_and_without_a_source() {
    let mut rows = Rows::default();
    for shape in [FLOWER, LOBED] {
        let plain = Problem::new(shape, Side::Interior, Conditions::Dirichlet);
        for problem in [plain, plain.with_source()] {
            let [values, gradients] = solve_gradients(&problem, "type = 'wos'", 20_000, 0.005);
            rows.judge(&problem.name(), values, 2e-3, 0.01);
            rows.judge("its gradient", gradients, 2e-3, 0.05);
        }
    }
    rows.finish();
}

#[test]
fn a_shell_far_from_the_origin() {
    let wall = |radius: f64, value: f64| {
        format!(
            "[[shape]]\ntype = 'circle'\nradius = {radius}\ncenter = [1e6, 0]\n\
             [[shape.boundary]]\ndirichlet = {value}\n"
        )
    };
    let file = scene_for(&(wall(1.0, 1.0) + &wall(0.4, 3.0)), "type = 'wos'\nepsilon = 1e-12");
    let exact = |x: DVec3| 1.0 + 2.0 * x.distance(1e6 * DVec3::X).ln() / 0.4f64.ln();
    compare(&file, &[[1e6, 0.5, 0.0], [1e6, -0.8, 0.0]], 10_000, exact).check("shell", 1e-3, 0.01);
}

#[test]
fn a_thick_shell_gives_the_nearest_value_and_a_warning() {
    let cube = "[[shape]]\ntype = 'box'\n[[shape.boundary]]\ndirichlet = 'x'";
    let run = |epsilon: f64| {
        let file = scene_for(cube, &format!("type = 'wos'\nepsilon = {epsilon}"));
        let probes = file.probe(&[DVec3::new(0.42, 0.0, 0.0)], &samples(4000)).unwrap();
        (probes.estimates[0].unwrap(), probes.report.warnings)
    };
    let (found, warnings) = run(0.1);
    assert!(found.value.x == 0.5 && warnings[0].contains("smaller `epsilon`"), "{warnings:?}");
    let (found, warnings) = run(1e-4);
    assert!((found.value.x - 0.42).abs() < 3.0 * found.stderr && found.stderr < 0.005, "{found:?}");
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[test]
fn the_nearest_point_is_that_of_a_search_through_every_element() {
    for shape in [FLOWER.text, "type = 'knot'\nsegments = 60", "type = 'cylinder'\nheight = 20"] {
        let file = scene(&format!("[[shape]]\n{shape}\n[[shape.boundary]]\ndirichlet = 0"));
        let (domain, mut rng) = (&file.scene().domains()[0], Rng::new(&[]));
        let elements: Vec<Simplex> = domain.pieces().map(|piece| piece.simplex).collect();
        for _ in 0..300 {
            let known = domain.sample_boundary(&mut rng);
            let reach = 10f64.powf(1.0 - 8.0 * rng.uniform());
            let x = known.position + reach * rng.direction(domain.dimension());
            let distances = elements.iter().map(|element| element.closest_point(x).distance(x));
            let least = distances.fold(f64::INFINITY, f64::min);
            for found in [domain.nearest(x), domain.nearer(x, &known)] {
                assert!((found.position.distance(x) - least).abs() < 1e-13, "{shape} at {x}");
            }
        }
    }
}
