//! The sections that list nodes and elements, as each version lays them out.

use super::cells::{Cell, CellKind};
use super::{MAX_TAGS, Parser};
use crate::error::{Error, Result};
use crate::mesh::limits::{self, MAX_VERTICES};
use crate::mesh::read::values::Scalar::{F64, I32};
use crate::mesh::read::values::{Encoding, Scalar};

impl Parser<'_> {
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

    pub(super) fn nodes_2(&mut self, are_parametric: bool) -> Result<()> {
        for _ in 0..self.text_count("declared nodes")? {
            let tag = self.values.integer(I32)?;
            self.node(tag)?;
            if are_parametric {
                // Skip the node's entity (dimension and tag), and its parameters on a curve or
                // surface.
                let dimension = self.values.count(I32, 3, "dimensions")?;
                self.values.skip(I32, 1)?;
                self.values.skip(F64, dimension % 3)?;
            }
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

    pub(super) fn nodes_4(&mut self, size: Scalar) -> Result<()> {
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

    fn cell(&mut self, kind: CellKind, owner: i64, tag_type: Scalar) -> Result<()> {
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

    /// Reads an element's tags, and returns its physical group. The tags are that group, the
    /// entity, the number of partitions, and the partitions: first the owner, then those that have
    /// it as a ghost.
    fn tags_2(&mut self, count: usize) -> Result<i64> {
        let mut tags = [0; 4];
        for tag in tags.iter_mut().take(count) {
            *tag = self.values.integer(I32)?;
        }
        self.values.skip(I32, count.saturating_sub(tags.len()))?;
        let [physical, _, sharers, owner] = tags;
        self.owners.insert(if sharers > 0 { owner } else { 0 });
        self.has_ghosts |= sharers > 1;
        Ok(physical.saturating_abs())
    }

    pub(super) fn elements_2(&mut self) -> Result<()> {
        let mut left = self.text_count("declared elements")?;
        let binary = self.values.encoding != Encoding::Text;
        while left > 0 {
            // In text each element has its number and then a header; in binary a run shares one.
            self.values.skip(I32, usize::from(!binary))?;
            let kind = CellKind::new(self.values.integer(I32)?)?;
            let run =
                if binary { self.values.count(I32, left as u64, "elements in a run")? } else { 1 };
            let tags = self.values.count(I32, MAX_TAGS, "tags")?;
            for _ in 0..run {
                self.values.skip(I32, usize::from(binary))?;
                let physical = self.tags_2(tags)?;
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

    pub(super) fn elements_4(&mut self, size: Scalar) -> Result<()> {
        for _ in 0..self.blocks(size, "declared elements")? {
            self.values.skip(I32, 1)?;
            let (entity, kind) =
                (self.values.integer(I32)?, CellKind::new(self.values.integer(I32)?)?);
            for _ in 0..self.values.count(size, MAX_VERTICES, "declared elements")? {
                self.values.skip(size, 1)?;
                self.cell(kind, entity, size)?;
            }
        }
        Ok(())
    }
}
