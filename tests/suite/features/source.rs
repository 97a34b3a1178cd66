//! Features of a source, and the balance of Neumann data against it.

use wobtrace::glam::DVec3;
use wobtrace::{Dimension, Rng, SourceBox, SourceBoxes};

use super::{CUBE, PI, PROFILES, SQUARE, distance_from, point_within};
use crate::problems::scene;
use crate::program::Folder;

fn boxes_in(shape: &str, source: &str, tolerance: f64) -> SourceBoxes {
    let text = format!("[problem]\nsource = {source}\n{shape}boundary = [{{ dirichlet = 0 }}]");
    scene(&text).scene().domains()[0].source_boxes(tolerance, &|| false)
}

fn volume(own: &SourceBox) -> f64 {
    own.bounds.extent().to_array().into_iter().filter(|&side| side > 0.0).product()
}

/// ∫ source, and ∫ source · x.
fn moments(found: &SourceBoxes) -> (f64, DVec3) {
    found.boxes.iter().fold((0.0, DVec3::ZERO), |(sum, moment), own| {
        let spread = own.bounds.extent() * own.bounds.extent() / 12.0;
        let first = own.value.x * own.bounds.center() + own.gradient[0] * spread;
        (sum + volume(own) * own.value.x, moment + volume(own) * first)
    })
}

/// Asserts the moments of a `feature` with the integral 1, on a background with the integral 0.
#[track_caller]
fn assert_found(shape: &str, feature: &str, center: DVec3, tolerance: f64) {
    let found = boxes_in(shape, &format!("'{feature} + 1.2 * x'"), 1e-2);
    let (sum, moment) = moments(&found);
    let error = (sum - 1.0).abs().max(moment.distance(center + 0.1 * DVec3::X));
    assert!(error < tolerance && found.doubt == 0.0, "{feature}: {error:e}, doubt {}", found.doubt);
}

/// The integrals of the profiles over space.
const IN_SPACE: [f64; 7] = [
    4.0 * PI / 3.0,
    5.568_328,
    0.25 * PI * PI,
    8.0 * PI / 15.0,
    14.0 * PI / 15.0,
    54.181_173,
    PI * PI * PI / 3.0,
];

#[test]
fn a_spot_of_any_profile_and_size_keeps_its_charge_and_place() {
    let rng = &mut Rng::new(&[1]);
    for (profile, in_space) in PROFILES.iter().zip(IN_SPACE) {
        for width in [3e-3f64, 1e-5] {
            let center = point_within(0.3, rng);
            let spot = profile.of(&distance_from(center), width);
            assert_found(CUBE, &format!("{spot} / {}", in_space * width.powi(3)), center, 1e-3);
            let spot = profile.of(&distance_from(center.with_z(0.0)), width);
            let flat = format!("{spot} / {}", profile.plane * width * width);
            assert_found(SQUARE, &flat, center.with_z(0.0), 1e-3);
        }
    }
}

#[test]
fn a_layer_of_any_profile_and_slant_keeps_its_charge_and_place() {
    let rng = &mut Rng::new(&[2]);
    for profile in &PROFILES {
        for width in [3e-3, 1e-6] {
            let [a, b, c] = point_within(0.25, rng).to_array();
            let layer = profile.of(&format!("z - {a} * x - {b} * y - {}", 0.5 * c), width);
            let center = 0.5 * c * DVec3::Z;
            assert_found(CUBE, &format!("{layer} / {}", profile.line * width), center, 1e-3);
        }
    }
}

#[test]
fn a_shell_keeps_its_charge_and_place() {
    let rng = &mut Rng::new(&[3]);
    for profile in &PROFILES[..2] {
        let (center, width) = (point_within(0.1, rng), 3e-3);
        let shell = profile.of(&format!("{} - 0.2", distance_from(center)), width);
        assert_found(
            CUBE,
            &format!("{shell} / {}", 0.16 * PI * profile.line * width),
            center,
            1e-3,
        );
    }
}

#[test]
fn a_linear_source_is_one_box_and_so_is_a_straight_layer() {
    let found = boxes_in(CUBE, "['6 * x', '1', 'y - z']", 1e-5);
    let [only] = found.boxes[..] else { panic!("{found:?}") };
    let slopes = [6.0 * DVec3::X, DVec3::ZERO, DVec3::Y - DVec3::Z];
    assert!(only.gradient.iter().zip(slopes).all(|(own, exact)| own.distance(exact) < 1e-12));
    assert!(only.value.distance(DVec3::Y) < 1e-12 && only.misfit == 0.0);
    for (background, count) in [("0", 1), ("x", 3)] {
        let found =
            boxes_in(CUBE, &format!("'if(abs(z - 0.137) < 0.0025, 200, 0) + {background}'"), 1e-5);
        assert!(found.boxes.len() == count && (moments(&found).0 - 1.0).abs() < 1e-8, "{found:?}");
    }
}

/// Integrates by the midpoint rule, on parts that are small beside their distance.
fn potential(own: &SourceBox, center: DVec3, half: DVec3, point: DVec3) -> f64 {
    let (distance, axis) = (center.distance(point), half.max_position());
    if half.length() > (0.02 * distance).max(1e-5) {
        let step = 0.5 * half[axis] * DVec3::AXES[axis];
        return [step, -step]
            .map(|to| potential(own, center + to, half - step, point))
            .iter()
            .sum();
    }
    let value = own.value.x + own.gradient[0].dot(center - own.bounds.center());
    value * 8.0 * half.element_product() / (4.0 * PI * distance.max(half.length()))
}

#[test]
fn the_potential_is_within_the_tolerance() {
    // Each source is −Δ of its potential, whose size is about 1.
    let waves = "exp(-60 * (x^2 + y^2 + z^2)) * (360 - 14400 * (x^2 + y^2 + z^2))";
    let ball = "if(x^2 + y^2 + z^2 < 0.09, 1 / 0.045, 0)";
    let peak = "exp(-(x^2 + y^2 + z^2) / 9e-6) / 1.503449e-7";
    type Potential = fn(f64) -> f64;
    let cases: [(&str, Potential); 3] = [
        (waves, |r| (-60.0 * r * r).exp()),
        (ball, |r| if r < 0.3 { 1.0 - r * r / 0.27 } else { 0.2 / r }),
        (peak, |r| 0.25 / (PI * r)),
    ];
    let rng = &mut Rng::new(&[4]);
    for (source, exact) in cases {
        let found = boxes_in(CUBE, &format!("'{source}'"), 1e-3);
        for radius in [0.02, 0.1, 0.28, 0.45] {
            let point = radius * rng.direction(Dimension::Three);
            let of = |own: &SourceBox| {
                potential(own, own.bounds.center(), 0.5 * own.bounds.extent(), point)
            };
            let error = found.boxes.iter().map(of).sum::<f64>() - exact(radius);
            assert!(error.abs() < 2e-3, "{source} at {radius}: {error:e}");
        }
    }
}

#[test]
fn boxes_are_disjoint_and_the_same_on_any_number_of_threads() {
    let source = format!("'{}'", PROFILES[0].of(&distance_from(DVec3::splat(0.1)), 0.2));
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| boxes_in(CUBE, &source, 3e-3).boxes)
    });
    assert!(one == three && one.len() > 50);
    for (index, a) in one.iter().enumerate() {
        let overlap =
            |b: &SourceBox| a.bounds.max.min(b.bounds.max) - a.bounds.min.max(b.bounds.min);
        assert!(one[..index].iter().all(|b| overlap(b).min_element() <= 0.0));
    }
}

#[test]
fn a_checker_is_not_taken_for_its_mean() {
    let found = boxes_in(CUBE, "{ type = 'checker', size = 0.25 }", 1e-3);
    assert!(found.boxes.len() <= 64 && found.boxes.iter().all(|own| own.misfit < 0.01));
}

#[test]
fn a_source_need_be_a_number_only_in_the_domain() {
    let ring = "[[shape]]\ntype = 'circle'\n[[shape.boundary]]\ndirichlet = 0\n\
                [[shape]]\ntype = 'circle'\nradius = 0.3\n";
    for (source, exact) in
        [("'sqrt(1 - x^2 - y^2)'", 0.8), ("'1 / (x^2 + y^2)^3'", 0.36f64.powi(-3))]
    {
        let found = boxes_in(ring, source, 1e-6);
        let point = DVec3::new(0.36, 0.48, 0.0);
        let own = found.boxes.iter().find(|own| own.bounds.distance(point) == 0.0).unwrap();
        let value = own.value.x + own.gradient[0].dot(point - own.bounds.center());
        assert!((value / exact - 1.0).abs() < 0.03 && found.doubt == 0.0, "{source}: {value}");
    }
}

#[test]
fn the_balance_of_neumann_data_counts_small_spots() {
    let spot = |center: DVec3, integral: f64| {
        format!("{} / {integral}", PROFILES[1].of(&distance_from(center), 1e-4))
    };
    let (laser, core) = (spot(DVec3::new(0.1, 0.2, 0.5), PI * 1e-8), IN_SPACE[1] * 1e-12);
    // Half of the last lies outside the cube.
    let (inner, halved) =
        (spot(DVec3::splat(0.13), core), spot(DVec3::new(0.1, 0.5, 0.2), 0.5 * core));
    let folder = Folder::new();
    for (source, flux, is_balanced) in [
        ("x", &*format!("{laser} - 1 / 6"), true),
        ("x", &format!("{laser} + x"), false),
        (&format!("{inner} + x"), &laser, true),
        (&format!("{inner} + x"), "y", false),
        (&halved, &laser, true),
        (&halved, "1.02 / 6", false),
    ] {
        let text =
            format!("[problem]\nsource = '{source}'\n{CUBE}boundary = [{{ neumann = '{flux}' }}]");
        folder.write("scene.toml", text);
        if is_balanced {
            folder.succeed(&["check", "scene.toml"]);
        } else {
            assert!(folder.refuse(&["check", "scene.toml"]).contains("do not balance"));
        }
    }
}
