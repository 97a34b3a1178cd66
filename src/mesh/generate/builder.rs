//! What the generators share: checking arguments, and collecting elements.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};

use crate::error::{Error, Result};
use crate::math::Dimension;
use crate::mesh::data::{Group, Mesh};
use crate::mesh::limits::{self, MAX_ELEMENTS};
use crate::mesh::vertex_table::VertexTable;

/// A position and its texture coordinates.
pub(super) type Corner = (DVec3, DVec2);

/// Collects elements, and joins those whose corners are exactly equal.
pub(super) struct Builder {
    mesh: Mesh,
    vertices: VertexTable,
}

impl Builder {
    /// Refuses at once if the number of `elements` to come is over the limit.
    pub fn new(dimension: Dimension, elements: u64) -> Result<Self> {
        let things = if dimension == Dimension::Two { "segments" } else { "triangles" };
        limits::check(elements, MAX_ELEMENTS, things)?;
        Ok(Self { mesh: Mesh::empty(dimension), vertices: VertexTable::default() })
    }

    /// The elements from here on belong to this group.
    pub fn group(&mut self, name: &str) {
        self.mesh.groups.push(Group { name: name.to_owned(), elements: Vec::new() });
    }

    pub fn element(&mut self, corners: [Corner; 3]) {
        if let Some(group) = self.mesh.groups.last_mut() {
            group.elements.push(self.mesh.elements.len() as u32);
        }
        self.mesh.elements.push(corners.map(|(position, _)| self.vertices.index(position)));
        self.mesh.uvs.push(corners.map(|(_, uv)| uv.as_vec2()));
    }

    /// A grid over the unit square of texture space, with its normal along ∂u × ∂v.
    pub fn grid(&mut self, columns: u32, rows: u32, position: impl Fn(u32, u32) -> DVec3) {
        let size = DVec2::new(columns.into(), rows.into());
        let corner = |i: u32, j: u32| (position(i, j), DVec2::new(i.into(), j.into()) / size);
        for j in 0..rows {
            let (mut a, mut d) = (corner(0, j), corner(0, j + 1));
            for i in 1..=columns {
                let (b, c) = (corner(i, j), corner(i, j + 1));
                self.element([a, b, c]);
                self.element([a, c, d]);
                (a, d) = (b, c);
            }
        }
    }

    pub fn finish(self) -> Result<Mesh> {
        let mesh = Mesh { positions: self.vertices.positions, ..self.mesh };
        if !mesh.positions.iter().all(|position| position.is_finite()) {
            return Err(Error::input("a coordinate is not a finite number"));
        }
        limits::check_size(&mesh.bounds())?;
        Ok(mesh)
    }
}

/// The unit vector `step` of `steps` round the circle. A whole turn gives exactly the start.
pub(super) fn around(step: u32, steps: u32) -> DVec2 {
    DVec2::from_angle(TAU * f64::from(step % steps) / f64::from(steps))
}

pub(super) fn require(holds: bool, message: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::input(message)) }
}

pub(super) fn require_positive(name: &str, value: f64) -> Result<()> {
    let message = format!("`{name}` must be a positive number, not {value}");
    require(value > 0.0 && value.is_finite(), &message)
}

pub(super) fn segments_or(segments: Option<u32>, default: u32) -> Result<u32> {
    let segments = segments.unwrap_or(default);
    require(segments >= 3, "`segments` must be at least 3")?;
    limits::check(segments.into(), MAX_ELEMENTS, "segments")?;
    Ok(segments)
}

/// Checks the arguments that a blob and a flower have in common.
pub(super) fn require_lobes(radius: f64, lobes: u32, amplitude: f64) -> Result<()> {
    require_positive("radius", radius)?;
    require((1..=1000).contains(&lobes), "`lobes` must be from 1 to 1000")?;
    require(amplitude.abs() < 1.0, "`amplitude` must be between -1 and 1")
}
