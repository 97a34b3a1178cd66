//! Shapes in two dimensions. Their u runs once round the outline, in proportion to its length.

use glam::{DVec2, DVec3};

use super::builder::{Builder, around, require, require_lobes, require_positive, segments_or};
use crate::error::Result;
use crate::math::Dimension;
use crate::mesh::data::Mesh;
use crate::mesh::polygon::normal;
use crate::mesh::solid::require_simple;

/// The polygon through `points`, in either winding. Its segments are in their order.
pub(crate) fn polygon(points: &[DVec2]) -> Result<Mesh> {
    let mut points = points.to_vec();
    points.dedup();
    if points.len() > 1 && points.first() == points.last() {
        points.pop();
    }
    require(points.len() >= 3, "a polygon needs at least 3 different `points`")?;
    let mut mesh = closed_curve(points.len() as u32, |index| points[index as usize])?;
    // Each point gets its own vertex, so that a polygon that revisits a point remains a single
    // loop.
    mesh.positions = points.iter().map(|point| point.extend(0.0)).collect();
    let count = points.len() as u32;
    mesh.elements = (0..count).map(|a| [a, (a + 1) % count, (a + 1) % count]).collect();
    if normal(&mesh.positions).z < 0.0 {
        (0..points.len()).for_each(|element| mesh.flip(element));
    }
    require_simple(&mesh)?;
    Ok(mesh)
}

/// The line through `points`, which is closed if it returns to the first.
pub(crate) fn polyline(points: &[DVec2]) -> Result<Mesh> {
    let mut points = points.to_vec();
    points.dedup();
    require(points.len() >= 2, "a polyline needs at least 2 different `points`")?;
    curve(points.len() as u32 - 1, |index| points[index as usize])
}

pub(crate) fn circle(center: DVec2, radius: f64, segments: Option<u32>) -> Result<Mesh> {
    require_positive("radius", radius)?;
    // Segments are cheap, and 256 leave the area 0.01% short.
    let segments = segments_or(segments, 256)?;
    closed_curve(segments, |step| center + radius * around(step, segments))
}

/// The curve r = radius (1 + amplitude cos(lobes φ)).
pub(crate) fn flower(
    radius: f64,
    lobes: u32,
    amplitude: f64,
    segments: Option<u32>,
) -> Result<Mesh> {
    require_lobes(radius, lobes, amplitude)?;
    let segments = segments_or(segments, 96 * lobes.max(4))?;
    closed_curve(segments, |step| {
        let direction = around(step, segments);
        radius * (1.0 + amplitude * (f64::from(lobes) * direction.to_angle()).cos()) * direction
    })
}

fn closed_curve(segments: u32, point: impl Fn(u32) -> DVec2) -> Result<Mesh> {
    curve(segments, |step| point(step % segments))
}

fn curve(segments: u32, point: impl Fn(u32) -> DVec2) -> Result<Mesh> {
    let mut builder = Builder::new(Dimension::Two, segments.into())?;
    let ends = |step: u32| [step, step + 1].map(|step| point(step).extend(0.0));
    let length = |[a, b]: [DVec3; 2]| a.distance(b);
    let perimeter: f64 = (0..segments).map(ends).map(length).sum();
    let mut start = DVec2::ZERO;
    for [a, b] in (0..segments).map(ends) {
        let end = start + DVec2::X * length([a, b]) / perimeter;
        builder.element([(a, start), (b, end), (b, end)]);
        start = end;
    }
    builder.finish()
}
