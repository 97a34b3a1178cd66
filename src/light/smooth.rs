//! Shading normals, which make a mesh look curved between its creases.

use glam::{DVec3, Vec3};

use crate::math::{DisjointSets, Simplex};
use crate::mesh::Mesh;

/// The unit normals at one triangle's corners.
#[derive(Debug, Clone, Copy)]
pub(super) struct CornerNormals {
    normals: [Vec3; 3],
    /// The sine of the largest angle between any of them and the face's own normal.
    pub tilt: f32,
}

impl CornerNormals {
    /// The corner normals of each triangle. Faces share a normal at a vertex if edges flatter than
    /// `degrees` lead round it from one to the other.
    pub fn of(mesh: &Mesh, degrees: f64) -> Vec<Self> {
        let areas: Vec<DVec3> =
            (0..mesh.elements.len()).map(|face| mesh.simplex(face).vector_area()).collect();
        let faces: Vec<DVec3> = areas.iter().map(|area| area.normalize_or_zero()).collect();
        // Corner c is corner c % 3 of face c / 3, and starts the edge to the next one.
        let next = |corner: usize| corner - corner % 3 + (corner + 1) % 3;
        let vertex = |corner: usize| mesh.elements[corner / 3][corner % 3];
        let edge = |corner: usize| {
            let (from, to) = (vertex(corner), vertex(next(corner)));
            (u64::from(from.min(to)) << 32 | u64::from(from.max(to)), corner)
        };
        let mut edges: Vec<(u64, usize)> = (0..3 * faces.len()).map(edge).collect();
        edges.sort_unstable();

        let least = degrees.to_radians().cos() + 1e-9;
        let mut fans = DisjointSets::new(3 * faces.len());
        for pair in edges.chunk_by(|a, b| a.0 == b.0) {
            let &[(_, a), (_, b)] = pair else { continue };
            if vertex(a) != vertex(b) && faces[a / 3].dot(faces[b / 3]) > least {
                fans.unite(a, next(b));
                fans.unite(next(a), b);
            }
        }
        // Weighted by area as well as angle, a wide flat face stays flat beside a narrow fillet.
        let mut sums = vec![DVec3::ZERO; 3 * faces.len()];
        for corner in 0..sums.len() {
            let [at, a, b] = [corner, next(corner), next(next(corner))]
                .map(|own| mesh.positions[vertex(own) as usize]);
            sums[fans.find(corner)] += (a - at).angle_between(b - at) * areas[corner / 3];
        }
        let of_face = |(face, &own): (usize, &DVec3)| {
            let normals = [0, 1, 2].map(|corner| {
                let blended = sums[fans.find(3 * face + corner)].try_normalize();
                // At the tip of a cone the mean is far from every face.
                blended.filter(|normal| normal.dot(own) > least.min(0.5)).unwrap_or(own)
            });
            let tilt = normals.iter().map(|normal| normal.cross(own).length()).fold(0.0, f64::max);
            Self { normals: normals.map(|normal| normal.as_vec3()), tilt: tilt as f32 }
        };
        faces.iter().enumerate().map(of_face).collect()
    }

    pub fn at(&self, face: &Simplex, position: DVec3) -> DVec3 {
        let weights = face.barycentric(position);
        let sum: DVec3 = (0..3).map(|own| weights[own] * self.normals[own].as_dvec3()).sum();
        sum.normalize_or(self.normals[0].as_dvec3())
    }

    /// The offset from `position` to the curved surface that the normals suggest, if that lies on
    /// this `side` of the face, 1 or −1. It cures the shadow terminator (Hanika 2021).
    pub fn bulge(&self, face: &Simplex, position: DVec3, side: f64) -> DVec3 {
        let weights = face.barycentric(position);
        let to_tangent_plane = |own: usize| {
            let normal = side * self.normals[own].as_dvec3();
            weights[own] * (face.corners()[own] - position).dot(normal).max(0.0) * normal
        };
        (0..3).map(to_tangent_plane).sum()
    }
}

/// `smooth`, turned just enough that a ray along `direction` is mirrored above the `face`.
pub(super) fn facing_the_ray(smooth: DVec3, face: DVec3, direction: DVec3) -> DVec3 {
    const LEAST_HEIGHT: f64 = 0.01;
    let side = -face.dot(direction).signum();
    let mirrored = direction.reflect(smooth);
    let shortfall = LEAST_HEIGHT - side * mirrored.dot(face);
    if shortfall <= 0.0 && side * smooth.dot(direction) < 0.0 {
        return smooth;
    }
    let raised = (mirrored + side * shortfall.max(0.0) * face).normalize();
    (side * (raised - direction)).normalize_or(face)
}
