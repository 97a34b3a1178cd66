//! The boundary cut along the borders of its regions.

use glam::DVec3;
use rayon::prelude::*;

use super::condition::{ConditionKind, Region};
use super::convex::Convex;
use super::cut::{MAX_CUTS, Regions, Tiling, cut, resolution};
use super::domain::Domain;
use crate::error::{Error, Result};
use crate::expression::{Encloser, Expression, Jump, Variables};
use crate::math::Simplex;
use crate::text::{short, show_point};

const UNMATCHED: u32 = u32::MAX;
/// How far a curved border may lie from the sides of the pieces, as a fraction of the scene's size.
const STRAY: f64 = 1e-5;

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
    /// An identifier that is equal on those [smooth pieces](Domain::smooth_pieces) of a region
    /// between which the data do not jump. It is not an index. It is 0 if the region's data have no
    /// jumps or too many to follow, and in [`Domain::pieces`].
    pub branch: u32,
}

impl Domain {
    /// Flat pieces that cover the boundary once, each within one region.
    pub fn pieces(&self) -> impl Iterator<Item = Piece> + '_ {
        (0..self.elements.len()).flat_map(|element| self.pieces_of(element))
    }

    /// Whether part of its boundary is a side of a sheet.
    pub(crate) fn has_sheet(&self) -> bool {
        let is_sheet = |piece: Piece| {
            piece.kind != ConditionKind::Interface && self.twin(piece.element).is_some()
        };
        !self.twins.is_empty() && self.pieces().any(is_sheet)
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
                let region = self.first_region(element) + entry as usize;
                Piece {
                    simplex,
                    element,
                    region,
                    kind: self.body_of(element).regions[entry as usize].kind,
                    branch: 0,
                }
            },
        )
    }

    /// Finds the entry of each element, and refuses a boundary that the entries do not cover.
    pub(super) fn assign_regions(&mut self) -> Result<()> {
        let certain: Vec<Option<u32>> = (0..self.elements.len())
            .into_par_iter()
            .with_min_len(4096)
            .map(|element| self.elements[element].entry.or_else(|| self.certain_entry(element)))
            .collect();
        let doubtful: Vec<usize> = (0..certain.len())
            .filter(|&e| certain[e].is_none_or(|entry| entry == UNMATCHED))
            .collect();
        let parts: Vec<_> = doubtful.par_iter().map(|&element| self.cut_element(element)).collect();
        for (element, entry) in self.elements.iter_mut().zip(certain) {
            element.entry = entry;
        }
        for (element, Tiling { pieces: parts, unresolved_area, .. }) in
            doubtful.into_iter().zip(parts)
        {
            if unresolved_area > 0.0 {
                self.unresolved.get_or_insert((0.0, element)).0 += unresolved_area;
            }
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
        let kinds = [
            ConditionKind::Dirichlet,
            ConditionKind::Neumann,
            ConditionKind::Robin,
            ConditionKind::Floating,
            ConditionKind::Interface,
        ];
        let present = (0..self.elements.len()).into_par_iter().with_min_len(4096).map(|element| {
            self.pieces_of(element)
                .inspect(|piece| self.try_data(piece))
                .fold(0, |set, piece| set | 1 << piece.kind as u8)
        });
        let present: u8 = present.reduce(|| 0, |a, b| a | b);
        self.kinds = kinds.into_iter().filter(|&kind| present & 1 << kind as u8 != 0).collect();
        Ok(())
    }

    fn cut_element(&self, element: usize) -> Tiling {
        let label = |position| {
            self.matching_entry(&self.point_on(element, position))
                .map_or(UNMATCHED, |entry| entry as u32)
        };
        let (simplex, bounds) = (self.simplex(element), self.bounds());
        if label(Convex::new(simplex.corners()).inner_point()) == UNMATCHED
            && simplex.corners().iter().all(|&corner| label(corner) == UNMATCHED)
            && label(simplex.center()) == UNMATCHED
        {
            return Tiling { pieces: vec![(simplex, UNMATCHED)], ..Tiling::default() };
        }
        let regions = Regions {
            label: &label,
            possible_jump: &|corners| self.border_within(element, corners),
            scene_size: bounds.size(),
            resolution: resolution(&bounds),
            stray: STRAY * bounds.size(),
        };
        cut(&simplex, &regions, MAX_CUTS)
    }

    /// The `where` of each entry that `element` may belong to.
    fn filters(&self, element: usize) -> impl Iterator<Item = (u32, Option<&Expression>)> {
        let source = self.elements[element].source as usize;
        let regions = self.body_of(element).regions.iter().zip(0..);
        regions
            .filter(move |(region, _)| region.has_element(source))
            .map(|(region, entry)| (entry, region.filter.as_ref()))
    }

    /// The entry that applies on all of `element`, if plain interval arithmetic, which is quick,
    /// proves that.
    fn certain_entry(&self, element: usize) -> Option<u32> {
        for (entry, filter) in self.filters(element) {
            let Some(filter) = filter else { return Some(entry) };
            let [low, high] = self.extremes(element, filter);
            if filter.truth_over(&low, &high)? {
                return Some(entry);
            }
        }
        Some(UNMATCHED)
    }

    /// The least and the greatest of each variable that `expression` reads on `element`.
    fn extremes(&self, element: usize, expression: &Expression) -> [Variables; 2] {
        let simplex = self.simplex(element);
        let at = |corner| self.context(&self.point_on(element, corner)).variables(expression);
        let [mut low, mut high] = [at(simplex.corners()[0]); 2];
        for own in simplex.corners()[1..].iter().map(|&corner| at(corner)) {
            (low.position, low.uv) = (low.position.min(own.position), low.uv.min(own.uv));
            (high.position, high.uv) = (high.position.max(own.position), high.uv.max(own.uv));
        }
        [low, high]
    }

    /// The border between entries that may cross the hull of `corners`, which lie on `element`.
    /// `None` if there is certainly none.
    fn border_within(&self, element: usize, corners: &[DVec3]) -> Option<Jump> {
        let (zone, _) = self.context(&self.point_on(element, corners[0])).zone(corners);
        let filters = self.filters(element).map_while(|(_, filter)| filter);
        let truths = filters.map(|filter| Encloser::truth(&zone, filter));
        let open = truths.take_while(|truth| !matches!(truth, Ok(true)));
        open.fold(None, |widest, truth| Jump::wider(widest, truth.err()))
    }

    /// A warning, if some borders of regions could not be resolved.
    pub(super) fn unresolved_warning(&self) -> Option<String> {
        let (area, element) = self.unresolved?;
        let body = self.body_of(element);
        Some(format!(
            "{}: the borders of the regions of `{}` could not be followed on {}% of the boundary, as \
             near {}, so a region may be missed or misplaced there; a `where` may be too fine, or \
             compare two things that are equal on a whole face",
            body.place,
            body.name,
            short(100.0 * area / self.area()),
            show_point(self.simplex(element).center(), self.dimension()),
        ))
    }

    pub(super) fn region_of(&self, piece: &Piece) -> &Region {
        let entry = piece.region - self.first_region(piece.element);
        &self.body_of(piece.element).regions[entry]
    }

    /// Reads the data on a piece, so that most non-finite values are on record before a run.
    fn try_data(&self, piece: &Piece) {
        let region = self.region_of(piece);
        let (center, context) = (piece.simplex.center(), |position| {
            self.context(&self.point_on(piece.element, position))
        });
        for data in region.data().filter(|data| data.texture.constant().is_none()) {
            data.evaluate(&context(center));
            // A flux may be infinite at a corner, and rounding may give NaN there alone.
            for &corner in
                piece.simplex.corners().iter().filter(|_| piece.kind == ConditionKind::Dirichlet)
            {
                let value = data.texture.evaluate(&context(corner));
                if !value.is_finite() {
                    data.evaluate(&context(if value.is_nan() {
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
        let context = self.context(&self.point_on(element, position));
        Error::input(match body.regions.iter().find(|region| region.matches(&context).is_none()) {
            Some(region) => {
                let text = region.filter.as_ref().map_or("", |filter| filter.text());
                format!("{}: `where = {text:?}` is not a number (NaN) at {point}", region.place)
            }
            None if body.regions.is_empty() => format!(
                "{}: shape `{}` is exposed at {point}, and has no boundary condition. Give it a \
                 [[shape.boundary]] entry, such as `neumann = 0`: it takes none from an earlier shape \
                 that it is flush with. Or, to solve round it too, add domain = \"exterior\" to [problem]",
                body.place, body.name
            ),
            None => format!(
                "{}: no boundary condition of shape `{}` matches the point {point}; add a last \
                 [[shape.boundary]] entry without `where` or `group`, such as `neumann = 0`",
                body.place, body.name
            ),
        })
    }
}
