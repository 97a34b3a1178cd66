//! Scenes whose exact solutions are known, and ways to judge an estimate of them.

use wobtrace::glam::DVec3;
use wobtrace::{Estimate, Options, Probes, Result, SceneFile, built_in};

/// A body about the origin, with points to probe it at.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    /// The keys of its `[[shape]]` table.
    pub text: &'static str,
    pub is_flat: bool,
    pub inside: &'static [[f64; 3]],
    pub outside: &'static [[f64; 3]],
    /// A point deep inside, where the exterior solution is singular.
    pub pole: [f64; 3],
}

const INSIDE_2D: &[[f64; 3]] =
    &[[0.5, 0.1, 0.0], [-0.4, 0.45, 0.0], [-0.2, -0.6, 0.0], [0.7, -0.3, 0.0]];
const OUTSIDE_2D: &[[f64; 3]] =
    &[[1.4, 0.2, 0.0], [-1.0, 1.0, 0.0], [-0.4, -1.4, 0.0], [-2.0, 0.3, 0.0]];
const INSIDE_3D: &[[f64; 3]] =
    &[[0.5, 0.1, 0.3], [-0.4, 0.45, -0.2], [-0.2, -0.6, 0.1], [0.6, -0.3, -0.3]];
const OUTSIDE_3D: &[[f64; 3]] =
    &[[1.4, 0.2, 0.1], [-1.0, 1.0, -0.3], [-0.3, -0.9, 1.0], [-2.0, 0.3, 0.5]];

/// The unit circle, whose logarithmic capacity is 1.
pub const CIRCLE: Shape = Shape {
    text: "type = 'circle'",
    is_flat: true,
    inside: INSIDE_2D,
    outside: OUTSIDE_2D,
    pole: [0.2, 0.1, 0.0],
};
/// Gently lobed, and not convex.
pub const FLOWER: Shape = Shape { text: "type = 'flower'\namplitude = 0.12", ..CIRCLE };
/// The unit sphere.
pub const SPHERE: Shape = Shape {
    text: "type = 'sphere'\nsegments = 80",
    is_flat: false,
    inside: INSIDE_3D,
    outside: OUTSIDE_3D,
    pole: [0.2, 0.1, -0.1],
};
/// Gently lobed, and not convex.
pub const LOBED: Shape =
    Shape { text: "type = 'lobed'\namplitude = 0.12\nsegments = 60", ..SPHERE };
/// Shapes with deep hollows between their lobes.
pub const STRONGLY_LOBED: Shape =
    Shape { text: "type = 'lobed'\nlobes = 6\namplitude = 0.35\nsegments = 90", ..SPHERE };
pub const STRONG_FLOWER: Shape =
    Shape { text: "type = 'flower'\nlobes = 7\namplitude = 0.35", ..CIRCLE };

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Interior,
    Exterior,
}

/// Robin has alpha = 1. Mixed is Dirichlet where y < 0, Robin on the rest of x > 0, and Neumann.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Conditions {
    Dirichlet,
    Neumann,
    Robin,
    Mixed,
}

/// A boundary value problem made to have a known solution.
#[derive(Debug, Clone, Copy)]
pub struct Problem {
    pub shape: Shape,
    pub side: Side,
    pub conditions: Conditions,
    pub has_source: bool,
}

/// Outside, the source is that of a bump of this radius about (1, 0, 0).
const BUMP: f64 = 1.2;
const STEP: f64 = 1e-5;

impl Problem {
    pub fn new(shape: Shape, side: Side, conditions: Conditions) -> Self {
        Self { shape, side, conditions, has_source: false }
    }

    /// Both sides of `shape` under each kind of condition.
    pub fn all(shape: Shape) -> impl Iterator<Item = Self> {
        let kinds =
            [Conditions::Dirichlet, Conditions::Neumann, Conditions::Robin, Conditions::Mixed];
        [Side::Interior, Side::Exterior]
            .into_iter()
            .flat_map(move |side| kinds.map(|conditions| Self::new(shape, side, conditions)))
    }

    pub fn with_source(self) -> Self {
        Self { has_source: true, ..self }
    }

    /// A few words for a failure's message.
    pub fn name(&self) -> String {
        let (shape, source) = (
            self.shape.text.replace('\n', ", "),
            if self.has_source { " with a source" } else { "" },
        );
        format!("{:?} {:?}{source} ({shape})", self.side, self.conditions)
    }

    /// The scene, with `integrator` as the keys of its one `[[integrator]]` table.
    pub fn text(&self, integrator: &str) -> String {
        let u = self.expression(["x", "y", "z"].map(String::from));
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            self.expression(["x", "y", "z"].map(|axis| format!("({axis} + ({step}) * n{axis})")))
        });
        let slope = format!("(({ahead}) - ({behind})) / {}", 2.0 * STEP);
        let (dirichlet, neumann) = (format!("dirichlet = '{u}'"), format!("neumann = '{slope}'"));
        let robin = format!("robin = {{ alpha = 1, value = '{slope} + {u}' }}");
        let entries = match self.conditions {
            Conditions::Dirichlet => vec![dirichlet],
            Conditions::Neumann => vec![neumann],
            Conditions::Robin => vec![robin],
            Conditions::Mixed => vec![
                format!("where = 'y < 0'\n{dirichlet}"),
                format!("where = 'x > 0'\n{robin}"),
                neumann,
            ],
        };
        let boundary: String =
            entries.iter().map(|entry| format!("[[shape.boundary]]\n{entry}\n")).collect();
        let side = if self.side == Side::Interior { "interior" } else { "exterior" };
        let (source, shape) = (self.source(), self.shape.text);
        format!(
            "[problem]\ndomain = '{side}'\n{source}\n[[shape]]\n{shape}\n{boundary}[[integrator]]\n{integrator}\n"
        )
    }

    pub fn scene(&self, integrator: &str) -> SceneFile {
        scene(&self.text(integrator))
    }

    /// Points in the domain.
    pub fn points(&self) -> Vec<DVec3> {
        let points =
            if self.side == Side::Interior { self.shape.inside } else { self.shape.outside };
        points.iter().copied().map(DVec3::from).collect()
    }

    /// The exact solution at `points`. A pure Neumann one has the mean 0 over the boundary of `file`.
    pub fn values(&self, file: &SceneFile, points: &[DVec3]) -> Vec<f64> {
        let (domain, mut level) = (&file.scene().domains()[0], 0.0);
        if (self.side, self.conditions) == (Side::Interior, Conditions::Neumann) {
            let mut parts: Vec<_> = domain.pieces().map(|piece| piece.simplex).collect();
            while parts.len() < 1 << 16 {
                parts = parts.iter().flat_map(|part| part.bisect()).collect();
            }
            // A rule of degree 2 whose points lie between the centre and each corner.
            let mean = |part: &wobtrace::Simplex| {
                let (corners, center) = (part.corners(), part.center());
                let reach = 1.0 / (corners.len() as f64 + 1.0).sqrt();
                corners.iter().map(|&corner| self.value(center.lerp(corner, reach))).sum::<f64>()
                    / corners.len() as f64
            };
            level = parts.iter().map(|part| part.area() * mean(part)).sum::<f64>() / domain.area();
        }
        points.iter().map(|&point| self.value(point) - level).collect()
    }

    /// The exact gradient.
    pub fn gradient(&self, point: DVec3) -> DVec3 {
        let slope = |axis: DVec3| {
            (self.value(point + STEP * axis) - self.value(point - STEP * axis)) / (2.0 * STEP)
        };
        DVec3::new(
            slope(DVec3::X),
            slope(DVec3::Y),
            if self.shape.is_flat { 0.0 } else { slope(DVec3::Z) },
        )
    }

    fn value(&self, point: DVec3) -> f64 {
        let (DVec3 { x, y, z }, r) = (point, point - DVec3::from(self.shape.pole));
        let (harmonic, forced) = match self.side {
            Side::Interior => (x + 0.5 * z + 0.6 * x * y - 0.3 * y, x.powi(3) / 6.0 + y * y / 2.0),
            Side::Exterior => {
                let bump =
                    (1.0 - point.distance_squared(DVec3::X) / (BUMP * BUMP)).max(0.0).powi(3);
                (
                    if self.shape.is_flat {
                        (r.x + 0.5 * r.y) / r.length_squared()
                    } else {
                        r.length_recip()
                    },
                    0.5 * bump,
                )
            }
        };
        harmonic + f64::from(self.has_source) * forced
    }

    /// [`Self::value`] in the scene's language.
    fn expression(&self, [x, y, z]: [String; 3]) -> String {
        let [a, b, c] = self.shape.pole;
        let (rx, ry, rz) =
            (format!("({x} - ({a}))"), format!("({y} - ({b}))"), format!("({z} - ({c}))"));
        let (harmonic, forced) = match self.side {
            Side::Interior => (
                format!("{x} + 0.5 * {z} + 0.6 * {x} * {y} - 0.3 * {y}"),
                format!("{x}^3 / 6 + {y}^2 / 2"),
            ),
            Side::Exterior => {
                let flat = format!("({rx} + 0.5 * {ry}) / ({rx}^2 + {ry}^2)");
                let bump = format!("0.5 * max(1 - (({x} - 1)^2 + {y}^2 + {z}^2) / {BUMP}^2, 0)^3");
                (
                    if self.shape.is_flat {
                        flat
                    } else {
                        format!("1 / sqrt({rx}^2 + {ry}^2 + {rz}^2)")
                    },
                    bump,
                )
            }
        };
        if self.has_source { format!("{harmonic} + {forced}") } else { harmonic }
    }

    fn source(&self) -> String {
        match self.side {
            _ if !self.has_source => String::new(),
            Side::Interior => "source = 'x + 1'".to_owned(),
            Side::Exterior => {
                // With w = 1 − ρ²/R², the Laplacian of w³ is (24 w (1 − w) − 6 d w²)/R².
                let w = format!("max(1 - ((x - 1)^2 + y^2 + z^2) / {BUMP}^2, 0)");
                let (dimension, [low, high]) =
                    if self.shape.is_flat { (2, ["", ""]) } else { (3, [", -1.2", ", 1.2"]) };
                let bounds = format!(
                    "source_bounds = {{ min = [-0.2, -1.2{low}], max = [2.2, 1.2{high}] }}"
                );
                format!(
                    "source = '0.5 * (24 * {w} * (1 - {w}) - 6 * {dimension} * {w}^2) / {BUMP}^2'\n{bounds}"
                )
            }
        }
    }
}

/// The scene in `text`, with the built-in integrators.
pub fn scene(text: &str) -> SceneFile {
    SceneFile::parse(text, &built_in()).unwrap_or_else(|error| panic!("{error}\nin\n{text}"))
}

/// Options that stop after `count` samples.
pub fn samples(count: u64) -> Options {
    let mut options = Options::default();
    options.samples = Some(count);
    options
}

/// The estimates of a run whose points are all in the domain.
#[track_caller]
pub fn estimates(probes: Result<Probes>) -> Vec<Estimate> {
    let probes = probes.unwrap_or_else(|error| panic!("{error}"));
    probes
        .estimates
        .into_iter()
        .map(|estimate| estimate.expect("the point is in the domain"))
        .collect()
}

/// The message with which `text` is refused, on loading or on solving at `point`.
#[track_caller]
pub fn refusal(text: &str, point: DVec3) -> String {
    match SceneFile::parse(text, &built_in()).and_then(|file| file.probe(&[point], &samples(16))) {
        Err(wobtrace::Error::Input(message)) => message,
        other => panic!("expected a refusal, not {other:?}, of\n{text}"),
    }
}

pub fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0.0), |(sum, count), value| (sum + value * value, count + 1.0));
    f64::sqrt(sum / count)
}

/// An RMS error and an RMS standard error, as fractions of the exact result's RMS.
#[derive(Debug, Clone, Copy)]
pub struct Accuracy {
    pub error: f64,
    pub stderr: f64,
}

impl Accuracy {
    /// The accuracy, from each point's error, standard error and exact size.
    pub fn new(rows: impl IntoIterator<Item = [f64; 3]>) -> Self {
        let rows: Vec<[f64; 3]> = rows.into_iter().collect();
        let [error, stderr, size] = [0, 1, 2].map(|column| rms(rows.iter().map(|row| row[column])));
        Self { error: error / size, stderr: stderr / size }
    }

    pub fn of_values(estimates: &[Estimate], exact: &[f64]) -> Self {
        Self::new(
            estimates
                .iter()
                .zip(exact)
                .map(|(estimate, &exact)| [estimate.value.x - exact, estimate.stderr, exact]),
        )
    }

    pub fn of_gradients(estimates: &[Estimate], problem: &Problem, points: &[DVec3]) -> Self {
        let rows = estimates.iter().zip(points.iter().map(|&point| problem.gradient(point)));
        Self::new(rows.map(|(estimate, exact)| {
            [estimate.gradient.distance(exact), estimate.gradient_stderr, exact.length()]
        }))
    }

    /// Asserts that the error is within three standard errors plus `bias`, and that the standard
    /// error is at most `cap`.
    #[track_caller]
    pub fn check(self, what: &str, bias: f64, cap: f64) {
        println!(
            "{what}: error {:.2}%, standard error {:.2}%",
            100.0 * self.error,
            100.0 * self.stderr
        );
        assert!(
            self.error <= 3.0 * self.stderr + bias && self.stderr <= cap,
            "{what}: {self:?}, with bias {bias} and cap {cap}"
        );
    }
}

/// The pixels of a plane through the scene that are in its domain.
pub fn pixels(file: &SceneFile, side: usize) -> Vec<DVec3> {
    let (domain, bounds) = (&file.scene().domains()[0], file.scene().bounds());
    let extent = bounds.extent() * if domain.is_bounded() { 1.0 } else { 1.6 };
    let along = |step: usize| (step as f64 + 0.43) / side as f64 - 0.5;
    let pixel = |index: usize| DVec3::new(along(index % side), along(index / side), 0.07);
    let points = (0..side * side).map(|index| bounds.center() + extent * pixel(index));
    points.filter(|&point| domain.contains(point)).collect()
}
