//! What the walks will not solve, and what they say instead.

use wobtrace::glam::DVec3;

use super::scene_for;
use crate::problems::{Conditions, FLOWER, Problem, Side, refusal, samples};

#[track_caller]
fn refuses(text: &str, integrator: &str, phrases: &[&str]) {
    let point = if text.contains("exterior") { 3.0 * DVec3::X } else { DVec3::ZERO };
    let message = refusal(&format!("{text}\n[[integrator]]\n{integrator}"), point);
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{phrases:?} in: {message}");
}

fn sphere(boundary: &str) -> String {
    format!("[[shape]]\ntype = 'sphere'\nsegments = 30\n[[shape.boundary]]\n{boundary}")
}

#[test]
fn a_series_that_diverges() {
    for integrator in ["type = 'wob'", "type = 'wob-forward'"] {
        let advice = ["diverges", "alpha", "wob-cached"];
        refuses(&sphere("robin = { alpha = 50, value = 'x' }"), integrator, &advice);
        refuses(&sphere("robin = { alpha = -2.5, value = 'x' }"), integrator, &advice);
    }
    let single = "type = 'wob'\nformulation = 'single-layer'\nk = 20";
    refuses(&sphere("dirichlet = 'x'"), single, &["diverges", "keep it below 2.0"]);
}

#[test]
fn a_series_that_has_hardly_begun_to_converge() {
    let rod = "[[shape]]\ntype = 'polygon'\npoints = [[-1, -0.02], [1, -0.02], [1, 0.02], [-1, 0.02]]\n\
               [[shape.boundary]]\nneumann = 'nx'";
    refuses(rod, "type = 'wob'", &["converges slowly", "wob-cached", "path_length"]);

    let chosen = scene_for(rod, "type = 'wob'\npath_length = 4");
    let warnings = chosen.probe(&[DVec3::ZERO], &samples(16)).unwrap().report.warnings;
    assert!(warnings.iter().any(|warning| warning.contains("converges slowly")), "{warnings:?}");
}

#[test]
fn neumann_data_that_do_not_balance_the_source() {
    let cube = "[[shape]]\ntype = 'box'\n[[shape.boundary]]\nneumann = 1";
    refuses(cube, "type = 'wob'", &["do not balance", "an imbalance of 6", "Add -1"]);
    let heated = format!("[problem]\nsource = 2\n{cube}");
    refuses(&heated, "type = 'wob'", &["do not balance", "an imbalance of 4"]);
}

#[test]
fn a_boundary_point_without_a_condition() {
    let half = sphere("where = 'y < 0'\ndirichlet = 1");
    refuses(&half, "type = 'wob'", &["no boundary condition", "matches the point", "add a last"]);
}

#[test]
fn a_formulation_that_does_not_apply() {
    let [double, direct] =
        ["double-layer", "direct"].map(|name| format!("type = 'wob'\nformulation = '{name}'"));
    refuses(&sphere("neumann = 'nx'"), &double, &["needs Dirichlet", "single-layer"]);
    refuses(&sphere("dirichlet = 1"), &direct, &["needs Neumann", "single-layer"]);
}

#[test]
fn parameters_out_of_range() {
    for (kind, parameter, range) in [
        ("wob", "path_length = 0", "from 1 to 64"),
        ("wob", "k = -1", "above 0"),
        ("wob", "p_k = 1", "below 1"),
        ("wob", "candidates = 0", "from 1 to 1024"),
        ("wob", "formulation = 'double'", "double-layer"),
        ("wob-forward", "start = 'values'", "value"),
        ("wob-bidir", "strategy = 'nee'", "next-event"),
        ("wob-mlt", "mutations = 0", "from 1 to 4096"),
        ("wos", "epsilon = 0", "from 1e-12"),
        ("wost", "epsilon = 1", "from 1e-12"),
    ] {
        refuses(
            &sphere("dirichlet = 1"),
            &format!("type = '{kind}'\n{parameter}"),
            &[":8:", range],
        );
    }
}

#[test]
fn problems_beyond_the_dirichlet_solvers() {
    for kind in ["wob-simple", "wob-bidir", "wob-mlt", "wos"] {
        let integrator = format!("type = '{kind}'");
        refuses(&sphere("neumann = 'nx'"), &integrator, &["Neumann", "`wob`"]);
        refuses(&sphere("robin = { alpha = 1, value = 1 }"), &integrator, &["Robin", "`wob`"]);
    }
    let outside = format!("[problem]\ndomain = 'exterior'\n{}", sphere("dirichlet = 1"));
    refuses(&outside, "type = 'wos'", &["exterior", "`wob`"]);
    refuses(&outside, "type = 'wost'", &["exterior", "`wob`"]);
    refuses(&sphere("robin = { alpha = 1, value = 1 }"), "type = 'wost'", &["Robin", "`wob`"]);
    let hollow =
        sphere("dirichlet = 1") + "\n[[shape]]\ntype = 'box'\nboundary = { dirichlet = 0 }";
    refuses(&hollow, "type = 'wob-simple'", &["cavities", "`wob`"]);
    refuses(&sphere("dirichlet = 1"), "type = 'wob-simple'\npath_length = 0", &["from 1 to 64"]);
}

#[test]
fn derivatives_that_a_walk_cannot_give() {
    let problem = Problem::new(FLOWER, Side::Interior, Conditions::Dirichlet);
    for (kind, gradient, cause) in [
        ("wob-simple", true, "gradients"),
        ("wost", true, "gradients"),
        ("wob-bidir", true, "gradients"),
        ("wob-mlt", true, "gradients"),
        ("wos", false, "normal derivatives"),
        ("wob-forward", false, "∂u/∂n on a Dirichlet"),
    ] {
        let mut options = samples(4);
        (options.gradient, options.on_boundary) = (gradient, !gradient);
        let outcome = problem.scene(&format!("type = '{kind}'")).probe(&problem.points(), &options);
        let Err(wobtrace::Error::Input(message)) = outcome else { panic!("{kind}: {outcome:?}") };
        assert!(message.contains(cause) && message.contains("`wob`"), "{message}");
    }
}
