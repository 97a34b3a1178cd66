//! Gmsh's MSH 2.2 and 4.1, as text or in binary. Physical groups become groups, under their names
//! or, if they have none, their numbers.

mod cells;
mod tables;

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use self::cells::{Cell, Names};
use super::faces::{Faces, NUMBERED};
use super::text::{self, Cursor};
use super::values::Scalar::{F64, I32};
use super::values::{Encoding, Scalar, Values};
use crate::error::{Error, Result};
use crate::math::Bounds;
use crate::mesh::limits::MAX_VERTICES;

/// The most physical groups or other tags of one element or entity.
const MAX_TAGS: u64 = 1000;

/// With `are_apart`, each volume gets its own copy of the faces that it shares.
pub(super) fn read(bytes: &[u8], are_apart: bool) -> Result<Faces> {
    let bytes = text::decode(bytes);
    let mut parser = Parser {
        values: Values::new(Cursor::new(&bytes), Encoding::Text),
        format: None,
        faces: Faces::default(),
        vertices: FxHashMap::default(),
        cells: Vec::new(),
        physical_names: BTreeMap::new(),
        physical_tags: BTreeMap::new(),
        seams: BTreeSet::new(),
        partitions: BTreeMap::new(),
        owners: BTreeSet::new(),
        has_ghosts: false,
    };
    parser.sections().map_err(|error| error.within(parser.values.place()))?;
    parser.check_whole()?;
    parser.physical_tags.retain(|entity, _| !parser.seams.contains(entity));
    parser.cells.retain(|cell| !parser.seams.contains(&(cell.kind.dimension, cell.owner)));
    cells::add_boundary(&parser.cells, &parser.names(are_apart), are_apart, &mut parser.faces)?;
    Ok(parser.faces)
}

#[derive(Clone, Copy)]
enum Format {
    Two,
    /// Version 4, with the scalar type of its counts and tags.
    Four(Scalar),
}

struct Parser<'a> {
    values: Values<'a>,
    format: Option<Format>,
    faces: Faces,
    /// The index of each node's position, by its tag.
    vertices: FxHashMap<i64, u32>,
    cells: Vec<Cell>,
    /// The name of each physical group, by dimension and physical tag.
    physical_names: BTreeMap<(i64, i64), String>,
    /// The physical tags of each cell owner, by dimension and owner.
    physical_tags: BTreeMap<(i64, i64), Vec<i64>>,
    /// The entities that only lie between partitions, by dimension and tag.
    seams: BTreeSet<(i64, i64)>,
    /// The partition of each entity that lies in just one.
    partitions: BTreeMap<(i64, i64), i64>,
    /// In version 2: the partitions that own an element, with 0 for none.
    owners: BTreeSet<i64>,
    /// In version 2: whether an element borders on another partition.
    has_ghosts: bool,
}

impl Parser<'_> {
    /// The group names of each owner. Physical tags restart in each dimension; where two clash, the
    /// boundary's group keeps the bare number. With `are_apart`, a volume in no group is named by
    /// its entity tag, if the file has those.
    fn names(&self, are_apart: bool) -> Names {
        let bounds = Bounds::around(self.faces.positions.iter().copied());
        let boundary = if bounds.extent().z <= 1e-6 * bounds.size() { 1 } else { 2 };
        let on_boundary = self.physical_tags.iter().filter(|(owner, _)| owner.0 == boundary);
        let taken: BTreeSet<i64> = on_boundary.flat_map(|(_, tags)| tags).copied().collect();
        let name = |dimension: i64, tag: i64| match self.physical_names.get(&(dimension, tag)) {
            Some(name) => name.clone(),
            None if dimension <= boundary || !taken.contains(&tag) => tag.to_string(),
            None if dimension == 2 => format!("surface {tag}"),
            None => format!("volume {tag}"),
        };
        let has_tags = matches!(self.format, Some(Format::Four(_))) && self.partitions.is_empty();
        let names = |(&owner @ (dimension, entity), tags): (&(i64, i64), &Vec<i64>)| {
            let is_bare = are_apart && has_tags && tags.is_empty() && dimension == boundary + 1;
            let own = is_bare.then(|| format!("{NUMBERED}{entity}"));
            (owner, tags.iter().map(|&tag| name(dimension, tag)).chain(own).collect())
        };
        self.physical_tags.iter().map(names).collect()
    }

    fn sections(&mut self) -> Result<()> {
        while let word @ [_, ..] = self.values.cursor.word() {
            self.end_line();
            let end = [b"$End", &word[1..]].concat();
            match (word, self.format) {
                (b"$MeshFormat", _) => self.mesh_format()?,
                (b"$PhysicalNames", Some(_)) => self.physical_names()?,
                (b"$Nodes", Some(Format::Two)) => self.nodes_2(false)?,
                (b"$ParametricNodes", Some(Format::Two)) => self.nodes_2(true)?,
                (b"$Elements", Some(Format::Two)) => self.elements_2()?,
                (b"$Entities", Some(Format::Four(size))) => self.entities(size, false)?,
                (b"$Nodes", Some(Format::Four(size))) => self.nodes_4(size)?,
                (b"$Elements", Some(Format::Four(size))) => self.elements_4(size)?,
                (b"$PartitionedEntities", Some(Format::Four(size))) => {
                    self.partitioned_entities(size)?
                }
                (b"$Comments", None) | ([b'$', ..], Some(_)) => {
                    // Binary data need no line end before the marker.
                    let rest = self.values.cursor.rest();
                    let is_end = |&at: &usize| {
                        let after = rest[at..].strip_prefix(&end[..]);
                        after.is_some_and(|after| after.first().is_none_or(|&byte| byte <= b' '))
                    };
                    let mut dollars = (0..rest.len()).filter(|&at| rest[at] == b'$');
                    self.values.cursor.offset += dollars.find(is_end).unwrap_or(rest.len());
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

    /// In a partitioned mesh, elements belong to the partitions' pieces of each entity.
    fn partitioned_entities(&mut self, size: Scalar) -> Result<()> {
        self.values.count(size, MAX_VERTICES, "declared partitions")?;
        let ghosts = self.values.count(size, MAX_VERTICES, "declared ghost entities")?;
        self.values.skip(I32, 2 * ghosts)?;
        self.entities(size, true)
    }

    /// Refuses a file that holds only one partition, and so only part of the solid. Only version 4
    /// lists the other partitions; in version 2 this can be in doubt.
    fn check_whole(&mut self) -> Result<()> {
        const ADVICE: &str = "save the mesh as one file, with Mesh.PartitionSplitMeshFiles = 0";
        let partition = |cell: &Cell| self.partitions.get(&(cell.kind.dimension, cell.owner));
        let present: BTreeSet<&i64> = self.cells.iter().filter_map(partition).collect();
        let count = self.partitions.values().collect::<BTreeSet<_>>().len();
        let part = match (&Vec::from_iter(present)[..], &Vec::from_iter(&self.owners)[..]) {
            ([only], _) if count > 1 => format!("{only} of {count}"),
            (_, [only]) if **only > 1 || (**only == 1 && self.has_ghosts) => only.to_string(),
            (_, [1]) => {
                let doubt = "every element is in partition 1, so this may be only a part";
                self.faces.notes.push(format!("{doubt}; if it is, {ADVICE}"));
                return Ok(());
            }
            _ => return Ok(()),
        };
        Err(Error::input(format!("this file holds only partition {part}; {ADVICE}")))
    }

    fn entities(&mut self, size: Scalar, are_parts: bool) -> Result<()> {
        let counts = [(); 4].map(|()| self.values.count(size, MAX_VERTICES, "declared entities"));
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count? {
                let tag = self.values.integer(I32)?;
                if are_parts {
                    if self.values.integer(I32)? > dimension {
                        self.seams.insert((dimension, tag));
                    }
                    self.values.skip(I32, 1)?;
                    match self.values.count(size, MAX_VERTICES, "partitions of an entity")? {
                        1 => {
                            self.partitions.extend([((dimension, tag), self.values.integer(I32)?)])
                        }
                        sharers => self.values.skip(I32, sharers)?,
                    }
                }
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
}
