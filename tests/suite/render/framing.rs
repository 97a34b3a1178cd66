//! What the default view shows.

use super::{Exr, folder_with, render, render_to, words};

/// Five fins on a base, 40 long, with a hot patch beneath that is off the middle.
const SINK: &str = "film.resolution = 24\n[[shape]]\ntype = 'extrusion'\nheight = 40\n\
    points = [[0, 0], [18, 0], [18, 12], [16, 12], [16, 1], [14, 1], [14, 12], [12, 12], [12, 1], \
    [10, 1], [10, 12], [8, 12], [8, 1], [6, 1], [6, 12], [4, 12], [4, 1], [2, 1], [2, 12], [0, 12]]\n\
    boundary = [{ where = 'ny < -0.5 && abs(x - 4) < 2 && abs(z - 31) < 2', dirichlet = 1 }, { dirichlet = 0 }]\n\
    [[integrator]]\ntype = 'wos'\n";

/// One of the plane's vectors.
fn plane(exr: &Exr, key: &str) -> [f64; 3] {
    let record: serde_json::Value = serde_json::from_str(&exr.header["wobtrace.record"]).unwrap();
    serde_json::from_value(record["view"]["plane"][key].clone()).unwrap()
}

#[test]
fn a_heat_sink_is_cut_through_its_chip_and_across_its_fins() {
    let exr = render(SINK, "--samples 1");
    assert_eq!(plane(&exr, "normal"), [0.0, 0.0, 1.0]);
    assert!((plane(&exr, "center")[2] - 31.0).abs() < 0.01);
    // Its faces are painted too.
    let painted =
        exr["P.Z"].iter().zip(&exr["wos.mask"]).filter(|&(&z, &mask)| mask * (30.0 - z) > 0.0);
    assert!(painted.count() > 20);
}

#[test]
fn a_section_is_kept_in_one_piece() {
    let exr = render(
        SINK,
        "--samples 1 --set shape.0.boundary=[{dirichlet='x'}] --set shape.0.scale=[1,0.5,1]",
    );
    // The cut across y has the most area, but only of fins.
    assert_eq!(plane(&exr, "normal")[1], 0.0);
}

#[test]
fn the_plane_goes_through_a_peak_of_the_data() {
    let peak = "exp(-((x-0.137)^2+(y+0.211)^2+(z-0.5)^2)/1e-5)";
    let cases = [
        format!("--set shape.0.boundary.0.dirichlet=1e3*{peak}+x"),
        format!("--set problem.source=1e6*{}+x", peak.replace("0.5", "0.3")),
    ];
    for (flags, height) in cases.iter().zip([0.5, 0.3]) {
        let scene = "film.resolution = 4\n[[shape]]\ntype = 'box'\nboundary = [{ dirichlet = 0 }]";
        let exr = render(scene, &format!("--samples 1 --integrator wos {flags}"));
        let (center, normal) = (plane(&exr, "center"), plane(&exr, "normal"));
        let offset: f64 =
            (0..3).map(|axis| (center[axis] - [0.137, -0.211, height][axis]) * normal[axis]).sum();
        assert!(offset.abs() < 2e-3 && center[2] < 0.49, "{center:?}, {normal:?}");
    }
}

#[test]
fn the_data_neither_move_nor_turn_a_plane_that_has_a_normal() {
    let scene = "film.resolution = 4\nplane.normal = [0, 0, 1]\n[[shape]]\ntype = 'box'\n\
        boundary = [{ dirichlet = 'exp(-((x-0.5)^2+y^2+(z-0.2)^2)/1e-4)' }]";
    let exr = render(scene, "--samples 1 --integrator wos");
    assert_eq!([plane(&exr, "center"), plane(&exr, "up")], [[0.0; 3], [0.0, 1.0, 0.0]]);
}

/// `first-view.exr` is this scene after four samples, from a release whose default plane missed
/// the chip. It must never be written anew.
#[test]
fn a_stored_run_keeps_the_view_that_it_began_with() {
    let folder = folder_with(SINK);
    let stored = Exr::read(&folder.write("old.exr", include_bytes!("first-view.exr")));
    let fresh = render_to(&folder, "new.exr", "--samples 4 --seed 1");
    assert_ne!(plane(&stored, "normal"), plane(&fresh, "normal"));
    assert!(folder.run(&words("merge old.exr new.exr -o both.exr")).status == Some(2));

    let resumed = render_to(&folder, "old.exr", "--resume --samples 6");
    assert_eq!(resumed.header["wobtrace.samples"], "6");
    assert_eq!([&resumed["P.X"], &resumed["wos.mask"]], [&stored["P.X"], &stored["wos.mask"]]);
}
