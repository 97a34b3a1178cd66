//! Cuts a region along the jumps of its data.

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::super::convex::Convex;
use super::super::cut::{Regions, Tiling, cut, resolution};
use super::branch_at;
use super::cells::{AdaptiveQuadrature, CellShape, RegionCell};
use crate::expression::Jump;

/// Jumps are not followed if they take more than `MAX_CUTS` in one element, add more than
/// `MAX_PIECES` and twice a region's own pieces, or make more than `MAX_BRANCHES`.
const MAX_CUTS: usize = 12_000;
const MAX_PIECES: usize = 60_000;
const MAX_BRANCHES: usize = 1024;
/// How far a curved jump may lie from the sides of the pieces, as a fraction of the scene's size.
const STRAY: f64 = 5e-4;

impl AdaptiveQuadrature<'_> {
    /// Cells within which the data do not jump, or `None` if there are too many jumps to follow.
    pub fn cut_along_jumps(&mut self) -> Option<Vec<RegionCell>> {
        let (mut waiting, mut cells, mut crossed) = (self.first_cells(), Vec::new(), Vec::new());
        while let Some(mut cell) = waiting.pop() {
            let member = cell.first_member();
            if self.jump(&cell.shape).is_none() {
                let inner = Convex::new(self.piece(member).simplex.corners()).inner_point();
                cell.branch = branch_at(self.region, &self.context(member, inner));
                cells.push(cell);
            } else if matches!(cell.shape, CellShape::Cluster { .. }) {
                waiting.extend(self.halves(&cell)?);
            } else {
                crossed.push(member);
            }
        }
        // Cut in growing batches, so that little is spent on a hopeless case.
        let mut done = 0;
        while done < crossed.len() {
            let batch = &crossed[done..crossed.len().min(2 * done + 1).min(done + 256)];
            let tilings: Vec<Tiling> = batch.par_iter().map(|&member| self.cut(member)).collect();
            for (&member, tiling) in batch.iter().zip(tilings) {
                if tiling.is_abandoned || cells.len() > MAX_PIECES + 3 * self.members.len() {
                    return None;
                }
                cells.extend(tiling.pieces.iter().map(|(simplex, branch)| {
                    RegionCell::part(
                        member,
                        Convex::new(simplex.corners()),
                        tiling.unresolved_area == 0.0,
                        *branch,
                    )
                }));
            }
            done += batch.len();
        }
        let branches: FxHashSet<u32> = cells.iter().map(|cell| cell.branch).collect();
        if !(2..=MAX_BRANCHES).contains(&branches.len()) {
            cells.iter_mut().for_each(|cell| cell.branch = 0);
        }
        Some(cells)
    }

    fn jump(&self, shape: &CellShape) -> Option<Jump> {
        self.look(shape, |encloser, context| {
            let jumps = self.region.data().flat_map(|data| {
                data.texture.channels().map(move |channel| (&data.texture, channel))
            });
            jumps.fold(None, |widest, (texture, channel)| {
                texture.enclose(encloser, context, channel);
                Jump::wider(widest, encloser.jump.take())
            })
        })
    }

    fn cut(&self, member: usize) -> Tiling {
        let bounds = self.domain.bounds();
        let regions = Regions {
            label: &|position| branch_at(self.region, &self.context(member, position)),
            possible_jump: &|corners: &[DVec3]| {
                self.jump(&CellShape::Part {
                    member,
                    outline: Convex::new(corners),
                    is_frozen: false,
                })
            },
            scene_size: bounds.size(),
            resolution: resolution(&bounds),
            stray: STRAY * bounds.size(),
        };
        cut(&self.piece(member).simplex, &regions, MAX_CUTS)
    }
}
