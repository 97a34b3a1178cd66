use std::f64::consts::{E, PI};

use glam::{DVec2, DVec3};

use super::parse::{MAX_DEPTH, MAX_LENGTH};
use super::{Encloser, Expression, Variables, Zone};
use crate::math::{Rng, Simplex};

const HERE: Variables = Variables {
    position: DVec3::new(2.0, -3.0, 0.5),
    normal: DVec3::new(0.0, 0.6, 0.8),
    element: 7.0,
    uv: DVec2::new(0.25, 0.75),
};

fn parsed(text: &str) -> Expression {
    Expression::parse(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn value(text: &str) -> f64 {
    parsed(text).evaluate(&HERE)
}

fn at(position: DVec3) -> Variables {
    Variables { position, ..HERE }
}

#[test]
fn values_are_those_of_mathematics() {
    for (text, expected) in [
        ("-x^2", -4.0),
        ("2^3^2", 512.0),
        ("x**-2 * 3", 0.75),
        ("1/2", 0.5),
        ("x - y - z", 4.5),
        ("(3 * x - 1)^2 + (1 - y)^2 + (x + 1) * 2 + x * 2 * 3 + (2 + z + 1) + (x^2)^2", 78.5),
        ("x * y / z * x / y * z", 4.0),
        ("x / y / z", -4.0 / 3.0),
        ("(x + y) * z - x * (y + z)", 4.5),
        ("y^5 + y^0 + x^0.5 + x^z", -242.0 + 2.0 * 2f64.sqrt()),
        ("1e-3 + .5 + 2. + 1E+1", 12.501),
        ("nx + 10 * ny + 100 * nz + element + tex_u - tex_v", 92.5),
        ("x > 1 || y > 0 && z > 1", 1.0),
        ("(x <= 2) + (x >= 2) + (x == 2) + (x != 2) + (x < 2) + (!x < 0)", 4.0),
        ("if(y < 0, min(x, y, z), max(x, y))", -3.0),
        ("sign(y) + sign(nx) + floor(-z) + ceil(z) + round(y) + abs(y)", -1.0),
        ("ln(e^x) + log10(500 * x) + exp(1) + pow(x, 3)", 13.0 + E),
        ("atan2(x, -x) + asin(z) + acos(z) + atan(2 * z)", 1.5 * PI),
        ("sin(pi / x) + cos(π) + tan(pi / 4)", 1.0),
        ("asinh(sinh(x)) + acosh(cosh(y)) + atanh(tanh(z))", 5.5),
        ("3 × x − 1", 5.0),
    ] {
        assert!((value(text) - expected).abs() < 1e-12, "{text} gave {}", value(text));
    }
}

#[test]
fn nan_is_hidden_only_by_a_guard() {
    for text in [
        "N < 1",
        "1 != N",
        "min(N, 1)",
        "max(1, N)",
        "if(N, 1, 2)",
        "N^0",
        "1^N",
        "sign(N)",
        "hash(1, N)",
        "hash(N, 1)",
        "!N",
        "N && 0",
        "N || 1",
        "1 && N",
        "0 || N",
        "0 * N",
    ] {
        for nan in ["sqrt(y)", "sqrt(-1)"] {
            assert!(value(&text.replace('N', nan)).is_nan(), "{text}");
        }
    }
    assert_eq!(value("if(y > 0, sqrt(y), 4)"), 4.0);
    assert_eq!(value("y > 0 && ln(y) < 1"), 0.0);
    assert_eq!(value("y < 0 || ln(y) < 1"), 1.0);
}

#[test]
fn it_knows_what_it_reads() {
    assert_eq!(parsed("if(1 < 2, 2 * pi, x)").constant(), Some(2.0 * PI));
    assert_eq!(parsed("0 * x").constant(), None);
    for (text, surface, uv) in [
        ("x + y + z", false, false),
        ("1 + nx", true, false),
        ("-nz", true, false),
        ("if(x, 1, element)", true, false),
        ("tex_u", true, true),
        ("tex_v", true, true),
    ] {
        assert_eq!(
            (parsed(text).reads_surface(), parsed(text).reads_uv()),
            (surface, uv),
            "{text}"
        );
    }
}

#[test]
fn hash_fills_the_unit_interval_and_heeds_order() {
    let hash = parsed("hash(x)");
    let mut tenths = [0; 10];
    for i in 0..10_000 {
        tenths[(10.0 * hash.evaluate(&at(DVec3::X * f64::from(i)))) as usize] += 1;
    }
    assert!(tenths.iter().all(|count| (880..1120).contains(count)), "{tenths:?}");
    assert_ne!(value("hash(x, y)"), value("hash(y, x)"));
    assert_eq!(value("hash(-nx)"), value("hash(0)"));
}

#[test]
fn mistakes_are_placed_and_explained() {
    for (text, offset, advice) in [
        (" ", 1, "empty"),
        ("1 + sqr(x)", 4, "did you mean `sqrt`?"),
        ("2 * X", 4, "did you mean `x`?"),
        ("3 * (u - 20)", 5, "robin"),
        ("xy", 0, "`x * y`"),
        ("log(x)", 0, "`ln`"),
        ("2x", 1, "`2 * x`"),
        ("2e", 1, "`2 * e`"),
        ("x(y + 1)", 1, "`x * (`"),
        ("0,5 * x", 1, "decimals with a point"),
        ("sin(0,5)", 0, "takes 1 argument, not 2"),
        ("if(x, 1)", 0, "takes 3 arguments, not 2"),
        ("hash()", 0, "1 or more"),
        ("sin x", 0, "is a function"),
        ("0 < x < 1", 6, "a < b && b < c"),
        ("x = 1", 2, "`==`"),
        ("x > 0 and y > 0", 6, "`&&`"),
        ("2 * (x + 1", 4, "never closed"),
        ("x)", 1, "has no `(`"),
        ("x +", 3, "missing at the end"),
        ("π * x²", 6, "`x^2`"),
        ("1.2.3", 0, "not a number"),
        ("1e999", 0, "too large"),
    ] {
        let error = Expression::parse(text).unwrap_err();
        assert!(error.offset == offset && error.message.contains(advice), "{text}: {error:?}");
    }
}

#[test]
fn limits_leave_room_and_protect_the_stack() {
    let charge = "1 / sqrt((x - 2)^2 + (y + 3)^2 + (z - 1)^2)";
    assert_eq!(value(&vec![charge; 10_000].join(" + ")), 20_000.0);
    let nested =
        |open: &str, close: &str, depth| format!("{}x{}", open.repeat(depth), close.repeat(depth));
    let deepest = parsed(&nested("if(x + 1 > 0, ", " * 1, 0)", MAX_DEPTH - 1));
    assert_eq!((deepest.evaluate(&HERE), deepest.truth_over(&HERE, &HERE)), (2.0, Some(true)));
    for (open, close) in [("(", ")"), ("-", ""), ("x^", ""), ("sin(", ")")] {
        let error = Expression::parse(&nested(open, close, 100_000)).unwrap_err();
        assert!(error.message.contains("nested too deeply"), "{error}");
    }
    assert!(Expression::parse(&"x+".repeat(MAX_LENGTH)).unwrap_err().message.contains("limit"));
}

#[test]
fn truth_over_a_box_is_found_where_it_is_plain() {
    let (low, high) = (at(DVec3::new(-1.0, 1.0, 0.0)), at(DVec3::new(1.0, 2.0, 0.0)));
    for (text, truth) in [
        ("z <= 0", Some(true)),
        ("z < 0", Some(false)),
        ("x < 0", None),
        ("x < 0 && y < 0", Some(false)),
        ("x < 0 || y > 0", Some(true)),
        ("sqrt(x * x + y^2) < 1", Some(false)),
        ("hash(element) < 2 && nz > 0.7", Some(true)),
        ("sin(y) > 0.8", Some(true)),
        ("sin(y) < 0.99", None),
        ("sqrt(x) < 5", None),
        ("1 / x < 5", None),
    ] {
        assert_eq!(parsed(text).truth_over(&low, &high), truth, "{text}");
    }
}

fn random_formula(rng: &mut Rng, depth: usize) -> String {
    let leaves = "x y z x y z 0 1 2 0.5 -3";
    let forms = "@+@ @-@ @*@ @/@ @^@ @^2 @^3 @^-2 -@ !@ @<@ @<=@ @>@ @>=@ @==@ @!=@ @&&@ @||@ \
        if(@,@,@) min(@,@) max(@,@) atan2(@,@) hash(@,@) abs@ sign@ floor@ ceil@ round@ sqrt@ exp@ \
        ln@ log10@ sin@ cos@ tan@ asin@ acos@ atan@ sinh@ cosh@ tanh@ asinh@ acosh@ atanh@";
    let choices: Vec<&str> = if depth == 0 { leaves } else { forms }.split_whitespace().collect();
    let expand = |c: char, rng: &mut Rng| match c {
        '@' => {
            let depth = rng.index(depth);
            format!("({})", random_formula(rng, depth))
        }
        _ => c.to_string(),
    };
    choices[rng.index(choices.len())].chars().map(|c| expand(c, rng)).collect()
}

#[test]
fn truth_over_a_box_is_never_wrong() {
    let rng = &mut Rng::new(&[1]);
    let mut decided = 0;
    for _ in 0..50_000 {
        let text = format!("({}) < {}", random_formula(rng, 3), 4.0 * rng.uniform() - 2.0);
        let expression = parsed(&text);
        // Coordinates on a grid, so that zeros and ties occur.
        let mut steps = |count| DVec3::from_array([(); 3].map(|()| rng.index(count) as f64));
        let (low, extent) = (steps(13) / 2.0 - 3.0, steps(5) / 2.0);
        let Some(truth) = expression.truth_over(&at(low), &at(low + extent)) else { continue };
        decided += 1;
        for _ in 0..30 {
            let point = low + extent * steps(9) / 8.0;
            assert_eq!(expression.evaluate(&at(point)), f64::from(truth), "{text} at {point}");
        }
    }
    assert!(decided > 20_000, "{decided}");
}

#[test]
fn an_enclosure_is_never_wrong() {
    let rng = &mut Rng::new(&[2]);
    let mut sharp = 0;
    for _ in 0..50_000 {
        let text = random_formula(rng, 3);
        let expression = parsed(&text);
        let size = 0.1f64.powf(2.0 * rng.uniform());
        let mut vector = || DVec3::from_array([(); 3].map(|()| 4.0 * rng.uniform() - 2.0));
        let origin = vector();
        let triangle = Simplex::new(&[(); 3].map(|()| origin + size * vector()));
        let zone = Zone::hull(triangle.corners());
        let mut encloser = Encloser::new(&zone);
        let known = encloser.expression(&expression);
        let truth = Encloser::truth(&zone, &expression);
        let points: Vec<DVec3> = (0..20).map(|_| triangle.point(rng.square())).collect();
        let values: Vec<f64> = points.iter().map(|&p| expression.evaluate(&at(p))).collect();
        if let Ok(truth) = truth {
            assert!(values.iter().all(|v| !v.is_nan() && (*v != 0.0) == truth), "{text}");
        }
        if !values.iter().all(|value| value.is_finite()) {
            continue;
        }
        sharp += usize::from(known.slack < 0.1 * known.range.width());
        for (&point, value) in points.iter().zip(values) {
            let linear = known.offset + known.slope.dot(point - zone.center.position);
            let rounding = 1e-12 * (1.0 + value.abs());
            assert!(known.range.distance(value) <= rounding, "{text} at {point}: {known:?}");
            assert!(
                (value - linear).abs() <= known.slack + rounding,
                "{text} at {point}: {known:?}"
            );
        }
    }
    assert!(sharp > 8000, "{sharp}");
}
