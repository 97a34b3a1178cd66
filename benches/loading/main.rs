//! How the time and the memory of loading and checking a mesh grow with its size.
//!
//! `cargo bench --bench loading` compares 2 million triangles with 200,000. Given meshes, as in
//! `cargo bench --bench loading -- part.stl`, it times those instead. Run it on an idle machine.

use std::f64::consts::TAU;
use std::fs::File;
use std::io::{BufWriter, Result, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use wobtrace::SceneFile;
use wobtrace::glam::DVec3;

/// The rows of the two meshes' grids, which are four times as long as they are wide.
const ROWS: [usize; 2] = [158, 500];
const MAX_RATIO: f64 = 15.0;
const MAX_BYTES: f64 = 500.0;

type Writer = fn(&Ring, &mut dyn Write) -> Result<()>;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|own| own != "--bench").collect();
    match &arguments[..] {
        [] => compare_sizes(),
        [flag, path] if flag == "--once" => {
            load_once(path);
            Ok(())
        }
        paths => paths.iter().try_for_each(|path| {
            let Cost { seconds, bytes } = Cost::of(Path::new(path), 30)?;
            println!("{path}: {:.2} ms, {:.1} MB", 1e3 * seconds, bytes / 1e6);
            Ok(())
        }),
    }
}

fn compare_sizes() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let formats: [(&str, Writer); 4] = [
        ("indexed.obj", write_obj),
        ("split-vertices.obj", write_split_obj),
        ("binary.stl", write_stl),
        ("binary.ply", write_ply),
    ];
    println!("file                  200k (s)    2M (s)  ratio  bytes a triangle");
    for (name, write) in formats {
        let path = folder.path().join(name);
        let cost = |rows: usize| {
            let mut file = BufWriter::new(File::create(&path)?);
            write(&Ring::new(rows), &mut file)?;
            file.flush()?;
            Cost::of(&path, 3)
        };
        let (small, large) = (cost(ROWS[0])?, cost(ROWS[1])?);
        let ratio = large.seconds / small.seconds;
        let bytes = large.bytes / (8 * ROWS[1].pow(2)) as f64;
        let (small, large) = (small.seconds, large.seconds);
        println!("{name:20}{small:10.3}{large:10.3}{ratio:7.1}{bytes:18.0}");
    }
    println!("{:40}{MAX_RATIO:7.1}{MAX_BYTES:18.0}", "target, at most");
    Ok(())
}

struct Cost {
    seconds: f64,
    /// How much the peak of resident memory grew: NaN where the system does not tell.
    bytes: f64,
}

impl Cost {
    /// The best of some runs, each in a fresh process, as a user's is.
    fn of(path: &Path, runs: usize) -> Result<Self> {
        let mut best = Self { seconds: f64::INFINITY, bytes: f64::NAN };
        for _ in 0..runs {
            let output = Command::new(std::env::current_exe()?).arg("--once").arg(path).output()?;
            let text = String::from_utf8_lossy(&output.stdout);
            let numbers: Vec<f64> = text.split_whitespace().flat_map(str::parse).collect();
            let [seconds, bytes] = numbers[..] else {
                return Err(std::io::Error::other(String::from_utf8_lossy(&output.stderr)));
            };
            best = Self { seconds: best.seconds.min(seconds), bytes: best.bytes.max(bytes) };
        }
        Ok(best)
    }
}

fn load_once(path: &str) {
    let file = toml::Value::from(path);
    let scene = format!("[[shape]]\ntype = 'mesh'\nfile = {file}\nboundary = {{ dirichlet = 0 }}");
    let (before, start) = (peak_bytes(), Instant::now());
    match SceneFile::parse(&scene, &[]) {
        Ok(_) => println!("{} {}", start.elapsed().as_secs_f64(), peak_bytes() - before),
        Err(error) => eprintln!("{error}"),
    }
}

fn peak_bytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kibibytes =
        status.split_once("VmHWM:").and_then(|(_, rest)| rest.split_whitespace().next());
    1024.0 * kibibytes.and_then(|number| number.parse().ok()).unwrap_or(f64::NAN)
}

/// A torus with a rippled skin.
struct Ring {
    positions: Vec<DVec3>,
    triangles: Vec<[usize; 3]>,
}

impl Ring {
    fn new(rows: usize) -> Self {
        let columns = 4 * rows;
        let cells = || (0..columns).flat_map(|i| (0..rows).map(move |j| (i, j)));
        let position = |(i, j): (usize, usize)| {
            let (u, v) = (TAU * i as f64 / columns as f64, TAU * j as f64 / rows as f64);
            let thickness = 0.25 + 0.03 * (9.0 * u + 4.0 * v).sin();
            let radius = 1.0 + thickness * v.cos();
            DVec3::new(radius * u.cos(), radius * u.sin(), thickness * v.sin())
        };
        let index = |i: usize, j: usize| i % columns * rows + j % rows;
        let halves = |(i, j): (usize, usize)| {
            let [a, b, c, d] = [index(i, j), index(i + 1, j), index(i + 1, j + 1), index(i, j + 1)];
            [[a, b, c], [a, c, d]]
        };
        Self {
            positions: cells().map(position).collect(),
            triangles: cells().flat_map(halves).collect(),
        }
    }
}

fn write_vertex(DVec3 { x, y, z }: DVec3, file: &mut dyn Write) -> Result<()> {
    writeln!(file, "v {} {} {}", x as f32, y as f32, z as f32)
}

fn write_floats(point: DVec3, file: &mut dyn Write) -> Result<()> {
    file.write_all(point.as_vec3().to_array().map(f32::to_le_bytes).as_flattened())
}

fn write_obj(ring: &Ring, file: &mut dyn Write) -> Result<()> {
    ring.positions.iter().try_for_each(|&position| write_vertex(position, file))?;
    ring.triangles
        .iter()
        .try_for_each(|[a, b, c]| writeln!(file, "f {} {} {}", a + 1, b + 1, c + 1))
}

fn write_split_obj(ring: &Ring, file: &mut dyn Write) -> Result<()> {
    for triangle in &ring.triangles {
        triangle.iter().try_for_each(|&vertex| write_vertex(ring.positions[vertex], file))?;
        writeln!(file, "f -3 -2 -1")?;
    }
    Ok(())
}

fn write_stl(ring: &Ring, file: &mut dyn Write) -> Result<()> {
    file.write_all(&[0; 80])?;
    file.write_all(&(ring.triangles.len() as u32).to_le_bytes())?;
    for triangle in &ring.triangles {
        write_floats(DVec3::ZERO, file)?;
        triangle.iter().try_for_each(|&vertex| write_floats(ring.positions[vertex], file))?;
        file.write_all(&[0; 2])?;
    }
    Ok(())
}

fn write_ply(ring: &Ring, file: &mut dyn Write) -> Result<()> {
    writeln!(file, "ply\nformat binary_little_endian 1.0")?;
    writeln!(file, "element vertex {}", ring.positions.len())?;
    writeln!(file, "property float x\nproperty float y\nproperty float z")?;
    writeln!(file, "element face {}", ring.triangles.len())?;
    writeln!(file, "property list uchar uint vertex_indices\nend_header")?;
    ring.positions.iter().try_for_each(|&position| write_floats(position, file))?;
    for triangle in &ring.triangles {
        file.write_all(&[3])?;
        file.write_all(triangle.map(|vertex| (vertex as u32).to_le_bytes()).as_flattened())?;
    }
    Ok(())
}
