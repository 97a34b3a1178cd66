//! Evenly spaced points: a grid, or the plane's pixels.

use glam::DVec3;

use super::plane::Plane;

/// A regular lattice, whose points are numbered with the first axis fastest. The steps are
/// orthogonal.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Lattice {
    pub origin: DVec3,
    pub steps: [DVec3; 3],
    pub counts: [usize; 3],
}

impl Lattice {
    pub fn len(&self) -> usize {
        self.counts.iter().product()
    }

    pub fn point(&self, index: usize) -> DVec3 {
        let [across, down, _] = self.counts;
        let indices = [index % across, index / across % down, index / (across * down)];
        self.origin + (0..3).map(|axis| indices[axis] as f64 * self.steps[axis]).sum::<DVec3>()
    }

    /// The plane of the points whose third index is `level`.
    pub fn level(&self, level: usize) -> Plane {
        let center = self.origin + level as f64 * self.steps[2];
        Plane::through(center, self.steps[2].normalize(), Some(self.steps[1].normalize()))
    }

    /// The coordinate axis that each step runs along, unless the lattice is tilted.
    pub fn axes(&self) -> Option<[usize; 3]> {
        let axis = |step: DVec3| {
            let longest = step.abs().max_position();
            (step.abs().element_sum() <= (1.0 + 1e-12) * step[longest].abs()).then_some(longest)
        };
        Some([axis(self.steps[0])?, axis(self.steps[1])?, axis(self.steps[2])?])
    }
}
