//! Which body has which space, and the data that each domain is given.

use std::f64::consts::PI;

use wobtrace::ConditionKind::{Dirichlet, Interface, Neumann, Robin};
use wobtrace::glam::{DVec3, dvec3};
use wobtrace::{Condition, SceneFile};

use super::{HELD, OUTSIDE, area, assert_domains, medium, sound, volume};
use crate::assemblies::block;

fn condition(file: &SceneFile, domain: usize, point: DVec3) -> Condition {
    let domain = &file.scene().domains()[domain];
    domain.condition(&domain.nearest(point))
}

#[test]
fn touching_media_are_twins_with_their_contact() {
    let text = [
        medium("a", [0.0; 3], [1.0; 3], 400.0, HELD),
        medium("b", [1.0, 0.0, 0.0], [3.0, 1.0, 1.0], 50.0, HELD),
        medium("c", [3.0, 0.5, 0.0], [4.0, 1.0, 1.0], 50.0, HELD),
        medium("d", [5.0, 0.0, 0.0], [6.0, 1.0, 1.0], 7.0, HELD),
    ];
    let file = sound(&(text.concat() + "[[contact]]\nbetween = ['b', 'a']\nconductance = 9"));
    let expected = [[400.0, 1.0, 1.0], [50.0, 2.0, 1.5], [50.0, 0.5, 0.5], [7.0, 1.0, 0.0]];
    assert_domains(&file, &expected, 1e-10);
    let domains = file.scene().domains();
    assert_eq!(domains.iter().map(|own| own.system()).collect::<Vec<_>>(), [0, 0, 0, 3]);
    let infinite = f64::INFINITY;
    for (own, x, other, region, conductance) in [
        (0, 1.0, 1, 4, 9.0),
        (1, 1.0, 0, 5, 9.0),
        (1, 3.0, 2, 6, infinite),
        (2, 3.0, 1, 7, infinite),
    ] {
        let point = domains[own].nearest(dvec3(x, 0.7, 0.4));
        let (twin, given) =
            (domains[own].twin(point.element).unwrap(), domains[own].condition(&point));
        assert_eq!(
            (twin.domain, twin.conductance, domains[own].region(&point)),
            (other, conductance, region)
        );
        assert_eq!((given.kind, given.value, given.alpha), (Interface, DVec3::ZERO, 0.0));
    }
}

#[test]
fn flows_and_sources_are_divided_by_each_medium_s_own_k() {
    let entries = "{ group = 'y-min', heat_flux = 8 }, { group = 'y-max', neumann = 8 }, \
                   { group = 'z-max', convection = { h = 4, ambient = 3 } }, { dirichlet = 8 }";
    let text = [
        "problem = { conductivity = 16, heating = 32 }\n".to_owned(),
        medium("a", [0.0; 3], [3.0, 1.0, 1.0], 2.0, entries) + "power = 12\n",
        medium("b", [2.0, 0.0, 0.0], [4.0, 1.0, 1.0], 4.0, entries) + "heating = 'x'\n",
        medium("c", [4.0, 0.0, 0.0], [5.0, 1.0, 1.0], 8.0, entries),
        block("d", [5.0, 0.0, 0.0], [6.0, 1.0, 1.0], entries),
        block("hole", [3.5, 0.25, 0.25], [4.5, 0.75, 0.75], "{ power = 5 }"),
    ];
    let file = sound(&text.concat());
    let expected = [[2.0, 2.0, 1.0], [4.0, 1.875, 1.75], [8.0, 0.875, 1.75], [16.0, 1.0, 1.0]];
    assert_domains(&file, &expected, 1e-10);
    let is_near = |value: f64, exact: f64| (value - exact).abs() < 1e-9;
    for (index, (x, power)) in
        [(1.0, 6.0), (3.0, 3.0), (4.8, 32.0), (5.5, 32.0)].into_iter().enumerate()
    {
        let (k, domain) = (expected[index][0], &file.scene().domains()[index]);
        let at = |y, z| condition(&file, index, dvec3(x, y, z));
        assert!(is_near(domain.source(dvec3(x, 0.1, 0.1)).x, -power / k), "{index}");
        assert!(is_near(at(0.0, 0.5).value.x, 8.0 / k) && at(1.0, 0.5).value.x == 8.0);
        let cooled = at(0.5, 1.0);
        assert!(
            cooled.kind == Robin
                && is_near(cooled.alpha, 4.0 / k)
                && is_near(cooled.value.x, 12.0 / k)
        );
        assert_eq!(at(0.5, 0.0).value.x, 8.0);
    }
    for (index, x) in [(1, 3.7), (2, 4.3)] {
        let lining = condition(&file, index, dvec3(x, 0.25, 0.5));
        assert!(lining.kind == Neumann && is_near(lining.value.x, 2.0 / expected[index][0]));
    }
}

#[test]
fn a_plain_body_is_a_cavity_only_if_it_is_clear_of_the_outer_walls() {
    let a = medium("a", [0.0; 3], [4.0, 4.0, 2.0], 2.0, "{ neumann = 0 }");
    let b = medium("b", [0.0, 0.0, 2.0], [4.0; 3], 3.0, "{ neumann = 0 }");
    let plain = |z: [f64; 2]| block("p", [1.0, 1.0, z[0]], [2.0, 2.0, z[1]], HELD);
    for text in [[&a, &b, &plain([1.0, 2.0])], [&plain([1.0, 2.0]), &b, &a]] {
        let file = sound(&text.map(String::as_str).concat());
        let held: f64 = file.scene().domains().iter().map(|own| area(own, Dirichlet)).sum();
        let filled: f64 = file.scene().domains().iter().map(volume).sum();
        assert!((held - 6.0).abs() < 1e-9 && (filled - 63.0).abs() < 1e-9, "{held} {filled}");
    }
    let pin = sound(&format!("{a}{b}{}", plain([1.0, 4.0])));
    assert_domains(&pin, &[[2.0, 31.0, 20.0], [3.0, 30.0, 23.0], [1.0, 3.0, 13.0]], 1e-10);
    assert!(pin.check().warnings[0].contains("`p` is solved with a conductivity of 1"));
    let hidden = sound(&format!("{}{a}{b}", plain([1.0, 4.0])));
    assert_domains(&hidden, &[[2.0, 32.0, 16.0], [3.0, 32.0, 16.0]], 1e-10);

    let cavity = block("cavity", [0.5; 3], [3.5; 3], HELD);
    let island = sound(&format!("problem.conductivity = 5\n{}{cavity}{a}{b}", plain([1.0, 3.0])));
    assert_domains(&island, &[[5.0, 2.0, 0.0], [2.0, 18.5, 7.0], [3.0, 18.5, 7.0]], 1e-10);
}

#[test]
fn a_medium_may_be_in_pieces_and_very_thin() {
    let turn = "rotate = { axis = [3, 1, 2], degrees = 25 }\n";
    let text = [
        medium("a", [0.0; 3], [1.0, 1.0, 2.0], 2.0, HELD),
        medium("foil", [0.0, 0.0, 1.0], [1.0, 1.0, 1.0 + 1e-6], 3.0, HELD),
    ];
    let file = sound(&text.map(|own| own + turn).concat());
    assert_domains(&file, &[[2.0, 1.0, 1.0], [2.0, 1.0, 1.0], [3.0, 1e-6, 2.0]], 1e-4);
    assert_eq!(file.check().warnings, [""; 0]);
}

#[test]
fn round_bodies_nest_sink_and_pass_through() {
    let ball = |radius: f64, keys: &str| {
        format!("[[shape]]\ntype = 'sphere'\nradius = {radius}\nsegments = 48\n{keys}\n")
    };
    let (full, skin) = (4.0 * PI / 3.0, 4.0 * PI);
    let shield = sound(&format!(
        "{OUTSIDE}{}{}",
        ball(1.0, "permeability = 9"),
        ball(0.5, "permeability = 1")
    ));
    let expected =
        [[1.0, -full, skin], [9.0, 0.875 * full, 1.25 * skin], [1.0, full / 8.0, skin / 4.0]];
    assert_domains(&shield, &expected, 0.02);

    let board = medium("board", [-2.0, -2.0, -2.0], [2.0, 2.0, 0.0], 4.0, "");
    let sunk = sound(&format!("{OUTSIDE}{}{board}", ball(1.0, &format!("boundary = {HELD}"))));
    assert_domains(
        &sunk,
        &[[1.0, -32.0 - full / 2.0, 64.0 - PI], [4.0, 32.0 - full / 2.0, 64.0 - PI]],
        2e-3,
    );
    assert!(
        sunk.scene().domains().iter().all(|own| (area(own, Dirichlet) / skin - 0.5).abs() < 0.01)
    );

    let rod = |radius: f64, k: f64| {
        format!(
            "[[shape]]\ntype = 'cylinder'\nradius = {radius}\nsegments = 32\nconductivity = {k}\nboundary = {HELD}\n"
        )
    };
    let plate = medium("plate", [-2.0, -2.0, -0.5], [2.0, 2.0, 0.0], 4.0, HELD);
    let wire = sound(&format!("{plate}{}{}", rod(1.0, 2.0), rod(0.5, 3.0)));
    assert_domains(
        &wire,
        &[[4.0, 8.0 - PI / 2.0, PI], [2.0, 0.75 * PI, 2.0 * PI], [3.0, PI / 4.0, PI]],
        0.01,
    );
}

#[test]
fn plain_bodies_may_have_a_contact() {
    let (a, b) =
        (block("a", [0.0; 3], [1.0; 3], HELD), block("b", [1.0, 0.0, 0.0], [2.0, 1.0, 1.0], HELD));
    let file = sound(&format!(
        "problem.conductivity = 3\ncontact = {{ between = ['a', 'b'], conductance = 2 }}\n{a}{b}"
    ));
    assert_domains(&file, &[[3.0, 1.0, 1.0]; 2], 1e-10);
}
