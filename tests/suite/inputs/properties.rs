//! What holds for every input, tried on seeded random ones.

use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};
use wobtrace::glam::{DAffine3, DQuat, DVec2, DVec3};
use wobtrace::{Error, Result, SceneFile, built_in};

use super::model::Model;
use super::writers::{FORMATS, obj};
use crate::problems::{estimates, samples};
use crate::program::Folder;

pub fn config(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

fn load(path: &Path, rest: &str) -> Result<SceneFile> {
    let file = toml::Value::from(path.to_str().unwrap());
    SceneFile::parse(&format!("[[shape]]\ntype = 'mesh'\nfile = {file}\n{rest}"), &built_in())
}

/// The volume, by the signs of the normals, and the area.
pub fn measures(name: &str, bytes: &[u8]) -> Result<DVec2> {
    let file = load(&Folder::new().write(name, bytes), "boundary = { dirichlet = 0 }")?;
    let domains = file.scene().domains().iter();
    let parts = domains.flat_map(|own| own.pieces().map(|piece| (piece.simplex, own.bounds())));
    Ok(parts
        .map(|(part, bounds)| {
            DVec2::new((part.center() - bounds.center()).dot(part.vector_area()) / 3.0, part.area())
        })
        .sum())
}

/// A prism on a jagged polygon, with its volume and area.
fn jagged_prism() -> impl Strategy<Value = (Model, DVec2)> {
    (vec(0.2..2.0, 3..14), 0.1..3.0).prop_map(|(radii, height): (Vec<f64>, f64)| {
        let step = std::f64::consts::TAU / radii.len() as f64;
        let point = |i: usize| radii[i % radii.len()] * DVec2::from_angle(step * i as f64);
        let sides = || (0..radii.len()).map(|i| (point(i), point(i + 1)));
        let base: f64 = sides().map(|(a, b)| 0.5 * a.perp_dot(b)).sum();
        let perimeter: f64 = sides().map(|(a, b)| a.distance(b)).sum();
        let outline: Vec<[f64; 2]> = sides().map(|(a, _)| a.into()).collect();
        (Model::prism(&outline, height), DVec2::new(base * height, 2.0 * base + perimeter * height))
    })
}

/// Fans each cap out from its middle, which sees all of it.
fn triangulated(mut prism: Model) -> Model {
    for cap in prism.faces.drain(..2).collect::<Vec<_>>() {
        prism.positions.push(prism.positions[cap[0]] * DVec3::Z);
        let middle = prism.positions.len() - 1;
        prism.faces.extend((0..cap.len()).map(|i| vec![middle, cap[i], cap[(i + 1) % cap.len()]]));
    }
    prism.fanned()
}

fn is_near(found: DVec2, exact: DVec2) -> bool {
    (found / exact).abs_diff_eq(DVec2::ONE, 1e-5)
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn a_solid_survives_every_format((prism, exact) in jagged_prism()) {
        let model = triangulated(prism);
        for (name, write) in FORMATS {
            prop_assert!(is_near(measures(name, &write(&model))?, exact), "{name}");
        }
    }
}

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn size_place_and_order_do_not_matter(
        (mut model, exact) in jagged_prism(),
        decades in -9.0..6.0f64,
        [turn, shift] in [[-1.0..1.0f64, -1.0..1.0, -1.0..1.0], [-1e6..1e6, -1e6..1e6, -1e6..1e6]],
        changes in vec(any::<(Index, Index, bool)>(), 0..20),
        is_split: bool,
    ) {
        for (face, other, is_flipped) in changes {
            let [face, other] = [face, other].map(|index| index.index(model.faces.len()));
            model.faces.swap(face, other);
            model.faces[face].rotate_left(1);
            if is_flipped {
                model.faces[face].reverse();
            }
        }
        let (scale, turn) = (10f64.powf(decades), DQuat::from_scaled_axis(3.0 * DVec3::from(turn)));
        let map = DAffine3::from_scale(DVec3::splat(scale))
            * DAffine3::from_rotation_translation(turn, shift.into());
        let model = if is_split { model.split() } else { model }.moved(map);
        let found = measures("a.obj", obj(&model).as_bytes())?;
        prop_assert!(is_near(found, exact * DVec2::new(scale.powi(3), scale.powi(2))));
    }
}

proptest! {
    #![proptest_config(config(3000))]

    #[test]
    fn a_mutated_file_is_read_or_refused(
        format in 0..FORMATS.len(),
        edits in vec((any::<Index>(), 0..4usize, mutation()), 1..4),
    ) {
        let (name, write) = FORMATS[format];
        let mut bytes = write(&Model::step());
        for (place, removed, added) in edits {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), added);
        }
        match measures(name, &bytes) {
            Ok(found) => prop_assert!(found.is_finite() && found.min_element() > 0.0),
            Err(error) => prop_assert!(matches!(error, Error::Input(_))),
        }
    }
}

pub fn mutation() -> impl Strategy<Value = Vec<u8>> {
    let words = ["-1", "0", "99999999999", "1e300", "nan", "\n", " ", "/", "\\", "null", "\0\0\0"];
    prop_oneof![vec(any::<u8>(), 0..4), prop::sample::select(words.to_vec()).prop_map(Vec::from)]
}

#[test]
fn a_truncated_file_is_refused_or_still_whole() {
    let exact = DVec2::new(super::model::VOLUME, super::model::AREA);
    for (name, write) in FORMATS {
        let bytes = write(&Model::step());
        for length in (0..bytes.len()).rev().step_by(5) {
            match measures(name, &bytes[..length]) {
                Ok(found) => assert!(is_near(found, exact), "{name}, cut to {length}"),
                Err(error) => assert!(matches!(error, Error::Input(_)), "{name}: {error}"),
            }
        }
    }
}

#[test]
fn a_solution_is_the_same_at_any_size_and_place() {
    let solve = |scale: f64, shift: f64| {
        let map = DAffine3::from_translation(DVec3::splat(shift))
            * DAffine3::from_scale(DVec3::splat(scale));
        let folder = Folder::new();
        let path = folder.write("a.obj", obj(&Model::step().split().moved(map)));
        let [x, y] = ["x", "y"].map(|axis| format!("(({axis} - {shift}) / {scale:e})"));
        let entry = |filter: &str| format!("{{ {filter} dirichlet = '{x} * {y}' }}");
        let entries = [entry(&format!("where = '{x} < 0.7',")), entry("")].join(", ");
        let file = load(&path, &format!("boundary = [{entries}]\n[[integrator]]\ntype = 'wos'"));
        let point = map.transform_point3(DVec3::new(0.6, 0.8, 1.0));
        estimates(file.unwrap().probe(&[point], &samples(4000)))[0]
    };
    let plain = solve(1.0, 0.0);
    assert!((plain.value.x - 0.48).abs() < 3.0 * plain.stderr && plain.stderr < 0.02);
    for (scale, shift) in [(1e-9, 0.0), (1e6, 0.0), (1.0, 1e6)] {
        // With the same random numbers, all but a few walks take the same path.
        let difference = solve(scale, shift).value.x - plain.value.x;
        assert!(difference.abs() < 0.2 * plain.stderr, "{scale} at {shift}: {difference}");
    }
}
