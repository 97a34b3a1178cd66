//! What a level says at a point.

use wobtrace::glam::{DVec2, DVec3};

use super::level::Level;
use super::space::{Space, color, gray};
use super::sum::{Interactions, Source, Targets, WIDTH};

/// The cache's solution at one point, in unit coordinates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Reading {
    pub value: DVec3,
    /// Of the mean of the channels, if it was asked for.
    pub gradient: DVec3,
    /// The nearest patch and its distance, if any is near.
    pub nearest: Option<(usize, f64)>,
    /// By how much `value` exceeds that patch's own trace.
    pub residual: DVec3,
    /// The particular solution's share of `gradient`.
    pub particular_gradient: DVec3,
}

impl Reading {
    /// The squares of how much the value and the gradient differ from those of `other`.
    pub fn change_from(&self, other: &Self) -> DVec2 {
        DVec2::new(
            self.value.distance_squared(other.value) / 3.0,
            self.gradient.distance_squared(other.gradient),
        )
    }
}

impl Level {
    /// At points in the domain or on its boundary. Each [`WIDTH`] in `order` should lie together.
    pub fn read(
        &self,
        space: &Space,
        points: &[DVec3],
        order: &[u32],
        wants_gradient: bool,
    ) -> Vec<Reading> {
        let (mut readings, mut seen) =
            (vec![Reading::default(); points.len()], Interactions::default());
        for indices in order.chunks(WIDTH) {
            let mut group = [DVec3::ZERO; WIDTH];
            group
                .iter_mut()
                .zip(indices)
                .for_each(|(point, &index)| *point = points[index as usize]);
            let group = match wants_gradient {
                true => self.read_group::<3>(space, &group[..indices.len()], &mut seen),
                false => self.read_group::<0>(space, &group[..indices.len()], &mut seen),
            };
            indices
                .iter()
                .zip(group)
                .for_each(|(&index, reading)| readings[index as usize] = reading);
        }
        readings
    }

    /// At up to [`WIDTH`] points, which share the tree's errors.
    pub fn read_group<const D: usize>(
        &self,
        space: &Space,
        points: &[DVec3],
        seen: &mut Interactions,
    ) -> [Reading; WIDTH] {
        let targets = Targets::new(points);
        self.surface.tree.interactions(&targets, seen);
        let survey = self.surface.survey::<D>(&self.layers, &targets, seen, &mut []);
        let particular = self.particular.at::<D>(space, points);
        let mut readings = [Reading::default(); WIDTH];
        for (lane, (reading, &point)) in readings.iter_mut().zip(points).enumerate() {
            reading.nearest = survey.nearest(lane);
            let traced = reading.nearest.map(|(patch, _)| {
                let offset = self.surface.patches[patch].foot(point);
                color(space.channels, |channel| self.layers[channel].traces[patch].value_at(offset))
            });
            reading.value = color(space.channels, |channel| {
                let (value, gradient) = survey.read(
                    space,
                    &self.layers,
                    channel,
                    lane,
                    traced.map(|traced| traced[channel]),
                );
                reading.gradient += gradient / space.channels as f64;
                value
            });
            if space.domain.has_far_field() {
                reading.value += space.domain.far_field(space.world(point));
                for axis in 0..space.axes().min(D) {
                    reading.gradient[axis] += space.size
                        * gray(space.domain.far_field_slope(space.world(point), DVec3::AXES[axis]));
                }
            }
            reading.residual = traced.map_or(DVec3::ZERO, |traced| reading.value - traced);
            if let Some((patch, distance)) = reading.nearest.filter(|_| D > 0) {
                reading.gradient = self.gradient_beside(patch, point, distance, reading.gradient);
            }
            if let Some(jets) = &particular {
                reading.value += DVec3::from_array(jets[lane].map(|(value, _)| value));
                reading.particular_gradient =
                    jets[lane].iter().map(|(_, gradient)| gradient / 3.0).sum();
                reading.gradient += reading.particular_gradient;
            }
        }
        readings
    }

    /// Traces do not quite meet, so the layers' gradient is singular at a patch's rim. Close to the
    /// patch it gives way to that of the harmonic quadratic which the trace and its residual imply.
    fn gradient_beside(&self, index: usize, point: DVec3, distance: f64, layers: DVec3) -> DVec3 {
        let patch = &self.surface.patches[index];
        let trust = ((distance / patch.width() - 0.03) / 0.1).clamp(0.0, 1.0);
        if trust == 1.0 {
            return layers;
        }
        let (offset, normal) = (point - patch.center(), patch.frame.normals[0].normalize_or_zero());
        let ([s, t, _], at) = (patch.frame.gradients, patch.frame.coordinates(offset));
        let DVec3 { x: a, y: b, z: c } = 2.0 * self.misses[index].curvature;
        let bend = 2.0 * (a * s.length_squared() + b * t.length_squared() + c * s.dot(t));
        let along = (2.0 * a * at.x + c * at.y) * s + (2.0 * b * at.y + c * at.x) * t;
        let height = offset.dot(normal);
        let traced = self.layers.iter().map(|layer| {
            let trace = &layer.traces[index];
            trace.gradient
                + trace.flux_at(offset, DVec3::ZERO) * normal
                + height * trace.flux_gradient
        });
        let own = traced.sum::<DVec3>() / self.layers.len() as f64 + along - bend * height * normal;
        if trust > 0.0 { own.lerp(layers, trust) } else { own }
    }

    /// ∂u/∂n at a boundary point with this normal, which `reading` was taken at with its gradient.
    pub fn normal_derivative(&self, reading: &Reading, point: DVec3, normal: DVec3) -> f64 {
        let traced = reading.nearest.map_or(0.0, |(patch, _)| {
            let offset = point - self.surface.patches[patch].center();
            self.layers.iter().map(|layer| layer.traces[patch].flux_at(offset, normal)).sum()
        });
        traced / self.layers.len() as f64 + reading.particular_gradient.dot(normal)
    }
}
