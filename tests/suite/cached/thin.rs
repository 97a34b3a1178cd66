//! Thin, long and narrow parts, and small features, each to 0.1% and within its standard error.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;

use wobtrace::{SceneFile, built_in};

use super::answers::{capacitance, check, flux, mean, value};
use super::{error, parts};
use crate::problems::{samples, scene};
use crate::program::Folder;

fn block(min: [f64; 3], max: [f64; 3]) -> String {
    format!("[[shape]]\ntype = 'box'\nmin = {min:?}\nmax = {max:?}\n")
}

fn cube(entries: &str) -> String {
    format!("[[shape]]\ntype = 'box'\nboundary = [{entries}]")
}

/// A track 0.2 wide, of an even number of arms, with both ends at x = 0.
fn meander(keys: &str, arms: u32, length: f64, pitch: f64) -> String {
    let side = |sign: f64| {
        let arm = move |arm: u32| {
            let way = if arm.is_multiple_of(2) { 1.0 } else { -1.0 };
            let y = pitch * f64::from(arm) + 0.1 * sign * way;
            let near = if arm == 0 || arm == arms - 1 { 0.0 } else { -0.1 * sign };
            let ends = [[near, y], [length - 0.1 * sign, y]];
            if way > 0.0 { ends } else { [ends[1], ends[0]] }
        };
        (0..arms).flat_map(arm)
    };
    let points: Vec<[f64; 2]> = side(1.0).chain(side(-1.0).rev()).collect();
    let end = |y: f64| format!("abs(nx) > 0.5 && abs(x) < 0.05 && abs(y - {y}) < 0.12");
    let (first, last) = (end(0.0), end(pitch * f64::from(arms - 1)));
    format!(
        "[[shape]]\n{keys}\npoints = {points:?}\nboundary = [{{ where = '{first}', dirichlet = 1 }}, {{ where = '{last}', dirichlet = 0 }}, {{ neumann = 0 }}]"
    )
}

/// The references are from symmetric Galerkin boundary elements of order 3.
#[test]
fn a_meander_and_a_track_conduct_as_their_squares_say() {
    check(flux(&meander("type = 'polygon'", 10, 40.0, 0.4)), 4.9748e-4, 2e-4);
    check(flux(&meander("type = 'extrusion'\nheight = 0.035", 4, 10.0, 0.6)), 1.69614e-4, 3e-5);
}

#[test]
fn a_neck_has_the_resistance_of_its_conformal_map() {
    let half =
        [[-1.5, -0.5], [-0.5, -0.5], [-0.5, -0.005], [0.5, -0.005], [0.5, -0.5], [1.5, -0.5]];
    let points = [half, half.map(|point| point.map(|x: f64| -x))].concat();
    let entries = "{ where = 'x > 1.4 && nx > 0.5', dirichlet = 1 }, { where = 'x < -1.4 && nx < -0.5', dirichlet = 0 }, { neumann = 0 }";
    check(
        flux(&format!("[[shape]]\ntype = 'polygon'\npoints = {points:?}\nboundary = [{entries}]")),
        9.55239e-3,
        3e-6,
    );
}

/// A copper or aluminium sink 50 mm square, with a chip under the middle. Lengths are in mm.
fn plate_fins(
    count: u32,
    [thickness, base]: [f64; 2],
    chip: f64,
    [k, flux, h]: [f64; 3],
) -> SceneFile {
    let (pitch, mut points) =
        ((50.0 - thickness) / f64::from(count - 1), vec![[0.0, 0.0], [50.0, 0.0]]);
    for left in (0..count).rev().map(|fin| pitch * f64::from(fin)) {
        points.extend([[left + thickness, base + 30.0], [left, base + 30.0]]);
        points.extend(
            [[left, base], [left - pitch + thickness, base]].into_iter().filter(|_| left > 0.0),
        );
    }
    let under = format!("ny < -0.5 && max(abs(x - 0.025), abs(z - 0.025)) < {}", 0.0005 * chip);
    scene(&format!(
        "[problem]\nconductivity = {k}\n[[shape]]\ntype = 'extrusion'\nheight = 50\nscale = 0.001\npoints = {points:?}\n\
         boundary = [{{ where = '{under}', heat_flux = {flux} }}, {{ convection = {{ h = {h}, ambient = 0 }} }}]"
    ))
}

/// The references are from finite elements of order 3 and 4.
#[test]
fn heat_sinks_with_plate_fins() {
    check(
        mean(&plate_fins(8, [1.5, 5.0], 12.0, [200.0, 30.0 / 0.012f64.powi(2), 40.0])),
        32.3071,
        1e-5,
    );
    check(mean(&plate_fins(40, [0.3, 3.0], 10.0, [390.0, 1e5, 10.0])), 9.852, 4e-4);
}

/// Axisymmetric finite elements give 34.08, and the facets add about 0.1%.
#[test]
fn a_heat_sink_with_disc_fins() {
    const SIDES: usize = 48;
    let fins = (1..=6).flat_map(|fin| {
        [(4.0, 0.0), (22.0, 0.0), (22.0, 0.2), (4.0, 0.2)]
            .map(|(r, z)| (r, z + 2.0 * f64::from(fin)))
    });
    let profile: Vec<(f64, f64)> =
        [(4.0, 0.0)].into_iter().chain(fins).chain([(4.0, 14.0)]).collect();
    let (mut text, index) =
        (String::new(), |ring: usize, side: usize| 1 + ring * SIDES + side % SIDES);
    for (r, z) in &profile {
        for (sin, cos) in (0..SIDES).map(|side| (TAU * side as f64 / SIDES as f64).sin_cos()) {
            writeln!(text, "v {} {} {z}", (r * cos) as f32, (r * sin) as f32).unwrap();
        }
    }
    for (ring, side) in (1..profile.len()).flat_map(|ring| (0..SIDES).map(move |side| (ring, side)))
    {
        writeln!(
            text,
            "f {} {} {} {}",
            index(ring - 1, side),
            index(ring - 1, side + 1),
            index(ring, side + 1),
            index(ring, side)
        )
        .unwrap();
    }
    let cap = |ring: usize, way: fn(usize) -> usize| {
        (0..SIDES).fold("f".to_owned(), |line, side| format!("{line} {}", index(ring, way(side))))
    };
    writeln!(text, "{}\n{}", cap(0, |side| SIDES - side), cap(profile.len() - 1, |side| side))
        .unwrap();
    let folder = Folder::new();
    let mesh = folder.write("sink.obj", text);
    let file = scene(&format!(
        "[problem]\nconductivity = 200\n[[shape]]\ntype = 'mesh'\nfile = {mesh:?}\nscale = 0.001\n\
         boundary = [{{ where = 'z < 1e-6 && nz < -0.5', heat_flux = 2e5 }}, {{ convection = {{ h = 25, ambient = 0 }} }}]"
    ));
    check(mean(&file), 34.11, 2e-3);
}

#[test]
fn a_pin_a_rod_and_a_foil_follow_fin_theory() {
    let pin = "[[shape]]\ntype = 'cylinder'\nradius = 0.5\nheight = 1000\nsegments = 128\nboundary = [{ where = 'nz < -0.5', dirichlet = 1 }, \
               { where = 'nz > 0.5', neumann = 0 }, { robin = { alpha = 1e-6, value = 0 } }]";
    let (area, perimeter) = (16.0 * (TAU / 128.0).sin(), 128.0 * (PI / 128.0).sin());
    let m = (1e-6 * perimeter / area).sqrt();
    check(flux(pin), area * m * (1000.0 * m).tanh(), 1e-5);

    let ends = |far: &str, sides: &str| {
        format!(
            "boundary = [{{ where = 'nx < -0.5', dirichlet = 1 }}, {{ where = 'nx > 0.5', {far} }}, {{ {sides} }}]"
        )
    };
    check(
        flux(&(block([0.0; 3], [1e4, 1.0, 1.0]) + &ends("dirichlet = 0", "neumann = 0"))),
        1e-4,
        1e-9,
    );
    let foil = block([0.0, -0.5, -5e-5], [1.0, 0.5, 5e-5])
        + &ends("neumann = 0", "robin = { alpha = 2e-4, value = 0 }");
    check(value(&foil, [0.369_091, 0.1, 0.0]), 0.506_999, 5e-6);
}

#[test]
fn a_thin_shell_conducts_as_concentric_spheres_do() {
    let text = "[[shape]]\ntype = 'sphere'\nradius = 0.998\nboundary = [{ dirichlet = 1 }]\n[[shape]]\ntype = 'sphere'\nboundary = [{ dirichlet = 0 }]";
    check(flux(text), 2.0 * TAU * 0.998 / 0.002, 5e-4);
}

#[test]
fn plates_that_almost_touch_have_their_capacitance_and_get_no_warning() {
    // By finite elements of order 3.
    let plates = block([-5.0, -5.0, 0.025], [5.0, 5.0, 0.075])
        + &block([-5.0, -5.0, -0.075], [5.0, 5.0, -0.025]);
    check(capacitance(&plates, [0, 0]), 164.61, 1e-4);
    check(capacitance(&plates, [0, 1]), -162.72, 1e-4);
    // The area over 4π times the gap, and up to 1.2% or 2% for the fringe.
    let disc = |radius: f64, z: f64| {
        format!(
            "[[shape]]\ntype = 'cylinder'\nradius = {radius}\nheight = 0.5\ntranslate = [0, 0, {z}]\n"
        )
    };
    check(capacitance(&(disc(11.0, 0.0) + &disc(10.0, 0.51)), [0, 1]), -2515.0, 6e-3);
    let unequal =
        block([-1.0, -1.0, -0.5], [31.0, 31.0, 0.0]) + &block([0.0, 0.0, 0.03], [30.0, 30.0, 0.2]);
    check(capacitance(&unequal, [0, 1]), -2411.0, 1e-2);
}

/// The references are for no thickness.
#[test]
fn a_leaf_holds_its_charge_and_a_flow_goes_round_one() {
    check(capacitance(&block([0.0; 3], [1.0, 1.0, 1e-5]), [0, 0]), 0.366_787, 1e-4);
    let flow = |axis: &str, keys: &str| {
        format!(
            "[problem]\ndomain = 'exterior'\nfar_field = '{axis}'\n[[shape]]\n{keys}\nboundary = [{{ neumann = 0 }}]"
        )
    };
    let disc = flow("z", "type = 'cylinder'\nheight = 1e-4\nsegments = 256");
    check(value(&disc, [0.0, 0.0, 0.5]), 0.5 + 2.0 / PI * (1.0 - 0.5 * 2f64.atan()), 5e-4);
    let plate =
        flow("y", "type = 'polygon'\npoints = [[-1, -5e-6], [1, -5e-6], [1, 5e-6], [-1, 5e-6]]");
    [0.05, 2.0]
        .into_iter()
        .for_each(|y: f64| check(value(&plate, [0.0, y, 0.0]), y.hypot(1.0), 1e-4));
}

#[test]
fn what_enters_through_a_strip_or_a_spot_comes_out() {
    let through = |top: &str| {
        flux(&cube(&format!(
            "{{ where = 'nz < -0.5', dirichlet = 0 }}, {{ {top} }}, {{ neumann = 0 }}"
        )))
    };
    check(through("where = 'nz > 0.5 && abs(x - 0.137) < 0.0005', neumann = 1000"), -1.0, 1e-9);
    check(
        through(
            "where = 'nz > 0.5', neumann = 'exp(-((x - 0.137)^2 + (y + 0.211)^2) / 2.5e-5) / (pi * 2.5e-5) + 1 + 0.1 * x'",
        ),
        -2.0,
        1e-9,
    );
}

/// The far flanks of the spot hold 5e-5 of its heat.
#[test]
fn the_flanks_of_a_narrow_peak_are_counted_at_every_level() {
    let file = scene(&cube(
        "{ where = 'nz < -0.5', dirichlet = 0 }, \
         { where = 'nz > 0.5', neumann = 'exp(-((x - 0.137)^2 + (y + 0.211)^2) / 2.5e-5) / (pi * 2.5e-5) + 1 + 0.1 * x' }, \
         { neumann = 0 }",
    ));
    for count in [1, 2, 4, 8] {
        let top = &file.flux(&samples(count)).unwrap().regions[1];
        assert!((top.flux - 2.0).abs() < 3.0 * top.stderr && top.stderr < 1e-4, "{count}: {top:?}");
    }
}

/// Two paths in parallel, one with a disc's spreading resistance.
#[test]
fn a_cooled_spot_and_a_pinprick_are_found() {
    let h = "0.001 + if((x - 0.137)^2 + (y + 0.211)^2 < 2.5e-5, 0.001 / (pi * 2.5e-5), 0)";
    let cooled = cube(&format!(
        "{{ where = 'nz < -0.5', heat_flux = 1 }}, {{ where = 'nz > 0.5', convection = {{ h = '{h}', ambient = 0 }} }}, {{ neumann = 0 }}"
    ));
    check(mean(&scene(&format!("[problem]\nconductivity = 1\n{cooled}"))), 514.0, 2e-3);
    let pricked = cube(
        "{ where = 'nz > 0.5 && (x + 0.1047)^2 + (y + 0.1004)^2 < 4e-8', dirichlet = 0 }, { robin = { alpha = 1e-4, value = 1e-4 } }",
    );
    check(value(&pricked, [0.0; 3]), 6.0 / 14.0, 2e-3);
}

#[test]
fn a_heated_layer_and_a_point_source_are_found() {
    let walls = cube(
        "{ where = 'nz < -0.5', dirichlet = 0 }, { where = 'nz > 0.5', dirichlet = 1 }, { neumann = 0 }",
    );
    check(
        value(
            &format!("[problem]\nsource = 'if(abs(z - 0.137) < 0.0025, -200, 0)'\n{walls}"),
            [0.0; 3],
        ),
        0.6815,
        1e-9,
    );
    let squared = "((x - 0.137)^2 + (y + 0.211)^2 + (z - 0.073)^2)";
    let source = format!("-4 / (sqrt(pi) * 0.003^3) * exp(-{squared} / 0.003^2) + 6 * x");
    let text = format!(
        "[problem]\nsource = '{source}'\n{}",
        cube(&format!("{{ dirichlet = '1 / sqrt{squared} + x^3' }}"))
    );
    check(value(&text, [0.337, -0.211, 0.073]), 5.0 + 0.337f64.powi(3), 1e-9);
}

/// The source's boxes straddle the insulated walls, and must not carry heat across them.
#[test]
fn a_slanted_layer_that_ends_at_a_wall_is_right_at_every_level() {
    for part in [4_000_930, 5_000_577].map(parts::Part::new) {
        assert_eq!(part.kind, "layer");
        for count in [1, 4] {
            let (value, stderr, _) = part.solve(&built_in(), &samples(count)).unwrap();
            assert!(stderr < 1e-4, "{value} ± {stderr}");
            check((value, stderr), part.answer, 0.0);
        }
    }
}

#[test]
fn random_parts_lie_within_their_standard_errors_on_the_first_pass_too() {
    for part in (500_000..500_022).map(parts::Part::new) {
        let (value, stderr, _) = part.solve(&built_in(), &samples(1)).unwrap();
        assert!(
            (value - part.answer).abs() < 4.0 * stderr,
            "{} at first: {value} ± {stderr} for {}",
            part.kind,
            part.answer
        );
        let (value, stderr, warnings) = part.solve(&built_in(), &error(3e-3)).unwrap();
        let is_covered =
            (value - part.answer).abs() < 4.0 * stderr && stderr < 0.01 * part.answer.abs();
        assert!(
            is_covered && warnings.is_empty(),
            "{}: {value} ± {stderr} for {}, {warnings:?}",
            part.kind,
            part.answer
        );
    }
}

/// In these the errors that have random signs cancel, two in 2D and one in 3D.
#[test]
fn the_leak_at_a_necks_corners_counts_in_its_error() {
    for part in [7_000_141, 7_000_185, 8_000_184].map(parts::Part::new) {
        let (value, stderr, _) = part.solve(&built_in(), &error(1e-3)).unwrap();
        assert_eq!(part.kind, "neck");
        assert!(
            (value - part.answer).abs() < 3.0 * stderr && stderr < 2e-4 * part.answer,
            "{value} ± {stderr} for {}",
            part.answer
        );
    }
}

/// The first patches are much bent, and a wall this thin shows any error in their means.
#[test]
fn a_cooled_shell_of_few_facets_is_right_on_the_first_pass() {
    for part in [61, 325, 347].map(parts::Part::new) {
        let (value, stderr, _) = part.solve(&built_in(), &samples(1)).unwrap();
        assert_eq!(part.kind, "shell");
        check((value, stderr), part.answer, 0.0);
    }
}

#[test]
fn the_edges_of_a_faceted_conductor_count_in_its_error() {
    let file = scene("[[shape]]\ntype = 'sphere'\nsegments = 20\nboundary = [{ dirichlet = 1 }]");
    let [finest, coarser @ ..] = [256, 4, 16, 32].map(|count| {
        let found = file.capacitance(&samples(count)).unwrap();
        (found.matrix[0][0], found.stderr[0][0])
    });
    assert!(finest.1 < 1e-4, "{finest:?}");
    coarser.into_iter().for_each(|own| check(own, finest.0, 0.0));
}

#[test]
fn with_no_time_a_small_part_is_solved_and_a_large_one_says_that_it_is_not() {
    let mut options = wobtrace::Options::default();
    options.time = Some(std::time::Duration::from_nanos(1));
    let track = scene(&meander("type = 'extrusion'\nheight = 0.035", 4, 10.0, 0.6));
    let found = track.flux(&options).unwrap();
    let (flux, stderr) = (found.regions[0].flux, found.regions[0].stderr);
    assert!((flux - 1.69614e-4).abs() < 3.0 * stderr && stderr < 0.3 * flux, "{flux} ± {stderr}");
    assert_eq!(found.report.warnings.concat(), "");

    let long = scene(&meander("type = 'extrusion'\nheight = 0.035", 120, 10.0, 0.6));
    let found = long.flux(&options).unwrap();
    assert!(found.report.warnings.concat().contains("allow more --time"), "{:?}", found.report);
    // Each arm adds about 52 squares.
    let (flux, stderr) = (found.regions[0].flux, found.regions[0].stderr);
    assert!((flux - 0.035 / (120.0 * 52.0)).abs() < stderr, "{flux} ± {stderr}");
}

/// Each half of a cube holds half of its charge (Helsing and Perfekt 2013).
#[test]
fn the_flux_on_either_side_of_a_border_is_within_its_error() {
    let halves = cube("{ where = 'x < 0', dirichlet = 1 }, { dirichlet = 1 }");
    let file = scene(&format!("[problem]\ndomain = 'exterior'\n{halves}"));
    for count in [8, 16, 32] {
        for half in file.flux(&samples(count)).unwrap().regions {
            check((half.flux, half.stderr), TAU * 0.660_678_15, 0.0);
        }
    }
}

/// Their patches are soon as short as they are wide, but the sums must stay as tight as for a rod.
#[test]
fn stubby_pins_converge_in_a_few_levels() {
    for part in [2_000_011, 2_000_033].map(parts::Part::new) {
        let (value, stderr, _) = part.solve(&built_in(), &samples(8)).unwrap();
        assert!(part.kind == "pin" && stderr < 1e-3 * part.answer, "{value} ± {stderr}");
        check((value, stderr), part.answer, 0.0);
    }
}

/// Each face starts as one patch, and its first cuts are all one way.
#[test]
fn distant_conductors_are_refined_along_their_edges_too() {
    let cube =
        |x: f64| block([x, 0.0, 0.0], [x + 1.0, 1.0, 1.0]) + "boundary = [{ dirichlet = 0 }]\n";
    let found = scene(&(cube(0.0) + &cube(40.0))).capacitance(&samples(64)).unwrap();
    // From so far each is a point charge to the other.
    let alone: f64 = 0.660_678_15;
    check((found.matrix[0][0], found.stderr[0][0]), alone / (1.0 - (alone / 40.0).powi(2)), 1e-6);
    assert!(found.stderr[0][0] < 1e-4, "{}", found.stderr[0][0]);
}

/// The patches hold u = x exactly, so all of the error is that of the sums.
#[test]
fn lone_points_and_fluxes_cover_the_error_of_the_sums() {
    let given = cube("{ dirichlet = 'x' }");
    for x in [0.1, -0.2, 0.3] {
        check(value(&given, [x, 0.0, 0.0]), x, 0.0);
    }
    let bar = block([0.0; 3], [2.0, 1.0, 1.0]);
    let ends = "boundary = [{ group = 'x-min', dirichlet = 2 }, { group = 'x-max', dirichlet = 0 }, { neumann = 0 }]";
    check(flux(&(bar + ends)), 1.0, 0.0);
}
