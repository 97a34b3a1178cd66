//! Walk on stars: Sawhney, Miller, Gkioulekas and Crane, "Walk on Stars: A Grid-Free Monte Carlo
//! Method for PDEs with Neumann Boundary Conditions" (2023).
//!
//! A star is what x sees of a ball that holds no Dirichlet boundary and no silhouette. With the
//! ball's Green's function G_B = G(r) − G(R), and α = ½ on the boundary and 1 off it,
//! u(x) = E[u(x′)] + (∫ G_B q dA − ∫ G_B source dV) / α, where x′ ends a random ray in the star.

use schemars::JsonSchema;
use serde::Deserialize;
use wobtrace::glam::DVec3;
use wobtrace::{
    Batching, Capabilities, ConditionKind, Domain, Error, Feature, Integrator, Job, Result, Rng,
    Sample, Site,
};

use super::wos::{check_shell, epsilon, shell};

/// Walk on stars: walk on spheres that reflects from Neumann boundaries.
///
/// Choose it as the baseline on mixed Dirichlet and Neumann problems in bounded domains, with
/// cavities and a source. It needs some Dirichlet boundary, and a walk is long where that is small or
/// the Neumann boundary is concave. It takes no Robin conditions, and gives no derivatives.
///
/// A walk ends within `epsilon` of the Dirichlet boundary, and no star is smaller than that. Both
/// leave a bias of about `epsilon` times the gradient, which the standard error does not cover.
///
/// ```toml
/// [[integrator]]
/// type = "wost"
/// epsilon = 1e-4
/// ```
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Wost {
    /// The thickness of the shell in which a walk ends, and the least radius of a star, as a fraction
    /// of the longest side of the domain's bounding box: from 1e-12 to 0.5.
    #[serde(deserialize_with = "epsilon")]
    epsilon: f64,
}

impl Default for Wost {
    fn default() -> Self {
        Self { epsilon: 1e-3 }
    }
}

impl Integrator for Wost {
    fn capabilities(&self) -> Capabilities {
        use Feature::*;
        // Walks can be long, and a run is only stopped between batches.
        Capabilities::new()
            .features(&[Neumann, Mixed, Holes, Source])
            .batching(Batching::Tiles(16))
            .cross_checked()
    }

    fn prepare(&mut self, job: &Job) -> Result<()> {
        let can_end =
            |site: &Site| job.domain(site).condition_kinds().contains(&ConditionKind::Dirichlet);
        if !job.sites().iter().all(can_end) {
            return Err(Error::input(
                "its walks end only on a Dirichlet boundary, and a domain has none; use `wob-cached` or `wob`",
            ));
        }
        check_shell(job, self.epsilon);
        Ok(())
    }

    fn sample(&self, job: &Job, site: &Site, rng: &mut Rng) -> Sample {
        let domain = job.domain(site);
        let normal = job.boundary_point(site).map(|point| point.normal);
        // Rounding may let a rare walk slip out through an edge. It is drawn again.
        let mut walks =
            (0..64).map(|_| walk(domain, site.position, normal, shell(domain, self.epsilon), rng));
        walks.find_map(|value| value).unwrap_or(DVec3::NAN).into()
    }
}

/// One sample of u at x, which has a `normal` if it is on the boundary.
fn walk(
    domain: &Domain,
    mut x: DVec3,
    mut normal: Option<DVec3>,
    shell: f64,
    rng: &mut Rng,
) -> Option<DVec3> {
    let (mut sum, mut bound) = (DVec3::ZERO, f64::INFINITY);
    while domain.bounds().distance(x) <= shell {
        let (end, region) = domain.nearest_of(&[ConditionKind::Dirichlet], x, bound)?;
        let distance = end.position.distance(x);
        if distance <= shell {
            return Some(sum + domain.condition_in(region, &end).value);
        }
        // R = max(r_min, min(distance to the Dirichlet boundary, distance to the silhouette))
        let radius = domain
            .nearest_silhouette(x, distance)
            .map_or(distance, |edge| edge.distance(x).max(shell));
        let green = |r: f64| domain.green(r) - domain.green(radius);

        // ∫ G_B q dA / α, over the Neumann boundary that x sees
        if let Some((y, density)) = domain.sample_boundary_within(x, radius, rng) {
            let (condition, r) = (domain.condition(&y), y.position.distance(x));
            let is_lit = condition.kind == ConditionKind::Neumann
                && condition.value != DVec3::ZERO
                && r > 0.0;
            if is_lit && is_visible(domain, x, y.position - LIFT * r * y.normal, y.normal) {
                let alpha = if normal.is_some() { 0.5 } else { 1.0 };
                sum += green(r) * condition.value / (alpha * density);
            }
        }
        // x′ is on the sphere, or where the ray first meets the boundary. From there it points inwards.
        let direction = rng.direction(domain.dimension());
        let direction =
            if normal.is_some_and(|n| n.dot(direction) > 0.0) { -direction } else { direction };
        let hit = domain.first_hit(x, direction, radius);
        let next = hit.map_or(x + radius * direction, |hit| hit.position);
        // ∫ G_B source dV / α, from a point of the same ray. Half the directions cancel α = ½.
        let r = next.distance(x) * (1.0 - rng.uniform());
        if domain.source_bounds().is_some() && r > 0.0 {
            sum -= next.distance(x)
                * domain.dimension().sphere_area(r)
                * green(r)
                * domain.source(x + r * direction);
        }
        (x, normal, bound) = (next, hit.map(|hit| hit.normal), end.position.distance(next) + shell);
    }
    None
}

/// A ray to a point of x's own face would graze it, so it aims this many radians above.
const LIFT: f64 = 1e-3;

/// Whether x sees `target`, which is just above a face with this `normal`.
fn is_visible(domain: &Domain, x: DVec3, target: DVec3, normal: DVec3) -> bool {
    let (direction, distance) = (target - x).normalize_and_length();
    // Where faces meet, the target can be just beyond the next one, which does not hide it.
    normal.dot(direction) > -2.0 * LIFT
        && domain.first_hit(x, direction, (1.0 - 2.0 * LIFT) * distance).is_none()
}
