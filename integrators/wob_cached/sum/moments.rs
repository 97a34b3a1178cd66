//! The multipole moments of one source about its own centre.

use pulp::{Simd, WithSimd};
use wobtrace::glam::DVec3;

use super::cubic::{Cubic, DEGREES, MODES, modes};
use super::gauss::gauss;
use super::harmonics::{self, MAX_TERMS, terms};
use super::kernel::Panel;
use super::lanes::{Lanes, Vectors};
use super::rows::{Points, Row, WIDTH};

/// Buffers that one thread uses for source after source.
pub struct Scratch {
    arch: pulp::Arch,
    /// Quadrature points, and r × τ dl at each.
    points: Vec<(Points, Points)>,
    sums: Vec<Row>,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new(pulp::Arch::new())
    }
}

impl Scratch {
    pub(super) fn new(arch: pulp::Arch) -> Self {
        Self { arch, points: Vec::new(), sums: Vec::new() }
    }
}

/// Fills `moments`, set by set, with ∫ T ∂P/∂n − P ∂T/∂n for each harmonic T up to `order`.
///
/// For T of degree n and P of degree k, that is ∮ (T ∇P − P ∇T) · (r × τ) dl over n + k + 1, or in
/// 2D over n + k.
pub fn panel_moments(
    panel: &Panel,
    cubics: &[Cubic],
    order: usize,
    scratch: &mut Scratch,
    moments: &mut [f64],
) {
    let (frame, mut count) = (panel.frame, 0);
    // `exact` Gauss points integrate an edge exactly. A short edge needs fewer.
    let (exact, inverse_half) = (order / 2 + 2, frame.inverse_half().with_z(0.0));
    scratch.points.clear();
    for edge in panel.rim {
        let share = 0.65 * (edge.length * edge.tangent * inverse_half).length();
        let rule =
            gauss(if panel.is_2d { 1 } else { exact.min(2 + (share * exact as f64) as usize) });
        for &(node, weight) in rule {
            if count % WIDTH == 0 {
                scratch.points.push(Default::default());
            }
            let weight = 0.5 * weight * if panel.is_2d { 1.0 } else { edge.length };
            let point = edge.at(0.5 * (1.0 + node) * edge.length);
            let (lever, rows) =
                (weight * point.cross(edge.tangent), &mut scratch.points[count / WIDTH]);
            for axis in 0..3 {
                (rows.0.0[axis].0[count % WIDTH], rows.1.0[axis].0[count % WIDTH]) =
                    (point[axis], lever[axis]);
            }
            count += 1;
        }
    }
    scratch.sums.clear();
    scratch.sums.resize(moments.len(), Row::default());
    let arch = scratch.arch;
    arch.dispatch(RimMoments { panel, cubics, order, scratch, moments });
}

struct RimMoments<'a> {
    panel: &'a Panel<'a>,
    cubics: &'a [Cubic],
    order: usize,
    scratch: &'a mut Scratch,
    moments: &'a mut [f64],
}

impl WithSimd for RimMoments<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { panel: &Panel { frame, is_2d, .. }, cubics, order, scratch, moments } = self;
        let zero = Lanes::<S, 1>::constant(simd, 0.0);
        let (mut harmonics, count) = ([zero; MAX_TERMS], terms(order, is_2d));
        let to_global = [0, 1, 2].map(|axis| DVec3::from_array(frame.axes.map(|own| own[axis])));
        for (points, levers) in &scratch.points {
            for part in 0..WIDTH / S::F64_LANES {
                let mut local = [zero; 3];
                for (axis, local) in local.iter_mut().enumerate() {
                    let lever = Lanes::load(simd, &levers.0[axis], part);
                    *local = Lanes::load(simd, &points.0[axis], part).varying([lever]);
                }
                let modes = modes(zero + 1.0, local);
                harmonics::evaluate(
                    Vectors(local).in_axes(to_global),
                    order,
                    is_2d,
                    &mut harmonics,
                );
                for (cubic, sums) in cubics.iter().zip(scratch.sums.chunks_mut(count)) {
                    let mut parts = [zero; 4];
                    for mode in 0..MODES {
                        parts[DEGREES[mode]] =
                            modes[mode].scale_add(cubic.0[mode], parts[DEGREES[mode]]);
                    }
                    let mut first = 0;
                    for n in 0..=order {
                        let mut p = zero;
                        for (k, part) in parts.iter().enumerate() {
                            p = part.scale_add(RECIPROCALS[n + k + usize::from(!is_2d)], p);
                        }
                        let (last, value, rate) = (terms(n, is_2d), -p.plain(), p.derivative(0));
                        for (sum, harmonic) in sums[first..last].iter_mut().zip(&harmonics[first..])
                        {
                            let rest =
                                harmonic.derivative(0).mul_add(value, Lanes::load(simd, sum, 0));
                            harmonic.plain().mul_add(rate, rest).store(sum, 0);
                        }
                        first = last;
                    }
                }
            }
        }
        for (moment, sum) in moments.iter_mut().zip(&scratch.sums) {
            *moment = Lanes::load(simd, sum, 0).total();
        }
    }
}

/// 1/n. The entry for n = 0 serves only constant T and P in 2D, whose moment is 0.
const RECIPROCALS: [f64; 32] = {
    let (mut table, mut n) = ([0.0; 32], 1);
    while n < table.len() {
        table[n] = 1.0 / n as f64;
        n += 1;
    }
    table
};

/// Fills `moments` with Σ charge · T(offset), for charges at some offsets from the centre.
pub fn point_moments(charges: &[(DVec3, f64)], order: usize, is_2d: bool, moments: &mut [f64]) {
    pulp::Arch::new().dispatch(PointMoments { charges, order, is_2d, moments });
}

struct PointMoments<'a> {
    charges: &'a [(DVec3, f64)],
    order: usize,
    is_2d: bool,
    moments: &'a mut [f64],
}

impl WithSimd for PointMoments<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut harmonics = [Lanes::<S>::constant(simd, 0.0); MAX_TERMS];
        let mut sums = harmonics;
        for charges in self.charges.chunks(WIDTH) {
            let (mut offsets, mut strengths) = ([DVec3::ZERO; WIDTH], Row::default());
            for (lane, &charge) in charges.iter().enumerate() {
                (offsets[lane], strengths.0[lane]) = charge;
            }
            let offsets = Points::new(&offsets);
            for part in 0..WIDTH / S::F64_LANES {
                harmonics::evaluate(
                    Vectors::load(simd, &offsets, part),
                    self.order,
                    self.is_2d,
                    &mut harmonics,
                );
                for (sum, harmonic) in sums[..self.moments.len()].iter_mut().zip(&harmonics) {
                    *sum = harmonic.mul_add(Lanes::load(simd, &strengths, part), *sum);
                }
            }
        }
        for (moment, sum) in self.moments.iter_mut().zip(&sums) {
            *moment = sum.total();
        }
    }
}
