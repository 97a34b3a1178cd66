//! The walks as `wobtrace probe` runs them.

use crate::problems::{Conditions, FLOWER, LOBED, Problem, Side};
use crate::program::Folder;

/// The header, and the numbers of each row.
fn table(csv: &str) -> (&str, Vec<Vec<f64>>) {
    let (header, rows) = csv.split_once('\n').unwrap();
    let numbers = |row: &str| row.split(',').map(|cell| cell.parse().unwrap_or(f64::NAN)).collect();
    (header, rows.lines().map(numbers).collect())
}

#[test]
fn probe_prints_values_gradients_and_the_error_against_exact() {
    let folder = Folder::new();
    folder.write(
        "ball.toml",
        "[problem]\nexact = 'x * y + z'\n[[shape]]\ntype = 'sphere'\nsegments = 40\n\
         [[shape.boundary]]\ndirichlet = 'x * y + z'\n[[integrator]]\ntype = 'wob'",
    );
    folder.write("points.csv", "x,y,z\n0.3,0.2,0.4\n5,0,0\n");
    let arguments = ["probe", "ball.toml", "points.csv", "--gradient", "--samples", "50000"];
    let outcome = folder.succeed(&arguments);
    let (header, rows) = table(&outcome.stdout);
    assert_eq!(header, "x,y,z,u,stderr,dudx,dudy,dudz,grad_stderr,truncation");
    let [_, _, _, u, stderr, dudx, dudy, dudz, grad_stderr, _] = rows[0][..] else { panic!() };
    assert!((u - 0.46).abs() < 3.0 * stderr + 0.006 && stderr < 0.015, "{rows:?}");
    let miss = (dudx - 0.2).hypot(dudy - 0.3).hypot(dudz - 1.0);
    assert!(miss < 3.0 * grad_stderr + 0.013 && grad_stderr < 0.04, "{rows:?}");
    assert!(rows[1][3..].iter().all(|cell| cell.is_nan()), "{rows:?}");
    for phrase in ["1 of 2 points are outside", "against `exact`"] {
        assert!(outcome.stderr.contains(phrase), "{}", outcome.stderr);
    }
}

#[test]
fn probe_on_the_boundary_of_an_outline_with_a_group() {
    let folder = Folder::new();
    folder.write(
        "square.obj",
        "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\ng base\nl 1 2\ng rest\nl 2 3 4 1\n",
    );
    folder.write(
        "square.toml",
        "[[shape]]\ntype = 'outline'\nfile = 'square.obj'\n\
         [[shape.boundary]]\ngroup = 'base'\nrobin = { alpha = 2, value = '2 * x' }\n\
         [[shape.boundary]]\nneumann = 'nx'\n[[integrator]]\ntype = 'wob'",
    );
    let arguments =
        ["probe", "square.toml", "--at", "0.9,0.6", "--on-boundary", "--samples", "2e4"];
    let outcome = folder.succeed(&arguments);
    let (header, rows) = table(&outcome.stdout);
    assert_eq!(header, "x,y,u,stderr,dudn,dudn_stderr,truncation");
    let [x, y, u, stderr, dudn, dudn_stderr, _] = rows[0][..] else { panic!() };
    assert_eq!([x, y, dudn, dudn_stderr], [1.0, 0.6, 1.0, 0.0]);
    assert!((u - 1.0).abs() < 3.0 * stderr + 0.05 && stderr < 0.03, "{rows:?}");
}

#[test]
fn one_thread_and_two_give_the_same_values() {
    let folder = Folder::new();
    for (kind, shape, side, conditions) in [
        ("wob", LOBED, Side::Exterior, Conditions::Dirichlet),
        ("wob", FLOWER, Side::Exterior, Conditions::Mixed),
        ("wob-forward", FLOWER, Side::Interior, Conditions::Neumann),
        ("wob-bidir", FLOWER, Side::Interior, Conditions::Dirichlet),
        ("wob-mlt", FLOWER, Side::Exterior, Conditions::Dirichlet),
        ("wob-simple", FLOWER, Side::Exterior, Conditions::Dirichlet),
        ("wos", LOBED, Side::Interior, Conditions::Dirichlet),
    ] {
        let problem = Problem::new(shape, side, conditions);
        folder.write("scene.toml", problem.text(&format!("type = '{kind}'")));
        let point = problem.points()[0].to_array().map(|value| value.to_string()).join(",");
        let run = |threads: &str, seed: &str| {
            let flags = ["--samples", "1000", "--threads", threads, "--seed", seed];
            folder.succeed(&[&["probe", "scene.toml", "--at", &point][..], &flags].concat()).stdout
        };
        let first = run("1", "7");
        assert_eq!(first, run("2", "7"), "{kind}");
        assert_ne!(first, run("2", "8"), "{kind}");
    }
}
