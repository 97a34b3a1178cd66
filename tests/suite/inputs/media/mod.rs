//! Media and sheets divide space into closed domains, which are twins where they meet.

mod bodies;
mod files;
mod grids;
mod refusals;
mod rods;
mod sheets;

use std::collections::HashMap;

use wobtrace::glam::DVec3;
use wobtrace::{ConditionKind, Domain, SceneFile, Simplex, built_in};

use crate::assemblies::block;

const HELD: &str = "{ dirichlet = 0 }";
const OUTSIDE: &str = "problem.domain = 'exterior'\n";

fn medium(name: &str, min: [f64; 3], max: [f64; 3], k: f64, boundary: &str) -> String {
    format!("{}conductivity = {k:e}\n", block(name, min, max, boundary))
}

/// A scene whose domains have no flaw.
#[track_caller]
fn sound(text: &str) -> SceneFile {
    let file = SceneFile::parse(text, &built_in()).unwrap();
    assert_eq!(flaw(file.scene().domains(), 1e-8 * file.scene().bounds().size()), None);
    file
}

/// The area of a domain's boundary that has this kind of condition.
fn area(domain: &Domain, kind: ConditionKind) -> f64 {
    domain.pieces().filter(|piece| piece.kind == kind).map(|piece| piece.simplex.area()).sum()
}

/// Asserts each domain's k, its volume and the area of its interfaces, to a share of each.
#[track_caller]
fn assert_domains(file: &SceneFile, expected: &[[f64; 3]], tolerance: f64) {
    let figures =
        |own: &Domain| [own.coefficient(), volume(own), area(own, ConditionKind::Interface)];
    let found: Vec<_> = file.scene().domains().iter().map(figures).collect();
    let mut pairs = found.as_flattened().iter().zip(expected.as_flattened());
    let is_near = pairs.all(|(a, b)| (a - b).abs() <= tolerance * b.abs());
    assert!(is_near && found.len() == expected.len(), "{found:?}, not {expected:?}");
}

pub fn volume(domain: &Domain) -> f64 {
    domain.walls().iter().map(|own| if own.is_hole { -own.volume } else { own.volume }).sum()
}

/// A triangle's least height, or a segment's length.
fn width(simplex: &Simplex) -> f64 {
    match *simplex.corners() {
        [a, b, c] => 2.0 * simplex.area() / a.distance(b).max(b.distance(c)).max(c.distance(a)),
        _ => simplex.area(),
    }
}

/// What is wrong with the domains, if a wall is open, an element is thinner than `least`, or twins
/// do not match.
pub fn flaw(domains: &[Domain], least: f64) -> Option<String> {
    let bits = |point: &DVec3| (*point + 0.0).to_array().map(f64::to_bits);
    for domain in domains {
        let mut balances = HashMap::<_, i32>::new();
        for piece in domain.pieces() {
            let (element, simplex) = (piece.element, domain.simplex(piece.element));
            let fault = |what: &str| Some(format!("{what}: {simplex:?}"));
            if width(&simplex) < least {
                return fault("a sliver");
            }
            let Some(twin) = domain.twin(element) else {
                if piece.kind == ConditionKind::Interface {
                    return fault("no twin");
                }
                continue;
            };
            let other = &domains[twin.domain];
            let back =
                other.twin(twin.element).map(|own| (own.domain, own.element, own.conductance));
            let mut corners = other.simplex(twin.element).corners().to_vec();
            corners.swap(0, 1);
            if back != Some((domain.index(), element, twin.conductance))
                || corners != simplex.corners()
            {
                return fault("the twins differ");
            }
            if piece.kind == ConditionKind::Interface && other.system() != domain.system() {
                return fault("the systems differ");
            }
        }
        for element in 0..domain.element_count() {
            let corners: Vec<_> = domain.simplex(element).corners().iter().map(bits).collect();
            let sides = match corners[..] {
                [a, b, c] => vec![([a, b], 1), ([b, c], 1), ([c, a], 1)],
                _ => vec![([corners[0]; 2], 1), ([corners[1]; 2], -1)],
            };
            for ([a, b], sign) in sides {
                let key = (domain.wall_of(element), a.min(b), a.max(b));
                *balances.entry(key).or_default() += if a <= b { sign } else { -sign };
            }
        }
        if balances.values().any(|&balance| balance != 0) {
            return Some(format!("domain {} is open", domain.index()));
        }
    }
    None
}
