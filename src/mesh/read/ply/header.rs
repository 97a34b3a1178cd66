//! A PLY file's header: the tables that follow it, and their columns.

use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_ELEMENTS, MAX_VERTICES};
use crate::mesh::read::text::{self, Cursor};
use crate::mesh::read::values::{Encoding, Scalar};

/// The most properties in a file. Gaussian splats, the widest files in use, have about 60.
const MAX_PROPERTIES: u64 = 1000;

pub(super) struct Header {
    pub encoding: Encoding,
    pub tables: Vec<Table>,
}

/// What PLY calls an element: a table of rows.
pub(super) struct Table {
    pub name: String,
    pub rows: usize,
    pub properties: Vec<Property>,
}

pub(super) struct Property {
    pub name: String,
    pub scalar: Scalar,
    /// The scalar type of the length, if the property is a list.
    pub length: Option<Scalar>,
}

impl Table {
    /// The plural noun for the table's rows, for a message.
    pub fn things(&self) -> String {
        match self.name.as_str() {
            "vertex" => "vertices".to_owned(),
            "face" => "faces".to_owned(),
            name => format!("rows of {}", text::quoted(name.as_bytes())),
        }
    }

    /// The first list, or the first single value, that has one of these names.
    pub fn column(&self, names: &[&str], list: bool) -> Option<usize> {
        self.properties.iter().position(|property| {
            property.length.is_some() == list
                && names.iter().any(|name| name.eq_ignore_ascii_case(&property.name))
        })
    }
}

/// Reads the header, and leaves the cursor at the first byte of the body.
pub(super) fn read(cursor: &mut Cursor) -> Result<Header> {
    if !cursor.rest_of_line().trim_ascii().eq_ignore_ascii_case(b"ply") {
        return Err(Error::input("this is not a PLY file: it does not start with `ply`"));
    }
    let bare_returns = cursor.rest().starts_with(b"\r") && !cursor.rest().starts_with(b"\r\n");
    let (mut encoding, mut tables, mut properties) = (None, Vec::<Table>::new(), 0);
    while cursor.skip_newline() {
        let mut line = Cursor::new(cursor.rest_of_line());
        match line.word() {
            b"end_header" => {
                // A binary body may well start with the byte of a line feed.
                match bare_returns && cursor.rest().starts_with(b"\r") {
                    true => cursor.offset += 1,
                    false => _ = cursor.skip_newline(),
                }
                let encoding =
                    encoding.ok_or_else(|| Error::input("the header has no `format`"))?;
                return Ok(Header { encoding, tables });
            }
            _ if cursor.rest().is_empty() => break,
            b"format" => encoding = Some(format(line.word())?),
            b"element" => tables.push(table(&mut line)?),
            b"property" => {
                let orphan = || Error::input("a `property` comes before any `element`");
                tables.last_mut().ok_or_else(orphan)?.properties.push(property(&mut line)?);
                properties += 1;
                limits::check(properties, MAX_PROPERTIES, "properties")?;
            }
            // Comments, some of which exporters do not mark as such.
            _ => {}
        }
    }
    Err(Error::input("the file is truncated: it ends without `end_header`"))
}

fn format(word: &[u8]) -> Result<Encoding> {
    match word {
        b"ascii" => Ok(Encoding::Text),
        b"binary_little_endian" => Ok(Encoding::LittleEndian),
        b"binary_big_endian" => Ok(Encoding::BigEndian),
        _ => Err(Error::input(format!("{} is not a PLY format", text::quoted(word)))),
    }
}

fn table(line: &mut Cursor) -> Result<Table> {
    let name = text::name(line.word()).to_ascii_lowercase();
    let rows = usize::try_from(text::integer(line.word())?)
        .map_err(|_| Error::input("the number of elements is negative"))?;
    let table = Table { name, rows, properties: Vec::new() };
    let limit = if table.name == "face" { MAX_ELEMENTS } else { MAX_VERTICES };
    limits::check(rows as u64, limit, &format!("declared {}", table.things()))?;
    Ok(table)
}

fn property(line: &mut Cursor) -> Result<Property> {
    let (length, scalar) = match line.word() {
        b"list" => (Some(scalar(line.word())?), scalar(line.word())?),
        word => (None, scalar(word)?),
    };
    Ok(Property { name: text::name(line.rest()), scalar, length })
}

fn scalar(word: &[u8]) -> Result<Scalar> {
    Ok(match word {
        b"char" | b"int8" => Scalar::I8,
        b"uchar" | b"uint8" => Scalar::U8,
        b"short" | b"int16" => Scalar::I16,
        b"ushort" | b"uint16" => Scalar::U16,
        b"int" | b"int32" => Scalar::I32,
        b"uint" | b"uint32" => Scalar::U32,
        b"int64" | b"uint64" => Scalar::I64,
        b"float" | b"float32" => Scalar::F32,
        b"double" | b"float64" => Scalar::F64,
        _ => return Err(Error::input(format!("{} is not a PLY type", text::quoted(word)))),
    })
}
