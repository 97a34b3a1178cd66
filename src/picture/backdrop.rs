//! The model, as it is drawn behind a solution or in a panel of its own.

use glam::{Vec2, Vec3, Vec4};

use super::pixel::{around, mean, share};
use crate::frame::{Frame, ImageLayer, Triple};

#[derive(Clone, Copy)]
pub(super) enum Backdrop<'a> {
    /// Radiance, and the part of it that planes hide in mirrors and behind glass.
    Radiance { all: Triple<'a>, hidden: Option<Triple<'a>> },
    /// Clay, with its ambient occlusion and that layer's filter radius, if there is such a layer.
    Clay(Option<(&'a [f32], usize)>),
    /// Pale clay, for when the radiance has a panel of its own.
    Pale,
}

impl<'a> Backdrop<'a> {
    /// The backdrop that a layer of light gives, which comes with its sample count.
    pub fn of(light: Option<(&'a ImageLayer, u64)>) -> Self {
        let Some((layer, samples)) = light else { return Self::Clay(None) };
        if let Some(all) = layer.values().filter(|_| layer.is_color()) {
            return Self::Radiance {
                all,
                hidden: layer.triple(["hidden.R", "hidden.G", "hidden.B"]),
            };
        }
        let reach = match samples {
            ..=32 => 3,
            33..=256 => 2,
            257..=2048 => 1,
            _ => 0,
        };
        Self::Clay(layer.channel("Y").map(|occlusion| (occlusion, reach)))
    }

    /// How brightly a pixel's shape is lit, if it is of clay, from 0 to 1.
    pub fn light(&self, frame: &Frame, pixel: usize) -> f32 {
        let shade = share(frame.coverage[pixel].shade);
        match *self {
            Self::Clay(Some((occlusion, reach))) => {
                (0.26 + 0.74 * shade) * (0.06 + 0.94 * openness(occlusion, reach, frame, pixel))
            }
            Self::Pale => 0.62 + 0.38 * shade,
            _ => 0.26 + 0.74 * shade,
        }
    }
}

/// The radiance of a pixel's shapes alone, without that of the environment beside them.
pub(super) fn without_sky(radiance: Triple, frame: &Frame, pixel: usize) -> Vec3 {
    let (own, covered) = (radiance.at(pixel), share(frame.coverage[pixel].model));
    if covered == 0.0 || covered == 1.0 {
        return own;
    }
    let open =
        around(pixel, 2, frame.view.camera.resolution).filter(|&at| frame.coverage[at].model == 0);
    let sky = mean(open.map(|at| radiance.at(at).extend(1.0)).sum::<Vec4>());
    sky.map_or(own, |sky| (own - (1.0 - covered) * sky).max(Vec3::ZERO) / covered)
}

/// A pixel's filtered occlusion. One that straddles a step in depth belongs to neither side, so it
/// keeps its own value, as far as that lies between theirs.
fn openness(occlusion: &[f32], reach: usize, frame: &Frame, pixel: usize) -> f32 {
    let (own, pixel_depth) = (filtered(occlusion, reach, frame, pixel), &frame.buffers.pixel_depth);
    let across_step = |step: usize| {
        let pair = [pixel.checked_sub(step)?, pixel + step];
        let bend = pixel_depth.get(pair[0])? + pixel_depth.get(pair[1])? - 2.0 * pixel_depth[pixel];
        (bend.abs() > 3.0 && frame.coverage[pixel].model == u8::MAX).then_some(pair)
    };
    let sides = [1, frame.view.camera.resolution[0]].into_iter().filter_map(across_step).flatten();
    let sides = sides.map(|side| filtered(occlusion, reach, frame, side));
    let (low, high) = sides.fold((own, own), |(low, high), side| (low.min(side), high.max(side)));
    occlusion[pixel].max(low).min(high)
}

/// The occlusion of a pixel's shape, averaged over the pixels nearby that see the same smooth
/// surface: a joint bilateral filter.
fn filtered(occlusion: &[f32], reach: usize, frame: &Frame, pixel: usize) -> f32 {
    let (resolution, pixel_depth) = (frame.view.camera.resolution, &frame.buffers.pixel_depth);
    let (own, width) = (frame.coverage[pixel], resolution[0]);
    let place = |pixel: usize| Vec2::new((pixel % width) as f32, (pixel / width) as f32);
    let depth = |pixel: usize| pixel_depth.get(pixel).copied().unwrap_or(f32::NAN);
    // Of the two one-sided slopes, the smaller is that of the pixel's own surface.
    let slope = Vec2::from_array([1, width].map(|step| {
        let (behind, ahead) =
            (depth(pixel) - depth(pixel.wrapping_sub(step)), depth(pixel + step) - depth(pixel));
        if behind.abs() < ahead.abs() || ahead.is_nan() { behind } else { ahead }
    }));
    let mut sums = Vec2::ZERO;
    for other in around(pixel, reach, resolution) {
        let (coverage, offset) = (frame.coverage[other], place(other) - place(pixel));
        let turn = f32::from(coverage.shade.abs_diff(own.shade)) / 32.0;
        // `max` drops the NaN of a depth that is not known.
        let step = (depth(other) - depth(pixel) - slope.dot(offset)).abs().max(0.0) / 5.0;
        let far = offset.length_squared() / (reach as f32 + 1.3).powi(2);
        let weight =
            [turn, step, far].map(|unlike| (1.0 - unlike).max(0.0)).iter().product::<f32>();
        // Where a pixel sees no shape it is open.
        sums += weight
            * Vec2::new(occlusion[other] - 1.0 + share(coverage.model), share(coverage.model));
    }
    if sums.y > 0.0 { (sums.x / sums.y).clamp(0.0, 1.0) } else { 1.0 }
}
