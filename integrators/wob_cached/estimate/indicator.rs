//! The error indicator of each patch.
//!
//! Each patch's polynomial is harmonic, so all that the solution can get wrong shows in two places:
//! the polynomials' jumps at the rims, in value and in gradient, and their misfit to the data.

use std::sync::Arc;

use rayon::prelude::*;
use wobtrace::ConditionKind;
use wobtrace::glam::DVec3;

use super::super::equation::{Field, Load, Misfits, Trace};
use super::super::sum::{Cubic, EVEN, MODES, mode_derivatives, mode_values};
use super::super::surface::{Demand, Patch, Surface};
use super::contacts::{Contact, contacts};

/// The first polynomial that a patch lacks is Legendre's P₃. At the rim, P₃′/P₃ is this number over
/// the patch's side, which is also about the error's wavenumber.
const WAVENUMBER: f64 = 12.0;
/// The RMS of that P₃ error, over the jump that it makes between two patches.
const RMS_PER_JUMP: f64 = 0.25;

/// The error's true energy over the bound that the jumps give: on a stiff patch, and on any other
/// patch of a bulky body.
const SHARE: [f64; 2] = [0.4, 0.15];
/// At a crease between Dirichlet patches: the weights, in the energy, of the kink and of the next terms
/// of the flux's series. The flux is singular there, as r^(−1/3) on a block and r^(−1/2) on a plate,
/// so the kink is mostly the true solution's, and the series falls far slower than geometrically.
const AT_CREASE: [f64; 2] = [0.1, 6.0];
/// The share of a plane patch's misfit energy that counts. That misfit comes from detail in the
/// data, to which an adjoint solution is nearly orthogonal.
const OF_DATA: f64 = 0.01;

/// What one patch leaves unresolved, as RMS errors of u.
#[derive(Debug, Clone, Copy, Default)]
pub struct Indicator {
    /// The errors that the jumps show, due to the patch's extent in s and in t.
    pub jumps: [f64; 2],
    /// The length over which each error in `jumps` varies, and fades into the domain.
    pub scales: [f64; 2],
    /// The error from the misfit to the data, and in `misfit_scale` its length.
    pub misfit: f64,
    pub misfit_scale: f64,
    /// Whether u is unknown on the patch, and the body beneath is thinner than the patch is wide.
    pub is_on_wall: bool,
    /// Whether the patch is at a crease, or at the border of its region.
    pub is_at_edge: bool,
    /// Whether the patch is Dirichlet, and borders on another Dirichlet region.
    pub is_at_border: bool,
    /// Whether the Dirichlet data jump at the patch's rim.
    pub is_at_jump: bool,
}

impl Indicator {
    pub fn whole(&self) -> f64 {
        self.jumps[0].hypot(self.jumps[1]).hypot(self.misfit)
    }
}

#[derive(Debug)]
pub struct Indicators {
    /// Each patch's indicator, as an RMS over the loads.
    pub patches: Vec<Indicator>,
    /// The energy ∫ |∇e|² of the error e, by patch and load.
    pub energies: Vec<Vec<f64>>,
    pub demands: Vec<Demand>,
    /// The RMS of the patches' errors over the boundary.
    pub typical: f64,
    /// The mean indicator over each domain's boundary, with stiff patches counted as 0. A stiff
    /// side of an interface counts as its twin.
    pub loose: Vec<f64>,
    /// Whether the Dirichlet data jump somewhere.
    pub has_jump: bool,
}

/// One patch's errors, before they are normalised by the totals over all patches.
#[derive(Default)]
struct Contribution {
    indicator: Indicator,
    energies: Vec<f64>,
    /// The demands in two norms: the energy, which governs fluxes, and L², which governs values.
    demands: [Demand; 2],
}

/// A solution, with the variation of each of its loads.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    pub surface: &'a Surface,
    pub traces: &'a [Arc<Trace>],
    pub loads: &'a [Load],
    pub fields: &'a [Field],
    pub variations: &'a [f64],
}

impl Indicators {
    pub fn of(solved: &Solved) -> Self {
        let contacts = contacts(solved.surface);
        let least = solved.traces.iter().map(|trace| trace.coefficient).fold(f64::MAX, f64::min);
        // A small conductor's capacitance matters as much as a large one's.
        let importance = |(load, field): (&Load, &Field)| match *load {
            Load::Channel(_) => 1.0,
            Load::Terminal(region) => {
                let own = solved
                    .traces
                    .iter()
                    .zip(&field.cubics)
                    .filter(|(trace, _)| trace.region == region);
                let flows = own.map(|(trace, cubic)| trace.coefficient * trace.integrals(cubic)[1]);
                1.0 / (flows.sum::<f64>().abs() / least + 1e-6)
            }
        };
        let importances: Vec<f64> =
            solved.loads.iter().zip(solved.fields).map(importance).collect();
        let share =
            |(index, contacts): (usize, &Vec<Contact>)| solved.share(index, contacts, &importances);
        let shares: Vec<Contribution> = contacts.par_iter().enumerate().map(share).collect();

        let mix =
            if matches!(solved.loads[0], Load::Terminal(_)) { [1.0, 0.0] } else { [0.5, 0.5] };
        // The energy is ∫ k |∇u|².
        let weights = |index: usize| [solved.traces[index].coefficient / least, 1.0];
        let total = |norm: usize| {
            let terms = shares.iter().enumerate();
            terms.map(|(index, own)| weights(index)[norm] * own.demands[norm].total()).sum::<f64>()
        };
        let factors = [0, 1].map(|norm| mix[norm] / (total(norm) + f64::MIN_POSITIVE));
        let demand = |(index, (share, patch)): (usize, (&Contribution, &Arc<Patch>))| {
            // Where nothing is missed, the largest patches go first.
            let mut demand = Demand {
                smooth: patch.sides().map(|side| 1e-9 * patch.area * side),
                ..Demand::default()
            };
            for (norm, own) in share.demands.iter().enumerate() {
                demand.add(factors[norm] * weights(index)[norm], own);
            }
            demand
        };
        let area: f64 = solved.surface.patches.iter().map(|patch| patch.area).sum();
        let squares = shares
            .iter()
            .zip(&solved.surface.patches)
            .map(|(share, patch)| patch.area * share.indicator.whole().powi(2));
        let loose = |domain: usize| {
            let Surface { patches, twins, tree } = solved.surface;
            let term = |index: usize| {
                // A stiff side of an interface takes its u from the other.
                let own = twins[index].filter(|_| solved.traces[index].is_stiff).unwrap_or(index);
                let error = f64::from(!solved.traces[own].is_stiff) * shares[own].indicator.whole();
                patches[index].area * error
            };
            let area: f64 = tree.span(domain).map(|index| patches[index].area).sum();
            tree.span(domain).map(term).sum::<f64>() / area
        };
        Self {
            loose: (0..solved.fields[0].constants.len()).map(loose).collect(),
            typical: (squares.sum::<f64>() / area).sqrt(),
            demands: shares.iter().zip(&solved.surface.patches).enumerate().map(demand).collect(),
            patches: shares.iter().map(|share| share.indicator).collect(),
            has_jump: shares.iter().any(|share| share.indicator.is_at_jump),
            energies: shares.into_iter().map(|share| share.energies).collect(),
        }
    }
}

/// The value and the gradient of each mode at a point.
struct ModeJets([[f64; MODES]; 4]);

impl ModeJets {
    fn new(patch: &Patch, position: DVec3) -> Self {
        let point = patch.frame.local(position);
        let [x, y, z] =
            DVec3::AXES.map(|axis| mode_derivatives(point, patch.frame.local_vector(axis)));
        Self([mode_values(point), x, y, z])
    }

    fn of(&self, cubic: &Cubic) -> (f64, DVec3) {
        let [value, x, y, z] = self.0.each_ref().map(|modes| cubic.dot(modes));
        (value, DVec3::new(x, y, z))
    }
}

/// The length that turns an error in the gradient into an error in u, if it varies along `axis`.
fn scale(patch: &Patch, trace: &Trace, axis: usize) -> f64 {
    match trace.is_stiff {
        true => (patch.width() / WAVENUMBER).min(trace.clearance.thickness),
        false => patch.sides()[axis] / WAVENUMBER,
    }
}

/// The energy per area of a unit error in u that varies over the length `scale`.
fn stiffness(trace: &Trace, scale: f64) -> f64 {
    match trace.is_stiff {
        true => SHARE[0] / scale,
        false => {
            (SHARE[1] * scale).min(0.5 * trace.clearance.thickness) / (scale * scale)
                + trace.alpha.abs()
        }
    }
}

impl Solved<'_> {
    /// The misfits of one load's solution on one patch.
    pub fn misfits(&self, load: usize, index: usize) -> Misfits {
        self.fields[load].misfits(self.surface, self.traces, self.loads[load], index)
    }

    fn share(&self, index: usize, contacts: &[Contact], importances: &[f64]) -> Contribution {
        let (patch, trace) = (&self.surface.patches[index], &self.traces[index]);
        let scales = [0, 1].map(|axis| scale(patch, trace, axis));
        let mut share =
            Contribution { energies: vec![0.0; self.loads.len()], ..Contribution::default() };
        share.indicator.is_on_wall = !trace.is_stiff && trace.clearance.thickness < patch.width();
        // The size of the patch's highest terms along each axis, as errors of u.
        let tops: Vec<([f64; 2], f64)> = self
            .fields
            .iter()
            .map(|field| quadratic_terms(patch, trace, &field.cubics[index], scales[0]))
            .collect();
        // Neighbouring strips have the same error along their length, so their errors add up.
        let together =
            (patch.sides()[0].min(patch.breadth) / WAVENUMBER).min(trace.clearance.thickness);
        let gains = [if trace.is_stiff { together / scales[0] } else { 1.0 }, 1.0];
        for contact in contacts {
            let (beside, beyond) =
                (&self.surface.patches[contact.other], &self.traces[contact.other]);
            let jets = [patch, beside].map(|patch| ModeJets::new(patch, contact.position));
            let (axis, side) = (contact.sides[0].axis, patch.sides()[contact.sides[0].axis]);
            let least = scales[axis].min(scale(beside, beyond, contact.sides[1].axis));
            let are_given = trace.is_given && beyond.is_given;
            // A jump in value is charged mostly to the larger patch, or to the thinner wall.
            let beyond_side = beside.sides()[contact.sides[1].axis];
            let holds = [
                side * stiffness(trace, scales[axis]),
                beyond_side * stiffness(beyond, scale(beside, beyond, contact.sides[1].axis)),
            ];
            let blame = (2.0 * side / (side + beyond_side)).min(1.0)
                * if beyond.is_stiff { 1.0 } else { (holds[1] / holds[0]).min(1.0) };
            let is_edge = trace.region != beyond.region
                || patch.frame.axes[2].dot(beside.frame.axes[2]) < 0.75;
            let layer =
                side.min(if is_edge { beyond_side.min(WAVENUMBER * least) } else { beyond_side })
                    / side;
            share.indicator.is_at_edge |= is_edge;
            share.indicator.is_at_border |= are_given && trace.region != beyond.region;
            let area = 0.5 * contact.length * side;
            for (load, field) in self.fields.iter().enumerate() {
                let (own, other) =
                    (jets[0].of(&field.cubics[index]), jets[1].of(&field.cubics[contact.other]));
                let (step, kink) = ((own.0 - other.0).abs(), own.1.distance(other.1));
                let is_jump = are_given && self.is_jump(load, [index, contact.other], step);
                let step = if are_given { 0.0 } else { blame * step * step };
                // A kink beside a small patch may be a thin boundary layer. It counts fully against
                // this patch only if this patch's own highest terms are large.
                let (top, next) = tops[load];
                let squared_jump = |[of_layer, of_next]: [f64; 2]| {
                    let most = of_layer * layer * (least * kink).powi(2) + of_next * next * next;
                    step + (scales[axis] * kink).powi(2).min(most)
                };
                let jump = squared_jump([1.0; 2]).sqrt();
                let square = area * (RMS_PER_JUMP * jump).powi(2);
                let singular = match are_given && is_edge {
                    true => squared_jump(AT_CREASE) / (jump * jump + f64::MIN_POSITIVE),
                    false => 1.0,
                };
                // The axis that crosses the rim is the likely cause, unless the other varies much more.
                let largest = top[0].max(top[1]) + f64::MIN_POSITIVE;
                let causes = [0, 1].map(|own| {
                    (top[own].min(2.0 * jump) * top[own] / largest).powi(2)
                        + f64::from(own == axis) * jump * jump
                });
                for cause in 0..2 {
                    let square =
                        square * causes[cause] / (causes[0] + causes[1] + f64::MIN_POSITIVE);
                    // Beside a jump in the data the energy is infinite, and no cut reduces it.
                    let energy =
                        f64::from(!is_jump) * singular * square * stiffness(trace, scales[cause]);
                    let end = (cause == axis && (is_edge || is_jump))
                        .then_some(usize::from(contact.sides[0].is_high));
                    share.attribute(
                        importances[load],
                        (cause, end),
                        [gains[cause] * energy, gains[cause] * square],
                    );
                    share.energies[load] += energy;
                    // At a jump in the data the kink is mostly the true solution's.
                    share.indicator.jumps[cause] += if is_jump { 0.01 * square } else { square };
                }
                share.indicator.is_at_jump |= is_jump;
            }
        }
        let misfit_scale = self.add_misfits(index, importances, &mut share);
        let rms = |squares: f64| (squares / (patch.area * self.loads.len() as f64)).sqrt();
        let Indicator { jumps, misfit, .. } = share.indicator;
        share.indicator = Indicator {
            jumps: jumps.map(rms),
            scales,
            misfit: rms(misfit),
            misfit_scale,
            ..share.indicator
        };
        share
    }

    /// Whether a `step` between two Dirichlet patches is a jump in the data, and not an error of
    /// the fit.
    fn is_jump(&self, load: usize, patches: [usize; 2], step: f64) -> bool {
        let misfit = |index: usize| self.misfits(load, index).whole;
        step > 0.01 * self.variations[load]
            && step > 50.0 * (misfit(patches[0]) + misfit(patches[1]))
    }

    /// Adds the errors from a patch's misfit to the data. Returns the length over which the misfit
    /// varies.
    fn add_misfits(&self, index: usize, importances: &[f64], share: &mut Contribution) -> f64 {
        let (patch, trace) = (&self.surface.patches[index], &self.traces[index]);
        // On a curved patch much of the misfit comes from the facets, and varies on their scale.
        let grain = if patch.is_plane() {
            patch.width()
        } else {
            (patch.width() * patch.facet_width().min(patch.width())).sqrt()
        };
        let (scale, thickness) = (1.5 * grain / WAVENUMBER, trace.clearance.thickness);
        let (bending, sides) = (patch.normal_covariance(), patch.sides());
        let priors = [0, 1].map(|axis| {
            let direction = patch.frame.axes[axis];
            direction.dot(bending * direction)
                + 1e-6 * (sides[axis] / sides[0]).powi(2) * f64::from(axis == 0 || !patch.is_2d)
        });
        let opposite = trace.opposite.filter(|_| trace.kind == ConditionKind::Dirichlet);
        let opposite = opposite.and_then(|hit| self.surface.locate(&hit));
        let opposite = opposite.filter(|&other| self.traces[other].is_given);
        for (load, &importance) in importances.iter().enumerate() {
            let misfits = self.misfits(load, index);
            // A plane patch's misfit comes from the data, which may differ across a thin wall
            // between the measured points. So it cancels only as far as the other face has as large
            // a misfit.
            let (depth, whole) = (scale.min(thickness), misfits.whole);
            let like = opposite.map_or(0.0, |other| self.misfits(load, other).whole);
            let (alone, across) = match patch.is_plane() {
                true => (like.min(whole), (whole - like).max(misfits.across)),
                false => (whole, misfits.across),
            };
            let [energy, square] = if trace.kind == ConditionKind::Dirichlet {
                [
                    alone * alone * depth / (scale * scale) + across * across / depth,
                    (alone * depth / scale).powi(2) + across * across,
                ]
            } else {
                // A misfit in the flux moves u by a compliance, which a Robin alpha lowers.
                let spread = if patch.is_plane() && thickness > scale {
                    scale
                } else {
                    (sides[0] / WAVENUMBER).max(scale)
                };
                let compliance = |length: f64| {
                    1.0 / (length.min(thickness) / (length * length) + trace.alpha.abs())
                };
                let near = 1.0 / (1.0 / scale + trace.alpha.abs());
                [
                    alone * alone * near.min(depth) + across * across * compliance(spread),
                    (alone * near).powi(2) + (across * compliance(spread)).powi(2),
                ]
            };
            let rest = (whole * whole - misfits.along[0].powi(2) - misfits.along[1].powi(2))
                .max(0.0)
                + 1e-300;
            let causes = [0, 1].map(|axis| {
                misfits.along[axis].powi(2) * f64::from(axis == 0 || !patch.is_2d)
                    + rest * priors[axis] / (priors[0] + priors[1])
            });
            for cause in 0..2 {
                let part = patch.area * causes[cause] / (causes[0] + causes[1]);
                share.attribute(importance, (cause, None), [part * energy, part * square]);
            }
            share.energies[load] +=
                patch.area * energy * if patch.is_plane() { OF_DATA } else { 1.0 };
            share.indicator.misfit += patch.area * square;
        }
        scale
    }
}

impl Contribution {
    /// Attributes an error's energy and its squared L² norm to an axis, or to one end of the axis.
    fn attribute(&mut self, importance: f64, (axis, end): (usize, Option<usize>), norms: [f64; 2]) {
        for (demand, norm) in self.demands.iter_mut().zip(norms) {
            *end.map_or(&mut demand.smooth[axis], |end| &mut demand.edges[axis][end]) +=
                importance * norm;
        }
    }
}

/// The size of a cubic's quadratic unknowns along each axis, and the size of the next terms if the
/// series falls geometrically.
fn quadratic_terms(patch: &Patch, trace: &Trace, cubic: &Cubic, scale: f64) -> ([f64; 2], f64) {
    let (first, factor) = if trace.is_stiff { (EVEN, scale) } else { (0, 1.0) };
    let (DVec3 { x: s, y: t, .. }, terms) = (patch.frame.half, &cubic.0[first..]);
    let twist = 0.7 * terms[4] * s * t;
    let top = [terms[3] * s * s, terms[5] * t * t].map(|term| factor * term.hypot(twist));
    let (second, first) = (top[0].hypot(top[1]), factor * (terms[1] * s).hypot(terms[2] * t));
    (top, 0.5 * second * (second / (first + f64::MIN_POSITIVE)).min(1.0))
}
