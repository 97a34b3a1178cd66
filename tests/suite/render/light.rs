//! `path` and `ao` against exact answers.

use super::{Exr, folder_with, render, words};

/// The mean of a channel must be `exact`, within four standard errors that are at most `cap`.
#[track_caller]
fn assert_mean(exr: &Exr, layer: &str, channel: &str, exact: f64, cap: f64) {
    let (values, errors) = (&exr[&format!("{layer}.{channel}")], &exr[&format!("{layer}.stderr")]);
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let stderr = errors.iter().map(|error| error * error).sum::<f64>().sqrt() / count;
    assert!(stderr <= cap, "the standard error is {stderr}");
    assert!((mean - exact).abs() <= 4.0 * stderr + 1e-6, "{mean} ± {stderr}, and not {exact}");
}

#[test]
fn white_shapes_vanish_in_a_furnace() {
    for material in ["diffuse", "mirror", "glass"] {
        let scene = format!(
            "film.resolution = 16\nenvironment.emission = 1\n\
             camera = {{ position = [0, 1, 2.5], fov = 30 }}\n\
             [[shape]]\ntype = 'star'\nmaterial = {{ type = '{material}', color = 1 }}"
        );
        assert_mean(&render(&scene, "--samples 256"), "path", "G", 1.0, 0.004);
    }
}

#[test]
fn a_glowing_room_sums_every_bounce() {
    let room = "film.resolution = 16\ncamera = { position = [0.1, 0.2, 0.3], look_at = [1, 0, 0] }\n\
                [[shape]]\ntype = 'box'\nemission = 1\nmaterial = { type = 'diffuse', color = 0.75 }";
    assert_mean(&render(room, "--samples 256"), "path", "R", 4.0, 0.02);
    let twice = render(room, "--samples 256 --set integrator.0.max_bounces=2");
    assert_mean(&twice, "path", "R", 1.0 + 0.75 + 0.75 * 0.75, 0.005);
}

/// A narrow view of the floor's middle, under a ball of radius 1 at the height 2.
const FLOOR: &str = "film.resolution = 16\n\
    camera = { position = [4, 0, 1], look_at = [0, 0, 0], up = [0, 0, 1], fov = 0.01 }\n\
    [[shape]]\ntype = 'rectangle'\nsize = [3, 3]\nmaterial = { type = 'diffuse', color = 0.5 }\n\
    [[shape]]\ntype = 'sphere'\ncenter = [0, 0, 2]\nmaterial = { type = 'diffuse', color = 0 }\n";

#[test]
fn a_ball_takes_its_form_factor_of_the_sky() {
    // The form factor is (r / h)².
    assert_mean(&render(FLOOR, "--samples 256 --integrator ao"), "ao", "Y", 0.75, 0.002);
    let near = render(FLOOR, "--samples 16 --integrator ao --set integrator.0.distance=0.9");
    assert_mean(&near, "ao", "Y", 1.0, 0.0);
    let lit = render(FLOOR, "--samples 256 --set shape.1.emission=8 --set environment.emission=2");
    assert_mean(&lit, "path", "B", 0.5 * (0.25 * 8.0 + 0.75 * 2.0), 0.007);
}

#[test]
fn a_textured_sky_lights_by_its_own_values() {
    // Outside the ball's cone of 30°, the mean of z² by the cosine is cos⁴(30°) / 2.
    let exr = render(FLOOR, "--samples 256 --set environment.emission=z^2");
    assert_mean(&exr, "path", "R", 0.5 * 9.0 / 32.0, 0.001);
}

#[test]
fn light_alone_stops_at_64_samples_and_keeps_the_films_size() {
    let folder = folder_with(
        include_str!("../../../scenes/cornell-box.toml").replace("samples =", "#").as_str(),
    );
    folder.succeed(&words("render scene.toml --set film.resolution=[12,10]"));
    let exr = Exr::read(&folder.path("scene.exr"));
    assert_eq!(exr.header["wobtrace.samples"], "64");
    assert_eq!(exr["R"], exr["path.R"]);
    assert_eq!(image::image_dimensions(folder.path("scene.png")).unwrap(), (12, 10));
    let [left, right] = [5 * 12, 5 * 12 + 11];
    assert!(exr["R"][left] > 2.0 * exr["G"][left] && exr["G"][right] > 2.0 * exr["R"][right]);
}

/// A coarse ball that fills the film, seen along −z.
const BALL: &str = "film.resolution = 24\n\
    camera = { type = 'orthographic', position = [0, 0, 5], look_at = [0, 0, 0], height = 1.2 }\n\
    [[shape]]\ntype = 'sphere'\nsegments = 16\nmaterial = { type = 'diffuse', color = 1 }\n";

#[test]
fn a_coarse_ball_is_shaded_as_a_round_one_up_to_its_terminator() {
    // A small, far lamp along x gives an irradiance of π, and so a radiance of cos θ = x.
    let lamp = "[[shape]]\ntype = 'rectangle'\nrotate = { axis = [0, 1, 0], degrees = 90 }\n\
                translate = [1000, 0, 0]\nemission = 3141593\n[[integrator]]\ntype = 'path'\nmax_bounces = 1";
    let worst = |flags: &str| {
        let exr = render(&format!("{BALL}{lamp}"), &format!("--samples 32 {flags}"));
        let exact = |pixel: usize| (0.05 * ((pixel % 24) as f64 - 11.5)).max(0.0);
        exr["path.R"]
            .iter()
            .enumerate()
            .map(|(at, own)| (own - exact(at)).abs())
            .fold(0.0, f64::max)
    };
    assert!(worst("") < 0.05, "{}", worst(""));
    assert!(worst("--set shape.0.smooth=false") > 0.1);
    assert_mean(&render(BALL, "--samples 64 --integrator ao"), "ao", "Y", 1.0, 1e-4);
}

#[test]
fn creases_stay_sharp() {
    let scene = "film.resolution = 16\nenvironment.emission = '1 + y'\n[[shape]]\ntype = 'box'";
    let [usual, flat, round] = ["true", "false", "100"]
        .map(|smooth| render(scene, &format!("--samples 4 --set shape.0.smooth={smooth}")));
    assert_eq!(usual["path.R"], flat["path.R"]);
    assert_ne!(usual["path.R"], round["path.R"]);
}

#[test]
fn smooth_shading_lets_no_light_through_a_wall() {
    // The camera is between two coarse balls, the inner of which bulges through the outer.
    let scene = "film.resolution = 16\nenvironment.emission = 1\n\
        camera = { position = [0, 0, 0.992], look_at = [1, 0, 0.6], fov = 120 }\n\
        [[shape]]\ntype = 'sphere'\nsegments = 16\n\
        [[shape]]\ntype = 'sphere'\nsegments = 16\nradius = 0.99";
    assert!(render(scene, "--samples 64")["path.R"].iter().all(|&radiance| radiance == 0.0));
}

#[test]
fn a_sun_of_one_pixel_is_found() {
    let folder = folder_with(&format!(
        "environment.emission = {{ type = 'image', file = 'sky.exr' }}\n{}",
        FLOOR.replace("center = [0, 0, 2]", "center = [0, 0, -9]")
    ));
    // It stands 45° from z, on the equator, where a pixel's solid angle is (2π / 2048)².
    let sun =
        |x, y| if (x, y) == (256, 512) { (1e5_f32, 1e5_f32, 1e5_f32) } else { (0.0, 0.0, 0.0) };
    exr::prelude::write_rgb_file(folder.path("sky.exr"), 2048, 1024, sun).unwrap();
    let turn = std::f64::consts::TAU / 2048.0;
    let exact = 0.5 / std::f64::consts::PI * 1e5 * turn * turn * (256.5 * turn).cos();
    assert_mean(&super::render_to(&folder, "out.exr", "--samples 256"), "path", "R", exact, 0.001);
}

#[test]
fn low_discrepancy_samples_beat_independent_ones() {
    for (flags, channel) in
        [("--integrator ao", "ao.Y"), ("--set environment.emission=2", "path.R")]
    {
        let exr = render(FLOOR, &format!("--samples 64 {flags}"));
        let rms = |values: &[f64], mean: f64| {
            (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 256.0).sqrt()
        };
        let stderr = &exr[&format!("{}.stderr", channel.split('.').next().unwrap())];
        let ratio = rms(&exr[channel], 0.75) / rms(stderr, 0.0);
        assert!(ratio < 0.6, "{channel}: {ratio}");
    }
}
