//! The layer potential ∫ G ∂P/∂n − P ∂G/∂n of a harmonic polynomial P, in closed form.
//!
//! The integrand is the flux of a field without divergence, so by Stokes's theorem only the rim of
//! the surface counts, however many facets it has. With r = y − x, and Pₖ the part of P(x + r) that
//! has the degree k, the potential is
//!
//! ```text
//! P(x) Ω + Σₖ 1/k ∮ G ∇Pₖ · (r × τ) dl
//! ```
//!
//! where Ω is the solid angle and τ the rim's tangent. In 2D the rim is a curve's two ends, τ is ±z,
//! and G dl becomes 1/k − ln |r|.

use std::f64::consts::{PI, TAU};

use pulp::{Simd, WithSimd};
use wobtrace::glam::DVec3;

use super::cubic::{MODES, modes};
use super::frame::Frame;
use super::lanes::{Lanes, Vectors, times};
use super::rows::{Jets, Points, Row, WIDTH};

/// Keeps a squared distance from being 0.
const TINY: f64 = 1e-60;
/// The direction of the Dirac string, a ray from the target. The rim integral gives Ω up to one
/// whole sphere for each facet that the string crosses. It is oblique, to avoid a mesh's planes of
/// symmetry.
const STRING: DVec3 = DVec3::new(0.176, 0.432, 0.884_533_775_499_839_2);
const STRING_2D: DVec3 = DVec3::new(0.176, 0.0, 0.984_390_166_549_828_9);

/// How many edges are integrated together.
const CHUNK: usize = 4;

/// A straight part of a rim, in local coordinates. The surface lies to its left, seen from above.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub start: DVec3,
    pub tangent: DVec3,
    /// 0 in 2D.
    pub length: f64,
}

impl Edge {
    pub fn at(&self, along: f64) -> DVec3 {
        self.start + along * self.tangent
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        self.at((point - self.start).dot(self.tangent).clamp(0.0, self.length)).distance(point)
    }
}

/// All that a surface's potentials depend on: its frame and its rim.
#[derive(Clone, Copy)]
pub struct Panel<'a> {
    pub frame: &'a Frame,
    pub rim: &'a [Edge],
    pub is_2d: bool,
}

impl Panel<'_> {
    /// Fills in the potential of each mode at `targets`. `crossings(origin, direction)` counts the
    /// facets that a ray crosses from behind, less those that it crosses from the front.
    pub fn potentials<const D: usize>(
        &self,
        targets: &Points,
        crossings: &dyn Fn(DVec3, DVec3) -> f64,
        potentials: &mut [Jets<D>; MODES],
    ) {
        self.potentials_with(pulp::Arch::new(), targets, crossings, potentials);
    }

    pub(super) fn potentials_with<const D: usize>(
        &self,
        arch: pulp::Arch,
        targets: &Points,
        crossings: &dyn Fn(DVec3, DVec3) -> f64,
        potentials: &mut [Jets<D>; MODES],
    ) {
        arch.dispatch(Integration { panel: self, targets, crossings, potentials });
    }

    /// The whole spheres that the rim's solid angle lacks at each target. A string points away from
    /// the box's middle plane, so it can meet a facet only if it starts between the top and the
    /// bottom.
    #[inline(never)]
    fn turns(
        &self,
        targets: &Points,
        heights: &Row,
        crossings: &dyn Fn(DVec3, DVec3) -> f64,
    ) -> Row {
        let (frame, mut turns) = (self.frame, Row::default());
        for (lane, height) in heights.0.into_iter().enumerate() {
            if height.abs() <= frame.half.z && frame.distance(targets.get(lane)) <= frame.half.z {
                let string = if self.is_2d { STRING_2D } else { STRING };
                let string = frame.global_vector(if height < 0.0 { -string } else { string });
                turns.0[lane] = crossings(targets.get(lane), string);
            }
        }
        turns
    }
}

struct Integration<'a, const D: usize> {
    panel: &'a Panel<'a>,
    targets: &'a Points,
    crossings: &'a dyn Fn(DVec3, DVec3) -> f64,
    potentials: &'a mut [Jets<D>; MODES],
}

impl<const D: usize> WithSimd for Integration<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Panel { frame, rim, is_2d } = *self.panel;
        let (mut heights, mut is_within) = (Row::default(), false);
        for part in 0..WIDTH / S::F64_LANES {
            let x = Vectors::<S>::load(simd, self.targets, part);
            let Vectors([s, t, h]) = x.plus(-frame.center).in_axes(frame.axes);
            h.store(&mut heights, part);
            let beside = (s.abs() + -frame.half.x).max(t.abs() + -frame.half.y);
            is_within |= beside.max(h.abs()).least() <= frame.half.z;
        }
        let turns = match is_within {
            true => self.panel.turns(self.targets, &heights, self.crossings),
            false => Row::default(),
        };
        for part in 0..WIDTH / S::F64_LANES {
            let x = Vectors::<S, D>::load(simd, self.targets, part);
            let x = x.plus(-frame.center).in_axes(frame.axes);
            let zero = x.0[0].splat(0.0);
            let side = Lanes::choose(x.0[2].below(zero), zero + 1.0, zero + -1.0);
            let mut sums = RimIntegrals { of_modes: [zero; MODES], origin: x.opposite(), side };
            if is_2d {
                for end in rim {
                    sums.add_end(end);
                }
            } else {
                for edges in rim.chunks(CHUNK) {
                    sums.add_edges(edges);
                }
                sums.of_modes[0] = sums.of_modes[0] * 2.0;
            }
            let sphere = if is_2d { TAU } else { 4.0 * PI };
            let turns = Lanes::load(simd, &turns, part).varying([zero.plain(); D]);
            sums.of_modes[0] = turns.scale_add(sphere, sums.of_modes[0]);
            let shifted = shift(x, &sums.of_modes);
            for (potential, jets) in shifted.into_iter().zip(&mut *self.potentials) {
                (potential * (1.0 / sphere)).store_in(jets, part);
            }
        }
    }
}

/// The potentials of the modes, with the target x as their origin.
struct RimIntegrals<S: Simd, const D: usize> {
    of_modes: [Lanes<S, D>; MODES],
    /// The frame's centre, from x.
    origin: Vectors<S, D>,
    /// 1 below the middle of the box, and −1 above it.
    side: Lanes<S, D>,
}

impl<S: Simd, const D: usize> RimIntegrals<S, D> {
    /// Adds the integrals along some edges, with half their solid angle in mode 0. Each step is
    /// taken for all the edges before the next, so that the roots, quotients and logarithms are
    /// pipelined.
    #[inline(always)]
    fn add_edges(&mut self, edges: &[Edge]) {
        let (zero, edges) = (self.side.splat(0.0), &edges[..edges.len().min(CHUNK)]);
        let mut views = [[zero; 4]; CHUNK];
        for (view, edge) in views.iter_mut().zip(edges) {
            let a = self.origin.plus(edge.start);
            let (m, from) = (a.cross(edge.tangent), a.along(edge.tangent));
            let (to, line_squared) = (from + edge.length, m.dot(m) + TINY);
            let (to_a, to_b) = (from.mul_add(from, line_squared), to.mul_add(to, line_squared));
            *view = [from, line_squared, to_a.sqrt(), to_b.sqrt()];
        }
        let (mut openings, mut logarithms) = ([zero; CHUNK], [zero; CHUNK]);
        for (index, &Edge { length, .. }) in edges.iter().enumerate() {
            // |a||b| + a·b cancels beside the edge, where it is |a × b|²/(|a||b| − a·b).
            let [from, line_squared, to_a, to_b] = views[index];
            let (lengths, inner) = (to_a * to_b, from.mul_add(from + length, line_squared));
            let beside = line_squared * (length * length) * (lengths - inner + TINY).recip();
            openings[index] = Lanes::choose(inner.below(zero), beside, lengths + inner);
            let perimeter = to_a + to_b + length;
            logarithms[index] = perimeter * perimeter * (openings[index] * 2.0).recip();
        }
        for logarithm in &mut logarithms[..edges.len()] {
            *logarithm = logarithm.ln();
        }
        let mut angle = Angle::new(zero);
        for (index, &Edge { start, tangent, length }) in edges.iter().enumerate() {
            let ([from, line_squared, to_a, to_b], plain) = (views[index], logarithms[index]);
            let a = self.origin.plus(start);
            let m = a.cross(tangent);

            // The triangle of the edge and the string's far end, by Van Oosterom and Strackee (1983).
            let lean = a.along(STRING);
            let leans = lean.mul_add(to_b, (lean + length * tangent.dot(STRING)) * to_a);
            angle.add(
                leans.mul_add(self.side, openings[index]),
                m.along(length * STRING) * self.side,
            );

            // ∫ lᵏ/|r| dl for k = 0, 1 and 2, with l measured from the foot of x on the edge's line.
            let linear = to_b - to_a;
            let square = ((from + length) * to_b - from * to_a - line_squared * plain) * 0.5;
            let (mut foot, mut first, mut second) = (a.0, a.0, a.0);
            for axis in 0..3 {
                foot[axis] = from.scale_add(-tangent[axis], a.0[axis]);
                first[axis] = foot[axis].mul_add(plain, linear * tangent[axis]);
                second[axis] = foot[axis].mul_add(linear, square * tangent[axis]);
            }
            let mut products = [plain; 6];
            for (product, (i, j)) in products.iter_mut().zip(PAIRS) {
                *product = foot[i].mul_add(first[j], second[j] * tangent[i]);
            }
            self.add(m, plain, first, products);
        }
        self.of_modes[0] += angle.total();
    }

    #[inline(always)]
    fn add_end(&mut self, &Edge { start, tangent, .. }: &Edge) {
        let r = self.origin.plus(start);
        let across = r.along(DVec3::Y.cross(STRING_2D)) * self.side;
        self.of_modes[0] += across.atan2(r.along(STRING_2D) * self.side) * tangent.y;
        let green = (r.dot(r) + TINY).ln() * -0.5;
        let mut products = [green; 6];
        for (product, (i, j)) in products.iter_mut().zip(PAIRS) {
            *product = r.0[i] * r.0[j] * (green + 1.0 / 3.0);
        }
        self.add(r.cross(tangent), green + 1.0, r.times(green + 0.5).0, products);
    }

    /// Adds 1/k ∫ G ∇Pₖ · m for each mode, from ∫ G, ∫ G r and ∫ G r r.
    #[inline(always)]
    fn add(
        &mut self,
        Vectors([ms, mt, mh]): Vectors<S, D>,
        plain: Lanes<S, D>,
        [s, t, h]: [Lanes<S, D>; 3],
        [ss, tt, hh, st, sh, th]: [Lanes<S, D>; 6],
    ) {
        const THIRD: f64 = 1.0 / 3.0;
        let sum = &mut self.of_modes;
        sum[1] = ms.mul_add(plain, sum[1]);
        sum[2] = mt.mul_add(plain, sum[2]);
        sum[10] = mh.mul_add(plain, sum[10]);
        sum[3] += ms * s - mh * h;
        sum[5] += mt * t - mh * h;
        sum[4] = ms.mul_add(t, mt * s).scale_add(0.5, sum[4]);
        sum[11] = ms.mul_add(h, mh * s).scale_add(0.5, sum[11]);
        sum[12] = mt.mul_add(h, mh * t).scale_add(0.5, sum[12]);
        let (ss, tt, down) = (ss - hh, tt - hh, mh * -2.0);
        sum[6] = ms.mul_add(ss, down.mul_add(sh, sum[6]));
        sum[9] = mt.mul_add(tt, down.mul_add(th, sum[9]));
        sum[7] = ms.mul_add(st + st, mt.mul_add(ss, down * th)).scale_add(THIRD, sum[7]);
        sum[8] = mt.mul_add(st + st, ms.mul_add(tt, down * sh)).scale_add(THIRD, sum[8]);
        sum[13] = ms.mul_add(sh + sh, mh * ss).scale_add(THIRD, sum[13]);
        sum[14] = ms.mul_add(th, mt.mul_add(sh, mh * st)).scale_add(THIRD, sum[14]);
        sum[15] = mt.mul_add(th + th, mh * tt).scale_add(THIRD, sum[15]);
    }
}

/// A sum of a few angles, kept as a product of complex numbers so that it needs only one
/// arctangent.
struct Angle<S: Simd, const D: usize> {
    product: [Lanes<S, D>; 2],
    turns: Lanes<S>,
}

impl<S: Simd, const D: usize> Angle<S, D> {
    #[inline(always)]
    fn new(zero: Lanes<S, D>) -> Self {
        Self { product: [zero + 1.0, zero], turns: zero.plain() }
    }

    /// Adds the angle of the point (x, y).
    #[inline(always)]
    fn add(&mut self, x: Lanes<S, D>, y: Lanes<S, D>) {
        let b = self.product[1];
        self.product = times(self.product, [x, y]);
        // The sum has passed ±π if both terms have one sign, and the product's angle the other.
        let (zero, one) = (self.turns.splat(0.0), self.turns.splat(1.0));
        let [b, y, c] = [b.plain(), y.plain(), self.product[1].plain()];
        let up = Lanes::choose(b.min(y).below(zero), zero, one);
        let down = Lanes::choose(b.max(y).below(zero), -one, zero);
        self.turns += Lanes::choose(c.below(zero), up, down);
    }

    #[inline(always)]
    fn total(&self) -> Lanes<S, D> {
        let turns = self.turns.varying([self.turns.splat(0.0); D]);
        turns.scale_add(TAU, self.product[1].atan2(self.product[0]))
    }
}

/// The axes of ss, tt, hh, st, sh and th.
const PAIRS: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// Turns the potentials of the modes about x into those of the modes about the frame's centre, by
/// Taylor expansion at x.
#[inline(always)]
fn shift<S: Simd, const D: usize>(
    Vectors([s, t, h]): Vectors<S, D>,
    of: &[Lanes<S, D>; MODES],
) -> [Lanes<S, D>; MODES] {
    let at = modes(s.splat(1.0), [s, t, h]);
    let mut sum = *of;
    for mode in 1..MODES {
        sum[mode] = at[mode].mul_add(of[0], of[mode]);
    }
    let (ls, lt, lh) = (of[1], of[2], of[10]);
    let (ss, st, tt, hs, ht) = (at[3], at[4], at[5], at[11], at[12]);
    sum[3] += (s * ls - h * lh) * 2.0;
    sum[5] += (t * lt - h * lh) * 2.0;
    sum[4] += t * ls + s * lt;
    sum[11] += h * ls + s * lh;
    sum[12] += h * lt + t * lh;
    // The parts that vary along h are shared by two modes each.
    let (s_down, t_down) = ((hs * lh + h * of[11]) * -2.0, (ht * lh + h * of[12]) * -2.0);
    sum[6] += (ss * ls + s * of[3] + s_down) * 3.0;
    sum[9] += (tt * lt + t * of[5] + t_down) * 3.0;
    sum[7] += (st * ls + s * of[4]) * 2.0 + ss * lt + t * of[3] + t_down;
    sum[8] += (st * lt + t * of[4]) * 2.0 + tt * ls + s * of[5] + s_down;
    sum[13] += (hs * ls + s * of[11]) * 2.0 + ss * lh + h * of[3];
    sum[15] += (ht * lt + t * of[12]) * 2.0 + tt * lh + h * of[5];
    sum[14] += ht * ls + hs * lt + st * lh + h * of[4] + t * of[11] + s * of[12];
    sum
}
