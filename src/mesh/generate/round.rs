//! Shapes made from a sphere or from a tube.

use std::f64::consts::{GOLDEN_RATIO, PI, TAU};

use glam::{DVec2, DVec3};

use super::builder::{Builder, around, require, require_lobes, require_positive, segments_or};
use crate::error::Result;
use crate::math::Dimension;
use crate::mesh::data::Mesh;

pub(crate) fn sphere(center: DVec3, radius: f64, segments: Option<u32>) -> Result<Mesh> {
    require_positive("radius", radius)?;
    // The default gives 20,480 triangles, which leave the volume 0.06% short.
    geodesic(segments_or(segments, 160)?, |direction| center + radius * direction)
}

/// The blob r = radius (1 + amplitude f), with f = sin²θ cos(lobes φ + 2 cos θ): ridges that twist
/// from pole to pole.
pub(crate) fn lobed(
    radius: f64,
    lobes: u32,
    amplitude: f64,
    segments: Option<u32>,
) -> Result<Mesh> {
    require_lobes(radius, lobes, amplitude)?;
    geodesic(segments_or(segments, 80)?, |direction| {
        let phase = f64::from(lobes) * direction.truncate().to_angle() + 2.0 * direction.z;
        radius * (1.0 + amplitude * direction.truncate().length_squared() * phase.cos()) * direction
    })
}

/// Twelve five-sided spikes, four of which point along the plane z = 0.
pub(crate) fn star(inner_radius: f64, outer_radius: f64) -> Result<Mesh> {
    require_positive("inner_radius", inner_radius)?;
    require_positive("outer_radius", outer_radius)?;
    require(inner_radius < outer_radius, "`inner_radius` must be less than `outer_radius`")?;
    let mut builder = Builder::new(Dimension::Three, 60)?;
    let faces = icosahedron();
    let valley = |[a, b, c]: [DVec3; 3]| (a + b + c).normalize();
    for &face in &faces {
        for (tip, next) in (0..3).map(|corner| (face[corner], face[(corner + 1) % 3])) {
            let beside = |other: &&[DVec3; 3]| other.contains(&tip) && other.contains(&next);
            for &other in faces.iter().filter(beside).filter(|&&other| other != face) {
                let directions = [tip.normalize(), valley(other), valley(face)];
                let (radii, uvs) = ([outer_radius, inner_radius, inner_radius], globe(directions));
                builder.element([0, 1, 2].map(|i| (radii[i] * directions[i], uvs[i])));
            }
        }
    }
    builder.finish()
}

pub(crate) fn torus(major_radius: f64, minor_radius: f64, segments: Option<u32>) -> Result<Mesh> {
    require_positive("major_radius", major_radius)?;
    require_positive("minor_radius", minor_radius)?;
    require(minor_radius < major_radius, "`minor_radius` must be less than `major_radius`")?;
    // Each circle of n segments costs (2π / n)² / 6 of the volume: 0.06% for the two.
    let segments = segments_or(segments, 192)?;
    tube(segments, (2 * segments / 3).max(3), |along, across| {
        ((major_radius + minor_radius * across.x) * along).extend(minor_radius * across.y)
    })
}

/// A tube round a trefoil whose centre line reaches `radius` from the z axis.
pub(crate) fn knot(radius: f64, tube_radius: f64, segments: Option<u32>) -> Result<Mesh> {
    require_positive("radius", radius)?;
    require_positive("tube_radius", tube_radius)?;
    require(tube_radius <= 0.25 * radius, "`tube_radius` must be at most a quarter of `radius`")?;
    let segments = segments_or(segments, 256)?;
    tube(segments, (segments / 10).max(3), |along, across| {
        // The line goes twice round a torus and three times through it, so the torus's normal is
        // a frame that closes up.
        let twice = along.rotate(along);
        let thrice = twice.rotate(along);
        let outward = (thrice.x * twice).extend(thrice.y);
        let center = (2.0 * twice.extend(0.0) + outward) * radius / 3.0;
        let tangent = 2.0 * (2.0 + thrice.x) * twice.perp().extend(0.0)
            + 3.0 * (-thrice.y * twice).extend(thrice.x);
        center + tube_radius * (across.x * outward + across.y * outward.cross(tangent.normalize()))
    })
}

/// A surface over two circles, each given as a unit vector.
fn tube(segments: u32, sides: u32, position: impl Fn(DVec2, DVec2) -> DVec3) -> Result<Mesh> {
    let mut builder = Builder::new(Dimension::Three, 2 * u64::from(segments) * u64::from(sides))?;
    builder.grid(segments, sides, |i, j| position(around(i, segments), around(j, sides)));
    builder.finish()
}

/// A surface over the directions of a divided icosahedron, with about `segments` round it.
fn geodesic(segments: u32, position: impl Fn(DVec3) -> DVec3) -> Result<Mesh> {
    let steps = segments.div_ceil(5);
    let mut builder = Builder::new(Dimension::Three, 20 * u64::from(steps).pow(2))?;
    // Weights that are sines space an edge's points evenly along its arc.
    let arc = 2f64.atan() / f64::from(steps);
    let weights: Vec<f64> = (0..=steps).map(|step| (arc * f64::from(step)).sin()).collect();
    let steps = steps as usize;
    for [a, b, c] in icosahedron() {
        // On an edge one weight is 0, so both faces there compute exactly the same point.
        let direction = |(i, j): (usize, usize)| {
            (weights[steps - i - j] * a + weights[i] * b + weights[j] * c).normalize()
        };
        let mut triangle = |corners: [(usize, usize); 3]| {
            let directions = corners.map(direction);
            let uvs = globe(directions);
            builder.element([0, 1, 2].map(|corner| (position(directions[corner]), uvs[corner])));
        };
        for (i, j) in (0..steps).flat_map(|i| (0..steps - i).map(move |j| (i, j))) {
            triangle([(i, j), (i + 1, j), (i, j + 1)]);
            if i + j + 1 < steps {
                triangle([(i + 1, j), (i + 1, j + 1), (i, j + 1)]);
            }
        }
    }
    builder.finish()
}

/// Longitude and latitude at a triangle's corners, without a jump where it spans the seam.
fn globe(directions: [DVec3; 3]) -> [DVec2; 3] {
    let middle = directions.iter().sum::<DVec3>().truncate();
    let longitude = middle.to_angle().rem_euclid(TAU);
    directions.map(|direction| {
        let flat = direction.truncate();
        let turn =
            if flat == DVec2::ZERO { 0.0 } else { middle.perp_dot(flat).atan2(middle.dot(flat)) };
        DVec2::new((longitude + turn) / TAU, 0.5 + direction.z.clamp(-1.0, 1.0).asin() / PI)
    })
}

/// The twenty faces, wound outward, of the icosahedron with edges of length 2.
fn icosahedron() -> Vec<[DVec3; 3]> {
    let mut vertices = Vec::new();
    for (a, b) in [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)] {
        let b = b * GOLDEN_RATIO;
        vertices.extend([DVec3::new(a, b, 0.0), DVec3::new(0.0, a, b), DVec3::new(b, 0.0, a)]);
    }
    let mut faces = Vec::new();
    for (i, &a) in vertices.iter().enumerate() {
        for &b in &vertices[i + 1..] {
            for &c in &vertices[i + 1..] {
                let adjacent = [a - b, b - c, c - a].iter().all(|edge| edge.length() < 2.5);
                if adjacent && (b - a).cross(c - a).dot(a) > 1.0 {
                    faces.push([a, b, c]);
                }
            }
        }
    }
    faces
}
