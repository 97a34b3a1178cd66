//! STL, binary or text. Named solids become groups; stored normals are not trusted.

use glam::DVec3;

use super::faces::{Chains, Faces};
use super::text::{self, Cursor};
use super::values::{Encoding, Scalar, Values, truncated};
use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_ELEMENTS};
use crate::mesh::vertex_table::VertexTable;

const HEADER_BYTES: usize = 84;
const FACET_BYTES: usize = 50;

pub(super) fn read(bytes: &[u8]) -> Result<Faces> {
    // The format has no indices, so joining equal corners is part of reading it and no repair.
    let (mut vertices, mut polygons) = (VertexTable::default(), Chains::default());
    let decoded = text::decode(bytes);
    let declared = bytes.get(HEADER_BYTES - 4..).and_then(|rest| Scalar::U32.decode(rest, false));
    let declared = declared.map(|count| count as usize);
    let fits = declared.is_some_and(|count| bytes.len() == HEADER_BYTES + count * FACET_BYTES);
    // Binary files may start with `solid` too, but any count within the limit has a byte below 9.
    let is_text = !fits && decoded.iter().take(HEADER_BYTES).all(|&byte| byte >= b'\t');
    match declared {
        _ if is_text && Cursor::new(&decoded).word().eq_ignore_ascii_case(b"solid") => {
            let mut cursor = Cursor::new(&decoded);
            read_text(&mut cursor, &mut vertices, &mut polygons)
                .map_err(|error| error.within(cursor.place()))?;
        }
        _ if is_text && decoded.iter().take(1024).all(|&byte| (b'\t'..0xff).contains(&byte)) => {
            return Err(Error::input(
                "this is not an STL file: it is text, and does not start with `solid`",
            ));
        }
        Some(declared) => read_binary(bytes, declared, &mut vertices, &mut polygons)?,
        None => return Err(Error::input("the file is truncated: it ends within its header")),
    }
    Ok(Faces { positions: vertices.positions, polygons, ..Faces::default() })
}

fn read_binary(
    bytes: &[u8],
    declared: usize,
    vertices: &mut VertexTable,
    polygons: &mut Chains,
) -> Result<()> {
    let (facets, _) = bytes[HEADER_BYTES..].as_chunks::<FACET_BYTES>();
    // Exporters that stream their output may leave the count at 0.
    let count = if declared == 0 { facets.len() } else { declared };
    limits::check(count as u64, MAX_ELEMENTS, "declared triangles")?;
    let Some((facets, extra)) = facets.split_at_checked(count) else {
        return Err(truncated(count, "triangles", facets.len()));
    };
    if extra.iter().any(|facet| facet.iter().any(|&byte| byte != facet[0])) {
        let held = count + extra.len();
        return Err(Error::input(format!(
            "{count} triangles are declared, but there is data for {held}"
        )));
    }
    for (index, facet) in facets.iter().enumerate() {
        let mut values = Values::new(Cursor::new(&facet[12..]), Encoding::LittleEndian);
        for _ in 0..3 {
            let point = values.point(Scalar::F32);
            let point = point.map_err(|error| error.within(format!("triangle {}", index + 1)))?;
            polygons.corners.push(vertices.index(point));
        }
        polygons.end()?;
    }
    Ok(())
}

fn read_text(cursor: &mut Cursor, vertices: &mut VertexTable, polygons: &mut Chains) -> Result<()> {
    // The open solid's name and first facet, and the number of corners of the open facet.
    let (mut solid, mut corners): (Option<(String, usize)>, Option<usize>) = (None, None);
    while let word @ [_, ..] = cursor.word() {
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
        match &mut corners {
            Some(count) if is("vertex") => {
                let mut number = || text::number(cursor.word());
                let point = number().and_then(|x| Ok(DVec3::new(x, number()?, number()?)));
                if cursor.rest().is_empty() {
                    break;
                }
                polygons.corners.push(vertices.index(text::finite(point?)?));
                *count += 1;
            }
            Some(3..) if is("endfacet") => {
                polygons.end()?;
                corners = None;
            }
            Some(count) if is("endfacet") => {
                return Err(Error::input(format!("a facet needs 3 vertices, and has {count}")));
            }
            // A normal's components may be anything, such as `-1.#IND`.
            Some(0) if is("normal") => (0..3).for_each(|_| _ = cursor.word()),
            Some(_) if is("outer") || is("loop") || is("endloop") => {}
            None if is("facet") && solid.is_some() => corners = Some(0),
            None if is("color") => _ = cursor.rest_of_line(),
            None if is("solid") || is("endsolid") || is("end") => {
                let next = (text::name(cursor.rest_of_line()), polygons.len());
                if let Some((name, first)) =
                    std::mem::replace(&mut solid, is("solid").then_some(next))
                {
                    polygons.name_since(first, &name);
                }
            }
            _ if cursor.rest().is_empty() && solid.is_some() => break,
            _ => return Err(Error::input(format!("{} is out of place", text::quoted(word)))),
        }
    }
    match solid {
        Some(_) => Err(Error::input("the file is truncated: it ends without `endsolid`")),
        None => Ok(()),
    }
}
