//! Problems made to have a known solution, on gently lobed shapes about the origin.

use glam::DVec3;

use crate::integrator::Feature::{self, *};
use crate::math::Dimension;

/// Each kind of problem, by the features that it needs.
const KINDS: &[(&str, &[Feature])] = &[
    ("Dirichlet", &[]),
    ("Neumann", &[Neumann]),
    ("Robin", &[Robin]),
    ("Dirichlet and Neumann", &[Mixed, Neumann]),
    ("Dirichlet and Robin", &[Mixed, Robin]),
    ("exterior Dirichlet", &[Exterior]),
    ("exterior Neumann", &[Exterior, Neumann]),
    ("exterior Robin", &[Exterior, Robin]),
    ("cavity", &[Holes]),
    ("source", &[Source]),
    ("Robin with a source", &[Robin, Source]),
    ("far field", &[Exterior, FarField]),
    ("gradient", &[Gradient]),
    ("normal derivative", &[NormalDerivative]),
    ("flux", &[Flux]),
];

/// An expression, and its derivatives along x, y and z.
type Field = [String; 4];

#[derive(Clone, Copy)]
pub(super) struct Case {
    kind: &'static str,
    needs: &'static [Feature],
    dimension: Dimension,
}

impl Case {
    /// The cases that need no more than the features `claimed`. The first needs none.
    pub fn within(claimed: &[Feature]) -> Vec<Self> {
        let kinds = KINDS.iter().filter(|(_, needs)| needs.iter().all(|own| claimed.contains(own)));
        let in_both = |&(kind, needs): &(_, _)| {
            [Dimension::Three, Dimension::Two].map(|dimension| Self { kind, needs, dimension })
        };
        kinds.flat_map(in_both).collect()
    }

    pub fn name(&self) -> String {
        format!("{}D {}", self.dimension.count(), self.kind)
    }

    pub fn has(&self, feature: Feature) -> bool {
        self.needs.contains(&feature)
    }

    /// Points in the domain, on a spiral round the origin.
    pub fn points(&self) -> Vec<DVec3> {
        let nearest = if self.has(Exterior) { 1.25 } else { 0.45 };
        let point = |step: f64| {
            let height = if self.dimension == Dimension::Two { 0.0 } else { 0.3 * step - 1.05 };
            let direction = DVec3::new((2.4 * step).cos(), (2.4 * step).sin(), height).normalize();
            nearest * (1.0 + 0.1 * step) * direction
        };
        (0..8).map(f64::from).map(point).collect()
    }

    /// The scene, but for its integrator.
    pub fn scene(&self) -> String {
        let [u, ux, uy, uz] = self.solution();
        let slope = format!("nx * ({ux}) + ny * ({uy}) + nz * ({uz})");
        let dirichlet = format!("{{ dirichlet = '{u}' }}");
        let mut entries = if self.has(Neumann) {
            format!("{{ neumann = '{slope}' }}")
        } else if self.has(Robin) {
            format!("{{ robin = {{ alpha = 0.5, value = '{slope} + 0.5 * ({u})' }} }}")
        } else {
            dirichlet.clone()
        };
        if self.has(Mixed) || self.has(Flux) {
            entries = format!("{{ where = 'x < 0.3', dirichlet = '{u}' }}, {entries}");
        }
        let (body, cavity) = match self.dimension {
            Dimension::Two => ("type = 'flower'", "type = 'circle'"),
            Dimension::Three => ("type = 'lobed'\nsegments = 60", "type = 'sphere'\nsegments = 30"),
        };
        let lines = [
            (true, format!("[problem]\nexact = '{u}'")),
            (self.has(Exterior), "domain = 'exterior'".to_owned()),
            (self.has(Source), "source = 'x + 1'".to_owned()),
            (self.has(FarField), "far_field = '0.5 * y'".to_owned()),
            (true, format!("[[shape]]\n{body}\namplitude = 0.1\nboundary = [{entries}]")),
            (
                self.has(Holes),
                format!("[[shape]]\n{cavity}\nradius = 0.3\nboundary = [{dirichlet}]"),
            ),
        ];
        lines.into_iter().filter(|(is_needed, _)| *is_needed).map(|(_, line)| line + "\n").collect()
    }

    fn solution(&self) -> Field {
        let field = |parts: [&str; 4]| parts.map(String::from);
        let polynomial = ["0.3 + x + 0.6 * x * y + 0.5 * z", "1 + 0.6 * y", "0.6 * x", "0.5"];
        let terms = [
            (!self.has(Exterior), field(polynomial)),
            (self.has(Exterior) || self.has(Holes), self.pole()),
            (self.has(Source), field(["x^3 / 6 + y^2 / 2", "x^2 / 2", "y", "0"])),
            (self.has(FarField), field(["0.5 * y", "0", "0.5", "0"])),
        ];
        let sum = |a: Field, b: Field| std::array::from_fn(|i| format!("{} + {}", a[i], b[i]));
        let present = terms.into_iter().filter(|(is_present, _)| *is_present);
        present.map(|(_, term)| term).reduce(sum).unwrap_or_default()
    }

    /// A harmonic function that is singular at (0.1, 0, 0).
    fn pole(&self) -> Field {
        let parts = match self.dimension {
            Dimension::Three => ["1 / R^0.5", "-X / R^1.5", "-y / R^1.5", "-z / R^1.5"],
            // Outside a curve a solution must be bounded, which the logarithm is not.
            _ if self.has(Exterior) => ["X / R", "(y^2 - X^2) / R^2", "-2 * X * y / R^2", "0"],
            _ => ["ln(R) / 2", "X / R", "y / R", "0"],
        };
        parts.map(|part| part.replace('R', "(X^2 + y^2 + z^2)").replace('X', "(x - 0.1)"))
    }
}
