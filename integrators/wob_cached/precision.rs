//! How exact each level's sums are. Their errors must fall with the patches' own, and stay below.

use wobtrace::ConditionKind;

use super::space::Space;
use super::sum::Precision;

/// For the level at this depth. 2D has time to spare, and far smaller errors to match.
pub fn at(space: &Space, depth: u32) -> Precision {
    let depth = f64::from(depth);
    match space.is_flat {
        true => for_walls(space, 9.0 + 1.3 * depth, 6.0 * 1.2f64.powf(depth.min(6.0))),
        false => for_walls(space, 2.0 + 1.15 * depth, 2.1 * 1.08f64.powf(depth)),
    }
}

/// For the operator, which only corrects the level before, whatever the depth.
pub fn rough(space: &Space) -> Precision {
    if space.is_flat { for_walls(space, 5.0, 4.0) } else { for_walls(space, -0.5, 2.1) }
}

/// An error in the flux through a thin wall spreads far along it, unless u is given there.
fn for_walls(space: &Space, grade: f64, separation: f64) -> Precision {
    let domain = space.domain;
    let mut thinness = 1.0;
    if domain.is_bounded() && domain.condition_kinds() != [ConditionKind::Dirichlet] {
        let volumes =
            domain.walls().iter().map(|wall| if wall.is_hole { -wall.volume } else { wall.volume });
        thinness = (0.06 * space.size * domain.area() / volumes.sum::<f64>()).clamp(1.0, 100.0);
    }
    Precision::new(
        (grade + 1.3 * f64::log2(thinness)) as f32,
        (separation * thinness.powf(0.15)) as f32,
    )
}
