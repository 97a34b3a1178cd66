//! A file's polygons, as every reader leaves them.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use glam::{DVec3, Vec2, Vec3};
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::math::{Bounds, Dimension};
use crate::mesh::data::{Attribute, Group, Mesh};
use crate::mesh::limits::{self, MAX_CORNERS, MAX_ELEMENTS};
use crate::mesh::palette::Palette;
use crate::mesh::polygon::{PolygonKind, triangulate};
use crate::mesh::wording::{counted, place};

/// The prefix of the group names that unnamed solids get: `solid-1`, `solid-2`, …
pub(super) const NUMBERED: &str = "solid-";
/// The limit on group memberships, and on triangles' attribute values. A small file can imply many.
const MAX_LABELS: u64 = 5 * MAX_ELEMENTS;

/// An attribute's values at the vertices. Vertices past the end of the list get white or 0.
pub(super) struct VertexValues {
    pub name: String,
    pub is_color: bool,
    pub values: Vec<Vec3>,
}

impl VertexValues {
    pub fn color() -> Self {
        Self { name: "color".to_owned(), is_color: true, values: Vec::new() }
    }

    pub fn scalar(name: &str) -> Self {
        Self { name: name.to_owned(), is_color: false, values: Vec::new() }
    }

    /// Sets the value of a vertex later than any so far.
    pub fn set(&mut self, vertex: usize, value: Vec3) {
        self.values.resize(vertex, self.fallback());
        self.values.push(value);
    }

    /// Takes colours to run to 255 if they are whole numbers up to that, and not all 0 or 1.
    pub fn scale_bytes(&mut self) {
        let is_byte = |own: &Vec3| own.round().clamp(Vec3::ZERO, Vec3::splat(255.0)) == *own;
        if self.values.iter().all(is_byte) && self.values.iter().any(|own| own.max_element() > 1.0)
        {
            self.values.iter_mut().for_each(|own| *own /= 255.0);
        }
    }

    fn fallback(&self) -> Vec3 {
        if self.is_color { Vec3::ONE } else { Vec3::ZERO }
    }
}

/// Lists of vertices, closed for faces and open for polylines, and the groups that they are in.
#[derive(Default)]
pub(super) struct Chains {
    /// Every chain's vertices, one chain after another.
    pub corners: Vec<u32>,
    /// The texture coordinates at each corner. Corners past the end of the list have none.
    pub uvs: Vec<Vec2>,
    /// Each chain's index into the palette. Chains past the end of the list have none.
    paints: Vec<u32>,
    ends: Vec<u32>,
    groups: Vec<(String, Vec<Range<u32>>)>,
    group_indices: FxHashMap<String, usize>,
}

impl Chains {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Makes a chain of the corners pushed since the last one.
    #[inline]
    pub fn end(&mut self) -> Result<()> {
        self.ends.push(self.corners.len() as u32);
        limits::check(self.len() as u64, MAX_ELEMENTS, "faces")
    }

    pub fn push(&mut self, vertices: &[u32]) -> Result<()> {
        self.corners.extend_from_slice(vertices);
        self.end()
    }

    /// Adds the triangles of a strip, but for the empty ones that only turn or join it.
    pub fn push_strip(&mut self, vertices: &[u32]) -> Result<()> {
        for (index, &[a, b, c]) in vertices.array_windows().enumerate() {
            if a != b && b != c && c != a {
                self.push(&if index % 2 == 0 { [a, b, c] } else { [a, c, b] })?;
            }
        }
        Ok(())
    }

    /// Sets the texture coordinates of a corner later than any so far.
    pub fn set_uv(&mut self, corner: usize, uv: Vec2) {
        self.uvs.resize(corner, Vec2::ZERO);
        self.uvs.push(if uv.is_finite() { uv } else { Vec2::ZERO });
    }

    /// Puts the chains from `first` to the latest in a group. An empty name is no group.
    pub fn name_since(&mut self, first: usize, name: &str) {
        if name.is_empty() || first == self.len() {
            return;
        }
        let index = self.group_indices.get(name).copied().unwrap_or_else(|| {
            self.group_indices.insert(name.to_owned(), self.groups.len());
            self.groups.push((name.to_owned(), Vec::new()));
            self.groups.len() - 1
        });
        self.groups[index].1.push(first as u32..self.ends.len() as u32);
    }

    /// Gives a paint to the chains from `first` to the latest.
    pub fn paint_since(&mut self, first: usize, paint: usize) {
        self.paints.resize(first, u32::MAX);
        self.paints.resize(self.len(), paint as u32);
    }

    /// The corners of each chain.
    pub fn iter(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = std::iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(&start, &end)| start as usize..end as usize)
    }
}

/// What a reader returns. The reader has checked that positions are finite and indices in range.
#[derive(Default)]
pub(super) struct Faces {
    pub positions: Vec<DVec3>,
    pub attributes: Vec<VertexValues>,
    pub polygons: Chains,
    pub polylines: Chains,
    pub palette: Arc<Palette>,
    /// The external data files that were read.
    pub buffers: Vec<PathBuf>,
    /// The groups that are volumes, if the format tells.
    pub volumes: Vec<String>,
    /// What the reader changed or left out.
    pub notes: Vec<String>,
}

impl Faces {
    pub fn into_triangles(mut self) -> Result<Mesh> {
        let polygons = std::mem::take(&mut self.polygons);
        let count: usize = polygons.iter().map(|corners| corners.len().saturating_sub(2)).sum();
        limits::check(count as u64, MAX_ELEMENTS, "triangles")?;
        if count == 0 {
            return Err(Error::input(match (self.positions.len(), self.polylines.len()) {
                (0, _) => "there are no vertices and no faces".to_owned(),
                (count, 0) => {
                    format!("there are {count} vertices but no faces: a point cloud has no surface")
                }
                _ => "there are lines but no faces; a 2D shape has `type = \"outline\"`".to_owned(),
            }));
        }
        let (mut elements, mut starts) = (Vec::with_capacity(count), vec![0]);
        starts.reserve(polygons.len());
        let (mut points, mut triangles, mut concave_faces) = (Vec::new(), Vec::new(), 0);
        for corners in polygons.iter() {
            let first = corners.start as u32;
            if corners.len() == 3 {
                elements.push([first, first + 1, first + 2]);
            } else if corners.len() > 3 {
                limits::check(corners.len() as u64, MAX_CORNERS, "corners in one face")?;
                points.clear();
                points
                    .extend(polygons.corners[corners].iter().map(|&v| self.positions[v as usize]));
                limits::check_reach(&Bounds::around(points.iter().copied()))?;
                match triangulate(&points, &mut triangles) {
                    PolygonKind::Concave => concave_faces += 1,
                    PolygonKind::Convex | PolygonKind::Warped => {}
                    PolygonKind::Crossed => {
                        return Err(Error::input(format!(
                            "face {}, which starts at {}, is a polygon that crosses itself",
                            starts.len(),
                            place(points[0], Dimension::Three)
                        )));
                    }
                }
                elements.extend(triangles.iter().map(|t| t.map(|corner| first + corner as u32)));
            }
            starts.push(elements.len() as u32);
        }
        let mesh = self.to_mesh(Dimension::Three, polygons, elements, &starts)?;
        if concave_faces > 0 {
            self.notes
                .push(format!("split {} into triangles", counted(concave_faces, "concave face")));
        }
        Ok(Mesh { positions: self.positions, notes: self.notes, ..mesh })
    }

    /// Builds a mesh without positions, whose `elements` index the corners of `chains`. `starts`
    /// has each chain's first element, and then the number of elements.
    pub fn to_mesh(
        &self,
        dimension: Dimension,
        chains: Chains,
        mut elements: Vec<[u32; 3]>,
        starts: &[u32],
    ) -> Result<Mesh> {
        let members =
            |chains: &Range<u32>| starts[chains.start as usize]..starts[chains.end as usize];
        let ranges = chains.groups.iter().flat_map(|(_, ranges)| ranges);
        let memberships = ranges.map(|range| members(range).len() as u64).sum();
        limits::check(memberships, MAX_LABELS, "memberships of groups")?;
        let attributes = self.attributes.iter().filter(|own| !own.values.is_empty());
        let values = attributes.clone().count() as u64 * elements.len() as u64;
        limits::check(values, MAX_LABELS, "attributes of triangles")?;

        let mut mesh = Mesh::empty(dimension);
        (mesh.palette, mesh.buffers) = (self.palette.clone(), self.buffers.clone());
        for (&paint, &end) in chains.paints.iter().zip(&starts[1..]) {
            mesh.paints.resize(end as usize, paint);
        }
        if !chains.uvs.is_empty() {
            let uv = |corner: u32| chains.uvs.get(corner as usize).copied().unwrap_or_default();
            mesh.uvs = elements.iter().map(|&[a, b, c]| [uv(a), uv(b), uv(c)]).collect();
        }
        elements.as_flattened_mut().iter_mut().for_each(|c| *c = chains.corners[*c as usize]);
        for own in attributes {
            let value = |v: u32| own.values.get(v as usize).copied().unwrap_or(own.fallback());
            let corners = elements.iter().map(|vertices| vertices.map(value)).collect();
            mesh.attributes.push(Attribute {
                name: own.name.clone(),
                is_color: own.is_color,
                corners,
            });
        }
        for (name, ranges) in chains.groups {
            let group = Group::new(name, ranges.iter().flat_map(members).collect());
            mesh.groups.extend(Some(group).filter(|group| !group.elements.is_empty()));
        }
        Ok(Mesh { elements, ..mesh })
    }
}
