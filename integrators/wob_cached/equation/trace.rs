//! The harmonic cubics that meet a patch's boundary condition.
//!
//! u and ∂u/∂n are both taken from one polynomial, so a smooth solution is represented well however
//! curved or rough the patch is. Where u is given, the condition fixes the even modes and the odd
//! ones are unknown. Elsewhere it fixes the odd modes, and the first six even ones are unknown.

use wobtrace::ConditionKind;
use wobtrace::glam::{DVec3, DVec4};

use super::super::sum::{Cubic, EVEN, MODES};
use super::super::surface::{Clearance, Patch, Rule, TESTS};
use super::super::unit::Hit;
use super::load::Load;
use super::misfit::{Misfit, columns, dot};

/// One number for each unknown of a patch.
pub type Unknowns = [f64; TESTS];

#[derive(Debug)]
pub struct Trace {
    pub region: usize,
    /// On an interface, the kind that the condition has if the twin is taken as known.
    pub kind: ConditionKind,
    /// Whether the scene gives u on the patch, which it never does on an interface.
    pub is_given: bool,
    /// Whether the unknowns are those of ∂u/∂n, as under a Dirichlet condition or a large Robin
    /// alpha.
    pub is_stiff: bool,
    /// The mean of alpha.
    pub alpha: f64,
    /// The conductivity k of the patch's domain.
    pub coefficient: f64,
    pub clearance: Clearance,
    /// A point across a thin wall.
    pub opposite: Option<Hit>,
    pub rule: Rule,
    /// The basis function of each unknown. Each is about 1 on the patch, or 0 if the unknown is
    /// left out.
    pub basis: [Cubic; TESTS],
    /// If some unknowns are left out: each one's equation, as a combination of the test functions.
    pub(super) tests: Option<Box<[Unknowns; TESTS]>>,
    /// The weight of the misfit in the equations.
    pub(super) penalty: f64,
    /// The polynomial that each of the twin's unknowns adds on this side.
    pub cross: Option<Box<[Cubic; TESTS]>>,
    /// For each channel, the polynomial that meets the condition when every unknown is 0.
    pub(super) known: Vec<Cubic>,
    /// ∫ u and ∫ ∂u/∂n of each mode.
    pub(super) of_modes: [[f64; MODES]; 2],
    /// ∫ u and ∫ ∂u/∂n of the particular solution, for each channel.
    pub particular: [DVec3; 2],
    /// The errors in the means of the data and of alpha.
    pub quadrature_error: DVec4,
    pub(super) misfit: Misfit,
}

impl Trace {
    /// The rule at which the residual is checked, which is finer than the collocation rule.
    pub fn checking_rule(&self, patch: &Patch) -> Rule {
        self.rule.for_checking(patch, pitch(self.clearance, self.is_stiff))
    }

    pub fn known(&self, load: Load) -> Cubic {
        match load {
            Load::Channel(channel) => self.known[channel],
            Load::Terminal(region) => Cubic::mode(0, f64::from(region == self.region)),
        }
    }

    /// The polynomial that the patch's unknowns and its twin's add to the known part.
    #[inline(always)]
    pub fn response(&self, own: &Unknowns, twin: Option<&Unknowns>) -> Cubic {
        let across = self.cross.iter().zip(twin).flat_map(|(cross, twin)| cross.iter().zip(twin));
        let terms = self.basis.iter().zip(own).chain(across);
        terms.fold(Cubic::ZERO, |sum, (function, &unknown)| sum + *function * unknown)
    }

    /// Nitsche's penalty on the misfit, which is part of the tested residual. Without it the misfit's
    /// double layer can cancel an unknown's single layer. It is 0 for a harmonic cubic, and leaves
    /// the mean residual alone.
    pub fn penalties(&self, load: Option<Load>, unknowns: Unknowns) -> Unknowns {
        let products = self.misfit.products(&columns(load, [unknowns, Unknowns::default()]));
        std::array::from_fn(|test| if test == 0 { 0.0 } else { self.penalty * products[test] })
    }

    /// The equation of one unknown, from the residuals by all the test functions.
    #[inline]
    pub fn equation(&self, unknown: usize, tested: &Unknowns) -> f64 {
        self.tests.as_ref().map_or(tested[unknown], |tests| dot(&tests[unknown], tested))
    }

    pub fn has_unknown(&self, unknown: usize) -> bool {
        self.basis[unknown].0[self.mode_of(unknown)] != 0.0
    }

    pub(super) fn mode_of(&self, unknown: usize) -> usize {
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
}

/// The period of a stack of thin walls that conduct along their length, or infinity elsewhere.
pub(super) fn pitch(Clearance { thickness, gap }: Clearance, is_stiff: bool) -> f64 {
    if is_stiff || thickness > 3.0 * gap { f64::INFINITY } else { thickness + gap }
}
