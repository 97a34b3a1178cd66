//! Shapes with flat faces or ends.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use super::builder::{Builder, around, require, require_positive, segments_or};
use super::flat::polygon;
use crate::error::Result;
use crate::math::Dimension;
use crate::mesh::data::Mesh;
use crate::mesh::limits::{self, MAX_CORNERS};
use crate::mesh::polygon::{PolygonKind, normal, triangulate};
use crate::mesh::repair::repair;

/// An open rectangle about the origin, facing +z.
pub(crate) fn rectangle(size: DVec2) -> Result<Mesh> {
    size.to_array().into_iter().try_for_each(|side| require_positive("size", side))?;
    let mut builder = Builder::new(Dimension::Three, 2)?;
    builder.grid(1, 1, |i, j| ((DVec2::new(i.into(), j.into()) - 0.5) * size).extend(0.0));
    builder.finish()
}

/// A disc in the plane z = 0, facing +z. The unit square of texture space lies round it.
pub(crate) fn disc(radius: f64, segments: Option<u32>) -> Result<Mesh> {
    require_positive("radius", radius)?;
    // By default a disc has the same facets as a cylinder's end.
    let segments = segments_or(segments, 128)?;
    let rings = rings(segments);
    let mut builder = Builder::new(Dimension::Three, u64::from(segments) * u64::from(rings))?;
    tile_disc(segments, rings, |corners| {
        builder.element(corners.map(|p| ((radius * p).extend(0.0), 0.5 * p + 0.5)));
    });
    builder.finish()
}

/// A box, whose faces are the groups `x-min` to `z-max`.
pub(crate) fn cuboid(min: DVec3, max: DVec3) -> Result<Mesh> {
    require(min.cmplt(max).all(), "`min` must be less than `max` on every axis")?;
    let mut builder = Builder::new(Dimension::Three, 12)?;
    for (axis, letter) in ["x", "y", "z"].into_iter().enumerate() {
        for (end, name, [u, v]) in [(min, "min", [2, 1]), (max, "max", [1, 2])] {
            builder.group(&format!("{letter}-{name}"));
            builder.grid(1, 1, |i, j| {
                let mut corner = end;
                for (step, along) in [(i, (axis + u) % 3), (j, (axis + v) % 3)] {
                    corner[along] = [min, max][step as usize][along];
                }
                corner
            });
        }
    }
    builder.finish()
}

fn rings(segments: u32) -> u32 {
    (f64::from(segments) / (3.0 * TAU)).round().clamp(1.0, 16.0) as u32
}

/// A cylinder about the origin, with the groups `side`, `bottom` and `top`.
pub(crate) fn cylinder(radius: f64, height: f64, segments: Option<u32>) -> Result<Mesh> {
    require_positive("radius", radius)?;
    require_positive("height", height)?;
    // The volume falls short by (2π / segments)² / 6, which is 0.04%.
    let segments = segments_or(segments, 128)?;
    // Aim for triangles three times as long as they are wide, with at most 64 rows.
    let spacing = 3.0 * TAU * radius / f64::from(segments);
    let rows = (height / spacing).round().clamp(1.0, 64.0) as u32;
    let rings = rings(segments);
    let count = u64::from(segments) * u64::from(2 * rows + 2 * rings);
    let mut builder = Builder::new(Dimension::Three, count)?;
    builder.group("side");
    builder.grid(segments, rows, |i, j| {
        (radius * around(i, segments)).extend(height * (f64::from(j) / f64::from(rows) - 0.5))
    });
    for (name, z) in [("bottom", -0.5 * height), ("top", 0.5 * height)] {
        builder.group(name);
        tile_disc(segments, rings, |[a, b, c]| {
            let corners = if z > 0.0 { [a, b, c] } else { [a, c, b] };
            builder.element(corners.map(|p| ((radius * p).extend(z), 0.5 * p + 0.5)));
        });
    }
    builder.finish()
}

/// Covers the unit disc with rings of triangles, counter-clockwise.
fn tile_disc(segments: u32, rings: u32, mut triangle: impl FnMut([DVec2; 3])) {
    let steps = |ring: u32| segments * ring / rings;
    let point = |ring: u32, step: u32| {
        f64::from(ring) / f64::from(rings) * around(step, steps(ring).max(1))
    };
    for (inner, outer) in (0..rings).zip(1..) {
        let (mut i, mut j) = (0, 0);
        while i < steps(inner) || j < steps(outer) {
            let (a, b) = (point(inner, i), point(outer, j));
            // Advance on the ring whose next edge has its middle at the lesser angle.
            let middle = |step: u32, other: u32| u64::from(2 * step + 1) * u64::from(steps(other));
            if i == steps(inner) || (j < steps(outer) && middle(j, inner) <= middle(i, outer)) {
                j += 1;
                triangle([a, b, point(outer, j)]);
            } else {
                i += 1;
                triangle([a, b, point(inner, i)]);
            }
        }
    }
}

/// A polygon swept from z = 0 to `height`, with the groups `side`, `bottom` and `top`.
pub(crate) fn extrusion(points: &[DVec2], height: f64) -> Result<Mesh> {
    require_positive("height", height)?;
    limits::check(points.len() as u64, MAX_CORNERS, "points")?;
    let outline = polygon(points)?;
    let mut builder = Builder::new(Dimension::Three, 4 * points.len() as u64)?;
    builder.group("side");
    for (vertices, uvs) in outline.elements.iter().zip(&outline.uvs) {
        let corner = |end: usize, v: f64| {
            let position = outline.positions[vertices[end] as usize].with_z(v * height);
            (position, DVec2::new(uvs[end].x.into(), v))
        };
        builder.element([corner(0, 0.0), corner(1, 0.0), corner(1, 1.0)]);
        builder.element([corner(0, 0.0), corner(1, 1.0), corner(0, 1.0)]);
    }
    let mut triangles = Vec::new();
    let shape = triangulate(&outline.positions, &mut triangles);
    require(shape != PolygonKind::Crossed, "the polygon crosses itself")?;
    let (bounds, clockwise) = (outline.bounds(), normal(&outline.positions).z < 0.0);
    for (name, z) in [("bottom", 0.0), ("top", height)] {
        builder.group(name);
        for &[a, b, c] in &triangles {
            let corners = if (z > 0.0) != clockwise { [a, b, c] } else { [a, c, b] };
            builder.element(corners.map(|corner| {
                let point = outline.positions[corner];
                (point.with_z(z), (point - bounds.min).truncate() / bounds.extent().truncate())
            }));
        }
    }
    let mut mesh = builder.finish()?;
    // The caps' triangulation may skip a collinear point, which leaves a T-junction to close.
    repair(&mut mesh, false)?;
    Ok(mesh)
}
