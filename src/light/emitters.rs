//! Lamps and the environment: what they emit, and how they are sampled.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

use super::ray::{Hit, Ray};
use super::stage::{Stage, member};
use crate::math::{Distribution, Rng};
use crate::texture::{Spot, Support, Texture};

/// The environment is sampled by cells of equal solid angle: so many round y, and so many along it.
const SKY_CELLS: [usize; 2] = [256, 128];

/// A direction towards a lamp or the environment, drawn by [`Stage::sample_light`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct LightSample {
    /// From the surface to just short of the light, which counts unless this ray is blocked.
    pub ray: Ray,
    /// The radiance that would arrive.
    pub radiance: DVec3,
    /// The probability per unit solid angle, which is above 0.
    pub density: f64,
}

#[derive(Debug)]
pub(super) struct Emitters {
    /// The number of each lamp's first element, and the lamp's index among the props.
    lamps: Vec<(usize, usize)>,
    elements: Option<Distribution>,
    sky: Option<Distribution>,
    sky_share: f64,
}

impl Stage {
    /// Whether any shape, or the environment, emits light.
    pub fn has_light(&self) -> bool {
        self.environment.is_some() || self.props.iter().any(|prop| prop.finish.emission.is_some())
    }

    /// The radiance emitted back along `ray` from `hit`, or from the environment if it met nothing.
    pub fn emission(&self, ray: &Ray, hit: Option<&Hit>) -> DVec3 {
        let emitted = match hit {
            Some(hit) => self.lamp_radiance(hit),
            None => self.environment.as_ref().map(|sky| sky_radiance(sky, ray.direction)),
        };
        emitted.unwrap_or_default()
    }

    /// Draws a light for `from`, in proportion to its power. `None` is a sample of nothing.
    pub fn sample_light(&self, from: &Hit, rng: &mut Rng) -> Option<LightSample> {
        let emitters = self.emitters();
        let (is_sky, pick, u) = (rng.uniform() < emitters.sky_share, rng.uniform(), rng.square());
        let (ray, lamp) = if is_sky {
            (from.ray(sky_direction(emitters.sky.as_ref()?.sample(pick), u)), None)
        } else {
            let (prop, element) = member(&emitters.lamps, emitters.elements.as_ref()?.sample(pick));
            let position = self.props[prop].mesh.simplex(element).point(u);
            let lamp = self.point_on(prop, element, position)?;
            let (origin, direction) = (from.position, (position - from.position).try_normalize()?);
            // Both ends are lifted off their surfaces.
            let (start, end) = (from.ray(direction).origin, lamp.ray(-direction).origin);
            let ray = Ray::new(start, (end - start).try_normalize()?).within(start.distance(end));
            (ray, Some(Hit { distance: origin.distance(position), ..lamp }))
        };
        let density = self.light_density(&ray, lamp.as_ref());
        let radiance = self.emission(&ray, lamp.as_ref());
        (density > 0.0 && density.is_finite()).then_some(LightSample { ray, radiance, density })
    }

    /// The probability per unit solid angle that [`sample_light`](Self::sample_light), at the
    /// start of `ray`, draws `hit`, or the environment if the ray met nothing.
    pub fn light_density(&self, ray: &Ray, hit: Option<&Hit>) -> f64 {
        let emitters = self.emitters();
        let on_lamp = |hit: &Hit| {
            let lamp = emitters.lamps.binary_search_by_key(&hit.prop, |lamp| lamp.1).ok()?;
            let chance =
                emitters.elements.as_ref()?.probability(emitters.lamps[lamp].0 + hit.element?);
            let area = self.props[hit.prop].mesh.simplex(hit.element?).area();
            let solid_angle = area * hit.normal.dot(ray.direction).abs() / hit.distance.powi(2);
            Some((1.0 - emitters.sky_share) * chance / solid_angle)
        };
        let in_sky = || {
            let solid_angle = 4.0 * PI / (SKY_CELLS[0] * SKY_CELLS[1]) as f64;
            let chance = emitters.sky.as_ref()?.probability(sky_cell(ray.direction));
            Some(emitters.sky_share * chance / solid_angle)
        };
        hit.map_or_else(in_sky, on_lamp).unwrap_or(0.0)
    }

    fn lamp_radiance(&self, hit: &Hit) -> Option<DVec3> {
        Some(self.props[hit.prop].finish.emission.as_ref()?.evaluate(&self.spot(hit)))
    }

    fn emitters(&self) -> &Emitters {
        self.emitters.get_or_init(|| {
            let (mut lamps, mut powers) = (Vec::new(), Vec::new());
            for (index, prop) in self.props.iter().enumerate() {
                let Some(emission) = &prop.finish.emission else { continue };
                let simplices = (0..prop.mesh.elements.len()).map(|e| prop.mesh.simplex(e));
                let radiances = simplices.clone().enumerate().map(|(element, simplex)| {
                    let (position, normal) = (simplex.center(), simplex.vector_area().normalize());
                    let support = Support::Element(&prop.mesh, element);
                    emission.evaluate(&Spot { position, normal, support })
                });
                lamps.push((powers.len(), index));
                powers.extend(weights(radiances).zip(simplices).map(|(w, face)| w * face.area()));
            }
            let sky = self.environment.as_ref().and_then(|sky| {
                let cells = 0..SKY_CELLS[0] * SKY_CELLS[1];
                let middles = cells.map(|cell| sky_direction(cell, DVec2::splat(0.5)));
                let radiances = middles.map(|direction| sky_radiance(sky, direction));
                Distribution::new(&weights(radiances).collect::<Vec<_>>())
            });
            let elements = Distribution::new(&powers);
            let sky_share = if elements.is_some() { 0.5 } else { 1.0 } * f64::from(sky.is_some());
            Emitters { lamps, elements, sky, sky_share }
        })
    }
}

/// A part that is dark at its middle may be bright elsewhere, so each gets a share of the mean.
fn weights(radiances: impl Iterator<Item = DVec3>) -> impl Iterator<Item = f64> {
    let size = |radiance: DVec3| Some(radiance.abs().element_sum()).filter(|sum| sum.is_finite());
    let sizes: Vec<f64> = radiances.map(|radiance| size(radiance).unwrap_or(0.0)).collect();
    let floor = 0.1 * sizes.iter().sum::<f64>() / sizes.len() as f64;
    sizes.into_iter().map(move |size| size + floor)
}

/// The fraction of a turn round the y axis, which is a half when looking along −z.
fn longitude(direction: DVec3) -> f64 {
    0.5 + direction.x.atan2(-direction.z) / TAU
}

fn sky_radiance(sky: &Texture, direction: DVec3) -> DVec3 {
    sky.constant().unwrap_or_else(|| {
        let uv = DVec2::new(longitude(direction), 0.5 + direction.y.clamp(-1.0, 1.0).asin() / PI);
        sky.evaluate(&Spot {
            position: direction,
            normal: direction,
            support: Support::Coordinates(uv),
        })
    })
}

fn sky_cell(direction: DVec3) -> usize {
    let index = |share: f64, count: usize| ((share * count as f64) as usize).min(count - 1);
    let [around, along] = SKY_CELLS;
    index(0.5 * (direction.y + 1.0), along) * around + index(longitude(direction), around)
}

fn sky_direction(cell: usize, u: DVec2) -> DVec3 {
    let [around, along] = SKY_CELLS;
    let turn = ((cell % around) as f64 + u.x) / around as f64 - 0.5;
    let y = 2.0 * ((cell / around) as f64 + u.y) / along as f64 - 1.0;
    let flat = (1.0 - y * y).max(0.0).sqrt() * DVec2::from_angle(TAU * turn);
    DVec3::new(flat.y, y, -flat.x)
}
