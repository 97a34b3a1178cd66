//! The standard error of the cache's solution at a point.
//!
//! It has two parts. Near a patch, what that patch is measured to miss fades with the distance.
//! Everywhere, the errors of all patches and of the tree add up to something like the change that
//! the last level made, times the rate at which such changes shrink.

use wobtrace::glam::DVec2;

use super::cache::Cache;
use super::reading::Reading;
use super::space::Space;

/// The weights of the last change at the point, of that round about, and of the one before. They
/// are fitted to problems with known solutions, to give about 1.5 times the true RMS error.
const CHANGES: [f64; 3] = [0.43, 0.62, 0.19];
/// A 2D level halves fewer of its patches, so the change before it still has much to tell.
const FLAT_CHANGES: [f64; 3] = [0.27, 0.6, 0.27];
/// And the weight of what the nearest patch misses, for the value and for the gradient.
const NEAREST: DVec2 = DVec2::new(0.8, 1.0);
/// A patch's error falls by this many factors of e over a distance of its side.
const DECAY: f64 = 5.0;

impl Cache {
    /// Of the value and of the gradient, from the witnesses around a point and the two levels there.
    pub fn error(
        &self,
        space: &Space,
        [around, earlier]: [DVec2; 2],
        [fine, coarse]: &[Reading; 2],
    ) -> DVec2 {
        let changes = [fine.change_from(coarse), around, earlier];
        let weights = if space.is_flat { FLAT_CHANGES } else { CHANGES };
        let changed: DVec2 =
            changes.iter().zip(weights).map(|(change, weight)| weight * weight * change).sum();
        (self.witnesses.shrinkage * changed + NEAREST * NEAREST * self.missed(fine)).map(f64::sqrt)
    }

    /// The squared errors that the nearest patch causes.
    fn missed(&self, reading: &Reading) -> DVec2 {
        let Some((index, distance)) = reading.nearest else { return DVec2::ZERO };
        let sides = self.fine.surface.patches[index].frame.sides();
        let modes =
            self.fine.misses[index].errors.into_iter().zip(sides).filter(|(_, side)| *side > 0.0);
        let squares = modes.map(|(error, side)| {
            let rate = DECAY / side;
            error * error * (-2.0 * rate * distance).exp() * DVec2::new(1.0, rate * rate)
        });
        squares.sum()
    }

    /// The error that `f32` leaves in a value.
    pub fn rounding(&self) -> f64 {
        2e-7 * self.scale()
    }
}
