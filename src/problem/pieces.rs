//! The boundary cut along the borders of its regions.

use glam::DVec3;
use rayon::prelude::*;

use super::condition::ConditionKind;
use super::cut::cut;
use super::domain::Domain;
use crate::error::{Error, Result};
use crate::math::Simplex;
use crate::text::show_point;

const UNMATCHED: u32 = u32::MAX;

/// An element, or the part of one that lies in a single region.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Piece {
    /// Its shape, wound as its element is.
    pub simplex: Simplex,
    /// The element that it is part of.
    pub element: usize,
    /// Its region, numbered as by [`Domain::region`].
    pub region: usize,
    /// The kind of its region's condition.
    pub kind: ConditionKind,
}

impl Domain {
    /// Flat pieces that cover the boundary once, each within one region.
    pub fn pieces(&self) -> impl Iterator<Item = Piece> + '_ {
        (0..self.elements.len()).flat_map(|element| self.pieces_of(element))
    }

    fn pieces_of(&self, element: usize) -> impl Iterator<Item = Piece> + '_ {
        let whole = self.elements[element].entry.map(|entry| (self.simplex(element), entry));
        let start = match whole {
            Some(_) => self.fragments.len(),
            None => self.fragments.partition_point(|fragment| (fragment.0 as usize) < element),
        };
        let own = self.fragments[start..]
            .iter()
            .take_while(move |fragment| fragment.0 as usize == element);
        whole.into_iter().chain(own.map(|fragment| (fragment.1, fragment.2))).map(
            move |(simplex, entry)| {
                let region = self.walls()[self.wall_of(element)].first_region + entry as usize;
                Piece {
                    simplex,
                    element,
                    region,
                    kind: self.body_of(element).regions[entry as usize].kind,
                }
            },
        )
    }

    /// Finds the entry of each element, and refuses a boundary that the entries do not cover.
    pub(super) fn assign_regions(&mut self) -> Result<()> {
        let certain: Vec<Option<u32>> = (0..self.elements.len())
            .into_par_iter()
            .with_min_len(4096)
            .map(|element| self.certain_entry(element, &self.simplex(element)))
            .collect();
        let doubtful: Vec<usize> = (0..certain.len())
            .filter(|&e| certain[e].is_none_or(|entry| entry == UNMATCHED))
            .collect();
        let parts: Vec<_> = doubtful.par_iter().map(|&element| self.cut_element(element)).collect();
        for (element, entry) in self.elements.iter_mut().zip(certain) {
            element.entry = entry;
        }
        for (element, parts) in doubtful.into_iter().zip(parts) {
            if let Some((gap, _)) = parts.iter().find(|part| part.1 == UNMATCHED) {
                return Err(self.unmatched(element, gap.center()));
            }
            match parts[..] {
                [(_, entry)] => self.elements[element].entry = Some(entry),
                _ => self
                    .fragments
                    .extend(parts.iter().map(|&(part, entry)| (element as u32, part, entry))),
            }
        }
        let kinds = [ConditionKind::Dirichlet, ConditionKind::Neumann, ConditionKind::Robin];
        let present = (0..self.elements.len()).into_par_iter().with_min_len(4096).map(|element| {
            self.pieces_of(element)
                .inspect(|piece| self.try_data(piece))
                .fold(0, |set, piece| set | 1 << piece.kind as u8)
        });
        let present: u8 = present.reduce(|| 0, |a, b| a | b);
        self.kinds = kinds.into_iter().filter(|&kind| present & 1 << kind as u8 != 0).collect();
        Ok(())
    }

    fn cut_element(&self, element: usize) -> Vec<(Simplex, u32)> {
        let label = |position| {
            self.matching_entry(&self.point_on(element, position))
                .map_or(UNMATCHED, |entry| entry as u32)
        };
        let is_uniform = |part: &Simplex| self.certain_entry(element, part).is_some();
        let mut parts = Vec::new();
        cut(&self.simplex(element), self.bounds().size(), &label, &is_uniform, &mut parts);
        parts
    }

    /// The entry that interval arithmetic proves to apply on all of `part`.
    fn certain_entry(&self, element: usize, part: &Simplex) -> Option<u32> {
        let source = self.elements[element].source as usize;
        let regions = self.body_of(element).regions.iter().enumerate();
        for (entry, region) in regions.filter(|(_, region)| region.has_element(source)) {
            let Some(filter) = &region.filter else { return Some(entry as u32) };
            let [low, high] = self.extremes(element, part, filter);
            if filter.truth_over(&low, &high)? {
                return Some(entry as u32);
            }
        }
        Some(UNMATCHED)
    }

    /// Reads the data on a piece, so that most non-finite values are on record before a run.
    fn try_data(&self, piece: &Piece) {
        let entry = piece.region - self.walls()[self.wall_of(piece.element)].first_region;
        let region = &self.body_of(piece.element).regions[entry];
        let (center, spot) =
            (piece.simplex.center(), |position| self.spot(&self.point_on(piece.element, position)));
        for data in region.data().filter(|data| data.texture.constant().is_none()) {
            data.evaluate(&spot(center));
            // A flux may be infinite at a corner, and rounding may give NaN there alone.
            for &corner in
                piece.simplex.corners().iter().filter(|_| piece.kind == ConditionKind::Dirichlet)
            {
                let value = data.texture.evaluate(&spot(corner));
                if !value.is_finite() {
                    data.evaluate(&spot(if value.is_nan() {
                        corner.lerp(center, 1e-3)
                    } else {
                        corner
                    }));
                }
            }
        }
    }

    fn unmatched(&self, element: usize, position: DVec3) -> Error {
        let (body, point) = (self.body_of(element), show_point(position, self.dimension()));
        let spot = self.spot(&self.point_on(element, position));
        Error::input(match body.regions.iter().find(|region| region.matches(&spot).is_none()) {
            Some(region) => {
                let text = region.filter.as_ref().map_or("", |filter| filter.text());
                format!("{}: `where = {text:?}` is not a number (NaN) at {point}", region.place)
            }
            None => format!(
                "{}: no boundary condition of shape `{}` matches the point {point}; add a last \
                 [[shape.boundary]] entry without `where` or `group`, such as `neumann = 0`",
                body.place, body.name
            ),
        })
    }
}
