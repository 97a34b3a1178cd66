//! The points of a patch at which the integral equation is imposed, and those where it is checked.

use wobtrace::glam::{DVec3, DVec4};

use super::cell::Cell;
use super::moments::Frame;

/// A quadrature rule of degree 2 whose points lie on the facets themselves.
#[derive(Debug)]
pub struct Rule {
    /// Gauss's points, where the patch has room for them.
    pub tests: [DVec3; 4],
    /// Between those: two at s = 0, and two at t = 0.
    pub checks: [DVec3; 4],
    /// The element that the first test point is on.
    pub element: usize,
    /// Orthonormal weights for the tests, one set for each of 1, s and t. They are 0 for one that
    /// the tests cannot tell from the others, such as t in 2D.
    pub weights: [DVec4; 3],
    /// By how much the tests miss the patch's first and second moments.
    pub defect: f64,
}

impl Rule {
    pub fn new(cell: &Cell, frame: &Frame) -> Self {
        const ROUNDS: usize = 4;
        let center = cell.moments.center;
        let snap = |s: f64, t: f64| cell.snap(center + frame.offset(DVec3::new(s, t, 0.0)));
        let checks = [(0.0, 1.0), (0.0, -1.0), (1.0, 0.0), (-1.0, 0.0)].map(|(s, t)| snap(s, t).0);
        let mut rule =
            Self { tests: checks, checks, element: 0, weights: [DVec4::ONE; 3], defect: f64::MAX };
        let mut wanted = [0, 1].map(|axis| DVec4::from_array(Frame::POINTS.map(|at| at[axis])));
        // A point that falls off the patch is moved onto it, and the others then make up for that.
        for _ in 0..ROUNDS {
            let tests = [0, 1, 2, 3].map(|index| snap(wanted[0][index], wanted[1][index]));
            let got = [0, 1].map(|axis| {
                DVec4::from_array(tests.map(|(at, _)| frame.gradients[axis].dot(at - center)))
            });
            let weights = orthonormal(got);
            let lost = (0..2)
                .filter(|&axis| weights[1 + axis] == DVec4::ZERO && frame.extent()[axis] > 0.0)
                .count();
            let defect =
                0.5 * got[0].distance(weights[1]).hypot(got[1].distance(weights[2])) + lost as f64;
            if defect < rule.defect {
                rule = Self {
                    tests: tests.map(|test| test.0),
                    checks,
                    element: tests[0].1,
                    weights,
                    defect,
                };
            }
            if defect < 0.02 || lost > 0 {
                break;
            }
            wanted = [0, 1].map(|axis| weights[1 + axis] + 0.5 * (weights[1 + axis] - got[axis]));
        }
        rule
    }
}

/// 1 and the two `coordinates`, made orthonormal in the mean by Gram and Schmidt.
fn orthonormal(coordinates: [DVec4; 2]) -> [DVec4; 3] {
    let mut weights = [DVec4::ONE, DVec4::ZERO, DVec4::ZERO];
    for (axis, own) in coordinates.into_iter().enumerate() {
        let rest =
            weights.iter().fold(own, |rest, weight| rest - 0.25 * rest.dot(*weight) * *weight);
        if rest.length() > 0.3 {
            weights[1 + axis] = 2.0 * rest.normalize();
        }
    }
    weights
}
