//! Colours, textures, far fields, many bodies and both sides.

use wobtrace::glam::DVec3;

use super::{check_values, pixels, solve};
use crate::problems::{estimates, rms, samples, scene};

#[test]
fn long_walks_agree_on_a_texture_without_an_exact_solution() {
    let text = "[[shape]]\ntype = 'sphere'\nsegments = 24\nscale = [1, 0.8, 0.9]\n\
                boundary = [{ dirichlet = { type = 'checker', size = 0.7, values = [0, '1 + x'] } }]\n";
    let points =
        [DVec3::new(0.3, 0.2, 0.1), DVec3::new(-0.5, 0.3, -0.4), DVec3::new(0.85, 0.1, 0.1)];
    let walks = scene(&format!("{text}[[integrator]]\ntype = 'wob'\npath_length = 7"));
    for (cached, walked) in solve(&scene(text), &points, 2e-3)
        .iter()
        .zip(estimates(walks.probe(&points, &samples(600_000))))
    {
        let stderr = cached.stderr.hypot(walked.stderr);
        assert!(
            (cached.value.x - walked.value.x).abs() < 3.0 * stderr && stderr < 0.005,
            "{cached:?} {walked:?}"
        );
    }
}

/// No patch's polynomial fits such data on facets, so any nearly singular mode is excited.
#[test]
fn wavy_data_on_curved_facets_converge_at_every_level() {
    for shape in ["torus", "knot"] {
        let text = format!(
            "[[shape]]\ntype = '{shape}'\nsegments = 40\nnormalize = true\n\
             boundary = [{{ dirichlet = 'sin(20 * x) * sin(20 * y + 1) * sin(20 * z + 2)' }}]\n"
        );
        let file = scene(&text);
        let points = pixels(&file, 24);
        let levels = [2, 4, 8, 16].map(|count| estimates(file.probe(&points, &samples(count))));
        let stderrs = levels.each_ref().map(|all| rms(all.iter().map(|own| own.stderr)));
        assert!(stderrs.windows(2).all(|pair| pair[1] < 0.6 * pair[0]), "{shape}: {stderrs:?}");
        assert!(stderrs[3] < 5e-4, "{shape}: {stderrs:?}");

        let spheres = scene(&format!("{text}[[integrator]]\ntype = 'wos'\nepsilon = 1e-5"));
        let walked = estimates(spheres.probe(&points[..8], &samples(10_000)));
        for (cached, walked) in levels[3].iter().zip(walked) {
            let stderr = cached.stderr.hypot(walked.stderr);
            assert!(
                (cached.value.x - walked.value.x).abs() < 3.5 * stderr && stderr < 0.005,
                "{shape}: {cached:?} {walked:?}"
            );
        }
    }
}

#[test]
fn each_channel_of_a_colour_is_solved() {
    let file = scene(
        "[problem]\nsource = [0, 0, '6 * x']\n[[shape]]\ntype = 'flower'\nboundary = [{ where = 'y < 0.2', dirichlet = ['x * y', 2, 'x^3'] }, \
         { neumann = ['y * nx + x * ny', 0, '3 * x^2 * nx'] }]",
    );
    let points = pixels(&file, 24);
    for (result, at) in solve(&file, &points, 1e-4).iter().zip(points) {
        assert!(
            result.value.distance(DVec3::new(at.x * at.y, 2.0, at.x.powi(3))) < 5e-4,
            "{result:?} at {at}"
        );
    }
}

#[test]
fn a_colour_is_solved_alike_whichever_channel_holds_it() {
    let results = |[red, blue]: [&str; 2]| {
        let file = scene(&format!(
            "[[shape]]\ntype = 'box'\nmin = [0, 0, 0]\nmax = [1, 1, 0.01]\nboundary = [\
             {{ where = 'nx < -0.5', dirichlet = [{red}, 0, {blue}] }}, \
             {{ robin = {{ alpha = 0.01, value = 0 }} }}]"
        ));
        estimates(file.probe(&[DVec3::new(0.3, 0.4, 0.005)], &samples(4)))[0]
    };
    let [red, blue] = [["'1 + y'", "0"], ["0", "'1 + y'"]].map(results);
    assert!(red.value.x > 0.5 && red.stderr < 1e-2, "{red:?}");
    assert!((red.value.x - blue.value.z).abs() < 0.1 * red.stderr, "{red:?} {blue:?}");
    assert!((blue.stderr / red.stderr - 1.0).abs() < 0.1, "{red:?} {blue:?}");
}

/// Points that fill a plane are interpolated, and a few alone are not.
#[test]
fn a_dense_plane_is_as_right_as_its_points_alone() {
    let charge = DVec3::new(0.1, 0.55, 0.02);
    let file = scene(
        "[[shape]]\ntype = 'box'\n\
         boundary = [{ dirichlet = '1 / sqrt((x - 0.1)^2 + (y - 0.55)^2 + (z - 0.02)^2)' }]",
    );
    // Tiles of 16 by 32 points, which reach the face under the charge.
    let at = |index: u32| {
        let (tile, within) = (index / 512, index % 512);
        let (column, row) = (tile % 8 * 16 + within % 16, tile / 8 * 32 + within / 16);
        DVec3::new(f64::from(column) - 63.5, f64::from(row) - 63.5, 0.0) / 128.0
    };
    let points: Vec<DVec3> = (0..128 * 128).map(at).collect();
    let exact: Vec<f64> = points.iter().map(|point| point.distance(charge).recip()).collect();
    let dense = estimates(file.probe(&points, &samples(8)));
    check_values("a dense plane", &dense, &exact, 1e-3);
    let few: Vec<DVec3> = points.iter().step_by(271).copied().collect();
    let alone = estimates(file.probe(&few, &samples(8)));
    for (dense, alone) in dense.iter().step_by(271).zip(alone) {
        assert!((dense.value.x - alone.value.x).abs() < 3.0 * dense.stderr, "{dense:?} {alone:?}");
    }
}

#[test]
fn a_uniform_flow_goes_round_a_ball_and_a_disc() {
    for (shape, axes) in [("sphere", 3), ("circle", 2)] {
        let file = scene(&format!(
            "[problem]\ndomain = 'exterior'\nfar_field = 'x'\n[[shape]]\ntype = '{shape}'\nboundary = [{{ neumann = 0 }}]"
        ));
        // Facets make the body a little smaller than the smooth one, which is the dipole's strength.
        let (domain, points) = (&file.scene().domains()[0], pixels(&file, 24));
        let strength = domain.walls()[0].volume / domain.dimension().sphere_area(1.0)
            * f64::from(axes)
            / f64::from(axes - 1);
        for (result, at) in solve(&file, &points, 1e-4).iter().zip(points) {
            let exact = at.x * (1.0 + strength / at.length().powi(axes));
            assert!(
                (result.value.x - exact).abs() < 3.0 * result.stderr + 3e-4,
                "{result:?} at {at}"
            );
        }
    }
}

#[test]
fn many_bodies_are_solved_on_both_sides() {
    let centers: Vec<DVec3> =
        (0..12).map(|index| DVec3::new(f64::from(index % 4), f64::from(index / 4), 0.0)).collect();
    let outside =
        |at: DVec3| at.distance(centers[5]).recip() - 2.0 * at.distance(centers[2]).recip();
    let u = "1 / sqrt((x - 1)^2 + (y - 1)^2 + z^2) - 2 / sqrt((x - 2)^2 + y^2 + z^2)";
    let body = |at: &DVec3| {
        format!(
            "[[shape]]\ntype = 'box'\nscale = 0.6\ntranslate = {:?}\nboundary = [{{ dirichlet = '{u}' }}]\n",
            at.to_array()
        )
    };
    let file = scene(&format!(
        "[problem]\ndomain = 'both'\n{}",
        centers.iter().map(body).collect::<String>()
    ));
    // The two bodies that hold a charge have another solution inside.
    let grid = (0..900).map(|index| {
        DVec3::new(f64::from(index % 30) * 0.131 - 0.4, f64::from(index / 30) * 0.097 - 0.4, 0.1)
    });
    let points: Vec<DVec3> = grid
        .filter(|at| [2, 5].iter().all(|&body| (at - centers[body]).abs().max_element() > 0.3))
        .collect();
    let exact: Vec<f64> = points.iter().map(|&at| outside(at)).collect();
    check_values("twelve boxes", &solve(&file, &points, 1e-3), &exact, 2e-3);
}

#[test]
fn a_hot_face_of_a_cube_gives_a_sixth_at_its_centre() {
    let entries = [
        "{ where = 'nz > 0.5', dirichlet = 1 }, { dirichlet = 0 }",
        "{ dirichlet = 'if(z > max(abs(x), abs(y)), 1, 0)' }",
    ];
    for entries in entries {
        let file = scene(&format!("[[shape]]\ntype = 'box'\nboundary = [{entries}]"));
        check_values(entries, &solve(&file, &[DVec3::ZERO], 5e-4), &[1.0 / 6.0], 1e-3);
    }
}

#[test]
fn a_spot_between_all_samples_is_found() {
    // Just below a disc on a plane, u is the share of the view that the disc fills.
    let spot = "if((x - 0.1234)^2 + (y + 0.0567)^2 + (z - 0.5)^2 < 0.002^2, 1, 0)";
    let file = scene(&format!("[[shape]]\ntype = 'box'\nboundary = [{{ dirichlet = '{spot}' }}]"));
    let exact = 1.0 - 0.01 / 0.01f64.hypot(0.002);
    check_values("spot", &solve(&file, &[DVec3::new(0.1234, -0.0567, 0.49)], 0.01), &[exact], 0.02);

    // At a ball's centre, a source q at the distance r gives q (1 − 1/r)/4π.
    let source = "if((x - 0.3)^2 + (y - 0.4)^2 + (z - 0.013)^2 < 0.005^2, 1, 0)";
    let file = scene(&format!(
        "[problem]\nsource = '{source}'\n[[shape]]\ntype = 'sphere'\nboundary = [{{ dirichlet = 0 }}]"
    ));
    let result = solve(&file, &[DVec3::ZERO], 0.01)[0];
    assert!((result.value.x / (-0.005f64.powi(3) / 3.0) - 1.0).abs() < 0.05, "{result:?}");
}
