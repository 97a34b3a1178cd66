//! From the density on the boundary to the solution and its derivatives: the plain rows of the
//! paper's table 1.

use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, ConditionKind, Domain, Job, Rng, Sample, Site};

use super::background::Background;
use super::series::{Series, Sum, gray};
use super::step::{
    Origin, follow_kernel, follow_line, green, line_kernel, line_kernel_gradient, resample,
};
use super::walker::{IntegralEquation, Walker};

/// All that one sample in one domain needs.
#[derive(Debug, Clone, Copy)]
pub struct Estimator<'a> {
    pub domain: &'a Domain,
    pub walker: Walker,
    pub series: &'a Series,
    pub background: &'a Background,
    /// The standard error of the background's modes, on the boundary.
    pub noise: f64,
}

impl Estimator<'_> {
    /// One sample of all that the job wants at `site`.
    #[inline]
    pub fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let Some(point) = job.boundary_point(site) else {
            let (rest, gradient) = self.rest_inside(site.position, job.wants_gradient(), rng);
            return self.with_background(job, site, rest, gradient, rng);
        };
        // Where u is given the driver supplies it, and where it is not, ∂u/∂n.
        let is_given = self.domain.condition(&point).kind == ConditionKind::Dirichlet;
        let rest = if is_given { Sum::default() } else { self.rest_on_boundary(point, rng) };
        let gradient = if job.wants_gradient() {
            self.rest_inside(gradient_point(job, site), true, rng).1
        } else {
            DVec3::ZERO
        };
        let mut sample = self.with_background(job, site, rest, gradient, rng);
        if is_given && job.wants_normal_derivative() {
            sample.normal_derivative = self.normal_derivative(point, rng);
        }
        sample
    }

    /// Adds the background and its noise to a sample of the rest and of its gradient.
    #[inline]
    pub fn with_background(
        &self,
        job: &Job,
        site: &Site,
        rest: Sum,
        gradient: DVec3,
        rng: &mut Rng,
    ) -> Sample {
        let origin =
            job.boundary_point(site).map_or(Origin::Inside(site.position), Origin::Boundary);
        let mut sample = Sample::from(rest.value + self.background.value(self.domain, origin, rng));
        sample.truncation = rest.truncation;
        if job.wants_gradient() {
            sample.gradient =
                gradient + self.background.gradient(self.domain, gradient_point(job, site), rng);
        }
        if self.noise > 0.0 {
            self.add_noise(site.position, &mut sample);
        }
        sample
    }

    /// An error in the modes is a harmonic function: about `noise` on the boundary, and beyond a
    /// body falling as 1/r in 3D.
    fn add_noise(&self, x: DVec3, sample: &mut Sample) {
        let bounds = self.domain.bounds();
        let radius = 0.5 * bounds.extent().max_element();
        let reach = x.distance(bounds.center()).max(radius);
        sample.error =
            self.noise * (radius / reach).powi(self.domain.dimension().count() as i32 - 2);
        if self.domain.condition_kinds() != [ConditionKind::Neumann] {
            (sample.gradient_error, sample.normal_derivative_error) =
                (sample.error / reach, sample.error / reach);
        }
    }

    /// The truncated series for the density at `start`, from one walk.
    #[inline]
    fn density(&self, start: BoundaryPoint, rng: &mut Rng) -> Sum {
        let mut sum = Sum::default();
        self.walker.walk(self.domain, start, self.series.length(), rng, |vertex, rng| {
            let data = self.background.data(self.domain, &vertex.point, &vertex.condition, rng);
            sum += self.series.term(vertex.order, vertex.weight * data);
        });
        sum
    }

    /// The solution less the background at `x` in the domain, and if wanted its gradient.
    #[inline]
    pub fn rest_inside(&self, x: DVec3, wants_gradient: bool, rng: &mut Rng) -> (Sum, DVec3) {
        match self.walker.equation {
            // u = ½ L ν
            IntegralEquation::DoubleLayer => self.double_layer_potential(x, wants_gradient, rng),
            // u = S q + ½ L u
            IntegralEquation::Direct => {
                let flux = |y, rng: &mut Rng| {
                    self.background.data(self.domain, &y, &self.domain.condition(&y), rng).into()
                };
                let single = self.single_layer_potential(Origin::Inside(x), rng, flux);
                let double = self.double_layer_potential(x, wants_gradient, rng);
                (single.0 + double.0, single.1 + double.1)
            }
            // u = S μ
            IntegralEquation::SingleLayer { .. } => {
                self.single_layer_potential(Origin::Inside(x), rng, |y, rng| self.density(y, rng))
            }
        }
    }

    /// The solution less the background at a boundary point, where the condition does not give it.
    pub fn rest_on_boundary(&self, x: BoundaryPoint, rng: &mut Rng) -> Sum {
        match self.walker.equation {
            IntegralEquation::Direct => self.density(x, rng),
            _ => {
                self.single_layer_potential(Origin::Boundary(x), rng, |y, rng| self.density(y, rng))
                    .0
            }
        }
    }

    /// ∂u/∂n = ½ μ − ½ L* μ, from two single-layer walks, plus the background's.
    fn normal_derivative(&self, x: BoundaryPoint, rng: &mut Rng) -> f64 {
        let (domain, origin) = (self.domain, Origin::Boundary(x));
        let step = follow_kernel(domain, origin, self.walker.candidates, rng, |y| {
            line_kernel(domain, y.position, &x)
        });
        let others = step.map_or(DVec3::ZERO, |(y, weight)| weight * self.density(y, rng).value);
        gray(
            0.5 * (self.density(x, rng).value - others)
                + self.background.robin(domain, &x, 0.0, rng),
        )
    }

    /// ½ L of the density, and its gradient.
    #[inline]
    fn double_layer_potential(
        &self,
        x: DVec3,
        wants_gradient: bool,
        rng: &mut Rng,
    ) -> (Sum, DVec3) {
        let domain = self.domain;
        let walk = follow_line(domain, Origin::Inside(x), rng)
            .map(|(y, weight)| (y, weight, self.density(y, rng)));
        let value = walk.map_or_else(Sum::default, |(_, weight, density)| density * (0.5 * weight));
        if !wants_gradient {
            return (value, DVec3::ZERO);
        }
        // Lines miss the faces that x sees edge-on, where the kernel vanishes but its gradient does
        // not. A second walk from a uniform point covers them, by the balance heuristic.
        let uniform = domain.sample_boundary(rng);
        let walks = walk.into_iter().chain([(uniform, 1.0, self.density(uniform, rng))]);
        let gradients = walks.map(|(y, weight, density)| {
            let chance = line_kernel(domain, x, &y).abs() + 1.0 / domain.area();
            0.5 * weight.abs() / chance * gray(density.value) * line_kernel_gradient(domain, x, &y)
        });
        (value, gradients.sum())
    }

    /// S of `density`, and its gradient.
    fn single_layer_potential(
        &self,
        origin: Origin,
        rng: &mut Rng,
        density: impl Fn(BoundaryPoint, &mut Rng) -> Sum,
    ) -> (Sum, DVec3) {
        let (domain, x) = (self.domain, origin.position());
        // Half of the target follows the gradient, which unlike G in 2D is nowhere 0.
        let reach =
            if matches!(origin, Origin::Inside(_)) { 0.2 * domain.bounds().size() } else { 0.0 };
        let target = |y: &BoundaryPoint| {
            green(domain, x, y.position).abs()
                + reach / domain.dimension().sphere_area(x.distance(y.position))
        };
        let Some((y, weight)) = resample(domain, origin, self.walker.candidates, rng, target)
        else {
            return Default::default();
        };
        let charge = density(y, rng) * weight;
        (
            charge * green(domain, x, y.position),
            gray(charge.value) * domain.green_gradient(x, y.position),
        )
    }
}

/// Where the gradient at `site` is taken. On the boundary its integral is singular, so that is a
/// little way inside.
pub fn gradient_point(job: &Job, site: &Site) -> DVec3 {
    let (Some(point), domain) = (job.boundary_point(site), job.domain(site)) else {
        return site.position;
    };
    let inside = [2e-3, 2e-4, 2e-5]
        .map(|depth| point.position - depth * domain.bounds().size() * point.normal);
    inside.into_iter().find(|&inside| domain.contains(inside)).unwrap_or(inside[2])
}

/// Whether the job asks for ∂u/∂n at a point where the condition says nothing of it.
pub fn wants_dirichlet_derivative(job: &Job) -> bool {
    let is_dirichlet = |site: &Site| {
        let condition = job.boundary_point(site).map(|x| job.domain(site).condition(&x));
        condition.is_some_and(|condition| condition.kind == ConditionKind::Dirichlet)
    };
    job.wants_normal_derivative() && job.sites().iter().any(is_dirichlet)
}
