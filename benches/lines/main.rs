//! How many lines a second `wob` traces, against a bare Embree loop on the same mesh; two threads
//! against one; and how many walks a second `wos` takes.
//!
//! `cargo bench --bench lines -- [MESH]...` measures a generated shape, and then each mesh.

mod bare;

use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use wobtrace::glam::DVec3;
use wobtrace::{Dimension, Options, Result, Rng, SceneFile, built_in};

use bare::Bare;

/// The contestants take turns this often, and the best time of each counts: on a busy machine,
/// that is the turn that was disturbed least.
const ROUNDS: usize = 5;
/// The lines of one turn.
const LINES: usize = 2_000_000;
/// Inside a body a walk traces one line for each vertex.
const PATH_LENGTH: usize = 4;
/// The walks on spheres of one turn.
const WALKS: usize = 100_000;

fn main() -> ExitCode {
    let mut shapes = vec![("lobed".to_owned(), "type = 'lobed'".to_owned())];
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let name = Path::new(&path).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        shapes.push((name, format!("type = 'mesh'\nfile = {}", toml::Value::from(path))));
    }
    println!(
        "| shape | triangles | Embree, M lines/s | `wob` | share | two threads | `wos`, k walks/s |"
    );
    println!("|---|---|---|---|---|---|---|");
    for (name, keys) in shapes {
        match measure(&keys) {
            Ok(row) => println!("| {name} | {row} |"),
            Err(error) => {
                eprintln!("error: {error}");
                return ExitCode::FAILURE;
            }
        }
    }
    println!("\nTargets: a share of 60%, and 1.8 times on two threads.");
    ExitCode::SUCCESS
}

fn measure(shape: &str) -> Result<String> {
    let wob = scene(shape, &format!("type = 'wob'\npath_length = {PATH_LENGTH}"))?;
    let wos = scene(shape, "type = 'wos'")?;
    let domain = &wob.scene().domains()[0];
    let points: Vec<DVec3> = plane().filter(|&point| domain.contains(point)).collect();
    if points.is_empty() {
        return Err(wobtrace::Error::input("the plane x = 0 misses the shape"));
    }
    let bare = Bare::new(domain);

    let mut best = [0.0f64; 4];
    for _ in 0..ROUNDS {
        let rates = [
            bare_rate(&bare, &points),
            PATH_LENGTH as f64 * sample_rate(&wob, &points, LINES / PATH_LENGTH, 1)?,
            PATH_LENGTH as f64 * sample_rate(&wob, &points, LINES / PATH_LENGTH, 2)?,
            sample_rate(&wos, &points, WALKS, 1)?,
        ];
        best = std::array::from_fn(|index| best[index].max(rates[index]));
    }
    let [embree, one, two, spheres] = best;
    Ok(format!(
        "{} | {:.2} | {:.2} | {:.0}% | {:.2}× | {:.0}",
        domain.element_count(),
        embree / 1e6,
        one / 1e6,
        100.0 * one / embree,
        two / one,
        spheres / 1e3
    ))
}

fn scene(shape: &str, integrator: &str) -> Result<SceneFile> {
    let text = format!(
        "[[shape]]\n{shape}\nnormalize = true\n[[shape.boundary]]\ndirichlet = 1\n\
         [[integrator]]\ncross_check = false\n{integrator}"
    );
    SceneFile::parse(&text, &built_in())
}

/// The centres of the pixels of a unit square on the plane x = 0.
fn plane() -> impl Iterator<Item = DVec3> {
    const SIDE: usize = 128;
    let along = |step: usize| (step as f64 + 0.5) / SIDE as f64 - 0.5;
    (0..SIDE * SIDE).map(move |pixel| DVec3::new(0.0, along(pixel / SIDE), along(pixel % SIDE)))
}

/// Random lines a second through `points`.
fn bare_rate(bare: &Bare, points: &[DVec3]) -> f64 {
    let (mut rng, start) = (Rng::new(&[]), Instant::now());
    let lines = points.iter().cycle().take(LINES);
    let hits: usize =
        lines.map(|x| bare.hits(x.as_vec3(), rng.direction(Dimension::Three).as_vec3())).sum();
    assert!(hits >= 2 * LINES * 99 / 100, "a line through a body meets it twice");
    LINES as f64 / start.elapsed().as_secs_f64()
}

/// Samples a second over a whole run of about `count`, its preparation included.
fn sample_rate(file: &SceneFile, points: &[DVec3], count: usize, threads: usize) -> Result<f64> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|error| wobtrace::Error::failed(error.to_string()))?;
    let mut options = Options::default();
    options.samples = Some(count.div_ceil(points.len()) as u64);
    let start = Instant::now();
    let samples = pool.install(|| file.probe(points, &options))?.report.samples;
    Ok(samples as f64 * points.len() as f64 / start.elapsed().as_secs_f64())
}
