//! The shadows that the shapes cast on the planes.
//!
//! Each pixel of a 4 × 4 block takes its own part of one set of directions, so a box filter of
//! that size gathers the whole set, and leaves no noise (Keller and Heidrich 2001).

use std::f64::consts::PI;

use glam::{DVec2, DVec3, Vec2};
use rayon::prelude::*;

use super::eye::{Eye, HitRecord, SurfaceKind};
use crate::light::{Hit, Stage, cosine_direction};
use crate::math::Sampler;
use crate::view::Projection;

/// The samples of each pixel, of two rays each.
const SAMPLES: usize = 6;
/// The fraction of the clay's light that comes from the key light, and that light's angular spread.
const KEY_SHARE: f64 = 0.5;
const KEY_SPREAD: f64 = 0.2;

/// See [`DrawingBuffers::shadow`](crate::frame::DrawingBuffers::shadow). `is_lit` says whether the
/// light is the scene's own.
pub(super) fn shadows(eye: &Eye, records: &[HitRecord], is_lit: bool) -> Vec<u8> {
    let (view, Some(stage)) = (eye.view, eye.stage) else { return Vec::new() };
    let is_clear = view.is_cut_away && view.other_planes.is_empty() && !stage.has_scenery();
    let is_head_on = view.camera.projection == Projection::Plane;
    if is_clear || is_head_on || !view.style.has_shadows || eye.sections.is_empty() {
        return Vec::new();
    }
    let [width, height] = view.camera.resolution;
    let samples = if view.is_draft { 1 } else { SAMPLES };
    let numbers = |index: usize| {
        let mut sampler = Sampler::new([0, 0], index as u64);
        [sampler.square(), sampler.square()]
    };
    let numbers: Vec<[DVec2; 2]> = (0..16 * samples).map(numbers).collect();
    // The light that arrives, and that which would arrive if no shape were in its way.
    let gather = |(pixel, record): (usize, &HitRecord)| {
        let SurfaceKind::Plane(index) = record.surface else { return None };
        let ray = view.camera.ray(view.camera.corner(pixel) + 0.5);
        let normal = view.planes().nth(index.into())?.normal;
        let from = stage
            .hit_in_space(ray.at(record.distance), -normal.dot(ray.direction).signum() * normal);
        let own = &numbers[(pixel / width % 4 * 4 + pixel % width % 4) * samples..][..samples];
        let light = |&u: &[DVec2; 2]| {
            if is_lit { lit(stage, &from, u) } else { clay(stage, &from, eye.light, u) }
        };
        Some(own.iter().map(light).sum::<DVec2>().as_vec2())
    };
    let light = records.par_iter().enumerate().with_min_len(256).map(gather);
    let light: Vec<Vec2> = light.map(Option::unwrap_or_default).collect();

    let open = |pixel: usize| {
        let (x, y) = ((pixel % width) as isize, (pixel / width) as isize);
        let (mut sum, mut own) = (Vec2::ZERO, records[pixel].surface);
        for (dx, dy) in (-2..=2_isize).flat_map(|dy| (-2..=2_isize).map(move |dx| (dx, dy))) {
            // Beyond the film's edge, the pixel four further in has the same directions.
            let fold = |at: isize, count: usize| match at {
                ..0 => (at + 4).min(count as isize - 1),
                _ if at >= count as isize => (at - 4).max(0),
                _ => at,
            };
            let other = fold(y + dy, height) as usize * width + fold(x + dx, width) as usize;
            // A pixel on a shape's edge takes the shadow of the plane that it sees in part.
            own = if matches!(own, SurfaceKind::Plane(_)) { own } else { records[other].surface };
            let weight = |by: isize| if by.abs() == 2 { 0.5 } else { 1.0 };
            sum +=
                f32::from(records[other].surface == own) * weight(dx) * weight(dy) * light[other];
        }
        sum.x / sum.y
    };
    let open: Vec<f32> = (0..records.len()).into_par_iter().with_min_len(4096).map(open).collect();
    // The best lit tenth keeps the bar's own colours, even in a room or beside a floor.
    let mut known: Vec<f32> =
        open.iter().step_by(7).copied().filter(|own| own.is_finite()).collect();
    let rank = known.len() * 9 / 10;
    let most = (!known.is_empty()).then(|| *known.select_nth_unstable_by(rank, f32::total_cmp).1);
    let Some(most) = most.filter(|&most| most > 0.0) else { return Vec::new() };
    open.into_iter().map(|open| (255.0 * (1.0 - open / most)) as u8).collect()
}

/// One sample of the unshadowed and the total light, under a uniform sky and one broad key light.
fn clay(stage: &Stage, from: &Hit, light: DVec3, [sky, key]: [DVec2; 2]) -> DVec2 {
    let is_open = |direction: DVec3| f64::from(!stage.is_blocked(&from.ray(direction)));
    // A light that grazed the plane would throw the shadow right across it.
    let rise = (0.6 - light.dot(from.normal)).max(0.0);
    let light = (light + 1.5 * rise * from.normal).normalize();
    let key = (light + KEY_SPREAD * cosine_direction(light, key).reject_from(light)).normalize();
    let sky = cosine_direction(from.normal, sky);
    DVec2::new(KEY_SHARE * is_open(key) + (1.0 - KEY_SHARE) * is_open(sky), 1.0)
}

/// One sample of the unshadowed and the total light, under the scene's lamps and environment. The
/// sky's two samples are combined by the balance heuristic.
fn lit(stage: &Stage, from: &Hit, [sky, lamp]: [DVec2; 2]) -> DVec2 {
    let cosine = |direction: DVec3| direction.dot(from.normal).max(0.0) / PI;
    let ray = from.ray(cosine_direction(from.normal, sky));
    let density = cosine(ray.direction) + stage.highlight_density(&ray, None);
    let sky = (ray, stage.emission(&ray, None), density);
    let lamp = stage.sample_highlight(from, lamp).map(|light| {
        let other = if light.ray.reach.is_finite() { 0.0 } else { cosine(light.ray.direction) };
        (light.ray, light.radiance, light.density + other)
    });
    let arriving = std::iter::once(sky).chain(lamp).map(|(ray, radiance, density)| {
        let light = radiance.element_sum() * cosine(ray.direction) / density;
        if light > 0.0 {
            light * DVec2::new(f64::from(!stage.is_blocked(&ray)), 1.0)
        } else {
            DVec2::ZERO
        }
    });
    arriving.sum()
}
