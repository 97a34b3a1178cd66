//! The harmonic cubics that meet a patch's boundary condition.
//!
//! u and ∂u/∂n are both taken from one polynomial, so a smooth solution is held well however bent or
//! rough the patch is. The condition is imposed against polynomials in s and t. Where u is given, that
//! fixes the even modes and leaves the odd ones unknown; elsewhere it is the other way round.

use faer::Mat;
use faer::linalg::solvers::Solve;
use wobtrace::ConditionKind;
use wobtrace::glam::{DVec3, DVec4};

use super::super::sum::{Cubic, EVEN, EXPONENTS, MODES, mode_derivatives, mode_values, vectorized};
use super::super::surface::{Clearance, Node, Patch, Rule, TESTS};
use super::super::unit::{Hit, UnitDomain};
use super::Load;
use super::data::{Data, Datum, less_particular};
use super::particular::Particular;

/// One number for each unknown of a patch.
pub type Unknowns = [f64; TESTS];
/// The same, and one for each channel's data.
type Columns = [f64; TESTS + 3];

/// A mode's closed form cancels by as much as the mode grows over the patch's length. One that grows
/// more than this is left out.
const GROWTH: f64 = 1e8;
/// A quadratic unknown is left out if its misfit is this share of its size, and a linear one at twice that.
const UNFIT: f64 = 0.06;
/// With alpha times the width above this, a Robin condition is more like a Dirichlet one.
const STIFF: f64 = 4.0;

#[derive(Debug)]
pub struct Trace {
    pub region: usize,
    pub kind: ConditionKind,
    /// Whether the unknowns are those of ∂u/∂n.
    pub is_stiff: bool,
    /// The mean of alpha.
    pub alpha: f64,
    pub clearance: Clearance,
    /// A point across a thin wall, if the condition there is of the same kind.
    pub opposite: Option<Hit>,
    pub rule: Rule,
    /// What each unknown adds. Each is about 1 on the patch, or 0 if the patch has no room for it.
    pub basis: [Cubic; TESTS],
    /// For each channel: what meets the condition with every unknown at 0.
    known: Vec<Cubic>,
    /// ∫ u and ∫ ∂u/∂n of each mode.
    of_modes: [[f64; MODES]; 2],
    /// The same of the particular solution, for each channel.
    pub particular: [DVec3; 2],
    /// The errors in the means of the data and of alpha.
    pub quadrature_error: DVec4,
    misfit: Misfit,
}

/// By how much the polynomials fail the condition, as forms in the unknowns and the data.
#[derive(Debug, Default)]
struct Misfit {
    /// Its mean square.
    gram: [Columns; TESTS + 3],
    /// Its parts along Legendre's third and fourth polynomials, in s and in t.
    parts: [[Columns; 2]; 2],
    /// At some points of a thin wall: what its two faces fail by together, and the far face's region.
    across: Vec<(Columns, usize)>,
}

/// The RMS misfit of a solution, in the units of the data.
pub struct Misfits {
    pub whole: f64,
    /// What halving in s and in t would surely remove.
    pub along: [f64; 2],
    /// What does not cancel across a thin wall.
    pub across: f64,
}

impl Trace {
    pub fn new(unit: &UnitDomain, patch: &Patch, particular: &Particular) -> Self {
        let (piece, data) = (&unit.pieces[patch.piece()], Data::of(unit, patch, particular));
        let alpha: f64 = data.points.iter().map(|datum| datum.node.weight * datum.alpha).sum();
        let is_stiff =
            piece.kind == ConditionKind::Dirichlet || alpha.abs() * patch.width() > STIFF;
        let (clearance, walls) = Clearance::of(unit, patch);
        let mut trace = Self {
            region: piece.region,
            kind: piece.kind,
            is_stiff,
            alpha,
            clearance,
            opposite: None,
            rule: Rule::for_solving(patch, clearance, pitch(clearance, is_stiff)),
            basis: Default::default(),
            known: Vec::new(),
            of_modes: [[0.0; MODES]; 2],
            particular: [DVec3::ZERO; 2],
            quadrature_error: data.quadrature_error,
            misfit: Misfit::default(),
        };
        vectorized(
            #[inline(always)]
            || {
                let rows = trace.fit(patch, &data.points, unit.channels());
                trace.measure_misfit(patch, &data.points, &rows);
            },
        );
        trace.drop_unfit_modes(patch);
        trace.measure_across(unit, patch, particular, &walls);
        trace
    }

    /// The left side of the condition for each mode at a point, and the modes' u and ∂u/∂n there.
    #[inline(always)]
    fn condition(&self, patch: &Patch, datum: &Datum) -> [[f64; MODES]; 3] {
        let point = patch.frame.local(datum.node.position);
        let (u, q) = (
            mode_values(point),
            mode_derivatives(point, patch.frame.local_vector(datum.node.normal)),
        );
        let mut left = u;
        if self.kind != ConditionKind::Dirichlet {
            for mode in 0..MODES {
                left[mode] = q[mode] + datum.alpha * u[mode];
            }
        }
        [left, u, q]
    }

    /// Finds the basis and the known parts. It gives the condition's left side at each point.
    #[inline(always)]
    fn fit(&mut self, patch: &Patch, data: &[Datum], channels: usize) -> Vec<[f64; MODES]> {
        let (mut tested, mut given) = ([[0.0; MODES]; EVEN], [DVec3::ZERO; EVEN]);
        let (mut rows, scales) = (Vec::with_capacity(data.len()), scales(patch));
        for datum in data {
            let ([left, u, q], weight) = (self.condition(patch, datum), datum.node.weight);
            // By least squares, but for the first test, which is 1 so that no flux is lost.
            let (first, tests) = if self.is_stiff { (0, &u[..EVEN]) } else { (EVEN, &q[EVEN..]) };
            for (test, &value) in tests.iter().enumerate() {
                let weight = weight
                    * if test == 0 {
                        1.0
                    } else {
                        value
                            * scales[first + test]
                            * if self.is_stiff { 1.0 } else { patch.width() }
                    };
                given[test] += weight * datum.value;
                for mode in 0..MODES {
                    tested[test][mode] += weight * left[mode];
                }
            }
            for (side, own) in [u, q].iter().enumerate() {
                self.particular[side] += weight * patch.area * datum.particular[side];
                for (sum, own) in self.of_modes[side].iter_mut().zip(own) {
                    *sum += weight * patch.area * own;
                }
            }
            rows.push(left);
        }
        self.solve_fit(patch, &tested, &given[..], channels);
        rows
    }

    fn solve_fit(
        &mut self,
        patch: &Patch,
        tested: &[[f64; MODES]; EVEN],
        given: &[DVec3],
        channels: usize,
    ) {
        let (scales, free) = (scales(patch), if self.is_stiff { EVEN } else { 0 });
        let fixed = if self.is_stiff { 0..EVEN } else { EVEN..MODES };
        let fixed: Vec<usize> = fixed.filter(|&mode| scales[mode] > 0.0).collect();
        let matrix = Mat::from_fn(fixed.len(), fixed.len(), |i, j| {
            tested[fixed[i] % EVEN][fixed[j]] * scales[fixed[j]]
        });
        let mut right = Mat::from_fn(fixed.len(), TESTS + channels, |i, j| match j < TESTS {
            true => -tested[fixed[i] % EVEN][free + j] * scales[free + j],
            false => given[fixed[i] % EVEN][j - TESTS],
        });
        matrix.partial_piv_lu().solve_in_place(&mut right);
        let cubic = |column: usize| {
            let mut cubic = if column < TESTS {
                Cubic::mode(free + column, scales[free + column])
            } else {
                Cubic::ZERO
            };
            fixed
                .iter()
                .enumerate()
                .for_each(|(i, &mode)| cubic.0[mode] = right[(i, column)] * scales[mode]);
            cubic
        };
        (self.basis, self.known) =
            (std::array::from_fn(cubic), (TESTS..TESTS + channels).map(cubic).collect());
    }

    /// By how much each unknown and each channel's known part fail the condition at one point.
    #[inline(always)]
    fn failures(&self, left: &[f64; MODES], value: DVec3) -> Columns {
        let mut failures = Columns::default();
        for (failure, function) in failures.iter_mut().zip(&self.basis) {
            *failure = function.dot(left);
        }
        for (channel, known) in self.known.iter().enumerate() {
            failures[TESTS + channel] = known.dot(left) - value[channel];
        }
        failures
    }

    #[inline(always)]
    fn measure_misfit(&mut self, patch: &Patch, data: &[Datum], rows: &[[f64; MODES]]) {
        let (mut misfit, inverse) = (Misfit::default(), patch.frame.inverse_half());
        for (datum, left) in data.iter().zip(rows) {
            let (failures, place) = (
                self.failures(left, datum.value),
                patch.frame.local(datum.node.position) * inverse,
            );
            let add = |sums: &mut Columns, factor: f64| {
                sums.iter_mut()
                    .zip(&failures)
                    .for_each(|(sum, failure)| *sum += datum.node.weight * factor * failure);
            };
            for (sums, &failure) in
                misfit.gram[..TESTS + self.known.len()].iter_mut().zip(&failures)
            {
                add(sums, failure);
            }
            for (parts, x) in misfit.parts.iter_mut().zip([place.x, place.y]) {
                add(&mut parts[0], 7f64.sqrt() / 2.0 * (5.0 * x * x - 3.0) * x);
                add(&mut parts[1], 3.0 / 8.0 * ((35.0 * x * x - 30.0) * x * x + 3.0));
            }
        }
        self.misfit = misfit;
    }

    /// An unknown whose polynomial fails the condition by as much as it acts would make the equations
    /// nearly singular. That happens on a patch that is much bent.
    fn drop_unfit_modes(&mut self, patch: &Patch) {
        let pivots = self.rule.pivots();
        let unit = match self.kind {
            ConditionKind::Dirichlet => 1.0,
            _ if self.is_stiff => 1.0 / self.alpha.abs(),
            _ => 0.02 * patch.width(),
        };
        for (unknown, pivot) in pivots.into_iter().enumerate().skip(1) {
            let most = UNFIT * if unknown < 3 { 2.0 } else { 1.0 };
            if pivot < 1e-3
                || unit * self.misfit.gram[unknown][unknown].sqrt() > most * pivot.sqrt()
            {
                self.basis[unknown] = Cubic::ZERO;
            }
        }
    }

    /// The two faces of a thin wall may fail alike, as parallel facets do, and that does little harm.
    fn measure_across(
        &mut self,
        unit: &UnitDomain,
        patch: &Patch,
        particular: &Particular,
        walls: &[(Hit, Hit)],
    ) {
        let is_given = self.kind == ConditionKind::Dirichlet;
        for (own, far) in walls.iter().filter(|(_, far)| far.distance.abs() < 0.1 * patch.width()) {
            let ends = [own, far].map(|hit| {
                (
                    Node { position: hit.position, normal: hit.normal, weight: 0.0, piece: 0 },
                    unit.condition_at(hit),
                )
            });
            if ends.iter().all(|(_, condition)| condition.kind == self.kind) {
                let data = less_particular(particular, ends.into_iter());
                let [near, beyond] = [0, 1].map(|end| {
                    self.failures(&self.condition(patch, &data[end])[0], data[end].value)
                });
                let together =
                    std::array::from_fn(|i| beyond[i] + if is_given { -near[i] } else { near[i] });
                self.opposite = Some(*far);
                self.misfit.across.push((together, unit.domain.region(&unit.boundary_point(far))));
            }
        }
    }

    /// A finer rule than its own.
    pub fn checking_rule(&self, patch: &Patch) -> Rule {
        self.rule.for_checking(patch, pitch(self.clearance, self.is_stiff))
    }

    pub fn known(&self, load: Load) -> Cubic {
        match load {
            Load::Channel(channel) => self.known[channel],
            Load::Terminal(region) => Cubic::mode(0, f64::from(region == self.region)),
        }
    }

    /// What some unknowns add to the known part.
    #[inline(always)]
    pub fn response(&self, unknowns: &Unknowns) -> Cubic {
        self.basis
            .iter()
            .zip(unknowns)
            .fold(Cubic::ZERO, |sum, (function, &unknown)| sum + *function * unknown)
    }

    pub fn has_unknown(&self, unknown: usize) -> bool {
        self.basis[unknown].0[self.mode_of(unknown)] != 0.0
    }

    fn mode_of(&self, unknown: usize) -> usize {
        unknown + if self.is_stiff { EVEN } else { 0 }
    }

    /// The unknowns that agree with `cubic` on the free modes.
    pub fn unknowns_of(&self, cubic: &Cubic) -> Unknowns {
        std::array::from_fn(|unknown| match self.has_unknown(unknown) {
            true => cubic.0[self.mode_of(unknown)] / self.basis[unknown].0[self.mode_of(unknown)],
            false => 0.0,
        })
    }

    /// ∫ u and ∫ ∂u/∂n over the patch.
    pub fn integrals(&self, cubic: &Cubic) -> [f64; 2] {
        self.of_modes.each_ref().map(|of_modes| cubic.dot(of_modes))
    }

    pub fn misfits(&self, load: Load, cubic: &Cubic) -> Misfits {
        let mut columns = Columns::default();
        columns[..TESTS].copy_from_slice(&self.unknowns_of(cubic));
        if let Load::Channel(channel) = load {
            columns[TESTS + channel] = 1.0;
        }
        let of = |form: &Columns| form.iter().zip(&columns).map(|(a, b)| a * b).sum::<f64>();
        let level = |region: usize| f64::from(load == Load::Terminal(region));
        let across = self
            .misfit
            .across
            .iter()
            .map(|(form, region)| (of(form) + level(self.region) - level(*region)).powi(2));
        Misfits {
            whole: of(&self.misfit.gram.each_ref().map(of)).max(0.0).sqrt(),
            along: self.misfit.parts.each_ref().map(|[third, fourth]| of(third).hypot(of(fourth))),
            across: (across.sum::<f64>() / self.misfit.across.len().max(1) as f64).sqrt(),
        }
    }
}

/// The distance from one wall to the next, in a stack along whose walls something flows.
fn pitch(Clearance { thickness, gap }: Clearance, is_stiff: bool) -> f64 {
    if is_stiff || thickness > 3.0 * gap { f64::INFINITY } else { thickness + gap }
}

/// What makes each mode about 1 on the patch, or 0 for one that is left out.
fn scales(patch: &Patch) -> [f64; MODES] {
    let (inverse, radius) = (patch.frame.inverse_half(), patch.frame.radius);
    let inverse = if patch.is_2d { inverse.with_y(0.0) } else { inverse };
    std::array::from_fn(|mode| {
        let ([a, b], odd) = (EXPONENTS[mode % EVEN], i32::from(mode >= EVEN));
        let scale = inverse.x.powi(a) * inverse.y.powi(b) * (2.0 / patch.width()).powi(odd);
        if scale * radius.powi(a + b + odd) < GROWTH || a + b == 0 { scale } else { 0.0 }
    })
}
