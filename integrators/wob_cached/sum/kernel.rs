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

/// The squared distance beyond which the closed forms for a source of this `radius` are the small
/// difference of large terms, so that its points are better. They will do from `separation` radii.
#[inline(always)]
pub fn cancelling(separation: f32, radius: f64) -> f32 {
    ((3.0 * separation).min(12.0).max(separation) * radius as f32).powi(2)
}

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

/// Integrals over some of the boundary, as seen from x. The moments are about x until they are
/// moved, when r in them is measured from a patch's centre.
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

/// The number whose logarithm is ∫ dl/|r| along an edge: |r| + s at its end over that at its start.
/// `ends` has s and |r| at both. Where s < 0 the sum would cancel, and is `to_line`/(|r| − s).
#[inline(always)]
fn line_ratio<S: Simd, const D: usize>(
    [(from, to_start), (to, to_end)]: [(Lanes<S, D>, Lanes<S, D>); 2],
    to_line: Lanes<S, D>,
) -> Lanes<S, D> {
    let (is_past_start, is_past_end) = (from.below(from.splat(0.0)), to.below(to.splat(0.0)));
    let [behind, ahead] = [to_start - from, to_end + to];
    let above = Lanes::choose(is_past_start, behind * ahead, ahead);
    let beneath = Lanes::choose(is_past_start, to_line, to_start + from);
    Lanes::choose(is_past_end, behind, above)
        * Lanes::choose(is_past_end, to_end - to, beneath).recip()
}

impl<S: Simd, const D: usize> Integrals<S, D> {
    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        let zero = Lanes::constant(simd, 0.0);
        let (none, gap) = (Vectors([zero; 3]), Lanes::constant(simd, f32::MAX));
        Self { single: zero, single_moment: none, double: zero, linear: none, gap }
    }

    /// Of four points about `center`, each with its offset and the integral of n over its `area`.
    /// The moments are about the place that `center` lies `shift` from.
    #[inline(always)]
    pub fn add_points(
        &mut self,
        (center, shift): (Vectors<S, D>, Vec3),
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
            let ([green, falloff], (offset, vector_area)) = (kernels[index], points[index]);
            let (single, double) = (green * area, falloff * r[index].along(vector_area));
            self.single += single;
            self.single_moment.add_along(shift + offset, single);
            self.double += double;
            self.linear.add_along(shift + offset, double);
            self.linear.add_along(vector_area, green);
        }
        self.gap = self.gap.min(center.plain().dot(center.plain()));
    }

    #[inline(always)]
    pub fn choose(mask: S::m32s, yes: Self, no: Self) -> Self {
        Self {
            single: Lanes::choose(mask, yes.single, no.single),
            single_moment: Vectors::choose(mask, yes.single_moment, no.single_moment),
            double: Lanes::choose(mask, yes.double, no.double),
            linear: Vectors::choose(mask, yes.linear, no.linear),
            gap: Lanes::choose(mask, yes.gap, no.gap),
        }
    }

    /// Adds the integrals of facets, with their moments moved from x to the place at `center`.
    #[inline(always)]
    pub fn add_about(&mut self, facets: &Self, center: Vectors<S, D>) {
        self.single += facets.single;
        self.double += facets.double;
        for axis in 0..3 {
            self.single_moment.0[axis] +=
                facets.single_moment.0[axis] - center.0[axis] * facets.single;
            self.linear.0[axis] += facets.linear.0[axis] - center.0[axis] * facets.double;
        }
        self.gap = self.gap.min(facets.gap);
    }

    /// Adds a segment, a triangle or a quadrilateral. `origin` is where the edges' origin lies.
    #[inline(always)]
    pub fn add_facet(&mut self, origin: Vectors<S, D>, normal: Vec3, edges: &[Edge]) {
        let first = origin.plus(edges[0].start);
        let height = first.along(normal);
        let (single, double) = match edges {
            [edge] => self.add_segment(first, height, edge),
            [_, _, _] => self.add_polygon::<3>(origin, height, edges),
            _ => self.add_polygon::<4>(origin, height, edges),
        };
        // The parts of r and n that are normal to the facet.
        self.single += single;
        self.double += double;
        self.single_moment.add_along(normal, height * single);
        self.linear.add_along(normal, height.mul_add(double, single));
    }

    /// Adds the moments within the polygon's plane, and gives ∫ G and ∫ W. Each step is taken for
    /// all the edges before the next, so that their roots and quotients overlap in time.
    #[inline(always)]
    fn add_polygon<const N: usize>(
        &mut self,
        origin: Vectors<S, D>,
        height: Lanes<S, D>,
        edges: &[Edge],
    ) -> (Lanes<S, D>, Lanes<S, D>) {
        let (edges, zero, level) = (&edges[..N], height.splat(0.0), height * height + TINY);
        let (mut corners, mut distances) = ([origin; N], [zero; N]);
        for i in 0..N {
            corners[i] = origin.plus(edges[i].start);
            distances[i] = (corners[i].dot(corners[i]) + TINY).sqrt();
        }
        // Where each edge's line passes the target, and from where to where the edge runs along it.
        let (mut across, mut from, mut ratios) = ([zero; N], [zero; N], [zero; N]);
        for i in 0..N {
            (across[i], from[i]) =
                (corners[i].along(edges[i].outward), corners[i].along(edges[i].tangent));
            let ends =
                [(from[i], distances[i]), (from[i] + edges[i].length, distances[(i + 1) % N])];
            ratios[i] = line_ratio(ends, across[i].mul_add(across[i], level));
        }
        let mut half_angle = zero;
        for i in 1..N - 1 {
            let ([a, b, c], [to_a, to_b, to_c]) = (
                [corners[0], corners[i], corners[i + 1]],
                [distances[0], distances[i], distances[i + 1]],
            );
            let sides = a.dot(b).mul_add(to_c, a.dot(c) * to_b);
            half_angle +=
                (height * edges[i].fan).atan2(to_b.mul_add(to_c, b.dot(c)).mul_add(to_a, sides));
        }
        let mut lines = ratios;
        for line in &mut lines {
            *line = line.ln();
        }
        let (mut rim, mut inset) = (zero, across[0].plain());
        for i in 0..N {
            let (to, to_line) = (from[i] + edges[i].length, across[i].mul_add(across[i], level));
            let moment =
                to_line.mul_add(lines[i], to * distances[(i + 1) % N] - from[i] * distances[i]);
            rim = across[i].mul_add(lines[i], rim);
            self.single_moment.add_along(edges[i].outward, moment * 0.5);
            self.linear.add_along(edges[i].outward, -height * lines[i]);
            self.note_edge(from[i].plain(), to.plain(), to_line.plain());
            inset = inset.min(across[i].plain());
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
        // ln |r| at the end, and by how much it is less at the start.
        let [ln_far, growth] = [far.ln() * 0.5, (far * near.recip()).ln() * 0.5];
        let angle = (height * edge.length).atan2(from.mul_add(to, level));
        let moment = ((from + to) * (-ln_far + 0.5)).scale_add(edge.length, -near * growth);
        self.single_moment.add_along(0.5 * edge.tangent, moment);
        self.linear.add_along(edge.tangent, height * growth);
        self.note_edge(from.plain(), to.plain(), level.plain());
        ((-ln_far + 1.0).scale_add(edge.length, -from.mul_add(growth, height * angle)), angle)
    }

    #[inline(always)]
    fn note_edge(&mut self, from: Lanes<S>, to: Lanes<S>, to_line: Lanes<S>) {
        let beyond = from.max(-to).max(from.splat(0.0));
        self.gap = self.gap.min(beyond.mul_add(beyond, to_line));
    }
}
