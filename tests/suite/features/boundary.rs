//! Features of boundary values, of alpha and of `where`.

use std::collections::BTreeSet;

use wobtrace::glam::DVec3;
use wobtrace::{Condition, Domain, Rng, SmoothPieces};

use super::{CUBE, PI, PROFILES, SQUARE, distance_from, point_within};
use crate::problems::{samples, scene};

/// Integrates by the 3-point Gauss rule on a segment, or Radon's 7-point rule on a triangle.
fn integral(domain: &Domain, smooth: &SmoothPieces, read: impl Fn(Condition) -> f64) -> f64 {
    let root = 15f64.sqrt();
    let mut sum = 0.0;
    for piece in &smooth.pieces {
        let (center, corners) = (piece.simplex.center(), piece.simplex.corners());
        let (middle, orbits) = match corners.len() {
            2 => (4.0 / 9.0, vec![(root / 5.0, 5.0 / 18.0)]),
            _ => (0.225, [root, -root].map(|r| ((1.0 + r) / 7.0, (155.0 - r) / 1200.0)).to_vec()),
        };
        let at = |position| piece.simplex.area() * read(domain.condition_on(piece, position));
        sum += middle * at(center);
        for (reach, weight) in orbits {
            sum += corners.iter().map(|&own| weight * at(center.lerp(own, reach))).sum::<f64>();
        }
    }
    sum
}

/// The smooth pieces of a scene, and the integrals of its value and of its alpha.
fn survey(text: &str) -> (SmoothPieces, f64, f64) {
    let file = scene(text);
    let domain = &file.scene().domains()[0];
    let smooth = domain.smooth_pieces();
    let area: f64 = smooth.pieces.iter().map(|piece| piece.simplex.area()).sum();
    assert!((area / domain.area() - 1.0).abs() < 1e-9, "{text}");
    for piece in &smooth.pieces {
        assert!(piece.simplex.vector_area().dot(domain.simplex(piece.element).vector_area()) > 0.0);
    }
    let value = integral(domain, &smooth, |condition| condition.value.x);
    let alpha = integral(domain, &smooth, |condition| condition.alpha);
    (smooth, value, alpha)
}

fn on_top(condition: &str) -> String {
    let top = format!("{{ where = 'nz > 0.5', {condition} }}");
    format!("[problem]\nconductivity = 2\n{CUBE}boundary = [{top}, {{ dirichlet = 0 }}]")
}

/// `feature` has the integral 1 on the top of the cube, and gets a background with the same.
#[track_caller]
fn assert_found(feature: &str, tolerance: f64, max_pieces: usize) {
    let (smooth, value, _) = survey(&on_top(&format!("neumann = '{feature} + 1 + sin(3 * x)'")));
    let (error, count) = (value / 2.0 - 1.0, smooth.pieces.len());
    let is_found = error.abs() < tolerance && count <= max_pieces && smooth.doubt == 0.0;
    assert!(is_found, "{feature}: {error:e}, {count} pieces, doubt {}", smooth.doubt);
}

#[test]
fn a_spot_of_any_profile_and_size_is_integrated() {
    let rng = &mut Rng::new(&[1]);
    for profile in &PROFILES {
        for width in [1e-2, 1e-4, 1e-6] {
            let spot = profile.of(&distance_from(point_within(0.3, rng).with_z(0.5)), width);
            assert_found(&format!("{spot} / {}", profile.plane * width * width), 1e-4, 3000);
        }
    }
}

#[test]
fn a_strip_of_any_profile_and_slant_is_integrated() {
    let rng = &mut Rng::new(&[2]);
    for profile in &PROFILES {
        for width in [1e-2, 1e-4, 1e-6] {
            let line = point_within(0.3, rng);
            let strip = profile.of(&format!("y - {} * x - {}", line.x, 0.5 * line.y), width);
            assert_found(&format!("{strip} / {}", profile.line * width), 1e-4, 300);
        }
    }
}

#[test]
fn a_ring_of_any_profile_is_integrated() {
    let rng = &mut Rng::new(&[3]);
    for profile in &PROFILES {
        for width in [1e-2, 1e-3] {
            let from_center = distance_from(point_within(0.1, rng).with_z(0.5));
            let ring = profile.of(&format!("{from_center} - 0.2"), width);
            assert_found(&format!("{ring} / {}", 0.4 * PI * profile.line * width), 1e-4, 30_000);
        }
    }
}

#[test]
fn a_spot_on_an_outline_is_integrated() {
    let rng = &mut Rng::new(&[4]);
    for (profile, width) in PROFILES.iter().flat_map(|own| [(own, 1e-3), (own, 1e-7)]) {
        let spot = profile.of(&distance_from(DVec3::new(rng.uniform() - 0.5, 0.5, 0.0)), width);
        let data = format!("{spot} / {} + x^2", profile.line * width);
        let (smooth, value, _) =
            survey(&format!("{SQUARE}boundary = [{{ dirichlet = '{data}' }}]"));
        assert!((value * 0.6 - 1.0).abs() < 2e-4 && smooth.pieces.len() < 100, "{data}: {value}");
    }
}

#[test]
fn a_spot_in_h_is_in_alpha_and_in_the_value() {
    let h = "0.001 + if((x - 0.137)^2 + (y + 0.211)^2 < 2.5e-5, 12.732395447, 0)";
    let (smooth, value, alpha) =
        survey(&on_top(&format!("convection = {{ h = '{h}', ambient = '300 + 100 * x' }}")));
    assert!((alpha / 0.001 - 1.0).abs() < 1e-4 && (value / 0.30685 - 1.0).abs() < 1e-4);
    let top = smooth.pieces.iter().filter(|piece| piece.region == 0);
    assert_eq!(top.map(|piece| piece.branch).collect::<BTreeSet<_>>().len(), 2);
    assert!(smooth.pieces.len() < 300, "{}", smooth.pieces.len());
}

#[test]
fn a_spot_that_adds_nothing_to_the_integral_is_still_resolved() {
    let center = DVec3::new(0.1, 0.2, 0.5);
    let spot = PROFILES[1].of(&distance_from(center), 1e-5);
    let (smooth, ..) = survey(&on_top(&format!("dirichlet = '300 + x + {spot}'")));
    let near = smooth.pieces.iter().filter(|piece| piece.simplex.center().distance(center) < 2e-5);
    assert!(near.count() > 5);
}

#[test]
fn a_branch_is_what_the_data_come_to_and_not_how() {
    for (value, branches, exact) in [
        ("'if(abs(x) < 0.1 && abs(y) < 0.2, 1, 0)'", 2, 0.08),
        ("'(x > 0) * (y > 0.1) * exp(x)'", 2, 0.4 * (0.5f64.exp() - 1.0)),
        ("'floor(4 * x + 2)'", 4, 1.5),
        ("'abs(x - 0.1) + if(x > 7, 1, 0)'", 1, 0.26),
        ("'1 / sqrt(x + 0.5)'", 1, 2.0),
        ("'1 / sqrt(x^2 + y^2)'", 1, 4.0 * 1f64.asinh()),
        ("'atan2(y, x)^2 * (x > 0)'", 3, 0.394_839),
        ("{ type = 'checker', size = 0.125, values = [1, 'x^2'] }", 2, 0.5 + 1.0 / 24.0),
    ] {
        let (smooth, sum, _) = survey(&on_top(&format!("neumann = {value}")));
        let top = smooth.pieces.iter().filter(|piece| piece.region == 0);
        let found: BTreeSet<u32> = top.map(|piece| piece.branch).collect();
        assert!(found.len() == branches && found.contains(&0) == (branches == 1), "{value}");
        assert!((sum / exact - 1.0).abs() < 1e-4 && smooth.doubt == 0.0, "{value}: {sum}");
    }
}

#[test]
fn smooth_data_leave_a_fine_mesh_as_it_is() {
    let charge = |k: u64| distance_from(1.5 * Rng::new(&[k]).direction(wobtrace::Dimension::Three));
    let charges: Vec<String> = (0..12).map(|k| format!("1 / {}", charge(k))).collect();
    let waves = "sin(20 * x) * sin(20 * y + 1) * sin(20 * z + 2)";
    for data in ["1", "-cos(pi * y) * sinh(pi * z)", "nx * exp(x)", waves, &charges.join(" + ")] {
        let file = scene(&format!(
            "[[shape]]\ntype = 'sphere'\nsegments = 140\nboundary = [{{ dirichlet = '{data}' }}]"
        ));
        let domain = &file.scene().domains()[0];
        let smooth = domain.smooth_pieces();
        assert!(smooth.pieces.len() == domain.element_count() && smooth.doubt == 0.0, "{data}");
        assert!(smooth.pieces.iter().all(|piece| piece.branch == 0));
    }
}

#[test]
fn jumps_too_many_to_follow_stay_in_one_branch_and_in_doubt() {
    for value in ["'hash(x, y)'", "'hash(x) < 0.5'", "{ type = 'checker', size = 1e-4 }"] {
        let (smooth, sum, _) = survey(&on_top(&format!("neumann = {value}")));
        assert!(smooth.pieces.len() < 20_000 && smooth.pieces.iter().all(|own| own.branch == 0));
        assert!((sum / 0.5 - 1.0).abs() < 2.0 * smooth.doubt && smooth.doubt < 0.02, "{value}");
    }
}

#[test]
fn variation_covers_alpha() {
    let file = scene(&on_top("robin = { alpha = '1 + x', value = 1 }"));
    let domain = &file.scene().domains()[0];
    let top = domain.pieces().find(|piece| piece.region == 0).unwrap();
    assert!((domain.value_variation(top.element, &top.simplex) - 1.0).abs() < 1e-9);
}

#[test]
fn a_region_on_the_rim_of_a_foil_is_found() {
    let foil = "[[shape]]\ntype = 'box'\nmin = [0, 0, 0]\nmax = [1, 1, 1e-5]\n";
    let entries = "{ where = 'nx > 0.5 && abs(y - 0.3) < 1e-3', dirichlet = 1 }, { neumann = 0 }";
    let file = scene(&format!("{foil}boundary = [{entries}]"));
    let pieces = file.scene().domains()[0].pieces().filter(|piece| piece.region == 0);
    assert!((pieces.map(|piece| piece.simplex.area()).sum::<f64>() / 2e-8 - 1.0).abs() < 1e-6);
}

#[test]
fn a_where_that_matches_nothing_or_cannot_be_followed_gets_a_warning() {
    for (filter, warning) in
        [("x > 2", "matches nothing"), ("hash(x) < 0.5", "could not be followed")]
    {
        let entries = format!("{{ where = '{filter}', dirichlet = 1 }}, {{ dirichlet = 1 }}");
        let file = scene(&format!("{SQUARE}boundary = [{entries}]"));
        let warnings = file.probe(&[DVec3::ZERO], &samples(1)).unwrap().report.warnings;
        assert!(warnings.concat().contains(warning), "{warnings:?}");
    }
}
