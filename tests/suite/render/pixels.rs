//! Where pixels are evaluated, and what the channels hold.

use wobtrace::glam::DVec3;
use wobtrace::{SceneFile, built_in};

use super::{BOX, Exr, render};

fn points(exr: &Exr) -> Vec<DVec3> {
    let point =
        |pixel: usize| DVec3::from_array(["P.X", "P.Y", "P.Z"].map(|name| exr[name][pixel]));
    (0..exr["R"].len()).map(point).collect()
}

#[test]
fn the_channels_agree_with_the_exact_solution() {
    let exr = render(BOX, "--samples 256 --set plane.size=[1.2,1] --set integrator.1.type=ao");
    let names: Vec<&str> = exr.channels.keys().map(String::as_str).collect();
    assert_eq!(
        names.join(" "),
        "B G P.X P.Y P.Z R ao.Y ao.stderr heat.error heat.mask heat.stderr heat.u"
    );
    let (mut squares, mut variance) = (0.0, 0.0);
    for (pixel, point) in points(&exr).into_iter().enumerate() {
        let (x, y) = ((pixel % 24) as f64, (pixel / 24) as f64);
        assert!(point.abs_diff_eq(DVec3::new(0.05 * x - 0.575, 0.475 - 0.05 * y, 0.0), 1e-7));
        let [u, stderr, error, mask] =
            ["u", "stderr", "error", "mask"].map(|own| exr[&format!("heat.{own}")][pixel]);
        if point.x.abs() > 0.5 {
            assert_eq!([u, stderr, error, mask], [0.0; 4]);
            continue;
        }
        assert!(mask == 1.0 && stderr < 0.04);
        assert!((u - error - (point.x * point.y + point.x + 2.0)).abs() < 1e-6);
        (squares, variance) = (squares + error * error, variance + stderr * stderr);
    }
    assert!((0.75..1.3).contains(&(squares / variance)), "{}", squares / variance);
    assert_eq!(exr.header["wobtrace.format"], "1");
    assert_eq!([&exr.header["wobtrace.samples"], &exr.header["wobtrace.seed"]], ["256", "0"]);
    assert!(
        exr.header["wobtrace.digest"].len() == 64
            && exr.header["wobtrace.time"].parse::<f64>().unwrap() > 0.0
    );
}

#[test]
fn gradients_and_colours_have_their_channels() {
    let flags = "--samples 2 --set film.resolution=6 --set integrator.0.type=wob --set integrator.0.name=ü \
                 --set integrator.0.gradient=true --set shape.0.boundary.0.dirichlet=[1,0.5,0]";
    let exr = render(BOX, flags);
    let own: Vec<&str> = exr.channels.keys().filter_map(|name| name.strip_prefix("ü.")).collect();
    assert_eq!(
        own.join(" "),
        "B G R error.B error.G error.R grad.X grad.Y grad.Z grad.stderr mask stderr truncation"
    );
    assert!(["R", "G", "B"].iter().all(|name| exr[name][14] == exr[&format!("ü.{name}")][14]));
}

#[test]
fn the_mask_is_where_a_probe_finds_the_domain() {
    let body = |keys: &str| format!("[[shape]]\n{keys}\nboundary = [{{ dirichlet = 1 }}]\n");
    let hollow = body("type = 'sphere'\nsegments = 20") + &body("type = 'box'");
    let cases = [
        (body("type = 'star'"), ""),
        (body("type = 'knot'\nsegments = 60"), "plane.normal = [1, 2, 3]"),
        (
            body("type = 'torus'\nsegments = 12"),
            "plane.center = [0, 0, 0]\nplane.normal = [0, 1, 0]",
        ),
        (body("type = 'flower'\nsegments = 40"), ""),
        (hollow.clone(), ""),
        (hollow, "plane.center = [0, 0, 0.5]\nplane.normal = [0, 0, 1]"),
    ];
    for ((shapes, plane), camera) in
        cases.iter().zip(["plane", "perspective", "plane", "orthographic", "plane", "plane"])
    {
        let scene = format!("film.resolution = 41\ncamera.type = '{camera}'\n{plane}\n{shapes}");
        let exr = render(&scene, "--samples 1 --integrator wos");
        let file = SceneFile::parse(&scene, &built_in()).unwrap();
        let mut inside = 0;
        for (point, &mask) in points(&exr).into_iter().zip(&exr["wos.mask"]) {
            let domains = file.scene().domains();
            let is_on =
                domains.iter().any(|own| own.nearest(point).position.distance(point) < 1e-9);
            let is_in = is_on || domains.iter().any(|domain| domain.contains(point));
            // A pixel that misses the plane has the origin for its point.
            assert!(point == DVec3::ZERO || is_in == (mask == 1.0), "{point} in {scene}");
            inside += usize::from(mask == 1.0);
        }
        assert!(inside > 20, "only {inside} pixels see {scene}");
    }
}

#[test]
fn a_face_in_the_plane_shows_its_own_values() {
    let exr = render(
        BOX,
        "--samples 2 --set plane.center=[0,0,-0.5] --set plane.normal=[0,0,1] --set plane.size=1",
    );
    assert!(exr["heat.mask"].iter().all(|&mask| mask == 1.0));
    assert!(exr["heat.error"].iter().all(|error| error.abs() < 1e-5));
}

#[test]
fn size_and_place_do_not_change_the_picture() {
    let scene = "film.resolution = 32\n[[shape]]\ntype = 'star'\nboundary = [{ dirichlet = 1 }]\n\
                 [[integrator]]\ntype = 'wos'\n[[integrator]]\ntype = 'ao'";
    let usual = render(scene, "--samples 2");
    for moved in ["scale=1e-9", "scale=1e6", "translate=[1e6,-2e6,3e6]"] {
        let exr = render(scene, &format!("--samples 2 --set shape.0.{moved}"));
        assert_eq!(exr["wos.mask"], usual["wos.mask"]);
        let changed = exr["R"].iter().zip(&usual["R"]).filter(|(a, b)| (*a - *b).abs() > 0.05);
        assert!(changed.count() < 5, "{moved}");
    }
}

#[test]
fn a_camera_sees_what_its_field_of_view_says() {
    let flags = "--samples 1 --set camera.position=[0,0,2] --set plane.size=9 --set camera.type=";
    let corner = |camera: &str| points(&render(BOX, &format!("{flags}{camera}")))[0];
    // Both see a height of 4 on the plane, so a pixel is 0.2 across.
    for camera in ["perspective --set camera.fov=90", "orthographic --set camera.height=4"] {
        assert!(corner(camera).abs_diff_eq(DVec3::new(-2.3, 1.9, 0.0), 1e-6), "{camera}");
    }
}

#[test]
fn a_painted_boundary_is_evaluated_on_the_model() {
    let exr = render(BOX, "--samples 1 --set camera.type=perspective --set film.paint=boundary");
    let seen: Vec<DVec3> = points(&exr)
        .into_iter()
        .zip(&exr["heat.mask"])
        .filter(|own| *own.1 == 1.0)
        .map(|own| own.0)
        .collect();
    assert!(seen.iter().all(|point| (point.max_element() - 0.5).abs() < 1e-6));
    assert!((0..3).all(|axis| seen.iter().filter(|point| point[axis] > 0.499).count() > 10));
    assert!(exr["heat.error"].iter().all(|error| error.abs() < 1e-5));
}

#[test]
fn one_thread_and_two_give_the_same_file() {
    let layers = ["wob", "wob-mlt", "path", "ao"]
        .map(|kind| format!("[[integrator]]\ntype = '{kind}'\n"))
        .concat();
    let scene = format!("{BOX}{layers}[environment]\nemission = 1");
    let flags = "--samples 12 --set camera.type=perspective --set plane.isolines=4 --threads";
    let [one, two] = ["1", "2"].map(|threads| render(&scene, &format!("{flags} {threads}")));
    one.assert_matches(&two, 0.0);
    assert_ne!(one["heat.u"], render(&scene, &format!("{flags} 2 --seed 1"))["heat.u"]);
}
