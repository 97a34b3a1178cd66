//! Direct lighting: what lamps and the environment emit, and samples of them.

use glam::{DVec2, DVec3};

use super::emitters::Emitters;
use super::ray::{Hit, Ray};
use super::sky::sky_radiance;
use super::stage::{Stage, member};
use crate::math::Rng;

/// A direction towards a lamp or the environment, drawn by [`Stage::sample_light`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LightSample {
    /// The shadow ray, from the surface to just short of the light. The light counts unless it is
    /// blocked.
    pub ray: Ray,
    /// The radiance that would arrive.
    pub radiance: DVec3,
    /// The probability per unit solid angle, which is above 0.
    pub density: f64,
}

impl Stage {
    /// Whether any shape, or the environment, emits light.
    pub fn has_light(&self) -> bool {
        self.environment.is_some()
            || self.primitives.iter().any(|primitive| primitive.material.emission.is_some())
    }

    /// The radiance emitted back along `ray` from `hit`, or from the environment if it met nothing.
    pub fn emission(&self, ray: &Ray, hit: Option<&Hit>) -> DVec3 {
        let emitted = match hit {
            Some(hit) => self.lamp_radiance(hit),
            None => self.environment.as_ref().map(|sky| sky_radiance(sky, ray.direction)),
        };
        emitted.unwrap_or_default()
    }

    /// Draws a light for `from`, in proportion to its power. `None` is a sample that contributes
    /// nothing.
    pub fn sample_light(&self, from: &Hit, rng: &mut Rng) -> Option<LightSample> {
        self.draw(self.emitters(false), from, rng.square(), |direction| from.ray(direction))
    }

    /// The probability per unit solid angle that [`sample_light`](Self::sample_light), at the
    /// start of `ray`, draws `hit`, or the environment if the ray met nothing.
    pub fn light_density(&self, ray: &Ray, hit: Option<&Hit>) -> f64 {
        self.density(self.emitters(false), ray, hit)
    }

    /// Maps `u`, from [0, 1)², to a light that the material's own samples would seldom find: a lamp,
    /// or a bright part of the environment. It leaves the rest out, so it must be combined with
    /// those samples. Its ray starts as by [`leave`](Self::leave).
    pub fn sample_highlight(&self, from: &Hit, u: DVec2) -> Option<LightSample> {
        self.draw(self.emitters(true), from, u, |direction| self.leave(from, direction))
    }

    /// As [`light_density`](Self::light_density), for [`sample_highlight`](Self::sample_highlight).
    pub fn highlight_density(&self, ray: &Ray, hit: Option<&Hit>) -> f64 {
        self.density(self.emitters(true), ray, hit)
    }

    #[inline]
    fn draw(
        &self,
        emitters: &Emitters,
        from: &Hit,
        u: DVec2,
        leave: impl Fn(DVec3) -> Ray,
    ) -> Option<LightSample> {
        let share = emitters.sky_share;
        let (ray, lamp) = if u.x < share {
            (leave(emitters.sky.as_ref()?.sample(u.with_x(u.x / share))?), None)
        } else {
            let (number, rest) = emitters.elements.as_ref()?.sample((u.x - share) / (1.0 - share));
            let (primitive, element) = member(&emitters.lamps, number);
            let position = self.primitives[primitive].mesh.simplex(element).point(u.with_x(rest));
            let lamp = self.point_on(primitive, element, position)?;
            let direction = (position - from.position).try_normalize()?;
            // Both ends are lifted off their surfaces.
            let (start, end) = (leave(direction).origin, lamp.ray(-direction).origin);
            let distance = start.distance(end);
            let ray = Ray::new(start, (end - start).try_normalize()?).within(distance);
            (ray, Some(Hit { distance, ..lamp }))
        };
        let density = self.density(emitters, &ray, lamp.as_ref());
        let radiance = self.emission(&ray, lamp.as_ref());
        (density > 0.0 && density.is_finite()).then_some(LightSample { ray, radiance, density })
    }

    fn density(&self, emitters: &Emitters, ray: &Ray, hit: Option<&Hit>) -> f64 {
        let on_lamp = |hit: &Hit| {
            let lamp = emitters.lamps.binary_search_by_key(&hit.primitive, |lamp| lamp.1).ok()?;
            let chance =
                emitters.elements.as_ref()?.probability(emitters.lamps[lamp].0 + hit.element?);
            let area = self.primitives[hit.primitive].mesh.simplex(hit.element?).area();
            let solid_angle = area * hit.normal.dot(ray.direction).abs() / hit.distance.powi(2);
            Some((1.0 - emitters.sky_share) * chance / solid_angle)
        };
        let in_sky = || Some(emitters.sky_share * emitters.sky.as_ref()?.density(ray.direction));
        hit.map_or_else(in_sky, on_lamp).unwrap_or(0.0)
    }

    fn emitters(&self, is_compensated: bool) -> &Emitters {
        let new = || Emitters::new(&self.primitives, self.environment.as_ref(), is_compensated);
        self.emitters[usize::from(is_compensated)].get_or_init(new)
    }

    fn lamp_radiance(&self, hit: &Hit) -> Option<DVec3> {
        Some(
            self.primitives[hit.primitive].material.emission.as_ref()?.evaluate(&self.context(hit)),
        )
    }
}
