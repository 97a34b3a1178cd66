//! Reading meshes that are given as `vertices` and `faces`, and the values on them.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use toml::de::DeValue;

use super::node::{Node, Table};
use super::value::{Array, ValueKind};
use crate::error::Result;
use crate::mesh::{Mesh, MeshArrays, Solids};
use crate::texture::Texture;

/// The keys of a shape under which there are textures.
const TEXTURED: [&str; 3] = ["boundary", "material", "emission"];
/// The keys, within those, whose lists hold several items and not one texture.
const LISTS: [&str; 4] = ["boundary", "group", "values", "colors"];
/// Coordinates and values must stay within the range of `f32`.
const MAX_NUMBER: f64 = 1e30;

impl Node<'_> {
    /// A list of numbers, or of rows of them, all of which are finite.
    fn numbers(&self) -> Result<Array> {
        let array = match self.built() {
            Some(ValueKind::Array(array)) => array.clone(),
            _ => self.spelt_numbers()?,
        };
        match array.numbers.iter().position(|number| number.is_nan() || number.abs() > MAX_NUMBER) {
            Some(index) => Err(self.error(format!(
                "`{}` must be finite and below {MAX_NUMBER:e}, but row {} has {:e}",
                self.key,
                index / array.shape.get(1).unwrap_or(&1),
                array.numbers[index]
            ))),
            None => Ok(array),
        }
    }

    fn spelt_numbers(&self) -> Result<Array> {
        let rows = self.list()?;
        let width = rows.first().and_then(|first| Some(first.list().ok()?.len()));
        let mut numbers = Vec::new();
        for row in &rows {
            let cells = if width.is_some() { row.list()? } else { vec![*row] };
            if let Some(width) = width.filter(|&width| width != cells.len()) {
                return Err(row.error(format!("each row of `{}` needs {width} numbers", self.key)));
            }
            cells.iter().try_for_each(|cell| cell.number().map(|number| numbers.push(number)))?;
        }
        Ok(Array {
            shape: [rows.len()].into_iter().chain(width).collect(),
            numbers: Arc::new(numbers),
        })
    }

    /// Whole numbers below `count`, each of which stands for a `thing`.
    fn indices(&self, array: &Array, count: usize, thing: &str) -> Result<Vec<u32>> {
        let index = |(place, &number): (usize, &f64)| {
            if number.fract() == 0.0 && (0.0..count as f64).contains(&number) {
                return Ok(number as u32);
            }
            Err(self.error(format!(
                "row {} of `{}` has {number}, which is no {thing}: there are {count}, counted from 0",
                place / array.shape.get(1).unwrap_or(&1),
                self.key
            )))
        };
        array.numbers.iter().enumerate().map(index).collect()
    }

    fn misshapen(&self, array: &Array, wanted: &str) -> crate::error::Error {
        self.error(format!(
            "`{}` must have the shape {wanted}, not {}",
            self.key,
            array.show_shape()
        ))
    }

    /// Whether this value is meant as one for each vertex or face. Three numbers are a colour,
    /// unless they come as an array for a mesh of three vertices.
    fn is_bulk(&self, vertices: usize) -> bool {
        match (self.built(), self.list()) {
            (Some(ValueKind::Array(array)), _) => match array.shape[..] {
                [] => false,
                [3] => vertices == 3,
                _ => true,
            },
            (_, Ok(list)) => list.len() > 3,
            _ => false,
        }
    }

    /// The name of the attribute that its values become.
    fn attribute_name(&self) -> String {
        format!("\0{}", self.span().start)
    }

    /// The texture for this value, if it was given for each vertex or face of `mesh`.
    pub fn bulk_texture(&self, mesh: Option<&Mesh>) -> Result<Option<Texture>> {
        let name = self.attribute_name();
        let found = mesh.and_then(|mesh| mesh.attributes.iter().position(|own| own.name == name));
        let Some((mesh, attribute)) = mesh.zip(found) else {
            return match self.built() {
                Some(ValueKind::Array(_)) if self.is_bulk(0) => Err(self.error(format!(
                    "`{}` can be an array only on a mesh that is given by `vertices` and `faces`",
                    self.key
                ))),
                _ => Ok(None),
            };
        };
        let is_color = mesh.attributes[attribute].is_color;
        let texture = Texture::Vertex { attribute, is_color };
        Ok(Some(match normalization(&self.numbers()?) {
            _ if is_color => texture,
            (level, 0.0) => Texture::number(level),
            (level, scale) => {
                Texture::Shifted(Box::new(texture.times(Texture::number(scale))), level)
            }
        }))
    }
}

/// The middle and the half-width of the numbers' range. Attributes are `f32`, and are stored
/// relative to these, so that an offset such as 273.15 costs no digits.
fn normalization(array: &Array) -> (f64, f64) {
    let extremes = |[low, high]: [f64; 2], &own: &f64| [low.min(own), high.max(own)];
    let [low, high] = array.numbers.iter().fold([f64::MAX, f64::MIN], extremes);
    (low.midpoint(high), 0.5 * (high - low))
}

/// The mesh of a shape that has `vertices`, as yet unrepaired.
pub(super) fn solids(shape: &Table) -> Result<Solids> {
    let (vertices, faces) = (shape.require("vertices")?, shape.require("faces")?);
    let (points, corners) = (vertices.numbers()?, faces.numbers()?);
    let [count @ (1..), axes @ (2 | 3)] = points.shape[..] else {
        return Err(vertices.misshapen(&points, "(n, 3), or in 2D (n, 2)"));
    };
    let [face_count @ (1..), width @ (2..)] = corners.shape[..] else {
        return Err(faces.misshapen(&corners, "(m, 3) for triangles, or in 2D (m, 2) for segments"));
    };
    shape.node.check_mesh_memory(face_count * (width - 2).max(1))?;
    let position = |row: &[f64]| DVec3::new(row[0], row[1], row.get(2).copied().unwrap_or(0.0));
    let mut arrays = MeshArrays {
        positions: points.numbers.chunks(axes).map(position).collect(),
        corners: faces.indices(&corners, count, "vertex")?,
        width,
        is_2d: axes == 2 || width == 2,
        ..MeshArrays::default()
    };
    for node in shape.optional("groups", Node::unchecked_table)?.iter().flat_map(Table::nodes) {
        let is_empty = node.list().is_ok_and(|list| list.is_empty());
        let members = node.numbers()?;
        if members.shape.len() != 1 && !is_empty {
            return Err(node.misshapen(&members, "(k,), a list of faces"));
        }
        arrays.groups.push((node.key.to_owned(), node.indices(&members, face_count, "face")?));
    }
    let mut pending: Vec<Node> = TEXTURED.iter().filter_map(|key| shape.get(key)).collect();
    while let Some(node) = pending.pop() {
        match node.value.get_ref() {
            DeValue::Table(_) => pending.extend(node.unchecked_table()?.nodes()),
            _ if LISTS.contains(&node.key) => pending.extend(node.list().unwrap_or_default()),
            _ if node.is_bulk(count) => add_values(&mut arrays, &node, face_count)?,
            _ => {}
        }
    }
    arrays.into_solids().map_err(|error| faces.blame(error))
}

fn add_values(arrays: &mut MeshArrays, node: &Node, faces: usize) -> Result<()> {
    let (array, vertices) = (node.numbers()?, arrays.positions.len());
    let has_face_values = arrays.width == if arrays.is_2d { 2 } else { 3 };
    let list = match array.shape[..] {
        [rows] | [rows, 1 | 3] if rows == vertices => &mut arrays.at_vertices,
        [rows] | [rows, 1 | 3] if rows == faces && has_face_values => &mut arrays.on_faces,
        _ => {
            let other = if has_face_values {
                format!(", or ({faces},) for each face")
            } else {
                String::new()
            };
            return Err(
                node.misshapen(&array, &format!("({vertices},) for a value at each vertex{other}"))
            );
        }
    };
    let (is_color, (level, scale)) = (array.shape.get(1) == Some(&3), normalization(&array));
    let values = match is_color {
        true => array.numbers.chunks(3).map(|row| DVec3::from_slice(row).as_vec3()).collect(),
        false => {
            let left = |number: &f64| if scale > 0.0 { (number - level) / scale } else { 0.0 };
            array.numbers.iter().map(|number| Vec3::splat(left(number) as f32)).collect()
        }
    };
    list.push((node.attribute_name(), is_color, values));
    Ok(())
}
