//! PLY, as text or in binary of either byte order.

mod header;

use glam::{DVec2, DVec3, Vec2, Vec3};

use self::header::Table;
use super::faces::{Faces, VertexValues};
use super::text::{self, Cursor};
use super::values::{Encoding, Values, truncated};
use crate::error::{Error, Result};
use crate::mesh::limits::MAX_VERTICES;

pub(super) fn read(bytes: &[u8]) -> Result<Faces> {
    let bytes = text::decode(bytes);
    let mut cursor = Cursor::new(&bytes);
    let header = header::read(&mut cursor).map_err(|error| error.within(cursor.place()))?;
    let mut vertex_tables = header.tables.iter().filter(|table| table.name == "vertex");
    let vertex_count = vertex_tables.next().map_or(0, |table| table.rows);
    if vertex_tables.next().is_some() {
        return Err(Error::input("the header declares `vertex` twice"));
    }
    let values = Values::new(cursor, header.encoding);
    let mut body = Body { values, vertex_count, faces: Faces::default(), uvs: Vec::new() };
    for table in &header.tables {
        match table.name.as_str() {
            "vertex" => body.vertices(table)?,
            "face" | "tristrips" if table.rows > 0 => body.faces(table)?,
            _ => for_each_row(&mut body.values, table, |_| Ok(()))?,
        }
    }
    // Values left over mean that the rows were not as the header said.
    if header.encoding == Encoding::Text && !body.values.cursor.word().is_empty() {
        let error = Error::input("there are more values than the header declares");
        return Err(error.within(body.values.place()));
    }
    let polygons = &mut body.faces.polygons;
    if polygons.uvs.is_empty() && !body.uvs.is_empty() {
        (0..polygons.corners.len())
            .for_each(|c| polygons.set_uv(c, body.uvs[polygons.corners[c] as usize]));
    }
    Ok(body.faces)
}

struct Body<'a> {
    values: Values<'a>,
    vertex_count: usize,
    faces: Faces,
    /// The texture coordinates at the vertices.
    uvs: Vec<Vec2>,
}

impl Body<'_> {
    fn vertices(&mut self, table: &Table) -> Result<()> {
        let column = |names: &[&str]| table.column(names, false);
        let (Some(x), Some(y)) = (column(&["x"]), column(&["y"])) else {
            return Err(Error::input("the vertices have no properties `x` and `y`"));
        };
        let z = column(&["z"]);
        let uv = column(&["s", "u", "texture_u", "texture_s"]).zip(column(&[
            "t",
            "v",
            "texture_v",
            "texture_t",
        ]));
        let channel = |name: &str| column(&[name, &format!("diffuse_{name}"), &name[..1]]);
        let rgb = (|| Some([channel("red")?, channel("green")?, channel("blue")?]))();
        // `u` and `t` may as well be a potential and a time, so those stay attributes too.
        let geometry = [Some(x), Some(y), z, column(&["nx"]), column(&["ny"]), column(&["nz"])];
        let mut scalars: Vec<_> = (table.properties.iter().enumerate())
            .filter(|(index, own)| own.length.is_none() && !geometry.contains(&Some(*index)))
            .filter(|(index, _)| !rgb.is_some_and(|rgb| rgb.contains(index)))
            .map(|(index, own)| (index, VertexValues::scalar(&own.name)))
            .collect();
        let mut colors = VertexValues::color();
        for_each_row(&mut self.values, table, |row| {
            let value = |column: usize| row[column][0];
            let position = DVec3::new(value(x), value(y), z.map_or(0.0, value));
            self.faces.positions.push(text::finite(position)?);
            self.uvs.extend(uv.map(|(u, v)| DVec2::new(value(u), value(v)).as_vec2()));
            let fraction = |c: usize| (value(c) / table.properties[c].scalar.full_scale()) as f32;
            colors.values.extend(rgb.map(|rgb| Vec3::from(rgb.map(fraction))));
            for (column, attribute) in &mut scalars {
                attribute.values.push(Vec3::splat(value(*column) as f32));
            }
            Ok(())
        })?;
        colors.scale_bytes();
        self.faces.attributes.push(colors);
        self.faces.attributes.extend(scalars.into_iter().map(|(_, attribute)| attribute));
        Ok(())
    }

    fn faces(&mut self, table: &Table) -> Result<()> {
        let indices = table
            .column(&["vertex_indices", "vertex_index"], true)
            .ok_or_else(|| Error::input("the faces have no list `vertex_indices`"))?;
        let (uvs, strips) = (table.column(&["texcoord"], true), table.name == "tristrips");
        let (polygons, count) = (&mut self.faces.polygons, self.vertex_count);
        let vertex = |index: f64| {
            if f64::from(index as u32) == index && (index as usize) < count {
                return Ok(index as u32);
            }
            Err(Error::input(format!(
                "vertex index {index} is out of range: there are {count} vertices, counted from 0"
            )))
        };
        for_each_row(&mut self.values, table, |row| {
            if strips {
                for strip in row[indices].split(|&index| index == -1.0) {
                    let strip: Vec<u32> =
                        strip.iter().map(|&i| vertex(i)).collect::<Result<_>>()?;
                    polygons.push_strip(&strip)?;
                }
                return Ok(());
            }
            let pairs = uvs.map_or(&[][..], |uvs| row[uvs].as_chunks::<2>().0);
            for (corner, &index) in row[indices].iter().enumerate() {
                if let Some(&uv) = pairs.get(corner) {
                    polygons.set_uv(polygons.corners.len(), DVec2::from(uv).as_vec2());
                }
                polygons.corners.push(vertex(index)?);
            }
            polygons.end()
        })
    }
}

/// Gives `visit` each row's values, as a list for every property.
fn for_each_row(
    values: &mut Values,
    table: &Table,
    mut visit: impl FnMut(&[Vec<f64>]) -> Result<()>,
) -> Result<()> {
    let mut row = vec![Vec::new(); table.properties.len()];
    let mut next_row = |values: &mut Values| {
        for (cell, property) in row.iter_mut().zip(&table.properties) {
            let length = match property.length {
                Some(scalar) => values.count(scalar, MAX_VERTICES, "items in a list")?,
                None => 1,
            };
            cell.clear();
            for _ in 0..length {
                cell.push(values.number(property.scalar)?);
            }
        }
        visit(&row)
    };
    for index in 0..if table.properties.is_empty() { 0 } else { table.rows } {
        next_row(values).map_err(|error| match values.ran_out {
            true => truncated(table.rows, &table.things(), index),
            false => {
                let name = table.name.escape_debug();
                error.within(format!("{}: {name} {index}", values.place()))
            }
        })?;
    }
    Ok(())
}
