//! Surfaces of no thickness.

use std::f64::consts::PI;

use wobtrace::ConditionKind::Dirichlet;
use wobtrace::glam::{DVec3, dvec3};
use wobtrace::{SceneFile, built_in};

use super::{HELD, OUTSIDE, area, assert_domains, medium, sound};
use crate::assemblies::block;
use crate::inputs::model::Model;
use crate::inputs::writers::obj;
use crate::program::Folder;

fn sheet(kind: &str, keys: &str) -> String {
    format!("[[shape]]\ntype = '{kind}'\nboundary = {HELD}\n{keys}\n")
}

#[track_caller]
fn assert_held(file: &SceneFile, areas: &[f64], tolerance: f64) {
    let found: Vec<f64> = file.scene().domains().iter().map(|own| area(own, Dirichlet)).collect();
    let is_near = found.iter().zip(areas).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_near && found.len() == areas.len(), "{found:?}, not {areas:?}");
}

#[test]
fn both_sides_of_a_sheet_have_its_own_normal_and_data() {
    let file = sound(
        "[[shape]]\ntype = 'rectangle'\n\
         boundary = [{ where = 'nz * x > 0.1', dirichlet = 'nz + y' }, { dirichlet = 7 }]",
    );
    let [domain] = file.scene().domains() else { panic!() };
    assert!(!domain.is_bounded() && domain.walls().len() == 1 && domain.walls()[0].volume == 0.0);
    for element in 0..domain.element_count() {
        let is_front = domain.simplex(element).vector_area().z > 0.0;
        assert_eq!(element < domain.twin(element).unwrap().element, is_front);
    }
    for z in [1e-7, -1e-7, 0.3, -0.3] {
        for (x, value) in [(0.3, 1.25), (-0.3, 7.0), (0.7, 1.25)] {
            let (point, nearest) = (dvec3(x, 0.25, z), domain.nearest(dvec3(x, 0.25, z)));
            assert!(domain.contains(point) && nearest.normal.z == -z.signum(), "{point}");
            assert_eq!(domain.condition(&nearest).value.x, value);
        }
    }
}

#[test]
fn a_closed_sheet_has_a_domain_on_either_side() {
    let file = sound(&sheet("box", "sheet = true"));
    assert_domains(&file, &[[1.0, -1.0, 0.0], [1.0, 1.0, 0.0]], 1e-12);
    assert_eq!(file.scene().domains()[1].system(), 1);
    let ring = sound(&sheet("polyline", "points = [[0, 0], [3, 0], [0, 4], [0, 0]]"));
    assert_held(&ring, &[12.0, 12.0], 1e-12);

    // It takes the place of a curved interface, and of a flat one.
    for kind in ["sphere'\nsegments = 16\n#", "box"] {
        let filling = format!("[[shape]]\ntype = '{kind}'\npermittivity = 3\n");
        let file = sound(&format!("{OUTSIDE}{}{filling}", sheet(kind, "sheet = true")));
        let [outside, inside] = file.scene().domains() else { panic!("{kind}") };
        assert_eq!([outside.condition_kinds(), inside.condition_kinds()], [[Dirichlet]; 2]);
        assert_eq!((inside.coefficient(), inside.system()), (3.0, 1));
    }
}

#[test]
fn a_sheet_may_lie_on_an_interface_cross_it_or_be_hidden() {
    let board = medium("board", [-2.0, -2.0, -1.0], [2.0, 2.0, 0.0], 4.0, "");
    let on_board = |keys: &str| sound(&format!("{OUTSIDE}{}{board}", sheet("disc", keys)));
    assert_held(&on_board(""), &[PI, PI], 2e-3);
    assert_held(&on_board("translate = [2, 0, 0]"), &[1.5 * PI, 0.5 * PI], 3e-3);
    assert_held(&on_board("rotate = { axis = [1, 1, 0], degrees = 50 }"), &[PI, PI], 2e-3);
    let rounded =
        on_board("translate = [0, 0, 1e-7]\nrotate = { axis = [1, 0, 0], degrees = 1e-5 }");
    assert_domains(&rounded, &[[1.0, -16.0, 48.0 - PI], [4.0, 16.0, 48.0 - PI]], 1e-4);

    // Inside a body it has only the sides that are in it.
    let body = block("body", [0.0, -1.0, 0.0], [2.0, 1.0, 1.0], "{ neumann = 0 }");
    assert_held(&sound(&format!("{body}{}", sheet("rectangle", ""))), &[0.5], 1e-9);
    assert_held(
        &sound(&format!("{body}{}", sheet("rectangle", "translate = [0, 0, 0.5]"))),
        &[1.0],
        1e-9,
    );
    let across = sheet("rectangle", "size = [9, 9]\ntranslate = [0, 0, 0.25]");
    assert_domains(&sound(&format!("{body}{across}")), &[[1.0, 3.0, 0.0], [1.0, 1.0, 0.0]], 1e-9);
}

#[test]
fn a_flat_mesh_of_sheets_is_no_section() {
    let mut pads = Model::default();
    for x in [0.0, 1.0001] {
        pads.add_face(
            &[DVec3::ZERO, DVec3::X, dvec3(1.0, 1.0, 0.0), DVec3::Y].map(|own| own + x * DVec3::X),
        );
    }
    let folder = Folder::new();
    let path = folder.write("pads.obj", obj(&pads));
    let file =
        SceneFile::open_scene_or_mesh(&path, &["shape.0.sheet=true".into()], &built_in()).unwrap();
    assert_held(&file, &[4.0], 1e-12);
    assert_eq!(file.scene().domains()[0].walls().len(), 2);
}
