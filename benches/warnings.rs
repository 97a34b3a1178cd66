//! The record of the walks' bias warnings, against exact solutions.
//!
//! `cargo bench --bench warnings -- [MESH]... [--samples N]` solves every condition on both sides of
//! each mesh, or else of two generated shapes, with every walk. It fails if a result is more than 4
//! standard errors and 2% off, and no warning gives a bias within a factor of 2 of the true one.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::ExitCode;

use wobtrace::glam::DVec3;
use wobtrace::{ConditionKind, Domain, Error, Options, Probes, Rng, SceneFile, built_in};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const POINTS: usize = 4;
const CONDITIONS: [&str; 4] = ["Dirichlet", "Neumann", "Robin", "mixed"];

/// Each walk, what it is asked for besides u, and how many times fewer samples it gets.
const RUNS: [(&str, &str, u64); 9] = [
    ("wob-simple", "", 1),
    ("wob", "∇u", 1),
    ("wob", "∂u/∂n", 1),
    ("wob-forward", "∇u", 1),
    ("wob-forward", "∂u/∂n", 1),
    ("wob-bidir", "", 1),
    ("wob-mlt", "", 8),
    ("wos", "∇u", 4),
    ("wost", "", 32),
];

fn main() -> ExitCode {
    match sweep() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn sweep() -> Outcome<()> {
    let (mut shapes, mut samples) = (Vec::new(), 50_000);
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    while let Some(argument) = arguments.next() {
        if argument == "--samples" {
            samples = arguments.next().unwrap_or_default().parse()?;
            continue;
        }
        let path =
            Path::new(&argument).canonicalize().map_err(|error| format!("{argument}: {error}"))?;
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        shapes.push((
            name,
            format!("type = 'mesh'\nfile = {}", toml::Value::from(&*path.to_string_lossy())),
        ));
    }
    if shapes.is_empty() {
        shapes =
            ["lobed", "torus"].map(|name| (name.to_owned(), format!("type = '{name}'"))).to_vec();
    }

    let mut records: BTreeMap<&str, Record> = BTreeMap::new();
    println!(
        "| shape | problem | walk | result | true error | in stderr | stated bias |\n|---|---|---|---|---|---|---|"
    );
    for (name, shape) in &shapes {
        for is_exterior in [false, true] {
            let problem = Problem::new(shape, is_exterior)?;
            for (condition, (walk, wanted, divisor)) in
                CONDITIONS.iter().flat_map(|c| RUNS.map(|run| (c, run)))
            {
                let mut options = Options::default();
                options.samples = Some((samples / divisor).max(2));
                (options.gradient, options.on_boundary) = (wanted == "∇u", wanted == "∂u/∂n");
                let file = SceneFile::parse(&problem.scene(condition, walk), &built_in())?;
                let record = records.entry(walk).or_default();
                match file.probe(&problem.points, &options) {
                    Ok(probes) => {
                        let side = if is_exterior { "exterior" } else { "interior" };
                        let label = format!("{name} | {side} {condition} | `{walk}`");
                        for (result, errors) in
                            problem.errors(&file.scene().domains()[0], &probes, wanted)
                        {
                            record.add(&label, result, &errors, &probes);
                        }
                    }
                    Err(Error::Input(why)) if why.contains("cannot handle") => {}
                    Err(Error::Input(_)) => record.refused += 1,
                    Err(error) => return Err(error.into()),
                }
            }
        }
    }

    println!(
        "\n| walk | runs refused | results | off | of those, warned of | stated over true bias | false alarms |\n|---|---|---|---|---|---|---|"
    );
    for (walk, Record { refused, results, off, ratios, false_alarms }) in &records {
        let [least, most] = [f64::min, f64::max].map(|pick| ratios.iter().copied().reduce(pick));
        let range = least
            .zip(most)
            .map(|(least, most)| format!("{least:.2} to {most:.2}"))
            .unwrap_or_default();
        println!(
            "| `{walk}` | {refused} | {results} | {off} | {} | {range} | {false_alarms} |",
            ratios.len()
        );
    }
    let is_honest = |record: &Record| {
        record.ratios.iter().filter(|ratio| (0.5..2.0).contains(*ratio)).count() == record.off
    };
    if records.values().all(is_honest) {
        Ok(())
    } else {
        Err("a wrong result had no fitting warning".into())
    }
}

/// One side of a shape: u = x + 2yz inside it, and outside the field of a charge in it.
struct Problem<'a> {
    shape: &'a str,
    charge: Option<DVec3>,
    points: Vec<DVec3>,
}

/// At one point: the exact result's size, the error's, and the standard error.
type Row = [f64; 3];

impl<'a> Problem<'a> {
    fn new(shape: &'a str, is_exterior: bool) -> Outcome<Self> {
        let mut problem = Self { shape, charge: None, points: Vec::new() };
        let file = SceneFile::parse(&problem.scene("Dirichlet", "wob"), &built_in())?;
        let (inside, mut rng) = (&file.scene().domains()[0], Rng::new(&[]));
        // Points near the boundary reach the thin parts, where a series converges most slowly.
        let places: Vec<DVec3> = (0..4096)
            .map(|_| {
                inside.sample_boundary(&mut rng).position
                    + 0.2 * rng.uniform() * rng.direction(inside.dimension())
            })
            .collect();
        let depth = |x: &DVec3| inside.nearest(*x).position.distance(*x);
        let deepest = places
            .iter()
            .filter(|&&x| inside.contains(x))
            .max_by(|a, b| depth(a).total_cmp(&depth(b)));
        problem.charge = Some(*deepest.ok_or("the shape has no inside")?).filter(|_| is_exterior);
        problem.points = places
            .into_iter()
            .filter(|&x| inside.contains(x) != is_exterior)
            .take(POINTS)
            .collect();
        Ok(problem)
    }

    fn scene(&self, condition: &str, walk: &str) -> String {
        let (side, u, slope) = match self.charge {
            None => {
                ("interior", "x + 2 * y * z".to_owned(), "nx + 2 * (z * ny + y * nz)".to_owned())
            }
            Some(DVec3 { x, y, z }) => {
                let [x, y, z] =
                    [("x", x), ("y", y), ("z", z)].map(|(axis, at)| format!("({axis} - ({at}))"));
                let square = format!("({x}^2 + {y}^2 + {z}^2)");
                (
                    "exterior",
                    format!("1 / sqrt{square}"),
                    format!("-({x} * nx + {y} * ny + {z} * nz) / {square}^1.5"),
                )
            }
        };
        let entries = match condition {
            "Dirichlet" => format!("{{ dirichlet = '{u}' }}"),
            "Neumann" => format!("{{ neumann = '{slope}' }}"),
            "Robin" => format!("{{ robin = {{ alpha = 1, value = '{slope} + {u}' }} }}"),
            _ => format!("{{ where = 'y < 0', dirichlet = '{u}' }}, {{ neumann = '{slope}' }}"),
        };
        format!(
            "[problem]\ndomain = '{side}'\n[[shape]]\n{}\nnormalize = true\nboundary = [{entries}]\n\
             [[integrator]]\ntype = '{walk}'",
            self.shape
        )
    }

    /// u and its gradient.
    fn exact(&self, p: DVec3) -> (f64, DVec3) {
        match self.charge {
            None => (p.x + 2.0 * p.y * p.z, DVec3::new(1.0, 2.0 * p.z, 2.0 * p.y)),
            Some(charge) => (1.0 / p.distance(charge), (charge - p) / p.distance(charge).powi(3)),
        }
    }

    /// The rows of u, and of the `wanted` derivative.
    fn errors<'w>(
        &self,
        domain: &Domain,
        probes: &Probes,
        wanted: &'w str,
    ) -> Vec<(&'w str, Vec<Row>)> {
        // A pure Neumann solution in a body has the mean 0 over the boundary.
        let is_floating =
            domain.is_bounded() && domain.condition_kinds() == [ConditionKind::Neumann];
        let parts = domain.pieces().filter(|_| is_floating).map(|piece| piece.simplex);
        let level = parts.map(|part| part.area() * self.exact(part.center()).0).sum::<f64>()
            / domain.area();
        let (mut values, mut derivatives) = (Vec::new(), Vec::new());
        for (&point, found) in probes.points.iter().zip(probes.estimates.iter().flatten()) {
            let (u, gradient) = self.exact(point);
            values.push([(u - level).abs(), (found.value.x - u + level).abs(), found.stderr]);
            let (nearest, slope) = (domain.nearest(point), found.normal_derivative);
            let face = domain.simplex(nearest.element);
            if wanted == "∇u" {
                derivatives.push([
                    gradient.length(),
                    gradient.distance(found.gradient),
                    found.gradient_stderr,
                ]);
            } else {
                // A point on an edge has the normal of either face.
                let faces = domain
                    .neighbours(nearest.element)
                    .map(|other| domain.simplex(other))
                    .chain([face]);
                let exacts = faces
                    .filter(|face| face.closest_point(point).distance(point) < 1e-9)
                    .map(|face| gradient.dot(face.vector_area().normalize()));
                let exact = exacts
                    .min_by(|a, b| (a - slope).abs().total_cmp(&(b - slope).abs()))
                    .unwrap_or(f64::NAN);
                derivatives.push([
                    exact.abs(),
                    (slope - exact).abs(),
                    found.normal_derivative_stderr,
                ]);
            }
        }
        [("u", values), (wanted, derivatives)]
            .into_iter()
            .filter(|(name, _)| !name.is_empty())
            .collect()
    }
}

/// How one walk's warnings have done. A result is one quantity of one run, at all its points.
#[derive(Default)]
struct Record {
    refused: usize,
    results: usize,
    /// The results with a point that is more than 4 standard errors and 2% off.
    off: usize,
    /// For each of those that was warned of, the stated bias over the true one at the point named.
    ratios: Vec<f64>,
    /// Warnings of a point that is within 3 standard errors.
    false_alarms: usize,
}

impl Record {
    fn add(&mut self, label: &str, result: &str, rows: &[Row], probes: &Probes) {
        self.results += 1;
        let off =
            rows.iter().find(|&&[exact, error, stderr]| error > (4.0 * stderr).max(0.02 * exact));
        let stated = probes.report.warnings.iter().find_map(|warning| stated_bias(warning, result));
        let named = stated.and_then(|(_, place)| {
            let points = probes.points.iter().zip(rows);
            points
                .min_by(|a, b| a.0.distance(place).total_cmp(&b.0.distance(place)))
                .map(|(_, row)| row)
        });
        let Some(&[_, error, stderr]) = named.or(off) else { return };
        self.off += usize::from(off.is_some());
        self.ratios.extend(off.and(stated).map(|(bias, _)| bias / error));
        self.false_alarms += usize::from(error <= 3.0 * stderr);
        let stated = stated.map_or("**none**".to_owned(), |(bias, _)| bias.to_string());
        println!("| {label} | {result} | {error:.4} | {:.1} | {stated} |", error / stderr);
    }
}

/// The size and the place in "u is off by 0.079 at (0.1, 0.2, 0.3): …".
fn stated_bias(warning: &str, result: &str) -> Option<(f64, DVec3)> {
    let (size, rest) =
        warning.split_once(&format!(": {result} is off by "))?.1.split_once(" at (")?;
    let place: Vec<f64> =
        rest.split_once(')')?.0.split(", ").filter_map(|part| part.parse().ok()).collect();
    Some((size.parse().ok()?, DVec3::from_array(place.try_into().ok()?)))
}
