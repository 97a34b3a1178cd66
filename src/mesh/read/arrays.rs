//! A mesh that is given as arrays, and then handled like one from a file.

use glam::{DVec3, Vec3};

use super::faces::{Faces, VertexValues};
use super::solids::Solids;
use crate::error::Result;
use crate::mesh::data::Attribute;

/// An attribute's name, whether it is a colour, and its values.
type Values = (String, bool, Vec<Vec3>);

/// A mesh as arrays. The caller has checked that positions are finite and indices in range.
#[derive(Default)]
pub(crate) struct MeshArrays {
    pub positions: Vec<DVec3>,
    /// The vertices of each face in turn, `width` for each. A face of two is a segment.
    pub corners: Vec<u32>,
    pub width: usize,
    /// Whether it is a 2D shape: its segments, or the border of its faces.
    pub is_2d: bool,
    /// Each group's name and the indices of its faces.
    pub groups: Vec<(String, Vec<u32>)>,
    pub at_vertices: Vec<Values>,
    /// Attributes with one value per face, allowed only if each face is one element.
    pub on_faces: Vec<Values>,
}

impl MeshArrays {
    pub fn into_solids(self) -> Result<Solids> {
        let attribute = |(name, is_color, values)| VertexValues { name, is_color, values };
        let attributes = self.at_vertices.into_iter().map(attribute).collect();
        let mut faces = Faces { positions: self.positions, attributes, ..Faces::default() };
        let chains = if self.width == 2 { &mut faces.polylines } else { &mut faces.polygons };
        let mut memberships: Vec<(u32, &str)> = (self.groups.iter())
            .flat_map(|(name, members)| members.iter().map(|&face| (face, name.as_str())))
            .collect();
        memberships.sort_by_key(|membership| membership.0);
        let mut memberships = memberships.into_iter().peekable();
        for (face, corners) in self.corners.chunks(self.width).enumerate() {
            chains.push(corners)?;
            while let Some((_, name)) = memberships.next_if(|own| own.0 as usize == face) {
                chains.name_since(face, name);
            }
        }
        let mut solids = Solids::new(faces, self.is_2d)?;
        for (name, is_color, values) in self.on_faces {
            let corners = values.into_iter().map(|value| [value; 3]).collect();
            solids.mesh.attributes.push(Attribute { name, is_color, corners });
        }
        Ok(solids)
    }
}
