//! The single and double layers of a point, a polygon and a segment, in closed form.
//!
//! With r = y − x, the kernels are G = 1/|r| and W = n·r/|r|³, or −ln |r| and n·r/|r|² in 2D. The
//! factor 1/4π, or 1/2π, is left to the caller. The polygon's formulas are those of Wilton et al.
//! (1984), with the solid angle of Van Oosterom and Strackee (1983).

use pulp::Simd;
use wobtrace::glam::Vec3;

use super::lanes::{Lanes, Vectors};

/// Keeps a squared distance from being 0.
const TINY: f32 = 1e-24;

/// A side of a convex polygon, or a whole segment.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub start: Vec3,
    pub tangent: Vec3,
    pub length: f32,
    /// In the polygon's plane, and out of the polygon.
    pub outward: Vec3,
    /// Twice the area of the triangle that it makes with the polygon's first corner.
    pub fan: f32,
}

/// Integrals over some of the boundary, as seen from x.
#[derive(Clone, Copy)]
pub struct Integrals<S: Simd, const D: usize> {
    /// ∫ G
    pub single: Lanes<S, D>,
    /// ∫ G r
    pub single_moment: Vectors<S, D>,
    /// ∫ W
    pub double: Lanes<S, D>,
    /// ∫ G n + W r, the potential of a linear function's value and flux together.
    pub linear: Vectors<S, D>,
    /// The squared distance to it.
    pub gap: Lanes<S>,
}

/// G at four offsets `r`, and the factor that takes n·r to W. Taking four in step hides the wait
/// for each root and quotient.
#[inline(always)]
pub fn point_kernels<S: Simd, const D: usize>(
    r: &[Vectors<S, D>; 4],
    is_flat: bool,
) -> [[Lanes<S, D>; 2]; 4] {
    let mut kernels = [[r[0].0[0]; 2]; 4];
    if is_flat {
        for (kernel, r) in kernels.iter_mut().zip(r) {
            let squared = r.dot(*r) + TINY;
            *kernel = [squared.ln() * -0.5, squared.recip()];
        }
    } else {
        for (kernel, r) in kernels.iter_mut().zip(r) {
            let inverse = (r.dot(*r) + TINY).sqrt().recip();
            *kernel = [inverse, inverse * inverse * inverse];
        }
    }
    kernels
}

impl<S: Simd, const D: usize> Integrals<S, D> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = Lanes::constant(simd, 0.0);
        let (none, gap) = (Vectors([zero; 3]), Lanes::constant(simd, f32::MAX));
        Self { single: zero, single_moment: none, double: zero, linear: none, gap }
    }

    /// Adds four points about `center`, each with its offset and the integral of n over its `area`.
    #[inline(always)]
    pub fn add_points(
        &mut self,
        center: Vectors<S, D>,
        points: &[(Vec3, Vec3); 4],
        area: f32,
        is_flat: bool,
    ) {
        let mut r = [center; 4];
        for (r, (offset, _)) in r.iter_mut().zip(points) {
            *r = center.plus(*offset);
        }
        let kernels = point_kernels(&r, is_flat);
        for index in 0..4 {
            let (r, [green, falloff], vector_area) = (r[index], kernels[index], points[index].1);
            let (single, double) = (green * area, falloff * r.along(vector_area));
            self.single += single;
            self.single_moment.add_times(r, single);
            self.double += double;
            self.linear.add_times(r, double);
            self.linear.add_along(vector_area, green);
        }
        self.gap = self.gap.min(center.plain().dot(center.plain()));
    }

    /// Measures r from the point that lies at `center`, and no longer from x.
    #[inline(always)]
    pub fn recenter(&mut self, center: Vectors<S, D>) {
        self.single_moment.add_times(center, -self.single);
        self.linear.add_times(center, -self.double);
    }

    /// Adds a polygon, or a segment if it has one edge. `origin` is where the edges' origin lies.
    #[inline(always)]
    pub fn add_facet(&mut self, origin: Vectors<S, D>, normal: Vec3, edges: &[Edge]) {
        let first = origin.plus(edges[0].start);
        let height = first.along(normal);
        let (single, double) = match edges {
            [edge] => self.add_segment(first, height, edge),
            _ => self.add_polygon(origin, height, edges),
        };
        // The parts of r and n that are normal to the facet.
        self.single += single;
        self.double += double;
        self.single_moment.add_along(normal, height * single);
        self.linear.add_along(normal, height.mul_add(double, single));
    }

    /// Adds the moments within the polygon's plane, and gives ∫ G and ∫ W.
    #[inline(always)]
    fn add_polygon(
        &mut self,
        origin: Vectors<S, D>,
        height: Lanes<S, D>,
        edges: &[Edge],
    ) -> (Lanes<S, D>, Lanes<S, D>) {
        let (zero, level) = (height.splat(0.0), height * height + TINY);
        let first = origin.plus(edges[0].start);
        let to_first = (first.dot(first) + TINY).sqrt();
        let (mut start, mut to_start) = (first, to_first);
        let (mut rim, mut half_angle, mut inset) = (zero, zero, zero.plain() + f32::MAX);
        for (index, edge) in edges.iter().enumerate() {
            let (mut end, mut to_end) = (first, to_first);
            if let Some(next) = edges.get(index + 1) {
                end = origin.plus(next.start);
                to_end = (end.dot(end) + TINY).sqrt();
                if index > 0 {
                    let ends = to_start.mul_add(to_end, start.dot(end));
                    let sides = first.dot(start).mul_add(to_end, first.dot(end) * to_start);
                    half_angle += (height * edge.fan).atan2(ends.mul_add(to_first, sides));
                }
            }
            let (across, from) = (start.along(edge.outward), start.along(edge.tangent));
            let (to, to_line) = (from + edge.length, across.mul_add(across, level));
            // ∫ dl/|r| = ln((|r| + s) at the end over that at the start), without cancellation.
            let (is_past_start, is_past_end) = (from.below(zero), to.below(zero));
            let [behind, ahead] = [to_start - from, to_end + to];
            let above = Lanes::choose(is_past_start, behind * ahead, ahead);
            let beneath = Lanes::choose(is_past_start, to_line, to_start + from);
            let above = Lanes::choose(is_past_end, behind, above);
            let beneath = Lanes::choose(is_past_end, to_end - to, beneath);
            let line = (above * beneath.recip()).ln();

            rim = across.mul_add(line, rim);
            let distances = to_line.mul_add(line, to * to_end - from * to_start);
            self.single_moment.add_along(0.5 * edge.outward, distances);
            self.linear.add_along(-edge.outward, height * line);
            self.note_edge(from.plain(), to.plain(), to_line.plain());
            inset = inset.min(across.plain());
            (start, to_start) = (end, to_end);
        }
        self.gap = Lanes::choose(inset.below(zero.plain()), self.gap, self.gap.min(level.plain()));
        let angle = half_angle * 2.0;
        (rim - height * angle, angle)
    }

    /// The same for a segment from `start`.
    #[inline(always)]
    fn add_segment(
        &mut self,
        start: Vectors<S, D>,
        height: Lanes<S, D>,
        edge: &Edge,
    ) -> (Lanes<S, D>, Lanes<S, D>) {
        let (from, level) = (start.along(edge.tangent), height * height + TINY);
        let to = from + edge.length;
        let [near, far] = [from.mul_add(from, level), to.mul_add(to, level)];
        let [ln_near, ln_far] = [near.ln() * 0.5, far.ln() * 0.5];
        let angle = (height * edge.length).atan2(from.mul_add(to, level));
        let moment = (from + to).scale_add(0.5 * edge.length, near * ln_near - far * ln_far);
        self.single_moment.add_along(0.5 * edge.tangent, moment);
        self.linear.add_along(edge.tangent, height * (ln_far - ln_near));
        self.note_edge(from.plain(), to.plain(), level.plain());
        (from * ln_near - to * ln_far - height * angle + edge.length, angle)
    }

    #[inline(always)]
    fn note_edge(&mut self, from: Lanes<S>, to: Lanes<S>, to_line: Lanes<S>) {
        let beyond = from.max(-to).max(from.splat(0.0));
        self.gap = self.gap.min(beyond.mul_add(beyond, to_line));
    }
}
