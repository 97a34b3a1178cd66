//! The Dirichlet walk of Sugimoto, Chen, Jiang, Batty and Hachisuka, "A Practical Walk-on-Boundary
//! Method for Boundary Value Problems" (2023): Algorithm 1, for any shape and for both sides.
//!
//! A random line through x crosses the boundary at m points y, each with the sign s of
//! (y − x) · n(y). The normal points out of the domain. With L f(x) = E[Σ s f(y)], the solution is
//! the double layer u = ½ L ν, whose density solves ν = 2 u_D − L ν on the boundary (section 4.1).

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{BoundaryPoint, Capabilities, Dimension, Domain, Error, Feature, Integrator};
use wobtrace::{Job, Line, Result, Rng, Sample, Site};

/// The paper's Dirichlet walk at its plainest, inside or outside one body: read this one first.
///
/// It gives no derivatives, and takes no cavities or sources; `wob` is the complete one. A walk
/// stops after `path_length` vertices, which leaves a bias that the standard error does not cover.
///
/// ```toml
/// [[integrator]]
/// type = "wob-simple"
/// ```
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default)]
pub struct WobSimple {
    /// The boundary vertices of a walk, from 1 to 64: the paper's M.
    path_length: usize,
    #[serde(skip)]
    charge: Charge,
}

/// A double layer has no net charge, so outside a body u = c g + ½ L ν (section 4.5.1).
#[derive(Debug, Default)]
struct Charge {
    position: DVec3,
    c: DVec3,
    stderr: f64,
}

impl Default for WobSimple {
    fn default() -> Self {
        Self { path_length: 4, charge: Charge::default() }
    }
}

impl Integrator for WobSimple {
    fn capabilities(&self) -> Capabilities {
        Capabilities::new().features(&[Feature::Exterior]).truncation().cross_checked()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        if !(1..=64).contains(&self.path_length) {
            return Err(Error::input("`path_length` must be from 1 to 64"));
        }
        if let Some(outside) = job.scene().domains().iter().find(|domain| !domain.is_bounded()) {
            self.charge = Charge::find(outside, self.path_length, &mut job.rng([0, 0]))?;
        }
        Ok(())
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let (domain, Charge { c, stderr, .. }) = (job.domain(site), &self.charge);
        let g = |x: DVec3| self.charge.g(domain, x);
        // u(x₀) = c g(x₀) + ½ m s ν(x₁)
        let (mut x, ms) = step(domain, domain.line_through(site.position, rng), rng);
        let (mut sum, mut weight) = (c * g(site.position), 0.5 * ms);
        let (mut u, mut shorter) = (sum, sum);
        for depth in 1..=self.path_length {
            // ν(xᵢ) = 2 u_D(xᵢ) − m s ν(xᵢ₊₁), with c g taken from the data
            let term = weight * 2.0 * (domain.condition(&x).value - c * g(x.position));
            // ν(x_M) = u_D(x_M): the last term counts half, or the series would not converge (4.1.2)
            (shorter, u, sum) = (u, sum + 0.5 * term, sum + term);
            if depth < self.path_length {
                let (y, ms) = step(domain, domain.line_from(&x, rng), rng);
                (x, weight) = (y, -ms * weight);
            }
        }
        let mut sample = Sample::from(u);
        (sample.truncation, sample.error) =
            ((u - shorter).element_sum() / 3.0, stderr * g(site.position));
        sample
    }
}

/// L f(x) = E[m s f(y)], for one crossing y of a line through x. On a convex shape m s is 1 from
/// the boundary, as in Algorithm 1. A line that misses gives any point, with the weight 0.
fn step(domain: &Domain, line: Line, rng: &mut Rng) -> (BoundaryPoint, f64) {
    let m = line.crossings().len();
    match line.crossings().get(rng.index(m.max(1))) {
        Some(y) => (domain.crossing_point(&line, y), m as f64 * y.sign),
        None => (domain.sample_boundary(rng), 0.0),
    }
}

impl Charge {
    /// g is 0 inside. Outside it is G(x, position), or in 2D the constant that u tends to.
    fn g(&self, domain: &Domain, x: DVec3) -> f64 {
        match (domain.is_bounded(), domain.dimension()) {
            (true, _) => 0.0,
            (false, Dimension::Two) => 1.0,
            (false, _) => domain.green(x.distance(self.position)),
        }
    }

    fn find(domain: &Domain, path_length: usize, rng: &mut Rng) -> Result<Self> {
        // g is smoothest on the boundary if the charge is deep in the body.
        let beneath = |y: BoundaryPoint, u: f64| {
            y.position + domain.bounds().size() * 1e-4f64.powf(u) * y.normal
        };
        let depth = |x: &DVec3| domain.nearest(*x).position.distance(*x);
        let places = (0..1024).map(|_| beneath(domain.sample_boundary(rng), rng.uniform()));
        let deepest =
            places.filter(|&x| !domain.contains(x)).max_by(|a, b| depth(a).total_cmp(&depth(b)));
        let position = deepest.ok_or(Error::input("the body is too thin; use `wob-cached`"))?;
        let charge = Self { position, ..Self::default() };
        // The series converges only if (−L)ᴹ (u_D − c g) → 0, so c = ∮ (−L)ᴹ u_D / ∮ (−L)ᴹ g.
        let walk = |_| {
            let (x, weight) =
                (0..path_length).fold((domain.sample_boundary(rng), 1.0), |(x, weight), _| {
                    let (y, ms) = step(domain, domain.line_from(&x, rng), rng);
                    (y, -ms * weight)
                });
            (weight * domain.condition(&x).value, weight * charge.g(domain, x.position))
        };
        let ends: Vec<(DVec3, f64)> = (0..1 << 18).map(walk).collect();
        let total: f64 = ends.iter().map(|(_, g)| g).sum();
        let c = ends.iter().map(|(u, _)| u).sum::<DVec3>() / total;
        let squares: f64 = ends.iter().map(|(u, g)| (u - c * g).length_squared() / 3.0).sum();
        Ok(Self { position, c, stderr: squares.sqrt() / total.abs() })
    }
}
