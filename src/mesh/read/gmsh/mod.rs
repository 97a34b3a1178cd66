//! Gmsh's MSH 2.2 and 4.1, as text or in binary. Physical groups become groups, under their names
//! or, if they have none, their numbers.

mod cells;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::cells::{Cell, Kind, Names};
use super::faces::Faces;
use super::text::{self, Cursor};
use super::values::Scalar::{F64, I32};
use super::values::{Encoding, Scalar, Values};
use crate::mesh::limits::{self, MAX_VERTICES};
use crate::{Error, Result};

/// Of an element's or an entity's physical groups and other tags.
const MAX_TAGS: u64 = 1000;

pub(super) fn read(bytes: &[u8]) -> Result<Faces> {
    let bytes = text::decode(bytes);
    let mut parser = Parser {
        values: Values::new(Cursor::new(&bytes), Encoding::Text),
        format: None,
        faces: Faces::default(),
        vertices: FxHashMap::default(),
        cells: Vec::new(),
        physical_names: BTreeMap::new(),
        physical_tags: BTreeMap::new(),
    };
    parser.sections().map_err(|error| error.within(parser.values.place()))?;
    let name = |dimension: i64, tag: i64| {
        parser.physical_names.get(&(dimension, tag)).cloned().unwrap_or_else(|| tag.to_string())
    };
    let names: Names = (parser.physical_tags.iter())
        .map(|(&owner, tags)| (owner, tags.iter().map(|&tag| name(owner.0, tag)).collect()))
        .collect();
    cells::add_boundary(&parser.cells, &names, &mut parser.faces)?;
    Ok(parser.faces)
}

#[derive(Clone, Copy)]
enum Format {
    Two,
    /// With the type of its counts and tags.
    Four(Scalar),
}

struct Parser<'a> {
    values: Values<'a>,
    format: Option<Format>,
    faces: Faces,
    /// The index of each node's position, by its tag.
    vertices: FxHashMap<i64, u32>,
    cells: Vec<Cell>,
    /// By dimension and physical tag.
    physical_names: BTreeMap<(i64, i64), String>,
    /// By dimension and owner.
    physical_tags: BTreeMap<(i64, i64), Vec<i64>>,
}

impl Parser<'_> {
    fn sections(&mut self) -> Result<()> {
        while let word @ [_, ..] = self.values.cursor.word() {
            self.end_line();
            let end = [b"$End", &word[1..]].concat();
            match (word, self.format) {
                (b"$MeshFormat", _) => self.mesh_format()?,
                (b"$PhysicalNames", Some(_)) => self.physical_names()?,
                (b"$Nodes", Some(Format::Two)) => self.nodes_2()?,
                (b"$Elements", Some(Format::Two)) => self.elements_2()?,
                (b"$Entities", Some(Format::Four(size))) => self.entities(size)?,
                (b"$Nodes", Some(Format::Four(size))) => self.nodes_4(size)?,
                (b"$Elements", Some(Format::Four(size))) => self.elements_4(size)?,
                (b"$PartitionedEntities", Some(_)) => {
                    return Err(Error::input("partitioned meshes are not read; save it whole"));
                }
                (b"$Comments", None) | ([b'$', ..], Some(_)) => {
                    let mut ahead = self.values.cursor.clone();
                    while ![&end[..], b""].contains(&ahead.word()) {
                        self.values.cursor = ahead.clone();
                    }
                }
                (_, Some(_)) => {
                    return Err(Error::input(format!("{} is out of place", text::quoted(word))));
                }
                (_, None) => {
                    return Err(Error::input(
                        "this is not a Gmsh file: it does not start with `$MeshFormat`",
                    ));
                }
            }
            if self.values.cursor.word() != end {
                let end = text::quoted(&end);
                return Err(Error::input(match self.values.cursor.rest() {
                    [] => format!("the file is truncated: it ends without {end}"),
                    _ => format!("there are more values before {end} than were declared"),
                }));
            }
        }
        Ok(())
    }

    /// Binary data starts right after the end of a line.
    fn end_line(&mut self) {
        if self.values.encoding != Encoding::Text {
            self.values.cursor.skip_blanks();
            self.values.cursor.skip_newline();
        }
    }

    /// A count that is text in binary files too.
    fn text_count(&mut self, things: &str) -> Result<usize> {
        let encoding = std::mem::replace(&mut self.values.encoding, Encoding::Text);
        let count = self.values.count(I32, MAX_VERTICES, things)?;
        self.values.encoding = encoding;
        self.end_line();
        Ok(count)
    }

    fn mesh_format(&mut self) -> Result<()> {
        let [version, file_type, data_size] = [(); 3].map(|()| self.values.cursor.word());
        self.format = Some(match (version, data_size) {
            (_, b"") => return Err(Error::input("the file is truncated")),
            (b"2" | [b'2', b'.', ..], _) => Format::Two,
            (b"4.1", b"4") => Format::Four(Scalar::U32),
            (b"4.1", _) => Format::Four(Scalar::I64),
            _ => {
                let version = text::quoted(version);
                return Err(Error::input(format!(
                    "MSH version {version} is not read; save it as 4.1 or 2.2"
                )));
            }
        });
        if text::integer(file_type)? != 0 {
            // The number 1 follows, to show the byte order.
            self.values.encoding = Encoding::LittleEndian;
            self.end_line();
            if self.values.integer(I32)? != 1 {
                self.values.encoding = Encoding::BigEndian;
            }
        }
        Ok(())
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.text_count("declared names")? {
            let cursor = &mut self.values.cursor;
            let key = (text::integer(cursor.word())?, text::integer(cursor.word())?);
            self.physical_names
                .insert(key, text::name(cursor.rest_of_line()).trim_matches('"').to_owned());
        }
        Ok(())
    }

    fn entities(&mut self, size: Scalar) -> Result<()> {
        let counts = [(); 4].map(|()| self.values.count(size, MAX_VERTICES, "declared entities"));
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count? {
                let tag = self.values.integer(I32)?;
                self.values.skip(F64, if dimension == 0 { 3 } else { 6 })?;
                // A negative physical tag only reverses the entity.
                let tags = (0..self.values.count(size, MAX_TAGS, "physical tags")?)
                    .map(|_| self.values.integer(I32).map(i64::saturating_abs));
                self.physical_tags.insert((dimension, tag), tags.collect::<Result<_>>()?);
                if dimension > 0 {
                    let borders = self.values.count(size, MAX_VERTICES, "bounding entities")?;
                    self.values.skip(I32, borders)?;
                }
            }
        }
        Ok(())
    }

    fn node(&mut self, tag: i64) -> Result<()> {
        let position =
            self.values.point(F64).map_err(|error| error.within(format!("node {tag}")))?;
        let index = *self.vertices.entry(tag).or_insert(self.faces.positions.len() as u32);
        match self.faces.positions.get(index as usize) {
            None => self.faces.positions.push(position),
            Some(&earlier) if earlier == position => {}
            Some(_) => return Err(Error::input(format!("there are two nodes numbered {tag}"))),
        }
        limits::check(self.faces.positions.len() as u64, MAX_VERTICES, "nodes")
    }

    fn nodes_2(&mut self) -> Result<()> {
        for _ in 0..self.text_count("declared nodes")? {
            let tag = self.values.integer(I32)?;
            self.node(tag)?;
        }
        Ok(())
    }

    /// Reads the four numbers that open a section of blocks, and gives the number of blocks.
    fn blocks(&mut self, size: Scalar, things: &str) -> Result<usize> {
        let blocks = self.values.count(size, MAX_VERTICES, "declared blocks")?;
        self.values.count(size, MAX_VERTICES, things)?;
        self.values.skip(size, 2)?;
        Ok(blocks)
    }

    fn nodes_4(&mut self, size: Scalar) -> Result<()> {
        for _ in 0..self.blocks(size, "declared nodes")? {
            let dimension = self.values.count(I32, 3, "dimensions")?;
            self.values.skip(I32, 1)?;
            let parameters = if self.values.integer(I32)? == 0 { 0 } else { dimension };
            let count = self.values.count(size, MAX_VERTICES, "declared nodes")?;
            let tags = (0..count).map(|_| self.values.integer(size)).collect::<Result<Vec<_>>>()?;
            for tag in tags {
                self.node(tag)?;
                self.values.skip(F64, parameters)?;
            }
        }
        Ok(())
    }

    fn cell(&mut self, kind: Kind, owner: i64, tag_type: Scalar) -> Result<()> {
        let mut vertices = [u32::MAX; 8];
        for vertex in &mut vertices[..kind.corners] {
            let tag = self.values.integer(tag_type)?;
            let unknown =
                || Error::input(format!("an element uses node {tag}, which does not exist"));
            *vertex = *self.vertices.get(&tag).ok_or_else(unknown)?;
        }
        self.cells.push(Cell { kind, vertices, owner });
        limits::check(self.cells.len() as u64, MAX_VERTICES, "elements")?;
        self.values.skip(tag_type, kind.nodes - kind.corners)
    }

    fn elements_2(&mut self) -> Result<()> {
        let mut left = self.text_count("declared elements")?;
        let binary = self.values.encoding != Encoding::Text;
        while left > 0 {
            // In text each element has its number and then a header; in binary a run shares one.
            self.values.skip(I32, usize::from(!binary))?;
            let kind = Kind::new(self.values.integer(I32)?)?;
            let run =
                if binary { self.values.count(I32, left as u64, "elements in a run")? } else { 1 };
            let tags = self.values.count(I32, MAX_TAGS, "tags")?;
            for _ in 0..run {
                self.values.skip(I32, usize::from(binary))?;
                let physical =
                    if tags > 0 { self.values.integer(I32)?.saturating_abs() } else { 0 };
                self.values.skip(I32, tags.saturating_sub(1))?;
                if physical != 0 {
                    self.physical_tags
                        .entry((kind.dimension, physical))
                        .or_insert_with(|| vec![physical]);
                }
                self.cell(kind, physical, I32)?;
            }
            left -= run;
        }
        Ok(())
    }

    fn elements_4(&mut self, size: Scalar) -> Result<()> {
        for _ in 0..self.blocks(size, "declared elements")? {
            self.values.skip(I32, 1)?;
            let (entity, kind) = (self.values.integer(I32)?, Kind::new(self.values.integer(I32)?)?);
            for _ in 0..self.values.count(size, MAX_VERTICES, "declared elements")? {
                self.values.skip(size, 1)?;
                self.cell(kind, entity, size)?;
            }
        }
        Ok(())
    }
}
