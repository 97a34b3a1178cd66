//! Random rods, plates and foils that share axes and faces keep their figures when they are turned
//! and rounded.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use wobtrace::glam::{DQuat, DVec2, DVec3};
use wobtrace::{ConditionKind, Dict, Dimension, Rng, SceneFile, built_in};

use super::{flaw, volume};
use crate::inputs::model::Model;

/// An exterior problem whose vertices go through `map`.
fn scene(seed: u64, map: impl Fn(DVec3) -> DVec3) -> Dict {
    let mut rng = Rng::new(&[seed]);
    let count = 2 + rng.index(3);
    let shape = |index: usize| {
        let (sides, radius) = ([4, 12, 12, 24][rng.index(4)], [0.5, 1.0][rng.index(2)]);
        let corner = |step| {
            (radius * DVec2::from_angle(TAU * f64::from(step) / f64::from(sides))).to_array()
        };
        let mut model = Model::prism(
            &(0..sides).map(corner).collect::<Vec<_>>(),
            [0.5, 1.0, 2.0][rng.index(3)],
        );
        let kind = if index == 0 { 0 } else { rng.index(5) };
        match kind {
            3 => model.faces.truncate(1),
            4 => drop(model.faces.drain(..2)),
            _ => {}
        }
        let shift = DVec3::new([0.0, 0.0, 0.5, 1.0][rng.index(4)], 0.0, -0.5 * rng.index(3) as f64);
        let lies = rng.index(4) == 0;
        let placed = |&point: &DVec3| {
            map(shift + if lies { DVec3::new(point.x, -point.z, point.y) } else { point })
        };
        let model = model.fanned();
        let shape = Dict::new()
            .with("type", "mesh")
            .with("vertices", model.positions.iter().map(placed).collect::<Vec<_>>())
            .with("faces", model.faces);
        match kind {
            0 | 1 => shape.with("permittivity", index + 2),
            _ => shape.with("sheet", kind > 2).with("boundary", Dict::new().with("dirichlet", 0.0)),
        }
    };
    Dict::new()
        .with("problem", Dict::new().with("domain", "exterior"))
        .with("shape", (0..count).map(shape).collect::<Vec<_>>())
}

/// For each k: its volume, the area of its interfaces, and its area in each region.
fn figures(scene: &Dict) -> Result<BTreeMap<(usize, String), f64>, String> {
    let file = SceneFile::build(scene, &built_in()).map_err(|error| error.to_string())?;
    let mut figures = BTreeMap::<_, f64>::new();
    for domain in file.scene().domains() {
        let mut add = |what, value| {
            *figures.entry((domain.coefficient() as usize, what)).or_default() += value
        };
        add("volume".to_owned(), volume(domain));
        for piece in domain.pieces() {
            let is_shared = piece.kind == ConditionKind::Interface;
            add(
                if is_shared { "interface".to_owned() } else { piece.region.to_string() },
                piece.simplex.area(),
            );
        }
    }
    flaw(file.scene().domains(), 1e-7).map_or(Ok(figures), Err)
}

fn check(seed: u64) -> Result<(), String> {
    let turn = DQuat::from_axis_angle(Rng::new(&[seed, 1]).direction(Dimension::Three), 1.0);
    let mut misses = figures(&scene(seed, |point| point))?;
    for (key, value) in figures(&scene(seed, |point| (turn * point).as_vec3().as_dvec3()))? {
        *misses.entry(key).or_default() -= value;
    }
    misses.retain(|_, miss| miss.abs() > 1e-4);
    if misses.is_empty() { Ok(()) } else { Err(format!("{misses:?}")) }
}

#[test]
fn turning_and_rounding_change_no_area_or_volume() {
    for seed in 0..40 {
        assert_eq!(check(seed), Ok(()), "{seed}");
    }
}
