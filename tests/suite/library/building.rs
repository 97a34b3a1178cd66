//! Scenes that are built in code.

use wobtrace::glam::DVec3;
use wobtrace::{Dict, Error, Options, Outputs, Result, SceneFile, Unit, Value, built_in};

use crate::problems::{estimates, samples, scene};
use crate::program::Folder;

const CORNERS: [[f64; 3]; 8] = [
    [0.0, 0.0, 0.0],
    [1.0, 0.0, 0.0],
    [1.0, 1.0, 0.0],
    [0.0, 1.0, 0.0],
    [0.0, 0.0, 1.0],
    [1.0, 0.0, 1.0],
    [1.0, 1.0, 1.0],
    [0.0, 1.0, 1.0],
];
/// Bottom, top, and the sides. Some are wound the wrong way, for the repairs to mend.
const QUADS: [[u32; 4]; 6] =
    [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [0, 4, 7, 3]];
const POINT: DVec3 = DVec3::new(0.3, 0.6, 0.8);

fn build(shape: Dict, entries: impl Into<Value>) -> Result<SceneFile> {
    SceneFile::build(&Dict::new().with("shape", [shape.with("boundary", entries)]), &built_in())
}

fn cube() -> Dict {
    Dict::mesh(&CORNERS, &QUADS)
}

fn entry(key: &str, value: impl Into<Value>) -> Dict {
    Dict::new().with(key, value)
}

#[track_caller]
fn assert_solves(file: Result<SceneFile>, point: DVec3, exact: f64) {
    let found = estimates(file.unwrap().probe(&[point], &samples(16)))[0];
    let error = (found.value.x - exact).abs();
    assert!(error < 3.0 * found.stderr + 1e-6 && found.stderr < 1e-3, "{found:?} for {exact}");
}

#[test]
fn a_built_scene_is_the_scene_that_its_text_would_be() {
    let text = format!(
        "film.resolution = 8\n[[shape]]\ntype = 'mesh'\nvertices = {CORNERS:?}\nfaces = {QUADS:?}\n\
         name = \"a \\\"cube\\\"\\n\"\nboundary = [{{ dirichlet = 'x * y' }}]"
    );
    let shape = cube().with("name", "a \"cube\"\n").with("boundary", [entry("dirichlet", "x * y")]);
    let tables = Dict::new().with("shape", [shape]).with("film", entry("resolution", 8));
    let files = [scene(&text), SceneFile::build(&tables, &built_in()).unwrap()];
    let [a, b] = files.each_ref().map(|file| estimates(file.probe(&[POINT], &samples(4))));
    assert_eq!(a, b);
    assert_eq!(files[0].check().to_json(), files[1].check().to_json());

    let folder = Folder::new();
    let mut outputs = Outputs::new([folder.path("a.exr")]);
    files[0].write(&outputs, &samples(2)).unwrap();
    outputs.resume = true;
    assert_eq!(files[1].write(&outputs, &samples(4)).unwrap().report.samples, 4);
}

#[test]
fn boundary_data_come_from_closures_and_arrays() {
    let linear = Value::function(|point, _| point.x + 2.0 * point.z);
    let slope = Value::function(|_, normal| normal.x + 2.0 * normal.z);
    let entries = [entry("dirichlet", linear).with("where", "nz < -0.5"), entry("neumann", slope)];
    assert_solves(build(cube(), entries), POINT, 1.9);

    // An offset far beyond the digits of `f32` costs none of the variation's.
    let values = Value::array(CORNERS.iter().map(|[x, _, z]| 1e6 + 0.3 * x + z).collect(), &[8]);
    assert_solves(build(cube(), [entry("dirichlet", values)]), POINT, 1e6 + 0.89);

    let shape = cube().with("groups", entry("floor", [0]).with("roof", [1]));
    let held = |group: &str, value: f64| entry("dirichlet", value).with("group", group);
    assert_solves(
        build(shape, [held("floor", 0.0), held("roof", 2.0), entry("neumann", 0)]),
        POINT,
        1.6,
    );
}

#[test]
fn a_closure_that_varies_within_a_face_is_resolved() {
    // u = sin 9x sinh 9z / sinh 9, and then u = x⁴.
    let wave = |point: DVec3| (9.0 * point.x).sin() * (9.0 * point.z).sinh() / 9f64.sinh();
    let file = build(cube(), [entry("dirichlet", Value::function(move |point, _| wave(point)))]);
    assert_solves(file, POINT, wave(POINT));
    let problem = entry("source", Value::function(|point, _| 12.0 * point.x.powi(2)));
    let shape = cube().with("boundary", [entry("dirichlet", "x^4")]);
    assert_solves(
        SceneFile::build(&entry("shape", [shape]).with("problem", problem), &built_in()),
        POINT,
        0.0081,
    );
}

#[test]
fn values_follow_their_vertices_and_faces_through_the_repairs() {
    // Each triangle has vertices of its own, as in an STL file. There are too many to spell out.
    let triangles = QUADS.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]);
    let mut soup: Vec<[f64; 3]> = vec![[9.0; 3]; 1200];
    soup.extend(triangles.flatten().map(|corner| CORNERS[corner as usize]));
    let faces: Vec<[u32; 3]> = (400..412).map(|face| [0, 1, 2].map(|own| 3 * face + own)).collect();
    let heights = Value::array(soup.iter().map(|vertex| vertex[2]).collect(), &[soup.len()]);
    let mut slopes = vec![0.0; 12];
    slopes[2..4].fill(1.0);
    let entries = [
        entry("dirichlet", heights).with("where", "nz < -0.5 || nx > 0.5"),
        entry("neumann", Value::array(slopes, &[12])),
    ];
    assert_solves(build(Dict::mesh(&soup, &faces).with("subdivide", 1), entries), POINT, 0.8);
}

#[test]
fn a_flat_mesh_is_its_segments_or_the_border_of_its_faces() {
    let square = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let segments = Dict::mesh(&square, &[[0, 1], [1, 2], [2, 3], [3, 0]]);
    for shape in [segments, Dict::mesh(&square, &[[0, 1, 2], [0, 2, 3]])] {
        let values = Value::array(vec![0.0, 1.0, 3.0, 2.0], &[4]);
        assert_solves(build(shape, [entry("dirichlet", values)]), POINT.with_z(0.0), 1.5);
    }
}

#[test]
fn what_is_wrong_is_refused_with_its_key() {
    let fixed = || entry("dirichlet", 0);
    let array = |count: usize, shape: &[usize]| Value::array(vec![1.0; count], shape);
    let mut spoilt = CORNERS;
    spoilt[5][1] = f64::NAN;
    let sphere = || entry("type", "sphere");
    let cases = [
        (Dict::mesh(&spoilt, &QUADS), fixed(), "shape[0].vertices: `vertices` must be finite"),
        (Dict::mesh(&CORNERS, &[[0, 1, 8]]), fixed(), "shape[0].faces: row 0 of `faces` has 8"),
        (cube().with("faces", [[0.0, 1.5, 2.0]]), fixed(), "has 1.5, which is no vertex"),
        (cube().with("vertices", array(4000, &[1000, 4])), fixed(), "not (1000, 4)"),
        (cube().with("vertices", array(0, &[0, 3])), fixed(), "not (0, 3)"),
        (cube().with("vertices", array(5, &[2, 3])), fixed(), "cannot hold 5 numbers"),
        (cube().with("groups", entry("lid", [6])), fixed(), "shape[0].groups.lid: row 0"),
        (Dict::mesh(&CORNERS, &QUADS[..5]), fixed(), "open"),
        (
            cube(),
            entry("dirichlet", array(7, &[7])),
            "boundary[0].dirichlet: `dirichlet` must have the shape (8,)",
        ),
        (
            cube(),
            entry("dirichlet", Value::function(|_, _| f64::NAN)),
            "`dirichlet` is not a finite number",
        ),
        (cube(), entry("dirichlett", 0), "shape[0].boundary[0].dirichlett: unknown key"),
        (cube(), fixed().with("where", Value::function(|_, _| 1.0)), "not a function"),
        (sphere(), entry("dirichlet", array(2000, &[2000])), "only on a mesh that is given by"),
        (sphere().with("radius", array(2000, &[2000])), fixed(), "not an array of shape (2000,)"),
        (
            sphere().with("radius", f64::INFINITY),
            fixed(),
            "shape[0].radius: `radius` must be a finite",
        ),
    ];
    for (shape, entry, part) in cases {
        let error = build(shape, [entry]).unwrap_err();
        assert!(
            matches!(&error, Error::Input(message) if message.contains(part)),
            "{part}: {error}"
        );
    }
}

#[test]
fn a_scene_with_a_closure_resumes_only_itself() {
    let folder = Folder::new();
    let file = |level: f64| {
        let file = build(cube(), [entry("dirichlet", Value::function(move |_, _| level))]).unwrap();
        file.with_view(&entry("film", entry("resolution", 8))).unwrap()
    };
    let (first, mut outputs) = (file(1.0), Outputs::new([folder.path("a.exr")]));
    outputs.resume = true;
    first.write(&outputs, &samples(1)).and_then(|_| first.write(&outputs, &samples(2))).unwrap();
    let refusal = file(2.0).write(&outputs, &samples(4)).unwrap_err();
    assert!(refusal.to_string().contains("differ"), "{refusal}");
}

#[test]
fn a_capacitance_converts_to_farads() {
    let result = scene("[[shape]]\ntype = 'sphere'").capacitance(&Options::default()).unwrap();
    let [metres, millimetres] = ["m", "mm"].map(|symbol| symbol.parse::<Unit>().unwrap());
    let farads = result.in_farads(metres).in_farads(millimetres).matrix[0][0];
    assert!((farads / 1.11265e-13 - 1.0).abs() < 0.005, "{farads}");
    assert!("furlong".parse::<Unit>().is_err());
}
