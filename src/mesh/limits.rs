//! How large a mesh may be, and how fine a detail of it can be.

use crate::error::{Error, Result};
use crate::math::Bounds;

pub(super) const MAX_ELEMENTS: u64 = 20_000_000;
/// The limit lets every triangle have three vertices of its own.
pub(super) const MAX_VERTICES: u64 = 3 * MAX_ELEMENTS;
/// The most corners of one face, whose triangulation takes quadratic time at worst.
pub(super) const MAX_CORNERS: u64 = 100_000;
pub(super) const MAX_FILE_BYTES: u64 = 4_000_000_000;
/// The least ratio of a closed surface's size to the size of all the surfaces together.
pub(super) const LEAST_SHARE: f64 = 1e-5;
/// Sixth powers of lengths must stay within the range of `f64`.
pub(super) const MAX_COORDINATE: f64 = 1e30;

/// Refuses a `count` of `things` that is over `limit`.
#[inline]
pub(super) fn check(count: u64, limit: u64, things: &str) -> Result<()> {
    if count > limit {
        return Err(Error::input(format!("{count} {things} are more than the limit of {limit}")));
    }
    Ok(())
}

/// Refuses coordinates that are too large to compute with.
pub(super) fn check_reach(bounds: &Bounds) -> Result<()> {
    let within = |corner: glam::DVec3| corner.to_array().iter().all(|x| x.abs() <= MAX_COORDINATE);
    if !(within(bounds.min) && within(bounds.max)) {
        return Err(Error::input(format!("a coordinate is past the limit of {MAX_COORDINATE:e}")));
    }
    Ok(())
}

/// Refuses a shape that is too large or too small to compute with.
pub(super) fn check_size(bounds: &Bounds) -> Result<()> {
    check_reach(bounds)?;
    let least = MAX_COORDINATE.recip().max(1e3 * rounding(bounds));
    if bounds.size() < least {
        let size = bounds.size();
        return Err(Error::input(format!(
            "it is {size:.1e} across, and where it lies the limit is {least:.1e}"
        )));
    }
    Ok(())
}

/// The most that a few roundings can have moved a point within `bounds`.
pub(super) fn rounding(bounds: &Bounds) -> f64 {
    4.0 * f64::EPSILON * bounds.magnitude()
}

/// The length below which nothing within `bounds` counts as a feature.
pub(super) fn resolution(bounds: &Bounds) -> f64 {
    1e-9 * bounds.size() + rounding(bounds)
}
