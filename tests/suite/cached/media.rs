//! Media, contacts and sheets, each to 0.1% and within its standard error.

use std::f64::consts::PI;

use wobtrace::built_in;

use super::answers::{capacitance, check, fluxes, value};
use super::{error, parts};
use crate::problems::scene;

fn block(name: &str, [min, max]: [[f64; 3]; 2], k: f64, keys: &str) -> String {
    format!(
        "[[shape]]\nname = '{name}'\ntype = 'box'\nmin = {min:?}\nmax = {max:?}\nconductivity = {k:e}\n{keys}\n"
    )
}

fn polygon(points: &[[f64; 2]], keys: &str) -> String {
    format!("[[shape]]\ntype = 'polygon'\npoints = {points:?}\n{keys}\n")
}

fn rectangle([left, right]: [f64; 2], [low, high]: [f64; 2], keys: &str) -> String {
    polygon(&[[left, low], [right, low], [right, high], [left, high]], keys)
}

/// Through the region with this name.
#[track_caller]
fn flow(text: &str, name: &str) -> (f64, f64) {
    let found = fluxes(&scene(text));
    let region = found.regions.iter().find(|region| region.name == name).unwrap();
    (region.flow, region.flow_stderr)
}

/// A die on paste on a copper base with eight aluminium fins, in mm. The references are from finite
/// elements of order 4.
#[test]
fn a_cooler_has_its_mean_and_its_peak_with_and_without_a_contact_resistance() {
    let slab = |half: f64, low: f64, high: f64| [[-half, -half, low], [half, half, high]];
    let entries = |entries: &str| format!("scale = 0.001\nboundary = [{entries}]");
    let cooled = entries("{ convection = { h = 40, ambient = 25 } }");
    let heated = entries("{ group = 'z-min', power = 30 }, { heat_flux = 0 }");
    let mut text = block("die", slab(6.0, -0.55, -0.05), 130.0, &heated)
        + &block("paste", slab(6.0, -0.05, 0.0), 4.0, &entries("{ heat_flux = 0 }"))
        + &block("base", slab(25.0, 0.0, 5.0), 390.0, &cooled);
    let mut contacts = String::new();
    for fin in 0..8 {
        let (name, x) = (format!("fin{fin}"), -25.0 + 48.5 * f64::from(fin) / 7.0);
        text += &block(&name, [[x, -25.0, 5.0], [x + 1.5, 25.0, 35.0]], 200.0, &cooled);
        contacts += &format!("[[contact]]\nbetween = ['base', '{name}']\nconductance = 1e4\n");
    }
    for (more, mean, peak) in [("", 57.8376, 58.4115), (&contacts, 61.1673, 61.7548)] {
        let chip = &fluxes(&scene(&(text.clone() + more))).regions[0];
        check((chip.mean_u, chip.mean_u_stderr), mean, 1e-5);
        check(chip.max.map(|max| (max.u, max.stderr)).unwrap(), peak, 1e-5);
    }
}

/// Case 2 of ISO 10211, in mm, with a reference from finite elements.
#[test]
fn a_roof_with_an_aluminium_bridge_loses_the_standards_heat() {
    let medium = |k: f64, entry: &str| {
        format!("scale = 0.001\nconductivity = {k}\nboundary = [{entry}{{ heat_flux = 0 }}]")
    };
    let face = |name: &str, side: &str, resistance: f64, ambient: f64| {
        let h = 1.0 / resistance;
        format!(
            "{{ name = '{name}', where = '{side}', convection = {{ h = {h}, ambient = {ambient} }} }}, "
        )
    };
    let profile = [
        [0.0, 0.0],
        [500.0, 0.0],
        [500.0, 1.5],
        [1.5, 1.5],
        [1.5, 35.0],
        [15.0, 35.0],
        [15.0, 36.5],
        [0.0, 36.5],
    ];
    let text = rectangle([0.0, 500.0], [0.0, 41.5], &medium(0.029, ""))
        + &rectangle(
            [0.0, 500.0],
            [41.5, 47.5],
            &medium(1.15, &face("out", "ny > 0.5", 0.06, 0.0)),
        )
        + &rectangle([0.0, 15.0], [36.5, 41.5], &medium(0.12, ""))
        + &polygon(&profile, &medium(230.0, &face("in", "ny < -0.5", 0.11, 20.0)));
    check(flow(&text, "out"), -9.4914, 2e-5);
}

/// The references are from finite elements.
#[test]
fn a_microstrip_has_its_capacitance_in_copper_and_as_a_foil() {
    let held = "boundary = [{ dirichlet = 0 }]";
    let board = rectangle([-20.0, 20.0], [0.0, 1.6], "permittivity = 4.4");
    let strip = rectangle([-1.5, 1.5], [1.6, 1.635], held);
    let ground = rectangle([-20.0, 20.0], [-0.035, 0.0], held);
    check(capacitance(&(strip + &ground + &board), [0, 0]), 1.085_786_1, 3e-5);
    let foil = |half: f64, y: f64| {
        format!("[[shape]]\ntype = 'polyline'\npoints = [[-{half}, {y}], [{half}, {y}]]\n{held}\n")
    };
    check(capacitance(&(foil(1.5, 1.6) + &foil(20.0, 0.0) + &board), [0, 0]), 1.079_836_4, 2e-4);
}

#[test]
fn a_square_sheet_has_its_published_capacitance_alone_and_far_from_another() {
    let square = |x: f64| {
        format!(
            "[[shape]]\ntype = 'rectangle'\ntranslate = [{x}, 0, 0]\nboundary = [{{ dirichlet = 0 }}]\n"
        )
    };
    check(capacitance(&square(0.0), [0, 0]), 0.366_787, 2e-5);
    check(capacitance(&(square(0.0) + &square(200.0)), [0, 0]), 0.366_787, 3e-5);
}

/// With 128 sides its area is 0.04% under a disc's.
#[test]
fn a_disc_held_at_x_has_the_field_of_a_tilted_charge() {
    let disc =
        "[[shape]]\ntype = 'disc'\nradius = 1\nsegments = 128\nboundary = [{ dirichlet = 'x' }]";
    check(value(disc, [2.0, 0.0, 0.0]), 2.0 / PI * (PI / 3.0 - 0.75f64.sqrt()), 7e-4);
}

#[test]
fn bars_in_series_conduct_alike_at_a_contrast_of_a_million_either_way() {
    for (ends, middle, length) in [(1.0, 1e6, 1.0), (1e6, 1.0, 1.0), (1e6, 1.0, 1e-3)] {
        let bar = |from: f64, to: f64| [[from, 0.0, 0.0], [to, 1.0, 1.0]];
        let entries = |entry: &str| format!("boundary = [{entry}{{ neumann = 0 }}]");
        let text = block(
            "a",
            bar(-1.0, 0.0),
            ends,
            &entries("{ name = 'hot', group = 'x-min', dirichlet = 1 }, "),
        ) + &block("b", bar(0.0, length), middle, &entries(""))
            + &block(
                "c",
                bar(length, length + 1.0),
                ends,
                &entries("{ group = 'x-max', dirichlet = 0 }, "),
            );
        check(flow(&text, "hot"), 1.0 / (2.0 / ends + length / middle), 0.0);
    }
}

/// u = (4/π²) sin(πx/2) has no flux at the interface, so it is the solution for any k.
#[test]
fn a_source_that_varies_reaches_across_an_interface() {
    let entries = "boundary = [{ where = 'abs(nx) > 0.5', dirichlet = 0 }, { neumann = 0 }]";
    let text = "[problem]\nsource = '-sin(pi * x / 2)'\n".to_owned()
        + &block("a", [[0.0; 3], [1.0; 3]], 1.0, entries)
        + &block("b", [[1.0, 0.0, 0.0], [2.0, 1.0, 1.0]], 30.0, entries);
    check(value(&text, [0.7, 0.5, 0.5]), 4.0 / (PI * PI) * (0.35 * PI).sin(), 0.0);
}

#[test]
fn random_walls_coats_and_checks_lie_within_their_standard_errors() {
    for part in (500_000..500_010).map(parts::Part::assembly) {
        let (value, stderr, warnings) = part.solve(&built_in(), &error(3e-3)).unwrap();
        assert!(
            part.score(value, stderr) < 4.0
                && stderr < 0.01 * part.answer.abs()
                && warnings.is_empty(),
            "{}: {value} ± {stderr} for {}, {warnings:?}",
            part.kind,
            part.answer
        );
    }
}
