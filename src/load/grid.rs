//! Reading `[grid]`. Its size is checked before any mesh is loaded.

use glam::DVec3;

use super::node::{Node, Table};
use crate::error::Result;
use crate::math::{Bounds, Dimension};
use crate::view::Lattice;

const MAX_GRID_SIDE: u64 = 1 << 13;
const MAX_GRID_POINTS: u64 = 1 << 27;

/// A `[grid]` table whose size is within the limits.
pub(super) struct Grid<'a> {
    table: Table<'a>,
    /// The resolution as it was given: no number, one for every axis, two or three.
    counts: Vec<usize>,
}

impl<'a> Grid<'a> {
    pub fn read(root: &Table, node: &Node<'a>) -> Result<Self> {
        let table = node.table(&["resolution", "min", "max"])?;
        let nodes = table.get("resolution").map(|node| node.one_or_more()).unwrap_or_default();
        let count = |node: &Node| Ok(node.count(1, MAX_GRID_SIDE)? as usize);
        let grid = Self { table, counts: nodes.iter().map(count).collect::<Result<_>>()? };
        // One number may be meant for a 2D scene, which a mesh rules out before it is read.
        let is_mesh = |shape: &Node| {
            let kind = shape.unchecked_table().ok().and_then(|shape| shape.get("type"));
            kind.is_some_and(|kind| kind.text() == Ok("mesh"))
        };
        let has_mesh =
            root.get("shape").is_some_and(|shapes| shapes.one_or_more().iter().any(is_mesh));
        let is_2d = grid.counts.len() < 3 && !has_mesh;
        grid.counts(if is_2d { Dimension::Two } else { Dimension::Three })?;
        Ok(grid)
    }

    /// The lattice from `min` to `max`, both included. By default it fills `around`.
    pub fn lattice(&self, dimension: Dimension, around: Bounds) -> Result<Lattice> {
        let is_placed = self.table.get("min").or(self.table.get("max")).is_some();
        let bounds = if is_placed { self.table.bounds(dimension)? } else { around };
        let (counts, mut origin) = (self.counts(dimension)?, bounds.min);
        let steps = [0, 1, 2].map(|axis| {
            if counts[axis] > 1 {
                return DVec3::AXES[axis] * bounds.extent()[axis] / (counts[axis] - 1) as f64;
            }
            origin[axis] = bounds.center()[axis];
            DVec3::AXES[axis] * bounds.size()
        });
        Ok(Lattice { origin, steps, counts })
    }

    fn counts(&self, dimension: Dimension) -> Result<[usize; 3]> {
        let node = self.table.get("resolution").unwrap_or(self.table.node);
        let counts = match (&self.counts[..], dimension) {
            ([], Dimension::Two) => [256, 256, 1],
            ([], Dimension::Three) => [64; 3],
            (&[all], Dimension::Two) => [all, all, 1],
            (&[all], Dimension::Three) => [all; 3],
            (&[x, y] | &[x, y, 1], Dimension::Two) => [x, y, 1],
            (&[x, y, z], Dimension::Three) => [x, y, z],
            _ => {
                let count = dimension.count();
                return Err(node.error(format!("`resolution` needs {count} whole numbers here")));
            }
        };
        let [x, y, z] = counts.map(|count| count as u64);
        if x * y * z > MAX_GRID_POINTS {
            return Err(node.error(format!(
                "the grid has {x} × {y} × {z} points, and the limit is {MAX_GRID_POINTS} in all"
            )));
        }
        Ok(counts)
    }
}
