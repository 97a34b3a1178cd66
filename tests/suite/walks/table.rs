//! `wob` on every row of the paper's table 1, on shapes that are not convex.
//!
//! These rows show that each series is near the solution. `truncated.rs` has the sharp test of the
//! first-kind and mixed walks, whose bias is large.

use wobtrace::glam::DVec3;

use super::{Rows, points, solve, solve_gradients, unchecked};
use crate::problems::{
    Accuracy, CIRCLE, Conditions, FLOWER, LOBED, Problem, Shape, Side, estimates, samples,
};

/// Fewer candidates than the default take half the time, for a little more noise.
const WOB: &str = "type = 'wob'\ncandidates = 6";

/// What a row is allowed, as shares of the exact result's RMS.
pub(super) struct Allowance {
    /// What four vertices may leave out on the gently lobed shapes.
    pub bias: f64,
    pub cap: f64,
    /// How many times the usual samples it needs.
    pub effort: u64,
}

impl Allowance {
    pub fn of(problem: &Problem, is_single_layer: bool) -> Self {
        let is_flat_outside = problem.shape.is_flat && problem.side == Side::Exterior;
        let (bias, cap, effort) = match (problem.conditions, is_single_layer) {
            // The first-kind series is both slow and noisy.
            (Conditions::Mixed, _) | (Conditions::Dirichlet, true) => (0.1, 0.14, 2),
            // The constant at infinity comes from a series whose terms grow.
            (Conditions::Robin, _) if is_flat_outside => (0.03, 0.14, 4),
            _ => (0.03, 0.08, 1),
        };
        Self { bias, cap: if problem.has_source { 1.25 * cap } else { cap }, effort }
    }
}

fn judge(rows: &mut Rows, problem: &Problem, formulation: &str, count: u64) {
    let Allowance { bias, cap, effort } = Allowance::of(problem, formulation == "single-layer");
    let integrator = format!("{WOB}\nformulation = '{formulation}'");
    let [values, gradients] = solve_gradients(problem, &integrator, effort * count, 0.025);
    rows.judge(&format!("{}, {formulation}", problem.name()), values, bias, cap);
    rows.judge("its gradient", gradients, bias, 1.25 * cap);
}

fn every_row(shape: Shape, count: u64) {
    let mut rows = Rows::default();
    for problem in Problem::all(shape) {
        let formulations: &[&str] = match problem.conditions {
            Conditions::Dirichlet => &["double-layer", "single-layer"],
            Conditions::Neumann => &["direct", "single-layer"],
            _ => &["single-layer"],
        };
        formulations.iter().for_each(|formulation| judge(&mut rows, &problem, formulation, count));
    }
    rows.finish();
}

#[test]
fn every_row_in_2d() {
    every_row(FLOWER, 30_000);
}

#[test]
fn every_row_in_3d() {
    every_row(LOBED, 30_000);
}

#[test]
fn every_row_on_the_unit_circle() {
    every_row(CIRCLE, 16_000);
}

#[test]
fn every_condition_with_a_source() {
    let mut rows = Rows::default();
    for problem in [FLOWER, LOBED].into_iter().flat_map(Problem::all) {
        judge(&mut rows, &problem.with_source(), "auto", 16_000);
    }
    rows.finish();
}

#[test]
fn values_and_normal_derivatives_on_the_boundary() {
    let mut rows = Rows::default();
    let forced = Problem::new(FLOWER, Side::Interior, Conditions::Dirichlet).with_source();
    for problem in [FLOWER, LOBED].into_iter().flat_map(Problem::all).chain([forced]) {
        let (file, Allowance { bias, cap, effort }) =
            (unchecked(&problem, WOB), Allowance::of(&problem, true));
        let domain = &file.scene().domains()[0];
        let faces = points(&problem).into_iter().map(|x| domain.simplex(domain.nearest(x).element));
        let (points, normals): (Vec<DVec3>, Vec<DVec3>) =
            faces.map(|face| (face.center(), face.vector_area().normalize())).unzip();
        let mut options = samples(effort * 16_000);
        options.on_boundary = true;
        let probes = file.probe(&points, &options).unwrap();
        let warns = probes.report.warnings.iter().any(|warning| warning.contains("∂u/∂n on a"));
        assert!(warns || problem.conditions != Conditions::Dirichlet, "{}", problem.name());
        let found = estimates(Ok(probes));

        let values = Accuracy::of_values(&found, &problem.values(&file, &points));
        rows.judge(&problem.name(), values, bias, cap);
        let slopes = Accuracy::new((0..points.len()).map(|i| {
            let exact = problem.gradient(points[i]);
            let error = found[i].normal_derivative - exact.dot(normals[i]);
            [error, found[i].normal_derivative_stderr, exact.length()]
        }));
        rows.judge("its ∂u/∂n", slopes, bias, 1.25 * cap);
    }
    rows.finish();
}

#[test]
fn auto_picks_the_papers_formulation() {
    for (conditions, formulation) in
        [(Conditions::Dirichlet, "double-layer"), (Conditions::Neumann, "direct")]
    {
        let problem = Problem::new(FLOWER, Side::Interior, conditions);
        let [auto, named, other] = ["auto", formulation, "single-layer"]
            .map(|name| solve(&problem, &format!("{WOB}\nformulation = '{name}'"), 64).error);
        assert!(auto == named && auto != other, "{formulation}: {auto}, {named}, {other}");
    }
}
