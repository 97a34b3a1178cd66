//! Pictures and VTK files of media and sheets.

use wobtrace::glam::DVec3;

use super::exr::Exr;
use super::vtk::Vtk;
use super::{folder_with, render, words};
use crate::assemblies::results::{CONTACT, bars};

fn u_in_bars(x: f64) -> f64 {
    if x < 1.0 { 90.0 - 10.0 * x } else { 120.0 - 40.0 * x }
}

fn point(exr: &Exr, pixel: usize) -> DVec3 {
    DVec3::from_array(["P.X", "P.Y", "P.Z"].map(|axis| exr[axis][pixel]))
}

#[test]
fn the_default_view_shows_u_in_every_medium_and_a_line_between_them() {
    let flags = "--set film.resolution=96 --set plane.colormap=gray --set plane.range=[-900,90]";
    let exr = render(&bars(), flags);
    let seen: Vec<usize> = (0..96 * 96).filter(|&own| exr["wob-cached.mask"][own] == 1.0).collect();
    assert!(seen.iter().filter(|&&own| point(&exr, own).x < 1.0).count() > 300);
    let (mut line, mut beside) = (Vec::new(), Vec::new());
    for &pixel in &seen {
        let at = point(&exr, pixel);
        assert!((exr["wob-cached.u"][pixel] - u_in_bars(at.x)).abs() < 0.3, "{at}");
        match ((at.x - 1.0).abs(), (at - 0.5).with_x(0.0).length() < 0.4) {
            (..0.01, true) => line.push(exr["G"][pixel]),
            (0.1..0.8, true) => beside.push(exr["G"][pixel]),
            _ => {}
        }
    }
    let darkest = beside.into_iter().fold(1.0, f64::min);
    assert!(line.len() > 3 && line.iter().all(|&own| own < 0.7 * darkest), "{line:?} {darkest}");
}

#[test]
fn a_dielectric_does_not_hide_its_field_nor_a_sheet_lie_in_the_plane() {
    let look =
        "[film]\nresolution = 48\n[plane]\ncolormap = 'turbo'\nrange = [0, 2]\nshadows = false\n";
    let is_green = |exr: &Exr, pixel: usize| exr["G"][pixel] > 2.0 * exr["B"][pixel];
    // u is 1 everywhere, which is green on that scale.
    let block =
        "[problem]\ndomain = 'exterior'\nfar_field = 1\n[[shape]]\ntype = 'box'\npermittivity = 3";
    let exr = render(&format!("{look}{block}"), "--samples 1");
    let inside =
        |own: &usize| exr["wob-cached.mask"][*own] == 1.0 && point(&exr, *own).length() < 0.4;
    let inside: Vec<usize> = (0..48 * 48).filter(inside).collect();
    assert!(inside.len() > 50 && inside.iter().all(|&own| is_green(&exr, own)));

    let sheet = "[[shape]]\ntype = 'rectangle'\nboundary = { dirichlet = 1 }";
    let exr = render(&format!("{look}{sheet}"), "--samples 1");
    assert!(exr["P.Z"].iter().any(|&z| z > 0.5));
}

#[test]
fn the_default_plane_runs_along_the_far_field() {
    let text = "film.resolution = 16\n[problem]\ndomain = 'exterior'\nfar_field = 'z'\n\
                [[shape]]\ntype = 'box'\npermeability = 3";
    assert!(render(text, "--samples 1")["wob-cached.u"].iter().any(|&u| u > 0.5));
}

#[test]
fn a_lattice_has_the_medium_of_each_point_even_after_a_merge() {
    let flags = "--set film.resolution=[12,4] --set camera.type=plane";
    let folder = folder_with(&bars());
    folder.succeed(&words(&format!("render scene.toml -o a.exr {flags}")));
    folder.succeed(&words("merge a.exr -o a.vti"));
    let merged = Vtk(std::fs::read_to_string(folder.path("a.vti")).unwrap());
    let grid = "--set grid={resolution=[7,2,2],min=[-0.3,0.2,0.2],max=[3.3,0.7,0.7]}";
    for vtk in [merged, Vtk::render(&bars(), "a.vts", flags), Vtk::render(&bars(), "a.vti", grid)] {
        let (media, u) = (vtk.array("medium"), vtk.array("u"));
        assert!(media.contains(&0.0) && media.contains(&1.0) && vtk.0.contains("medium_names"));
        for ((at, medium), u) in vtk.points().into_iter().zip(media).zip(u) {
            assert_eq!(medium, if u.is_nan() { -1.0 } else { f64::from(at.x > 1.0) }, "{at}");
            assert!(u.is_nan() || (u - u_in_bars(at.x)).abs() < 0.3, "{at}");
        }
    }
}

#[test]
fn the_boundary_has_an_interface_once_unless_u_jumps_across_it() {
    for (scene, sides) in [(bars(), 1.0), (bars() + CONTACT, 2.0)] {
        let vtk = Vtk::render(&scene, "a.vtp", "--samples 2");
        let (points, corners) = (vtk.points(), vtk.array("connectivity"));
        let mut shared = 0.0;
        for (cell, medium) in corners.chunks(3).zip(vtk.array("medium")) {
            let [a, b, c] = [0, 1, 2].map(|corner| points[cell[corner] as usize]);
            match (a.x + b.x + c.x) / 3.0 - 1.0 {
                -1e-9..1e-9 => shared += 0.5 * (b - a).cross(c - a).length(),
                beyond => assert_eq!(medium, f64::from(beyond > 0.0)),
            }
        }
        assert!((shared - sides).abs() < 1e-9, "{shared}");
    }
}
