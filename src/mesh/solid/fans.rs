//! Finds the vertices whose fan of triangles cannot intersect itself.
//!
//! Most pairs of triangles whose boxes meet are neighbours. If the triangles at a vertex all face
//! one way and go round it once, they lie side by side when seen from there, and none of their pairs
//! needs a test.

use glam::{DVec3, Vec3A};

/// The least cosine between a triangle's normal and its fan's. Below it the fan may be folded.
const LEAST_COSINE: f32 = 0.05;

/// For each vertex of closed, consistently wound `triangles`, which come with their unit normals,
/// whether its fan is sound.
pub(super) fn sound_fans(
    positions: &[DVec3],
    triangles: impl Iterator<Item = ([u32; 3], DVec3)> + Clone,
) -> Vec<bool> {
    let mut axes = vec![Vec3A::ZERO; positions.len()];
    for (vertices, normal) in triangles.clone() {
        vertices.into_iter().for_each(|vertex| axes[vertex as usize] += normal.as_vec3a());
    }
    axes.iter_mut().for_each(|axis| *axis = axis.normalize_or_zero());
    // On each turn the fan passes upward through any plane that holds its axis, and does so once.
    let ups: Vec<DVec3> = axes.iter().map(|axis| axis.as_dvec3().any_orthogonal_vector()).collect();
    let mut turns = vec![0u32; positions.len()];
    for ([a, b, c], normal) in triangles {
        for [hub, from, to] in [[a, b, c], [b, c, a], [c, a, b]] {
            let hub = hub as usize;
            let is_above =
                |rim: u32| (positions[rim as usize] - positions[hub]).dot(ups[hub]) > 0.0;
            let is_steep = axes[hub].dot(normal.as_vec3a()) < LEAST_COSINE;
            turns[hub] += u32::from(!is_above(from) & is_above(to)) + 2 * u32::from(is_steep);
        }
    }
    turns.into_iter().map(|turns| turns == 1).collect()
}
