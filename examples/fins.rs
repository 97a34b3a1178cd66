//! Sweeps a heat sink's fin count and plots its thermal resistance, and then solves a plate whose
//! boundary data are an array. docs/python.md has the same in Python.
//!
//! `cargo run --release --example fins` writes fins.svg and sink.png in the current folder.

use std::error::Error;
use std::path::Path;

use wobtrace::glam::DVec3;
use wobtrace::{Dict, Options, SceneFile, Value, built_in};

const CONDUCTIVITY: f64 = 200.0;

type Outcome<T> = Result<T, Box<dyn Error>>;

fn main() -> Outcome<()> {
    run(Path::new(".")).map(drop)
}

/// Gives each fin count with its resistance, and the temperature at the middle of the plate.
pub fn run(folder: &Path) -> Outcome<(Vec<(u32, f64)>, f64)> {
    let (mut goal, asked) = (Options::default(), Options::default());
    goal.error = Some(0.0001);
    let (mut curve, mut last) = (Vec::new(), None);
    for fins in [2, 4, 6, 8] {
        let solution = last.insert(heat_sink(fins)?.solve(&goal)?);
        let watts = CONDUCTIVITY * solution.flux(&asked)?.regions[0].flux;
        let resistance = (80.0 - 25.0) / watts;
        println!("{fins} fins: {resistance:.3} K/W");
        curve.push((fins, resistance));
    }
    std::fs::write(folder.join("fins.svg"), plot(&curve))?;

    // The last solution answers more questions without solving again.
    let sink = last.ok_or("nothing was solved")?;
    let height = |step: u32| 0.001 + 0.002 * f64::from(step);
    let up_a_fin: Vec<_> = (0..20).map(|step| DVec3::new(0.0015, height(step), 0.03)).collect();
    for (point, found) in up_a_fin.iter().zip(sink.probe(&up_a_fin, &asked)?.estimates) {
        let found = found.ok_or("a point is outside the fin")?;
        println!("{:.0} mm up a fin: {:.2} ± {:.2} °C", 1e3 * point.y, found.value.x, found.stderr);
    }
    let view = Dict::new()
        .with("camera", Dict::new().with("position", [0.1, 0.1, 0.17]))
        .with("film", Dict::new().with("paint", "boundary").with("resolution", 256));
    sink.render(&view, &asked)?.save(folder.join("sink.png"))?;

    goal.error = Some(0.01);
    let probes = plate()?.solve(&goal)?.probe(&[DVec3::ZERO], &asked)?;
    let middle = probes.estimates[0].ok_or("the middle is outside the plate")?.value.x;
    println!("the middle of the plate: {middle:.2} °C");
    Ok((curve, middle))
}

/// Aluminium, in metres and °C: a comb drawn out along z.
fn heat_sink(fins: u32) -> wobtrace::Result<SceneFile> {
    let (width, base, height, thickness) = (0.06, 0.005, 0.04, 0.003);
    let mut points = vec![[0.0, 0.0], [width, 0.0]];
    for fin in (0..fins).rev() {
        let left = f64::from(fin) * (width - thickness) / f64::from(fins - 1);
        let right = left + thickness;
        points.extend([[right, base], [right, height], [left, height], [left, base]]);
    }
    let hot = Dict::new().with("name", "base").with("where", "ny < -0.5").with("dirichlet", 80);
    let air = Dict::new().with("convection", Dict::new().with("h", 60).with("ambient", 25));
    let shape = Dict::new().with("type", "extrusion").with("height", 0.06).with("points", points);
    let tables = Dict::new()
        .with("problem", Dict::new().with("conductivity", CONDUCTIVITY))
        .with("shape", [shape.with("boundary", [hot, air])]);
    SceneFile::build(&tables, &built_in())
}

/// A round plate in 2D, with a reading at each of the 64 vertices of its rim.
fn plate() -> wobtrace::Result<SceneFile> {
    let angles = (0..64).map(|step| f64::from(step) * std::f64::consts::TAU / 64.0);
    let vertices: Vec<[f64; 2]> = angles.clone().map(|angle| [angle.cos(), angle.sin()]).collect();
    let segments: Vec<[u32; 2]> = (0..64).map(|step| [step, (step + 1) % 64]).collect();
    let readings = angles.map(|angle| 40.0 + 15.0 * (3.0 * angle).sin()).collect();
    let rim = Dict::new().with("dirichlet", Value::array(readings, &[64]));
    let shape = Dict::mesh(&vertices, &segments).with("boundary", [rim]);
    SceneFile::build(&Dict::new().with("shape", [shape]), &built_in())
}

/// The resistance against the fin count, as SVG, with each point labelled.
fn plot(curve: &[(u32, f64)]) -> String {
    let most = curve.iter().map(|point| point.1).fold(0.0, f64::max);
    let (mut line, mut labels) = (String::new(), String::new());
    for &(fins, resistance) in curve {
        let (x, y) = (50 * fins, 270.0 - 220.0 * resistance / most);
        line += &format!("{x},{y:.1} ");
        labels += &format!("<text x='{x}' y='{y:.1}' dx='12' dy='-8'>{resistance:.2} K/W</text>");
        labels += &format!("<text x='{x}' y='290'>{fins} fins</text>");
    }
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='480' height='300' text-anchor='middle'>\
         <path d='M50 30V270H450' fill='none' stroke='gray'/>\
         <polyline points='{line}' fill='none' stroke='teal' stroke-width='2'/>{labels}</svg>\n"
    )
}
