//! Problems whose answers are known, and the true error of a run on one.

use std::f64::consts::{PI, SQRT_2};

use serde::Deserialize;
use wobtrace::Rng;
use wobtrace::glam::DVec3;

use crate::Outcome;
use crate::run::{Pixel, Program, Run};

pub const CACHED: &str = "wob-cached";

pub struct Case {
    pub name: &'static str,
    /// The shape's name, if the case can be put on any shape.
    pub body: Option<String>,
    pub scene: String,
    pub reference: Reference,
}

/// The answer, whose kind also decides the command that is run.
pub enum Reference {
    /// The scene's `exact`, for `render`.
    Exact,
    /// The pixels of a more accurate `render`.
    Pixels(Vec<Pixel>),
    /// A point list for `probe`, with a column `reference`.
    Points(String),
    /// The entries of the matrix of `capacitance`, row by row.
    Matrix(&'static str),
}

impl Case {
    /// A heat sink whose whole base takes in 36 W.
    pub fn sink() -> Self {
        let heating = "{ where = 'ny < -0.5', heat_flux = 10000 }";
        Self::probed("sink", heat_sink(heating), include_str!("references/sink.csv"))
    }

    /// The same heat sink, with the 36 W from a chip 20 mm square.
    pub fn chip() -> Self {
        let heating = "{ where = 'ny < -0.5 && abs(x) < 0.01 && abs(z) < 0.01', heat_flux = 90000 }, \
                       { where = 'ny < -0.5', heat_flux = 0 }";
        Self::probed("chip", heat_sink(heating), include_str!("references/chip.csv"))
    }

    pub fn bus4() -> Self {
        let reference = Reference::Matrix(include_str!("references/bus4.txt"));
        Self { name: "bus4", body: None, scene: bus_crossing(4), reference }
    }

    pub fn bus8() -> Self {
        let reference = Reference::Matrix(include_str!("references/bus8.txt"));
        Self { name: "bus8", body: None, scene: bus_crossing(8), reference }
    }

    /// Trefethen's problem, which is singular at the reentrant corner.
    pub fn l_shape() -> Self {
        let scene = "[[shape]]\ntype = 'polygon'\nboundary = [{ dirichlet = 'x^2' }]\n\
                     points = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]";
        Self::probed("l-shape", scene.to_owned(), include_str!("references/l-shape.csv"))
    }

    /// An assembly with an exact solution: a plate, a lid, paste and a die, each 20 mm square and
    /// insulated at its sides. The plate is cooled above, and a contact joins it to the lid.
    ///
    /// The heat enters under the die as cos(πx/L) cos(πy/L), so u is f(z) times that mode, with
    /// f″ = λ² f and λ = √2 π/L. f and the upward heat flux q = −k f′ are carried down from the top.
    pub fn stack() -> Self {
        const SIDE: f64 = 0.02;
        const FILM: f64 = 2000.0;
        const CONTACT: f64 = 1e4;
        let layers = [
            ("plate", 5e-3, 200.0),
            ("lid", 2e-3, 390.0),
            ("paste", 5e-5, 4.0),
            ("die", 5e-4, 130.0),
        ];
        let (wave, decay) = (PI / SIDE, SQRT_2 * PI / SIDE);

        let mut scene =
            format!("[[contact]]\nbetween = ['plate', 'lid']\nconductance = {CONTACT}\n");
        let (mut points, mut rng) = ("x,y,z,reference\n".to_owned(), Rng::new(&[]));
        let (mut top, mut f, mut q) = (0.0, 1.0, FILM);
        for (name, thickness, k) in layers {
            let at_depth = move |depth: f64| {
                let (cosh, sinh) = ((decay * depth).cosh(), (decay * depth).sinh());
                (f * cosh + q / (k * decay) * sinh, q * cosh + f * k * decay * sinh)
            };
            for _ in 0..500 {
                let (place, depth) = (SIDE * rng.square(), thickness * rng.uniform());
                let u = at_depth(depth).0 * (wave * place.x).cos() * (wave * place.y).cos();
                points += &format!("{},{},{},{u}\n", place.x, place.y, top - depth);
            }
            (f, q) = at_depth(thickness);
            let mut entries = String::new();
            if name == "plate" {
                entries =
                    format!("{{ group = 'z-max', convection = {{ h = {FILM}, ambient = 0 }} }},");
                f += q / CONTACT;
            } else if name == "die" {
                let mode = format!("cos({wave} * x) * cos({wave} * y)");
                entries = format!("{{ group = 'z-min', heat_flux = '{q} * {mode}' }},");
            }
            let (min, max) = (DVec3::new(0.0, 0.0, top - thickness), DVec3::new(SIDE, SIDE, top));
            scene += &format!(
                "[[shape]]\nname = '{name}'\ntype = 'box'\nmin = {min}\nmax = {max}\n\
                 conductivity = {k}\nboundary = [{entries} {{ heat_flux = 0 }}]\n"
            );
            top = min.z;
        }
        Self::probed("stack", scene, &points)
    }

    fn probed(name: &'static str, scene: String, points: &str) -> Self {
        Self { name, body: None, scene, reference: Reference::Points(points.to_owned()) }
    }

    pub fn title(&self) -> String {
        self.body.as_ref().map_or(self.name.to_owned(), |body| format!("{body}, {}", self.name))
    }

    /// A run of the default solver, and its RMS error over the RMS of the reference.
    pub fn solve(&self, program: &Program, flags: &str) -> Outcome<(Run, f64)> {
        let (run, pairs): (Run, Vec<(f64, f64)>) = match &self.reference {
            Reference::Exact => {
                let (run, pixels) = program.render(&self.scene, CACHED, flags)?;
                (run, pixels.iter().map(|pixel| (pixel.u, pixel.u - pixel.error)).collect())
            }
            Reference::Pixels(reference) => {
                let (run, pixels) = program.render(&self.scene, CACHED, flags)?;
                (run, paired(pixels.iter().map(|own| own.u), reference.iter().map(|own| own.u))?)
            }
            Reference::Points(points) => {
                program.write("points.csv", points)?;
                let run = program.run("probe", &self.scene, &format!("points.csv {flags}"))?;
                let mut reader = csv::Reader::from_reader(run.stdout.as_bytes());
                let rows: Vec<Probed> = reader.deserialize().collect::<Result<_, _>>()?;
                (run, rows.iter().map(|row| (row.u, row.reference)).collect())
            }
            Reference::Matrix(text) => {
                let run = program.run("capacitance", &self.scene, &format!("--json {flags}"))?;
                let found: Capacitance = serde_json::from_str(&run.stdout)?;
                let entries: Result<Vec<f64>, _> =
                    text.split_whitespace().map(str::parse).collect();
                (run, paired(found.matrix.concat().into_iter(), entries?.into_iter())?)
            }
        };
        let errors = norm(pairs.iter().map(|(value, reference)| value - reference));
        Ok((run, errors / norm(pairs.iter().map(|pair| pair.1))))
    }
}

#[derive(Deserialize)]
struct Probed {
    u: f64,
    reference: f64,
}

#[derive(Deserialize)]
struct Capacitance {
    matrix: Vec<Vec<f64>>,
}

pub fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}

fn paired(
    values: impl ExactSizeIterator<Item = f64>,
    reference: impl ExactSizeIterator<Item = f64>,
) -> Outcome<Vec<(f64, f64)>> {
    if values.len() != reference.len() {
        return Err(
            format!("{} values, and {} in the reference", values.len(), reference.len()).into()
        );
    }
    Ok(values.zip(reference).collect())
}

/// A base 60 mm square and 5 mm thick, with ten fins of 1.5 by 35 mm at a pitch of 6.5 mm. The scene
/// is in metres, and u is the rise over the air's temperature.
fn heat_sink(heating: &str) -> String {
    let mut outline = vec![[-30.0, 0.0], [30.0, 0.0]];
    for left in (0..10).rev().map(|fin| 6.5 * f64::from(fin) - 30.0) {
        outline.extend([[left + 1.5, 5.0], [left + 1.5, 40.0], [left, 40.0], [left, 5.0]]);
    }
    // The outer fins are flush with the base, so they have no corner at that root.
    outline.retain(|&[x, y]| x.abs() < 30.0 || y != 5.0);
    let points: Vec<_> = outline.iter().map(|point| point.map(|mm| mm / 1000.0)).collect();
    format!(
        "[problem]\nconductivity = 200\n\
         [[shape]]\ntype = 'extrusion'\npoints = {points:?}\nheight = 0.06\ntranslate = [0, 0, -0.03]\n\
         boundary = [{heating}, {{ convection = {{ h = 15, ambient = 0 }} }}]"
    )
}

/// Two layers of `count` square wires that cross. Every width and gap is 1.
fn bus_crossing(count: u32) -> String {
    let (length, starts) = (2 * count + 1, (1..2 * count).step_by(2));
    let lower = starts.clone().map(|x| ([x, 0, 0], [x + 1, length, 1]));
    let upper = starts.map(|y| ([0, y, 2], [length, y + 1, 3]));
    let wire = |(number, (min, max))| {
        format!("[[shape]]\nname = 'wire{number}'\ntype = 'box'\nmin = {min:?}\nmax = {max:?}\n")
    };
    lower.chain(upper).enumerate().map(wire).collect()
}
