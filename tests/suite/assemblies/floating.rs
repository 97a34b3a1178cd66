//! Conductors whose potential is unknown, and whose net flow is given.

use std::f64::consts::PI;

use wobtrace::glam::dvec3;

use super::{assert_near, block, goal, refusal, region, scene};
use crate::program::Folder;

fn ball(name: &str, x: f64, entry: &str) -> String {
    format!(
        "[[shape]]\nname = '{name}'\ntype = 'sphere'\ncenter = [{x}, 0, 0]\nboundary = {{ {entry} }}\n"
    )
}

#[test]
fn a_neutral_ball_takes_the_potential_that_its_images_give() {
    // Unit spheres whose centres are 2 cosh β apart.
    let beta = 1.5f64.acosh();
    let series =
        |first: i32| (0..40).map(|n| 1.0 / (f64::from(2 * n + first) * beta).sinh()).sum::<f64>();
    let balls = ball("driven", 0.0, "dirichlet = 1") + &ball("free", 3.0, "floating = true");
    let fluxes = scene(&format!("problem.domain = 'exterior'\n{balls}")).flux(&goal(1e-3)).unwrap();
    let free = region(&fluxes, "free");
    assert_eq!(fluxes.report.warnings, [""; 0]);
    // The slack is for the facets.
    assert_near(free.mean_u, free.mean_u_stderr, series(2) / series(1), 5e-4);
    assert!(free.flux.abs() < 1e-9 && free.max.unwrap().u == free.mean_u, "{free:?}");
}

#[test]
fn a_charge_raises_a_conductor_above_the_far_field() {
    let cube = block("cube", [-0.5; 3], [0.5; 3], "{ floating = true, charge = 5 }");
    let problem = "[problem]\ndomain = 'exterior'\npermittivity = 2\nfar_field = '300 + x'\n";
    let fluxes = scene(&format!("{problem}{cube}")).flux(&goal(3e-4)).unwrap();
    let cube = region(&fluxes, "cube");
    assert_near(cube.mean_u - 300.0, cube.mean_u_stderr, 2.5 / (4.0 * PI * 0.660_678_15), 0.0);
    assert_near(cube.flux, cube.stderr, 2.5, 1e-9);
}

#[test]
fn a_floating_screen_between_two_cylinders_is_seen_by_probes_and_by_terminals() {
    let circle = |radius: f64, entry: &str| {
        format!(
            "[[shape]]\ntype = 'circle'\nradius = {radius}\nsegments = 2048\nboundary = {{ {entry} }}\n"
        )
    };
    let rings = circle(1.0, "dirichlet = 10")
        + &circle(2.0, "floating = true")
        + &circle(8.0, "dirichlet = 1");
    let file = scene(&format!("problem.domain = 'both'\n{rings}"));
    let exact = |radius: f64| 10.0 - 3.0 * radius.log2();
    let radii = [1.5, 2.0, 4.0];
    let mut options = goal(1e-5);
    options.gradient = true;
    let solution = file.solve(&options).unwrap();
    let probes = solution.probe(&radii.map(|radius| dvec3(radius, 0.0, 0.0)), &goal(1e-5)).unwrap();
    for (found, radius) in probes.estimates.iter().flatten().zip(radii) {
        assert_near(found.value.x, found.stderr, exact(radius), 2e-5);
    }
    let found = file.probe(&[dvec3(0.0, 4.0, 0.0)], &options).unwrap().estimates[0].unwrap();
    assert_near(found.gradient.y, found.gradient_stderr, -0.75 / 2f64.ln(), 2e-5);
    let found = file.capacitance_by_region(&goal(1e-4)).unwrap();
    assert_eq!(found.names.len(), 2);
    assert_near(-found.matrix[0][1], found.stderr[0][1], 1.0 / (2.0 * 8f64.ln()), 2e-5);
}

#[test]
fn floating_regions_that_touch_are_one_conductor() {
    // Two bars side by side, one twice as wide, with a source. All the power goes in at one's end.
    let rest = "{ group = 'x-max', convection = { h = 2, ambient = 20 } }, { heat_flux = 0 }";
    let end = |name: &str, more: &str| {
        format!("{{ name = '{name}', group = 'x-min', floating = true{more} }}, {rest}")
    };
    let a = block("a", [0.0; 3], [4.0, 1.0, 1.0], &end("fed", ", power = 30"));
    let b = block("b", [0.0, 1.0, 0.0], [4.0, 3.0, 1.0], &end("joined", ""));
    let text = format!("[problem]\nconductivity = 5\nheating = 1\n{a}{b}");
    let fluxes = scene(&text).flux(&goal(1e-4)).unwrap();
    for (name, flow) in [("fed", 10.0), ("joined", 20.0)] {
        let own = region(&fluxes, name);
        assert_near(own.mean_u, own.mean_u_stderr, 20.0 + 14.0 / 2.0 + 8.0 + 1.6, 1e-9);
        assert_near(5.0 * own.flux, 5.0 * own.stderr, flow, 1e-9);
    }
}

#[test]
fn a_picture_with_a_floating_conductor_resumes() {
    let folder = Folder::new();
    let entries = "{ group = 'x-min', dirichlet = 'y' }, { group = 'x-max', floating = true }, { neumann = 0 }";
    folder.write(
        "s.toml",
        format!("film.resolution = 16\n{}", block("a", [0.0; 3], [1.0; 3], entries)),
    );
    let render = ["render", "s.toml", "-o", "a.exr", "-o", "a.vtp", "--samples"];
    folder.succeed(&[&render[..], &["1"]].concat());
    let said = folder.succeed(&[&render[..], &["2", "--resume"]].concat()).stderr;
    assert!(said.contains("2 samples") && !said.contains("warning"), "{said}");
    assert!(folder.succeed(&["check", "s.toml"]).stdout.contains("floating"));
    let message =
        folder.refuse(&["probe", "s.toml", "--at", "0.5,0.5,0.5", "--integrator", "wost"]);
    assert!(message.contains("floating conductors; use `wob-cached`"), "{message}");
}

#[test]
fn a_floating_conductor_without_an_answer_is_refused() {
    for (entries, cause) in [
        ("{ group = 'x-min', floating = true }, { neumann = 0 }", "nothing holds"),
        ("{ group = 'x-min', floating = true }, { dirichlet = 0 }", "held at the other's value"),
        ("{ floating = true, dirichlet = 0 }", "entry of their own"),
        ("{ floating = false }", "needs one of"),
        ("{ floating = 1 }", "true or false"),
        (
            "{ group = 'x-min', floating = true }, { robin = { alpha = 1, value = [1, 0, 0] } }",
            "colours",
        ),
    ] {
        let message = refusal(&block("a", [0.0; 3], [1.0; 3], entries));
        assert!(message.contains(cause) && message.contains("scene:"), "{message}");
    }
}
