//! Isosurfaces, found by marching each pixel's ray through the solution on the view's volume.

use glam::{DVec2, DVec3, Vec3, Vec4};
use rayon::prelude::*;

use super::pixel::INK;
use super::scale::ColorScale;
use crate::frame::{Frame, ImageLayer};
use crate::view::{Lattice, Shown};

/// The colour of an isosurface where the bar is not one of u.
const PLAIN: Vec3 = Vec3::new(0.55, 0.62, 0.72);
/// A step of the march, in cells.
const STEP: f64 = 0.6;

pub(super) struct Isosurfaces<'a> {
    frame: &'a Frame,
    /// The colour that each pixel's central ray finds.
    colors: Vec<Vec4>,
    volume: Volume<'a>,
}

struct Volume<'a> {
    lattice: &'a Lattice,
    /// The solution on the lattice. It is extrapolated for three cells beyond the domain, and is
    /// NaN further out.
    values: Vec<f32>,
    clearance: &'a [f32],
    /// Each level with its colour, not premultiplied.
    levels: Vec<(f32, Vec4)>,
    light: DVec3,
}

impl<'a> Isosurfaces<'a> {
    /// `offscreen` has the solution's results at the places that are not pixels.
    pub fn new(
        frame: &'a Frame,
        offscreen: &ImageLayer,
        scale: Option<&ColorScale>,
    ) -> Option<Self> {
        let (view, clearance) = (&frame.view, &frame.buffers.clearance);
        let points =
            |own: &Lattice| own.counts.iter().try_fold(1_usize, |all, &own| all.checked_mul(own));
        let lattice = view.volume.as_ref().filter(|own| points(own) == Some(clearance.len()))?;
        let (all, has_result) = (offscreen.channel("u")?, offscreen.mask());
        let places = all.len().checked_sub(lattice.len())?..all.len();
        let values: Vec<f32> =
            places.map(|at| if has_result(at) { all[at] } else { f32::NAN }).collect();
        let scale = scale.filter(|_| view.style.show == Shown::U);
        let levels = view.style.isosurfaces.iter().map(|own| {
            let color = scale.map_or(PLAIN, |scale| scale.color(own.level as f32));
            (own.level as f32, color.extend(own.opacity as f32))
        });
        let volume = Volume {
            values: continued(&continued(&continued(&values, lattice), lattice), lattice),
            lattice,
            clearance,
            levels: levels.collect(),
            light: view.camera.key_light(),
        };
        let mut own = Self { frame, colors: Vec::new(), volume };
        let pixels = (0..frame.buffers.horizon.len()).into_par_iter().with_min_len(256);
        own.colors = pixels.map(|pixel| own.look(pixel, DVec2::splat(0.5), 0.5)).collect();
        (!own.colors.is_empty()).then_some(own)
    }

    pub fn covers(&self, pixel: usize) -> bool {
        self.colors[pixel].w > 0.0
    }

    /// A pixel's premultiplied colour, supersampled on an edge.
    pub fn color(&self, pixel: usize) -> Vec4 {
        const COUNT: usize = 9;
        let (own, width) = (self.colors[pixel], self.frame.view.camera.resolution[0]);
        let around = [pixel.wrapping_sub(1), pixel + 1, pixel.wrapping_sub(width), pixel + width];
        let differs = |other: &Vec4| (*other - own).abs().max_element() > 0.03;
        if self.frame.view.is_draft
            || !around.iter().filter_map(|&at| self.colors.get(at)).any(differs)
        {
            return own;
        }
        let sample = |index: usize| {
            let within =
                (DVec2::new(index as f64, (index % 3 * 3 + index / 3) as f64) + 0.5) / COUNT as f64;
            self.look(pixel, within, within.x as f32)
        };
        let samples: [Vec4; COUNT] = std::array::from_fn(sample);
        let mean = samples.iter().sum::<Vec4>() / COUNT as f32;
        // A fine line marks the surface's rim, since it has the plane's own colour where they meet.
        let rim = samples.iter().map(|own| (own.w - mean.w).abs()).sum::<f32>() / COUNT as f32;
        mean.lerp(INK.extend(1.0), (1.3 * rim).min(0.5))
    }

    /// Marches the ray through a point `within` a pixel. `pick`, from 0 to 1, chooses between the
    /// near and the far opaque surface that the pixel may see.
    fn look(&self, pixel: usize, within: DVec2, pick: f32) -> Vec4 {
        let camera = &self.frame.view.camera;
        let ray = camera.ray(camera.corner(pixel) + within);
        let [near, far, share] = self.frame.buffers.horizon[pixel];
        self.volume.march(
            ray.origin,
            ray.direction,
            f64::from(if pick < share { near } else { far }),
        )
    }
}

impl Volume<'_> {
    /// Composites the isosurfaces along a ray, front to back, as far as `reach`.
    fn march(&self, origin: DVec3, direction: DVec3, reach: f64) -> Vec4 {
        // In the lattice's own coordinates, where a cell is 1 across.
        let cell: DVec3 = self.lattice.steps.iter().sum();
        let (start, heading) = ((origin - self.lattice.origin) / cell, direction / cell);
        let last = DVec3::from_array(self.lattice.counts.map(|count| count as f64 - 1.0));
        let (a, b) = (-start / heading, (last - start) / heading);
        let (near, far) = (a.min(b).max_element().max(0.0), a.max(b).min_element().min(reach));
        let count = ((far - near) * heading.length() / STEP).ceil().min(4.0 * last.length());
        let at = |step: f64| start + (near + (far - near) * step / count) * heading;
        let mut color = Vec4::ZERO;
        let mut before = self.read(&self.values, at(0.0));
        for step in 0..count as usize {
            let after = self.read(&self.values, at(step as f64 + 1.0));
            let crosses = |own: &&(f32, Vec4)| {
                (before < own.0) != (after < own.0) && !(before + after).is_nan()
            };
            let mut crossed: smallvec::SmallVec<[_; 4]> =
                self.levels.iter().filter(crosses).collect();
            crossed.sort_by(|a, b| (a.0 - before).abs().total_cmp(&(b.0 - before).abs()));
            for &(level, tint) in crossed {
                let point = at(step as f64 + f64::from((level - before) / (after - before)));
                if self.read(self.clearance, point) > 0.0 {
                    color += (1.0 - color.w) * self.shade(point, cell, direction, tint);
                }
            }
            if color.w > 0.999 {
                break;
            }
            before = after;
        }
        color
    }

    fn shade(&self, point: DVec3, cell: DVec3, direction: DVec3, tint: Vec4) -> Vec4 {
        let own = self.read(&self.values, point);
        let slopes = DVec3::AXES.map(|axis| {
            let [ahead, behind] = [axis, -axis].map(|step| self.read(&self.values, point + step));
            let choices = [0.5 * (ahead - behind), ahead - own, own - behind];
            f64::from(choices.into_iter().find(|slope| slope.is_finite()).unwrap_or(0.0))
        });
        let normal = (DVec3::from_array(slopes) / cell).normalize_or(direction);
        let normal = -normal.dot(direction).signum() * normal;
        let facing = (0.5 + 0.5 * normal.dot(self.light)) as f32;
        let gloss = normal.dot((self.light - direction).normalize()).max(0.0).powi(40) as f32;
        // A translucent surface is more opaque when it is seen at a slant.
        let thickness = normal.dot(direction).abs().max(0.2).powf(-0.5) as f32;
        let opacity = 1.0 - (1.0 - tint.w).powf(thickness);
        opacity * (tint.truncate() * (0.3 + 0.7 * facing * facing) + 0.12 * gloss).extend(1.0)
    }

    /// Interpolates trilinearly, at the nearest point of the lattice's box.
    #[inline]
    fn read(&self, values: &[f32], point: DVec3) -> f32 {
        let [across, down, levels] = self.lattice.counts;
        let last = Vec3::new(across as f32, down as f32, levels as f32) - 1.001;
        let point = point.as_vec3().min(last).max(Vec3::ZERO);
        let corner = point.as_uvec3();
        let (first, within) = (
            (corner.z as usize * down + corner.y as usize) * across + corner.x as usize,
            point - corner.as_vec3(),
        );
        let lerp = |a: f32, b: f32, share: f32| a + share * (b - a);
        let row = |at: usize| match values.get(at..at + 2) {
            Some(&[a, b]) => lerp(a, b, within.x),
            _ => f32::NAN,
        };
        let level = |at: usize| lerp(row(at), row(at + across), within.y);
        lerp(level(first), level(first + across * down), within.z)
    }
}

/// The values, extrapolated along the axes to the points beside those that have one.
fn continued(values: &[f32], lattice: &Lattice) -> Vec<f32> {
    let [across, down, _] = lattice.counts;
    let fill = |(place, &own): (usize, &f32)| {
        if !own.is_nan() {
            return own;
        }
        let (mut sum, mut weights) = (0.0, 0.0);
        for (step, count) in [1, across, across * down].into_iter().zip(lattice.counts) {
            for sense in [-1, 1] {
                let other = |by: isize| {
                    (place / step % count)
                        .checked_add_signed(sense * by)
                        .filter(|&at| at < count)?;
                    Some(values[place.checked_add_signed(sense * by * step as isize)?])
                        .filter(|own| !own.is_nan())
                };
                let (value, weight) = match (other(1), other(2)) {
                    (Some(near), Some(far)) => (2.0 * near - far, 1.0),
                    (Some(near), None) => (near, 0.01),
                    _ => continue,
                };
                (sum, weights) = (sum + weight * value, weights + weight);
            }
        }
        sum / weights
    };
    values.par_iter().enumerate().with_min_len(4096).map(fill).collect()
}
