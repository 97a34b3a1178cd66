//! What the picture shows.

use image::RgbImage;

use super::{BOX, folder_with, render, words};

/// A face of the box, on which u = x is given, and so has no noise.
const FACE: &str = "--samples 1 --set film.resolution=100 --set plane.size=1 --set plane.center=[0,0,0.5] \
    --set plane.normal=[0,0,1] --set shape.0.boundary.0.dirichlet=x --set plane.range=[-0.5,0.5]";

fn png(scene: &str, flags: &str) -> RgbImage {
    let folder = folder_with(scene);
    folder.succeed(&words(&format!("render scene.toml -o out.png {flags}")));
    image::open(folder.path("out.png")).unwrap().into_rgb8()
}

fn is_blank(image: &RgbImage, x: u32, y: u32) -> bool {
    image[(x, y)].0 == [255; 3]
}

#[test]
fn values_take_the_colour_maps_colours_and_the_bar_shows_them() {
    let image = png(BOX, FACE);
    for x in [3, 30, 96] {
        let wanted = colorous::VIRIDIS.eval_continuous((f64::from(x) + 0.5) / 100.0).as_array();
        let is_near =
            |color: [u8; 3], by: u8| (0..3).all(|own| color[own].abs_diff(wanted[own]) <= by);
        assert!(is_near(image[(x, 50)].0, 2), "{:?} is not {wanted:?}", image[(x, 50)]);
        assert!((0..100).any(|y| is_near(image[(115, y)].0, 5)));
    }
    let lettering = (130..image.width()).flat_map(|x| (0..100).map(move |y| (x, y)));
    assert!(lettering.filter(|&(x, y)| !is_blank(&image, x, y)).count() > 100);
    assert_eq!(png(BOX, &format!("{FACE} --set plane.colorbar=false")).dimensions(), (100, 100));
}

#[test]
fn isolines_lie_at_their_levels() {
    let (plain, lined) =
        (png(BOX, FACE), png(BOX, &format!("{FACE} --set plane.isolines=[-0.195,0.305]")));
    let changed: Vec<u32> = (0..100).filter(|&x| plain[(x, 50)] != lined[(x, 50)]).collect();
    assert_eq!(changed, [30, 80]);
}

#[test]
fn streamlines_run_along_the_gradient() {
    // This integrator has no gradient, so the lines follow the values.
    let flags = format!("{FACE} --integrator wob-mlt");
    let (plain, lined) =
        (png(BOX, &flags), png(BOX, &format!("{flags} --set plane.streamlines=5")));
    let rows = |x: u32| {
        (0..100)
            .filter(|&y| lined[(x, y)][0] > plain[(x, y)][0].saturating_add(15))
            .collect::<Vec<_>>()
    };
    assert_eq!(rows(15), rows(30));
    assert_eq!(rows(15).chunk_by(|a, b| a + 1 == *b).count(), 5);
}

#[test]
fn edges_are_antialiased() {
    // The section's edge is a quarter of the way into the third column.
    let flags = "--samples 1 --set film.resolution=20 --set plane.size=1.2903226 --set integrator.1.type=ao \
                 --set shape.0.boundary.0.dirichlet=[0.5,0,0]";
    let green = &render(BOX, flags)["G"][10 * 20..];
    assert!(
        green[1] == 1.0 && (green[2] - 0.25).abs() < 0.02 && green[3] == 0.0,
        "{:?}",
        &green[..4]
    );
}

#[test]
fn the_default_view_holds_the_whole_model_and_fills_the_film() {
    let shapes = [
        "type = 'star'",
        "type = 'box'\nscale = [9, 1, 2]",
        "type = 'torus'\nsegments = 24\ntranslate = [50, 0, 9]",
        "type = 'flower'",
    ];
    for (shape, film) in shapes.iter().zip([[64, 64], [40, 80], [90, 40], [64, 48]]) {
        let scene = format!(
            "film.resolution = {film:?}\nplane.colorbar = false\n[[shape]]\n{shape}\nboundary = [{{ dirichlet = 'x' }}]"
        );
        let image = png(&scene, "--samples 1 --integrator wos");
        let drawn = || image.enumerate_pixels().filter(|&(x, y, _)| !is_blank(&image, x, y));
        let filled = [0, 1].map(|axis| {
            let along = || drawn().map(|(x, y, _)| [x, y][axis]);
            let (first, last) = (along().min().unwrap(), along().max().unwrap());
            assert!(first > 0 && last < film[axis] - 1, "{shape} is cut off");
            f64::from(last - first) / f64::from(film[axis])
        });
        assert!(filled[0].max(filled[1]) > 0.7, "{shape} fills {filled:?}");
        let colored = drawn().filter(|(_, _, color)| color[0].abs_diff(color[2]) > 25).count();
        assert!(4 * colored > drawn().count(), "{shape} shows little of its solution");
    }
}

#[test]
fn the_default_plane_finds_bodies_that_avoid_the_middle() {
    let ball = |at: i32| {
        format!(
            "[[shape]]\ntype = 'box'\ntranslate = [{at}, {at}, {at}]\nboundary = [{{ dirichlet = 1 }}]\n"
        )
    };
    let exr = render(
        &format!("film.resolution = 32\n{}{}", ball(-2), ball(2)),
        "--samples 1 --integrator wos",
    );
    assert!(exr["wos.mask"].iter().sum::<f64>() > 10.0);
}

#[test]
fn the_default_plane_faces_a_camera_that_is_given() {
    let exr = render(BOX, "--samples 1 --set camera={position=[3,0,0]}");
    assert!(exr["heat.mask"].iter().sum::<f64>() > 50.0 && exr["P.X"].iter().all(|&x| x == 0.0));
}

#[test]
fn layers_become_panels() {
    let scene = format!("{BOX}[[integrator]]\ntype = 'wos'\n[[integrator]]\ntype = 'ao'");
    let panels = |flags: &str| {
        let image = png(
            &scene,
            &format!("--samples 1 --set film.resolution=100 --set plane.colorbar=false {flags}"),
        );
        (image.width() / 100, image.height() / 100)
    };
    assert_eq!(panels(""), (2, 1));
    assert_eq!(panels("--set film.layout=side-by-side"), (3, 1));
    assert_eq!(panels("--set film.layout=side-by-side --set film.columns=2"), (2, 2));
}

#[test]
fn a_flat_scene_has_its_outline() {
    let scene = "film.resolution = 41\nplane.size = 4.1\n[[shape]]\ntype = 'circle'\nboundary = [{ dirichlet = [1, 0, 0] }]";
    let red = &render(scene, "--samples 1 --integrator wos")["R"][20 * 41..][..41];
    assert_eq!(Vec::from_iter((0..41).filter(|&x| red[x] < 0.3)), [10, 30]);
}

#[test]
fn any_film_and_any_constant_can_be_drawn() {
    for (film, value) in [("1", "0"), ("[1,51]", "1e30"), ("[51,1]", "-1e-30"), ("9", "293")] {
        let flags = format!(
            "--samples 1 --set film.resolution={film} --set shape.0.boundary.0.dirichlet={value} \
             --set plane.size=0.5 --set plane.isolines=true --set plane.streamlines=true"
        );
        assert!(
            png(BOX, &flags).pixels().any(|color| color[1] > color[0].saturating_add(50)),
            "{film}"
        );
    }
}
