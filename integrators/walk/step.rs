//! The kernels, and the two ways to take one step to the boundary (section 4.4 of the paper).

use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, Dimension, Domain, Line, Rng};

/// A boundary point, and a weight that makes a value there an estimate of an integral.
pub type Step = Option<(BoundaryPoint, f64)>;

/// Where a step starts.
#[derive(Debug, Clone, Copy)]
pub enum Origin {
    Inside(DVec3),
    Boundary(BoundaryPoint),
}

impl Origin {
    #[inline]
    pub fn position(&self) -> DVec3 {
        match self {
            Self::Inside(position) => *position,
            Self::Boundary(point) => point.position,
        }
    }

    /// A uniformly random line through it.
    #[inline]
    pub fn line(&self, domain: &Domain, rng: &mut Rng) -> Line {
        match self {
            Self::Inside(position) => domain.line_through(*position, rng),
            Self::Boundary(point) => domain.line_from(point, rng),
        }
    }
}

/// G(x, y) for single layers: [`Domain::green`], except that in 2D its unit of length ℓ is 0.7 of
/// the domain's size, not twice it. That is barely above any curve's logarithmic capacity, so S is
/// regular, but its largest eigenvalue does not dwarf the others.
#[inline]
pub fn green(domain: &Domain, x: DVec3, y: DVec3) -> f64 {
    const UNIT_OVER_DOMAINS: f64 = 0.35;
    let unit = if domain.dimension() == Dimension::Two { UNIT_OVER_DOMAINS } else { 1.0 };
    domain.green(x.distance(y) / unit)
}

/// The kernel of L, −2 ∂G/∂n_y. Its size is the density with which lines through x cross at y.
#[inline]
pub fn line_kernel(domain: &Domain, x: DVec3, y: &BoundaryPoint) -> f64 {
    2.0 * domain.green_gradient(x, y.position).dot(y.normal)
}

/// The gradient of [`line_kernel`] with respect to x.
pub fn line_kernel_gradient(domain: &Domain, x: DVec3, y: &BoundaryPoint) -> DVec3 {
    let (r, dimension) = (y.position - x, domain.dimension());
    let along = dimension.count() as f64 * r.dot(y.normal) / r.length_squared();
    2.0 * (along * r - y.normal) / (r.length() * dimension.sphere_area(r.length()))
}

/// Samples L f(x) = E[Σ sᵢ f(yᵢ)]: one of the m crossings of a random line, with the weight m s.
///
/// On a convex domain a line from the boundary has one crossing, with s = 1, as in Algorithm 1.
#[inline]
pub fn follow_line(domain: &Domain, x: Origin, rng: &mut Rng) -> Step {
    let line = x.line(domain, rng);
    let count = line.crossings().len();
    let crossing = line.crossings().get(rng.index(count.max(1)))?;
    Some((domain.crossing_point(&line, crossing), count as f64 * crossing.sign))
}

/// Visits points y with weights w such that Σ w f(y) estimates ∫ f dA: `count` uniform points, and
/// the crossings of one line, which tame the kernels' singularity. The balance heuristic joins them.
#[inline]
pub fn for_candidates(
    domain: &Domain,
    x: Origin,
    count: usize,
    rng: &mut Rng,
    mut visit: impl FnMut(BoundaryPoint, f64),
) {
    let (line, uniform) = (x.line(domain, rng), count as f64 / domain.area());
    let crossings = line.crossings().iter().map(|crossing| domain.crossing_point(&line, crossing));
    for y in crossings.chain((0..count).map(|_| domain.sample_boundary(rng))) {
        let density = uniform + line_kernel(domain, x.position(), &y).abs();
        // A candidate on x itself has no finite kernel, and no measure.
        if density.is_finite() {
            visit(y, 1.0 / density);
        }
    }
}

/// Resampled importance sampling: picks one candidate in proportion to the size of `target`.
/// The weight is for ∫ f dA, wherever `target` is not 0.
#[inline]
pub fn resample(
    domain: &Domain,
    x: Origin,
    count: usize,
    rng: &mut Rng,
    target: impl Fn(&BoundaryPoint) -> f64,
) -> Step {
    let (mut chosen, mut total, mut u) = (None, 0.0, rng.uniform());
    for_candidates(domain, x, count, rng, |y, weight| {
        let size = target(&y).abs();
        let share = weight * size;
        total += share;
        // One random number serves the whole reservoir, stretched back to [0, 1) after each use.
        if u * total < share {
            (chosen, u) = (Some((y, size)), u * total / share);
        } else if share > 0.0 {
            u = (u * total - share) / (total - share);
        }
    });
    chosen.map(|(y, size)| (y, total / size))
}

/// Samples ∫ kernel(y) f(y) dA by [`resample`].
#[inline]
pub fn follow_kernel(
    domain: &Domain,
    x: Origin,
    count: usize,
    rng: &mut Rng,
    kernel: impl Fn(&BoundaryPoint) -> f64,
) -> Step {
    resample(domain, x, count, rng, &kernel).map(|(y, weight)| (y, weight * kernel(&y)))
}
