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
