//! Assemblies that have no answer, or that are probably not what was meant.

use std::f64::consts::TAU;

use wobtrace::glam::DVec2;
use wobtrace::{SceneFile, built_in};

use super::{HELD, OUTSIDE, medium, sound};
use crate::assemblies::block;

const INSULATED: &str = "{ heat_flux = 0 }";

fn bar(name: &str, start: f64, boundary: &str) -> String {
    medium(name, [start, 0.0, 0.0], [start + 1.0, 1.0, 1.0], 2.0, boundary)
}

#[test]
fn what_has_no_answer_is_refused_with_its_place() {
    let (a, b, far) = (bar("a", 0.0, HELD), bar("b", 1.0, INSULATED), bar("far", 5.0, HELD));
    let contact = |names: &str, value: &str| {
        format!("[[contact]]\nbetween = {names}\nconductance = {value}\n")
    };
    let (ab, hole) = (contact("['a', 'b']", "1"), block("hole", [0.2; 3], [0.8; 3], HELD));
    let disc = "[[shape]]\ntype = 'disc'\n";
    let heated = "[[shape]]\ntype = 'circle'\nconductivity = 2\npower = 3\n";
    for (text, line, cause) in [
        (format!("{a}{}", bar("b", 2.0, INSULATED)), 8, "nothing holds `b` at a level"),
        (format!("{}{b}", bar("a", 0.0, INSULATED)), 1, "nothing holds `a` and `b`"),
        (format!("{a}{}", bar("b", 1.00001, INSULATED)), 8, "are only 1.0e-5 apart"),
        (format!("{OUTSIDE}{heated}"), 2, "3 flows into the plane"),
        (format!("{a}{}", bar("b", 1.0, "")), 8, "`b` is exposed at"),
        (format!("{a}{b}{far}{}", contact("['a', 'far']", "1")), 23, "share no face"),
        (format!("{a}{b}{}", contact("['a', 'bb']", "1")), 16, "no medium `bb`; did you mean `b`"),
        (format!("{a}{hole}{}", contact("['a', 'hole']", "1")), 15, "`hole` is not a medium"),
        (format!("{a}{b}{}", contact("['a']", "1")), 16, "two names"),
        (format!("{a}{b}{}", contact("['a', 'a']", "1")), 16, "two different media"),
        (format!("{a}{b}{}", contact("['a', 'b']", "0")), 17, "greater than 0"),
        (format!("{a}{b}{}", contact("['a', 'b']", "inf")), 17, "finite"),
        (format!("{a}{b}{ab}{ab}"), 19, "have a contact already"),
        (
            format!("{a}{}", b.replace("conductivity", "permittivity")),
            14,
            "one kind of coefficient",
        ),
        (format!("problem.permeability = 2\n{a}"), 8, "one kind of coefficient"),
        (a.replace("2e0", "-2"), 7, "greater than 0"),
        (a.replace("2e0", "nan"), 7, "finite"),
        (a.replace("conductivity", "power"), 1, "needs a `conductivity`"),
        (format!("{a}power = 1\nheating = 2"), 8, "not both"),
        (format!("{a}power = 1\n{}", bar("b", 0.0, HELD)), 8, "has nowhere to go"),
        (format!("problem.domain = 'both'\n{a}"), 1, "takes no media"),
        (format!("{disc}boundary = {{ neumann = 1 }}"), 3, "takes only `dirichlet`"),
        (
            format!("{disc}boundary = {{ robin = {{ alpha = 1, value = 0 }} }}"),
            3,
            "takes only `dirichlet`",
        ),
        (format!("{disc}permittivity = 3"), 3, "has no volume"),
        (
            format!("problem.domain = 'interior'\n{disc}boundary = {HELD}"),
            1,
            "sheets have no inside",
        ),
        (
            format!("{hole}[[shape]]\ntype = 'sphere'\nsegments = 8\nradius = 3\npermittivity = 2"),
            7,
            "\"exterior\"",
        ),
    ] {
        let refusal = SceneFile::parse(&text, &built_in()).map(|file| file.check().refusal);
        let message = refusal.unwrap_or_else(Some).map(|own| own.to_string()).unwrap_or_default();
        assert!(
            message.contains(cause) && message.starts_with(&format!("scene:{line}:")),
            "{cause}: {message}"
        );
    }
}

#[test]
fn hidden_media_and_thin_gaps_are_warned_of() {
    let a = bar("a", 0.0, HELD);
    let small = medium("small", [0.2; 3], [0.8; 3], 3.0, "");
    assert_eq!(sound(&format!("{a}{small}")).check().warnings, [""; 0]);
    // A tube, whose bore has the facets of a pin of 24 but not those of one of 31.
    let ring = |radius: f64| {
        (0..24)
            .map(move |step| (radius * DVec2::from_angle(f64::from(step) * TAU / 24.0)).to_array())
    };
    let (points, faces) =
        (ring(1.0).chain(ring(2.0)), (0..24).map(|a| [a, a + 24, (a + 1) % 24 + 24, (a + 1) % 24]));
    let keys = format!("conductivity = 2\nboundary = {HELD}\n");
    let (points, faces): (Vec<_>, Vec<_>) = (points.collect(), faces.collect());
    let tube =
        format!("[[shape]]\ntype = 'mesh'\nvertices = {points:?}\nfaces = {faces:?}\n{keys}");
    let pin = |keys: &str| format!("{tube}[[shape]]\ntype = 'circle'\nconductivity = 3\n{keys}");
    for size in ["segments = 24", "segments = 31\nradius = 1.02"] {
        assert_eq!(sound(&pin(size)).check().warnings, [""; 0]);
    }
    for (text, words) in [
        (pin(&format!("segments = 31\nboundary = {HELD}")), "have different facets"),
        (pin(&format!("segments = 24\nradius = 0.9999\nboundary = {HELD}")), "solved as it is"),
        (format!("{a}[[shape]]\ntype = 'disc'\nsheet = true"), "has no boundary entry"),
        (format!("{small}{a}"), "the medium `small` has no space left"),
        (format!("{a}{}", bar("b", 1.0001, HELD)), "the gap is solved as it is"),
        (format!("{a}{}", bar("b", 1.000001, HELD)), "so they are in contact"),
    ] {
        let warnings = sound(&text).check().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{warnings:?}");
    }
}
