use std::cell::Cell;
use std::f64::consts::PI;

use glam::{DQuat, DVec3};

use super::{MAX_CUTS, Regions, Tiling, cut, resolution};
use crate::expression::{Encloser, Expression, Jump, Variables, Zone};
use crate::math::{Rng, Simplex};

const SCENE_SIZE: f64 = 4.0;

struct Outcome {
    pieces: Vec<(Simplex, u32)>,
    is_followed: bool,
    questions: usize,
}

impl Outcome {
    fn area(&self, label: u32) -> f64 {
        self.pieces.iter().filter(|piece| piece.1 == label).map(|piece| piece.0.area()).sum()
    }
}

/// Labels a point by the first of `conditions` that holds there, and checks the tiling.
fn cut_by(simplex: Simplex, conditions: &[&str]) -> Outcome {
    let conditions: Vec<_> =
        conditions.iter().map(|text| Expression::parse(text).unwrap()).collect();
    let at = |position| Variables { position, ..Variables::default() };
    let questions = Cell::new(0);
    let label = |point| {
        questions.set(questions.get() + 1);
        assert!(simplex.barycentric(point).min_element() > -1e-9, "asked about {point}");
        conditions.iter().take_while(|condition| condition.evaluate(&at(point)) == 0.0).count()
            as u32
    };
    let unresolved_area = |corners: &[DVec3]| {
        questions.set(questions.get() + 1);
        let truths = conditions.iter().map(|own| Encloser::truth(&Zone::hull(corners), own));
        let open = truths.take_while(|truth| !matches!(truth, Ok(true)));
        open.fold(None, |widest, truth| Jump::wider(widest, truth.err()))
    };
    let regions = Regions {
        label: &label,
        possible_jump: &unresolved_area,
        scene_size: SCENE_SIZE,
        resolution: resolution(&simplex.bounds()),
        stray: 1e-5 * SCENE_SIZE,
    };
    let Tiling { pieces, unresolved_area, is_abandoned } = cut(&simplex, &regions, MAX_CUTS);
    let is_followed = unresolved_area == 0.0 && !is_abandoned;
    let area: f64 = pieces.iter().map(|piece| piece.0.area()).sum();
    let moment: DVec3 =
        pieces.iter().map(|(piece, _)| piece.area() * (piece.center() - simplex.center())).sum();
    assert!((area / simplex.area() - 1.0).abs() < 1e-9 && moment.length() < 1e-8);
    assert!(pieces.iter().all(|(piece, _)| piece.vector_area().dot(simplex.vector_area()) > 0.0));
    Outcome { pieces, is_followed, questions: questions.get() }
}

fn flat<const N: usize>(corners: [[f64; 2]; N]) -> Simplex {
    Simplex::new(&corners.map(|[x, y]| DVec3::new(x, y, 0.0)))
}

/// A triangle of area 4.5, with the origin well inside.
fn triangle() -> Simplex {
    flat([[-1.0, -1.0], [2.0, -1.0], [-1.0, 2.0]])
}

#[track_caller]
fn assert_area(condition: &str, area: f64, tolerance: f64, max_pieces: usize) {
    let outcome = cut_by(triangle(), &[condition]);
    let (error, count) = (outcome.area(0) / area - 1.0, outcome.pieces.len());
    assert!(outcome.is_followed, "{condition}");
    assert!(
        error.abs() < tolerance && count <= max_pieces,
        "{condition}: {error:e}, {count} pieces"
    );
}

#[test]
fn a_border_along_an_edge_leaves_an_element_whole() {
    for (condition, label) in [
        ("x < 5", 0),
        ("y <= -1", 1),
        ("y < -1 + 1e-9", 1),
        ("y > -1 + 3e-6", 0),
        ("x + y >= 1", 1),
        ("z <= 0", 0),
        ("x == y", 1),
    ] {
        let outcome = cut_by(triangle(), &[condition]);
        assert!(outcome.is_followed && outcome.pieces == [(triangle(), label)], "{condition}");
    }
    assert_eq!(cut_by(triangle(), &["y <= -1"]).questions, 2);
}

#[test]
fn straight_borders_are_cut_exactly() {
    assert_area("y > 0.3", 0.5 * 1.7 * 1.7, 1e-12, 3);
    assert_area("x < y", 2.25, 1e-12, 2);
    assert_area("x > y", 2.25, 1e-12, 2);
    assert_area("y < -0.999", 0.001 * 2.9995, 1e-9, 3);
    assert_area("y < -0.99999", 0.00001 * 2.999995, 1e-5, 3);
    assert_area("abs(y - 0.3) < 0.00005", 0.0001 * 1.7, 1e-7, 5);
    assert_area("x > 0 && y > 0", 0.5, 1e-12, 6);
    assert_area("abs(x) + abs(y) < 0.001", 2e-6, 1e-9, 14);
    assert_area("x < 0 && y < 0 && sin(8 * pi * x) * sin(8 * pi * y) > 0", 0.5, 1e-9, 250);
}

#[test]
fn any_plane_cuts_any_triangle_into_three_at_most() {
    let mut rng = Rng::new(&[3]);
    for _ in 0..100 {
        let scale = 0.1f64.powf(3.0 * rng.uniform());
        let mut vector = || DVec3::new(rng.uniform(), rng.uniform(), rng.uniform()) - 0.5;
        let simplex = Simplex::new(&[(); 3].map(|()| scale * vector()));
        let (n, offset) = (vector(), 0.1 * scale * vector().x);
        let outcome =
            cut_by(simplex, &[&format!("{} * x + {} * y + {} * z < {offset}", n.x, n.y, n.z)]);
        assert!(outcome.is_followed && outcome.pieces.len() <= 3);
        for (piece, label) in outcome.pieces {
            let side = if label == 0 { -1.0 } else { 1.0 };
            assert!(piece.corners().iter().all(|corner| side * (corner.dot(n) - offset) > -1e-12));
        }
    }
}

#[test]
fn three_regions_meet_at_a_point() {
    let outcome = cut_by(triangle(), &["x < 0", "y < 0"]);
    for (label, area) in [(0, 2.5), (1, 1.5), (2, 0.5)] {
        assert!((outcome.area(label) - area).abs() < 1e-12);
    }
}

#[test]
fn curves_keep_their_areas() {
    assert_area("x^2 + y^2 < 0.01", PI * 0.01, 1e-4, 1500);
    assert_area("x^2 + y^2 < 0.36", PI * 0.36, 1e-4, 2000);
    assert_area("(x + 1)^2 + (y + 1)^2 < 1", PI / 4.0, 1e-4, 600);
    assert_area("abs(sqrt(x^2 + y^2) - 0.4) < 0.1", PI * 0.16, 1e-4, 4000);
    assert_area("x < 0 && y < 0.1 * sin(6 * pi * x)", 1.0, 1e-4, 3000);
}

#[test]
fn a_curve_is_followed_closely() {
    for (piece, label) in cut_by(triangle(), &["x^2 + y^2 < 0.25"]).pieces {
        let side = if label == 0 { 1.0 } else { -1.0 };
        let corners = piece.corners();
        let points = (0..3).flat_map(|i| [corners[i], corners[i].midpoint(corners[(i + 1) % 3])]);
        let stray = points.map(|point| side * (point.length() - 0.5)).fold(0.0, f64::max);
        assert!(stray < 2e-5 * SCENE_SIZE, "{stray}");
    }
}

#[test]
fn a_small_spot_is_found_wherever_it_is() {
    let mut rng = Rng::new(&[4]);
    let radius = SCENE_SIZE / 4000.0;
    for _ in 0..20 {
        let center = rng.square() - 0.6;
        let context = format!("(x - {})^2 + (y - {})^2 < {radius}^2", center.x, center.y);
        assert_area(&context, PI * radius * radius, 3e-4, 600);
    }
}

#[test]
fn a_spot_a_millionth_of_the_scene_is_found() {
    let mut rng = Rng::new(&[5]);
    for radius in [2e-4, 2e-5, 2e-6] {
        let center = rng.square() - 0.6;
        let context = format!("(x - {})^2 + (y - {})^2 < {radius}^2", center.x, center.y);
        assert_area(&context, PI * radius * radius, 3e-4, 600);
    }
}

#[test]
fn thin_strips_and_rings_are_found_at_any_slant() {
    for width in [1e-3, 1e-5, 1e-7] {
        assert_area(&format!("abs(y - 0.3 * x - 0.1) < {width}"), 2.0 * width * 2.2 / 1.3, 1e-5, 9);
        let band = format!("y - 0.3 * x > 0.1 && y - 0.3 * x < 0.1 + {width} && abs(x) < 0.2");
        assert_area(&band, 0.4 * width, 1e-10 / width, 60);
    }
    for (width, max_pieces) in [(1e-3, 6000), (1e-4, 20_000)] {
        let ring = format!("abs(sqrt(x^2 + y^2) - 0.3) < {width}");
        assert_area(&ring, 1.2 * PI * width, 1e-3, max_pieces);
    }
}

#[test]
fn a_sliver_is_cut_too() {
    for height in [1e-5, 1e-7] {
        let sliver = flat([[0.0, 0.0], [4.0, 0.0], [4.0, height]]);
        let outcome = cut_by(sliver, &["abs(x - 1) < 0.01"]);
        assert!(outcome.is_followed && (outcome.area(0) / (0.005 * height) - 1.0).abs() < 1e-6);
    }
}

#[test]
fn a_tilted_triangle_far_from_the_origin_is_cut_alike() {
    let turn = DQuat::from_axis_angle(DVec3::new(0.6, 0.0, 0.8), 1.0);
    let corners: Vec<DVec3> =
        triangle().corners().iter().map(|&corner| turn * corner + 1e6).collect();
    let ball = cut_by(Simplex::new(&corners), &["(x - 1e6)^2 + (y - 1e6)^2 + (z - 1e6)^2 < 0.01"]);
    assert!(ball.is_followed && (ball.area(0) / (PI * 0.01) - 1.0).abs() < 1e-4);
    let half = cut_by(Simplex::new(&corners), &["x < 1e6"]);
    assert!(half.is_followed && half.pieces.len() == 3);
}

#[test]
fn segments_are_cut_at_each_border() {
    let segment = flat([[2.0, 1.0], [-1.0, 1.0]]);
    let outcome = cut_by(segment, &["abs(x - 0.5) < 0.0001", "x < 0.3", "x >= 2"]);
    assert!(outcome.is_followed);
    assert_eq!(outcome.pieces.iter().map(|piece| piece.1).collect::<Vec<_>>(), [3, 0, 3, 1]);
    assert!((outcome.area(0) - 0.0002).abs() < 1e-14 && (outcome.area(1) - 1.3).abs() < 1e-14);
    assert_eq!(cut_by(segment, &["x < 0.5"]).pieces.len(), 2);
    assert_eq!(cut_by(segment, &["x <= -1"]).pieces, [(segment, 1)]);
}

#[test]
fn noise_is_reported_after_bounded_work() {
    let small = flat([[0.1, 0.1], [0.11, 0.1], [0.1, 0.11]]);
    for (simplex, max_questions) in
        [(triangle(), 5_000_000), (flat([[-1.0, 0.0], [2.0, 1.0]]), 2_000_000), (small, 20_000)]
    {
        let outcome = cut_by(simplex, &["hash(x) < 0.5"]);
        assert!(
            !outcome.is_followed && outcome.pieces.len() < 10 && outcome.questions < max_questions
        );
    }
}
