//! Values from the literature, each to 0.1%. docs/accuracy.md has their sources.

use wobtrace::glam::DVec3;

use super::{error, solve};
use crate::problems::scene;

#[track_caller]
fn check(what: &str, value: f64, stderr: f64, published: f64) {
    println!("{what}: {value:.7} ± {stderr:.1e}, published {published:.7}");
    assert!(
        (value / published - 1.0).abs() < 1e-3 && stderr < 1e-3 * published.abs(),
        "{what}: {value} ± {stderr}"
    );
}

#[test]
fn the_capacitance_of_a_cube() {
    let result = scene("[[shape]]\ntype = 'box'").capacitance(&error(1e-4)).unwrap();
    let (value, stderr) = (result.matrix[0][0], result.stderr[0][0]);
    check("cube", value, stderr, 0.660_678_15);
    // Its triangles are the cube exactly, so the standard error covers the whole error.
    assert!((value - 0.660_678_15).abs() < 3.0 * stderr);
}

#[test]
fn the_capacitances_of_two_spheres() {
    let sphere = |x: f64| format!("[[shape]]\ntype = 'sphere'\ncenter = [{x}, 0, 0]\n");
    let result = scene(&(sphere(0.0) + &sphere(3.0))).capacitance(&error(1e-4)).unwrap();
    check("two spheres, C11", result.matrix[0][0], result.stderr[0][0], 1.146_287_44);
    check("two spheres, C12", result.matrix[0][1], result.stderr[0][1], -0.389_083_07);
}

#[test]
fn the_capacitance_of_a_torus() {
    let file = scene("[[shape]]\ntype = 'torus'\nmajor_radius = 4\nminor_radius = 1");
    let result = file.capacitance(&error(1e-4)).unwrap();
    check("torus", result.matrix[0][0], result.stderr[0][0], 3.727_683_9);
}

#[test]
fn trefethens_l_shape() {
    let file = scene(
        "[[shape]]\ntype = 'polygon'\npoints = [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]]\n\
         boundary = [{ dirichlet = 'x^2' }]",
    );
    let result = solve(&file, &[DVec3::new(0.99, 0.99, 0.0)], 1e-5)[0];
    check("L-shape", result.value.x, result.stderr, 1.026_791_926);
    // What the point has beyond the corner's own value of 1.
    check("L-shape, less 1", result.value.x - 1.0, result.stderr, 0.026_791_926);
}

#[test]
fn nafems_t4_as_an_outline_and_as_a_slab() {
    let shapes = [
        ("type = 'polygon'\npoints = [[0, 0], [0.6, 0], [0.6, 1], [0, 1]]", 0.0),
        ("type = 'box'\nmin = [0, 0, 0]\nmax = [0.6, 1, 0.1]", 0.05),
    ];
    for (shape, z) in shapes {
        let file = scene(&format!(
            "[problem]\nconductivity = 52\n[[shape]]\n{shape}\nboundary = [{{ where = 'ny < -0.5', dirichlet = 100 }}, \
             {{ where = 'nx + ny > 0.5', convection = {{ h = 750, ambient = 0 }} }}, {{ heat_flux = 0 }}]"
        ));
        let result = solve(&file, &[DVec3::new(0.6, 0.2, z)], 2e-4)[0];
        check("NAFEMS T4", result.value.x, result.stderr, 18.253_757);
    }
}

#[test]
fn the_added_mass_of_a_cube() {
    // n points into the body, so the added mass is ∮ u nₓ over the volume.
    let file = scene(
        "[problem]\ndomain = 'exterior'\n[[shape]]\ntype = 'box'\nboundary = [{ where = 'nx > 0.5', neumann = 1 }, \
         { where = 'nx < -0.5', neumann = -1 }, { neumann = 0 }]",
    );
    let regions = file.flux(&error(2e-4)).unwrap().regions;
    let stderr = regions[0].mean_u_stderr + regions[1].mean_u_stderr;
    check("added mass", regions[0].mean_u - regions[1].mean_u, stderr, 0.638_415_7);
}
