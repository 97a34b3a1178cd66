//! The first-kind and mixed walks against the sum of their own truncated series, which dense
//! matrices give without noise. No bias is allowed for, beyond that of the matrices.

use std::f64::consts::PI;

use wobtrace::glam::DVec3;
use wobtrace::{Condition, ConditionKind, Dimension, Domain, Simplex};

use super::{Rows, probe, scene_for};
use crate::problems::{Accuracy, Conditions, FLOWER, LOBED, Problem, Shape, Side};

const COARSE: Shape = Shape { text: "type = 'lobed'\namplitude = 0.12\nsegments = 40", ..LOBED };

/// The walks take the median of the Dirichlet data out first, and that of these data is known.
const MEDIAN: f64 = 0.25;
const GIVEN: &str = "dirichlet = '0.25 + 4 * max(x - 0.3, 0)'";

/// μ = T μ + b, with μ constant on each piece of the boundary.
struct SingleLayer<'a> {
    domain: &'a Domain,
    k: f64,
    panels: Vec<(Simplex, Condition)>,
    operator: Vec<Vec<f64>>,
}

impl<'a> SingleLayer<'a> {
    fn new(domain: &'a Domain, k: f64) -> Self {
        let panels: Vec<(Simplex, Condition)> = domain
            .pieces()
            .map(|own| {
                (
                    own.simplex,
                    domain.condition_in(
                        own.region,
                        &domain.point_on(own.element, own.simplex.center()),
                    ),
                )
            })
            .collect();
        let entry = |i: usize, j: usize| {
            let ((own, condition), (other, _)) = (&panels[i], &panels[j]);
            let single = single(domain, own.center(), other, 0);
            match condition.kind {
                ConditionKind::Dirichlet => f64::from(i == j) - k * single,
                _ if i == j => -2.0 * condition.alpha * single,
                // L* is the transpose of L, whose entries are exact.
                _ => {
                    double(other.center(), own) * other.area() / own.area()
                        - 2.0 * condition.alpha * single
                }
            }
        };
        let operator =
            (0..panels.len()).map(|i| (0..panels.len()).map(|j| entry(i, j)).collect()).collect();
        Self { domain, k, panels, operator }
    }

    /// μ after the `steps` μ += θ (T μ + b − μ). Steps of 1 and a last of ½ give the paper's sum, and
    /// equal steps give Euler's. `data` makes b's data of a condition's, and of those for u = 1.
    fn density(&self, steps: &[f64], data: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        let b = self.panels.iter().map(|(_, condition)| match condition.kind {
            ConditionKind::Dirichlet => self.k * data(condition.value.x, 1.0),
            _ => 2.0 * data(condition.value.x, condition.alpha),
        });
        let b: Vec<f64> = b.collect();
        steps.iter().fold(vec![0.0; b.len()], |mu, theta| {
            let dot = |row: &Vec<f64>| row.iter().zip(&mu).map(|(a, b)| a * b).sum::<f64>();
            (0..b.len()).map(|i| mu[i] + theta * (dot(&self.operator[i]) + b[i] - mu[i])).collect()
        })
    }

    /// u at `points`, as `constant` + S μ. Outside a curve the constant makes ∮ μ = 0.
    fn solution(&self, steps: &[f64], mut constant: f64, points: &[DVec3]) -> Vec<f64> {
        if !self.domain.is_bounded() && self.domain.dimension() == Dimension::Two {
            let charge = |mu: Vec<f64>| {
                mu.iter().zip(&self.panels).map(|(mu, (panel, _))| mu * panel.area()).sum::<f64>()
            };
            constant = charge(self.density(steps, |value, _| value))
                / charge(self.density(steps, |_, unit| unit));
        }
        let mu = self.density(steps, |value, unit| value - constant * unit);
        let potential = |x| {
            mu.iter()
                .zip(&self.panels)
                .map(|(mu, (panel, _))| mu * single(self.domain, x, panel, 0))
                .sum::<f64>()
        };
        points.iter().map(|&x| constant + potential(x)).collect()
    }
}

/// ∫ G dA over `panel`. In 2D the walks' unit of length is 0.35 of the domain's.
fn single(domain: &Domain, x: DVec3, panel: &Simplex, depth: u32) -> f64 {
    let r = x.distance(panel.center());
    if depth < 14 && r < 1.5 * panel.bounds().size() {
        return panel.bisect().iter().map(|half| single(domain, x, half, depth + 1)).sum();
    }
    panel.area() * domain.green(if domain.dimension() == Dimension::Two { r / 0.35 } else { r })
}

/// −2 ∫ ∂G/∂n_y dA: the angle that `panel` subtends, over that of half of all directions.
fn double(x: DVec3, panel: &Simplex) -> f64 {
    match panel.corners().iter().map(|corner| (corner - x).normalize()).collect::<Vec<_>>()[..] {
        [a, b] => a.truncate().angle_to(b.truncate()) / PI,
        [a, b, c] => a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a)) / PI,
        _ => unreachable!(),
    }
}

#[test]
fn the_matrices_series_tends_to_the_exact_solution() {
    for shape in [FLOWER, COARSE] {
        for side in [Side::Interior, Side::Exterior] {
            let problem = Problem::new(shape, side, Conditions::Mixed);
            let (file, points) = (problem.scene("type = 'wob'"), problem.points());
            let found = SingleLayer::new(&file.scene().domains()[0], 2.0).solution(
                &[0.25; 200],
                0.0,
                &points,
            );
            let exact = problem.values(&file, &points);
            let rows = found.iter().zip(exact).map(|(found, exact)| [found - exact, 0.0, exact]);
            Accuracy::new(rows).check(&problem.name(), 0.005, 0.0);
        }
    }
}

fn against_the_series(shape: Shape) {
    const K: f64 = 1.2;
    let mixed = format!(
        "{{ where = 'y < 0', {GIVEN} }}, {{ where = 'x > 0', robin = {{ alpha = 0.3, value = '1 + y' }} }}, \
         {{ neumann = '0.5 - 0.5 * nx' }}"
    );
    let mut rows = Rows::default();
    for (side, places, median) in
        [("interior", shape.inside, MEDIAN), ("exterior", shape.outside, 0.0)]
    {
        let points: Vec<DVec3> = places[..2].iter().copied().map(DVec3::from).collect();
        // Halving diverges on the mixed problem outside a body.
        let halving = ("halving", vec![1.0, 1.0, 0.5]);
        let for_mixed = if side == "interior" { halving.clone() } else { ("euler", vec![0.5; 4]) };
        for (name, entries, (summation, steps)) in
            [("Dirichlet", format!("{{ {GIVEN} }}"), halving), ("mixed", mixed.clone(), for_mixed)]
        {
            let text = format!(
                "[problem]\ndomain = '{side}'\n[[shape]]\n{}\nboundary = [{entries}]",
                shape.text
            );
            let keys = format!(
                "k = {K}\nsummation = '{summation}'\npath_length = {}\ncross_check = false",
                steps.len()
            );
            let files = [
                "type = 'wob'\nformulation = 'single-layer'\ncandidates = 4",
                "type = 'wob-forward'\nreuse = true",
            ]
            .map(|walk| scene_for(&text, &format!("{walk}\n{keys}")));
            let exact = SingleLayer::new(&files[0].scene().domains()[0], K)
                .solution(&steps, median, &points);
            for (file, walk) in files.iter().zip(["backward", "forward"]) {
                let accuracy = Accuracy::of_values(&probe(file, &points, 100_000), &exact);
                rows.judge(&format!("{side} {name}, {walk}"), accuracy, 0.005, 0.02);
            }
        }
    }
    rows.finish();
}

#[test]
fn walks_sum_their_series_in_2d() {
    against_the_series(FLOWER);
}

#[test]
fn walks_sum_their_series_in_3d() {
    against_the_series(COARSE);
}
