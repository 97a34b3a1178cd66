//! Wavefront OBJ. Groups, objects and materials all become groups.

use std::path::Path;

use glam::{DVec2, DVec3, Vec2};
use rustc_hash::FxHashMap;

use super::faces::{Faces, VertexValues};
use super::mtl;
use super::text::{self, Cursor};
use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_VERTICES};

pub(super) fn read(bytes: &[u8], folder: &Path) -> Result<Faces> {
    let bytes = text::decode(bytes);
    let mut parser = Parser::new(&bytes, None);
    let outcome = parser.run();
    // A face may use a vertex further on, so an index is known to be wrong only at the end.
    let totals = [parser.faces.positions.len(), parser.uvs.len()];
    if outcome.is_ok() && (0..2).any(|kind| parser.highest[kind] > totals[kind]) {
        parser = Parser::new(&bytes, Some(totals));
        parser.run()?;
    }
    outcome.map(|()| parser.finish(folder))
}

/// The kinds of index, as messages call them.
const KINDS: [&str; 2] = ["vertex", "texture coordinate"];
const NO_UV: u32 = u32::MAX;
const MAX_LIBRARIES: usize = 1000;

/// The names that a `g`, `o` or `usemtl` line gave, and the first face and polyline after it.
#[derive(Default)]
struct Naming {
    names: Vec<String>,
    first: [usize; 2],
}

struct Parser<'a> {
    cursor: Cursor<'a>,
    faces: Faces,
    colors: VertexValues,
    uvs: Vec<Vec2>,
    /// For faces and for polylines: the texture index of each corner, up to the last that has one.
    uv_indices: [Vec<u32>; 2],
    namings: [Naming; 3],
    /// The argument of each `mtllib`, and the palette index of each material that is used.
    libraries: Vec<String>,
    materials: FxHashMap<String, usize>,
    /// For vertices and texture coordinates: the highest index used, and the total if that is
    /// known.
    highest: [usize; 2],
    totals: Option<[usize; 2]>,
}

impl<'a> Parser<'a> {
    fn new(bytes: &'a [u8], totals: Option<[usize; 2]>) -> Self {
        Self {
            cursor: Cursor::new(bytes),
            faces: Faces::default(),
            colors: VertexValues::color(),
            uvs: Vec::new(),
            uv_indices: Default::default(),
            namings: Default::default(),
            libraries: Vec::new(),
            materials: FxHashMap::default(),
            highest: [0; 2],
            totals,
        }
    }

    fn run(&mut self) -> Result<()> {
        while !self.cursor.rest().is_empty() {
            self.statement().map_err(|error| error.within(self.cursor.place()))?;
            self.cursor.rest_of_line();
            self.cursor.skip_newline();
        }
        Ok(())
    }

    fn finish(mut self, folder: &Path) -> Faces {
        (0..3).for_each(|kind| self.rename(kind, Vec::new()));
        let lists = [&mut self.faces.polygons, &mut self.faces.polylines];
        for (chains, indices) in lists.into_iter().zip(&self.uv_indices) {
            let uv =
                |&index: &u32| self.uvs.get(index as usize).copied().filter(|uv| uv.is_finite());
            chains.uvs = indices.iter().map(|index| uv(index).unwrap_or_default()).collect();
        }
        let mut names = vec![String::new(); self.materials.len()];
        self.materials.into_iter().for_each(|(name, number)| names[number] = name);
        self.faces.palette = mtl::palette(&self.libraries, &names, folder).into();
        self.colors.scale_bytes();
        self.faces.attributes.push(self.colors);
        self.faces
    }

    /// The statement's next word: empty at a comment or at the end of a line not continued.
    #[inline]
    fn word(&mut self) -> &'a [u8] {
        if let [] | [b'\n', ..] = self.cursor.rest() {
            return &[];
        }
        loop {
            self.cursor.skip_blanks();
            let word = self.cursor.take_while(|byte| byte > b' ' && byte != b'#' && byte != b'\\');
            if !word.is_empty() || !self.cursor.rest().starts_with(b"\\") {
                return word;
            }
            self.cursor.offset += 1;
            self.cursor.skip_blanks();
            self.cursor.skip_newline();
        }
    }

    /// The statement's next number, if it has one.
    #[inline]
    fn number(&mut self) -> Result<Option<f64>> {
        match self.cursor.plain_number() {
            None => Some(self.word()).filter(|word| !word.is_empty()).map(text::number).transpose(),
            plain => Ok(plain),
        }
    }

    /// The vertex and texture indices of the statement's next corner, if it has one.
    #[inline]
    fn corner(&mut self) -> Result<Option<(u32, u32)>> {
        if let plain @ Some(_) = self.plain_corner() {
            return Ok(plain);
        }
        let word @ [_, ..] = self.word() else { return Ok(None) };
        let mut parts = word.split(|&byte| byte == b'/');
        let vertex = self.index(parts.next().unwrap_or_default(), 0)?;
        let uv = parts.next().filter(|part| !part.is_empty());
        Ok(Some((vertex, uv.map_or(Ok(NO_UV), |part| self.index(part, 1))?)))
    }

    /// The fast path of `corner`, for the usual case: one space, then positive indices of what has
    /// been read already.
    #[inline]
    fn plain_corner(&mut self) -> Option<(u32, u32)> {
        let index = |bytes, count: usize| {
            let (written, rest) = text::leading_digits(bytes);
            written.checked_sub(1).filter(|&index| (index as usize) < count).zip(Some(rest))
        };
        let start = self.cursor.rest();
        let (vertex, rest) = index(start.strip_prefix(b" ")?, self.faces.positions.len())?;
        let (uv, rest) = match rest {
            [b'/', rest @ ..] if !rest.starts_with(b"/") => index(rest, self.uvs.len())?,
            _ => (NO_UV, rest.strip_prefix(b"/").unwrap_or(rest)),
        };
        let rest = rest.strip_prefix(b"/").map_or(rest, |normal| text::leading_digits(normal).1);
        rest.first().filter(|&&byte| byte <= b' ')?;
        self.cursor.offset += start.len() - rest.len();
        Some((vertex, uv))
    }

    fn statement(&mut self) -> Result<()> {
        match self.word() {
            b"v" => self.vertex()?,
            b"vt" => {
                let u = self.number()?.ok_or_else(|| Error::input("a number is missing"))?;
                let v = self.number()?.unwrap_or(0.0);
                self.uvs.push(DVec2::new(u, v).as_vec2());
            }
            b"f" | b"fo" => self.chain(0)?,
            b"l" => self.chain(1)?,
            b"g" => self.naming(0),
            b"o" => self.naming(1),
            b"usemtl" => self.naming(2),
            b"mtllib" => {
                let names = self.rest_as_name();
                self.libraries.extend((self.libraries.len() < MAX_LIBRARIES).then_some(names));
            }
            b"surf" => {
                return Err(Error::input("free-form surfaces are not read; export polygons"));
            }
            // Files that were joined end to end keep their byte order marks.
            [0xef, 0xbb, 0xbf, rest @ ..] if rest == b"v" => self.vertex()?,
            _ => {}
        }
        Ok(())
    }

    fn vertex(&mut self) -> Result<()> {
        let (mut values, mut count) = ([0.0; 7], 0);
        while let Some(number) = self.number()? {
            values[count.min(6)] = number;
            count += 1;
        }
        if count < 3 {
            return Err(Error::input(format!("a vertex needs 3 coordinates, and has {count}")));
        }
        if self.cursor.rest().starts_with(b"#IN") || self.cursor.rest().starts_with(b"#QNAN") {
            values[0] = f64::NAN;
        }
        if count >= 6 {
            self.colors.set(self.faces.positions.len(), DVec3::from_slice(&values[3..]).as_vec3());
        }
        self.faces.positions.push(text::finite(DVec3::from_slice(&values))?);
        limits::check(self.faces.positions.len() as u64, MAX_VERTICES, "vertices")
    }

    /// Reads a face into list 0, or a polyline into list 1.
    fn chain(&mut self, list: usize) -> Result<()> {
        let mut count = 0;
        while let Some((vertex, uv)) = self.corner()? {
            let chains =
                if list == 0 { &mut self.faces.polygons } else { &mut self.faces.polylines };
            if uv != NO_UV {
                self.uv_indices[list].resize(chains.corners.len(), NO_UV);
                self.uv_indices[list].push(uv);
            }
            chains.corners.push(vertex);
            count += 1;
        }
        match list {
            0 if count < 3 => Err(Error::input(format!("a face needs 3 corners, and has {count}"))),
            0 => self.faces.polygons.end(),
            _ => self.faces.polylines.end(),
        }
    }

    #[inline]
    fn index(&mut self, word: &[u8], kind: usize) -> Result<u32> {
        let so_far = [self.faces.positions.len(), self.uvs.len()][kind];
        let written = text::integer(word)?;
        let index = if written < 0 { so_far as i64 + written } else { written - 1 };
        let total = self.totals.filter(|_| written > 0).map(|totals| totals[kind]);
        // Some exporters write texture indices with no coordinates for them to refer to.
        if kind == 1 && (total == Some(0) || (so_far == 0 && written <= 0)) {
            return Ok(NO_UV);
        }
        if index < 0 || total.is_some_and(|total| index >= total as i64) {
            let (kind, total) = (KINDS[kind], total.unwrap_or(so_far));
            return Err(Error::input(match written {
                0 => format!("{kind} index 0 is out of range: OBJ indices start at 1"),
                _ => format!("{kind} {written} is out of range: there are {total}"),
            }));
        }
        self.highest[kind] = self.highest[kind].max(index as usize + 1);
        Ok(index.min(NO_UV.into()) as u32)
    }

    fn rest_as_name(&mut self) -> String {
        let line = self.cursor.rest_of_line();
        let comment = line.windows(2).position(|pair| pair[0] <= b' ' && pair[1] == b'#');
        text::name(&line[..comment.unwrap_or(line.len())])
    }

    fn naming(&mut self, kind: usize) {
        let whole = self.rest_as_name();
        let mut names = vec![whole.clone()];
        // The format lists several groups on a `g` line, but exporters mean one name with spaces.
        if kind == 0 && whole.contains(char::is_whitespace) {
            names.extend(whole.split_whitespace().map(str::to_owned));
        }
        self.rename(kind, names);
    }

    fn rename(&mut self, kind: usize, names: Vec<String>) {
        let first = [self.faces.polygons.len(), self.faces.polylines.len()];
        let ended = std::mem::replace(&mut self.namings[kind], Naming { names, first });
        for name in &ended.names {
            self.faces.polygons.name_since(ended.first[0], name);
            self.faces.polylines.name_since(ended.first[1], name);
            if kind == 2 && !self.libraries.is_empty() {
                let next = self.materials.len();
                let paint = *self.materials.entry(name.clone()).or_insert(next);
                self.faces.polygons.paint_since(ended.first[0], paint);
                self.faces.polylines.paint_since(ended.first[1], paint);
            }
        }
    }
}
