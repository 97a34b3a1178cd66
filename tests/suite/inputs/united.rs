//! Bodies that touch or overlap are one solid, and keep their conditions where they are exposed.

use std::f64::consts::PI;

use wobtrace::glam::{DAffine3, DQuat, DVec2, DVec3, dvec3};
use wobtrace::{ConditionKind, Dimension, Domain, Ray, Rng, SceneFile, built_in};

use super::Report;
use super::media::{flaw, volume};
use super::model::Model;
use super::writers::{binary_stl, obj};
use crate::assemblies::{assert_near, block, goal, region};
use crate::program::Folder;

/// The capacitance of the unit cube, in units of 4πε₀.
const CUBE_CAPACITANCE: f64 = 0.660_678_15;

#[test]
fn solids_of_one_file_are_united() {
    let cube = |corner| Model::cube(corner, 1.0);
    for (corner, volume, area) in [
        (dvec3(0.5, 0.4, 0.3), 1.79, 9.86),
        (dvec3(0.5, 0.0, 0.0), 1.5, 8.0),
        (dvec3(1.0, 0.5, 0.0), 2.0, 11.0),
        (DVec3::X, 2.0, 10.0),
        (DVec3::Z, 2.0, 10.0),
    ] {
        let pair = cube(DVec3::ZERO).and(cube(corner));
        // In an STL file the solids share the vertices that coincide.
        for report in [Report::of("a.obj", obj(&pair)), Report::of("a.stl", binary_stl(&pair))] {
            assert_eq!(report.assert_measures(volume, area).number("components"), 1.0);
        }
    }
    Report::of("a.obj", obj(&cube(DVec3::ZERO).and(cube(DVec3::ZERO)))).assert_measures(1.0, 6.0);
    // Some of the shared faces have the same triangles, and others the other diagonal.
    let cell = |index: usize| DVec3::from([1, 3, 9].map(|step| (index / step % 3) as f64));
    let stack = (0..27).map(|index| cube(cell(index))).reduce(Model::and).unwrap();
    Report::of("a.stl", binary_stl(&stack)).assert_measures(27.0, 54.0);
}

#[test]
fn the_later_of_two_overlapping_shapes_has_the_faces_that_they_share() {
    let turns = ["", "rotate = { axis = [1, 2, 3], degrees = 40 }\n"];
    for turn in turns {
        let a = block("a", [0.0; 3], [0.8, 1.0, 1.0], "{ dirichlet = 1 }");
        let b = block("b", [0.5, 0.0, 0.0], [1.0; 3], "{ dirichlet = 1 }");
        let text = format!("problem.domain = 'exterior'\n{a}{turn}{b}{turn}");
        let file = SceneFile::parse(&text, &built_in()).unwrap();
        let fluxes = file.flux(&goal(1e-3)).unwrap();
        assert_eq!(fluxes.report.warnings, [""; 0]);
        let [a, b] = ["a", "b"].map(|name| region(&fluxes, name));
        assert!((a.area - 3.0).abs().max((b.area - 3.0).abs()) < 1e-9, "{a:?} {b:?}");
        for half in [a, b] {
            assert_near(half.flux, half.stderr, 2.0 * PI * CUBE_CAPACITANCE, 0.0);
        }
        let result = file.capacitance(&goal(1e-3)).unwrap();
        assert_eq!(result.names, ["a+b"]);
        assert_near(result.matrix[0][0], result.stderr[0][0], CUBE_CAPACITANCE, 0.0);
    }
}

#[test]
fn groups_and_textures_survive_and_hidden_faces_need_no_entry() {
    let cover = "{ group = ['y-min', 'y-max', 'z-min', 'z-max'], neumann = 0 }";
    let hot = format!("{{ name = 'hot', group = 'x-min', dirichlet = 6 }}, {cover}");
    let cold = format!("{{ group = 'x-max', dirichlet = 0 }}, {cover}");
    let (a, b) =
        (block("a", [0.0; 3], [1.0; 3], &hot), block("b", [1.0, 0.0, 0.0], [3.0, 1.0, 1.0], &cold));
    let file = SceneFile::parse(&format!("{a}{b}subdivide = 2"), &built_in()).unwrap();
    let fluxes = file.flux(&goal(1e-4)).unwrap();
    assert_near(region(&fluxes, "hot").flux, region(&fluxes, "hot").stderr, 2.0, 1e-9);

    let ball = "[[shape]]\ntype = 'sphere'\nsegments = 24\n\
                boundary = { dirichlet = 'tex_u + 3 * tex_v + element' }\n";
    let bar = block("bar", [0.1, -0.3, -0.2], [2.0, 0.4, 0.3], "{ dirichlet = -1 }");
    let [alone, both] =
        [ball, &format!("{ball}{bar}")].map(|text| SceneFile::parse(text, &built_in()).unwrap());
    let (alone, both) = (&alone.scene().domains()[0], &both.scene().domains()[0]);
    let pieces: Vec<_> = both.pieces().filter(|piece| piece.region == 0).collect();
    assert!(pieces.len() > 100);
    for piece in pieces {
        let point = both.point_on(piece.element, piece.simplex.center());
        let given = alone.condition(&alone.nearest(point.position)).value.x;
        assert!((both.condition(&point).value.x - given).abs() < 1e-6);
    }
}

#[test]
fn cavities_keep_their_space_and_what_reaches_into_a_hollow_is_solid() {
    let folder = Folder::new();
    let measured = |text: String, volume, area| {
        folder.write("s.toml", text);
        Report::within(&folder, &["s.toml"]).assert_measures(volume, area).number("cavities")
    };
    let cube = |name, min: [f64; 3], side: f64| {
        block(name, min, min.map(|own| own + side), "{ dirichlet = 0 }")
    };
    let big = cube("big", [0.0; 3], 4.0);
    let (first, second) = (cube("first", [1.0; 3], 1.0), cube("second", [2.0, 1.0, 1.0], 1.0));
    assert_eq!(measured(format!("{big}{first}{second}"), 62.0, 106.0), 1.0);
    let later = block("later", [1.5, 0.0, 0.0], [5.0, 4.0, 4.0], "{ dirichlet = 0 }");
    assert_eq!(measured(format!("{big}{first}{later}"), 79.0, 118.0), 1.0);

    let hollow = Model::cube(DVec3::ZERO, 4.0).and(Model::cube(DVec3::ONE, 2.0).flipped());
    folder.write("hollow.obj", obj(&hollow));
    let shape = "[[shape]]\ntype = 'mesh'\nfile = 'hollow.obj'\nboundary = { dirichlet = 0 }\n";
    for (min, side, volume, area, cavities) in [
        ([1.5, 1.5, 1.0], 1.0, 57.0, 124.0, 1.0),
        ([1.5, 1.5, 0.5], 1.0, 56.5, 122.0, 1.0),
        ([1.0; 3], 2.0, 64.0, 96.0, 0.0),
    ] {
        assert_eq!(measured(format!("{shape}{}", cube("post", min, side)), volume, area), cavities);
        let one_file = hollow.clone().and(Model::cube(min.into(), side));
        Report::of("a.obj", obj(&one_file)).assert_measures(volume, area);
    }
}

#[test]
fn light_meets_no_hidden_face() {
    let cube = |name, min, max| block(name, min, max, "{ dirichlet = 0 }");
    let text = cube("a", [0.0; 3], [2.0; 3]) + &cube("b", [1.0, 0.5, 0.5], [3.0, 1.5, 1.5]);
    let file = SceneFile::parse(&format!("plane.cutaway = false\n{text}"), &built_in()).unwrap();
    let hit = file.scene().stage().intersect(&Ray::new(dvec3(0.5, 0.9, 1.2), DVec3::X)).unwrap();
    assert!((hit.position.x - 3.0).abs() < 1e-9, "{hit:?}");
}

#[test]
fn round_outlines_are_united() {
    let circle = |x: f64| {
        format!(
            "[[shape]]\ntype = 'circle'\ncenter = [{x}, 0]\nboundary = {{ dirichlet = 'x * y' }}\n"
        )
    };
    let text = circle(0.0) + &circle(1.0);
    let report = Report::of("s.toml", &text);
    let exact = 4.0 * PI / 3.0 + 0.75f64.sqrt();
    assert!((report.number("volume") / exact - 1.0).abs() < 1e-3 && report.0["united"] == true);
    let file = SceneFile::parse(&text, &built_in()).unwrap();
    let found = file.probe(&[dvec3(0.5, 0.6, 0.0)], &goal(1e-4)).unwrap().estimates[0].unwrap();
    assert_near(found.value.x, found.stderr, 0.3, 1e-9);
}

#[test]
fn check_warns_of_a_gap_that_looks_like_a_contact() {
    for (gap, count) in [(1e-6, 1), (1e-5, 1), (1e-3, 0)] {
        let a = block("a", [0.0; 3], [1.0; 3], "{ dirichlet = 0 }");
        let b = block("b", [1.0 + gap, 0.2, 0.3], [2.0, 1.2, 1.3], "{ dirichlet = 1 }");
        let report = Report::of("s.toml", a + &b);
        assert_eq!((report.number("components"), report.number("triangles")), (2.0, 24.0));
        let warnings = report.0["warnings"].as_array().unwrap();
        assert_eq!(warnings.len(), count, "{warnings:?}");
        let words = format!("`a` and shape `b` are only {gap:.1e} apart near (1");
        assert!(warnings.iter().all(|own| own.as_str().unwrap().contains(&words)), "{warnings:?}");
    }
}

/// The convex polygon's part that is behind a line.
fn clipped(polygon: &[DVec2], point: DVec2, normal: DVec2) -> Vec<DVec2> {
    let height = |corner: DVec2| (corner - point).dot(normal);
    let mut part = Vec::new();
    for (index, &a) in polygon.iter().enumerate() {
        let b = polygon[(index + 1) % polygon.len()];
        part.extend((height(a) < 0.0).then_some(a));
        if (height(a) < 0.0) != (height(b) < 0.0) {
            part.push(a.lerp(b, height(a) / (height(a) - height(b))));
        }
    }
    part
}

/// The rectangle [0, 2] × [0, 1] in convex pieces, some of which overlap.
fn cut_rectangle(rng: &mut Rng) -> Vec<Vec<[f64; 2]>> {
    let whole = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]].map(DVec2::from);
    let mut pieces = vec![whole.to_vec()];
    for _ in 0..1 + rng.index(4) {
        let piece = pieces.swap_remove(rng.index(pieces.len()));
        let middle = piece.iter().sum::<DVec2>() / piece.len() as f64;
        let point = middle.lerp(piece[0], 0.5 * rng.uniform());
        let normal = rng.direction(Dimension::Two).truncate();
        let overlap = if rng.index(3) == 0 { 0.02 } else { 0.0 };
        pieces.push(clipped(&piece, point + overlap * normal, normal));
        pieces.push(clipped(&piece, point, -normal));
    }
    pieces.iter().map(|piece| piece.iter().map(DVec2::to_array).collect()).collect()
}

/// A bar of 2 × 1 × 1, or in 2D its section, cut and turned at random. With u = 1 on one end and
/// the rest cooled, it gives the scene of the whole bar and that of its pieces, which may be media.
fn bar_and_pieces(folder: &Folder, seed: u64, are_media: bool) -> [SceneFile; 2] {
    let mut rng = Rng::new(&[seed]);
    let (is_flat, is_exported, is_one_file) =
        (seed.is_multiple_of(4), seed % 4 >= 2, seed % 4 == 3);
    let axis = if is_flat { DVec3::Z } else { rng.direction(Dimension::Three) };
    let turn = DQuat::from_axis_angle(axis, 2.0 * PI * rng.uniform());
    let [x, y, z] = (turn * DVec3::X).to_array();
    let boundary = format!(
        "boundary = [{{ where = '{x} * x + {y} * y + {z} * z < 1e-3 && {x} * nx + {y} * ny + {z} * nz < -0.9999', dirichlet = 1 }}, \
         {{ robin = {{ alpha = 0.5, value = 0 }} }}]"
    );
    let boundary = if are_media { format!("conductivity = 3\n{boundary}") } else { boundary };
    let outlines = cut_rectangle(&mut rng);
    let prism = |outline: &[[f64; 2]], [low, high]: [f64; 2]| {
        let map = DAffine3::from_quat(turn) * DAffine3::from_translation(low * DVec3::Z);
        Model::prism(outline, high - low).fanned().moved(map)
    };
    let whole = [[0.0, 0.0], [2.0, 0.0], [2.0, 1.0], [0.0, 1.0]];
    let mut models = Vec::new();
    for outline in &outlines {
        let level = 0.2 + 0.6 * rng.uniform();
        let layers = [vec![[0.0, 1.0]], vec![[0.0, level], [level, 1.0]]];
        models.extend(layers[rng.index(2)].iter().map(|&layer| prism(outline, layer)));
    }
    let entry = |number| format!("[[shape.medium]]\ngroup = 'solid-{number}'\n");
    let entries: String =
        (1..=models.len()).filter(|_| is_one_file && are_media).map(entry).collect();
    if is_one_file {
        models = Vec::from_iter(models.into_iter().reduce(Model::and));
    }
    let mesh = |(index, model): (usize, &Model)| {
        let path = match is_exported {
            true => folder.write(&format!("{index}.stl"), binary_stl(model)),
            false => folder.write(&format!("{index}.obj"), obj(model)),
        };
        let file = toml::Value::from(path.to_str().unwrap());
        let entries = if index == 0 { &entries } else { "" };
        format!("[[shape]]\ntype = 'mesh'\nfile = {file}\n{boundary}\n{entries}")
    };
    let polygon = |outline: &Vec<[f64; 2]>| {
        let turned = |&[x, y]: &[f64; 2]| (turn * dvec3(x, y, 0.0)).truncate().to_array();
        let points: Vec<_> = outline.iter().map(turned).collect();
        format!("[[shape]]\ntype = 'polygon'\npoints = {points:?}\n{boundary}\n")
    };
    let texts: [String; 2] = match is_flat {
        true => [polygon(&whole.to_vec()), outlines.iter().map(polygon).collect()],
        false => {
            [mesh((99, &prism(&whole, [0.0, 1.0]))), models.iter().enumerate().map(mesh).collect()]
        }
    };
    texts.map(|text| {
        SceneFile::parse(&text, &built_in()).unwrap_or_else(|error| panic!("{seed}: {error}"))
    })
}

#[test]
fn a_body_cut_into_pieces_at_random_keeps_its_shape() {
    let folder = Folder::new();
    for seed in 0..400 {
        let [whole, pieces] = bar_and_pieces(&folder, seed, false);
        let ([whole], [pieces]) = (whole.scene().domains(), pieces.scene().domains()) else {
            panic!("{seed}: it is in {} parts", pieces.scene().domains().len());
        };
        assert_eq!(pieces.walls().len(), 1, "{seed}");
        let ratios =
            [pieces.area() / whole.area(), pieces.walls()[0].volume / whole.walls()[0].volume];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-5), "{seed}: {ratios:?}");
    }
}

#[test]
fn a_body_cut_into_media_at_random_keeps_its_shape() {
    let folder = Folder::new();
    for seed in 0..200 {
        let [_, media] = bar_and_pieces(&folder, seed, true);
        let domains = media.scene().domains();
        assert_eq!(flaw(domains, 1e-7), None, "{seed}");
        assert!(domains.len() > 1 && domains.iter().all(|own| own.system() == 0), "{seed}");
        let pieces = domains.iter().flat_map(Domain::pieces);
        let exposed = pieces.filter(|piece| piece.kind != ConditionKind::Interface);
        let area: f64 = exposed.map(|piece| piece.simplex.area()).sum();
        let exact = if media.scene().dimension() == Dimension::Two { 6.0 } else { 10.0 };
        let ratios = [area / exact, domains.iter().map(volume).sum::<f64>() / 2.0];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 1e-5), "{seed}: {ratios:?}");
    }
}

#[test]
fn a_body_cut_into_pieces_at_random_keeps_its_answers() {
    let folder = Folder::new();
    for (seed, are_media) in (0..8).flat_map(|seed| [(seed, false), (seed, true)]) {
        let [whole, pieces] = bar_and_pieces(&folder, seed, are_media).map(|file| {
            let fluxes = file.flux(&goal(1e-3)).unwrap();
            let doubts =
                fluxes.report.warnings.iter().filter(|own| !own.contains("matches nothing"));
            assert_eq!(doubts.count(), 0, "{seed}: {:?}", fluxes.report.warnings);
            let ends = fluxes.regions.iter().step_by(2);
            ends.map(|end| DVec2::new(end.flux, end.stderr)).sum::<DVec2>()
        });
        assert_near(pieces.x, pieces.y.hypot(whole.y), whole.x, 1e-6);
    }
}
