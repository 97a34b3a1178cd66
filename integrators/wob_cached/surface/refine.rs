//! Finer patches where the error is.

use std::sync::Arc;

use wobtrace::Result;
use wobtrace::glam::DVec3;

use super::super::unit::UnitSystem;
use super::cuts::{self, Cut, Part};
use super::facet::Plane;
use super::patch::Patch;
use super::patches::Surface;
use super::quality::{Quality, across};

/// A side shorter than this is not cut, in 3D and in 2D.
const SHORTEST: [f64; 2] = [2e-7, 1e-10];
/// The largest aspect ratio at which a patch may still be made narrower.
const LONGEST: f64 = 1000.0;
/// A cut towards a singular edge leaves this share of the patch beside it.
const GRADED: f64 = 0.25;
/// The squared error falls with these powers of a side: where u is smooth, and beside a singular edge.
const RATES: [f64; 2] = [3.5, 1.2];

/// A patch's share of the squared error, by cause.
#[derive(Debug, Clone, Copy, Default)]
pub struct Demand {
    /// The error due to the patch's extent in s and in t.
    pub smooth: [f64; 2],
    /// The error due to a crease or a border, at the low and the high end of each axis.
    pub edges: [[f64; 2]; 2],
}

impl Demand {
    pub fn total(&self) -> f64 {
        self.smooth.iter().chain(self.edges.as_flattened()).sum()
    }

    /// Adds factor · other.
    pub fn add(&mut self, factor: f64, other: &Self) {
        let own = self.smooth.iter_mut().chain(self.edges.as_flattened_mut());
        own.zip(other.smooth.iter().chain(other.edges.as_flattened()))
            .for_each(|(own, other)| *own += factor * other);
    }

    /// The error that is predicted to remain on `part` of `patch`, along the axes of `patch`.
    fn on(&self, patch: &Patch, part: &Patch) -> Self {
        let (mut left, share) = (Self::default(), part.area / patch.area);
        for axis in 0..2 - usize::from(patch.is_2d) {
            let (direction, half) = (patch.frame.axes[axis], patch.frame.half[axis]);
            let reach = part.frame.reach(direction).min(half);
            left.smooth[axis] = self.smooth[axis] * share * (reach / half).powf(RATES[0]);
            for (end, sign) in [-1.0, 1.0].into_iter().enumerate() {
                let gap =
                    half - reach - sign * direction.dot(part.frame.center - patch.frame.center);
                let error = self.edges[axis][end] * share * (reach / half).powf(RATES[1] - 1.0);
                match gap < 0.25 * reach {
                    true => left.edges[axis][end] = error,
                    false => left.smooth[axis] += 0.05 * error * (reach / (reach + gap)).powi(3),
                }
            }
        }
        left
    }

    /// The best cut of `part`: the error that it removes, the axis to cut across, and the end (±1)
    /// to grade towards if one is singular.
    fn cut(&self, patch: &Patch, part: &Patch) -> Option<(f64, DVec3, Option<f64>)> {
        let shortest = SHORTEST[usize::from(patch.is_2d)];
        let wish = |axis: usize| {
            let (direction, [low, high]) = (patch.frame.axes[axis], self.edges[axis]);
            let (side, gain) = (2.0 * part.frame.reach(direction), self.smooth[axis] + low + high);
            if side < shortest {
                return None;
            } else if side * LONGEST < part.sides()[0] {
                return Some((0.3 * gain, part.frame.axes[0], None));
            }
            let is_singular = low.max(high) > 0.7 * gain;
            Some((gain, direction, is_singular.then_some(if high > low { 1.0 } else { -1.0 })))
        };
        (0..2 - usize::from(patch.is_2d)).filter_map(wish).max_by(|a, b| a.0.total_cmp(&b.0))
    }
}

/// Doubles the fronts of `surface`, and gives each with the index of its parent. A patch may be cut
/// several times, as long as the predicted remainder of its demand is among the largest.
pub fn refine(
    system: &UnitSystem,
    quality: &Quality,
    surface: &Surface,
    demands: &[Demand],
) -> Result<Vec<(Arc<Patch>, usize)>> {
    /// A round cuts the patches whose gain is within this factor of the best.
    const ROUND: f64 = 8.0;
    let whole = |(parent, patch): (usize, &Arc<Patch>)| Part {
        patch: patch.clone(),
        parent,
        breadth: patch.breadth,
        is_sound: true,
    };
    let patches = &surface.patches;
    let fronts = patches.iter().enumerate().filter(|(_, patch)| !patch.is_back);
    let mut parts: Vec<Part> = fronts.map(whole).collect();
    let with_back = |(&demand, twin): (&Demand, &Option<usize>)| {
        let mut back = twin.map_or_else(Demand::default, |twin| demands[twin]);
        back.edges[0].reverse();
        back.add(1.0, &demand);
        back
    };
    let demands: Vec<Demand> = demands.iter().zip(&surface.twins).map(with_back).collect();
    let count = 2 * parts.len();
    while parts.len() < count {
        let wish = |(index, part): (usize, &Part)| {
            let parent = &patches[part.parent];
            Some((index, demands[part.parent].on(parent, &part.patch).cut(parent, &part.patch)?))
        };
        let mut wishes: Vec<_> = parts.iter().enumerate().filter_map(wish).collect();
        wishes.sort_by(|a, b| b.1.0.total_cmp(&a.1.0));
        let best = wishes.first().map_or(0.0, |wish| wish.1.0);
        let due =
            wishes.iter().take_while(|wish| wish.1.0 * ROUND >= best).take(count - parts.len());
        let wanted = due.map(|&(index, (_, direction, end))| {
            (index, plan(&parts[index].patch, direction, end))
        });
        let (wanted, before) = (wanted.collect(), parts.len());
        parts = quality.enforce(system, cuts::apply(system, parts, wanted, count), |_| None)?;
        if parts.len() <= before {
            break;
        }
    }
    Ok(parts.into_iter().map(|part| (part.patch, part.parent)).collect())
}

/// The cut across `direction`: in the middle, or close to one `end`. It is parallel to the patch's
/// rim there, so that strips run along an edge.
fn plan(patch: &Patch, direction: DVec3, end: Option<f64>) -> Cut {
    let local = patch.frame.local_vector(direction);
    let axis = usize::from(local.y.abs() > local.x.abs());
    let own = local[axis].signum() * DVec3::AXES[axis];
    let side = |sign: f64| {
        let outwards = patch.rim().iter().map(|edge| edge.length * edge.tangent.cross(DVec3::Z));
        let facing = outwards.filter(|outward| sign * outward.dot(own) > 0.8 * outward.length());
        sign * facing.sum::<DVec3>()
    };
    let normal = match end {
        Some(sign) => side(sign),
        None if patch.is_plane() => side(1.0) + side(-1.0),
        None => own,
    };
    let normal = patch.frame.global_vector(normal.normalize_or(own));
    let Some(sign) = end else { return Cut::Along(across(patch, patch.centroid, normal)) };
    let [low, high] = patch.heights(&Plane::through(patch.centroid, normal, 0.0));
    let height = 0.5 * (low + high) + sign * (0.5 - GRADED) * (high - low);
    Cut::Along(across(patch, patch.centroid + height * normal, normal))
}
