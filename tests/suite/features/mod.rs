//! Nothing in the data vanishes: thin layers, small spots and rings, against their exact integrals.

mod boundary;
mod source;

use wobtrace::Rng;
use wobtrace::glam::DVec3;

/// A function of a distance d, as a formula, with its integrals over a line and over a plane.
struct Profile {
    formula: &'static str,
    line: f64,
    plane: f64,
}

const PI: f64 = std::f64::consts::PI;

const PROFILES: [Profile; 7] = [
    Profile { formula: "if(abs(d) < 1, 1, 0)", line: 2.0, plane: PI },
    Profile { formula: "exp(-d^2)", line: 1.772_453_850_905_516, plane: PI },
    Profile { formula: "1 / (1 + d^2)^3", line: 0.375 * PI, plane: 0.5 * PI },
    Profile { formula: "max(0, 1 - d^2)", line: 4.0 / 3.0, plane: 0.5 * PI },
    Profile { formula: "(d^2 < 1) * (1 - d^2 / 2)", line: 5.0 / 3.0, plane: 0.75 * PI },
    Profile { formula: "(tanh(d + 2) - tanh(d - 2)) / 2", line: 4.0, plane: 15.092_948 },
    Profile { formula: "1 / cosh(d)^2", line: 2.0, plane: 2.0 * PI * std::f64::consts::LN_2 },
];

impl Profile {
    fn of(&self, distance: &str, width: f64) -> String {
        format!("({})", self.formula.replace('d', &format!("(({distance}) / {width})")))
    }
}

fn distance_from(point: DVec3) -> String {
    format!("sqrt((x - {})^2 + (y - {})^2 + (z - {})^2)", point.x, point.y, point.z)
}

/// A random point within `reach` of the origin on each axis.
fn point_within(reach: f64, rng: &mut Rng) -> DVec3 {
    reach * DVec3::from_array([(); 3].map(|()| 2.0 * rng.uniform() - 1.0))
}

const CUBE: &str = "[[shape]]\ntype = 'box'\nmin = [-0.5, -0.5, -0.5]\nmax = [0.5, 0.5, 0.5]\n";
const SQUARE: &str =
    "[[shape]]\ntype = 'polygon'\npoints = [[-0.5, -0.5], [0.5, -0.5], [0.5, 0.5], [-0.5, 0.5]]\n";
