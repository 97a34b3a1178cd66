//! Walk on spheres (Muller 1956; Sawhney and Crane 2020): the baseline of Sugimoto et al. 2023,
//! and the first estimator of their section 2.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};
use wobtrace::glam::DVec3;
use wobtrace::{Capabilities, Domain, Feature, Integrator, Job, Result, Rng, Sample, Site};

use super::walk::{gradient_point, gray, parameters, thickness};

/// Walk on spheres: jumps to a random point of the largest empty sphere, until the boundary is near.
///
/// Choose it as a baseline, or to check another solver at a few points of a thin or folded shape,
/// where its noise is far below that of `wob`. It solves Dirichlet problems in bounded domains,
/// with cavities, a source and gradients, and nothing else.
///
/// A walk ends within `epsilon` of the boundary and takes the value of the nearest boundary point.
/// That leaves a bias of about `epsilon` times the gradient, which the standard error does not cover.
///
/// ```toml
/// [[integrator]]
/// type = "wos"
/// epsilon = 1e-4
/// ```
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Wos {
    /// The thickness of the shell in which a walk ends, as a fraction of the longest side of the
    /// domain's bounding box: from 1e-12 to 0.5.
    #[serde(deserialize_with = "epsilon")]
    epsilon: f64,
}

pub(super) fn epsilon<'de, D: Deserializer<'de>>(reader: D) -> Result<f64, D::Error> {
    parameters::number(reader, |number| (1e-12..=0.5).contains(&number), "from 1e-12 to 0.5")
}

impl Default for Wos {
    fn default() -> Self {
        Self { epsilon: 1e-3 }
    }
}

impl Integrator for Wos {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new()
            .features(&[Feature::Holes, Feature::Source, Feature::Gradient])
            .cross_checked()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        check_shell(job, self.epsilon);
        Ok(())
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let domain = job.domain(site);
        if !job.wants_gradient() {
            return self.walk(domain, site.position, rng).into();
        }
        let x = gradient_point(job, site);
        let nearest = domain.nearest(x);
        let ball = Ball { domain, center: x, radius: nearest.position.distance(x) };
        let direction = rng.direction(domain.dimension());
        let on_sphere = self.walk(domain, x + ball.radius * direction, rng);
        let (potential, pull) = ball.source_terms(rng);

        // ∇u = d/R · E[u(y) (y − x)/R]. A constant cancels in it, so the nearest boundary value
        // serves as a control variate.
        let change = gray(on_sphere - domain.condition(&nearest).value);
        let mut sample = Sample::from(on_sphere - potential);
        sample.gradient =
            domain.dimension().count() as f64 / ball.radius * change * direction - pull;
        sample
    }
}

impl Wos {
    /// û(xᵢ) = u_D in the shell, and û(xᵢ₊₁) less the source's part elsewhere.
    fn walk(&self, domain: &Domain, mut x: DVec3, rng: &mut Rng) -> DVec3 {
        let (shell, has_source) = (shell(domain, self.epsilon), domain.source_bounds().is_some());
        let (mut nearest, mut potential) = (domain.nearest(x), DVec3::ZERO);
        loop {
            let radius = nearest.position.distance(x);
            if radius <= shell {
                return domain.condition(&nearest).value - potential;
            }
            if has_source {
                potential += Ball { domain, center: x, radius }.source_terms(rng).0;
            }
            x += radius * rng.direction(domain.dimension());
            nearest = domain.nearer(x, &nearest);
        }
    }
}

/// The shell's thickness. It is more than rounding, or a walk could step through it.
pub(super) fn shell(domain: &Domain, epsilon: f64) -> f64 {
    let bounds = domain.bounds();
    let reach = bounds.min.abs().max(bounds.max.abs()).max_element();
    (epsilon * bounds.extent().max_element()).max(64.0 * f64::EPSILON * reach)
}

/// Warns of a shell that is thick for its domain.
pub(super) fn check_shell(job: &Job, epsilon: f64) {
    if job.scene().domains().iter().any(|domain| shell(domain, epsilon) > 0.05 * thickness(domain))
    {
        job.warn(format!(
            "the shell of epsilon = {epsilon} fills over a tenth of the domain, and the standard \
             error leaves out the bias there; use a smaller `epsilon`"
        ));
    }
}

/// A ball within the domain.
struct Ball<'a> {
    domain: &'a Domain,
    center: DVec3,
    radius: f64,
}

impl Ball<'_> {
    /// A sample of ∫ G_B source dV at the centre and of its gradient, where the ball's Green's
    /// function is G_B = G(r) − G(R).
    fn source_terms(&self, rng: &mut Rng) -> (DVec3, DVec3) {
        let (domain, dimension) = (self.domain, self.domain.dimension());
        let (share, direction) = (1.0 - rng.uniform(), rng.direction(dimension));
        let r = share * self.radius;
        let charge = self.radius * domain.source(self.center + r * direction);
        (
            charge * dimension.sphere_area(r) * (domain.green(r) - domain.green(self.radius)),
            gray(charge) * (1.0 - share.powi(dimension.count() as i32)) * direction,
        )
    }
}
