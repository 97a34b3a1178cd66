//! Builds the traces of a patch, by imposing its boundary condition weakly on a harmonic cubic.
//!
//! The two sides of an interface are fitted together. The better conductor has a Neumann condition,
//! with the other side's flux. The other side has a Dirichlet condition, with the better one's u,
//! or a Robin one if there is a contact resistance. Every coefficient is then bounded at any
//! contrast.

use faer::Mat;
use faer::linalg::solvers::Solve;
use wobtrace::ConditionKind::{self, Dirichlet, Interface, Neumann, Robin};
use wobtrace::glam::{DVec3, DVec4};

use super::super::sum::{
    Cubic, EVEN, EXPONENTS, MODES, add_scaled, mode_derivatives, mode_values, vectorized,
};
use super::super::surface::{Clearance, Patch, QuadraturePoint, Rule, TESTS};
use super::super::unit::{Hit, UnitDomain, UnitSystem};
use super::data::{Coupling, Data, Datum, less_particular, read, read_across};
use super::misfit::{CHANNELS, Columns, Misfit, TWIN};
use super::particular::Particular;
use super::trace::{Trace, pitch};

/// A scaled mode that grows more than this over the patch's radius is left out, since its closed
/// form would lose as many digits to cancellation.
const GROWTH: f64 = 1e8;
/// A quadratic unknown is unfit if its misfit exceeds this share of its size. A linear one may have
/// twice the share.
const UNFIT: f64 = 0.03;
/// The weight of a stiff patch's misfit in its equations. At a fifth of this some systems are still
/// nearly singular, and at five times this the error is half as large again.
const PENALTY: f64 = 10.0;
/// A wall thinner than this many widths of a patch gets no penalty, which would outweigh its weak
/// equations.
const DEEP: f64 = 0.3;
/// A collocation rule cannot tell an unknown from the others if its pivot is below this.
const MIN_PIVOT: f64 = 5e-3;
/// With alpha times the width above this, a Robin condition is more like a Dirichlet one.
const STIFF: f64 = 4.0;

type Modes = [f64; MODES];

/// One side of a patch while its trace is being fitted.
struct Side<'a> {
    patch: &'a Patch,
    trace: Trace,
    data: Vec<Datum>,
    walls: Vec<(Hit, Hit)>,
    /// The condition's left side at each point: for its own modes, and on an interface for its twin's.
    rows: [Vec<Modes>; 2],
    /// `rows` integrated against each test function, and in `given` the data likewise.
    tested: [[Modes; EVEN]; 2],
    given: [DVec3; EVEN],
}

impl Trace {
    /// The trace of a front patch, followed by the trace of its back if it has one.
    pub fn of(system: &UnitSystem, patch: &Patch, particulars: &[Particular]) -> Vec<Self> {
        let (unit, particular) = (&system.domains[patch.domain], &particulars[patch.domain]);
        let piece = &unit.pieces[patch.piece()];
        let mut sides = match &patch.back {
            Some(back) if piece.kind == Interface => interface(system, [patch, back], particulars),
            _ => {
                let data = Data::of(patch, |nodes| read(unit, particular, nodes));
                vec![Side::new(unit, patch, (piece.region, piece.kind), data, None)]
            }
        };
        solve(&mut sides, system.channels());
        if let (Some(back), Dirichlet) = (&patch.back, piece.kind) {
            let back = sides[0].back_of_sheet(unit, back);
            sides.push(back);
        }
        for side in 0..sides.len() {
            let twin = sides.get(1 - side).map(|twin| &twin.trace);
            sides[side].trace.misfit = vectorized(
                #[inline(always)]
                || sides[side].misfit(twin),
            );
        }
        if let [side] = &mut sides[..]
            && side.trace.is_stiff
            && side.trace.clearance.thickness > DEEP * patch.width()
        {
            side.trace.penalty = PENALTY * side.unit().powi(2);
        }
        for side in 0..sides.len() {
            remove_unfit(&mut sides, side);
        }
        if let [side] = &mut sides[..] {
            side.measure_across(unit, particular);
        }
        sides.into_iter().map(|side| side.trace).collect()
    }
}

/// The front and the back of an interface.
fn interface<'a>(
    system: &UnitSystem,
    patches: [&'a Patch; 2],
    particulars: &[Particular],
) -> Vec<Side<'a>> {
    let units = patches.map(|patch| &system.domains[patch.domain]);
    let points =
        [0, 1].map(|side| units[side].domain.point_on(patches[side].element(), DVec3::ZERO));
    let k = units.map(|unit| unit.domain.coefficient());
    let conductance = units[0].domain.twin(points[0].element).map_or(0.0, |twin| twin.conductance);
    let better = usize::from(k[1] > k[0]);
    let sides = [0, 1].map(|side| {
        let (mut condition, alpha) =
            (units[side].domain.condition(&points[side]), units[side].size * conductance / k[side]);
        let coupling;
        (condition.kind, condition.alpha, coupling) = match () {
            () if side == better => (Neumann, 0.0, [0.0, k[1 - side] / k[side]]),
            () if alpha.is_finite() => (Robin, alpha, [-alpha, 0.0]),
            () => (Dirichlet, 0.0, [-1.0, 0.0]),
        };
        (condition, coupling, &particulars[patches[side].domain])
    });
    // Both sides share one quadrature rule, so it is refined on the sum of their data.
    let together = |nodes: &[QuadraturePoint]| {
        let [mut front, back] = read_across(sides, nodes);
        front.iter_mut().zip(back).for_each(|(own, other)| own.value += other.value);
        front
    };
    let Data { points: settled, quadrature_error } = Data::of(patches[0], together);
    let nodes: Vec<QuadraturePoint> = settled.iter().map(|datum| datum.node).collect();
    let side = |(side, data): (usize, Vec<Datum>)| {
        let (region, (condition, coupling, _)) =
            (units[side].domain.region(&points[side]), sides[side]);
        let (data, twin) = (Data { points: data, quadrature_error }, (patches[1 - side], coupling));
        Side::new(units[side], patches[side], (region, condition.kind), data, Some(twin))
    };
    read_across(sides, &nodes).into_iter().enumerate().map(side).collect()
}

/// Solves for the modes that the condition fixes, which gives the basis and the known part of one
/// side, or of both sides of an interface.
fn solve(sides: &mut [Side], channels: usize) {
    let scales = scales(sides[0].patch);
    let mut fixed = Vec::new();
    for (side, Side { trace, .. }) in sides.iter().enumerate() {
        let modes = if trace.is_stiff { 0..EVEN } else { EVEN..MODES };
        fixed.extend(modes.filter(|&mode| scales[mode] > 0.0).map(|mode| (side, mode)));
    }
    let entry = |row: usize, (side, mode): (usize, usize)| {
        let (own, test) = fixed[row];
        sides[own].tested[usize::from(own != side)][test % EVEN][mode] * scales[mode]
    };
    let unknowns = TESTS * sides.len();
    let matrix = Mat::from_fn(fixed.len(), fixed.len(), |i, j| entry(i, fixed[j]));
    let mut right = Mat::from_fn(fixed.len(), unknowns + channels, |i, j| match j < unknowns {
        true => -entry(i, (j / TESTS, sides[j / TESTS].trace.mode_of(j % TESTS))),
        false => sides[fixed[i].0].given[fixed[i].1 % EVEN][j - unknowns],
    });
    matrix.partial_piv_lu().solve_in_place(&mut right);
    for (side, Side { trace, .. }) in sides.iter_mut().enumerate() {
        let cubic = |column: usize| {
            let mut cubic = Cubic::ZERO;
            for (row, &(_, mode)) in fixed.iter().enumerate().filter(|(_, own)| own.0 == side) {
                cubic.0[mode] = right[(row, column)] * scales[mode];
            }
            cubic
        };
        trace.basis = std::array::from_fn(|unknown| {
            let mode = trace.mode_of(unknown);
            cubic(side * TESTS + unknown) + Cubic::mode(mode, scales[mode])
        });
        trace.cross = (unknowns > TESTS)
            .then(|| Box::new(std::array::from_fn(|unknown| cubic((1 - side) * TESTS + unknown))));
        trace.known = (unknowns..unknowns + channels).map(cubic).collect();
    }
}

/// Eliminates the unknowns that a patch cannot fit. On a strongly curved patch an unknown's
/// polynomial may violate the condition by as much as its own size, which would make the equations
/// nearly singular. Where no penalty prevents that, the unknown takes the value of least misfit.
/// An unknown that the collocation rule cannot resolve is set to 0.
fn remove_unfit(sides: &mut [Side], side: usize) {
    let pivots = sides[side].trace.rule.pivots();
    for unknown in (1..TESTS).filter(|&unknown| pivots[unknown] < MIN_PIVOT) {
        substitute(sides, side, unknown, Columns::default());
    }
    while sides[side].trace.penalty == 0.0 {
        let unfitness = |unknown: usize| (sides[side].unfitness(unknown, pivots[unknown]), unknown);
        let worst = (1..TESTS).map(unfitness).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, unknown)) = worst.filter(|worst| worst.0 > 1.0) else { return };
        substitute(sides, side, unknown, sides[side].trace.misfit.best_value(unknown));
    }
}

/// Replaces an unknown of one side by a linear form in that side's other columns.
fn substitute(sides: &mut [Side], side: usize, unknown: usize, form: Columns) {
    // The test functions change with the basis, as in Galerkin's method, or the two might become
    // orthogonal. The first stays 1.
    let identity = || std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    let tests = sides[side].trace.tests.get_or_insert_with(|| Box::new(identity()));
    let gone = tests[unknown];
    (1..TESTS).for_each(|other| add_scaled(&mut tests[other], form[other], &gone));
    for (number, Side { trace, .. }) in sides.iter_mut().enumerate() {
        let (mut form, mut column) = (form, unknown);
        if number != side {
            let (own, rest) = form.split_at_mut(TESTS);
            own.swap_with_slice(&mut rest[TWIN - TESTS..][..TESTS]);
            column += TWIN;
        }
        trace.misfit.substitute(column, &form);
        let cross = trace.cross.as_mut().map_or(&mut [][..], |cross| &mut cross[..]);
        let Some(cubic) = (if number == side { &mut trace.basis[..] } else { &mut *cross })
            .get_mut(unknown)
            .map(std::mem::take)
        else {
            continue;
        };
        for (start, cubics) in
            [(0, &mut trace.basis[..]), (CHANNELS, &mut trace.known), (TWIN, cross)]
        {
            cubics
                .iter_mut()
                .zip(&form[start..])
                .for_each(|(own, &share)| *own = *own + cubic * share);
        }
    }
}

impl<'a> Side<'a> {
    /// On an interface, `twin` has the other side's patch and its coefficients in this side's
    /// condition.
    fn new(
        unit: &UnitDomain,
        patch: &'a Patch,
        (region, kind): (usize, ConditionKind),
        Data { points: data, quadrature_error }: Data,
        twin: Option<(&Patch, Coupling)>,
    ) -> Self {
        let alpha: f64 = data.iter().map(|datum| datum.node.weight * datum.alpha).sum();
        let is_stiff = kind == Dirichlet || alpha.abs() * patch.width() > STIFF;
        let (clearance, walls) = Clearance::of(unit, patch);
        let trace = Trace {
            region,
            kind,
            is_given: kind == Dirichlet && twin.is_none(),
            is_stiff,
            alpha,
            coefficient: unit.domain.coefficient(),
            clearance,
            opposite: None,
            rule: Rule::for_solving(patch, clearance, pitch(clearance, is_stiff)),
            basis: Default::default(),
            tests: None,
            penalty: 0.0,
            cross: None,
            known: Vec::new(),
            of_modes: [[0.0; MODES]; 2],
            particular: [DVec3::ZERO; 2],
            quadrature_error,
            misfit: Misfit::default(),
        };
        let (rows, tested, given) = Default::default();
        let mut side = Self { patch, trace, data, walls, rows, tested, given };
        vectorized(
            #[inline(always)]
            || side.integrate(twin),
        );
        side
    }

    /// The left side of the condition for each mode at a point, and the modes' u and ∂u/∂n there.
    #[inline(always)]
    fn condition(&self, datum: &Datum) -> [Modes; 3] {
        let [u, q] = traces_of_modes(self.patch, datum.node.position, datum.node.normal);
        let mut left = u;
        if self.trace.kind != Dirichlet {
            for mode in 0..MODES {
                left[mode] = q[mode] + datum.alpha * u[mode];
            }
        }
        [left, u, q]
    }

    #[inline(always)]
    fn integrate(&mut self, twin: Option<(&Patch, Coupling)>) {
        let (patch, is_stiff, scales) = (self.patch, self.trace.is_stiff, scales(self.patch));
        self.rows[0].reserve(self.data.len());
        for datum in &self.data {
            let ([left, u, q], QuadraturePoint { position, normal, weight, .. }) =
                (self.condition(datum), datum.node);
            let across = twin.map(|(twin, [of_value, of_flux])| -> Modes {
                let [u, q] = traces_of_modes(twin, position, -normal);
                std::array::from_fn(|mode| of_value * u[mode] + of_flux * q[mode])
            });
            // The tests are the fixed modes' own traces, as in least squares. The first is 1, so
            // that the mean of the data is exact and no flux is lost.
            let (first, tests, unit) =
                if is_stiff { (0, &u[..EVEN], 1.0) } else { (EVEN, &q[EVEN..], patch.width()) };
            for (test, &value) in tests.iter().enumerate() {
                let weight =
                    weight * if test == 0 { 1.0 } else { value * scales[first + test] * unit };
                self.given[test] += weight * datum.value;
                add_scaled(&mut self.tested[0][test], weight, &left);
                if let Some(across) = &across {
                    add_scaled(&mut self.tested[1][test], weight, across);
                }
            }
            for (order, own) in [u, q].iter().enumerate() {
                self.trace.particular[order] += weight * patch.area * datum.particular[order];
                add_scaled(&mut self.trace.of_modes[order], weight * patch.area, own);
            }
            self.rows[0].push(left);
            self.rows[1].extend(across);
        }
    }

    /// The back of a sheet. The two sides' layers cancel but for the jump in ∂u/∂n, so the back has
    /// no unknowns of its own, and each side takes half of the jump.
    fn back_of_sheet(&self, unit: &UnitDomain, back: &'a Patch) -> Self {
        let turn = |datum: &Datum| Datum {
            node: QuadraturePoint { normal: -datum.node.normal, ..datum.node },
            particular: [datum.particular[0], -datum.particular[1]],
            ..*datum
        };
        let data =
            Data { points: self.data.iter().map(turn).collect(), quadrature_error: DVec4::ZERO };
        let mut side = Self::new(unit, back, (self.trace.region, Dirichlet), data, None);
        let moved = |cubic: &Cubic| cubic.moved(&self.patch.frame, &back.frame);
        side.trace.known = self.trace.known.iter().map(moved).collect();
        side.trace.cross = Some(Box::new(self.trace.basis.each_ref().map(|own| moved(own) * -1.0)));
        side
    }

    /// The condition's residual at one point, for each unknown and each channel's known part.
    /// `left` has the condition's left side for each mode.
    #[inline(always)]
    fn residuals(&self, left: &Modes, value: DVec3) -> Columns {
        let mut residuals = Columns::default();
        add_residuals(&mut residuals, &self.trace, [0, TWIN], left);
        (0..self.trace.known.len()).for_each(|own| residuals[CHANNELS + own] -= value[own]);
        residuals
    }

    #[inline(always)]
    fn misfit(&self, twin: Option<&Trace>) -> Misfit {
        let columns = if twin.is_some() { TWIN + TESTS } else { CHANNELS + self.trace.known.len() };
        let (mut misfit, frame) = (Misfit::new(columns), &self.patch.frame);
        let inverse = frame.inverse_half();
        for (point, (datum, left)) in self.data.iter().zip(&self.rows[0]).enumerate() {
            let mut residuals = self.residuals(left, datum.value);
            if let (Some(twin), Some(across)) = (twin, self.rows[1].get(point)) {
                add_residuals(&mut residuals, twin, [TWIN, 0], across);
            }
            misfit.add(datum.node.weight, frame.local(datum.node.position) * inverse, &residuals);
        }
        misfit
    }

    /// The change in u that a unit of misfit stands for.
    fn unit(&self) -> f64 {
        match self.trace.kind {
            Dirichlet => 1.0,
            _ if self.trace.is_stiff => 1.0 / self.trace.alpha.abs(),
            _ => 0.02 * self.patch.width(),
        }
    }

    /// An unknown's misfit over the largest that is allowed. Above 1 the unknown is unfit.
    fn unfitness(&self, unknown: usize, pivot: f64) -> f64 {
        let most = UNFIT * if unknown < 3 { 2.0 } else { 1.0 };
        self.unit() * self.trace.misfit.of_unknown(unknown) / (most * pivot.max(MIN_PIVOT).sqrt())
    }

    /// Records the part of the residual that does not cancel across a thin wall. The two faces
    /// often have the same residual, as parallel facets do, and that part does little harm.
    fn measure_across(&mut self, unit: &UnitDomain, particular: &Particular) {
        let (kind, width) = (self.trace.kind, self.patch.width());
        for (own, far) in self.walls.iter().filter(|(_, far)| far.distance.abs() < 0.1 * width) {
            self.trace.opposite = Some(*far);
            let ends = [own, far].map(|hit| {
                let node = QuadraturePoint {
                    position: hit.position,
                    normal: hit.normal,
                    weight: 0.0,
                    piece: 0,
                };
                (node, unit.condition_at(hit))
            });
            if ends.iter().all(|(_, condition)| condition.kind == kind) {
                let data = less_particular(particular, ends.into_iter());
                let [near, beyond] = [0, 1]
                    .map(|end| self.residuals(&self.condition(&data[end])[0], data[end].value));
                let sign = if kind == Dirichlet { -1.0 } else { 1.0 };
                let together = std::array::from_fn(|i| beyond[i] + sign * near[i]);
                self.trace
                    .misfit
                    .across
                    .push((together, unit.domain.region(&unit.boundary_point(far))));
            }
        }
    }
}

/// Applies one `row` of a condition to the polynomials of `trace`. `starts` has the first columns
/// of the trace's own unknowns and of its twin's.
#[inline(always)]
fn add_residuals(residuals: &mut Columns, trace: &Trace, starts: [usize; 2], row: &Modes) {
    let cross = trace.cross.as_ref().map_or(&[][..], |cross| &cross[..]);
    for (start, cubics) in
        [(starts[0], &trace.basis[..]), (CHANNELS, &trace.known), (starts[1], cross)]
    {
        for (residual, cubic) in residuals[start..].iter_mut().zip(cubics) {
            *residual += cubic.dot(row);
        }
    }
}

/// u and ∂u/∂n of each mode at a point.
#[inline(always)]
fn traces_of_modes(patch: &Patch, position: DVec3, normal: DVec3) -> [Modes; 2] {
    let point = patch.frame.local(position);
    [mode_values(point), mode_derivatives(point, patch.frame.local_vector(normal))]
}

/// The factor that makes each mode about 1 on the patch, or 0 for a mode that is left out.
fn scales(patch: &Patch) -> Modes {
    let (inverse, radius) = (patch.frame.inverse_half(), patch.frame.radius);
    let inverse = if patch.is_2d { inverse.with_y(0.0) } else { inverse };
    std::array::from_fn(|mode| {
        let ([a, b], odd) = (EXPONENTS[mode % EVEN], i32::from(mode >= EVEN));
        let scale = inverse.x.powi(a) * inverse.y.powi(b) * (2.0 / patch.width()).powi(odd);
        if scale * radius.powi(a + b + odd) < GROWTH || a + b == 0 { scale } else { 0.0 }
    })
}
