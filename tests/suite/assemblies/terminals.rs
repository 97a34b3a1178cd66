//! `capacitance --by region`, and the warnings of the matrix by shape.

use serde_json::Value;

use super::{assert_near, block, goal, scene};
use crate::program::Folder;

const ENDS: &str = "{ name = 'left', group = 'x-min', dirichlet = 'y' }, \
                    { name = 'right', group = 'x-max', dirichlet = 7 }";

#[test]
fn a_bar_has_its_conductance_whatever_its_data() {
    let bar = block("bar", [0.0; 3], [4.0, 1.0, 1.0], &format!("{ENDS}, {{ power = 3 }}"));
    let loose = block("loose", [0.0, 3.0, 0.0], [1.0, 4.0, 1.0], "{ neumann = 0 }");
    let folder = Folder::new();
    folder.write("s.toml", format!("[problem]\nconductivity = 8\nheating = 2\n{bar}{loose}"));
    let arguments = ["capacitance", "s.toml", "--by", "region", "--error", "1e-4"];
    let outcome = folder.succeed(&[&arguments[..], &["--json"]].concat());
    assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    let found: Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert_eq!(found["names"], serde_json::json!(["left", "right"]));
    for (i, j) in [(0, 0), (0, 1), (1, 1)] {
        let [value, stderr] = ["matrix", "stderr"].map(|key| found[key][i][j].as_f64().unwrap());
        assert_near(value, stderr, if i == j { 2.0 } else { -2.0 }, 1e-9);
    }
    assert!(folder.succeed(&arguments).stdout.starts_with("Conductance matrix"));
    assert!(folder.refuse(&[&arguments[..], &["--unit", "mm"]].concat()).contains("conductances"));
}

#[test]
fn a_robin_wall_is_kept() {
    let ends = "{ group = 'x-min', dirichlet = 0 }, \
                { group = 'x-max', convection = { h = 4, ambient = 20 } }, { neumann = 0 }";
    let text =
        format!("problem.conductivity = 8\n{}", block("bar", [0.0; 3], [4.0, 1.0, 1.0], ends));
    let found = scene(&text).capacitance_by_region(&goal(1e-4)).unwrap();
    assert_eq!((found.names.len(), found.report.warnings.len()), (1, 0));
    assert_near(found.matrix[0][0], found.stderr[0][0], 1.0 / (0.5 + 0.25), 1e-9);
}

#[test]
fn the_dielectric_of_a_cable_gives_its_capacitance_either_way() {
    let circle = |radius| {
        format!("[[shape]]\ntype = 'circle'\nradius = {radius}\nboundary = {{ dirichlet = 0 }}\n")
    };
    let file = scene(&format!("problem.permittivity = 2.5\n{}{}", circle(1), circle(3)));
    for found in [file.capacitance(&goal(1e-4)), file.capacitance_by_region(&goal(1e-4))] {
        let found = found.unwrap();
        assert!(!found.is_conductance && found.report.warnings.is_empty());
        assert_near(-found.matrix[0][1], found.stderr[0][1], 2.5 / (2.0 * 3f64.ln()), 1e-5);
    }
}

#[test]
fn terminals_without_a_finite_matrix_are_refused() {
    for (entries, cause) in [
        (
            "{ name = 'a', where = 'x < 0.3', dirichlet = 0 }, { name = 'b', dirichlet = 0 }",
            "meet near (0.3",
        ),
        (
            "{ group = 'x-min', dirichlet = 0 }, { group = 'y-min', dirichlet = 0 }, { neumann = 0 }",
            "infinite",
        ),
        ("{ group = 'x-min', dirichlet = 0 }, { neumann = 0 }", "two of them"),
        ("{ robin = { alpha = 1, value = 0 } }", "`dirichlet` entry"),
    ] {
        let file = scene(&block("bar", [0.0; 3], [1.0; 3], entries));
        let message = file.capacitance_by_region(&goal(1e-2)).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn the_matrix_by_shape_warns_of_what_it_reinterprets() {
    let folder = Folder::new();
    let warning = |name: &str, contents: &str| {
        folder.write(name, contents);
        let said = folder.succeed(&["capacitance", name, "--error", "0.05"]).stderr;
        let warnings: Vec<&str> = said.lines().filter(|line| line.contains("warning")).collect();
        assert_eq!(warnings.len(), 1, "{said}");
        warnings[0].to_owned()
    };
    let tetrahedron = |corner: f64, side: f64| {
        let (a, b) = (corner, corner + side);
        format!(
            "v {a} {a} {a}\nv {b} {a} {a}\nv {a} {b} {a}\nv {a} {a} {b}\n\
             f -4 -2 -3\nf -4 -3 -1\nf -4 -1 -2\nf -3 -2 -1\n"
        )
    };
    let air = tetrahedron(0.0, 9.0) + &tetrahedron(1.0, 1.0);
    assert!(warning("air.obj", &air).contains("only its outer wall"));
    let pads = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 3 0 0\nv 4 0 0\nv 3 1 0\nf 1 2 3\nf 4 5 6\n";
    assert!(warning("pads.obj", pads).contains("solved in 2D"));
    folder.write("pair.obj", tetrahedron(0.0, 1.0) + &tetrahedron(2.0, 1.0));
    let pair = "[[shape]]\ntype = 'mesh'\nfile = 'pair.obj'";
    assert!(warning("s.toml", pair).contains("separate bodies of `pair`"));
    let bar = block("bar", [0.0; 3], [1.0; 3], &format!("{ENDS}, {{ neumann = 0 }}"));
    assert!(warning("s.toml", &bar).contains("--by region"));
    let strip = block("strip", [0.0; 3], [1.0; 3], "{ dirichlet = 0 }");
    let board = block("board", [-2.0; 3], [3.0, 3.0, 0.0], "");
    assert!(warning("s.toml", &(strip + &board)).contains("`board` has no boundary entry"));
}
