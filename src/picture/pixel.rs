//! The colours and the operations on pixels that all drawing shares.

use glam::{Vec3, Vec4};

use crate::view::{Background, Style};

pub(super) const PAPER: Vec3 = Vec3::ONE;
pub(super) const INK: Vec3 = Vec3::splat(0.015);

/// What is behind everything, premultiplied by its opacity.
pub(super) fn paper(style: &Style) -> Vec4 {
    match style.background {
        None => PAPER.extend(1.0),
        Some(Background::Color(color)) => color.extend(1.0),
        Some(Background::Transparent) => Vec4::ZERO,
    }
}

/// The pixels within `reach` of one, itself included.
pub(super) fn around(
    pixel: usize,
    reach: usize,
    [width, height]: [usize; 2],
) -> impl Iterator<Item = usize> {
    let near = move |at: usize, count: usize| at.saturating_sub(reach)..count.min(at + reach + 1);
    let row = move |y: usize| near(pixel % width, width).map(move |x| y * width + x);
    near(pixel / width, height).flat_map(row)
}

#[inline]
pub(super) fn share(byte: u8) -> f32 {
    f32::from(byte) / 255.0
}

/// Divides a sum of weighted colours by the sum of the weights, which is in `w`.
#[inline]
pub(super) fn mean(sum: Vec4) -> Option<Vec3> {
    (sum.w > 0.0).then(|| sum.truncate() / sum.w)
}
