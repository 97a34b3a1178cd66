//! The paper's walks, and walk on spheres.

mod bidir;
mod command;
mod domains;
mod forward;
mod mlt;
mod refusals;
mod series;
mod simple;
mod table;
mod truncated;
mod warnings;
mod wos;
mod wost;

use wobtrace::glam::DVec3;
use wobtrace::{Estimate, SceneFile};

use crate::problems::{Accuracy, Problem, estimates, samples, scene};

/// Rows that are all measured, and shown, before any of them fails the test.
#[derive(Default)]
struct Rows {
    failures: Vec<String>,
    count: usize,
}

impl Rows {
    /// The error must be within 2.5 standard errors plus `bias`, and the standard error at most
    /// `cap`. All are fractions of the exact result's RMS.
    fn judge(&mut self, what: &str, accuracy: Accuracy, bias: f64, cap: f64) {
        let Accuracy { error, stderr } = accuracy;
        let row = format!("{what}: error {error:.4} (bias {bias}), stderr {stderr:.4} (cap {cap})");
        println!("{row}");
        if !(error <= 2.5 * stderr + bias && stderr <= cap) {
            self.failures.push(row);
        }
        self.count += 1;
    }

    #[track_caller]
    fn finish(self) {
        assert!(self.count > 0 && self.failures.is_empty(), "{}", self.failures.join("\n"));
    }
}

/// Two of a problem's points: few points with many samples each make the sharper test.
fn points(problem: &Problem) -> Vec<DVec3> {
    problem.points()[..2].to_vec()
}

/// The problem's scene, without the time that the comparison with the default solver takes.
fn unchecked(problem: &Problem, integrator: &str) -> SceneFile {
    problem.scene(&format!("{integrator}\ncross_check = false"))
}

/// How well `integrator` solves `problem`.
#[track_caller]
fn solve(problem: &Problem, integrator: &str, count: u64) -> Accuracy {
    let (file, points) = (unchecked(problem, integrator), points(problem));
    Accuracy::of_values(&probe(&file, &points, count), &problem.values(&file, &points))
}

/// How well `integrator` gives the values and the gradients of `problem`. It stops short of `count`
/// samples once the values are good to the relative error `goal`.
#[track_caller]
fn solve_gradients(problem: &Problem, integrator: &str, count: u64, goal: f64) -> [Accuracy; 2] {
    let (file, points, mut options) =
        (unchecked(problem, integrator), points(problem), samples(count));
    (options.gradient, options.error) = (true, Some(goal));
    let found = estimates(file.probe(&points, &options));
    [
        Accuracy::of_values(&found, &problem.values(&file, &points)),
        Accuracy::of_gradients(&found, problem, &points),
    ]
}

/// The scene in `text`, with `integrator` as the keys of its one `[[integrator]]` table.
fn scene_for(text: &str, integrator: &str) -> SceneFile {
    scene(&format!("{text}\n[[integrator]]\n{integrator}\n"))
}

#[track_caller]
fn probe(file: &SceneFile, points: &[DVec3], count: u64) -> Vec<Estimate> {
    estimates(file.probe(points, &samples(count)))
}

/// How well `file` gives the function `exact` at `points`.
#[track_caller]
fn compare(
    file: &SceneFile,
    points: &[[f64; 3]],
    count: u64,
    exact: impl Fn(DVec3) -> f64,
) -> Accuracy {
    let points: Vec<DVec3> = points.iter().copied().map(DVec3::from).collect();
    let exact: Vec<f64> = points.iter().copied().map(exact).collect();
    Accuracy::of_values(&probe(file, &points, count), &exact)
}

/// `side` × `side` points of the plane z = 0 that reach `half` from the origin.
fn grid(side: usize, half: f64) -> Vec<DVec3> {
    let along = |step: usize| half * ((2 * step + 1) as f64 / side as f64 - 1.0);
    (0..side * side).map(|i| DVec3::new(along(i % side), along(i / side), 0.0)).collect()
}

/// The potential in the unit disc of the value 1 on the arc within `half` of the angle 0, and 0 on
/// the rest of the circle: the angle that the arc subtends, over π, less half its share.
fn arc_potential(point: DVec3, half: f64) -> f64 {
    let [from, to] = [-half, half].map(|angle| DVec3::new(angle.cos(), angle.sin(), 0.0) - point);
    let angle = from.truncate().angle_to(to.truncate()).rem_euclid(std::f64::consts::TAU);
    (angle - half) / std::f64::consts::PI
}

/// The scene of [`arc_potential`].
fn arc_scene(half: f64) -> String {
    format!(
        "[[shape]]\ntype = 'circle'\nsegments = 256\n\
         [[shape.boundary]]\ndirichlet = 'abs(atan2(y, x)) < {half}'"
    )
}
