//! `render --turntable`.

use super::{BOX, Exr, assert_mentions, folder_with, render, words};

const BAR: &str = "film.resolution = 48\n[[shape]]\ntype = 'box'\nscale = [1, 1, 3]\nboundary = [{ dirichlet = 'z' }]";

#[test]
fn a_frame_is_what_a_camera_there_would_render() {
    let (folder, flags) = (folder_with(BAR), "--set plane.normal=[1,1,1] --set camera.position=");
    folder.succeed(&words(&format!(
        "render scene.toml --turntable 4 -o a.exr -o a.png {flags}[2,1,6]"
    )));
    assert!(folder.path("a.0003.png").exists() && !folder.path("a.0004.png").exists());
    let (frame, still) =
        (Exr::read(&folder.path("a.0001.exr")), render(BAR, &format!("{flags}[6,1,-2]")));
    for (name, tolerance) in [("P.X", 1e-5), ("wob-cached.mask", 0.0), ("wob-cached.u", 0.01)] {
        assert!(
            frame[name].iter().zip(&still[name]).all(|(a, b)| (a - b).abs() <= tolerance),
            "{name}"
        );
    }
}

#[test]
fn every_frame_holds_the_model_and_has_the_same_bar() {
    let folder = folder_with(BAR);
    folder.succeed(&words("render scene.toml --turntable 6 --set film.paint=boundary"));
    let frames =
        (0..6).map(|own| image::open(folder.path(&format!("scene.000{own}.png"))).unwrap());
    let frames: Vec<_> = frames.map(image::DynamicImage::into_rgb8).collect();
    for frame in &frames {
        assert_eq!(frame.dimensions(), frames[0].dimensions());
        for (x, y, color) in frame.enumerate_pixels() {
            let is_on_border = x < 48 && (x % 47 == 0 || y % 47 == 0);
            assert!(!is_on_border || color.0 == [255; 3]);
            assert!(x < 48 || *color == frames[0][(x, y)]);
        }
    }
    assert_ne!(frames[0], frames[1]);
}

#[test]
fn a_turntable_needs_a_camera_that_can_go_round() {
    let refuse = |scene: &str, flags: &str| {
        folder_with(scene).refuse(&words(&format!("render scene.toml {flags}")))
    };
    assert_mentions(&refuse(BOX, "--turntable 3"), &["`plane` camera"]);
    assert_mentions(&refuse(BAR, "--turntable 0"), &["from 1"]);
    assert_mentions(&refuse(BAR, "--turntable 3 -o a.exr --resume"), &["resumed"]);
    assert_mentions(&refuse(BAR, "--turntable 3 -o a.vtp"), &[".png"]);
}
